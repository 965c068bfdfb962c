"""Flags in messages, written so that a shell takes the user's text as text."""

import re
import shlex

_SAFE_IN_QUOTES = re.compile(r'[^"$`\\\n]*')
BLANKS = ("HEADER", "POSITION")  # for the user to fill in


def quoted(text: str) -> str:
    is_safe = _SAFE_IN_QUOTES.fullmatch(text) and not re.search(r"![^=\s]", text)
    return f'"{text}"' if is_safe else shlex.quote(text)


def column_flag(name: str, header: str) -> str:
    return f"--column {name}={header if header in ('', *BLANKS) else quoted(header)}"


def column_words(name: str, header: str) -> list[str]:
    return ["--column", f"{name}={header}"]
