import csv
import json
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from duetime import InputError, generate, solve
from duetime.experiments.campaign import Store
from duetime.experiments.experiment import load_experiment
from duetime.experiments.statistics import paired_tests, with_gaps
from duetime.reports.campaign import write_report
from duetime.reports.tables import latex, markdown
from tests.helpers import COMMAND, EXAMPLE, ROOT, SAMPLES, cli, wait_for

FAMILY = '[[instances]]\nfamily = "xu"\njobs = 6\nmachines = 2\nseeds = {}\n'
MINE = """
import os, time
import duetime

def in_order(instance, seed, log=None, pause=0):
    time.sleep(pause)
    if log:
        with open(log, "a") as file:
            file.write(f"{seed}\\n")
    return duetime.heuristics.ls(instance).schedule

def raises(instance):
    raise KeyError("oops")

def dies(instance):
    os._exit(9)

def hangs(instance):
    time.sleep(600)

def cheats(instance):
    return [(job, 1, 0, p) for job, p in zip(instance.job, instance.processing_time)]
"""


def rows(folder, name="runs.csv"):
    with (folder / name).open() as file:
        return list(csv.DictReader(file))


def test_a_campaign_reports_every_run_and_a_bad_function_fails_only_its_own(tmp_path, write):
    write(MINE, "mine.py")
    names = ["auto", "ldf", *(f"mine:{name}" for name in ("raises", "dies", "cheats", "in_order"))]
    methods = ", ".join([*map(repr, names), '{ name = "mine:hangs", time_limit = 0.1 }'])
    done = cli(
        "bench", write(f"methods = [{methods}]\n" + FAMILY.format(1), "e.toml"), "--out", tmp_path / "out"
    )
    assert done.returncode == 0, done.stderr
    runs = {row["label"]: row for row in rows(tmp_path / "out")}
    assert [runs[name]["status"] for name in ("auto", "ldf", "mine:in_order")] == [
        "optimal",
        "feasible",
        "feasible",
    ]
    for name, cause in (("raises", "oops"), ("dies", "code 9"), ("hangs", "overran"), ("cheats", "overlap")):
        assert (runs[f"mine:{name}"]["status"], runs[f"mine:{name}"]["cost"]) == ("failed", "")
        assert cause in runs[f"mine:{name}"]["error"]
    assert runs["ldf"]["best_bound"] == runs["auto"]["cost"]
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {
        "report.md",
        "summary.csv",
        "summary.tex",
        "significance.md",
        "profiles.png",
        "convergence.png",
    } <= written


def test_a_killed_campaign_resumes_and_a_changed_one_is_not_mixed_in(tmp_path, write):
    write(MINE, "mine.py")
    log, out = tmp_path / "calls", tmp_path / "out"
    method = f'methods = [{{ name = "mine:in_order", params = {{ log = "{log}", pause = 0.3 }} }}]\n'
    experiment = write(f"seeds = [0, 1, 2, 3, 4, 5]\n{method}" + FAMILY.format(1), "e.toml")
    process = psutil.Popen(
        [*COMMAND, "bench", experiment, "--out", out, "--workers", "1"], stderr=subprocess.DEVNULL
    )
    wait_for(lambda: len(list(out.glob("runs/[!.]*.json"))) >= 2)
    children = process.children(recursive=True)
    process.kill()
    process.wait()
    wait_for(
        lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children)
    )
    before = {path: path.read_text() for path in out.glob("runs/[!.]*.json")}
    cli("bench", experiment, "--out", out)
    assert [row["seed"] for row in rows(out)] == list("012345")
    assert log.read_text().split().count("0") == log.read_text().split().count("1") == 1
    assert all(path.read_text() == text for path, text in before.items())

    write(f"seeds = [0]\n{method}" + FAMILY.format(2), "e.toml")
    assert "6 stored runs are of another experiment" in cli("bench", experiment, "--out", out).stderr
    assert [row["instance"] for row in rows(out)] == ["xu jobs=6 machines=2 seed=2"]


