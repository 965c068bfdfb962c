"""What a job list's own names say of its unread columns. The rest are judged by their cells."""

import re
from collections import defaultdict
from typing import TYPE_CHECKING

from duetime.core.data import WEIGHTS
from duetime.core.numbers import name_of
from duetime.instances.jobs.shop_columns import hold_flags, likely_machines
from duetime.instances.schemas import PLAN, TIMES_FROM
from duetime.instances.tables.advice import quoted
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.hints import is_bookkeeping, suggested
from duetime.instances.tables.measures import word_set
from duetime.instances.tables.schema import Fit, header_words

if TYPE_CHECKING:
    from duetime.instances.jobs.columns import JobMapper

DEVIATIONS = {
    "tardiness": "tardiness_weight",
    "lateness": "tardiness_weight",
    "earliness": "earliness_weight",
}
_HARMLESS = ""
_SAYS_STEP = word_set("operation op step routing stage process arbeitsgang vorgang operación 工序")
_STEP = re.compile(r"(\D{0,12})(\d{1,3})")


def verdicts_on(mapper: "JobMapper") -> dict[int, str]:
    """By place: a warning, or the empty string for a column that is harmless."""
    grid, free = mapper.grid, mapper.free
    is_plan = _is_plan(grid)
    verdicts = {place: verdict for place in free if (verdict := _verdict(mapper, place, is_plan)) is not None}
    names = likely_machines(grid, free, mapper.shop.machines)
    if names and hold_flags(grid, names):
        verdicts |= dict.fromkeys(names, _HARMLESS)
        verdicts[min(names)] = (
            f"the columns {', '.join(map(repr, names.values()))} hold flags but were not read; "
            f"if they say where jobs may run, give --machines {quoted(','.join(names.values()))}"
        )
    return verdicts | _steps(mapper)


def _verdict(mapper: "JobMapper", place: int, is_plan: bool) -> str | None:
    schema, objective = mapper.schema, mapper.objective
    header, cells = mapper.grid.headers[place], mapper.grid.columns[place]
    label = schema.natural(header)
    is_missed = header == "tardiness_weight" and objective.has_one_weight and "weight" not in mapper.used
    if all(cell == "" for cell in cells) or (header in WEIGHTS and not is_missed):
        return _HARMLESS  # our own names mean what the docs say
    if label and label.role in WEIGHTS:
        declined = schema.chosen.get(label.role) == "" or schema.chosen.get("weight") == ""
        if declined or (label.fit is Fit.CHANGED and label.measure.above.thing):
            return _HARMLESS
        return f"the column {header!r} suggests a penalty, but {objective.name} did not read it"
    if label and label.role == "processing_time" and mapper.has_own_times:
        source = (
            "--rates gives the times"
            if mapper.shop.has_rates
            else "every machine has its own column of times"
        )
        return f"the column {header!r} was not read, as {source}"
    if label and _is_settled(mapper, label.role, header):
        return _HARMLESS
    if schema.machine_of(header):
        return f"the column {header!r} has a machine's name, but was not read, as --column gives the times"
    other = PLAN.natural(header)
    if other and other.role == "machine" and suggested([header]):
        return (
            f"the column {header!r} suggests a machine or work centre, but may be an old plan and was "
            f"not read; if jobs must run there, give {mapper.advice('eligible', place)}"
        )
    words = header_words(header)
    is_deviation = bool(words) and words[0] in DEVIATIONS and not suggested([header])
    if is_plan and "" not in cells and (is_deviation or (other and other.role in ("start", "end"))):
        return _HARMLESS
    if is_deviation:
        role = DEVIATIONS[words[0]] if objective.has_two_weights else "weight"
        return (
            f"the column {header!r} was taken for a plan's result and not read; "
            f"if it holds penalties, give {mapper.advice(role, place)}"
        )
    return None


def _is_settled(mapper: "JobMapper", role: str, header: str) -> bool:
    """Whether the user has chosen another column for this role, or the objective has no use for it."""
    chosen = mapper.schema.chosen
    if (
        role == "due_date"
        and "deadline" in header.casefold()
        and (
            role in mapper.used or role not in mapper.objective.columns or len(mapper.found.get(role, ())) > 1
        )
    ):
        return False  # unless it is the due date, it may be a hard one
    if role == "earliest_due_date":
        return role in chosen or role not in mapper.objective.columns
    if role == "due_date" and role not in mapper.schema.required:
        return True
    if role in TIMES_FROM and (chosen.get("unit_time") or chosen.get("rate")):
        return True
    return role in chosen and (chosen[role] == "" or role in ("job", "processing_time", "due_date"))


def _is_plan(grid: Grid) -> bool:
    """Whether the list also holds an old plan's results."""
    roles = {label.role for name in grid.headers if (label := PLAN.natural(name))}
    has_deviation = any(DEVIATIONS.keys() & header_words(name) for name in grid.headers)
    return roles >= {"start", "end"} or (has_deviation and bool(roles & {"start", "end"}))


def _steps(mapper: "JobMapper") -> dict[int, str]:
    """Rows that share a name and count up, as Op1 and Op2 do, are the steps of one product."""
    grid, free = mapper.grid, mapper.free
    groupings = [place for place in sorted(free)[:5] if len(set(grid.columns[place])) < len(grid.rows)]
    for place in sorted(free) if groupings else ():
        header, cells = grid.headers[place], grid.columns[place][:1000]
        is_named = bool(_SAYS_STEP.intersection(header_words(header)))
        if is_bookkeeping(header) and not is_named:
            continue
        for grouping in (other for other in groupings if other != place):
            groups = defaultdict(list)
            for name, cell in zip(grid.columns[grouping], cells, strict=False):
                groups[name].append(name_of(cell))
            runs = list(groups.values())
            names_jobs = grouping in mapper.found.get("job", {}) and any(len(set(run)) > 1 for run in runs)
            if (is_named and names_jobs) or _count_up(runs):
                return {
                    place: f"the column {header!r} was not read, but seems to list the steps of each "
                    f"{grid.name(grouping)!r}; they may overlap in the plan, or come in any order, "
                    f"unless you give {mapper.advice('step', place)} {mapper.advice('step_of', grouping)}"
                }
    return {}


def _count_up(runs: list[list[str]]) -> bool:
    if len(runs) < 2 or len({run[0] for run in runs}) > 1 or all(len(run) == 1 for run in runs):
        return False
    steps = [[int(match[2]) if (match := _STEP.fullmatch(text)) else -1 for text in run] for run in runs]
    return all(numbers[0] >= 0 and numbers == sorted(set(numbers)) for numbers in steps)
