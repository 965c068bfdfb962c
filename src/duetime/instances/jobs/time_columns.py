"""Choose the columns that say how long the jobs take: times, times by machine, or a quantity and a pace."""

from duetime.core.data import WEIGHTS
from duetime.core.errors import InputError
from duetime.core.numbers import name_of
from duetime.core.origin import Reading
from duetime.instances.jobs import shop_columns
from duetime.instances.jobs.shop_columns import ShopFacts
from duetime.instances.schemas import TIMES_FROM
from duetime.instances.tables.advice import column_flag, column_words
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.likeliest import likeliest
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.schema import CHOSEN, Fit, Kind, Label, Schema, fit_of
from duetime.instances.tables.table import TIME_ON


class TimesMapper(Mapper):
    def __init__(self, grid: Grid, schema: Schema, reading: Reading, shop: ShopFacts) -> None:
        super().__init__(grid, schema, reading)
        self.shop = shop
        self.has_own_times = False  # whether every machine has a column of times
        self._flags: dict[str, int] = {}  # the columns of eligibility, by machine

    def _take_machine_columns(self) -> bool:
        """They hold flags or times. Return whether every machine has its times."""
        grid, schema = self.grid, self.schema
        chosen = {
            place for labels in self.found.values() for place, label in labels.items() if label.rank == CHOSEN
        }
        own = shop_columns.machine_columns(grid, schema, self.free - chosen)
        places = {name: place for name, (place, _) in own.items()}
        self.withdraw(places.values())
        is_all = len(own) == len(schema.machines)
        has_times = any(map(self.found.get, TIMES_FROM))
        has_times |= self.shop.speed is not None and bool(self.found.get("quantity"))
        if own and has_times and shop_columns.hold_flags(grid, places.values()):
            could_be_times = all(
                name_of(cell) in ("", "1") for place in places.values() for cell in set(grid.columns[place])
            )
            # Our own files give some machines a column of times beside processing_time.
            if is_all or not could_be_times or "processing_time" not in grid.headers:
                self._flags = places
                self.also_read |= {place: f"eligible on {name}" for name, place in places.items()}
                return False
        if own and shop_columns.hold_flags(grid, places.values()) and not has_times:
            others = (
                self.free - {*places.values()} - {place for each in self.found.values() for place in each}
            )
            for place in likeliest(grid, schema, ["processing_time"], others)[0].values():
                message = (
                    f"the columns of the machines may hold flags, and {grid.name(place)!r} the jobs' times"
                )
                choices = self.choice("processing_time", place), ["--ignore", grid.name(place)]
                raise grid.refusal(message, *choices)
        if own and is_all and any(map(schema.chosen.get, TIMES_FROM)):
            return False
        for name, (place, label) in own.items():
            label = self.with_units(place, label)
            if fit_of(Kind.DURATION, label.measure) is Fit.CHANGED:
                raise grid.refusal(
                    f"{grid.name(place)!r} is not the jobs' time on {name}: its unit makes it something else"
                )
            self.used[TIME_ON + name] = place, label._replace(fit=Fit.WHOLE)
        return bool(own) and is_all

    def _refuse_changed(self, role: str, *among: str) -> None:
        """No header fits the role. One that nearly does must be neither read nor passed over."""
        for place, label in (
            entry for other in (role, *among) for entry in self.found.get(other, {}).items()
        ):
            cause = f"{self.grid.name(place)!r} is not the {role}: it is in {label.measure}"
            if role in self.schema.required:
                self.require([role], f"; {cause}")
            message = f"{cause}; to leave it out, give {column_flag(role, '')}"
            if role in WEIGHTS:
                message += f"; if each job should count by it, {self.advice(role, place)}"
            raise self.grid.refusal(message, column_words(role, ""))

    def _take_times(self) -> None:
        """Take the processing time, or else a quantity with a unit time, a rate or the machines' speeds."""
        chosen = self.schema.chosen
        by_quantity = any(chosen.get(role) for role in ("quantity", "unit_time", "rate"))
        if by_quantity and chosen.get("processing_time"):
            raise InputError(
                "--column takes processing_time, or quantity with unit_time or rate, but not both"
            )
        if not by_quantity and self.take("processing_time"):
            place, label = self.used["processing_time"]
            if label.rank == CHOSEN and self.shop.speed and self.shop.speed.above.thing:  # so m is no minute
                self._take_amount(place, self.schema.as_chosen("quantity", self.grid.headers[place]))
            return
        pace = self._take_pace()
        has_quantity = self.take("quantity")
        if pace and has_quantity and min(self.used["quantity"][1].rank, self.used[pace][1].rank) <= 0:
            return
        if self.shop.speed and not pace:  # the speeds make a time of it
            if amount := self.used.pop("quantity", None) or shop_columns.amount_column(self.grid, self.free):
                self._take_amount(*amount)
                return
        if pace:
            quantity = self.grid.reference(self.used["quantity"][0]) if has_quantity else "HEADER"
            raise self.grid.refusal(
                f"{self.grid.name(self.used[pace][0])!r} is a rate, "
                "not a job's processing time; to apply it to a "
                f"quantity, give {column_flag('quantity', quantity)}; "
                f"if another column has the whole time, {column_flag('processing_time', 'HEADER')}",
                column_words("quantity", quantity),
            )
        if by_quantity:
            self.require(["unit_time"])
        self.used.pop("quantity", None)
        self._refuse_changed("processing_time")

    def _take_amount(self, place: int, label: Label) -> None:
        self.used["processing_time"] = place, self.with_units(place, label._replace(role="quantity"))

    def _take_pace(self) -> str | None:
        """Take the one column that turns a quantity into a time, and return its role."""
        chosen, headers = self.schema.chosen, self.grid.headers
        for role in ("unit_time", "rate"):
            if chosen.get(role):
                self.take(role)
                return role
        lengths = {
            place: label
            for place, label in self.found.get("processing_time", {}).items()
            if label.measure.is_rate and not label.measure.currency
        }
        paces = {
            place: label._replace(role="unit_time", rank=1, fit=Fit.WHOLE) for place, label in lengths.items()
        }
        for role in ("unit_time", "rate"):
            for place, label in self.found.get(role, {}).items():
                if label.fit is Fit.CHANGED:
                    continue
                if label.measure.is_rate or "cycle" in headers[place].casefold():
                    paces[place] = label._replace(role="unit_time", rank=1 if role == "rate" else label.rank)
                elif label.rank <= 0 and (
                    role == "unit_time" or (self.found.get("quantity") and not self.shop.speed)
                ):
                    paces[place] = label
        paces = {place: label for place, label in paces.items() if chosen.get(label.role) != ""}
        exact = {
            place: label for place, label in paces.items() if label.rank <= 0 and label.role == "unit_time"
        }
        paces = {
            place: label._replace(role="rate") if label.measure.below.time else label
            for place, label in (exact or paces).items()
        }
        if len(paces) > 1:
            one, other = (headers[place] for place in list(paces)[:2])
            quantity = self.found.get("quantity", {})
            also = [] if chosen.get("quantity") or len(quantity) != 1 else self.choice("quantity", *quantity)
            raise self.grid.refusal(
                f"both {one!r} and {other!r} could give the time for a quantity; choose with --column",
                *(self.choice(label.role, place) + also for place, label in paces.items()),
            )
        for place, label in paces.items():
            self.used[label.role] = place, label
            return label.role
        return None

    def _require_times(self) -> None:
        has_times = self.has_own_times or not self.used.keys().isdisjoint(TIMES_FROM)
        missing = [
            role
            for role in self.schema.required
            if role not in self.used and not (role == "processing_time" and has_times)
        ]
        advice = ", or --due-date or --due-fraction for a common due date" if "due_date" in missing else ""
        if "processing_time" in missing and self.schema.machines:
            bare = next(name for name in self.schema.machines if TIME_ON + name not in self.used)
            advice += f", or give {bare!r} and every other machine a column of times"
        elif "processing_time" in missing and (
            names := shop_columns.likely_machines(self.grid, self.free, self.shop.machines)
        ):
            machines = ["--machines", ",".join(names.values())]
            if shop_columns.hold_flags(self.grid, names):
                self.barred |= names.keys()
                self.require(missing, advice, machines)
            message = (
                "missing column processing_time; if the jobs' times are under each machine's name, "
                f"give --machines {machines[1]}"
            )
            raise self.grid.refusal(f"{message}; the header has {self.grid.listed}", machines)
        self.require(missing, advice)

    def _doubt_of_use(self, role: str) -> str | None:
        """Beside speeds such as m²/h, the processing time is an amount."""
        is_amount = role == "processing_time" and self.shop.speed and not self.used[role][1].measure.currency
        return None if is_amount and self.used[role][1].measure.above.thing else super()._doubt_of_use(role)
