"""MkDocs hooks: the README is the first page, and formulas become MathML, so the site loads nothing else."""

import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

DOCS = Path(__file__).parent


def on_files(files, config):
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    content = re.sub(r"\]\((?!#)(docs/)?", lambda link: "](" if link[1] else "](../", readme)
    files.append(File.generated(config, "index.md", content=content))
    return files


def _as_path(link):
    """The site does not hold the rest of the repository."""
    if not (DOCS.parent / link[2]).exists():
        logging.getLogger("mkdocs").warning("a link leads to %s, which does not exist", link[2])
    return link[1] if link[1].startswith("`") else f"{link[1]} (`{link[2]}`)"


def _as_mathml(found):
    if found[1]:
        return found[1]
    mathml = convert(found[3], display="block" if found[2] == "$$" else "inline")
    return mathml.replace("_", "&#95;").replace("*", "&#42;")


def on_page_markdown(markdown, **_):
    markdown = re.sub(r"\[([^\]]+)\]\(\.\./([^)#]+)[^)]*\)", _as_path, markdown)
    return re.sub(r"(```(?s:.*?)```|`[^`]*`)|(\$\$?)([^$\n]+)\2", _as_mathml, markdown)
