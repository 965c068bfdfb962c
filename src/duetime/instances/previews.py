"""The tables in a file as they stand, with a guess at what each holds. This works where reading fails."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from duetime.core.errors import InputError
from duetime.core.shops.tables import is_count
from duetime.instances.choices import SCHEMAS
from duetime.instances.schemas import JOBS, PLAN
from duetime.instances.shops.matrix import MATRIX, side_place
from duetime.instances.shops.schemas import CHANGEOVERS, SHOP_SCHEMAS
from duetime.instances.shops.sheets import table_on
from duetime.instances.stored import FORMAT_VERSION, parse_instance
from duetime.instances.tables.delimited import parse_delimited
from duetime.instances.tables.frames import is_json
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.schema import Schema
from duetime.instances.text import decode, parse_json, read_bytes
from duetime.instances.workbooks.book import Workbook, is_workbook


class Preview(NamedTuple):
    sheet: str | None
    guess: str | None  # the name of a table
    grid: Callable[[Schema], Grid]

    def matrix(self) -> Grid | None:
        """The changeovers, if they have that shape."""
        is_listed = CHANGEOVERS.score(self.grid(CHANGEOVERS).headers).required >= len(CHANGEOVERS.required)
        return None if is_listed or side_place(grid := self.grid(MATRIX), least=0.5) is None else grid


def _of_workbook(book: Workbook) -> list[Preview]:
    def preview(title: str, guess: str | None) -> Preview:
        return Preview(title, guess, lambda schema: book.peek(title, schema))

    guesses = {title: table_on(book, title, {}) for title in book.filled}
    ranks = {title: JOBS.score(book.preview(title, JOBS).headers) for title in guesses if not guesses[title]}
    if ranks:
        guesses[max(ranks, key=ranks.__getitem__)] = JOBS.name
    return [preview(*entry) for entry in guesses.items()]


def _guess(preview: Preview, file_name: str) -> str:
    def is_whole(schema: Schema) -> bool:
        return schema.score(preview.grid(schema).headers).required >= len(schema.telling or schema.required)

    if is_whole(JOBS):
        return JOBS.name
    if named := [
        name for name in SCHEMAS if name.removesuffix("s") in file_name.casefold() and name != PLAN.name
    ]:
        return named[0]
    if is_whole(CHANGEOVERS) or preview.matrix():
        return CHANGEOVERS.name
    return JOBS.name


def _refuse_paths(stated: Mapping[str, object]) -> None:
    for name in SHOP_SCHEMAS:
        if isinstance(stated.get(name), str) and not is_count(stated[name]):
            raise InputError(f"its {name} must be listed in it, and not be named as another file")


def previews(path: Path) -> list[Preview]:
    """One for each sheet that holds anything, or for the file. It is refused if it names other files."""
    if is_workbook(data := read_bytes(path)):
        if found := _of_workbook(Workbook(data)):
            return found
        raise InputError("the workbook is empty")
    if is_json(text := decode(data)[0]):
        if isinstance(document := parse_json(text, FORMAT_VERSION), dict) and "jobs" not in document:
            return [
                Preview(
                    None, PLAN.name if "schedule" in document else JOBS.name, lambda _: Grid([], [], [], None)
                )
            ]
        grid, stated, _ = parse_instance(text)
        _refuse_paths(stated)
        return [Preview(None, JOBS.name, lambda _: grid)]
    preview = Preview(None, None, lambda schema: parse_delimited(text, schema))
    return [preview._replace(guess=_guess(preview, path.stem))]
