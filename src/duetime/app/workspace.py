"""The user's files and choices. They become a settings file, so the page reads as the command does.

The browser names files, sheets and columns only by their numbers.
"""

import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import tomli_w

from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.instance import Instance
from duetime.core.objectives import TARDINESS
from duetime.instances.choices import SCHEMAS, columns_by_table
from duetime.instances.previews import Preview, previews
from duetime.instances.reader import read
from duetime.instances.schemas import JOBS, PLAN
from duetime.instances.tables.advice import BLANKS
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.schema import Schema
from duetime.instances.text import blaming

FREEZE, UNUSED, SETTINGS_FILE = "freeze", "unused", "settings.toml"
# No value of these can be a path.
PLAIN = (
    "objective",
    "start",
    "working_hours",
    "time_unit",
    "date_order",
    "decimal",
    "now",
    "due_date",
    "hidden",
    "encoding",
    "letter_case",
    "unlisted",
)
SWITCHES = ("skip_bad_rows",)
_MOST_FILES = 20


@dataclass(eq=False)
class Source:
    """A file, or a sheet of one. Its `role` is the name of a table, FREEZE or UNUSED."""

    path: Path
    preview: Preview
    role: str
    is_chosen: bool = False  # by the user


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.clear()

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        self.sources: list[Source] = []
        self.options: dict[str, Any] = {"objective": TARDINESS}
        self.columns, self.units, self.ignored = dict[str, str](), dict[str, str](), list[str]()
        self.read()

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(source.path for source in self.sources))

    def source_of(self, role: str) -> Source | None:
        return next((source for source in self.sources if source.role == role), None)

    def add(self, name: str, content: IO[bytes]) -> None:
        """A file replaces one of the same name. One that cannot be opened changes nothing."""
        name = re.sub(r"[^\w ().+-]", "_", re.split(r"[/\\]", name)[-1]).strip(" .-")[-60:] or "table"
        path, scratch = self.folder / name, self.folder / ".new" / name
        if name.casefold() == SETTINGS_FILE or (path not in self.files and len(self.files) == _MOST_FILES):
            raise InputError(f"{name}: only tables can be added, and at most {_MOST_FILES} files")
        scratch.parent.mkdir(exist_ok=True)
        try:
            with scratch.open("wb") as file:
                shutil.copyfileobj(content, file)
            with blaming(name):
                found = previews(scratch)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
        chosen = {
            each.preview.sheet: each.role for each in self.sources if each.path == path and each.is_chosen
        }
        self.sources = [source for source in self.sources if source.path != path]
        for preview in found:
            role = chosen.get(preview.sheet, preview.guess or UNUSED)
            role = UNUSED if self.source_of(role) else role
            self.sources.append(Source(path, preview, role, preview.sheet in chosen))
        self._forget_lost_columns()

    def _forget_lost_columns(self) -> None:
        """The page has no place at which a choice for one could be taken back."""
        names = {"changeovers.time"} if self.source_of("changeovers") else set()
        for source in self.sources:
            with suppress(InputError):
                grid = self.grid(source)
                names |= {f"{self.schema(source).name}.{grid.name(k)}" for k in range(len(grid.headers))}
        self.ignored = [name for name in self.ignored if name in names]
        self.units = {name: unit for name, unit in self.units.items() if name in names}

    def set_role(self, source: Source, role: str) -> None:
        if role not in (*SCHEMAS, FREEZE, UNUSED):
            raise InputError(f"there is no table {role!r}")
        rival = self.source_of(role) if role != UNUSED else None
        for name in {source.role, role}:
            self._forget(name)
        for each, new in ((rival, UNUSED), (source, role)):
            if each:
                each.role, each.is_chosen = new, True

    def _forget(self, table: str) -> None:
        self.columns = {k: v for k, v in self.columns.items() if table not in columns_by_table({k: v})}
        self.units = {name: unit for name, unit in self.units.items() if not name.startswith(f"{table}.")}
        self.ignored = [name for name in self.ignored if not name.startswith(f"{table}.")]

    def schema(self, source: Source) -> Schema:
        name = {FREEZE: PLAN.name, UNUSED: JOBS.name}.get(source.role, source.role)
        return SCHEMAS[name].choosing(columns_by_table(self.columns))

    def grid(self, source: Source) -> Grid:
        return source.preview.grid(self.schema(source))

    def set_meaning(self, source: Source, place: int, role: str) -> None:
        """An empty role leaves the column unread, without a warning."""
        schema, grid = self.schema(source), self.grid(source)
        header, name = grid.reference(place), f"{schema.name}.{grid.name(place)}"
        if role and role not in (*schema.columns, *schema.extras):
            raise InputError(f"there is no column {role!r}")
        own = {schema.flag(each) for each, wanted in schema.chosen.items() if wanted == header}
        self.columns = {flag: wanted for flag, wanted in self.columns.items() if flag not in own}
        self.ignored = [each for each in self.ignored if each != name]
        if role:
            self.columns[schema.flag(role)] = header
            return
        self.ignored.append(name)
        self.units.pop(name, None)
        if schema.is_shop and (label := schema.natural(grid.headers[place])):
            self.columns.setdefault(schema.flag(label.role), "")

    def set_unit(self, name: str, unit: str) -> None:
        self.units = {key: each for key, each in (self.units | {name: unit}).items() if each}

    def set_option(self, name: str, value: str) -> None:
        if name == "column":
            self.columns |= dict([value.partition("=")[::2]])
            return
        if name not in (*PLAIN, *SWITCHES, "machines"):
            raise InputError(f"there is no setting {name!r}")
        self.options[name] = bool(value) if name in SWITCHES else value.strip()

    def _tables(self, jobs: Source) -> dict[str, Any]:
        """A sheet that the reader finds by itself is left to it, as naming it would silence its warnings."""
        machines = self.options.get("machines", "") if not self.source_of("machines") else ""
        count = int(machines) if re.fullmatch("[0-9]{1,7}", machines) else None
        tables: dict[str, Any] = {"machines": count or [*filter(None, map(str.strip, machines.split(",")))]}
        for source in self.sources:
            is_beside_jobs = source.path == jobs.path
            if source.role == JOBS.name:
                tables["sheet"] = source.preview.sheet if source.is_chosen else None
            elif source.role not in (UNUSED, PLAN.name) and (source.is_chosen or count or not is_beside_jobs):
                tables[source.role] = source.preview.sheet if is_beside_jobs else source.path.name
        if (frozen := self.source_of(FREEZE)) and frozen.path == jobs.path:
            raise InputError("an earlier plan must be in a file of its own")
        return tables

    def settings(self, jobs: Source) -> str:
        unused = [each for each in self.sources if each.role == UNUSED and each.is_chosen]
        sheets = [each.preview.sheet for each in unused if each.path == jobs.path]
        stated = self.options | self._tables(jobs)
        stated |= {"ignore": self.ignored + sheets, "columns": self.columns, "units": self.units}
        return tomli_w.dumps({"format_version": 1} | {key: value for key, value in stated.items() if value})

    def read(self) -> None:
        """Afterwards there is an `instance` or an `error`, unless there are no files."""
        self.instance: Instance | None = None
        self.error: InputError | None = None
        try:
            if jobs := self.source_of(JOBS.name):
                (self.folder / SETTINGS_FILE).write_text(self.settings(jobs), encoding="utf-8")
                self.instance = read(jobs.path, settings=self.folder / SETTINGS_FILE)
            elif self.sources:
                raise InputError("say which table holds the jobs")
        except InputError as error:
            self.error = error

    @property
    def remedies(self) -> list[tuple[str, str]]:
        """The settings that the error offers, where they need no word of the user's own."""
        choices = self.error.choices if isinstance(self.error, FlagsNeeded) else ()
        pairs = [(words[0].strip("-").replace("-", "_"), words[1]) for words in choices if len(words) == 2]
        pairs = [(name, value) for name, value in pairs if not value.isupper() and not value.endswith(BLANKS)]
        return [(name, value) for name, value in pairs if name in (*PLAIN, "column")]

    def short(self, text: object) -> str:
        """Without the folder, which is not the user's."""
        return str(text).replace(f"{self.folder}{os.sep}", "")
