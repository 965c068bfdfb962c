"""Every cell is used, or shown to be harmless, or warned of, in any table and any language."""

import json

import pytest

from duetime import InputError, read, read_schedule
from duetime.core.instance import origin_of
from duetime.core.shifts import parse_shifts
from duetime.experiments.cases import load_cases
from tests.instances.writers import delimited, xlsx

JOBS = [["Job", "Hours", "Due"], ["P1", 4, 4], ["P2", 6, 9], ["P3", 2, 12], ["P4", 3, 14]]
SHOP = {"machines": "Saw,Mill", "objective": "tardiness", "start": "2027-03-22 08:00"}
TABLES = {
    "machines": [["Machine"], ["Saw"], ["Mill"]],
    "changeovers": [
        ["From", "To", "Hours", "Machine"],
        *([f"P{a}", f"P{b}", 1, None] for a in "1234" for b in "1234" if a != b),
    ],
    "breaks": [["Start", "End", "Machine"], [1, 2, "Saw"], [5, 6, "Mill"]],
    "holidays": [["Date"], ["2027-03-24"], ["2027-03-25"]],
}


def beside(rows, header, cells):
    return [[*row, cell] for row, cell in zip(rows, [header, *cells, *[None] * len(rows)], strict=False)]


def warnings_of(write, rows, **flags):
    return origin_of(read(write(delimited(rows)), **SHOP | flags)).warnings


@pytest.mark.parametrize(
    ("header", "cells", "doubt"),
    [
        ("Edeltäjä", [None, "P1", None, "P1; P2"], "names jobs"),
        ("Kone", ["saw", "Mill", "Saw, Mill", "Saw"], "names machines"),
        ("Aikaisin", ["2027-03-22", None, "24.03.2027", None], "dates"),
        ("Valmis", ["x", None, None, "x"], "flags"),
        ("Lukittu", [True, False, False, True], "flags"),
        ("Tila", ["kesken", None, None, "kesken"], "marks some rows"),
        ("Phase", ["offen", "erledigt", "offen", "offen"], "status"),
        ("状態", ["未着手", "作業中", "未着手", "未着手"], "status"),
        ("Takaraja", [20, 30, 8, 16], "could be times"),
        ("Kesto", ["500 min", "600 min", "700 min", "800 min"], "times or rates"),
        ("Edistyminen", ["0%", "50%", "0%", "100%"], "percentages"),
        ("", [3, 1, 1, 2], "could be times"),
    ],
)
def test_a_job_lists_column_is_doubted_by_its_cells(write, header, cells, doubt):
    (warning,) = warnings_of(write, beside(JOBS, header, cells))
    assert doubt in warning
    assert not warnings_of(write, beside(JOBS, header, cells), ignore=header or "column 4")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Asiakas", ["Mill & Sons", "North School", "Mill & Sons", "Bakery"]),
        ("Colour", ["red", "blue", "red", "red"]),
        ("Notes", ["rush", None, None, None]),
        ("Status", ["Open", "Released", "Open", "Open"]),
        ("Order date", ["2027-03-22"] * 4),
        ("Tilattu", ["2027-01-04", "2027-02-01", "2027-02-01", "2027-03-05"]),
        ("Kundennummer", [12, 7, 7, 31]),
        ("Tunnus", [48211, 48250, 48377, 49002]),
        ("Price (€)", [12.5, 8, 30, 9]),
        ("Gross weight (kg)", [12, 8, 30, 9]),
        ("State", ["TX", "CA", "TX", "NY"]),
    ],
)
def test_a_plain_list_is_not_nagged(write, header, cells):
    assert warnings_of(write, beside(JOBS, header, cells)) == ()


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("cell", [48211, "2020-01-04", "06:00-14:00", "30 min", "P2", "done"])
def test_a_shops_table_has_no_harmless_figures(write, name, cell):
    table = write(delimited(beside(TABLES[name], "Muu", [cell])), "table.csv")
    (warning,) = warnings_of(write, JOBS, **{name: table})
    assert warning.startswith(f"the {name} table {table}: the column 'Muu' was not read")
    assert not warnings_of(write, JOBS, **{name: table}, ignore=f"{name}.Muu")


