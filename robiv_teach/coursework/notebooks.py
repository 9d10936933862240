"""Turn a problem set's source into the instructor's notebook, and that into the students'."""

from __future__ import annotations

import copy
import re
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING
from urllib.parse import unquote

from robiv_teach.errors import PanelError, import_extra

if TYPE_CHECKING:
    from nbformat import NotebookNode

SEED_LINE = re.compile(r"^SEED = (\d+)", re.MULTILINE)
# The only metadata that is handed out. Editors keep results, notes and widget states in the rest.
NOTEBOOK_KEYS = {"kernelspec", "language_info"}
CELL_KEYS = {"nbgrader", "editable", "deletable"}
ROLE_KEYS = {"schema_version", "grade_id", "grade", "solution", "locked", "task", "points"}


def extra(module: str) -> ModuleType:
    """Import a package of the instructor extra, or say how to install it."""
    return import_extra(module, "instructor", "Handing out and grading problem sets")


def sources() -> dict[str, Path]:
    """Find the sources by stem: in the installed package, or else in the checkout."""
    here = Path(__file__).parent
    installed, checkout = here / "sources", here.parents[1] / "notebooks" / "assignments"
    folder = installed if installed.is_dir() else checkout
    return {path.stem: path for path in sorted(folder.glob("ps*.md"))}


def require_sources() -> None:
    """Refuse an instructor's work in the students' edition of the library."""
    if not sources():
        raise PanelError(
            "This is the students' edition of robiv-teach, which cannot hand out or grade. "
            'In a clone of the project, run: python -m pip install ".[instructor]"'
        )


def instructor_notebook(stem: str, seed: int) -> NotebookNode:
    """Read a source, set its seed, and spell out its cells' roles as nbgrader metadata.

    A source marks a cell with ``answer`` (code to write), ``test`` or ``written`` (both with
    ``points``), or ``free`` (the student's own). Every other cell is read-only.
    """
    notebook = extra("jupytext").read(sources()[stem], fmt="md:myst")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    for position, cell in enumerate(notebook.cells):
        given, cell.metadata = cell.metadata, {}
        role = next((x for x in ("answer", "test", "written", "free") if x in given), "given")
        cell.id = f"{stem[:3]}-{role}-{given.get(role, position)}"
        cell.source = SEED_LINE.sub(f"SEED = {seed}", cell.source)
        if role != "free":
            cell.metadata["nbgrader"] = {
                "schema_version": 3,
                "grade_id": cell.id,
                "grade": "points" in given,
                "solution": role in ("answer", "written"),
                "locked": role in ("test", "given"),
            } | ({"points": given["points"]} if "points" in given else {})
    return notebook


def strip(notebook: NotebookNode) -> NotebookNode:
    """Make a copy without solutions, model answers or hidden tests, or any trace of them."""
    steps = extra("nbgrader.preprocessors")
    notebook = copy.deepcopy(notebook)
    _keep_only(notebook.metadata, NOTEBOOK_KEYS)
    for cell in notebook.cells:
        _keep_only(cell.metadata, CELL_KEYS)
        _keep_only(cell.metadata.get("nbgrader", {}), ROLE_KEYS)
    for step in (
        steps.LockCells,
        steps.ClearSolutions,
        steps.ClearOutput,
        steps.ClearHiddenTests,
        steps.ClearMarkScheme,
        steps.CheckCellMetadata,
    ):
        notebook, _ = step().preprocess(notebook, {})
    for cell in notebook.cells:
        images, text = cell.pop("attachments", {}), unquote(cell.source)
        if shown := {name: x for name, x in images.items() if f"attachment:{name}" in text}:
            cell.attachments = shown
    return notebook


def _keep_only(metadata: dict[str, object], keys: set[str]) -> None:
    for key in set(metadata) - keys:
        del metadata[key]


def student_notebooks(seed: int = 0) -> dict[str, NotebookNode]:
    """Make the students' version of every problem set.

    Parameters
    ----------
    seed : int
        The course seed, which sets the data.

    Returns
    -------
    dict
        Notebooks by stem, such as ``"ps1_tsls"``.
    """
    require_sources()
    return {stem: strip(instructor_notebook(stem, seed)) for stem in sources()}
