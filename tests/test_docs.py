import inspect
import re
import runpy
import subprocess
import sys
from pkgutil import resolve_name

import pytest

import duetime
from tests.helpers import ROOT


def test_the_methods_page_matches_the_method_table():
    page = runpy.run_path(str(ROOT / "docs" / "write_methods.py"))["page"]()
    assert (ROOT / "docs" / "methods.md").read_text(encoding="utf-8") == page


def test_the_site_builds_without_a_broken_link_or_anchor(tmp_path):
    pytest.importorskip("mkdocs")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", tmp_path], cwd=ROOT, check=True)
    assert "working_hours" in (tmp_path / "reference.html").read_text(encoding="utf-8")


def test_the_reference_explains_every_public_argument():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = [resolve_name(name) for name in re.findall(r"::: (\S+)", page)]
    decoders = (name for name in duetime.heuristics.__all__ if name.startswith(("decode", "time_")))
    public = [getattr(module, name) for module in (duetime, duetime.models) for name in module.__all__]
    for each in (*public, *(getattr(duetime.heuristics, name) for name in decoders)):
        assert each in listed
        for name in () if each is duetime.InputError else inspect.signature(each).parameters:
            assert name.startswith("_") or re.search(rf"^ +\**{name}: ", each.__doc__, re.MULTILINE), (
                each,
                name,
            )