@pytest.mark.parametrize("name", TABLES)
def test_any_tables_headers_can_be_mapped_and_its_rows_chosen(write, name):
    header, *rows = TABLES[name]
    foreign = [f"Sarake {letter}" for letter in "wxyz"[: len(header)]]
    roles = [{"Hours": "time"}.get(word, word.lower()) for word in header]
    table = [[*foreign, "Use"], *([*row, "yes"] for row in rows), [*["?"] * len(header), "no"], ["Total"]]
    flags = {
        "columns": {f"{name}.{role}": own for role, own in zip(roles, foreign, strict=True)},
        "where": f"{name}.Use = yes",
    }
    found, plain = (
        origin_of(
            read(write(delimited(JOBS)), **SHOP | {name: write(delimited(one), "t.csv")} | more, strict=True)
        ).tables[1]
        for one, more in ((table, flags), (TABLES[name], {}))
    )
    assert (found.rows, found.first_rows) == (plain.rows, plain.first_rows)


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ([["Ensin", "Sitten"], ["P1", "P2"], ["P3", "P4"]], "names jobs"),
        ([["Päivä"], ["2027-03-24"], ["2027-03-26"]], "dates"),
        ([["Alku", "Loppu"], [2, 5], [9, 11]], "could be times"),
        ([["Parameter", "Value"], ["Hours a day", 8], ["Efficiency", 0.85]], "could be times"),
        ([["Tuote", "Saw", "Mill"], ["a", 200, 300], ["b", 400, 100]], "names machines"),
        ([["Asiakas", "Puhelin"], ["Bakery", 5550100], ["North School", 5550199]], None),
        ([["Field", "Meaning"], ["Machine", "what runs it"], ["Due", "when it is needed"]], None),
    ],
)
def test_an_unread_sheet_is_doubted_by_its_cells(write, rows, doubt):
    found = origin_of(read(write(xlsx({"Jobs": JOBS, "Taulukko": rows})), **SHOP)).warnings
    assert [doubt in warning for warning in found] == ([True] if doubt else [])


def test_an_unread_key_is_doubted_by_its_value(write):
    document = {
        "jobs": [{"job": "A", "hours": 1, "d": 2}],
        "name": "Week 12",
        "meta": {"seed": 4},
        "järjestys": [["A", "B"]],
        "time_unit": "min",
    }
    path = write(json.dumps(document))
    assert [warning.split()[2] for warning in origin_of(read(path, **SHOP)).unfolded_warnings] == [
        "'järjestys'",
        "'time_unit'",
    ]
    assert len(read(path, **SHOP, ignore=["järjestys", "time_unit"], strict=True)) == 1


@pytest.mark.parametrize(
    ("rows", "count", "warned"),
    [
        ([*JOBS, ["Total", 15, 39]], 4, False),
        ([*JOBS, [None, 15, None]], 4, False),
        (
            [
                *JOBS[:3],
                ["Subtotal north", 10, None],
                *JOBS[3:],
                ["Subtotal south", 5, None],
                ["Grand total", 15, None],
            ],
            4,
            False,
        ),
        ([*JOBS, ["Yhteensä", 15, 39]], 5, True),
        ([*JOBS, ["Total", 7, 20]], 5, True),
        ([*JOBS, ["Kettle", 15, 20]], 5, False),
        ([*JOBS[:2], ["Total refit", 4, 7], *JOBS[2:]], 5, False),
    ],
)
def test_a_row_of_totals_is_skipped_or_doubted_but_a_job_is_kept(write, rows, count, warned):
    found = read(write(delimited(rows)), **SHOP)
    assert (len(found), bool(origin_of(found).warnings)) == (count, warned)


def test_a_quotation_mark_that_joins_rows_is_doubted_but_an_address_is_not(write):
    stray = write('job,hours,d,note\nA,2,4,"rush\nB,3,5,5" pipe\nC,4,6,\n')
    assert "rows 2 to 3 are one row" in origin_of(read(stray, **SHOP)).warnings[0]
    assert (
        len(read(write('job,hours,d,note\nA,2,4,"Mill Lane 4,\nNorth Town"\nC,4,6,\n'), **SHOP, strict=True))
        == 2
    )


@pytest.mark.parametrize(
    ("where", "jobs"),
    [
        ("Lot != 7", "P2 P4"),
        ("hours >= 3.0", "P1 P2 P4"),
        ("processing_time<3", "P3"),
        ("job = p1|P4", "P1 P4"),
        ("Lot =", "P4"),
        ("'Ship day' <= 2027-03-24", "P1 P2"),
        (["Lot = 7", "Due > 5"], "P3"),
    ],
)
def test_where_chooses_rows(write, where, jobs):
    rows = beside(
        beside(JOBS, "Lot", [7, 8, "7.0"]),
        "Ship day",
        ["23.03.2027", "24.03.2027 15:00", "25.03.2027", "26.03.2027"],
    )
    assert read(write(delimited(rows)), **SHOP, where=where).job == tuple(jobs.split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"where": "Job is P1"}, "one condition"),
        ({"where": "Due > 1 and Due < 5"}, "one condition"),
        ({"where": "Colour = red"}, "no column 'Colour'"),
        ({"where": "Job < 5"}, "row 2: Job is 'p1', and cannot be compared"),
        ({"where": "Due > 99"}, "leave no row"),
        ({"where": "breaks.Start > 1"}, "is for the breaks"),
        ({"columns": {"breaks.start": "Alku"}}, "there is none; give --breaks"),
        ({"columns": {"breaks.colour": "x"}}, "no column 'colour'"),
        ({"ignore": "Colour"}, "no column 'Colour' to ignore"),
        ({"hidden": "maybe"}, "read or skip"),
    ],
)
def test_a_flag_that_meets_nothing_is_refused(write, flags, cause):
    with pytest.raises(InputError, match=cause):
        read(write(delimited(JOBS)), **SHOP | flags)


