"""The heuristics by name, with their parameters. A star in the help marks a choice of ours."""

from collections.abc import Callable
from typing import Any

from duetime.core.objectives import ALLOWED, CONVEX, COUNTING, FORBIDDEN, LATE_WORK, TARDY_JOBS
from duetime.core.params import Param
from duetime.problem.method import Method

Params = dict[str, Param]


def _count(default: int | None, help: str, least: int = 1) -> Param:
    return Param(int, default, help, least, 1e9)


def _share(default: float, help: str) -> Param:
    return Param(float, default, help, 0, 1)


def _choice(help: str, *choices: str) -> Param:
    return Param(choices, choices[0], help)


def _cooling(temperature: float | None, factor: float, plateau: Param, note: str = "") -> Params:
    return {
        "temperature": Param(float, temperature, f"initial temperature{note}", 1e-9),
        "cooling": Param(float, factor, "factor on the temperature after each plateau", 0, 1 - 1e-9),
        "plateau": plateau,
    }


def _generations(population: int, generations: int, star: str = "") -> Params:
    return {
        "population": _count(population, f"individuals{star}", 2),
        "generations": _count(generations, f"generations{star}", 0),
    }


def _paper(family: str, **scope: Any) -> Callable[..., Method]:
    def row(name: str, summary: str, target: str, params: Params | None = None, **more: Any) -> Method:
        return Method(
            name, family, summary, f"duetime.heuristics.{family}.{target}", params or {}, **scope, **more
        )

    return row


def _adamu() -> list[Method]:
    row, rules = _paper("adamu", objectives=COUNTING, idle=(ALLOWED,)), ("do2", "do1", "wo1", "wo2")
    machine = {"machine": _choice("which machine that fits gets the job*", "first", "tightest", "earliest")}
    rule = {"rule": _choice("the greedy rule that orders each machine", *rules)}
    ga = _generations(10, 2000) | {
        "crossover": _choice("crossover of the machines", "uniform", "one-point"),
        "crossover_rate": _share(0.5, "chance that a pair is crossed"),
        "mutation": _choice("mutation of the order", "swap", "insert"),
        "mutation_rate": _share(0.01, "chance for each gene"),
        "selection": _choice("selection", "tournament", "roulette"),
        "tournament_share": _share(0.4, "tournament size, as a share of the population"),
    }
    pso = {
        "population": _count(50, "particles"),
        "iterations": _count(2000, "iterations", 0),
        "inertia": _share(0.3, "momentum w"),
        "c1": Param(float, 2.0, "pull to the particle's best", 0, 100),
        "c2": Param(float, 2.0, "pull to the swarm's best", 0, 100),
    }
    psoga = pso | {
        "mutation_rate": _share(0.01, "chance for each gene of a best position that was not improved*"),
        "rule": _choice("the greedy rule that orders each machine*", "none", *rules),
    }
    sa = _cooling(25.0, 0.999, _count(1, "neighbours at each temperature*"))
    sa["final_temperature"] = Param(float, 0.01, "final temperature", 1e-9)
    return [
        row("wo1", "greedy by window start, longest first", "greedy:run_rule", machine),
        row("wo2", "greedy by window start, highest w/p first", "greedy:run_rule", machine),
        row("do1", "greedy by latest start, longest first", "greedy:run_rule", machine),
        row("do2", "greedy by latest start, highest w/p first", "greedy:run_rule", machine),
        row("adamu-ga", "genetic algorithm", "metaheuristics:run_ga", ga),
        row("adamu-pso", "particle swarm", "metaheuristics:run_pso", pso),
        row("adamu-sa", "simulated annealing", "metaheuristics:run_sa", sa),
        row("adamu-gah", "genetic algorithm with a greedy rule", "metaheuristics:run_ga", ga | rule),
        row("adamu-psoh", "particle swarm with a greedy rule", "metaheuristics:run_pso", pso | rule),
        row("adamu-sah", "annealing with a greedy rule", "metaheuristics:run_sa", sa | rule),
        row("adamu-psoga", "particle swarm with mutation", "metaheuristics:run_pso", psoga),
    ]


