"""The sets run from top to bottom where students work, and are graded as a whole."""

import importlib.util
import re
import shutil
import subprocess
import sys
import threading

import nbformat
import pandas as pd
import pytest

from robiv_teach.cli import main
from robiv_teach.coursework.notebooks import strip
from tests.environments import make_colab
from tests.problem_sets.marking import STEMS, answers, failure, model, points, read, source

RUN = """import nbformat, nbclient, sys
notebook = nbformat.read(sys.argv[1], 4)
nbformat.write(nbclient.execute(notebook), sys.argv[1])"""


def solved(stem, seed):
    """The handout with the model's code typed in."""
    master = read(stem, seed)
    handout = strip(master)
    for cell, original in zip(handout.cells, master.cells, strict=True):
        if "-answer-" in cell.id:
            cell.source = original.source
    return handout


def run_in(environment, notebook, folder):
    """Run a notebook that is alone in its folder, and save it with its outputs."""
    folder.mkdir()
    nbformat.write(notebook, folder / "work.ipynb")
    environment.run("python", "-c", RUN, "work.ipynb", cwd=folder)


@pytest.mark.slow
def test_work_saved_in_colab_gets_full_marks(stem, colab, tmp_path):
    course, inbox = tmp_path / "course", tmp_path / "inbox"
    assert main(["assign", stem, "--seed", "31", "--course", str(course)]) == 0
    inbox.mkdir()
    run_in(colab, solved(stem, 31), inbox / "Model")
    assert main(["grade", str(inbox), "--course", str(course)]) == 0
    row = pd.read_csv(course / "gradebook.csv", keep_default_na=False).squeeze()
    assert (row.automatic, row.notes) == (sum(points(stem).values()), "")


@pytest.mark.slow
def test_install_cell_brings_the_students_wheel_to_colab(tmp_path):
    assert main(["assign", "ps1", "--seed", "0", "--course", str(tmp_path / "course")]) == 0
    release = tmp_path / "course" / "release"
    notebook, handout = solved("ps1_tsls", 0), nbformat.read(release / "ps1_tsls.ipynb", 4)
    notebook.cells = [
        given if given.id.endswith("free-install") else cell
        for cell, given in zip(notebook.cells, handout.cells, strict=True)
    ]
    nbformat.write(notebook, tmp_path / "work.ipynb")
    environment = make_colab(tmp_path)
    assert "drag it into Files" in environment.run("python", "-c", RUN, "work.ipynb", status=1)
    shutil.copy(next(release.glob("*.whl")), tmp_path)
    environment.run("python", "-c", RUN, "work.ipynb")
    assert "students' edition" in environment.run("robiv", "assign", status=1)
    versions = "import numpy, ipywidgets; print(numpy.__version__, ipywidgets.__version__)"
    assert re.match(r"2\.1\.\d+ 7\.7\.", environment.run("python", "-c", versions))
    environment.remove()


def test_install_cell_says_what_to_do_without_an_address(monkeypatch):
    (cell,) = {source(stem, "free", "install") for stem in STEMS}
    exec(cell, {})
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(ModuleNotFoundError, match="Set SOURCE"):
        exec(cell, {})


def run_given_cells(stem, choice):
    """Run the read-only cells on one of the other correct answers to each task."""
    names = model(stem, 11) | {x: answers(stem).correct[x][choice] for x in points(stem)}
    for cell in read(stem, 11).cells:
        if cell.cell_type == "code" and "-given-" in cell.id:
            exec(cell.source, names)


@pytest.mark.slow
def test_given_cells_run_on_other_correct_answers(stem):
    run_given_cells(stem, 1)


@pytest.mark.slow
def test_sets_need_nothing_that_a_browser_lacks(stem, monkeypatch):
    def refuse(*_, **__):
        pytest.fail("A browser has no processes or threads.")

    tasks = points(stem)  # Reading a source, which students never do, starts a process.
    for name in ("cvxpy", "statsmodels"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(subprocess.Popen, "__init__", refuse)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    for task in tasks:
        assert failure(stem, task, model(stem, 11)[task], 11) is None, task
    run_given_cells(stem, 0)
