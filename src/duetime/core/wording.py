"""Words for messages."""

import os
import re
import shlex
from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def command_line(arguments: Sequence[str]) -> str:
    """Quoted for the user's shell."""
    return " ".join(map(_for_windows if os.name == "nt" else shlex.quote, ["duetime", *arguments]))


def _for_windows(word: str) -> str:
    """The C runtime needs quotes only around a space, but the shells need them around `&` or `(` too."""
    from subprocess import list2cmdline

    return word if re.fullmatch(r"[\w./\\:=+-]+", word) else '"' + list2cmdline([f" {word}"])[2:]
