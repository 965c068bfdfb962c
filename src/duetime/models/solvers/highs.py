"""HiGHS. It reports `values` (the nonzero variables), `dual_bound`, `accepted` and `infeasible`."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from duetime.core.arrays import Floats
from duetime.models.solvers.guard import BLUR
from duetime.models.solvers.link import Link
from duetime.models.solvers.settings import Settings

_Status = highspy.HighsModelStatus
_WORTH_REPORTING = 0.1  # a rise of the bound
# HiGHS drops a start that it cannot use without an error; only its log tells.
_START_TAKEN = re.compile(r"Assessing feasibility of MIP solution.*: feasible|MIP start solution is feasible")


def configured(**options: Any) -> Any:
    """Return a quiet solver. HiGHS answers a bad option with a status, so check it."""
    highs = highspy.Highs()
    for name, value in {"log_to_console": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name}={value!r}")
    return highs


def new_mip_solver(settings: Settings) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # else the first solve of a process fixes the threads
    return configured(
        mip_rel_gap=0.0,
        mip_abs_gap=settings.gap * BLUR,
        threads=settings.threads,
        random_seed=settings.seed % 2**31,
    )


def _load_start(highs: Any, start: Mapping[int, float]) -> None:
    if len(start) == highs.getNumCol():
        # Only this form counts as complete; from the other, HiGHS keeps only the integers.
        solution = highspy.HighsSolution()
        solution.col_value = [start[column] for column in range(len(start))]
        highs.setSolution(solution)
    elif start:
        highs.setSolution(
            len(start), np.array([*start], dtype=np.int32), np.array([*start.values()], dtype=float)
        )


def run_mip(link: Link, highs: Any, start: Mapping[int, float], found: Callable[[Floats], None]) -> None:
    """Solve the loaded model from a start's values by column, passing each incumbent to `found`."""
    model, reported, warm = highs.getLp(), -np.inf, bool(start)
    highs.changeColsCost(
        model.num_col_, np.arange(model.num_col_, dtype=np.int32), BLUR * np.asarray(model.col_cost_)
    )
    highs.changeObjectiveOffset(BLUR * model.offset_)
    _load_start(highs, start)

    def bound(value: float) -> None:
        nonlocal reported
        reported = value
        link.report("dual_bound", value / BLUR)

    def interrupt(event: Any) -> None:
        if event.data_out.mip_dual_bound > reported + _WORTH_REPORTING:
            bound(event.data_out.mip_dual_bound)
        if link.stop.is_set():
            event.interrupt()

    def log(event: Any) -> None:
        if warm and _START_TAKEN.match(event.message):
            link.report("accepted", event.message.strip())

    highs.cbMipInterrupt.subscribe(interrupt)
    highs.cbMipImprovingSolution.subscribe(lambda event: found(np.asarray(event.data_out.mip_solution)))
    highs.cbLogging.subscribe(log)
    highs.setOptionValue("log_to_console", True)  # without a destination, the log's callback stays silent
    highs.setOptionValue("time_limit", link.seconds)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    # Without an incumbent the solution vector is all zeros.
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found(np.asarray(highs.getSolution().col_value))
    if status == _Status.kInfeasible:
        link.report("infeasible", None)
    elif info.mip_node_count < 0:  # no integer variable was left in the model
        if status == _Status.kOptimal:
            bound(info.objective_function_value)
            if warm:
                link.report("accepted", "the model has no integer variable to set")
    elif status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
        bound(info.mip_dual_bound)


def solve_file(link: Link, path: Path, start: dict[str, float], settings: Settings) -> None:
    highs = new_mip_solver(settings)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS cannot read the model")
    names = highs.getLp().col_names_

    def found(values: Floats) -> None:
        link.report(
            "values", {names[column]: values[column] for column in np.flatnonzero(abs(values) > 1e-7)}
        )

    run_mip(link, highs, {column: start[name] for column, name in enumerate(names) if name in start}, found)
