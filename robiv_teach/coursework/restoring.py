"""Put one student's work into the instructor's notebook."""

import copy
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from urllib.parse import quote

from nbformat import NotebookNode, v4
from nbgrader.utils import is_locked, is_solution

from robiv_teach.coursework import student_code
from robiv_teach.coursework.cells import is_added, is_student_code, is_test, is_written, label
from robiv_teach.coursework.notebooks import SEED_LINE, strip

IMAGE = re.compile(r"attachment:|data:image/")
TYPED_SEED = re.compile(r"^SEED *= *(\d+)", re.MULTILINE)  # However a student has spaced it.
WRONG_SEED = "wrong seed"
OTHER_EDITION = "holds tasks that this course does not: made from another edition?"


def restore(
    master: NotebookNode,
    handed_in: NotebookNode,
    released: NotebookNode | None = None,
    versions: Mapping[str, Sequence[str]] | None = None,
) -> tuple[NotebookNode, list[str]]:
    """Join the student's answers and added cells to the master's read-only cells and tests.

    Parameters
    ----------
    master, handed_in : NotebookNode
        The instructor's notebook, and the student's as `submissions.collect` reads it.
    released : NotebookNode, optional
        ``strip(master)``, to save making it again.
    versions : mapping, optional
        For each cell's label, other texts that it has had. They are not the student's writing.

    Returns
    -------
    NotebookNode, list of str
        The notebook to run, and notes on what the student had changed.
    """
    shown = (released or strip(master)).cells
    names = {i: x.metadata.nbgrader.grade_id for i, x in enumerate(shown) if not is_added(x)}
    texts = {i: [shown[i].source, *(versions or {}).get(name, ())] for i, name in names.items()}
    # Some editors drop the labels. An untouched read-only cell can still be told by its text.
    places = {text: i for i in names if is_locked(shown[i]) for text in texts[i]}
    places |= {name: i for i, name in names.items()}
    theirs = copy.deepcopy(handed_in.cells)
    notes = _correct_seed(theirs, shown)
    own: dict[int, NotebookNode] = {}
    added, place = defaultdict(list), -1
    for cell in theirs:
        name = cell.metadata.pop("label", "")
        if re.match(r"ps\d-(answer|written)-", name) and name not in places:
            notes.append(OTHER_EDITION)
        known = places.get(name, places.get(cell.source))
        if known is None or known in own:
            added[place].append(cell)
        else:
            own[known], place = cell, known

    cells = added[-1]
    typed_in: list[NotebookNode] = []
    for before, i in zip([-1, *names], names, strict=False):
        cell, source = copy.deepcopy(shown[i]), own[i].source if i in own else ""
        if is_written(cell):
            # An answer may run over several cells, or sit in a new one or in the question's own.
            pieces = [*typed_in, *added[before], *([own[i]] if i in own else []), *added[i]]
            pieces = [x for x in pieces if x.cell_type == "markdown" or x is own.get(i)]
            _join(cell, pieces, stubs=texts[i])
            cells = [x for x in cells if x not in pieces]
            added[i] = [x for x in added[i] if x not in pieces]
        elif is_solution(cell):
            cell.source = source
        elif cell.cell_type == "code":
            cell.source = master.cells[i].source
            originals = [*texts[i], cell.source]
            if source.split() not in [x.split() for x in originals]:
                what = f"test cell {label(cell)}" if is_test(cell) else "a read-only cell"
                notes.append(f"{what} was {'edited' if i in own else 'deleted'}, and restored")
                above, below = student_code.additions(source, originals, is_test(cell))
                cells += [v4.new_code_cell(above)] if above else []
                added[i][:0] = [v4.new_code_cell(below)] if below else []
        is_prose = cell.cell_type == "markdown" and not is_solution(cell) and i in own
        typed_in = _typed_into(own[i], cell, texts[i]) if is_prose else []
        cells += [cell, *typed_in, *added[i]]
    if any(is_added(x) and x.cell_type == "markdown" and IMAGE.search(x.source) for x in cells):
        notes.append("has an image outside the written answers: see the marking pages")
    notebook = copy.deepcopy(released or master)
    notebook.cells = _with_helpers_in_time(cells)
    return notebook, list(dict.fromkeys(notes))


def _correct_seed(cells: list[NotebookNode], released: list[NotebookNode]) -> list[str]:
    # An instructor who adapts a set may have taken the seed out.
    seed = next(iter(SEED_LINE.findall("\n".join(cell.source for cell in released))), None)
    notes = []
    for cell in cells:
        other = set(TYPED_SEED.findall(cell.source)) - {seed}
        if seed and other and cell.cell_type == "code":
            notes.append(f"{WRONG_SEED} ({min(other)}): written answers describe other data")
            cell.source = TYPED_SEED.sub(f"SEED = {seed}", cell.source)
    return notes


def _typed_into(theirs: NotebookNode, cell: NotebookNode, texts: list[str]) -> list[NotebookNode]:
    """What a student added to a question, which many editors allow, as a cell of its own."""
    original = "\n".join(texts)
    lines = [x for x in theirs.source.splitlines() if not x.strip() or x.strip() not in original]
    text = "\n".join(lines)
    if not text.strip():
        return []
    typed = v4.new_markdown_cell(text)
    given = cell.get("attachments", {})
    typed.attachments = {
        k: v for k, v in theirs.get("attachments", {}).items() if v != given.get(k)
    }
    return [typed]


def _join(answer: NotebookNode, pieces: list[NotebookNode], stubs: list[str]) -> None:
    """Make one answer of several cells. Editors call every pasted picture ``image.png``."""
    texts, images = [], NotebookNode()
    for piece in pieces:
        text, attached = piece.source, piece.get("attachments", {})
        for name, image in attached.items():
            free = name
            while images.get(free, image) != image or (free != name and free in attached):
                free = f"next-{free}"
            for spelling in {name, quote(name)}:
                prefix = free.removesuffix(name)
                text = text.replace(f"attachment:{spelling}", f"attachment:{prefix}{spelling}")
            images[free] = image
        texts.append(text)
    text = "\n\n".join(texts)
    for stub in stubs:
        text = text.replace(stub, "")
    answer.source, answer.attachments = text.strip(), NotebookNode(sorted(images.items()))


def _with_helpers_in_time(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Copy each helper that is defined too late to just above the code that needs it."""
    ordered: list[NotebookNode] = []
    for position, cell in enumerate(cells):
        if is_student_code(cell):
            earlier = [x.source for x in ordered if x.cell_type == "code"]
            later = [x.source for x in cells[position + 1 :] if is_student_code(x)]
            if code := student_code.defined_too_late(cell.source, earlier, later):
                ordered.append(v4.new_code_cell(f"# Copied from further down.\n{code}"))
        ordered.append(cell)
    return ordered
