"""The marking pages, one for each written question, and their index."""

import itertools
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from robiv_teach.coursework import marks, markup
from robiv_teach.coursework.cells import is_added, is_written, label
from robiv_teach.coursework.course import save
from robiv_teach.coursework.history import History
from robiv_teach.coursework.records import Record


def write_pages(
    course: Path,
    seed: int,
    masters: dict[str, NotebookNode],
    records: list[Record],
    history: History,
) -> None:
    """Write a page for each written question of each set that has answers, and their index."""
    templates, index = markup.templates(), []
    for number, master in sorted(masters.items()):
        students = sorted((x for x in records if x.facts.set == number), key=lambda x: x.shown)
        for question, model in itertools.pairwise(master.cells):
            name = label(model)
            answers = [
                _answer(x, name, history)
                for x in students
                if is_written(model) and name in x.answers
            ]
            if not answers:
                continue
            title = f"{number}-{name}"
            page = templates.get_template("marking.html").render(
                title=title,
                course=marks.fingerprint(seed),
                question=question,
                model=model,
                answers=answers,
            )
            save(course / "marking" / f"{title}.html", page)
            flagged = sum(x["doubt"] for x in answers)
            done = sum(marks.mark_of(x["row"]) is not None and not x["doubt"] for x in answers)
            index.append((title, done, flagged, len(answers)))
    if index:
        adjustments = [x.answers[marks.ADJUSTMENT] for x in records]
        page = templates.get_template("index.html").render(
            title="Marking", pages=index, adjustments=sum(bool(marks.doubt(x)) for x in adjustments)
        )
        save(course / "marking" / "index.html", page)


def _answer(record: Record, question: str, history: History) -> dict[str, Any]:
    """One student's answer, with the cells of their own that might belong to it."""
    cells = record.notebook.cells
    at = next(i for i, cell in enumerate(cells) if is_written(cell) and label(cell) == question)
    above = list(itertools.takewhile(is_added, reversed(cells[:at])))[::-1]
    beside = [*above, *itertools.takewhile(is_added, cells[at + 1 :])]
    strays = [x for x in cells if is_added(x) and x.cell_type == "markdown"]
    row = record.answers[question]
    past = history[row["key"].partition("-")[0]]
    return {
        "student": record.shown,
        "cell": cells[at],
        "row": row,
        "edits": {"known": past.known, "authors": past.authors},
        "doubt": bool(marks.doubt(row)),
        "in_conflict": marks.in_conflict(row),
        "warning": row[marks.NOTE],
        "beside": [x for x in beside if x.source.strip()],
        "strays": [x for x in strays if x.source.strip()],
    }
