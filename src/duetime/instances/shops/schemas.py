"""The schemas of a shop's tables, with the names that people give to their columns."""

from dataclasses import replace

from duetime.core.objectives import MACHINE_COST, SETUP_COST
from duetime.instances.schemas import JOBS, PLAN, PRODUCT
from duetime.instances.tables.schema import Column, Extra, Kind, Schema, header_words

_MACHINE = PLAN.columns["machine"]
_BEFORE = {"from", "previous", "prev", "preceding", "before", "old", "current", "predecessor"}
_AFTER = {"to", "next", "following", "after", "new", "successor"}
_BEFORE |= {"von", "vorher", "vorgänger", "desde", "anterior", "précédent", "van"}
_AFTER |= {"nach", "nachher", "nachfolger", "hacia", "siguiente", "suivant", "vers", "naar", "para"}


def side_of(word: str) -> str | None:
    return "from" if word in _BEFORE else "to" if word in _AFTER else None


def _side(header: str) -> tuple[str, str] | None:
    """Know "From colour", "Next product" and "Mould to", but not "Sweet to plain"."""
    words = header_words(header)
    sides = set(map(side_of, words)) - {None}
    if len(words) <= 3 and len(sides) == 1 and (side := side_of(words[0]) or side_of(words[-1])):
        return side, ""
    return None


def _initial(header: str) -> tuple[str, str] | None:
    """Know "Current colour" and "Initial mould"."""
    words = header_words(header)
    is_state = len(words) in (2, 3) and words[0] in ("initial", "current", "starting", "loaded", "mounted")
    other = {"time", "date", "speed", "load", "availability", "status", "capacity", "shift", "operator"}
    return ("initial_family", "") if is_state and other.isdisjoint(words) else None


def _more(column: Column, names: str, **changes: object) -> Column:
    return replace(column, later=f"{column.later},{names}", **changes)  # type: ignore[arg-type]


MACHINES = Schema(
    "machines",
    {
        "machine": _more(_MACHINE, "booth,name,id", note="The machine's name."),
        "speed": Column(
            Kind.RATE,
            "",
            "machine speed,speed factor,relative speed,rate,run rate,production rate,throughput",
            note="A job's time here is its processing time divided by this. Empty means 1.",
        ),
        "available_from": Column(
            Kind.MOMENT,
            "",
            "available at,free from,free at,ready at,ready from,ready time,ready,available,busy until,start,"
            "start time,start date,earliest start,release date",
            note="When the machine is first free. Empty means at once.",
            from_start=True,
        ),
        "initial_family": Column(
            Kind.NAME,
            "",
            "initial,initial setup,start family,set up for",
            note="The family that it is set up for at the start.",
        ),
        "working_hours": Column(
            Kind.NAME,
            "work hours,opening hours,operating hours",
            "shifts,shift pattern,shift hours",
            note="Its own hours within --working-hours, such as Mon-Fri 08:00-12:00. Empty means all.",
        ),
    },
    ("machine",),
    key="machine",
    telling=("machine", "speed"),
    pattern=_initial,
    extras={
        "cost_rate": Extra(
            MACHINE_COST, Column(Kind.WEIGHT, "machine cost,running cost,operating cost", "cost")
        )
    },
)
CHANGEOVERS = Schema(
    "changeovers",
    {
        "from": Column(Kind.NAME, note="The family of the job before. Empty means a machine's first setup."),
        "to": Column(Kind.NAME, note="The family of the job after."),
        "time": Column(
            Kind.DURATION,
            "",
            "setup time,changeover time,setup,changeover,cleaning time,change time,duration,minutes,hours",
            note="How long the changeover takes.",
        ),
        "machine": replace(_MACHINE, note="The machines on which this holds. Empty means all."),
        "allowed": Column(
            Kind.NAME,
            "permitted,possible,feasible,is allowed",
            note="No means that the second family never directly follows the first. Empty means yes.",
        ),
    },
    ("from", "to", "time"),
    pattern=_side,
    extras={
        "cost": Extra(
            SETUP_COST, Column(Kind.WEIGHT, "costs,setup cost,changeover cost,cleaning cost", "price")
        )
    },
)
BREAKS = Schema(
    "breaks",
    {
        "start": _more(
            PLAN.columns["start"],
            "break start,downtime start,down from",
            note="When work stops: a time since the start, or a date with a time.",
            from_start=True,
        ),
        "end": _more(
            PLAN.columns["end"],
            "break end,downtime end,down until,down to,till,through",
            note="When work goes on. A date alone means the end of that day.",
            from_start=True,
            ends_day=True,
        ),
        "machine": replace(_MACHINE, note="The machines that stop. Empty means all."),
        "date": Column(Kind.MOMENT, "", "day,dates,holiday,holidays,holiday date"),
    },
    ("start", "end"),
)
HOLIDAYS = Schema(
    "holidays",
    {
        "date": replace(BREAKS.columns["date"], note="A day on which no machine works. It needs --start."),
        "start": _more(PLAN.columns["start"], "first day"),
        "end": _more(
            PLAN.columns["end"], "last day,till,through", note="The last day, if there are several in a row."
        ),
        "machine": _MACHINE,
    },
    ("date",),
    telling=("start", "end"),
)
RATES = Schema(
    "rates",
    {
        "product": _more(PRODUCT, "family"),
        "machine": _more(_MACHINE, "line name"),
        "rate": _more(JOBS.columns["rate"], "speed,throughput"),
        "unit_time": JOBS.columns["unit_time"],
        "capable": Column(Kind.NAME, "allowed,eligible"),
    },
    ("product", "machine"),
)
PRECEDENCES = Schema(
    "precedences",
    {
        "before": Column(
            Kind.NAME, "predecessor,job before", "from,first", note="The job that must end first."
        ),
        "after": Column(Kind.NAME, "successor,job after", "to,then,job", note="The job that waits for it."),
        "lag": Column(
            Kind.DURATION,
            "time lag,min lag",
            "delay,wait",
            note="The least time between the two. Empty means 0.",
        ),
    },
    ("before", "after"),
)
RESOURCES = Schema(
    "resources",
    {
        "resource": Column(
            Kind.NAME,
            "resource name",
            "tool,mould,mold,name",
            note="A crew or the like, whose name heads the jobs' column of amounts. Or a tool.",
        ),
        "capacity": Column(
            Kind.AMOUNT, "", "copies,available,count", note="How much of it there is, or how many copies."
        ),
    },
    ("resource", "capacity"),
    key="resource",
)
SHOP_SCHEMAS = {
    schema.name: schema for schema in (MACHINES, CHANGEOVERS, BREAKS, HOLIDAYS, RATES, PRECEDENCES, RESOURCES)
}
