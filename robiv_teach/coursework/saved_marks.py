"""Read the files that the marking pages save, and enter their marks in the sheet."""

import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from robiv_teach.coursework import marks
from robiv_teach.coursework.course import save
from robiv_teach.coursework.history import History, RowHistory

UNREADABLE = (ValueError, KeyError, TypeError, AttributeError)


class Edit(NamedTuple):
    """A marker's value for one cell, with the values (``seen``) and edits (``after``) it follows.

    The pages of earlier releases named no edits. Theirs go by their value, and have no ``after``.
    """

    column: str
    value: str
    id: str
    seen: list[str]
    after: list[str] | None


class Entry(NamedTuple):
    """A marker's work on one answer, with the key and the flag that the page showed."""

    key: str
    flag: str
    id: str
    edits: list[Edit]

    @property
    def row(self) -> str:
        """The part of the key that stays when the answer changes."""
        return self.key.partition("-")[0]


class SavedFile(NamedTuple):
    """What one press of *Save marks* wrote. Files sort by their time."""

    saved: float
    path: Path
    content: bytes
    course: str
    entries: list[Entry]


def _read(path: Path) -> SavedFile:
    content = path.read_bytes()
    given = json.loads(content)
    entries = [_entry(x) for x in given["marks"]]
    return SavedFile(float(given["saved"]), path, content, given["course"], entries)


def _entry(given: dict[str, Any]) -> Entry:
    edits = [_edit(column, given[column]) for column in marks.TYPED if given.get(column)]
    return Entry(str(given["key"]), str(given["flag"]), str(given.get("id", "")), edits)


def _edit(column: str, given: dict[str, Any]) -> Edit:
    value, seen = str(given["value"]), [str(x) for x in given["seen"]]
    if "id" not in given:
        return Edit(column, value, f"{column}:{value}", seen, None)
    return Edit(column, value, str(given["id"]), seen, [str(x) for x in given["after"]])


def recall(course: Path) -> History:
    """Start a history from the files that were imported before the course kept one."""
    files = []
    for path in course.glob("backups/marks-*.json"):
        try:
            files.append(_read(path))
        except UNREADABLE:
            continue  # Its marks are in the sheet already.
    history: History = {}
    for entry in (entry for file in sorted(files) for entry in file.entries):
        past = history.setdefault(entry.row, RowHistory())
        for edit in entry.edits:
            past.credit(edit.column, edit.value, edit.id)
        _count_as_read(entry, past)
    return history


def find(
    course: Path, seed: int, sheet: dict[str, marks.Row], report: Callable[[str], None]
) -> list[SavedFile]:
    """Read the files that wait to be imported, oldest first, and report any that cannot be."""
    files = []
    for path in [*course.glob("marks-*.json"), *course.glob("marking/marks-*.json")]:
        try:
            file = _read(path)
        except UNREADABLE:
            report(f"Marks in {path} were NOT read: the file is damaged. Save them again.")
            continue
        if file.course == marks.fingerprint(seed) and all(x.row in sheet for x in file.entries):
            files.append(file)
        else:
            report(f"Marks in {path} were NOT read: they belong to another course.")
    return sorted(files)


def enter(file: SavedFile, sheet: dict[str, marks.Row], history: History) -> str:
    """Merge a file into the sheet, and say what became of its marks."""
    outcomes: Counter[str] = Counter()
    for entry in file.entries:
        row, past = sheet[entry.row], history.setdefault(entry.row, RowHistory())
        past.follow(row)
        outcomes[_merge(entry, row, past)] += 1
        _count_as_read(entry, past)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    return f"Read {file.path.name}: {counts or 'no marks'}."


def _count_as_read(entry: Entry, past: RowHistory) -> None:
    """Remember the entry's edits, and those that they replaced, whose file may yet turn up."""
    past.remember([entry.id] if entry.id else [])
    for edit in entry.edits:
        past.remember([*(edit.after or []), edit.id])


def _merge(entry: Entry, row: marks.Row, past: RowHistory) -> str:
    """Apply a marker's new edits, unless the sheet holds something that the marker has not seen."""
    edits = [x for x in entry.edits if x.after is None or x.id not in past.known]
    if not edits and entry.id in past.known:
        return "read before"
    changes = [x for x in edits if not marks.same(x.column, row[x.column], x.value)]
    if not all(_may_replace(x, row, past) for x in changes):
        marks.flag_conflict(row, {x.column: x.value for x in changes})
        return "in conflict with marks.csv (flagged there, and NOT entered)"

    outcome = "revised" if any(row[x.column].strip() for x in changes) else "entered"
    row.update({x.column: x.value for x in changes})
    for edit in edits:
        past.credit(edit.column, edit.value, edit.id)
    if entry.key != row["key"]:
        marks.raise_flag(row, marks.CHANGED)
        return "for an answer that has since changed (flagged)"
    if marks.doubt(row) and marks.same("flag", row["flag"], entry.flag):
        marks.clear_doubts(row)
        return "confirmed"
    return outcome if changes else "already entered"


def _may_replace(edit: Edit, row: marks.Row, past: RowHistory) -> bool:
    """Whether the marker had seen what the cell holds now."""
    if edit.after is not None:
        return past.authors[edit.column] in edit.after
    was_taken_back = edit.id in past.known and past.was_set_in_sheet(edit.column)
    was_seen = any(marks.same(edit.column, row[edit.column], x) for x in edit.seen)
    return was_seen and not was_taken_back


def put_away(course: Path, file: SavedFile) -> None:
    """Move a file whose marks are safely stored to the backups."""
    name = f"{file.path.stem}-{marks.fingerprint(file.content)}.json"
    save(course / "backups" / name, file.content)
    if marks.contents(file.path) == file.content:  # Or else a later file has taken its name.
        file.path.unlink()
