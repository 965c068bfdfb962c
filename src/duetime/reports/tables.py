"""Rows of values as Markdown and LaTeX tables. Names stay text in both."""

import re
from typing import Any

Rows = list[dict[str, Any]]

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "*": "{*}",
}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"} | {c: f"\\{c}" for c in "&%$#_{}"}


def _cells(rows: Rows) -> list[list[str]]:
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    return [["" if cell is None else " ".join(str(cell).split()) for cell in line] for line in lines]


def markdown(rows: Rows) -> str:
    if not rows:
        return "None.\n"
    head, *body = ([re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", cell) for cell in line] for line in _cells(rows))
    return "".join(f"| {' | '.join(line)} |\n" for line in (head, ["---"] * len(head), *body))


def latex(rows: Rows) -> str:
    if not rows:
        return "% no rows\n"
    head, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in line) for line in _cells(rows)
    )
    alignment = "".join("l" if isinstance(cell, str) else "r" for cell in rows[0].values())
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        rf"{head} \\",
        r"\hline",
        *(rf"{line} \\" for line in body),
    ]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
