"""The ``SOURCE`` from which a hand-out installs the library where it is missing, as in Colab."""

from __future__ import annotations

import ast
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from robiv_teach.coursework import student_wheel

if TYPE_CHECKING:
    from nbformat import NotebookNode

SOURCE_LINE = re.compile(r"""^SOURCE = ("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')""", re.MULTILINE)


def _find(notebook: NotebookNode) -> tuple[NotebookNode, re.Match[str]] | None:
    for cell in notebook.cells:
        installs = cell.cell_type == "code" and "pip" in cell.source
        if installs and (line := SOURCE_LINE.search(cell.source)):
            return cell, line
    return None


def read(notebook: NotebookNode) -> str | None:
    """The notebook's source, which may be blank. None if it has no cell that installs."""
    if not (found := _find(notebook)):
        return None
    quoted = found[1][1]
    try:
        return str(ast.literal_eval(quoted))
    except SyntaxError:  # A Windows path, typed with single backslashes.
        return quoted[1:-1]


def set_source(notebook: NotebookNode, source: str) -> None:
    """Change the source, if the notebook has one, and nothing else."""
    if found := _find(notebook):
        cell, line = found
        before, after = cell.source[: line.start(1)], cell.source[line.end(1) :]
        cell.source = before + json.dumps(source, ensure_ascii=False) + after


def as_students_see_it(source: str, release: Path) -> str:
    """Shorten the path of a wheel that is handed out to its name, which is all that they have."""
    path = Path(source.strip())
    is_handed_out = path.suffix == ".whl" and path.resolve().parent == release.resolve()
    return path.name if is_handed_out else source.strip()


def advice(source: str | None, wheel: Path) -> str:
    """Say what students on Colab need from the instructor, given their notebook's source."""
    remedy = f"To use the students' wheel instead, give --source {wheel.name}"
    if source is None:
        return (
            f"no cell installs the library. Hand out {wheel} too. Students upload it, "
            f"and run %pip install {wheel.name}"
        )
    if source in (path.name for path in wheel.parent.glob("*.whl")):
        return (
            f"hand out {wheel.with_name(source)} too, for students to upload. "
            "Or put it on a public web page, and give its address as --source."
        )
    if "://" in source and source.partition("?")[0].endswith(".whl"):
        return (
            f"students install {source}. See that it is a copy of {wheel}, "
            "since a wheel that pip built holds the solutions."
        )
    if _gives_answers(source):
        return f"WARNING: {source} holds every solution and hidden test. {remedy}"
    if "://" not in source:
        return f"WARNING: {source} is not a web address, and is not handed out. {remedy}"
    return f"students install {source}. If that is the whole project, it holds the solutions."


def _gives_answers(source: str) -> bool:
    """Whether this is the project's repository, a clone of it, or a wheel that pip built."""
    if "://" in source:
        return "git+" in source
    path = Path(source)
    is_clone = (path / "notebooks" / "assignments").is_dir()
    return is_clone or (path.is_file() and student_wheel.holds_answers(path))
