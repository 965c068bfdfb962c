import re
import runpy

from tests.helpers import ROOT


def test_the_methods_page_matches_the_method_table():
    page = runpy.run_path(str(ROOT / "docs" / "write_methods.py"))["page"]()
    assert (ROOT / "docs" / "methods.md").read_text(encoding="utf-8") == page


def test_every_link_leads_to_a_file():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        targets = re.findall(r"\]\(([^)#]+)[^)]*\)", path.read_text(encoding="utf-8"))
        assert [target for target in targets if not (path.parent / target).exists()] == []
