"""Reading links from columns, tables and workbooks."""

import pytest

from duetime import InputError, Instance, check, generate, read, solve
from duetime.core.instance import data_of, origin_of
from duetime.instances.stored import write_instance
from duetime.instances.workbooks.writing import write_workbook
from tests.helpers import REPORTED, ROOT, SAMPLES

WANTED, TARDINESS = REPORTED / "wanted", {"machines": 3, "objective": "tardiness"}


def test_the_reported_tools_and_crew_give_their_values():
    tools = {"columns": {"tool": "Tool #"}, **TARDINESS}
    assert solve(read(WANTED / "tool-crew.csv", **tools)).cost == 3
    assert solve(read(WANTED / "tool-crew.csv", resources=WANTED / "crew.csv", **tools)).cost == 6


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("job,p,d,Mould,setup_time\nA,1,1,M1,1\nB,1,1,M1,1\n", "--column tool=Mould"),
        ("job,p,d,Depends on\nA,1,1,\nB,1,1,A\n", "--column predecessors="),
        (
            "job,p,d,Part,Op\nA,1,1,x,1\nB,1,1,x,2\nC,1,1,y,1\nD,1,1,y,2\n",
            "--column step=Op --column step_of=Part",
        ),
    ],
)
def test_an_unbound_link_gets_a_warning_with_its_flag(write, text, flag):
    (warning,) = origin_of(read(write(text), **TARDINESS)).warnings
    assert flag in warning.replace('"', "")


def test_steps_wait_for_the_next_lower_number_of_their_order(write):
    path = write("job,p,d,Part,Op\nA,1,1,x,Op20\nB,1,1,x,Op10\nC,1,1,y,Op10\nD,1,1,x,Op30\n")
    links = data_of(read(path, columns={"step": "Op", "step_of": "Part"}, **TARDINESS)).links
    assert links.precedences == {(1, 0): 0, (0, 3): 0}


def test_predecessors_bind_unless_they_are_ignored_or_their_row_is_left_out(write):
    path = write('job,p,d,predecessors,Status\nA,1,1,,done\nB,1,1,-,open\nC,1,1,"A, B",open\n')
    assert len(data_of(read(path, **TARDINESS)).links.precedences) == 2
    assert not data_of(read(path, ignore=["predecessors"], **TARDINESS)).links.names
    instance = read(path, where="Status != done", **TARDINESS)
    assert data_of(instance).links.precedences == {(0, 1): 0}
    assert any("'A' is not planned" in warning for warning in origin_of(instance).warnings)


def test_a_lag_is_converted_and_a_bound_tool_is_still_the_family(write):
    jobs = write("job,p (h),d (h),tool,setup_time (h)\nA,1,1,T,2\nB,1,1,T,2\n")
    lags = write("before,after,lag (min)\nA,B,30\n", "lags.csv")
    instance = read(jobs, precedences=lags, resources={"T": 2}, **TARDINESS)
    links = data_of(instance).links
    assert (links.precedences, links.resources[0].capacity, instance.setup_on(1, "A", "B")) == (
        {(0, 1): 0.5},
        2,
        0,
    )


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ({"predecessors": ["J2", "J1"]}, "cycle: 'J1' before 'J2' before 'J1'"),
        ({"predecessors": ["", "J9"]}, "the predecessor 'J9' is not in the job list"),
        ({"precedences": [("J1", "J2", -1)]}, "lag must not be negative"),
        ({"resources": [("crew", 2)], "crew": [1, 3]}, "needs 3 of 'crew', whose capacity is 2"),
        ({"setup_crews": 0}, "--setup-crews"),
        ({"tool": "T", "idle": "forbidden"}, "cannot be combined with tools"),
    ],
)
def test_a_bad_link_is_refused_with_its_cause(links, cause):
    with pytest.raises(InputError, match=cause):
        Instance([1, 1], 1, **TARDINESS, **links)


@pytest.mark.parametrize(("name", "is_resource"), [("Crew", True), ("Lathe", False)])
def test_a_sheet_of_capacities_is_the_resources_only_if_the_jobs_name_one(tmp_path, name, is_resource):
    sheets = {
        "Jobs": [["job", "p", "d", "Crew"], ["A", 1, 1, 2]],
        "Other": [["resource", "capacity"], [name, 2]],
    }
    write_workbook(path := tmp_path / "book.xlsx", sheets)
    instance = read(path, objective="tardiness", machines="L1,L2" if is_resource else None)
    assert (bool(data_of(instance).links.resources), instance.machine_names[0]) == (
        is_resource,
        "L1" if is_resource else name,
    )


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_links_are_stored_whole(tmp_path, suffix):
    instance = generate("links", jobs=12, machines=2, links="predecessors+tools+crews+setters")
    write_instance(instance, path := tmp_path / f"links{suffix}")
    flags = {} if suffix == ".json" else {"objective": "tardiness", "setup_crews": 1}
    assert data_of(read(path, strict=True, **flags)).fingerprint() == data_of(instance).fingerprint()
    assert data_of(read(SAMPLES / "instance-v5.json")).fingerprint() == data_of(instance).fingerprint()


def test_the_moulding_example_is_read_without_a_warning():
    instance = read(
        ROOT / "examples" / "moulding-shop.xlsx",
        settings=ROOT / "examples" / "moulding-shop.toml",
        strict=True,
    )
    assert data_of(instance).links.names == ["tools", "setters"]


def test_the_example_with_decimal_rates_and_own_hours_gets_a_dated_plan_and_a_bound():
    examples = ROOT / "examples"
    instance = read(examples / "thermoforming.xlsx", settings=examples / "thermoforming.toml", strict=True)
    assert (len(instance), instance.machines, data_of(instance).links.names) == (60, 4, ["tools"])
    result = solve(instance, time_limit=2)
    assert check(instance, result.to_dict()["schedule"]).feasible
    assert 0 <= result.lower_bound <= result.cost
    assert str(result.to_dataframe()["start_time"].min()).startswith("2027-05-10")
