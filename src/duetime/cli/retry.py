"""The whole command to try next, where an error needs more flags."""

import re
from collections.abc import Sequence

from duetime.core.wording import command_line

_REPEATABLE = ("--column", "--unit", "--ignore", "--where", "--soften")
_PLACEHOLDER = re.compile(r"(?:^|=)(HEADER|POSITION|COUNT|NAME|UNIT|WHEN|HOURS|[HKN])$")


def retry_lines(arguments: Sequence[str], choices: Sequence[Sequence[str]]) -> list[str]:
    if not choices:
        return []
    blanks = dict.fromkeys(
        match[1] for words in choices for word in words if (match := _PLACEHOLDER.search(word))
    )
    heading = "try this" if len(choices) == 1 else "try the one that is right"
    commands = [f"  {command_line(_with(arguments, words))}" for words in choices]
    return [f"{heading}, with your own {' and '.join(blanks)}:" if blanks else f"{heading}:", *commands]


def _with(arguments: Sequence[str], words: Sequence[str]) -> list[str]:
    """A flag that takes one value replaces its earlier self."""
    replaced = {flag for flag in words[:-1:2] if flag not in _REPEATABLE}
    kept, rest = list[str](), iter(arguments)
    for argument in rest:
        if argument == "--":
            return [*kept, *words, argument, *rest]
        if argument in replaced:
            next(rest, None)
        elif argument.partition("=")[0] not in replaced:
            kept.append(argument)
    return [*kept, *words]
