"""The result as one HTML page that needs nothing else, and as a notebook's display."""

from typing import Any

from jinja2 import Environment, PackageLoader

from duetime.core.result import Result
from duetime.reports import charts, jobs, link_marks
from duetime.reports.rules import rule_sections


def _render(template: str, result: Result, is_page: bool = False, **more: Any) -> str:
    figure, rows = charts.gantt(result), jobs.job_rows(result)
    picture = charts.svg(figure)  # drawing it settles where the jobs are
    environment = Environment(loader=PackageLoader("duetime.reports"), autoescape=True)
    environment.filters |= {
        "brief": jobs.brief,
        "times": jobs.shown_times,
        "timing": jobs.shown_timing,
        "rules": jobs.shown_rules,
    }
    classes, marks = link_marks.relatives(result, rows)
    return environment.get_template(template).render(
        problem=jobs.problem_line(result),
        facts=jobs.facts(result),
        columns=jobs.columns_line(result),
        sections=rule_sections(result),
        notes=result.notes,
        warnings=result.warnings,
        carried=jobs.carried_columns(result),
        rows=rows,
        gantt=picture,
        spots=charts.job_boxes(figure, rows) if is_page else [],
        classes=classes,
        marks=marks,
        **more,
    )


def page(result: Result) -> str:
    return _render(
        "page.html", result, True, progress=charts.svg(charts.progress(result)), document=result.to_dict()
    )


def fragment(result: Result) -> str:
    return _render("summary.html", result)
