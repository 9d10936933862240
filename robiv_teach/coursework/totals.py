"""From a record and its marks to a row of the gradebook and a feedback page."""

from pathlib import Path

from robiv_teach.coursework import feedback, marks, markup
from robiv_teach.coursework.cells import is_test, is_written, label
from robiv_teach.coursework.course import save, unicode_name
from robiv_teach.coursework.records import Record, failed_tests
from robiv_teach.coursework.restoring import OTHER_EDITION, WRONG_SEED

LONGEST_ANSWER = 30_000  # A spreadsheet's cell holds little more.
KEPT = "kept from an earlier run"
FOR_THE_MARKER = (WRONG_SEED, OTHER_EDITION)  # The notes that bear on a written answer.


def enter_answers(record: Record, sheet: dict[str, marks.Row]) -> None:
    """Give each written answer, and the adjustment, a row in the marking sheet."""
    facts = record.facts
    who = {"student": record.shown, "set": facts.set}
    warning = "; ".join(x for x in facts.notes if x.startswith(FOR_THE_MARKER))
    for cell in filter(is_written, record.notebook.cells):
        page = f"marking/{facts.set}-{label(cell)}.html"
        text = markup.without_images(cell, page) or "(no answer)"
        if len(text) > LONGEST_ANSWER:
            text = f"[CUT OFF: read the whole answer in {page}]\n{text[:LONGEST_ANSWER]}"
        question = {"question": label(cell), "points": f"{cell.metadata.nbgrader.points:g}"}
        content = (cell.source, cell.get("attachments"))
        answer = {"answer": text, marks.NOTE: warning}
        row = marks.update_row(sheet, who | question | answer, content, facts.student)
        record.answers[label(cell)] = row
    # An adjustment may have made up for a faulty test, and must not count on top of its repair.
    rescored = facts.get("rescored", 0)
    work = (facts.work, rescored) if rescored else facts.work
    flag = (
        marks.RESCORED if rescored and facts.history[-1].startswith("regraded") else marks.CHANGED
    )
    record.answers[marks.ADJUSTMENT] = marks.update_row(
        sheet, who | {"question": marks.ADJUSTMENT}, work, facts.student, flag
    )


def add_up(course: Path, record: Record, absent: bool) -> None:
    """Fill in the record's row of the gradebook, and write its feedback page."""
    facts, cells, rows = record.facts, record.notebook.cells, record.answers.values()
    doubtful = [x for x in rows if marks.doubt(x)]
    invalid = [x for x in rows if x["mark"].strip() and marks.mark_of(x) is None]
    notes = [*facts.notes, *facts.problems, *facts.history, *facts.ignored]
    notes += ["shares a name with another student"] if record.has_namesake else []
    notes += [KEPT] if absent else []
    notes += [f"check the mark for {x['question']}: {marks.doubt(x)}" for x in doubtful]
    notes += [f"mark {x['mark']!r} for {x['question']} is invalid: correct it" for x in invalid]
    notes += [
        f"the answer to {x['question']} is cut off in marks.csv: read it on the marking page"
        for x in rows
        if len(x["answer"]) > LONGEST_ANSWER
    ]
    adjustment = marks.mark_of(record.answers[marks.ADJUSTMENT])
    record.row = {"student": record.shown, "set": facts.set, "file": facts.file}
    record.row |= {"notes": "; ".join(notes), "adjustment": adjustment}
    page = course / "feedback" / facts.set / f"{record.stem}.html"
    if not cells:
        page.unlink(missing_ok=True)
        record.row |= {"status": "not graded", "total": adjustment}
        return

    title, given, _ = remarks(record)
    save(page, feedback.render(record.notebook, title, given, adjustment or 0))
    entered = [mark for mark, _ in given.values() if mark is not None]
    complete = len(entered) == len(given) and not invalid
    automatic_max = sum(x.metadata.nbgrader.points for x in filter(is_test, cells))
    written_max = sum(x.metadata.nbgrader.points for x in filter(is_written, cells))
    record.row |= {
        "status": ("check marks" if doubtful else "complete") if complete else "awaiting marks",
        "automatic": record.score,
        "automatic_max": automatic_max,
        "written": sum(entered) if complete else None,
        "written_max": written_max,
        "total": round(record.score + sum(entered) + (adjustment or 0), 6) if complete else None,
        "total_max": automatic_max + written_max,
        "failed_tests": ", ".join(failed_tests(record.notebook)),
        "feedback": unicode_name(page.relative_to(course).as_posix()),
    }


def remarks(record: Record) -> tuple[str, feedback.Marks, float]:
    """The title of a student's feedback, their marks and comments, and their adjustment."""
    given = {name: (marks.mark_of(x), x["comment"]) for name, x in record.answers.items()}
    adjustment, reason = given.pop(marks.ADJUSTMENT)
    title = f"{record.facts.set}: {record.shown}"
    title += f", adjusted by {adjustment:+g} {reason}" if adjustment else ""
    return title, given, adjustment or 0
