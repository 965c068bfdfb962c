import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from duetime import InputError, read, read_schedule

HEADER = "job,processing_time,due_date\n"
PROBLEM = {"machines": 2, "objective": "tardiness"}


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "é,2.5,4\nb,3,5\n",
        "\ufeff" + HEADER.replace("\n", "\r\n") + "é,2.5,4\r\nb,3,5",
        (HEADER + "é,2.5,4\nb,3,5\n").encode("utf-16"),
        "Week 12\n\nJob;Processing Time;DUE DATE;note\né;2,5;4;rush\n;;;\n b ;3;5\n",
        "due_date\tjob\tprocessing_time\r4\té\t2.50\r5\tb\t3\r",
    ],
)
def test_a_job_list_reads_the_same_however_it_was_saved(write, content):
    instance = read(write(content), **PROBLEM)
    assert instance.job == ("é", "b")
    assert (instance.processing_time.tolist(), instance.due_date.tolist()) == ([2.5, 3], [4, 5])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("job,processing_time\na,1\n", "row 1: missing column due_date"),
        (HEADER + "a,1,1\n\nb,0,1\n", "row 4: job 'b': processing_time must be positive"),
        (HEADER + "a,one,1\n", "row 2: .*'one', which is not a number"),
        (HEADER + "a,1,1\na,1,1\n", "row 3: job 'a': the job name is repeated"),
        (HEADER + "a,,1\n", "row 2: .*processing_time is empty"),
        (HEADER + "a,1,5,7\n", "row 2: job 'a': 4 cells"),
        (HEADER + 'a,"1,500",7\n', "row 2: .*1,500, which could be 1500 or a decimal; give --decimal"),
        (HEADER + "a,1,1\nb,9223372036854775807,1\n", "row 3: .*overflow"),
        ("due_date,processing_time,Due Date\n1,1,1\n", "both 'due_date' and 'Due Date'"),
        (HEADER, "no jobs"),
        ("", "empty"),
        ("3\n1 2 3 4\n", "announces 3 jobs, but 1 follow"),
        ("2\n1 2 3 4\n1 2 3\n", "row 3: expected 4 values"),
        ('{"format_version": 99}', "version 99"),
    ],
)
def test_bad_input_names_the_file_row_and_cause(write, content, cause):
    with pytest.raises(InputError, match=f"jobs.csv: .*{cause}"):
        read(write(content), **PROBLEM)


def test_tanakas_forms(write):
    four = read(
        write("# two jobs\n 2\r\n 5 11 1 2 # first\r\n 6 -3 3 4\r\n"), machines=2, scale_due_dates=True
    )
    assert (four.objective, four.due_date.tolist()) == ("earliness-tardiness", [5, -2])
    assert (four.earliness_weight.tolist(), four.tardiness_weight.tolist()) == ([1, 3], [2, 4])
    five = read(write("1\n5 7 11 1 2\n"), machines=1)
    assert (five.release_date.tolist(), five.due_date.tolist()) == ([7], [11])


def test_three_columns_are_weighted_tardiness(write):
    instance = read(write("1\n5 11 3\n"), machines=1)
    assert (instance.objective, instance.weight.tolist()) == ("tardiness", [3])


def test_a_common_due_date_is_the_exact_floor(write):
    path = write("2\n1\n9 1 1\n2\n60 1 2\n40 3 4\n")
    assert read(path, machines=1, index=2, due_fraction=0.29).due_date.tolist() == [29, 29]
    with pytest.raises(InputError, match="--index"):
        read(path, machines=1, due_fraction=0.2)
    with pytest.raises(InputError, match="--due-fraction"):
        read(path, machines=1, index=1)


PIECES = [
    HEADER,
    "machine,start,end,",
    "1",
    "2\n",
    "0.5",
    "-",
    ",",
    ";",
    " ",
    "\n",
    '"',
    "{",
    '"jobs":',
    "[",
    "]}",
    "e9",
]


@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(PIECES)).map(lambda pieces: "".join(pieces).encode())
)
def test_any_bytes_give_an_instance_or_our_own_error(write, content):
    path = write(content)
    with contextlib.suppress(InputError):
        assert len(read(path, **PROBLEM)) > 0
    with contextlib.suppress(InputError):
        assert all(isinstance(row.job, str) for row in read_schedule(path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["é", "溶接", "🔥", "A+AGE-", "~{ab~}", "# coding: latin-1 é"])
@pytest.mark.parametrize("before", [0, 30_000])
def test_unicode_is_always_right(write, encoding, name, before):
    text = HEADER + "".join(f"J{k},1,1\n" for k in range(before)) + f"{name},1,1\n"
    assert read(write(text.encode(encoding)), machines=1, objective="tardiness").job[-1] == name
