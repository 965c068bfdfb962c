"""The columns of a job list that link its jobs: tools, amounts of resources, and the steps of an order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from duetime.core.data import WEIGHTS
from duetime.core.errors import InputError
from duetime.core.links.tables import names_in
from duetime.core.numbers import name_of
from duetime.core.objectives import LATE_WORK, Objective
from duetime.instances.tables.cells import filled
from duetime.instances.tables.schema import CHOSEN, Schema, is_named
from duetime.instances.tables.table import AMOUNT_OF, Table

if TYPE_CHECKING:
    from duetime.instances.jobs.columns import JobMapper

_TOOL = re.compile(
    r"(?i)\W*(tool(ing)?|mou?ld|die|fixture|jig|werkzeug|moule|molde|stampo)[\W_]*(no|nr|id|code|number|name)?\W*"
)


def is_tool(schema: Schema, header: str) -> bool:
    chosen = schema.chosen.get("tool")
    return bool(_TOOL.fullmatch(header)) if chosen is None else is_named(header, chosen)


def lists_one_of(cells: Sequence[Any], names: Sequence[str]) -> bool:
    return not {name.casefold() for name in names}.isdisjoint(name_of(cell).casefold() for cell in set(cells))


def resource_named(header: str, resources: Sequence[str]) -> str | None:
    """A unit in brackets may follow the name."""
    texts = header, header.partition("(")[0]
    return next((name for text in texts for name in resources if text and is_named(text, name)), None)


def take_amounts(mapper: "JobMapper") -> None:
    """Before the other columns, since a resource may have any name."""
    grid, taken = mapper.grid, dict[int, str]()
    for place in sorted(mapper.free):
        header = grid.headers[place]
        label = mapper.schema.label(header)
        is_ours = label and label.rank <= (0 if label.role in ("job", *mapper.schema.required) else CHOSEN)
        if not is_ours and (name := resource_named(header, mapper.shop.resources)):
            if name in taken.values():
                raise grid.refusal(f"two columns are headed by the resource {name!r}")
            taken[place] = name
            mapper.assign(AMOUNT_OF + name, place, like="quantity")
    mapper.withdraw(taken)


def take_links(mapper: "JobMapper") -> None:
    """A tool binds if the user names its column, or the resources table lists one of its values."""
    grid, chosen = mapper.grid, mapper.schema.chosen
    for role in ("predecessors", "step", "step_of"):
        if role in mapper.schema.columns:
            mapper.take(role)
    if ("step" in mapper.used) != ("step_of" in mapper.used):
        raise InputError(
            "--column step=… and --column step_of=… go together: the step's number, and its order"
        )
    if "tool" in chosen:
        mapper.take("tool")
        return
    for place, header in enumerate(grid.headers):
        if place not in mapper.barred and is_tool(mapper.schema, header):
            if lists_one_of(grid.columns[place], mapper.shop.resources):
                mapper.assign("tool", place, like="family")
                return


def unbound_tools(mapper: "JobMapper") -> dict[int, str]:
    """By place: a warning for each column that names a tool which several jobs need."""
    grid, chosen, warnings = mapper.grid, mapper.schema.chosen, {}
    if "tool" in chosen or "tool" in mapper.used or str(mapper.shop.machines) == "1":
        return {}
    for place, header in enumerate(grid.headers):
        cells = filled(grid.columns[place])
        is_settled = place in mapper.silenced or is_named(header, chosen.get("family", ""))
        if is_tool(mapper.schema, header) and len(set(cells)) < len(cells) and not is_settled:
            warnings[place] = (
                f"the column {header!r} looks like a tool, but two machines may use the same one at once; "
                f"to forbid that, give {mapper.advice('tool', place)}"
            )
    return warnings


def settle_steps(table: Table, objective: Objective) -> None:
    """Each step waits for the steps of its order with the next lower number."""
    columns = table.columns
    if "step" not in columns:
        return
    orders: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for j, (order, step) in enumerate(zip(columns.pop("step_of"), columns.pop("step"), strict=True)):
        if number := re.fullmatch(r"\D*(\d{1,9})\D*", name_of(step)):
            orders[name_of(order)][int(number[1])].append(j)
        elif step != "":
            table.blame(j, f"step is {name_of(step)[:40]!r}, which has no number")
    orders.pop("", None)
    cells = columns.setdefault("predecessors", [""] * len(table.rows))
    for order, by_number in orders.items():
        steps = [by_number[number] for number in sorted(by_number)]
        for earlier, later in pairwise(steps):
            for j in later:
                cells[j] = [*names_in(cells[j], table.names), *(table.names[i] for i in earlier)]
        if any(term.has_due_dates and term.name != LATE_WORK for term in objective.terms):  # which adds up
            _charge_once(table, order, steps)


def _charge_once(table: Table, order: str, steps: list[list[int]]) -> None:
    """If an order has one due date, its last step gets that, and any weight that only the others state."""
    *earlier, last = rows = [j for step in steps for j in step]
    if len({table.columns["due_date"][j] for j in rows} - {""}) != 1:
        return
    if len(steps[-1]) > 1:
        raise InputError(
            f"the order {order!r} has one due date, but ends in {len(steps[-1])} steps with one number; "
            "add a short last step after them"
        )
    for role in table.columns.keys() & {"due_date", "earliest_due_date", *WEIGHTS}:
        cells = table.columns[role]
        cells[last] = ["", *filled([cells[j] for j in rows])][-1]
        for j in earlier:
            cells[j] = 0 if role in WEIGHTS else ""
