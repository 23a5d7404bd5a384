import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT

pytestmark = pytest.mark.long


def test_the_notebook_runs_with_no_warning_and_shows_its_verdicts_with_plots(tmp_path):
    notebook = nbformat.read(ROOT / "examples/notebook/tune.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    printed = "".join(each.get("text", "") for each in outputs)
    assert "warning" not in printed.lower()
    assert not [each.text for each in outputs if each.get("name") == "stderr"]
    pages = [each.data["text/html"] for each in outputs if each.output_type == "execute_result"]
    assert "Tuned anneal is better than its defaults" in pages[0] and "<img" in pages[0]
    assert "than descent" in pages[-1] or "from descent" in pages[-1]
    assert any("image/png" in each.get("data", {}) for each in outputs)
