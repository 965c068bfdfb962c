import re

from tests.helpers import ROOT


def test_the_engine_learns_of_its_machines_only_through_the_seam():
    source = ROOT / "src" / "duetime"
    paths = [*source.glob("bounds/*.py"), *source.glob("proof/*.py"), source / "models" / "reduced.py"]
    direct = re.compile(r"problem\.(machines|processing|table)\b")
    assert len(paths) > 10
    assert [path.name for path in paths if direct.search(path.read_text(encoding="utf-8"))] == []
