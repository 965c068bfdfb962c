"""A workbook means what its owner sees, in each of its formats."""

import contextlib
import io
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from duetime import InputError, read
from duetime.core.instance import origin_of
from duetime.instances.workbooks.formats import BUILT_IN, reader_of
from duetime.instances.workbooks.package import Package
from tests.helpers import READING
from tests.instances.writers import WORKBOOKS, Page, Shown, xls, xlsx

ONE = {"machines": 1, "objective": "tardiness"}
JOBS = [["job", "p", "due", "weight"], ["A", 2, 4, 5], ["B", 3, 5, 6], ["C", 4, 6, 7]]
each_format = pytest.mark.parametrize("book", WORKBOOKS)


def edited(data, part, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        assert old.encode() in source.read(part)
        for name in source.namelist():
            target.writestr(
                name,
                source.read(name).replace(old.encode(), new.encode()) if name == part else source.read(name),
            )
    return copy.getvalue()


@each_format
def test_a_merged_cell_counts_for_all_that_it_spans(write, book):
    rows = [
        ["Week 12"],
        ["job", "due", "Time", None],
        [None, None, "L1", "L2"],
        ["A", 4, 2, None],
        ["B", None, 3, 5],
    ]
    page = Page(
        rows, merged=[(0, 0, 0, 3), (1, 2, 0, 0), (1, 2, 1, 1), (1, 1, 2, 3), (3, 4, 1, 1), (3, 3, 2, 3)]
    )
    found = read(write(book({"Jobs": page})), machines="L1,L2", objective="tardiness", strict=True)
    assert (found.due_date.tolist(), found.time_on("L2", "A"), found.time_on("L2", "B")) == ([4, 4], 2, 5)


@each_format
def test_a_time_merged_over_two_jobs_may_be_their_sum(write, book):
    page = Page([["job", "p", "due"], ["A", 2, 4], ["B", None, 5]], merged=[(1, 2, 1, 1)])
    assert "'p' is merged down to row 3" in origin_of(read(write(book({"Jobs": page})), **ONE)).warnings[0]


@each_format
def test_what_is_hidden_counts_only_with_a_warning_or_the_users_word(write, book):
    sheets = {
        "Jobs": Page(JOBS, [2], [3]),
        "Machines": [["machine"], ["L1"]],
        "Breaks": Page([["start", "end"], [0, 9]], is_hidden=True),
    }
    path = write(book(sheets))
    assert len(origin_of(read(path, objective="tardiness")).warnings) == 3
    seen, whole = (read(path, objective="tardiness", hidden=rule, strict=True) for rule in ("skip", "read"))
    assert (seen.job, seen.weight.tolist(), len(origin_of(seen).tables)) == (("A", "C"), [1, 1], 2)
    assert (whole.job, whole.weight.tolist(), len(origin_of(whole).tables)) == (("A", "B", "C"), [5, 6, 7], 3)


@each_format
def test_an_error_is_a_bad_row_only_in_a_column_that_is_read(write, book):
    rows = [
        ["job", "p", "due", "family", "Customer"],
        ["A", 2, 4, "red", "#N/A"],
        ["B", 3, 5, "#N/A", "Mill"],
    ]
    with pytest.raises(InputError, match="row 3: job 'B': family is #N/A"):
        read(write(book({"Jobs": rows})), **ONE)
    assert read(write(book({"Jobs": rows})), **ONE, skip_bad_rows=True).job == ("A",)


@each_format
def test_a_number_format_gives_the_dimension(write, book):
    def with_unit(unit):
        return write(book({"Jobs": [["job", "duration", "due (h)"], ["A", Shown(90, unit), 2]]}))

    assert read(with_unit("min"), **ONE, strict=True).due_date[0] == 120
    assert "shows 'Takte'" in origin_of(read(with_unit("Takte"), **ONE)).warnings[0]
    for unit in ("€", "kg", "%"):
        with pytest.raises(InputError, match="'duration' is not the processing_time"):
            read(with_unit(unit), **ONE)


@pytest.mark.parametrize(
    ("code", "number", "cell"),
    [
        ("[$-en-US]d-mmm-yy;@", 46468, date(2027, 3, 22)),
        ("yyyy-mm-dd hh:mm", 46468, datetime(2027, 3, 22)),
        ("yyyy-mm-dd", 46468.5, datetime(2027, 3, 22, 12)),
        ("h:mm", 46468.5, datetime(2027, 3, 22, 12)),
        ("h:mm", 0.5, time(12)),
        ("h:mm", 1.5, timedelta(hours=36)),
        ("[h]:mm", 0.5, timedelta(hours=12)),
        ("yyyy-mm-dd", 1e12, "#NUM!"),
        ('[=0]"";yyyy-mm-dd', 46468, date(2027, 3, 22)),
        ("[<1]h:mm;d.m.yy", 46468, date(2027, 3, 22)),
        ("[$-411]ge.m.d", 46468, date(2027, 3, 22)),
        ("ว/ด/ปปปป", 46468, date(2027, 3, 22)),
        ("[ช]:นน", 1.5, timedelta(hours=36)),
        ("mmss.0", 0.5, time(12)),
        ('0,"k"', 2000, 2000),
        ("0.0,", 2000, "2000 shown as 2"),
        ('[>=1000]0.0," t";0" kg"', 2000, 2),
        ('[>=1000]0.0," t";0" kg"', 900, 900),
    ],
)
def test_dates_and_durations_by_their_formats(code, number, cell):
    assert reader_of(code, from_1904=False)(number) == cell


@pytest.mark.parametrize(
    ("code", "unit"),
    [
        (r"0.0\ \h", "h"),
        ('General" days"', "days"),
        ("#,##0.00 [$€-407];[Red]-#,##0.00 [$€-407]", "€"),
        ('_($* #,##0_);_($* (#,##0);_($* "-"_);_(@_)', "$"),
        *((code, None) for code in ("General", "0.00E+00", "#,##0_);(#,##0)", "@", "# ?/?")),
    ],
)
def test_units_by_their_formats(code, unit):
    shown = reader_of(code, from_1904=False)
    assert (shown and shown(2).unit) == unit


@pytest.mark.parametrize("number", [*range(14, 23), *range(27, 37), *range(50, 59), *range(71, 79), 81])
def test_every_built_in_format_of_dates_and_times_is_known(number):
    shown = reader_of(BUILT_IN[number], from_1904=False)
    assert (shown(46468.5), shown(0.5)) == (datetime(2027, 3, 22, 12), time(12))


def test_cell_references_may_be_in_lower_case(write):
    data = edited(xlsx({"Jobs": JOBS}), "xl/worksheets/sheet1.xml", 'r="B', 'r="b')
    assert read(write(data), **ONE, strict=True).processing_time.tolist() == [2, 3, 4]


def test_an_encrypted_workbook_is_called_that(write):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest><entry><encryption-data/></entry></manifest>")
        archive.writestr("content.xml", b"\x93\x07")
    plain = xls({"Jobs": JOBS})
    locked = plain.replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x00\x00")  # a FILEPASS record
    for content in (data.getvalue(), locked):
        with pytest.raises(InputError, match="has a password"):
            read(write(content), **ONE)


def test_a_workbook_may_count_its_days_from_1904(write):
    data = xlsx({"Jobs": [["hours", "due"], [1, date(2023, 3, 21)]]})
    path = write(edited(data, "xl/workbook.xml", "<workbookPr ", '<workbookPr date1904="1" '))
    assert read(path, start="2027-03-22", **ONE).due_date[0] == 24


def test_a_zero_is_trusted_beside_other_computed_values_and_a_sum_is_a_total(write):
    data = xlsx(
        {"Jobs": [["job", "p", "due"], ["A", 2, "=B2-2"], ["B", 3, 5], ["Yhteensä", "=SUM(B2:B3)", 9]]}
    )
    for formula, value in (("B2-2", 0), ("SUM(B2:B3)", 5)):
        old = next(
            text
            for text in (f"{formula}</f><v />", f"{formula}</f><v/>", f"{formula}</f><v></v>")
            if text.encode() in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")
        )
        data = edited(data, "xl/worksheets/sheet1.xml", old, f"{formula}</f><v>{value}</v>")
    assert read(write(data), **ONE, strict=True).due_date.tolist() == [0, 5]


def test_each_sheet_is_parsed_once(monkeypatch):
    parsed, events = [], Package.events
    monkeypatch.setattr(Package, "events", lambda self, path: parsed.append(path) or events(self, path))
    read(READING / "merged.xlsx", objective="tardiness", start="2027-03-22 08:00")
    sheets = [path for path in parsed if "worksheets" in path]
    assert len(sheets) == len(set(sheets)) == 3


def test_xml_with_entities_is_refused(write):
    data = edited(
        xlsx({"Jobs": JOBS}), "xl/workbook.xml", "<workbook ", '<!DOCTYPE a [<!ENTITY b "c">]><workbook '
    )
    with pytest.raises(InputError, match="document type"):
        read(write(data), **ONE)


@each_format
@given(st.floats(0, 1), st.binary(min_size=1, max_size=2))
def test_a_damaged_workbook_gives_an_instance_or_our_own_error(write, book, share, junk):
    data = book({"Jobs": JOBS})
    at = int(share * (len(data) - 2))
    with contextlib.suppress(InputError):
        assert len(read(write(data[:at] + junk + data[at + len(junk) :]), **ONE)) > 0
