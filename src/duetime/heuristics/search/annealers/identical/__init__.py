"""The search on identical machines. Importing this loads no kernel."""

from duetime.problem.compiled import Problem


def supports(problem: Problem) -> bool:
    """One class from time 0, with no setups or breaks. There these kernels beat the general ones."""
    return problem.is_identical
