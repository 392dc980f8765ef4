"""The notebooks are stored clean, and run from top to bottom in an empty folder."""

from pathlib import Path
from subprocess import CompletedProcess
from types import SimpleNamespace

import pytest

from gpujump.engine.choice import get_backend

pytestmark = pytest.mark.processes
nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")
FOLDER = Path(__file__).parents[2] / "notebooks"
FIGURES = {"universe_scan": 1, "choosing_a_test": 6, "simulation_grid": 2, "gpu_check": 0}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_they_are_valid_and_hold_no_output():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(FIGURES)
    for notebook in map(read, FIGURES):
        nbformat.validate(notebook)
        assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


def test_they_run(tmp_path, monkeypatch):
    """In one kernel, which saves importing everything four times, with no name carried over."""
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebooks, whole = {name: read(name) for name in FIGURES}, read("gpu_check")
    whole.cells = []
    for notebook in notebooks.values():
        whole.cells += [nbformat.v4.new_code_cell("%reset -f"), *notebook.cells]
    nbclient.NotebookClient(whole, resources={"metadata": {"path": tmp_path}}).execute()

    for name, notebook in notebooks.items():
        outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
        assert sum("image/png" in output.get("data", {}) for output in outputs) == FIGURES[name]
        assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    assert (tmp_path / "report.html").exists()
    verdict = notebooks["gpu_check"].cells[-1].outputs[0].text
    assert ("No GPU was found" in verdict) == (get_backend().name != "cuda")


def test_the_gpu_check_on_the_virtual_gpu(device, capsys):
    """Its GPU branch, on tiny arrays. `doctor` has its own tests, and cannot see it."""
    doctor = SimpleNamespace(run=lambda *_, **__: CompletedProcess("", 0, "", ""))
    tiny = dict.fromkeys(["PARITY_DAYS", "GPU_DAYS", "CPU_DAYS", "NUMPY_DAYS"], 4)
    names = {}
    for cell in code_cells(read("gpu_check")):
        exec(cell.source, names)
        names |= tiny | {"RETURNS_A_DAY": 78, "ROUNDS": 1, "subprocess": doctor}
    assert "Passed: the GPU gives the same numbers" in capsys.readouterr().out
    assert {"cuda", "cuda with transfer"} <= set(names["speed"].index)
    assert ("cuda", "float32") in names["parity"]
