"""`duetime app` as a planner meets it, in Chromium."""

import http.client
import json
import os
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import openpyxl
import psutil
import pytest

import duetime
from duetime.instances.stored import write_instance
from tests.helpers import ROOT

pytest.importorskip("flask")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=120_000)  # the first solve may compile

FOREIGN = "Auftrag;Laufzeit;Termin;Kunde\n<script>alert(1)</script>;90;2;A\nB;120;3;B\nC;60;1;C\nD;30;4;D\n"


@contextmanager
def serving(folder):
    command = [sys.executable, "-m", "duetime", "app", "--no-browser"]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app")) as process:
        yield process


def ask(address, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request(method, path if path.startswith("/") else urlsplit(address).path + path, body, headers)
    response = connection.getresponse()
    answer = response.status, response.read().decode(errors="replace")
    connection.close()
    return answer


def change(address, name, value):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    return ask(address, "change", "POST", f"name={name}&value={value}", **form)


@pytest.fixture
def page(browser, server):
    ask(server.address, "clear", "POST")
    page, surprises = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("dialog", surprises.append)
    page.on("pageerror", surprises.append)
    page.on("request", lambda request: request.url.startswith(server.address) or surprises.append(request))
    page.goto(server.address)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert surprises == []


def bring(page, **files):
    chosen = [
        {
            "name": name.replace("_", "."),
            "mimeType": "text/plain",
            "buffer": text if isinstance(text, bytes) else text.encode(),
        }
        for name, text in files.items()
    ]
    with page.expect_navigation():
        page.locator("#files").set_input_files(chosen)


def settle(page, label, value):
    field = page.get_by_label(label, exact=label.startswith(("Meaning", "Unit", "Goal")))
    if field.evaluate("field => field.tagName") == "SELECT":
        field.select_option(value)
    else:
        field.fill(value)
        field.press("Tab")
    page.evaluate("queue")  # waits until the page has shown the answer to its last change


def take(page, name, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name=name, exact=True).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def hard_problem(folder):
    write_instance(duetime.generate("plant", jobs=150, machines=6, families=10), path := folder / "hard.json")
    return path.read_bytes()


def test_the_example_becomes_a_plan_in_three_clicks(page, tmp_path):
    page.get_by_role("button", name="Open the example").click()
    page.get_by_role("button", name="Solve").click()
    expect(page.get_by_role("link", name="Workbook")).to_be_visible()
    options = {"start": "2027-03-22 08:00", "working_hours": "Mon-Fri 08:00-16:00", "objective": "tardiness"}
    instance = duetime.read(ROOT / "examples" / "paint-shop.xlsx", **options)
    assert duetime.check(instance, duetime.read_schedule(take(page, "Workbook", tmp_path), instance)).feasible
    assert duetime.verify(instance, take(page, "Certificate", tmp_path)).holds
    expect(page.locator(".headlines")).to_contain_text("Changeover time")


def test_the_packaged_example_is_the_repositorys():
    assert (ROOT / "src/duetime/app/paint-shop.xlsx").read_bytes() == (
        ROOT / "examples/paint-shop.xlsx"
    ).read_bytes()


def test_foreign_headers_are_mapped_and_the_command_gives_the_same_problem(page, tmp_path):
    bring(page, liste_csv=FOREIGN)
    expect(page.get_by_role("button", name="Solve")).to_be_disabled()
    settle(page, "Machines, if no table", "L1,")
    for header, role in (
        ("Auftrag", "job"),
        ("Laufzeit", "processing_time"),
        ("Termin", "due_date"),
        ("Kunde", ""),
    ):
        settle(page, f"Meaning of {header}", role)
    settle(page, "Unit of Laufzeit", "minutes")
    settle(page, "Unit of Termin", "hours")
    settle(page, "Goal 2", "makespan")
    page.get_by_role("button", name="Solve").press("Enter")
    expect(page.locator(".outcome")).to_have_text("This plan is optimal.")
    expect(page.locator("#jobs td").get_by_text("<script>alert(1)</script>")).to_be_visible()
    assert "<script>alert" in [
        cell.value[:13] for cell in openpyxl.load_workbook(take(page, "Workbook", tmp_path)).active["A"]
    ]
    for name in ("Settings", "liste.csv"):
        take(page, name, tmp_path)
    certificate = take(page, "Certificate", tmp_path)
    words = shlex.split(page.locator("#command").inner_text())
    again = subprocess.run(
        [sys.executable, "-m", *words, "--json"], cwd=tmp_path, capture_output=True, check=True
    )
    assert [level["cost"] for level in json.loads(again.stdout)["levels"]] == [150, 300]
    assert duetime.verify(
        duetime.read(tmp_path / "liste.csv", settings=tmp_path / "settings.toml"), certificate
    ).proves_optimal


def test_several_tables_and_a_plan_of_ones_own(page):
    bring(
        page,
        orders_csv="job,p,due,family\nA,2,2,x\nB,2,4,x\nC,2,7,y\n",
        machines_csv="machine\nL1\n",
        wash_csv=",x,y\nx,0,1\ny,3,0\n",
        mine_csv="job,machine\nC,L1\nA,L1\nB,L1\n",
    )
    expect(page.get_by_label("What wash.csv holds")).to_have_value("changeovers")
    settle(page, "What mine.csv holds", "plan")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#status")).to_contain_text("Your own plan costs 10")
    expect(page.locator("#status")).to_contain_text("The plan below costs 0.")


def test_a_bad_row_and_a_warning_stand_beside_their_causes(page):
    rows = "".join(f"J{k},{'soon' if k == 30 else 2},9,{k % 3}\n" for k in range(40))
    bring(page, jobs_csv="job,p,due,priority\n" + rows)
    settle(page, "Machines, if no table", "2")
    expect(page.locator("tr.bad")).to_contain_text("J30")
    expect(page.locator("tr.bad + tr")).to_contain_text("soon")
    page.get_by_text("More settings").click()
    page.get_by_label("Leave out bad rows").check()
    expect(page.locator("th", has_text="priority").locator(".caution")).to_be_visible()
    settle(page, "Meaning of priority", "")
    expect(page.locator("th .caution")).to_have_count(0)


def test_a_question_is_answered_with_a_button(page):
    bring(page, jobs_csv="job,p,due\nA,1,9\nB,1,9\n", changeovers_csv="hedef \\ kaynak,A,B\nA,0,1\nB,9,0\n")
    settle(page, "Machines, if no table", "1")
    with page.expect_navigation():
        page.get_by_role("button", name="changeovers.to=1").click()
    page.get_by_role("button", name="Solve").click()
    expect(page.get_by_role("link", name="Workbook")).to_be_visible(timeout=120_000)


def test_an_infeasible_problem_names_the_jobs_that_clash(page):
    bring(page, jobs_csv="job,p,due,hard_deadline\nA,5,5,6\nB,5,5,7\nC,1,9,\n")
    settle(page, "Machines, if no table", "1")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator(".outcome")).to_have_text("No plan keeps all the rules.")
    expect(page.locator("#plan li")).to_have_text(
        ["A takes 5 and must end by 6", "B takes 5 and must end by 7"]
    )


