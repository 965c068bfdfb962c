"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from duetime.core.objectives import OBJECTIVES


def _problem(help: str, metavar: str | None = None, *names: str) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Problem", show_default=False)


File = Annotated[Path, Argument(metavar="FILE", help="A job list, or a file of a public benchmark set.")]
ScheduleFile = Annotated[
    Path, Argument(metavar="SCHEDULE", help="A JSON result, or a CSV of job, machine, start, end.")
]

Machines = Annotated[int | None, _problem("The number of identical machines.", "M")]
Objective = Annotated[str | None, _problem(f"One of {', '.join(OBJECTIVES)}.", "NAME")]
Idle = Annotated[
    str | None, _problem("Whether machines may wait: allowed (the default) or forbidden.", "RULE")
]
ScaleDueDates = Annotated[
    bool, _problem("Replace each due date d by floor(d / M).", None, "--scale-due-dates")
]
Horizon = Annotated[
    str | None, _problem("With idle time forbidden, raise the time by which all jobs end.", "T")
]
Index = Annotated[int | None, _problem("Which instance of a file that holds several, from 1.", "K")]
DueFraction = Annotated[
    str | None, _problem("For a common-due-date file, h in d = floor(h * total time).", "H")
]

TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Compiling does not count.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of all random choices.")]
Threads = Annotated[int | None, Option(metavar="N", help="Cores to use; by default all.")]
Params = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="Set a parameter; may be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

# The options above that `duetime.read` takes, under the same names.
PROBLEM = ("machines", "objective", "idle", "scale_due_dates", "horizon", "index", "due_fraction")
