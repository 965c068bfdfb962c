"""The result as one HTML page that needs nothing else, and as a notebook's display."""

from typing import Any

from jinja2 import Environment, PackageLoader

from duetime.core.result import Result
from duetime.reports import charts, jobs


def _render(template: str, result: Result, **more: Any) -> str:
    environment = Environment(loader=PackageLoader("duetime.reports"), autoescape=True)
    environment.filters |= {"brief": jobs.brief, "times": jobs.shown_times, "timing": jobs.shown_timing}
    return environment.get_template(template).render(
        problem=jobs.problem_line(result),
        facts=jobs.facts(result),
        columns=jobs.columns_line(result),
        notes=result.notes,
        warnings=result.warnings,
        carried=jobs.carried_columns(result),
        rows=jobs.job_rows(result),
        gantt=charts.svg(charts.gantt(result)),
        **more,
    )


def page(result: Result) -> str:
    return _render(
        "page.html", result, progress=charts.svg(charts.progress(result)), document=result.to_dict()
    )


def fragment(result: Result) -> str:
    return _render("summary.html", result)