def _mhallah() -> list[Method]:
    row = _paper("mhallah", objectives=CONVEX, idle=(ALLOWED,))
    by_lp, by_kernel = (
        {"timing": _choice("what times a sequence", *ways)} for ways in (("lp", "kernel"), ("kernel", "lp"))
    )
    decoder = {"decoder": _choice("both runs the method once with each", "both", "ch1", "ch2")} | by_kernel
    eta = {"eta": _count(1000, "restarts in a row without improvement*")}
    xi = {"xi": Param(float, 1.0, "how close two due dates must be for a swap, in processing times")}
    sd = decoder | xi | {"replications": _count(1000, "random starts")}
    sa = _cooling(1.0, 0.9, _count(None, "neighbours at each temperature; n(n-1)"))
    sa["patience"] = _count(None, "plateaus without improvement; n")
    gp = decoder | _generations(500, 500) | {"stagnation": _count(50, "generations before half are replaced")}
    first = sa | {
        "initial_sa_steps": _count(None, "annealing steps on each first individual; one plateau*", 0)
    }
    child = sa | {"child_sa_steps": _count(10, "annealing steps on each child*", 0)}
    keys = {
        "elite": _share(0.2, "share that is copied"),
        "immigrants": _share(0.01, "share that is drawn anew, rounded up*"),
        "parents": _choice("the paper mates only those that are not copied", "rest", "all"),
        "bias": _share(0.7, "chance that a gene comes from the first parent"),
    }
    gs = _generations(50, 50) | keys | by_lp | {"mip_seconds": Param(float, 6.0, "limit of each MIP")}
    return [
        row("ch1", "insertion heuristic, restarted", "neighbourhoods:run_constructive", eta),
        row("ch2", "blocks timed by the LP, restarted", "neighbourhoods:run_constructive", eta | by_lp),
        row("sd", "steepest descent", "neighbourhoods:run_sd", sd),
        row("mhallah-sa", "simulated annealing", "neighbourhoods:run_sa", decoder | sa),
        row("gp", "genetic algorithm on permutations", "permutation_ga:run_gp", gp),
        row(
            "gr",
            "genetic algorithm on random keys",
            "key_ga:run_gr",
            _generations(500, 500) | keys | by_kernel,
        ),
        row("gs", "genetic algorithm with a MIP for each machine", "key_ga:run_gs", gs, takes_solver=True),
        row("h1", "gp from an annealed population", "permutation_ga:run_gp", gp | first),
        row("h2", "gp with annealed children", "permutation_ga:run_gp", gp | child),
        row("h3", "h1 and h2 together", "permutation_ga:run_gp", gp | first | child),
        row("h4", "h3, then steepest descent", "permutation_ga:run_gp", gp | first | child | xi),
    ]


def _xu() -> list[Method]:
    row = _paper("xu", objectives=(LATE_WORK,), idle=(ALLOWED,), releases=False)
    acs = {
        "ants": _count(30, "ants"),
        "iterations": _count(50, "iterations", 0),
        "q0": _share(0.8, "chance of the greedy choice"),
        "alpha": Param(float, 1.0, "exponent of the pheromone", 0, 10),
        "beta": Param(float, 3.0, "exponent of the heuristic information", 0, 10),
        "rho": _share(0.5, "global evaporation"),
        "xi": _share(0.1, "local evaporation"),
    }
    ga = _generations(30, 300) | {
        "crossover_rate": _share(0.8, "chance that a pair is crossed"),
        "mutation_rate": _share(0.01, "chance for each individual"),
        "fitness": _choice(
            "M is the generation's worst cost, or the sum of w*p, plus a margin*", "worst", "total"
        ),
        "fitness_margin": _count(1, "that margin*"),
    }
    sa = _cooling(None, 0.975, _count(20, "neighbours at each temperature"), "; 5 times the total time") | {
        "final_temperature": Param(float, 0.01, "final temperature*", 1e-9),
        "repeats": Param(int, None, "moves in one neighbour; m/2, at least 1", 1, 1e4),
    }
    return [
        row("ls", "list scheduling in the given order", "rules:run_rule"),
        row("lpt", "longest processing time first", "rules:run_rule"),
        row("ldf", "largest w/p first", "rules:run_rule"),
        row("xu-acs", "ant colony system", "ants:run_acs", acs),
        row("xu-ga", "genetic algorithm", "chromosome:run_ga", ga),
        row("xu-sa", "simulated annealing", "chromosome:run_sa", sa),
    ]


