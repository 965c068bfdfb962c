"""Read a schedule back from any file that holds one."""

import re
from os import PathLike
from pathlib import Path

from duetime.core.errors import InputError
from duetime.core.result import FORMAT_VERSION
from duetime.core.schedule import Placement, Schedule
from duetime.instances import text
from duetime.instances.columns import SCHEDULE
from duetime.instances.conversion import convert_numbers
from duetime.instances.stored import is_json
from duetime.instances.tables import parse_delimited

# Our HTML page carries the JSON result.
_EMBEDDED = re.compile(r'<script type="application/json" id="duetime-result">([^<]*)</script>')


def read_schedule(path: str | PathLike[str]) -> Schedule:
    """Read a result as JSON, CSV, XLSX or HTML. Only each job's machine, start and end are needed."""
    path = Path(path)
    with text.blaming(path):
        data = text.read_bytes(path)
        if data.startswith(b"PK"):
            from duetime.instances.workbooks import parse_workbook

            table = parse_workbook(data, SCHEDULE, None)
        else:
            content = text.decode(data)[0]
            if content.lstrip().startswith(("<!", "<?xml")):
                if not (embedded := _EMBEDDED.search(content)):
                    raise InputError("this is a picture or a page without a schedule")
                content = embedded[1]
            if is_json(content):
                document = text.parse_json(content, FORMAT_VERSION)
                rows = document.get("schedule") if isinstance(document, dict) else document
                if not isinstance(rows, list):
                    raise InputError('the JSON has no "schedule" list')
                return Schedule(rows)
            table = parse_delimited(content, SCHEDULE)
        for version in {str(cell).removesuffix(".0") for cell in table.columns.get("format_version", [])} - {
            ""
        }:
            text.require_version(version, FORMAT_VERSION)
    with text.blaming(path, table.rows):
        convert_numbers(table, ["machine", "start", "end"])
        return Schedule(zip(*(table.columns[key] for key in Placement._fields), strict=True))
