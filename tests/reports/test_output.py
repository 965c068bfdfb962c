import openpyxl
import pytest

from duetime import InputError, Instance, generate, read_schedule, solve
from duetime.reports import charts
from duetime.reports.headlines import excess_in_words
from tests.helpers import congested

NAMES = ["=1+1", "<script>alert(1)</script>", "$x^$", "a\x1bb", "007"]


@pytest.fixture(scope="module")
def result():
    return solve(Instance([3, 4, 5, 6, 7], [7, 8, 9, 10, 11], machines=2, job=NAMES, earliness_weight=1))


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".html"])
def test_every_written_schedule_reads_back(result, tmp_path, suffix):
    result.save(tmp_path / f"plan{suffix}")
    assert read_schedule(tmp_path / f"plan{suffix}") == result.schedule
    assert [path.name for path in tmp_path.iterdir()] == [f"plan{suffix}"]


@pytest.mark.parametrize(("suffix", "mark"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_charts(result, tmp_path, suffix, mark):
    result.save(tmp_path / f"plan{suffix}")
    data = (tmp_path / f"plan{suffix}").read_bytes()
    assert data.startswith(mark)
    assert b"<script" not in data
    with pytest.raises(InputError, match=r"picture|image/png|application/pdf"):
        read_schedule(tmp_path / f"plan{suffix}")


def test_a_workbook_holds_no_formula(result, tmp_path):
    result.save(tmp_path / "plan.xlsx")
    cells = [cell for page in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in page for cell in row]
    assert "=1+1" in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}


def test_a_failed_write_leaves_the_old_file(result, write, monkeypatch):
    def fail(_figure, target, _kind):
        target.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(charts, "save_figure", fail)
    path = write("old", "plan.png")
    with pytest.raises(InputError, match="No space"):
        result.save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_dataframe_plot_and_notebook_display(result):
    frame = result.to_dataframe()
    assert (sorted(frame["job"]), frame["cost"].sum()) == (sorted(NAMES), result.cost)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert "<svg" in result._repr_html_()
    assert "<script" not in result._repr_html_()


def test_pointing_at_a_job_shows_its_row(browser, tmp_path):
    result = solve(generate("shop", jobs=40, machines=1), "search", params={"iterations": 1000})
    result.save(tmp_path / "plan.html")
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto((tmp_path / "plan.html").as_uri())
    assert page.locator(".spot table:visible").count() == 0
    for job in (result.schedule[1].job, result.schedule[-2].job):  # on the first strip and the last
        label = page.locator(".chart svg text").get_by_text(job, exact=True).first.bounding_box()
        page.mouse.move(label["x"] + label["width"] / 2, label["y"] + label["height"] / 2)
        assert page.locator(".spot table:visible td").first.inner_text() == job


LABELS = """() => [...document.querySelector('.chart svg').querySelectorAll('text')]
    .filter(text => /^J\\d+$/.test(text.textContent)).map(text => text.getBoundingClientRect().toJSON())"""


@pytest.mark.parametrize(("jobs", "machines"), [(10, 2), (500, 5)])
def test_the_page_is_legible_in_a_browser(browser, tmp_path, jobs, machines):
    solve(congested(jobs, machines), "search", params={"iterations": 10_000}).save(tmp_path / "plan.html")
    page, requests = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "plan.html").as_uri())
    assert requests == [(tmp_path / "plan.html").as_uri()]
    assert page.locator("#jobs tbody tr").count() == jobs
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    boxes = page.evaluate(LABELS)
    assert len(boxes) >= 0.75 * jobs
    assert min(min(box["width"], box["height"]) for box in boxes) >= 9

    def overlap(a, b):
        return all(
            min(a[high], b[high]) - max(a[low], b[low]) > 2
            for low, high in (("left", "right"), ("top", "bottom"))
        )

    assert not any(overlap(a, b) for i, a in enumerate(boxes) for b in boxes[:i])


def test_names_stay_text_in_a_browser(browser, result, tmp_path):
    result.save(tmp_path / "plan.html")
    page = browser.new_page()
    page.goto((tmp_path / "plan.html").as_uri())
    assert sorted(page.locator("#jobs tbody td:first-child").all_text_contents()) == sorted(NAMES)
    assert page.locator("script").count() == 1


def test_pointing_at_a_job_marks_its_predecessors_and_the_jobs_with_its_tool(browser, tmp_path):
    links = {"predecessors": [None, "J1", None, None], "tool": [None, "<b>", "<b>", None]}
    solve(Instance([2] * 4, 4, machines=2, objective="tardiness", **links)).save(tmp_path / "plan.html")
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto((tmp_path / "plan.html").as_uri())
    assert page.locator(".chart svg text").get_by_text("<b> (1)").count() == 1
    page.get_by_label("J2").hover()
    style = (
        "e => [getComputedStyle(e).outlineStyle, getComputedStyle(e).backgroundColor != 'rgba(0, 0, 0, 0)']"
    )
    marks = [page.get_by_label(job).evaluate(style) for job in ("J1", "J3", "J4")]
    assert marks == [["solid", False], ["none", True], ["none", False]]


def test_the_page_leads_with_lateness_changeovers_and_loads(browser, tmp_path):
    shop = {"family": ["a", "a", "b"], "setup_time": 2, "machines": ["L1", "L2"], "eligible": ["L1"] * 3}
    solve(Instance([3, 4, 5], [5, 9, 12], objective="tardiness", **shop)).save(tmp_path / "plan.html")
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto((tmp_path / "plan.html").as_uri())
    assert " ".join(page.locator(".headlines").inner_text().split()) == (
        "Late jobs 1 of 3 4 in all, and at most 4 (J3) Changeover time 4 2 changeovers Last job ends 16 "
        "Load, with changeovers L1 16, 3 jobs L2 0, 0 jobs"
    )
    assert page.locator(".outcome").inner_text() == "This plan is optimal."
    assert not page.locator(".facts").is_visible()


def test_a_chart_of_400_jobs_can_be_zoomed_and_coloured_by_family(browser, tmp_path):
    instance = generate("plant", jobs=400, machines=10)
    solve(instance, "search", params={"iterations": 10_000}).save(tmp_path / "plan.html")
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto((tmp_path / "plan.html").as_uri())
    job, layer = page.get_by_label("J7", exact=True).first, page.locator("#family-0-2")
    width = job.bounding_box()["width"]
    assert not layer.is_visible()
    page.get_by_label("4×").check()
    page.get_by_label("family").check()
    assert layer.is_visible()
    assert job.bounding_box()["width"] > 3.8 * width
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(
    ("cost", "bound", "words"),
    [
        (7, 7, "optimal"),
        (0, None, "optimal"),
        (102, 100, "at most 2% "),
        (100, 98, "at most 3% "),
        (10**6 + 1, 10**6, "at most 0.1% "),
        (5, 0, "feasible"),
    ],
)
def test_the_gap_in_words_is_rounded_up_and_relative_to_the_bound(cost, bound, words):
    assert excess_in_words(cost, bound).startswith(words)
