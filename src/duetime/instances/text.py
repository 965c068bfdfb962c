"""From a file's bytes to text and table rows, and from text safely back to a file."""

import codecs
import csv
import io
import json
import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duetime.core.columns import header_key, match_columns
from duetime.core.errors import InputError, JobError

LARGEST_FILE = 256 * 2**20
_HEADER_SEARCH_ROWS = 50
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass
class Table:
    """Cells by column name, and for each job its row in the file."""

    columns: dict[str, Any]
    rows: list[int]
    notes: list[str]


@contextmanager
def blaming(path: Path, rows: Sequence[int] = ()) -> Iterator[None]:
    """Put the file, and the row where there is one, in front of any input error."""
    try:
        yield
    except InputError as error:
        row = f"row {rows[error.position]}: " if isinstance(error, JobError) and rows else ""
        raise InputError(f"{path}: {row}{error}") from None


def read_text(path: Path) -> str:
    """Read UTF-8, or what a byte-order mark declares, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1) if path.stat().st_size <= LARGEST_FILE else None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if data is None or len(data) > LARGEST_FILE:
        raise InputError(f"the file is larger than {LARGEST_FILE // 2**20} MiB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"row {row}: the text is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("the file is not UTF-8 text; save it as UTF-8")
    if not text.strip():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse_json(text: str, newest_version: int) -> Any:
    """Parse JSON, keeping decimals as text, and refuse a format from a later release."""
    try:
        document = json.loads(text, parse_float=str)
    except json.JSONDecodeError as error:
        raise InputError(f"row {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError("the JSON is nested too deeply, or holds an absurd number") from None
    if isinstance(document, dict):
        require_version(document.get("format_version", 1), newest_version)
    return document


def require_version(version: object, newest: int) -> None:
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(f"format version {version} is unknown; a newer duetime may read it")


def parse_table(text: str, required: Sequence[str], optional: Sequence[str]) -> Table:
    """Read delimited text. The header is the first row that names the most known columns."""
    known = {header_key(name) for name in (*required, *optional)}
    candidates = [
        (-len(known.intersection(map(header_key, cells))), number, -len(cells), delimiter)
        for delimiter in ",;\t|"
        for number, cells in _rows(text[:100_000], delimiter, _HEADER_SEARCH_ROWS)
    ]
    if not candidates:
        raise InputError("found no header row")
    _, header_row, _, delimiter = min(candidates)
    (_, headers), *body = [row for row in _rows(text, delimiter) if row[0] >= header_row]
    try:
        found, notes = match_columns(headers, required, optional)
    except InputError as error:
        raise InputError(f"row {header_row}: {error}") from None
    table = Table({role: [] for role in found}, [number for number, _ in body], notes)
    for number, cells in body:
        if any(cells[len(headers) :]):
            raise InputError(f"row {number}: {len(cells)} cells, but the header has {len(headers)}")
        for role, position in found.items():
            cell = cells[position] if position < len(cells) else ""
            table.columns[role].append(_name(cell) if role == "job" else _numeral(cell, delimiter, number))
    return table


def _rows(text: str, delimiter: str, probe: int | None = None) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that hold anything, with their line numbers. A probe stops early and quietly."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if probe and reader.line_num > probe:
                return
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        if not probe:
            raise InputError(f"row {reader.line_num}: {error}") from None


def _name(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _numeral(cell: str, delimiter: str, row: int) -> str:
    if "," not in cell and "." not in cell:
        return cell
    # Semicolons mark a locale in which a point may group thousands.
    if (match := _MAYBE_THOUSANDS.fullmatch(cell)) and (match[1] == "," or delimiter == ";"):
        whole = cell.replace(match[1], "")
        raise InputError(f"row {row}: {cell} could be {whole} or a decimal; write {whole} or {cell}0")
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def format_table(rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> str:
    """Write CSV in which text stays text in a spreadsheet."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _inert(row.get(key)) for key in columns} for row in rows)
    return text.getvalue()


def check_output(path: Path, suffixes: Sequence[str], inputs: Sequence[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: this is the input file, which is never overwritten")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` only once it is written whole."""
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix.lower()}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
