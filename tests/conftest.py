import logging
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a test may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=150,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public instances."""
    folder = Path(os.environ.get("DUETIME_DATA", "")) / "references.csv"
    if not folder.is_file():
        pytest.skip("DUETIME_DATA does not name the folder of public instances")
    return folder.parent


@pytest.fixture
def without_subsets(monkeypatch):
    """Leave tiny problems to the bounds and the tree, which the proof by subsets would hide."""
    monkeypatch.setattr("duetime.hybrid.tiny.MOST_JOBS", 0)


@pytest.fixture(autouse=True)
def faults():
    """A run survives its own faults, so a test could miss them. One that expects some clears this list."""
    handler, logged = logging.Handler(), []
    handler.emit = lambda record: logged.append(handler.format(record))
    logging.getLogger("duetime").addHandler(handler)
    yield logged
    logging.getLogger("duetime").removeHandler(handler)
    assert not logged, logged[0]


@pytest.fixture
def write(tmp_path):
    def write(content, name="jobs.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="module")
def browser():
    binary = (
        os.environ.get("DUETIME_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if not binary:
        pytest.skip("no Chromium on the PATH or in DUETIME_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=binary)
