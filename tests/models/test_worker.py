"""The solvers' process: what it says when it fails, and how it is started and stopped on Windows."""

import os
import subprocess
import threading
import time

import pyomo.environ as pyo
import pytest

from duetime import models, solve
from duetime.core.system import platforms
from duetime.models.solvers import cbc
from duetime.models.solvers.link import BUILDING, Link, Stage
from duetime.models.solvers.settings import Settings
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget
from tests.helpers import congested
from tests.oracles import amorim_figure_2


def overrun(link):
    time.sleep(600)


def build_for_ever(link):
    link.report("stage", BUILDING)
    link.report("started", None)
    time.sleep(600)


def stop_slowly(link):
    link.report("stage", Stage("lost", is_slow_to_stop=True))
    link.report("started", None)
    link.stop.wait()
    time.sleep(2)
    link.report("plan", "kept")


def read_input(link):
    link.report("input", os.read(0, 1))


def heard_from(task, budget=None):
    heard, budget = {}, budget or Budget(60)

    def listen(kind, value):
        heard[kind] = value
        if kind == "started":
            budget.stop()

    with Worker(budget) as worker:
        worker.call(f"tests.models.test_worker:{task}", (), listen)
    return heard


def test_a_solver_that_is_killed_for_overrunning_gets_a_note():
    assert "overran the time limit" in heard_from("overrun", Budget(0.1))["note"]
    assert "still being built" in heard_from("build_for_ever")["note"]


def test_a_solver_that_is_slow_to_stop_is_waited_for():
    assert heard_from("stop_slowly")["plan"] == "kept"


def test_an_infeasible_model_says_so_under_a_passed_through_solver():
    model = models.build(amorim_figure_2("allowed"), "precedence-mip")
    model.never = pyo.Constraint(expr=model.C["J6"] <= 3)
    assert models.solve(model, solver="appsi_highs").notes == ("the solver found the model infeasible",)


def test_no_thread_of_the_child_waits_on_standard_input():
    assert heard_from("read_input") == {"input": b""}


def test_on_windows_the_child_gets_a_process_group_of_its_own(monkeypatch):
    seen, popen = {}, subprocess.Popen

    def windows_popen(*arguments, creationflags, **options):
        seen.update(options, creationflags=creationflags)
        return popen(*arguments, **options)

    monkeypatch.setattr(platforms, "IS_WINDOWS", True)
    monkeypatch.setattr(subprocess, "Popen", windows_popen)
    assert heard_from("read_input") == {"input": b""}
    assert (seen["creationflags"], "start_new_session" in seen) == (0x200, False)


def test_on_windows_cbc_gets_a_relative_start_and_no_sigint(monkeypatch, tmp_path):
    commands, notes, stop = [], [], threading.Event()

    class WindowsPopen(subprocess.Popen):
        def __init__(self, command, **options):
            commands.append((command, options["cwd"]))
            super().__init__(command, **options)

        def send_signal(self, number):
            if number == 2:
                raise ValueError("Unsupported signal: 2")
            super().send_signal(number)

    models.export(models.build(congested(30, 2), "precedence-mip"), tmp_path / "model.lp")
    monkeypatch.setattr(platforms, "IS_WINDOWS", True)
    monkeypatch.setattr(subprocess, "Popen", WindowsPopen)
    stop.set()
    link = Link(lambda _, value: notes.append(str(value)), tmp_path, time.time() + 60, stop)
    cbc.solve_file(link, tmp_path / "model.lp", {"C(1)": 5}, Settings("cbc", 1, 0))
    ((command, folder),) = commands
    assert (command[command.index("-mipstart") + 1], folder) == ("cbc.start", tmp_path)
    assert any("Windows cannot ask CBC to stop" in note for note in notes)


@pytest.mark.parametrize("solver", ["highs", "cbc", "cp-sat"])
def test_the_log_wording_that_shows_a_start_was_taken_is_unchanged(solver):
    instance = amorim_figure_2("allowed")
    choice = {"method": solver} if solver == "cp-sat" else {"method": "precedence-mip", "solver": solver}
    result = solve(instance, warm_start=solve(instance), **choice)
    assert result.warm_start_accepted, (
        f"{solver} no longer logs an accepted start in the words that we look for"
    )


def test_the_log_wording_of_cbcs_bounds_is_unchanged(tmp_path):
    models.export(models.build(congested(14, 2), "precedence-mip"), tmp_path / "model.lp")
    command = [cbc.find_binary(), "model.lp", "-maxNodes", "1", "-solve", "-solution", "out"]
    log = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL
    ).stdout
    assert cbc.ROOT_BOUND.search(log), "CBC words its root bound differently now"
    assert cbc.PARTIAL_BOUND.search(log), "CBC words the bound of a stopped search differently now"
    command[2:4] = ["-maxNodes", "0", "-heuristics", "off"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert "no integer solution" in (tmp_path / "out").read_text(), (
        "CBC marks a fractional solution differently now"
    )
