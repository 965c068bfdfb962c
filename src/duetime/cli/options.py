"""The arguments and options that commands share."""

import inspect
import os
import time
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import duetime
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.objectives import TERM_NAMES

if TYPE_CHECKING:
    from duetime.core.instance import Instance

_LARGE_FILE = 5000  # jobs

File = Annotated[
    Path, Argument(metavar="FILE", help="A job list (CSV, XLSX, XLS, ODS, JSON) or a benchmark file.")
]
ScheduleFile = Annotated[
    Path, Argument(metavar="SCHEDULE", help="A result, or a plan: a table of jobs and machines.")
]
PlanSheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of the plan's workbook.")]
TimeLimit = Annotated[
    float, Option(metavar="SECONDS", help="Compiling and loading the kernels do not count.")
]
Seed = Annotated[int, Option(metavar="N", help="The seed of all random choices.")]
Threads = Annotated[int | None, Option(metavar="N", help="Cores to use; by default all.")]
Params = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="Set a parameter; may be repeated.")
]
Certificate = Annotated[Path | None, Option(metavar="FILE", help="Write evidence of the bound, for verify.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

# The arguments of `duetime.read`, by help panel: type, placeholder and help.
_READING: dict[str, dict[str, tuple[Any, str | None, str]]] = {
    "Problem": {
        "machines": (
            str,
            "M|NAMES|TABLE",
            "A count, names such as L1,L2, or the file or sheet that lists them.",
        ),
        "objective": (
            str,
            "NAME",
            f"One of {', '.join(TERM_NAMES)}. "
            "Or a sum and ranking, such as 'tardiness + 5*changeovers then makespan'.",
        ),
        "idle": (str, "RULE", "Whether machines may wait: allowed (the default) or forbidden."),
        "due_date": (str, "WHEN", "One due date for all jobs: a number or a date."),
        "due_fraction": (str, "H", "One due date for all jobs: floor(H * their total time)."),
        "horizon": (str, "T", "With idle time forbidden, raise the time by which all jobs end."),
        "settings": (Path, "FILE.toml", "Any of the flags in this and the next panels; typed ones win."),
    },
    "Shops": {
        "changeovers": (str, "TABLE", "The file or sheet with from, to and time, or a matrix."),
        "unlisted": (str, "RULE", "Whether a changeover that is not listed is allowed or forbidden."),
        "breaks": (str, "TABLE", "The file or sheet with start, end and machine."),
        "holidays": (str, "TABLE|DATES", "Days without work: a file, a sheet, or DATE,DATE."),
        "rates": (str, "TABLE", "Each product's rate on each machine: a file or a sheet."),
    },
    "Links between jobs": {
        "precedences": (str, "TABLE", "The file or sheet with before, after and lag."),
        "resources": (str, "TABLE", "The file or sheet with resource and capacity, for crews and tools."),
        "setup_crews": (int, "N", "At most so many setups are under way at once."),
    },
    "Planning again": {
        "freeze": (str, "PLAN", "An earlier plan. The jobs that it starts before --now stay as they are."),
        "now": (str, "WHEN", "No other job or setup starts before this: a number or a date."),
        "soften": (
            list[str],
            "JOB",
            "Treat this job's hard deadline as a due date, and its fixed start as a release.",
        ),
    },
    "Tables": {
        "sheet": (str, "NAME", "The sheet of a workbook, by name or number."),
        "header_row": (int, "N", "The row that holds the job list's header."),
        "column": (
            list[str],
            "NAME=HEADER",
            'Say which header or position is which, as in due_date="Needed on" or changeovers.time=Dauer.',
        ),
        "unit": (
            list[str],
            "HEADER=UNIT",
            "Say what a column counts in, as in Dauer=minutes or changeovers.time=h.",
        ),
        "where": (list[str], "CONDITION", 'Read only the rows that meet it, such as "Status != Complete".'),
        "hidden": (str, "RULE", "Whether a workbook's hidden rows, columns and sheets count: read or skip."),
        "ignore": (list[str], "NAME", "A column, sheet or key that does not matter, and so gets no warning."),
        "letter_case": (str, "RULE", "Whether to ignore or keep it, where families differ in nothing else."),
        "skip_bad_rows": (bool, None, "Leave out the jobs whose rows are bad, with a warning for each."),
        "strict": (bool, None, "Make every warning an error."),
        "encoding": (str, "NAME", "The text's encoding, such as cp1250."),
        "decimal": (str, "MARK", "point or comma, where 1,250 could be either."),
        "resolution": (str, "STEP", "Round all times to multiples of this, such as 0.25 or 1/60."),
    },
    "Dates": {
        "start": (str, "WHEN", "When work can begin, such as '2027-01-04 08:00'."),
        "time_unit": (str, "UNIT", "Of the processing times: seconds, minutes, hours, days or weeks."),
        "working_hours": (str, "HOURS", "Such as 'Mon-Fri 08:00-16:00'; work pauses outside them."),
        "date_order": (str, "ORDER", "dmy, mdy or ymd, where 01/02/2027 could be either."),
    },
    "Benchmark files": {
        "scale_due_dates": (bool, None, "Replace each due date d by floor(d / M)."),
        "index": (int, "K", "Which instance of a file that holds several, from 1."),
        "jobs": (int, "N", "For a file in OR-Library's wt40.txt form, the jobs in each instance."),
    },
}


def pairs(settings: list[str] | None, flag: str = "--param") -> dict[str, str]:
    found = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {setting!r}")
        found[name.strip().replace("-", "_")] = value
    return found


def _spare_tables(given: dict[str, Any], arguments: dict[str, Any]) -> None:
    """No output may replace one of a shop's tables, or the plan that is frozen."""
    from duetime.instances.text import check_output

    names = (
        given[kind]
        for kind in ("machines", *_READING["Shops"], "precedences", "resources", "settings", "freeze")
    )
    tables = [Path(name) for name in names if isinstance(name, str | Path) and os.path.isfile(name)]
    out = arguments.get("out")
    for path in (*(out if isinstance(out, list) else [out]), arguments.get("certificate")):
        if path and tables and path.exists():
            check_output(path, (), tables)


def _read(file: Path, given: dict[str, Any], objective_if_open: str | None) -> "Instance":
    try:
        return duetime.read(file, **given)
    except FlagsNeeded as error:
        if objective_if_open is None or [*error.choices] != [["--objective", "NAME"]]:
            raise
    given["objective"] = objective_if_open
    return duetime.read(file, **given)


def reads_instance(command: Callable[..., None], objective_if_open: str | None = None) -> Callable[..., None]:
    """Give a command the flags that describe the problem in `file`, and pass it the `instance`."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind is bool else None,
            annotation=Annotated[
                kind if kind is bool else kind | None,
                Option(f"--{name.replace('_', '-')}", metavar=metavar, help=help, rich_help_panel=panel),
            ],
        )
        for panel, options in _READING.items()
        for name, (kind, metavar, help) in options.items()
    ]

    @wraps(command)
    def reading(**arguments: Any) -> None:
        given = {flag.name: arguments.pop(flag.name) for flag in flags}
        given["columns"] = pairs(given.pop("column"), "--column")
        given["units"] = pairs(given.pop("unit"), "--unit")
        if settings := given.pop("settings"):
            from duetime.instances.settings import with_settings

            given = with_settings(settings, given)
        _spare_tables(given | {"settings": settings}, arguments)
        began = time.perf_counter()
        instance = _read(arguments["file"], given, objective_if_open)
        # Reading a large file counts toward the time limit; loading the libraries does not.
        if arguments.get("time_limit", 0) > 0 and len(instance) > _LARGE_FILE:
            arguments["time_limit"] = max(0.0, arguments["time_limit"] - (time.perf_counter() - began))
        command(instance, **arguments)

    own = list(inspect.signature(command).parameters.values())[1:]
    reading.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    reading.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return reading
