"""Solve, and write the best evidence of the bound: the record of the proof, or else its root alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

from duetime.bounds.evidence import Evidence, root_evidence
from duetime.certificates.files import write_certificate
from duetime.certificates.verifier import MOST_CELLS
from duetime.core.checker import check
from duetime.core.errors import InputError, describe_fault
from duetime.core.instance import Instance, data_of
from duetime.core.links.dropping import is_beyond_certificates, shared_levels, without_links
from duetime.core.numbers import Exact, Number, exactly, plain_cost
from duetime.core.result import INFEASIBLE, INTERNAL_ERROR, Result, with_best_of, with_faults
from duetime.core.rounding import Rounding
from duetime.core.schedule import Schedule, as_schedule
from duetime.core.shops.parts import independent_parts
from duetime.hybrid.certifying.evidence import level_evidence, recorded_evidence
from duetime.hybrid.methods import METHODS
from duetime.hybrid.portfolio.solving import Portfolio
from duetime.hybrid.reductions.attempts import EXACT, attempts_for
from duetime.hybrid.running import run_method
from duetime.hybrid.tiny import MOST_JOBS_OF_LEVELS
from duetime.instances.text import check_output
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.feasibility import ask
from duetime.problem.grids import verifiable_grid
from duetime.problem.proof_log import Record
from duetime.problem.run import Callback, Run

_SOLVING_SHARE = 0.8
_AGAIN_SHARE = 0.7  # of the time that is left, for proving again what a shortcut proved


@dataclass
class _Means:
    """What is left for a certificate once the solve is done, and the faults that are met on the way."""

    budget: Budget
    threads: int | None
    faults: list[str] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)  # of the runs that it made

    def recorded_again(
        self, instance: Instance, result: Result, share: float, callback: Callback | None = None
    ) -> tuple[Record, Result]:
        """Run `auto` from the result for a share of the time, without the shortcuts that leave no record."""
        record = Record(is_strict=True)
        options: dict[str, Any] = {
            "seed": result.seed,
            "threads": self.threads,
            "warm_start": result.schedule,
        }
        seconds = share * self.budget.remaining
        again = run_method(instance, "auto", time_limit=seconds, record=record, callback=callback, **options)
        self.budget.interrupted = again.interrupted
        self.faults += [again.details[INTERNAL_ERROR]] if INTERNAL_ERROR in again.details else []
        self.results.append(again)
        return record, again


def _evidence(
    instance: Instance, problem: Problem, result: Result, record: Record, means: _Means
) -> Evidence:
    upper, claimed = (exactly(cost or 0) // problem.cost_unit for cost in (result.cost, result.lower_bound))
    best = recorded_evidence(record, upper)
    if best.bound < claimed and not result.interrupted:

        def has_enough(now: Any) -> bool:
            return exactly(now.lower_bound or 0) >= claimed * problem.cost_unit

        record, again = means.recorded_again(instance, result, _AGAIN_SHARE, has_enough)
        best = max(
            best,
            recorded_evidence(record, exactly(again.cost) // problem.cost_unit),
            key=lambda found: found.bound,
        )
    falls_short = best.bound < claimed or best.bound == 0 < upper
    if falls_short and problem.is_identical and not data_of(instance).is_rounded:
        is_cut = result.interrupted or means.budget.interrupted
        last = Budget(1.0) if is_cut else means.budget
        with last.catching_interrupt(at_once=is_cut):
            # This verifier lets machines idle.
            root = root_evidence(
                replace(problem, may_pack=False), upper, lambda: last.should_stop, MOST_CELLS
            )
            best = root if root.bound >= best.bound else best
    return best


def _written(result: Result, note: str, write: Callable[[], None]) -> Result:
    try:
        write()
    except InputError as error:  # the result must not be lost with it
        details = {**result.details, "certificate_error": str(error)}
        return replace(result, details=details, notes=(*result.notes, str(error)))
    return replace(result, notes=(*result.notes, f"{note}; it is not checked until verify replays it"))


def _grid_of(rounding: Rounding) -> dict[str, Any]:
    return {"grid": [*map(str, rounding.grid)]}


def _certified_conflict(
    instance: Instance,
    result: Result,
    budget: Budget,
    threads: int | None,
    path: Path,
    rounding: Rounding | None,
) -> Result:
    """Prove once more that the jobs of the conflict clash, and record that."""
    solved = rounding.rounded if rounding else instance
    run = Run.new("auto", solved, Problem.of(solved, coarsest=True), budget, result.seed, threads, "highs")
    run.params, run.conflict = METHODS["auto"].settle({}), data_of(instance).positions(result.conflict)
    record = Record(is_strict=True)
    with budget.catching_interrupt(at_once=result.interrupted), run.surviving("the certificate"):
        ask(run, Portfolio().optimise, set(run.conflict), budget.remaining, record)
    found = recorded_evidence(record, 1)
    note = f"the certificate records {'evidence' if found.bound else 'no evidence'} that there is no schedule"
    evidence = {"conflict": result.conflict, **found.values, **(_grid_of(rounding) if rounding else {})}
    write = partial(write_certificate, path, instance, evidence)
    return replace(_written(with_faults(result, run.faults), note, write), seconds=budget.elapsed)


class _Statement(NamedTuple):
    """What a certificate says of the first level, or with `levels` in its evidence of each."""

    evidence: dict[str, Any]
    proved: list[Number]
    claimed: list[Number]


def _of_levels(
    instance: Instance, result: Result, record: Record, costs: list[Exact], means: _Means
) -> _Statement:
    """What another method or CP-SAT proved is proved again, in the time that is left."""
    levels = level_evidence(instance, record, result, costs)
    if (
        any(level["lower_bound"] != level["claimed_bound"] for level in levels)
        and not means.budget.interrupted
    ):
        record = means.recorded_again(instance, result, 1.0)[0]
        pairs = zip(levels, level_evidence(instance, record, result, costs), strict=True)
        levels = [max(pair, key=lambda level: exactly(level["lower_bound"])) for pair in pairs]
    proved, claimed = ([level[key] for level in levels] for key in ("lower_bound", "claimed_bound"))
    return _Statement({"levels": levels}, proved, claimed)


def _of_one_sum(instance: Instance, result: Result, record: Record, means: _Means) -> _Statement:
    problem = Problem.of(instance, coarsest=True)
    found = _evidence(instance, problem, result, record, means)
    if found.bound * problem.cost_unit > exactly(result.cost):
        raise RuntimeError("its bound is above a real schedule's cost")
    proved = problem.user_cost(found.bound)
    return _Statement(found.values, [proved], [max(proved, result.lower_bound or 0, key=exactly)])


def _of_parts(instance: Instance, result: Result, record: Record, count: int, means: _Means) -> _Statement:
    if not record.parts and not means.budget.interrupted:
        record = means.recorded_again(instance, result, _AGAIN_SHARE)[0]
    statements = [
        _Statement({"proof": None}, [0], [0])
        if run is None or run.record is None or run.plan is None
        else _statement(run.instance, run.result(), run.record, [run.cost * run.problem.cost_unit], means)
        for run in map(record.parts.get, range(count))
    ]
    proved = plain_cost(sum(exactly(each.proved[0]) for each in statements))
    claimed = max(proved, result.lower_bound or 0, key=exactly)
    return _Statement({"parts": [each.evidence for each in statements]}, [proved], [claimed])


def _of_rounded(
    result: Result, rounding: Rounding, rough: Result, record: Record, costs: list[Exact], means: _Means
) -> _Statement:
    if rough.schedule is None:
        return _Statement({"proof": None}, [0], [result.lower_bound or 0])
    costs = [*map(add, costs, rounding.allowances)]
    evidence, *figures = _statement(rounding.rounded, rough, record, costs, means, may_round=False)
    proved, claimed = (
        [plain_cost(rounding.bound(k, exactly(bound))) for k, bound in enumerate(bounds)]
        for bounds in figures
    )
    claimed[0] = max(proved[0], result.lower_bound or 0, key=exactly)
    for level, bound, claim in zip(evidence.get("levels", ()), proved, claimed, strict=False):
        level |= {"lower_bound": bound, "claimed_bound": claim}
    return _Statement(evidence | _grid_of(rounding), proved, claimed)


def _statement(
    instance: Instance,
    result: Result,
    record: Record,
    costs: list[Exact],
    means: _Means,
    may_round: bool = True,
) -> _Statement:
    """`costs` are those of the certificate's schedule, by level."""
    if is_beyond_certificates(instance):
        return _without_links(instance, result, costs, means)
    is_small = len(instance) <= MOST_JOBS_OF_LEVELS or independent_parts(instance)
    if may_round and result.cost and not is_small and (grid := verifiable_grid(data_of(instance))):
        rounding = Rounding(instance, grid)
        start = replace(result, schedule=rounding.rough_schedule(as_schedule(result)))
        record, rough = means.recorded_again(rounding.rounded, start, 1.0)
        return _of_rounded(result, rounding, rough, record, costs, means)
    if result.method != "auto" and (
        record.rounded or attempts_for(instance, METHODS["auto"], 0, True) != [EXACT]
    ):
        record, again = means.recorded_again(instance, result, 1.0)
        result = with_best_of(again, result)
    if record.rounded:
        return _of_rounded(result, *record.rounded, costs, means)
    if parts := independent_parts(instance):
        return _of_parts(instance, result, record, len(parts), means)
    if data_of(instance).objective.is_simple:
        return _of_one_sum(instance, result, record, means)
    return _of_levels(instance, result, record, costs, means)


