"""Words for messages."""

import os
import shlex
from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def command_line(arguments: Sequence[str]) -> str:
    """Quoted for the user's shell."""
    from subprocess import list2cmdline

    return (list2cmdline if os.name == "nt" else shlex.join)(["duetime", *arguments])
