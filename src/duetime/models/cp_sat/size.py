"""How large the model is. Importing this loads no solver."""

from duetime.problem.compiled import Problem


def pools(problem: Problem) -> list[tuple[int, list[int]]]:
    """Each pool's class and machines. Alike machines form one, unless their loads count."""
    if problem.counts_loads:
        return [(int(c), [i]) for i, c in enumerate(problem.class_of)]
    return [(c, machine_class.machines) for c, machine_class in enumerate(problem.classes)]


def choices(problem: Problem) -> int:
    """About the number of its Boolean variables."""
    classes = (problem.classes[c] for c, _ in pools(problem))
    return sum(len(k.jobs) * (3 + len(k.jobs) * problem.has_sequences + 4 * len(k.points)) for k in classes)
