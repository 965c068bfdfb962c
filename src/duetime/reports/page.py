"""The result as one HTML page that needs nothing else, and as a part of a notebook or of the app."""

from typing import Any

from jinja2 import Environment, PackageLoader

from duetime.core.result import Result
from duetime.reports import charts, headlines, jobs, link_marks
from duetime.reports.rules import rule_sections


def _render(template: str, result: Result, is_interactive: bool, **more: Any) -> str:
    colours = charts.family_colours(result) if is_interactive else {}
    figure, rows = charts.gantt(result, colours), jobs.job_rows(result)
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
        outcome=headlines.outcome(result),
        headlines=headlines.headlines(result, rows),
        loads=headlines.loads(result, rows),
        facts=jobs.facts(result),
        columns=jobs.columns_line(result),
        sections=rule_sections(result),
        notes=result.notes,
        warnings=result.warnings,
        carried=jobs.carried_columns(result),
        rows=rows,
        gantt=picture,
        colours=colours,
        spots=charts.job_boxes(figure, rows) if is_interactive else [],
        classes=classes,
        marks=marks,
        **more,
    )


def plan(result: Result, is_final: bool = True, template: str = "plan.html", **more: Any) -> str:
    """The body of the page, with its style. Until the result `is_final`, it ends after the chart."""
    progress = charts.svg(charts.progress(result)) if is_final and result.schedule is not None else None
    return _render(template, result, True, progress=progress, is_final=is_final, **more)


def page(result: Result) -> str:
    return plan(result, template="page.html", document=result.to_dict())


def fragment(result: Result) -> str:
    return _render("notebook.html", result, False)
