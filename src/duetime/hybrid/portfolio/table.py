"""The components of `auto`, in the order in which they first run. `search` has those without bounds."""

from duetime.core.instance import data_of
from duetime.hybrid.portfolio.component import Component, Role, When
from duetime.hybrid.tiny import suits_subsets
from duetime.problem.levels import has_proved_earlier_levels
from duetime.problem.run import Run
from duetime.problem.tours import is_bare_makespan

START, SEARCH, BOUND, PROOF = Role
OPENING, FIRST, SHARED, ALONE = When


def _always(run: Run) -> bool:
    return True


def _fits_kernels(run: Run) -> bool:
    return not data_of(run.instance).is_rounded


def _is_one_sum(run: Run) -> bool:
    return not run.problem.ranking


def _is_tiny(run: Run) -> bool:
    return _is_one_sum(run) and suits_subsets(run.problem)


def _has_formula(run: Run) -> bool:
    return run.problem.has_formula


def _is_identical(run: Run) -> bool:
    return run.problem.is_identical


def _is_shop(run: Run) -> bool:
    """With a weighted sum of terms too."""
    return _is_one_sum(run) and not _is_identical(run)


def _is_plain_shop(run: Run) -> bool:
    return _is_shop(run) and _has_formula(run)


def _is_linked(run: Run) -> bool:
    return run.problem.is_linked


def _is_unlinked_level(run: Run) -> bool:
    return not (_is_one_sum(run) or _is_linked(run))


def _is_open_level(run: Run) -> bool:
    return _is_unlinked_level(run) and has_proved_earlier_levels(run)


def _has_models(run: Run) -> bool:
    return not _is_one_sum(run) and _fits_kernels(run)


def _has_makespan(run: Run) -> bool:
    return _has_models(run) and is_bare_makespan(run.problem)


COMPONENTS = (
    Component("list-schedules", START, OPENING, _always, "portfolio.starts:list_schedule"),
    Component("plain-problem", START, OPENING, _fits_kernels, "reductions.idle_features:solve_plain_first"),
    Component("parts", PROOF, OPENING, _always, "reductions.parts:solve_parts"),
    Component("hard-rules", START, OPENING, lambda run: run.problem.has_rules, "portfolio.starts:keep_rules"),
    Component("subsets", PROOF, FIRST, _is_tiny, "portfolio.subsets:by_subsets"),
    Component("compiling", PROOF, FIRST, _has_formula, "portfolio.compiling:compile_first"),
    Component("periods", PROOF, FIRST, _has_formula, "reductions.periods:solve_periods", False),
    Component("first-plans", START, FIRST, _always, "portfolio.starts:first_plans"),
    Component("least-costs", BOUND, FIRST, _always, "portfolio.starts:least_costs"),
    Component("unlinked", BOUND, ALONE, _is_linked, "reductions.unlinked:solve_unlinked", False),
    Component(
        "first-term", BOUND, ALONE, _is_unlinked_level, "reductions.first_term:solve_first_term", False
    ),
    Component("beams", SEARCH, SHARED, lambda run: run.method == "search", "portfolio.beams:open_with_beams"),
    Component("search", SEARCH, SHARED, _fits_kernels, "portfolio.searching:search"),
    Component("grid", BOUND, SHARED, _is_identical, "portfolio.identical:solve_root"),
    Component("pool", BOUND, SHARED, _is_plain_shop, "portfolio.shop:pool", False),
    Component("prices", BOUND, SHARED, _is_plain_shop, "portfolio.shop:prices", False),
    Component("paths", BOUND, SHARED, _is_shop, "portfolio.shop:solve_root"),
    Component("unlinked-beside", BOUND, SHARED, _is_linked, "reductions.unlinked:bound_unlinked", False),
    Component("linked-paths", BOUND, SHARED, _is_linked, "portfolio.links:solve_root", False),
    Component("assignment-mip", PROOF, SHARED, _is_identical, "portfolio.counting:assign", False),
    Component("shortlist-mip", PROOF, SHARED, _is_identical, "portfolio.identical:shortlist", False),
    Component("tree", PROOF, SHARED, _is_one_sum, "portfolio.searching:branch"),
    Component("linked-tree", PROOF, SHARED, _is_linked, "portfolio.links:branch", False),
    Component("loads-mip", PROOF, ALONE, _has_makespan, "portfolio.loads:balance", False),
    Component("cp-sat", PROOF, ALONE, _has_models, "portfolio.cp_sat:solve", False),
    Component("level-tree", PROOF, ALONE, _is_open_level, "portfolio.levels.boxes:prove_level"),
)
