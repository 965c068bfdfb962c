import pytest

from duetime import Instance, check, read, read_schedule, solve
from duetime.instances.stored import write_instance
from tests.helpers import SAMPLES

NAMES = ["=1+1", "'=x", "-2", "@a", "'plain", 'a,"b"', "<script>", "007"]


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_what_is_written_reads_back_and_names_stay_text(tmp_path, suffix):
    instance = Instance([0.125] * 8, 0.25, machines=2, job=NAMES, earliness_weight=1.5, release_date=0.5)
    result, path = solve(instance), tmp_path / f"out{suffix}"
    result.save(path)
    assert read_schedule(path) == result.schedule
    assert not any(line.startswith(("=", "-", "@")) for line in path.read_text().splitlines())
    write_instance(instance, path)
    again = read(path, machines=2)
    assert (again.job, check(again, result).cost) == (instance.job, result.cost)


def test_flags_override_a_stored_problem_and_its_horizon():
    assert read(SAMPLES / "instance-v1.json").horizon == 32
    assert read(SAMPLES / "instance-v1.json", machines=2).horizon == 38


@pytest.mark.parametrize("name", ["result-v1.json", "schedule-v1.csv", "schedule-v1.xlsx"])
@pytest.mark.parametrize("jobs", ["instance-v1.json", "jobs-v1.csv"])
def test_files_of_every_format_version_still_open(jobs, name):
    instance = read(SAMPLES / jobs, machines=3, idle="forbidden")
    verdict = check(instance, read_schedule(SAMPLES / name))
    assert (verdict.feasible, verdict.cost) == (True, 30)
