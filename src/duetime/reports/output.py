"""Write a result in the format that a path's extension names."""

import json
from os import PathLike
from pathlib import Path

from duetime.core.result import FORMAT_VERSION, Result
from duetime.instances.tables import format_table
from duetime.instances.text import check_output, replacing, write_text
from duetime.reports.jobs import columns_line, columns_of, facts, job_rows, problem_line

SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".png", ".svg", ".pdf")


def save(result: Result, target: str | PathLike[str]) -> None:
    path, columns = Path(target), columns_of(result)
    check_output(path, SUFFIXES)
    match path.suffix.lower():
        case ".json":
            write_text(path, json.dumps(result.to_dict()) + "\n")
        case ".csv":
            rows = [row | {"format_version": FORMAT_VERSION} for row in job_rows(result)]
            write_text(path, format_table(rows, [*columns, "format_version"]))
        case ".xlsx":
            from duetime.instances.workbooks import write_workbook

            plan = [
                (*columns, "format_version"),
                *((*row.values(), FORMAT_VERSION) for row in job_rows(result)),
            ]
            summary = [
                ("problem", problem_line(result)),
                *facts(result).items(),
                ("columns", columns_line(result)),
            ]
            write_workbook(
                path, {"Schedule": plan, "Summary": summary + [("note", note) for note in result.notes]}
            )
        case ".html":
            from duetime.reports.page import page

            write_text(path, page(result))
        case suffix:
            from duetime.reports.charts import gantt, save_figure

            with replacing(path) as scratch:
                save_figure(gantt(result), scratch, suffix[1:])