def _mokhtari() -> list[Method]:
    row = _paper("mokhtari", objectives=(TARDY_JOBS,), idle=(ALLOWED,), releases=False)
    ig = {
        "iterations": _count(500, "iterations*", 0),
        "destruction": _count(4, "jobs removed*"),
        "construction": _choice("on the best machine, or on the removed keys*", "greedy", "keys"),
        "replications": Param(int, 20, "rounds of local search*", 0, 1e6),
        "restarts": _count(10, "restarts on equal cost in one round*", 0),
        "acceptance": _choice("when the rebuilt solution is kept*", "not-worse", "better", "always"),
    }
    ga = _generations(100, 500, "*") | {
        "crossover_rate": _share(0.8, "chance that a pair is crossed*"),
        "decoder": _choice("list scheduling, or the machines that the keys name", "list", "keys"),
        "mutation": _choice("the text describes the first and names the second*", "reset", "swap"),
        "mutation_rate": _share(0.2, "chance for each individual*"),
        "tournament_size": Param(int, 2, "0 selects by roulette*", 0, 1000),
    }
    return [
        row("mokhtari-ig", "iterated greedy with local search", "methods:run_ig", ig),
        row("mokhtari-ga", "genetic algorithm on random keys", "methods:run_ga", ga),
    ]


def _amorim() -> list[Method]:
    row = _paper("amorim", objectives=CONVEX, idle=(FORBIDDEN,))
    kicks = {
        "restart": _count(5, "iterations between random restarts*"),
        "kicks": Param(int, 3, "random GPI moves after each local search*", 0, 1e4),
    }
    multistart = {
        "population": _count(None, "solutions in the set; 12n"),
        "iterations": _count(60, "iterations"),
        "shuffled": Param(int, None, "solutions permuted in each iteration; 4n*", 1, 1e6),
        "kicks": Param(int, 3, "random GPI moves that permute a solution; 0 draws a new one*", 0, 1e4),
        "searched": _count(None, "solutions searched in each iteration; 4n*"),
    }
    ga = {
        "population": _count(None, "individuals; 2nm", 2),
        "generations": _count(None, "generations; 2nm"),
        "first_phase": _share(1 / 3, "share of the generations"),
        "tournament_size": Param(int, 2, "tournament size*", 1, 1000),
    }
    for phase, shares in (("first", (0.05, 0.5, 0.4, 0.15, 0.0)), ("second", (0.1, 0.3, 0.1, 0.2, 0.3))):
        for name, share in zip(
            ("elitism", "mutation", "crossover", "local_search", "relinking"), shares, strict=True
        ):
            ga[f"{phase}_{name}"] = _share(share, "share of the next population, before normalising")
    return [
        row("ils", "iterated local search", "methods:run_ils", {"iterations": _count(None, "30nm")} | kicks),
        row(
            "ils-pr",
            "ils with path relinking",
            "methods:run_ils",
            {"iterations": _count(None, "25nm")} | kicks,
        ),
        row("ga-ls-pr", "genetic algorithm with local search and relinking", "methods:run_ga", ga),
        row("ils-multistart", "local search on a set of solutions", "methods:run_multistart", multistart),
    ]


SEARCH = Method(
    "search",
    "ours",
    "our heuristic alone",
    "duetime.hybrid.portfolio.solving:run_search",
    {"iterations": Param(int, None, "moves on each thread; by default until it stalls or time is up")},
    takes_start=True,
    coarsest=True,
    shops=True,
    levels=True,
    links=True,
    imbalance=True,
)
PUBLISHED = (*_adamu(), *_mhallah(), *_xu(), *_mokhtari(), *_amorim())
