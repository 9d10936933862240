"""The notebooks in ``graded/``: one student's work on one set as it was run, and its history.

A record's ``metadata.robiv.student`` is the name that it was first filed under. Its path and the
keys of its marks are made from that name, so it never changes, whatever name is shown.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, v4

from robiv_teach.coursework import marks, outputs, sites
from robiv_teach.coursework.cells import is_test, label
from robiv_teach.coursework.course import read_notebook, save, slug
from robiv_teach.coursework.submissions import Submission

SPARE = re.compile(r" \[(other file|earlier attempt) \d+\]$")


@dataclass
class Record:
    """A graded notebook, which has no cells if the file could not be graded.

    The other fields are worked out on every run. ``answers`` are its rows of the marking sheet, and
    ``row`` is that of the gradebook.
    """

    notebook: NotebookNode
    shown: str = ""
    has_namesake: bool = False
    answers: dict[str, marks.Row] = field(default_factory=dict)
    row: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.download = sites.recognise(self.facts.file)

    @property
    def facts(self) -> NotebookNode:
        """What is known of the file and of its runs."""
        return self.notebook.metadata.robiv

    @property
    def name(self) -> str:
        """The student, as today's version reads the file's name."""
        filed = self.facts.student
        # Version 0.1.0 stored no name, and misread some sites' files.
        read_again = self.download.student if self.download and not SPARE.search(filed) else filed
        return self.facts.get("name", read_again)

    @property
    def stem(self) -> str:
        """The name of the record's file, and of its feedback page."""
        return f"{slug(self.facts.student)}-{marks.fingerprint(self.facts.student)}"

    @property
    def date(self) -> datetime:
        """When it was handed in, if the site says."""
        return (self.download and self.download.date) or datetime.min

    @property
    def score(self) -> float:
        """The automatic points."""
        return sum(cell.metadata.nbgrader.score for cell in filter(is_test, self.notebook.cells))

    @property
    def points(self) -> float:
        """The most that the set can earn."""
        return sum(x.metadata.get("nbgrader", {}).get("points", 0) for x in self.notebook.cells)

    def store(self, course: Path) -> None:
        """Write the record into the course folder."""
        save(course / "graded" / self.facts.set / f"{self.stem}.ipynb", v4.writes(self.notebook))


def failed_tests(notebook: NotebookNode) -> list[str]:
    """Name the tasks that earned nothing."""
    return [label(x) for x in filter(is_test, notebook.cells) if x.outputs]


def load(course: Path) -> dict[tuple[str, str], Record]:
    """Read every record, by its set and the name that it is filed under."""
    records = (Record(read_notebook(x)) for x in sorted(course.glob("graded/*/*.ipynb")))
    return {(x.facts.set, x.facts.student): x for x in records}


def filed_as(item: Submission, known: list[Record]) -> str:
    """Find the name under which this student's work on this set is kept."""
    if not (download := item.download) or SPARE.search(item.student):
        return item.student
    others = [(x, x.download) for x in known if x.facts.set == item.set and x.download]
    if same := [x for x, its in others if download.same_student(its) and not SPARE.search(x.name)]:
        return max(same, key=lambda x: x.date).facts.student
    # A guess at a Blackboard username may be wrong, and must not replace another student's work.
    taken = any(x.facts.student == item.student for x, _ in others)
    return f"{item.student} [{download.number}]" if taken else item.student


def new_record(
    item: Submission, filed: str, notebook: NotebookNode, notes: list[str], timeout: int
) -> Record:
    """Describe a notebook that is ready to run."""
    notebook.metadata["robiv"] = {
        "student": filed,
        "name": item.student,
        "typed_name": item.typed_name,
        "set": item.set,
        "file": item.file,
        "signature": item.signature,
        "work": item.work,
        "run": marks.fingerprint([(x.source, x.metadata) for x in _code(notebook)]),
        "timeout": timeout,
        "notes": item.notes + notes,
        "problems": [],
        "history": [],
        "replaced": [],
        "ignored": [],
    }
    return Record(notebook)


def _code(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def reason_to_keep(earlier: Record, record: Record) -> str:
    """Say why a student's result must not give way to this file, if it must not."""
    if earlier.notebook.cells and not record.notebook.cells:
        return "; ".join(record.facts.notes)
    was, now = earlier.download, record.download
    if was and now and now.anonymous and not was.anonymous:
        return "it is an anonymous copy"
    dated_earlier = earlier.notebook.cells and datetime.min < record.date < earlier.date
    if dated_earlier or (
        record.facts.work in earlier.facts.replaced and record.date <= earlier.date
    ):
        return "it is an earlier version"
    return ""


def carry_history(earlier: Record, record: Record, folder: list[Submission]) -> None:
    """Pass on what earlier runs learned about this student's work."""
    old, new = earlier.facts, record.facts
    new.update(history=old.history, replaced=old.replaced, signature=new.signature or old.signature)
    new.update(timeout=max(new.timeout, old.timeout), rescored=old.get("rescored", 0))
    if old.work != new.work:
        score = f"{earlier.score:g} automatic" if earlier.notebook.cells else "not graded"
        new.history = [f"replaces an earlier {old.file} ({score})"]
        new.replaced = [work for work in old.replaced if work != new.work]
        # While both versions are in the folder, the instructor may still choose the earlier.
        if not any(x.work == old.work and x.student.startswith(earlier.name) for x in folder):
            new.replaced.append(old.work)


def reuse_run(earlier: Record, record: Record) -> bool:
    """Take over the earlier results, if the same code ran and more time could not change them."""
    old, new = earlier.facts, record.facts
    cut_short = new.timeout > old.timeout and "timed out" in " ".join(old.problems)
    if old.run != new.run or cut_short or not earlier.notebook.cells:
        return False
    ran = iter(_code(earlier.notebook))
    record.notebook.cells = [
        next(ran) if x.cell_type == "code" else x for x in record.notebook.cells
    ]
    outputs.fit_notebook(record.notebook)  # Earlier releases stored results of any size.
    new.update(problems=old.problems, timeout=old.timeout)
    return True


def note_new_score(earlier: Record, record: Record) -> None:
    """Leave a trace when the same work scores differently, as after a test is mended."""
    new = record.facts
    if earlier.notebook.cells and earlier.facts.work == new.work and earlier.score != record.score:
        new.history = [
            *new.history,
            f"regraded from {earlier.score:g} to {record.score:g} automatic",
        ]
        new.rescored += 1


def give_names(records: list[Record]) -> None:
    """Decide how each student is shown: the same in every set, and unlike anyone else in one.

    Moodle numbers its students afresh in each assignment, so the number stays only on namesakes.
    """
    bearers = defaultdict(set)
    for x in records:
        moodle = x.download if x.download and x.download.site == "Moodle" else None
        name, number = (moodle.name, moodle.number) if moodle else (x.name, "")
        bearers[x.facts.set, name.casefold()].add(number)
    shared = {name for (_, name), numbers in bearers.items() if len(numbers) > 1}
    seen: dict[tuple[str, str], int] = defaultdict(int)
    for x in sorted(records, key=lambda x: x.date, reverse=True):
        x.shown = x.name
        if x.download and x.download.site == "Moodle" and not x.download.anonymous:
            x.has_namesake = x.download.name.casefold() in shared
            if not x.has_namesake:
                x.shown = x.name.replace(x.download.student, x.download.name)
        # Version 0.1.0 took each attempt on Brightspace for another student.
        seen[x.facts.set, x.shown] += 1
        if (later := seen[x.facts.set, x.shown] - 1) > 0:
            x.shown += f" [earlier attempt {later}]"
