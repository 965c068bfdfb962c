"""One shop, written in any units, orientation, layout and format, is one instance."""

import contextlib
import json
from datetime import datetime, timedelta

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import InputError, Instance, read
from duetime.core.instance import data_of
from tests.instances.writers import WORKBOOKS, Shown, as_text, delimited

START = datetime(2027, 3, 22, 8)
FAMILIES, MACHINES = ["red", "blue", "teal"], ["L1", "L2", "L3"]
HALVES = st.integers(1, 24).map(lambda count: count / 2)
IN_AN_HOUR = {"h": 1, "min": 60, "s": 3600}


class Form:
    """Each method draws one way of writing something."""

    def __init__(self, draw):
        self.one_of = lambda *options: draw(st.sampled_from(options))
        self.shuffled = lambda items: draw(st.permutations(items))
        self.format = self.one_of(*WORKBOOKS, "csv", "frame", "json")
        self.has_layout = self.format not in ("frame", "json")

    def durations(self, header, hours):
        unit = self.one_of(*IN_AN_HOUR)
        numbers = [time * IN_AN_HOUR[unit] for time in hours]
        return self.one_of(
            (f"{header} ({unit})", numbers),
            (f"{header}_{unit}", numbers),
            (header, [Shown(number, unit) for number in numbers]),
            (header, [f"{int(time)}:{int(time % 1 * 60):02}" for time in hours]),
            (header, [f"{int(time)} h {int(time % 1 * 60)} min" for time in hours]),
            (header, [f"{time * 60:g} min" if k % 2 else f"{time:g}h" for k, time in enumerate(hours)]),
        )

    def moments(self, header, hours):
        dates = [START + timedelta(hours=time) for time in hours]
        if any(moment.hour or moment.minute for moment in dates) and self.one_of(True, False):
            return header, dates
        unit = self.one_of(*IN_AN_HOUR)
        return f"{header} ({unit})", [time * IN_AN_HOUR[unit] for time in hours]

    def eligibility(self, lists, machines):
        yes, no = self.one_of(("x", None), (1, 0), ("yes", "no"))
        joined = self.one_of(", ".join, "|".join, str, json.dumps)
        flags = [(name, [yes if name in names else no for names in lists]) for name in machines]
        return self.one_of([("Eligible", list(map(joined, lists)))], flags)

    def table(self, columns, may_turn=False):
        columns = [columns[0], *self.shuffled(columns[1:])]
        rows = [list(row) for row in zip(*([header, *cells] for header, cells in columns), strict=True)]
        if may_turn and self.has_layout and self.one_of(True, False, False):
            return [list(column) for column in zip(*rows, strict=True)]
        if self.has_layout and self.one_of(True, False):
            rows.append(["Total", *[None] * (len(columns) - 1)])
        return self.placed(rows)

    def placed(self, rows, title="Week 12"):
        if self.has_layout and self.one_of(True, False):
            rows = [[title], [], *rows]
        return [[None, *row] for row in rows] if self.has_layout and self.one_of(True, False) else rows

    def changeovers(self, times):
        if self.one_of(True, False):
            befores, afters = zip(*times, strict=True)
            return self.table(
                [("From", befores), ("To", afters), self.durations("Setup time", list(times.values()))]
            )
        unit, is_turned = self.one_of(*IN_AN_HOUR), self.one_of(True, False)
        where = self.one_of("corner", "cells", *["title"][: self.has_layout])

        def cell(down, across):
            number = times.get((across, down) if is_turned else (down, across), 0) * IN_AN_HOUR[unit]
            return Shown(number, unit) if where == "cells" else number

        corner = ("To \\ From" if is_turned else "From/To") + (f" [{unit}]" if where == "corner" else "")
        across = self.shuffled(FAMILIES)
        rows = [[corner, *across], *([down, *(cell(down, name) for name in across)] for down in FAMILIES)]
        title = {"h": "hours", "min": "minutes", "s": "seconds"}[unit]
        return [[f"Changeovers in {title}"], *rows] if where == "title" else self.placed(rows)

    def breaks(self, spans):
        starts, ends, machines = zip(*spans, strict=True)
        first, last = ([START + timedelta(hours=time) for time in times] for times in (starts, ends))
        days, clocks = (
            [moment.date() for moment in first],
            [[f"{m:%H:%M}" for m in side] for side in (first, last)],
        )
        columns = self.one_of(
            [("Start", first), ("End", last)],
            [("Date", days), ("From", clocks[0]), ("To", clocks[1])],
            [("Date", days), ("Time", list(map("-".join, zip(*clocks, strict=True))))],
            [("Start (min)", [60 * time for time in starts]), ("End (h)", ends)],
        )
        return self.table([("Machine", machines), *columns])

    def sources(self, tables, write):
        if callable(self.format):
            return {
                "source": write(
                    self.format({name.title(): rows for name, rows in tables.items()}), "shop.book"
                )
            }
        found = {}
        for name, rows in tables.items():
            cells = [[as_text(cell) if isinstance(cell, Shown) else cell for cell in row] for row in rows]
            if self.format == "csv":
                found[name] = write(delimited(rows, self.one_of(",", ";", "\t")), f"{name}.csv")
            elif self.format == "frame":
                found[name] = pd.DataFrame(cells[1:], columns=cells[0])
            else:
                records = [dict(zip(cells[0], row, strict=True)) for row in cells[1:]]
                found[name] = write(json.dumps(records, default=as_text), f"{name}.json")
        return {"source": found.pop("jobs"), **found}