def test_a_cluster_that_loses_a_worker_still_gives_every_row(tmp_path, write):
    pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, out, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "out", tmp_path / "elsewhere"
    elsewhere.mkdir()
    module = write(MINE, "mine.py")
    experiment = write(
        'methods = [{ name = "mine:in_order", params = { pause = 0.4 } }]\n' + FAMILY.format([*range(12)]),
        "e.toml",
    )
    with ExitStack() as stack:

        def dask(*arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = stack.enter_context(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", str(port))
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        command = [*COMMAND, "bench", experiment, "--out", out, "--scheduler", address]
        bench = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        stack.callback(bench.kill)
        wait_for(lambda: list(out.glob("runs/[!.]*.json")) and psutil.Process(workers[0].pid).children())
        module.unlink()  # the workers have their own copy
        workers[0].kill()
        assert bench.wait(120) == 0
    assert [row["status"] for row in rows(out)] == ["feasible"] * 12


def test_globs_lists_and_references(tmp_path, write):
    shutil.copy(EXAMPLE, tmp_path / "a.csv")
    write("instance,reference,kind\na.csv machines=3,208,optimal\n", "best.txt")
    write("file,machines,set,reference\na.csv,4,x,99\na.csv,5,y,\n", "list.txt")
    blocks = '[[instances]]\nglob = "*.csv"\nmachines = [2, 3]\n'
    blocks += '[[instances]]\nlist = "list.txt"\nwhere = { set = "x" }\n'
    tasks = load_experiment(write(f'methods = "auto"\nreferences = "best.txt"\n{blocks}', "e.toml"))
    cases = [
        (task.case.instance.machines, task.case.reference, task.case.reference_is_optimal) for task in tasks
    ]
    assert cases == [(2, None, False), (3, 208, True), (4, 99, False)]


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ('methods = ["ldf"]\ntimelimit = 3', "no key 'timelimit'"),
        ('methods = ["ils"]', "these methods fit"),
        ('methods = [{ name = "xu-sa", params = { heat = 1 } }]', "no parameter 'heat'"),
        ('methods = ["ldf", "ldf"]', "appears 2 times"),
        ('methods = ["ldf"]\nformat_version = 2', "version 2"),
        ("methods = [", "not valid TOML"),
    ],
)
def test_a_bad_experiment_is_refused_before_anything_runs(write, head, cause):
    with pytest.raises(InputError, match=cause):
        load_experiment(write(f"{head}\n{FAMILY.format(1)}", "e.toml"))


def test_a_stored_campaign_still_opens(tmp_path):
    folder = shutil.copytree(SAMPLES / "campaign-v1", tmp_path / "campaign")
    stored = Store(folder).rows(load_experiment(folder / "experiment.toml"))
    summary, problems = write_report(stored, folder)
    assert ([row["runs"] for row in summary], problems) == ([1, 1], [])


def test_the_paired_test_counts_instances_not_seeds():
    common = {"lower_bound": None, "reference": None, "reference_is_optimal": False}
    runs = [
        common | {"instance": i, "label": label, "seed": seed, "cost": 100 + extra * (i + 1)}
        for i in range(6)
        for label, extra in (("a", 0), ("b", 1))
        for seed in range(5)
    ]
    (test,) = paired_tests(with_gaps(runs))
    assert (test["first wins"], test["second wins"], test["p"]) == (6, 0, pytest.approx(2 / 64, abs=1e-4))


def test_labels_stay_text_in_tables():
    table = [{"method": r"a|b_<i>\input{x}%"}]
    assert r"a\|b\_\<i\>\\input{x}%" in markdown(table)
    assert r"\textbackslash{}input\{x\}\%" in latex(table)


