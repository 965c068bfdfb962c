"""Run each tutorial's code, and hold it to the output that the page shows. `...` stands for any lines."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT


def words_by_line(text):
    lines = (" ".join(line.replace("\\", "/").split()) for line in text.splitlines())
    return [line for line in lines if line.strip("─-")]


@pytest.mark.parametrize("name", ["planning", "research"])
def test_the_tutorial_prints_what_it_shows(name, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page, names, printed, compared = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8"), {}, "", 0
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page):
        if kind == "sh":
            environment = os.environ | {"COLUMNS": "100", "PYTHONUTF8": "1"}
            command = [sys.executable, "-m", *shlex.split(block)]
            printed = subprocess.check_output(command, env=environment, encoding="utf-8")
        elif kind == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif kind == "text":
            shown = "".join(
                "(.*\n)*" if line == "..." else re.escape(line) + "\n" for line in words_by_line(block)
            )
            assert re.fullmatch(shown, "\n".join([*words_by_line(printed), ""])), printed
            compared += 1
        else:
            assert any(block in path.read_text() for path in tmp_path.glob(f"examples/*.{kind}"))
    assert compared >= 3
