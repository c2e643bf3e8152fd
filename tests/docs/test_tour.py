"""The manual's notebook runs in a real kernel, and shows its tables and plots."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from driver import ROOT


def test_the_tour_runs_and_shows_every_result(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    # The kernel must be this environment's, and not one that the user has registered under the same name.
    monkeypatch.setenv("JUPYTER_PREFER_ENV_PATH", "1")
    monkeypatch.setenv("PATH", os.pathsep.join([os.fspath(Path(sys.executable).parent), os.environ["PATH"]]))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()

    def shown(cell):
        (result,) = [output.data for output in cell.outputs if output.output_type == "execute_result"]
        return result

    by_last_line = {cell.source.splitlines()[-1]: shown(cell) for cell in cells}
    plots = [data for line, data in by_last_line.items() if ".plot(" in line]
    assert len(plots) == 6 and all("application/vnd.holoviews_exec.v0+json" in data for data in plots)
    for name, heading in ("run", "ESS"), ("scan", "probability"), ("filtered", "lowest ESS"):
        assert f"<th>{heading}</th>" in by_last_line[name]["text/html"]
    said = "".join(output.text for cell in cells for output in cell.outputs if output.output_type == "stream")
    assert "warning" not in said.lower(), said
