"""From a file's bytes to text, and from text safely back to a file."""

import codecs
import errno
import itertools
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError, JobError, reworded

LARGEST_FILE = 128 * 2**20
# Any of these would take an escape character in UTF-8 for one of its own.
_ESCAPE_CODES = ("iso2022_jp_2", "iso2022_jp_2004", "iso2022_jp_ext", "iso2022_kr", "hz", "utf-7")


@contextmanager
def blaming(source: object, rows: Sequence[int] = ()) -> Iterator[None]:
    """Put the file, and the row where there is one, in front of any input error."""
    try:
        yield
    except InputError as error:
        text = error.describe(rows) if isinstance(error, JobError) else error
        raise reworded(error, f"{source}: {text}") from None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe, whose length only reading shows
            data = file.read(size or LARGEST_FILE + 1) if size <= LARGEST_FILE else None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if data is None or len(data) > LARGEST_FILE:
        raise InputError(f"the file is larger than {LARGEST_FILE // 2**20} MiB")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text with plain line ends, and the code page if that had to be inferred."""
    import chardet

    found = chardet.detect(
        data,
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        prefer_superset=True,
        max_bytes=LARGEST_FILE,
        exclude_encodings=_ESCAPE_CODES,
    )
    try:
        name = codecs.lookup(encoding or found["encoding"] or "utf-8").name
        text = data.decode(name).replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(
            f"the file ({found['mime_type']}) holds bytes that are not text in {name}; "
            "save it as CSV or XLSX, or give --encoding"
        )
    if not text.strip():
        raise InputError("the file is empty")
    return text, None if encoding or name.startswith("utf") or text.isascii() else name


def read_text(path: Path) -> str:
    return decode(read_bytes(path))[0]


def parse_json(text: str, newest_version: int) -> Any:
    """Parse JSON, and refuse a format from a later release."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise InputError("a JSON object has the same key twice")
        return members

    try:
        document = json.loads(text, object_pairs_hook=without_repeats, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"row {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("the JSON is nested too deeply, or holds an absurd number") from None
    if isinstance(document, dict):
        require_version(document.get("format_version", 1), newest_version)
    return document


def require_version(version: object, newest: int) -> None:
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(f"format version {version} is unknown; a newer duetime may read it")


def check_suffix(path: Path, suffixes: Sequence[str]) -> None:
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")


def check_output(path: Path, suffixes: Sequence[str], inputs: Sequence[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    check_suffix(path, suffixes)
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        if any(
            path.resolve() == source.resolve()
            or (path.exists() and source.exists() and path.samefile(source))
            for source in inputs
        ):
            raise InputError(f"{path}: this file is an input or another output, and is never overwritten")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path}: cannot be written")
        scratch = _scratch(path)
        scratch.touch()
        scratch.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _scratch(path: Path) -> Path:
    return path.resolve().with_name(f".{uuid.uuid4().hex}{path.suffix.lower()}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` only once it is written whole.

    If the old file will not give way, as when it is open in Excel, the error says where the new one is.
    """
    scratch = _scratch(path)
    try:
        if path.exists():  # the old file may be private
            scratch.touch(0o600)
        yield scratch
        try:
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            with suppress(OSError):  # there may be no old file, or no modes on this file system
                shutil.copymode(path, scratch)
            scratch.replace(path.resolve())
        except OSError as error:
            names = (path.resolve().with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
            beside = scratch.rename(next(name for name in names if not name.exists()))
            raise InputError(
                f"{path}: cannot be replaced ({error.strerror}), so it was saved as {beside}"
            ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_all(writers: Iterable[Callable[[], object]]) -> None:
    """Write all that can be written, and only then raise the failures."""
    errors: list[Exception] = []
    for write in writers:
        try:
            write()
        except Exception as error:
            errors.append(error)
    if bugs := [error for error in errors if not isinstance(error, InputError)]:
        raise bugs[0]
    if errors:
        raise InputError("\n".join(map(str, errors)))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