def test_a_broken_file_is_refused_and_the_others_stay(page):
    bring(page, jobs_csv="job,p,due\nA,1,1\n", broken_xlsx=b"PK\x03\x04 and no more")
    expect(page.get_by_role("alert")).to_contain_text("broken.xlsx: ")
    expect(page.locator(".table h3 span")).to_have_text(["jobs.csv"])


def solving_for_long(page, folder):
    bring(page, hard_json=hard_problem(folder))
    settle(page, "for at most", "600")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#status")).to_contain_text("The cost is")
    expect(page.locator(".gantt")).to_be_visible()


def test_a_reload_loses_nothing_and_stop_keeps_the_plan(page, tmp_path):
    solving_for_long(page, tmp_path)
    page.reload()
    expect(page.get_by_label("for at most")).to_have_value("600")
    expect(page.locator(".gantt")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#status")).to_contain_text("Stopped.")
    assert len(duetime.read_schedule(take(page, "Page", tmp_path))) == 150


def test_a_crash_leaves_the_page_and_the_last_plan(page, server, tmp_path):
    solving_for_long(page, tmp_path)
    for child in psutil.Process(server.pid).children():
        child.kill()
    expect(page.locator("#status")).to_contain_text("The solve ended early")
    assert len(duetime.read_schedule(take(page, "Workbook", tmp_path))) == 150


def test_a_request_without_the_token_or_from_elsewhere_is_refused(server):
    address = server.address
    assert urlsplit(address).hostname == "127.0.0.1"
    assert ask(address, "status")[0] == 200
    assert [ask(address, path)[0] for path in ("/", "/status", "/guess/status", "/guess/static/app.js")] == [
        403
    ] * 4
    assert ask(address, "status", Host="rebound.example")[0] == 403
    for origin in ("http://elsewhere.example", "null", "http://127.0.0.1:1"):
        assert ask(address, "clear", "POST", Origin=origin)[0] == 403


def test_no_path_that_the_browser_names_is_read(server, tmp_path):
    address, secret = server.address, tmp_path / "machines.csv"
    secret.write_text("machine\nSECRET\n")
    ask(address, "clear", "POST")
    document = {"jobs": [{"processing_time": 1, "due_date": 1}], "machines": str(secret)}
    assert ask(address, "upload?name=a.json", "POST", json.dumps(document))[0] == 400
    assert ask(address, f"upload?name={tmp_path / 'out.csv'}", "POST", "p,due\n1,1\n")[0] == 200
    assert not (tmp_path / "out.csv").exists()
    assert [change(address, name, secret)[0] for name in ("settings", "freeze", "changeovers", "role-0")] == [
        400
    ] * 4
    change(address, "machines", secret)
    assert "SECRET" not in ask(address, "")[1]
    assert ask(address, "download/..%2Ffiles%2Fout.csv")[0] == 404
    assert ask(address, "upload?name=big.csv", "POST", **{"Content-Length": str(2**28)})[0] == 413


def test_closing_the_server_ends_its_solve_and_removes_its_files(tmp_path):
    (folder := tmp_path / "scratch").mkdir()
    with serving(folder) as process:
        ask(process.address, "upload?name=hard.json", "POST", hard_problem(tmp_path))
        ask(process.address, "solve", "POST")
        while not (children := psutil.Process(process.pid).children()):
            time.sleep(0.05)
    assert (process.returncode, [child.is_running() for child in children], [*folder.iterdir()]) == (
        0,
        [False],
        [],
    )


def test_without_the_extra_the_command_says_how_to_install_it():
    code = "import sys; sys.modules['flask'] = None; from duetime.cli.app import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "app"], capture_output=True, text=True)
    assert (done.returncode, 'pip install ".[app]"' in done.stderr) == (2, True)


def test_a_goal_that_cannot_be_read_keeps_the_problem_from_being_solved(page):
    with page.expect_navigation():
        page.get_by_role("button", name="Open the example").click()
    settle(page, "Weight of goal 1", "much")
    expect(page.get_by_role("button", name="Solve")).to_be_disabled()
    expect(page.locator("#reading")).to_contain_text("the factor of tardiness")