def _without_links(instance: Instance, result: Result, costs: list[Exact], means: _Means) -> _Statement:
    unlinked, record, budget = without_links(instance), Record(), means.budget
    if unlinked is None or budget.interrupted:
        return _Statement({"proof": None}, [0], [result.lower_bound or 0])
    seconds = _SOLVING_SHARE * budget.remaining
    own = run_method(
        unlinked, "auto", time_limit=seconds, seed=result.seed, threads=means.threads, record=record
    )
    if own.schedule is None:
        return _Statement({"proof": None}, [0], [result.lower_bound or 0])
    budget.interrupted = own.interrupted
    evidence, proved, _ = _statement(unlinked, own, record, costs[: shared_levels(instance)], means)
    claimed = [max(proved[0], result.lower_bound or 0, key=exactly), *proved[1:]]
    for level, claim in zip(evidence.get("levels", ()), claimed, strict=False):
        level["claimed_bound"] = claim
    return _Statement(evidence, proved, claimed)


def certified(
    instance: Instance,
    solve: Callable[..., Result],
    time_limit: float | None,
    threads: int | None,
    path: Path,
    schedule: Schedule | None = None,
) -> Result:
    """Call `solve(time_limit=, record=)`, and write a certificate for `schedule`, by default the result's."""
    check_output(path, ())
    budget, record = Budget(time_limit), Record()
    means = _Means(budget, threads)
    result = solve(time_limit=_SOLVING_SHARE * budget.time_limit, record=record)
    budget.interrupted = result.interrupted
    if result.status == INFEASIBLE:
        return _certified_conflict(
            instance, result, budget, threads, path, record.rounded and record.rounded[0]
        )
    if result.schedule is None:
        return replace(result, notes=(*result.notes, "there is no schedule, so no certificate was written"))
    given, schedule = schedule, result.schedule if schedule is None else schedule
    try:
        costs = [exactly(level["cost"]) for level in check(instance, schedule).levels]
        evidence, proved, claimed = _statement(instance, result, record, costs, means)
    except Exception as error:
        means.faults.append(describe_fault("the certificate", error))
        evidence, proved, claimed = {"proof": None}, [0], [result.lower_bound or 0]
    note = f"the certificate records evidence for the bound {' then '.join(map(str, proved))}"
    if [*map(exactly, proved)] != [*map(exactly, claimed)]:
        note += f" of the {' then '.join(map(str, claimed))} claimed"
    for again in means.results if len(result.levels) == 1 else ():
        result = with_best_of(result, again) if again._instance is instance else result
    if given is None and result.schedule is not None:
        schedule = result.schedule
    write = partial(write_certificate, path, instance, evidence, proved[0], claimed[0], schedule)
    result = _written(with_faults(result, means.faults), note, write)
    if len(result.levels) == 1:  # the evidence may be better than the method's own bound
        is_proved = exactly(claimed[0]) == exactly(result.cost)
        result = replace(result, lower_bound=claimed[0], status="optimal" if is_proved else result.status)
    return replace(result, seconds=max(result.seconds, budget.elapsed), interrupted=budget.interrupted)
