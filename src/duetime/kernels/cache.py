"""Where the machine code of kernels is kept."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (duetime[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def awaits_compiling(function: Callable[..., Any]) -> bool:
    """Whether a kernel could be cached, but neither is nor has been compiled in this process."""
    folder = cache_folder(function.__module__)
    pattern = f"*/*.{function.__name__}-*.nbi"
    return not function.signatures and folder is not None and not any(folder.glob(pattern))  # type: ignore[attr-defined]


@cache
def cache_folder(module: str) -> Path | None:
    """Name the folder after every source that the module's kernels can reach.

    numba's own cache notices a change only in the file of the function itself.
    """
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            for parent, names in _IMPORT.findall(sources[name].decode()):
                pending += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    # numba compiles again when any of these changes, so that `awaits_compiling` must see a new folder too.
    own = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    setting = (own, own.stat().st_mtime if own.is_file() else 0, numba.__version__, sys.version_info[:2])
    digest = hashlib.sha256(repr((setting, sorted(sources.items()))).encode()).hexdigest()[:16]
    folder = Path(os.environ.get("DUETIME_CACHE") or user_cache_path("duetime")) / digest
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