def test_a_papers_measure_is_tabled_by_the_traits_of_the_instances(write, tmp_path):
    text = """methods = ["ls", "ldf"]
        measure = ["weighted-work", "difference"]
        by = "mu"
        instances = { family = "xu", jobs = 9, machines = 2, params = { mu = [0.5, 0.9] } }"""
    assert cli("bench", write(text, "xu.toml"), "--out", tmp_path / "out").returncode == 0
    instance = generate("xu", jobs=9, machines=2, mu=0.5)
    ls, ldf = (solve(instance, name).cost for name in ("ls", "ldf"))
    measures, wins = (
        [
            row
            for row in csv.DictReader((tmp_path / "out" / name).read_text("utf-8").splitlines())
            if row["cases"] == "mu=0.5"
        ]
        for name in ("measures.csv", "wins.csv")
    )
    work = instance.weight @ instance.processing_time
    assert [float(row["mean"]) for row in measures] == pytest.approx(
        [100 * ls / work, 100 * ldf / work, ls - ldf, 0], abs=1e-3
    )
    assert [(row["first better (%)"], row["second better (%)"]) for row in wins] == [("0.0", "100.0")]
    assert (
        "it can be" in cli("bench", write(text.replace('"mu"', '"nu"'), "xu.toml"), "--out", tmp_path).stderr
    )


@pytest.mark.parametrize("path", sorted((ROOT / "benchmarks").glob("*.toml")), ids=lambda path: path.stem)
def test_the_papers_experiments_load(path, request):
    if "$DUETIME_DATA" in path.read_text("utf-8"):
        request.getfixturevalue("data")
    assert load_experiment(path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_is_not_stored(tmp_path, write, number):
    """The signal goes to the run's own process, as it does on Windows and on clusters."""
    method = '{ name = "xu-ga", params = { generations = 1e9 } }'
    experiment = write(f"methods = [{method}]\n{FAMILY.format(1)}params = {{ mu = 0.5 }}", "e.toml")
    with psutil.Popen([*COMMAND, "bench", experiment, "--out", tmp_path], stderr=subprocess.PIPE) as process:
        (child,) = wait_for(process.children)
        wait_for(lambda: child.num_threads() > 2)
        child.send_signal(number)
        assert b"1 runs were interrupted" in process.communicate()[1]
    assert (process.returncode, list(tmp_path.glob("runs/*"))) == (130, [])


def test_a_run_that_was_stored_interrupted_is_neither_averaged_nor_kept(tmp_path):
    folder = shutil.copytree(SAMPLES / "campaign-v1", tmp_path / "campaign")
    tasks, path = load_experiment(folder / "experiment.toml"), min(folder.glob("runs/*"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"interrupted": True}))
    assert (len(Store(folder).rows(tasks)), [task.key for task in Store(folder).missing(tasks)]) == (
        1,
        [path.stem],
    )


def test_an_edit_to_a_module_that_the_users_method_imports_runs_it_again(tmp_path, write):
    write(
        "from helpers.choice import NAME\nimport duetime\ndef run(i): return duetime.solve(i, NAME)", "own.py"
    )
    (tmp_path / "helpers").mkdir()
    write("from names import NAME", "helpers/choice.py")
    experiment, costs = write('methods = ["own:run"]\n' + FAMILY.format(1), "e.toml"), []
    for name in ("ls", "auto"):
        write(f"NAME = {name!r}", "names.py")
        assert "0 are already stored" in cli("bench", experiment, "--out", tmp_path / "out").stderr
        costs.append(int(rows(tmp_path / "out")[0]["cost"]))
    assert costs[0] > costs[1]


def test_a_run_of_another_source_of_ours_is_repeated_and_kept(tmp_path, write):
    experiment, out = write('methods = ["ls"]\n' + FAMILY.format(1), "e.toml"), tmp_path / "out"
    cli("bench", experiment, "--out", out)
    (path,) = out.glob("runs/*")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"code": "other", "cost": -1}))
    assert "0 are already stored" in cli("bench", experiment, "--out", out).stderr
    assert rows(out)[0]["cost"] != "-1"
    assert len([*out.glob("runs/*")]) == 2
