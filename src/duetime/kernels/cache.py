"""Where the machine code of kernels is kept.

The cache has a folder for each platform, which means the processor and the versions of Python and numba. That
holds a folder for each version of a kernel, and that a file for each signature. No name depends on where or
when the package was installed.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from duetime.kernels.clock import compile_clock
from duetime.kernels.content import content_key, digest, signature_key

_STALE_AFTER = 30 * 24 * 3600  # seconds without use
_VERSIONS_KEPT = 3  # of each kernel, since several installations may share the cache
_OUR_FOLDER = re.compile(r"[0-9a-f]{16}")
_OUR_FILE = re.compile(r".*\.nb[ci](\.tmp.*)?")


def cache_root() -> Path:
    return Path(os.environ.get("DUETIME_CACHE") or user_cache_path("duetime"))


def is_writable() -> bool:
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
    except OSError:
        return False
    return True


def awaits_compiling(function: Callable[..., Any]) -> bool:
    """Whether a kernel could be cached, but neither is nor has been compiled in this process."""
    compiled: Any = function
    return not compiled.signatures and not any(compiled._cache.folder.glob("*.nbc")) and is_writable()


def count_cached() -> int:
    return sum(1 for _ in cache_root().glob("*/*/*.nbc"))


def attach_cache(compiled: Any) -> None:
    """Keep a kernel's machine code on disk."""
    compiled._cache = _Cache(compiled)


class _Cache(NullCache):
    """numba's own cache overlooks a changed callee, trusts damaged files, and is slow to open."""

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    @cached_property
    def folder(self) -> Path:
        function = self._compiled.py_func
        name = f"{function.__module__.removeprefix('duetime.')}.{function.__name__}"
        return _platform_folder(self._compiled.targetctx) / f"{name}-{content_key(function)}"

    def _path(self, signature: Any) -> Path:
        return self.folder / f"{signature_key(signature)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with compile_clock.loading():
            try:
                content = self._path(signature).read_bytes()
            except OSError:
                return None
            # Damaged machine code would crash the process, so it must not get as far as LLVM.
            if hashlib.sha256(content[:-32]).digest() != content[-32:]:
                return None
            with suppress(OSError):  # a cache that is only read, as in an image, never grows either
                os.utime(self.folder)
            if self._compiled.targetoptions.get("_nrt", True):
                context.refresh()  # this takes half a second, and only code that allocates needs it
            return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that only this process has
            return
        content = dumps(result._reduce())
        path = self._path(signature)
        partial = path.with_name(f"{path.name}.tmp{os.urandom(4).hex()}")
        with suppress(OSError):  # a full disk only means compiling again next time
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(content + hashlib.sha256(content).digest())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            _drop_old_versions(self.folder)
            _drop_unused(cache_root())


def _platform_folder(context: Any) -> Path:
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    settings = bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)
    return cache_root() / digest(repr((context.codegen().magic_tuple(), versions, settings)))


def _drop_old_versions(folder: Path) -> None:
    versions = folder.parent.glob(f"{folder.name.rpartition('-')[0]}-*")
    for old in sorted(versions, key=os.path.getmtime)[:-_VERSIONS_KEPT]:
        _drop(old)


@cache
def _drop_unused(root: Path) -> None:
    """Once in a process. Earlier releases had folders of the same two depths, so theirs go too."""
    for platform in root.iterdir():
        if _OUR_FOLDER.fullmatch(platform.name) and platform.is_dir() and not platform.is_symlink():
            for folder in platform.iterdir():
                if time.time() - folder.stat().st_mtime > _STALE_AFTER:
                    _drop(folder)
            with suppress(OSError):
                platform.rmdir()  # only if it is empty


def _drop(folder: Path) -> None:
    """The user may have named a folder that holds other things too."""
    if folder.is_dir() and all(_OUR_FILE.fullmatch(path.name) for path in folder.iterdir()):
        shutil.rmtree(folder, ignore_errors=True)
