"""An experiment file, checked whole and expanded into tasks before anything runs."""

import hashlib
import json
import tomllib
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError
from duetime.core.instance import data_of
from duetime.core.numbers import whole_number
from duetime.experiments.cases import Case, csv_rows, listed, load_cases, located, only_keys, reference_of
from duetime.experiments.code import users_digest
from duetime.experiments.measures import MEASURES, NO_TABLES, Tables
from duetime.hybrid.methods import find_method
from duetime.hybrid.running import check_solver
from duetime.instances.text import blaming, read_text, require_version
from duetime.problem.budget import Budget

FORMAT_VERSION = 1
_KEYS = (
    "format_version",
    "instances",
    "methods",
    "seeds",
    "time_limit",
    "threads",
    "references",
    "measure",
    "by",
)
_METHOD_KEYS = ("name", "label", "params", "solver", "warm_start", "time_limit", "stop_at_reference")


@dataclass(frozen=True)
class Contender:
    """A method with its settings. `source` is the text of a user's module, which travels with each task."""

    name: str
    label: str
    params: dict[str, Any] = field(default_factory=dict)
    solver: str | None = None
    warm_start: str | None = None
    time_limit: float | None = None
    stop_at_reference: bool = False
    source: str | None = None
    imports: str | None = None  # a digest of the user's other code
    folder: str = ""

    @property
    def is_users(self) -> bool:
        return ":" in self.name


@dataclass(frozen=True)
class Task:
    case: Case
    contender: Contender
    seed: int
    time_limit: float
    threads: int
    tables: Tables = NO_TABLES

    @property
    def target(self) -> float | None:
        """The cost at which the run is stopped from outside. The method never sees it."""
        return self.case.reference if self.contender.stop_at_reference else None

    @cached_property
    def key(self) -> str:
        """A hash of all that decides the outcome, so a stored run is reused only for the same question."""
        method = self.contender
        settings = [method.name, method.label, method.params, method.solver, method.warm_start, method.source]
        settings += [method.imports] if method.imports else []
        problem = [self.case.name, data_of(self.case.instance).fingerprint(), self.target]
        facts = [*problem, *settings, self.seed, self.time_limit, self.threads]
        return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def load_experiment(path: Path) -> list[Task]:
    with blaming(path):
        try:
            document = only_keys(tomllib.loads(read_text(path)), _KEYS, "the experiment")
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        require_version(document.get("format_version", 1), FORMAT_VERSION)
        if not document.get("instances") or not document.get("methods") or document.get("seeds") == []:
            raise InputError("an experiment needs instances, methods and at least one seed")
        cases = [case for block in listed(document["instances"]) for case in load_cases(block, path.parent)]
        if "references" in document:
            cases = _with_references(cases, located(path.parent, document["references"]))
        contenders = [_contender(entry, path.parent, cases) for entry in listed(document["methods"])]
        seeds = [whole_number("a seed", seed, 0) for seed in listed(document.get("seeds", 0))]
        for what, names in (
            ("instance", [c.name for c in cases]),
            ("label", [c.label for c in contenders]),
            ("seed", seeds),
        ):
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f"the {what} {name!r} appears {count} times")
        threads = whole_number("threads", document.get("threads", 1), 1)
        tables = _tables(document, cases)
        return [
            Task(
                case,
                contender,
                seed,
                _limit(contender.time_limit, case.time_limit, document.get("time_limit")),
                threads,
                tables,
            )
            for case in cases
            for seed in seeds
            for contender in contenders
        ]


def _tables(document: dict[str, Any], cases: list[Case]) -> Tables:
    measures, by = (tuple(map(str, listed(document.get(key, [])))) for key in ("measure", "by"))
    traits = dict.fromkeys(trait for case in cases for trait in case.traits)
    for key, names, known in (("measure", measures, MEASURES), ("by", by, traits)):
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"{key} cannot be {unknown[0]!r}; it can be {', '.join(known)}")
    return Tables(measures or ("above-best",) * bool(by), by)


def _limit(*limits: float | None) -> float:
    return Budget(next((limit for limit in limits if limit is not None), None)).time_limit


def _with_references(cases: list[Case], path: Path) -> list[Case]:
    rows = {row["instance"]: row for row in csv_rows(path, "instance", "reference")}
    if not rows.keys() & {case.name for case in cases}:
        raise InputError(f"{path} names none of the instances, which are named like {cases[0].name!r}")
    return [replace(case, **reference_of(rows.get(case.name, {}))) for case in cases]


def _contender(entry: Any, folder: Path, cases: list[Case]) -> Contender:
    entry = only_keys({"name": entry} if isinstance(entry, str) else entry, _METHOD_KEYS, "a method")
    if not isinstance(entry.get("name"), str) or not isinstance(entry.get("params", {}), dict):
        raise InputError("a method needs a name; its params are a table")
    contender = Contender(**(entry | {"label": str(entry.get("label", entry["name"]))}))
    if contender.is_users:
        module = contender.name.partition(":")[0]
        files = [file for home in (folder, Path()) if (file := home / f"{module}.py").is_file()]
        source = files[0].read_text(encoding="utf-8") if files else None
        home = (files[0].parent if files else folder).absolute()
        return replace(contender, source=source, imports=users_digest(module, home), folder=str(home))
    for case in cases:
        try:
            method = find_method(contender.name, case.instance)
        except InputError as error:
            raise InputError(f"{case.name}: {error}") from None
    method.settle(contender.params)
    check_solver(method, contender.solver)
    return contender