@settings(max_examples=150)
@given(st.data())
def test_a_shop_is_the_same_instance_however_it_is_written(write, data):
    draw, form = data.draw, Form(data.draw)
    count, machines = draw(st.integers(2, 5)), MACHINES[: draw(st.integers(2, 3))]

    def column(values, size=count):
        return draw(st.lists(values, min_size=size, max_size=size))

    names, work, due, weight = (
        [f"P-{k}" for k in range(count)],
        column(HALVES),
        column(HALVES),
        column(st.integers(0, 9)),
    )
    family, speeds = column(st.sampled_from(FAMILIES)), column(st.sampled_from([0.5, 1, 2]), len(machines))
    eligible = column(st.lists(st.sampled_from(machines), min_size=1, unique=True))
    times = {(one, other): draw(HALVES) for one in FAMILIES for other in FAMILIES if one != other}
    spans = [(start, start + draw(HALVES), draw(st.sampled_from(machines))) for start in column(HALVES, 2)]
    expected = Instance(
        work,
        due,
        job=names,
        weight=weight,
        family=family,
        eligible=eligible,
        machines=list(zip(machines, speeds, strict=True)),
        changeovers=[(*pair, time) for pair, time in times.items()],
        breaks=spans,
        objective="tardiness",
    )

    lengths, pace = form.durations("Duration", work), ("Speed", speeds)
    pace = form.one_of(
        pace,
        ("Speed (%)", [100 * speed for speed in speeds]),
        ("Speed (%)", [Shown(speed, "%") for speed in speeds]),
    )
    if by_mass := form.one_of(True, False, False):
        lengths = form.one_of(
            ("Quantity (kg)", [1000 * time for time in work]),
            ("Quantity", [Shown(time, "t") for time in work]),
        )
        pace = ("Speed (t/h)", speeds)
    price = form.one_of(
        ("Weight", weight),
        ("Penalty (€/day)", [24 * w for w in weight]),
        ("Late fee", [Shown(w, "€") for w in weight]),
    )
    jobs = [("Order", names), lengths, form.moments("Due", due), price, ("Family", family)]
    tables = {
        "jobs": form.table(
            [*jobs, ("Customer", ["Mill & Sons"] * count), *form.eligibility(eligible, machines)], not by_mass
        ),
        "machines": form.table([("Machine", machines), pace]),
        "changeovers": form.changeovers(times),
        "breaks": form.breaks(spans),
    }
    found = read(
        **form.sources(tables, write), objective="tardiness", start=START, time_unit="hours", strict=True
    )

    def facts(instance):
        return (
            (instance.job, instance.due_date.tolist(), instance.weight.tolist()),
            [instance.time_on(machine, job) for machine in machines for job in names],
            [instance.setup_on(1, before, job) for before in names for job in names],
            [data_of(instance).breaks(number) for number in range(1, len(machines) + 1)],
        )

    assert facts(found) == facts(expected)


HEADERS = {
    "source": [
        "job",
        "hours",
        "due",
        "Qty",
        "Rate",
        "eligible",
        "family",
        "L1",
        "L2",
        "Setup",
        "unit",
        "Status",
        "",
    ],
    "machines": ["machine", "Speed (%)", "Speed (kg/h)", "Available", "Initial", "Status", ""],
    "changeovers": ["from", "to", "time", "cost", "machine", "To \\ From", "red", "L1", ""],
    "breaks": ["Date", "Start", "End", "Time", "Machine", "Start date", "Start time", ""],
    "holidays": ["Date", "Until", "From", "Holiday", "Machine", ""],
}
USUAL = {"source": 3, "machines": 1, "changeovers": 3, "breaks": 3, "holidays": 1}
ODD_CELLS = [
    *(
        "",
        "",
        "1",
        "2",
        "0",
        "-1",
        "1,5",
        "8",
        "L1",
        "L2",
        "red",
        "x",
        "[1]",
        "[]",
        "Total",
        "#N/A",
        "min",
        "50%",
        "3 kg",
    ),
    *(
        "45 min",
        "€5",
        "1:30",
        "25:00",
        "12:00-13:00",
        "2027-03-23",
        "2027-03-23 12:00",
        "9999-12-31",
        "1/2/2027",
        "1e99",
    ),
    "2027-03-23..2027-03-25",
]


@settings(max_examples=500)
@given(st.sampled_from(list(HEADERS)), st.data())
def test_any_cells_in_any_table_give_an_instance_or_our_own_error(write, name, data):
    header = HEADERS[name][: data.draw(st.integers(0, USUAL[name]))]
    header += data.draw(st.lists(st.sampled_from(HEADERS[name]), min_size=not header, max_size=3))
    row = st.lists(st.sampled_from(ODD_CELLS), min_size=len(header), max_size=len(header))
    odd = write(delimited([header, *data.draw(st.lists(row, max_size=3))]), "odd.csv")
    tables = {"source": write("job,hours,due,family\nA,1,2,red\n"), "machines": "L1,L2", name: odd}
    with contextlib.suppress(InputError):
        assert len(read(**tables, objective="tardiness", start=START, skip_bad_rows=True)) > 0
