import nbformat
import pytest
from nbclient import NotebookClient

from tests.helpers import ROOT


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebook_runs(path, tmp_path):
    notebook = NotebookClient(
        nbformat.read(path, 4), timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    if path.stem.startswith("1-"):
        assert "'job':" in str(notebook.cells[-3].outputs)
        assert "This alone proves the schedule optimal" in str(notebook.cells[-1].outputs)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebook_is_stored_with_its_outputs(path):
    assert all(cell.outputs for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
