"""Digests of the code behind a run, so that no stored run is reported for code that has changed."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def _digest(files: Iterable[Path]) -> str:
    texts = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


@cache
def own_digest() -> str:
    """Of duetime's source."""
    return _digest(Path(__file__).parents[1].rglob("*.py"))


def _imported_names(file: Path) -> Iterator[str]:
    """Any text in the code counts too, since it may be the argument of `import_module`."""
    with suppress(SyntaxError, ValueError):  # the run will report that
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and len(node.value) < 100:
                yield node.value


def _files_of(module: str, homes: list[Path]) -> set[Path]:
    """A module's own file, or all files of its package."""
    top = module.partition(".")[0]
    if not top.isidentifier() or top == "duetime":
        return set()
    files = (file for home in homes for file in (home / f"{top}.py", *(home / top).rglob("*.py")))
    return {file.resolve() for file in files if file.is_file()}


def users_digest(module: str, folder: Path) -> str | None:
    """Of a user's module and all local ones that it imports. None if that is one local file alone."""
    everywhere = [folder, Path(), *map(Path, sys.path)]
    libraries = (sys.prefix, sys.base_prefix)
    local = [folder, Path(), *(Path(home) for home in sys.path if not home.startswith(libraries))]
    waiting = _files_of(module, local) or _files_of(module, everywhere)
    found = set[Path]()
    while waiting:
        found.add(file := waiting.pop())
        for name in set(_imported_names(file)):
            waiting |= _files_of(name, local) - found
    is_alone = len(found) == 1 and found == _files_of(module, [folder, Path()])
    return None if is_alone else _digest(found)
