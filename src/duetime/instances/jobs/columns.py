"""Choose the columns of a job list that the objective reads."""

import re
from typing import Any

from duetime.core.data import WEIGHTS
from duetime.core.numbers import name_of
from duetime.core.objectives import BETWEEN_JOBS, Objective
from duetime.core.origin import Reading
from duetime.core.shops.rules import RULE_COLUMNS
from duetime.instances.jobs import links, shop_columns
from duetime.instances.jobs.shop_columns import ShopFacts
from duetime.instances.jobs.time_columns import TimesMapper
from duetime.instances.jobs.unread import DEVIATIONS, verdicts_on
from duetime.instances.tables.cells import DASHES, filled, is_figure, without_format
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.schema import CHOSEN, Fit, Label, Schema, header_words
from duetime.instances.tables.table import AMOUNT_OF, TIME_ON, Table


class JobMapper(TimesMapper):
    def __init__(
        self, grid: Grid, schema: Schema, reading: Reading, objective: Objective, shop: ShopFacts
    ) -> None:
        super().__init__(grid, schema, reading, shop)
        self.objective = objective
        for role, labels in self.found.items():
            is_optional = role not in ("job", "processing_time", "due_date")
            for place, label in list(labels.items()):
                is_empty = is_optional and label.rank != CHOSEN and not filled(grid.columns[place])
                if is_empty or self._is_result(place, label):
                    del labels[place]
        links.take_amounts(self)
        self.has_own_times = self._take_machine_columns()

    def _is_result(self, place: int, label: Label) -> bool:
        """An old plan's "Tardiness cost" is 0 exactly where its "Tardiness" is; a price would not be."""
        header = self.grid.headers[place]
        if label.role not in WEIGHTS or label.rank == CHOSEN or header in WEIGHTS or label.measure.is_rate:
            return False
        for other, cells in zip(self.grid.headers, self.grid.columns, strict=True):
            if self.schema.natural(other) is None and DEVIATIONS.keys() & header_words(other):
                charged = list(map(_is_positive, self.grid.columns[place]))
                if any(charged) and not all(charged) and charged == list(map(_is_positive, cells)):
                    self.verdicts[place] = (
                        f"the column {header!r} looks like an old plan's result and was not read; "
                        f"if it holds the penalties, give {self.advice(label.role, place)}"
                    )
                    return True
        return False

    def _take_others(self) -> None:
        for role in self.schema.columns:
            if role not in self.objective.columns - {"processing_time", "weight"}:
                continue
            if (role != "due_date" or role in self.schema.required) and not self.take(role):
                self._refuse_changed(role)
        if self.objective.has_one_weight and self.objective.has_two_weights:
            if not self.take("weight"):
                self._refuse_changed("weight")
        elif self.objective.has_one_weight:
            # A lateness penalty is the weight, unless there is a column of that name, or the user wants none.
            weight, _, penalty = (
                min((label.rank for label in self.found.get(role, {}).values()), default=9)
                for role in WEIGHTS
            )
            sources = (
                ["tardiness_weight", "weight"] if penalty < min(1, weight) else ["weight", "tardiness_weight"]
            )
            weighs_ends = not all(term.has_due_dates for term in self.objective.terms)
            sources = ["weight"] if "weight" in self.schema.chosen or weighs_ends else sources
            if not any(self.take("weight", among) for among in sources):
                self._refuse_changed("weight", *sources)
        elif self.objective.has_two_weights and not all(
            role in self.used and "" not in self.grid.columns[self.used[role][0]] for role in WEIGHTS[1:]
        ):
            if not self.take("weight") and not self.used.keys() >= set(WEIGHTS[1:]):
                self._refuse_changed("weight")

    def _take_products(self) -> None:
        """The rates table gives the times. A job's product, or else its family, finds its rows there."""
        if any(role.startswith(TIME_ON) for role in self.used):
            raise self.grid.refusal(
                "both --rates and the columns under the machines' names give the jobs' times"
            )
        has_product = self.take("product") or self.take("family")
        needs_quantity = not self.take("quantity") and not self.shop.has_whole_times
        self.require(["quantity"] * needs_quantity + ["product"] * (not has_product))
        self.has_own_times = True

    def _take_rules(self) -> None:
        """A `deadline` is the due date where it stands alone, and the hard one beside a due date."""
        labels = self.found.get("due_date", {})
        deadlines = [place for place in labels if header_words(self.grid.headers[place])[:1] == ["deadline"]]
        is_open = "due_date" in self.schema.required and self.schema.chosen.keys().isdisjoint(
            ("due_date", "hard_deadline")
        )
        if is_open and 1 == len(deadlines) < len(labels) and not self.found.get("hard_deadline"):
            self.found["hard_deadline"] = {
                deadlines[0]: labels.pop(deadlines[0])._replace(role="hard_deadline")
            }
            self.grid.notes.append(f"{self.grid.name(deadlines[0])!r} was read as a hard deadline")
        for role in RULE_COLUMNS:
            if not self.take(role):
                self._refuse_changed(role)

    def _take_names(self) -> None:
        """A product names the jobs only if no two rows have the same one."""
        if any(label.rank <= 0 for label in self.found.get("job", {}).values()):
            self.take("job")
        self.drop_empty_rows()
        products = {place: label._replace(rank=1) for place, label in self.found.get("product", {}).items()}
        for place, label in (
            self.found.get("job", {}) | ({} if "job" in self.schema.chosen else products)
        ).items():
            names = set(map(name_of, self.grid.columns[place])) - {""} if "job" not in self.used else ()
            if "job" not in self.used and label.fit is Fit.WHOLE and len(names) == len(self.grid.rows):
                self.used["job"] = place, label
                self.grid.warnings += [
                    f"row {number} has {name_of(cells[place])[:40]!r} but no times, and is not a job"
                    for number, cells in self.empty_rows
                    if cells[place] != ""
                ]

    def _take_shop_columns(self) -> None:
        if self.take("eligible") and self._flags:
            raise self.grid.refusal(
                f"both {self.grid.name(self.used['eligible'][0])!r} and the flags under the "
                "machines' names say "
                "where jobs may run; leave one out with --ignore"
            )
        if "setup_cost" in self.schema.columns and not self.take("setup_cost"):
            self._refuse_changed("setup_cost")
        setups = self.found.get("setup_time", {})
        for place, label in list(setups.items()):
            if label.fit is Fit.CHANGED and label.measure.currency:
                name = self.grid.name(place)
                self.verdicts[place] = (
                    f"the column {name!r} was not read, as it is in money; "
                    "only the term setup-cost reads that, as setup_cost"
                )
                del setups[place]
            elif label.rank > 0 and not all(map(is_figure, filled(self.grid.columns[place]))):
                del setups[place]  # a "Setup" of yes or no is no time
        if not self.take("setup_time"):
            self._refuse_changed("setup_time")
        self._take_family()

    def _take_family(self) -> None:
        """A mould, or the column with the changeovers' names, is the family only where that gives setups."""
        grid, families, free = self.grid, self.shop.families, self.free
        is_named = "family" in self.schema.chosen or "family" in grid.headers
        matters = "setup_time" in self.used or not set(BETWEEN_JOBS).isdisjoint(self.objective.names)
        if families is None and not matters and not is_named:
            return
        is_named |= any(label.rank <= 0 for label in self.found.get("family", {}).values())
        if families and not is_named:
            names = self.used["job"][0] if "job" in self.used else None
            free |= {self.used[role][0] for role in ("tool", "product") if role in self.used}
            if (place := shop_columns.family_column(grid, families, names, free)) is not None:
                self.assign("family", place)
        elif not self.take("family") and not is_named and "tool" not in self.used:
            self.verdicts |= shop_columns.possible_families(grid, free)

    def table(self) -> Table:
        if self.shop.has_rates:
            self._take_products()
        elif not self.has_own_times:
            self._take_times()
        self._take_rules()
        self._take_others()
        self._require_times()
        self._take_names()
        links.take_links(self)
        self._take_shop_columns()
        self.verdicts = verdicts_on(self) | self.verdicts
        for place, warning in links.unbound_tools(self).items():
            self.verdicts[place] = ""
            self.grid.warnings.append(warning)
        table = super().table()
        for role, cells in table.columns.items():
            if role in ("predecessors", "tool") or role.startswith(AMOUNT_OF):
                cells[:] = ["" if cell in DASHES else cell for cell in cells]
        table.columns.pop("job", None)
        table.once_numbered = "job" in self.used and self.used["job"][1].rank > 0
        self._settle_eligible(table)
        self._carry(table)
        return table

    def _settle_eligible(self, table: Table) -> None:
        columns, machines = table.columns, self.schema.machines
        if self._flags:
            columns["eligible"] = [
                names or None for names in shop_columns.eligible_by_flags(self.grid, self._flags, machines)
            ]
            table.notes.append("the flags under the machines' names say where each job may run")
            if len(self._flags) < len(machines):
                bare = next(name for name in machines if name not in self._flags)
                table.warnings.append(f"the machine {bare!r} has no column of flags, so it may run every job")
        elif "eligible" in columns:
            columns["eligible"] = shop_columns.machine_lists(columns["eligible"], machines)
        for position, names in enumerate(columns.get("eligible", ())):
            if names is None:
                table.blame(position, "no machine can run it")

    def _carry(self, table: Table) -> None:
        """Keep the user's other columns for the plan."""
        grid = self.grid
        places = [column.place for column in table.unread if column.header or grid.header_row is None]
        shown = ("quantity", "family", "product", "tool", "predecessors", "step", "step_of")
        places += [
            place for role, (place, _) in self.used.items() if role in shown or role.startswith(AMOUNT_OF)
        ]
        for place in sorted(set(places)):
            name = grid.name(place)
            cells = list(map(without_format, grid.columns[place]))
            table.carried[f"{name} (column {place + 1})" if name in table.carried else name] = cells


def _is_positive(cell: Any) -> bool:
    return not str(cell).startswith(("-", "−")) and bool(re.search("[1-9]", str(cell)))
