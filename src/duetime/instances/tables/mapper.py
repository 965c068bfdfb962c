"""From a grid to a table: which rows count, and which column has which role of the schema."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from duetime.core.errors import ColumnsNeeded, InputError
from duetime.core.numbers import name_of
from duetime.core.origin import Reading
from duetime.instances.tables.advice import column_flag, column_words
from duetime.instances.tables.cell_units import are_time_units, units_in, with_cell_units
from duetime.instances.tables.cells import Row, filled, is_figure
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.dimensions import is_physical
from duetime.instances.tables.grid import Grid, listing
from duetime.instances.tables.hints import MACHINE, suggested
from duetime.instances.tables.likeliest import likeliest
from duetime.instances.tables.measures import Side, measure_of
from duetime.instances.tables.numerals import is_duration
from duetime.instances.tables.rows import Selection, own_name, select_rows
from duetime.instances.tables.schema import CHOSEN, Fit, Kind, Label, Schema, fit_of, is_named
from duetime.instances.tables.table import Table, Unread
from duetime.instances.tables.titles import remark_on_titles, unit_in_titles


class Mapper:
    """`found` has the candidates for each role, best first, and `used` those that were taken."""

    def __init__(self, grid: Grid, schema: Schema, reading: Reading) -> None:
        self.grid, self.schema, self.reading = grid, schema, reading
        self.used: dict[str, tuple[int, Label]] = {}
        self.clocks: dict[str, int] = {}  # a role's times of day, where its own column has the dates
        self.verdicts: dict[int, str] = {}  # on unread columns: a warning, or empty if it is harmless
        self.also_read: dict[int, str] = {}  # what the columns mean that are read without a role of their own
        self.empty_rows: list[Row] = []
        self._cell_units: dict[int, list[str]] = {}
        self._only_in_cells: set[int] = set()
        self._ignored = {name: self._places_named(name) for name in reading.ignore}
        self.silenced = {place for places in self._ignored.values() for place in places}
        found = self._candidates()
        self._stated_units = self._units_by_place(found)
        self._selection: Selection = select_rows(grid, schema, reading, found)
        # An --ignore meant for the job list must not unbind a shop's column of the same name.
        self.barred = set() if schema.is_shop else set(self.silenced)
        if reading.hidden == "skip":
            self.barred |= grid.marks.hidden_columns
            self.silenced |= grid.marks.hidden_columns
        self._join_unit_columns(found)
        self.found = found
        self.withdraw(self.barred)
        for labels in found.values():
            labels.update({place: self.with_units(place, label) for place, label in labels.items()})

    def _places_named(self, name: str) -> list[int]:
        grid, wanted = self.grid, own_name(name, self.schema)
        return [
            place
            for place in range(len(grid.headers))
            if wanted and (is_named(grid.name(place), wanted) or is_named(grid.aliases[place], wanted))
        ]

    def _units_by_place(self, found: Mapping[str, Mapping[int, Label]]) -> dict[int, str]:
        """Those of `--unit`, which names a header or a role."""
        units = dict[int, str]()
        for name, unit in self.reading.units.get(self.schema.name, {}).items():
            places = self._places_named(f"{self.schema.name}.{name}") or [*found.get(name, ())][:1]
            if not places:
                raise self.grid.refusal(f"--unit names no column {name!r}; the header has {self.grid.listed}")
            units |= dict.fromkeys(places, unit)
        return units

    def _candidates(self) -> dict[str, dict[int, Label]]:
        grid = self.grid
        try:
            return self.schema.candidates(grid.headers, grid.aliases)
        except InputError as error:
            if grid.header_row is not None:
                raise grid.refusal(f"{error}; the header has {grid.listed}") from None
            raise InputError(
                f"{error}; there is no header row, so give a position from 1 to {len(grid.headers)}"
            ) from None

    def _join_unit_columns(self, found: Mapping[str, Mapping[int, Label]]) -> None:
        """A column of `min` and `h` gives the units of the times to its left."""
        columns, labelled = self.grid.columns, {place for places in found.values() for place in places}
        for role, places in found.items():
            for place in places if self.schema.columns[role].kind.is_timed else ():
                if (
                    place + 1 < len(columns)
                    and place + 1 not in labelled | self.silenced
                    and are_time_units(columns[place + 1])
                ):
                    pairs = zip(columns[place], columns[place + 1], strict=True)
                    columns[place] = [
                        f"{name_of(cell)} {unit}".strip() if cell != "" else "" for cell, unit in pairs
                    ]
                    self.also_read[place + 1] = f"the unit of {role}"

    def with_units(self, place: int, label: Label) -> Label:
        """Add what `--unit` and the column's cells, or else the table's titles, say of its unit."""
        kind = self.schema.columns[label.role].kind
        if kind is Kind.NAME:
            return label
        if place in self._stated_units:
            stated = measure_of(self._stated_units[place], kind.is_timed)
            if fit_of(kind, stated) is Fit.CHANGED:
                raise InputError(
                    f"--unit: {self.grid.name(place)!r} is the {label.role}, which is not in {stated}"
                )
            if label.measure.names_a_unit and str(label.measure) != str(stated):
                self.grid.warnings.append(
                    f"{self.grid.name(place)!r} seems to be in {label.measure}, but --unit says {stated}"
                )
            label = label._replace(measure=stated, fit=Fit.WHOLE)
        measure = label.measure
        if units := units_in(self.grid.columns[place], kind.is_timed):
            self._cell_units[place] = units
            measure = with_cell_units(measure, units, kind.is_timed)
            if not label.measure.above.is_stated:
                self._only_in_cells.add(place)
        if (
            kind.is_timed
            and not measure.names_a_unit
            and (unit := unit_in_titles(self.grid, self.schema, place))
        ):
            measure = replace(measure, above=Side(unit))
        if measure == label.measure or label.rank == CHOSEN or label.fit is Fit.CHANGED:
            return label._replace(measure=measure)
        return label._replace(measure=measure, fit=fit_of(kind, measure))

    @property
    def _taken(self) -> set[int]:
        return {place for place, _ in self.used.values()}.union(self.clocks.values(), self.also_read)

    @property
    def free(self) -> set[int]:
        return set(range(len(self.grid.headers))) - self.barred - self._taken

    def advice(self, role: str, place: int) -> str:
        return column_flag(self.schema.flag(role), self.grid.reference(place))

    def choice(self, role: str, place: int) -> list[str]:
        return column_words(self.schema.flag(role), self.grid.reference(place))

    def assign(self, role: str, place: int, like: str = "") -> None:
        """Give a column a role for its cells' sake, whatever its header says."""
        self.used[role] = place, self.schema.as_chosen(like or role, "")

    def withdraw(self, places: Collection[int]) -> None:
        """These columns are no candidates for any role."""
        for labels, place in itertools.product(self.found.values(), places):
            labels.pop(place, None)

    def take(self, role: str, among: str | None = None) -> bool:
        """Take the best header that fits. Two equally good ones are an error."""
        labels = self.found.get(among or role, {})
        places = [place for place, label in labels.items() if label.fit is not Fit.CHANGED]
        if self.schema.columns[role].kind is Kind.MOMENT and len(places) == 2:
            for days, clocks in (places, places[::-1]):
                if self._all(days, is_date) and self._all(clocks, is_duration):
                    self.clocks[role], places = clocks, [days]
        if len(places) > 1 and labels[places[0]].rank == labels[places[1]].rank:
            one, other = (self.grid.name(place) for place in places[:2])
            flag = column_flag(self.schema.flag(role), "HEADER")
            raise self.grid.refusal(
                f"both {one!r} and {other!r} could be the {role} column; choose with {flag}, or rename one",
                *(self.choice(role, p) for p in places if labels[p].rank == labels[places[0]].rank),
            )
        if places:
            self.used[role] = places[0], labels[places[0]]
        return bool(places)

    def _all(self, place: int, test: Any) -> bool:
        cells = filled(self.grid.columns[place])
        return bool(cells) and all(map(test, cells))

    def take_all(self) -> None:
        for role in self.found:
            self.take(role)
        if self.schema.machine_names and "machine" in self.schema.columns.keys() - self.schema.chosen.keys():
            self._find_machines()

    def _find_machines(self) -> None:
        """Of `Line ID` and `Line name`, the one with the machines' names. Rows without one are for all."""
        grid, names = self.grid, {name.casefold() for name in self.schema.machine_names}

        def names_machines(place: int) -> bool:
            return any(name_of(cell).casefold() in names for cell in set(grid.columns[place]))

        if "machine" in self.used and names_machines(self.used["machine"][0]):
            return
        free = [place for place in sorted(self.free - self.silenced) if filled(grid.columns[place])]
        headed = [place for place in free if MACHINE in suggested([grid.headers[place]])]
        texts = [place for place in free if not self._all(place, is_figure) and names_machines(place)]
        # A speed of 1 looks like a machine's number, so figures only stand in for names that match nothing.
        is_misread = "machine" in self.used and filled(grid.columns[self.used["machine"][0]])
        if len(sure := [p for p in headed if p in texts or (is_misread and names_machines(p))]) == 1:
            self.assign("machine", sure[0])
        elif "machine" not in (*self.used, *self.schema.required):
            for place in [*sure, *texts, *headed][:1]:
                message = (
                    f"{grid.name(place)!r} may say which machine each row is for; else all machines get it"
                )
                ignored = ["--ignore", f"{self.schema.name}.{grid.name(place)}"]
                raise grid.refusal(message, self.choice("machine", place), ignored)

    def require(self, roles: Iterable[str], advice: str = "", more: Sequence[str] = ()) -> None:
        """`more` are words that any command to try needs too."""
        if not (missing := [role for role in roles if role not in self.used]):
            return
        grid, flag = self.grid, self.schema.flag
        if grid.header_row is None:
            example = " ".join(
                f"--column {flag(role)}={place}" for place, role in enumerate(missing, start=1)
            )
            message = f"there is no header row; name the columns by position, as in {example}{advice}"
            raise ColumnsNeeded(
                message, [word for role in missing for word in column_words(flag(role), "POSITION")]
            )
        readings = [
            {flag(role): grid.reference(places[role]) if role in places else "HEADER" for role in missing}
            for places in likeliest(grid, self.schema, missing, self.free)
        ]
        example = " ".join(column_flag(*pair) for pair in readings[0].items())
        message = (
            f"missing column {' and '.join(missing)} (give {example}{advice}); the header has {grid.listed}"
        )
        choices = (
            [*more, *(word for pair in own.items() for word in column_words(*pair))] for own in readings
        )
        raise grid.refusal(message, *choices, kind=ColumnsNeeded)

    def drop_empty_rows(self) -> None:
        """Drop the rows that hold nothing in the columns that are read."""
        grid = self.grid
        read = [grid.columns[place] for place, _ in self.used.values()]
        if all("" in cells for cells in read):
            empty = [i for i in range(len(grid.rows)) if all(cells[i] == "" for cells in read)]
            self.empty_rows += [(grid.rows[i], [cells[i] for cells in grid.columns]) for i in empty]
            grid.keep(sorted(set(range(len(grid.rows))).difference(empty)))

    def table(self) -> Table:
        grid, key = self.grid, self.schema.key
        self.drop_empty_rows()
        used = dict(sorted(self.used.items(), key=lambda item: item[1][0]))
        table = Table(
            self.schema,
            {role: list(grid.columns[place]) for role, (place, _) in used.items()},
            list(grid.rows),
            list(map(name_of, grid.columns[used[key][0]])) if key and key in used else [],
            delimiter=grid.delimiter,
            code_page=grid.code_page,
            stand_ins={role: label.role for role, (_, label) in used.items() if label.role != role},
            headers={role: grid.name(place) for role, (place, _) in used.items()},
            measures={role: label.measure for role, (_, label) in used.items()},
            cell_units={role: self._cell_units.get(place, []) for role, (place, _) in used.items()},
            only_in_cells={role for role, (place, _) in used.items() if place in self._only_in_cells},
            clocks={role: list(grid.columns[place]) for role, place in self.clocks.items()},
            silenced={name for name, places in self._ignored.items() if places},
        )
        meanings = {place: (role, str(label.measure)) for role, (place, label) in used.items()}
        meanings |= {place: (role, "times of day") for role, place in self.clocks.items()}
        meanings |= {place: (meaning, "") for place, meaning in self.also_read.items()}
        table.meanings = {place: (grid.name(place), *meaning) for place, meaning in meanings.items()}
        if key and key in used:
            table.left_out = {name_of(cells[used[key][0]]) for cells in self._selection.left_out}
        table.blame_rows(grid.broken)
        table.blame_unreadable()
        self._list_unread(table)
        table.notes += grid.notes
        if grid.code_page:
            table.notes.append(f"the file was read as {grid.code_page}; if names look wrong, give --encoding")
        if skipped := [number for number, cells in self.empty_rows if filled(cells)]:
            # In a shop's table such a row may well be a rule, written in words.
            remarks = table.warnings if self.schema.is_shop else table.notes
            remarks.append(
                f"rows with nothing in the columns that are read were skipped: {listing(skipped, 10)}"
            )
        remark_on_titles(grid, table)
        table.warnings += [warning for role in used if (warning := self._doubt_of_use(role))]
        table.warnings += grid.warnings
        return table

    def _list_unread(self, table: Table) -> None:
        grid, is_past_a_gap = self.grid, False
        for place in sorted(set(range(len(grid.headers))) - self._taken):
            cells = grid.columns[place]
            if not grid.headers[place] and not filled(cells):
                is_past_a_gap = place > max(self._taken, default=0)
            else:
                is_aside = is_past_a_gap and 2 * len(filled(cells)) < len(cells)
                is_settled = place in self.silenced or place in self._selection.settled
                verdict = "" if is_settled else self.verdicts.get(place)
                table.unread.append(
                    Unread(grid.name(place), grid.headers[place], place, cells, verdict, is_aside)
                )
        if table.unread:
            table.notes.append(f"ignored columns: {listing([column.name for column in table.unread], 20)}")

    def _doubt_of_use(self, role: str) -> str | None:
        place, label = self.used[role]
        name, kind, marks = self.grid.name(place), self.schema.columns[label.role].kind, self.grid.marks
        if label.rank == CHOSEN:
            found = label.measure
            is_no_time = (
                found.is_rate
                or found.percent
                or is_physical(found.above.thing)
                or found.above.thing == "mm:ss"
            )
            is_money = found.currency and kind not in (Kind.WEIGHT, Kind.NAME)
            if is_money or (is_no_time and kind in (Kind.DURATION, Kind.MOMENT)):
                return (
                    f"{name!r} was read as {role}, though it is in {found}; if that is right, "
                    "change its header"
                )
        elif label.fit is Fit.DOUBTFUL and role != self.schema.key:
            confirm = self.advice(role, place) if role in self.schema.columns else "a plainer header"
            return (
                f"{name!r} was read as {role}, though its bracket may say otherwise; if that is right, "
                f"{confirm} confirms it"
            )
        elif place in marks.hidden_columns and self.reading.hidden is None:
            return (
                f"the column {name!r} is hidden, but was read as {role}; "
                "--hidden read or --hidden skip settles it"
            )
        is_shared = kind is Kind.AMOUNT or label.role == "processing_time"
        if is_shared and (
            rows := sorted(
                row for row, at in marks.merged if at == place and row > (self.grid.header_row or 0)
            )
        ):
            return (
                f"{name!r} is merged down to row {rows[0]}, and each row got all of it; "
                "unmerge it to settle that"
            )
        return None