def test_finished_rows_that_a_condition_leaves_in_are_still_doubted(write):
    rows = beside(JOBS, "Status", ["Open", "Complete", "Cancelled", "Open"])
    assert "Status != Cancelled" in warnings_of(write, rows, where="Status != Complete")[0]
    assert not warnings_of(write, rows, where="Status != Complete|Cancelled")


def test_a_plan_may_still_list_the_jobs_that_were_left_out(write):
    instance = read(write(delimited(JOBS)), **SHOP, where="Due > 9")
    plan = write("job,machine,start\nP1,Saw,0\nP3,Saw,4 h\nP4,Mill,30 min\nTotal,,\n", "plan.csv")
    assert [(row.job, row.end) for row in read_schedule(plan, instance)] == [("P3", 6), ("P4", 3.5)]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("Duration", ["2 h", "30 €"], "is in eur, but its column is in hours"),
        ("Duration", ["2 h", "30 min", 4], "others in its column are written like"),
        ("Duration (h)", ["2", "3 kg"], "is in kg, but its column is in hours"),
        ("Duration cost", [2, 3], "it is in money"),
        ("Quantity (l)", [2, 3], "different units, l and t"),
        ("Pieces", [2, 3], "different units, piece and t"),
        ("Quantity", ["2 kg", "3 m"], "is in m, but its column is in kg"),
    ],
)
def test_dimensions_never_mix(write, header, cells, cause):
    rows = [[header, "Due"], *([cell, 9] for cell in cells)]
    machines = "Saw,Mill" if "Duration" in header else write("Machine,Speed (t/h)\nSaw,2\n", "m.csv")
    with pytest.raises(InputError, match=cause):
        read(write(delimited(rows)), **SHOP | {"machines": machines})


@pytest.mark.parametrize(
    ("title", "due"),
    [
        ("All times in minutes", 4),
        ("Due dates in days", 96),
        ("Orders in week 12", 4),
        ("Due dates (min)", 4 / 60),
    ],
)
def test_a_title_may_give_a_unit(write, title, due):
    rows = [[title], ["Job", "Duration" if "All" in title else "Duration (h)", "Due"], ["A", 2, 4]]
    found = read(write(delimited(rows)), **SHOP, strict=True)
    assert (found.due_date[0], origin_of(found).unit) == (due, "minutes" if "All" in title else "hours")


def test_a_footnote_or_a_column_may_give_the_unit(write):
    for text in (
        "job,p,due (h)\nA,30,2\nB,120,3\nTimes in minutes\n",
        "job,p,unit,due (h)\nA,30,min,2\nB,2,h,3\n",
    ):
        assert read(write(text), **SHOP, time_unit="h", strict=True).processing_time.tolist() == [0.5, 2]


def test_units_that_we_do_not_know_must_be_the_same(write):
    def warnings(unit):
        rows = [["Kesto (tuntia)", f"Eräpäivä ({unit})"], [12, 4]]
        return warnings_of(write, rows, start=None, columns={"processing_time": 1, "due_date": 2})

    assert (len(warnings("päivää")), len(warnings("tuntia"))) == (1, 0)


def test_a_plans_day_numbers_are_not_taken_for_hours(write):
    with pytest.raises(InputError, match="look like dates"):
        read_schedule(
            write("job,machine,start\nP1,Saw,46468.5\n", "plan.csv"), read(write(delimited(JOBS)), **SHOP)
        )


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("Mon-Thu 8-16, Fri 8-12", "Mon-Thu 08:00-16:00; Fri 08:00-12:00"),
        ("8-16 Mon-Thu, 8-12 Fri", "Mon-Thu 08:00-16:00; Fri 08:00-12:00"),
        ("Mon, Wed 8-12, 13-17", "Mon 8-12; Mon 13-17; Wed 8-12; Wed 13-17"),
        ("Sun 22:00-02:00, 02:30-06:00", "Sun 22-24; Mon 00:00-02:00; Mon 02:30-06:00"),
        ("Mon 22-06, 06-14", "Mon 06-14; Mon 22-24; Tue 00-06"),
        ("Mon 9:30 am to 12 pm", "Mon 09:30-12:00"),
    ],
)
def test_working_hours_in_other_words(text, same):
    assert parse_shifts(text) == parse_shifts(same)


def test_a_breaks_reason_is_no_status(write):
    breaks = write(delimited(beside(TABLES["breaks"], "Reason", ["broken", "closed"])), "breaks.csv")
    assert warnings_of(write, JOBS, breaks=breaks) == ()


def test_a_campaign_takes_conditions_and_settings(write):
    write(delimited(JOBS))
    folder = write('machines = 2\nobjective = "tardiness"', "shop.toml").parent
    (case,) = load_cases(
        {"glob": "jobs.csv", "where": ["Due > 4", "Due < 14"], "settings": "shop.toml"}, folder
    )
    assert (case.instance.job, case.instance.machines) == (("P2", "P3"), 2)
