"""The spreadsheet in which a person marks the written answers."""

import hashlib
import io
import math
import re
from pathlib import Path

import pandas as pd

from robiv_teach.coursework.course import save
from robiv_teach.coursework.sheets import read_rows
from robiv_teach.errors import PanelError
from robiv_teach.tables import write_csv

Row = dict[str, str]
COLUMNS = ["set", "question", "student", "points", "mark", "comment", "flag", "answer", "key"]
ADJUSTMENT = "adjustment"
CHANGED = "The answer changed after it was marked. Check the mark, then clear this cell."
RESCORED = "The automatic points changed after this was entered. Check it, then clear this cell."
CONFLICT = "A marking page disagrees with this row."
# How a flag starts, and what the gradebook says of it. Other flags are the instructor's own notes.
DOUBTS = {
    CHANGED: "the answer changed",
    RESCORED: "the automatic points changed",
    CONFLICT: "a marking page disagrees",
}


def fingerprint(*parts: object) -> str:
    """Return a short hash, led by a letter so that no spreadsheet takes it for a number."""
    return "k" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:12]


def _read(path: Path) -> dict[str, Row]:
    """Read the rows by key, however a spreadsheet saved them."""
    if not path.exists():
        return {}
    rows: dict[str, Row] = {}
    for number, row in enumerate(read_rows(path, ("key", "mark")), 2):
        key = row["key"].partition("-")[0]
        if (row["mark"] and not key) or key in rows:
            raise PanelError(f"Row {number} of {path} has no key of its own. Remove or restore it.")
        if key:
            rows[key] = dict.fromkeys(COLUMNS, "") | row
    return rows


def load(course: Path) -> dict[str, Row]:
    """Read the course's sheet, and bring back any row that has since been deleted from it."""
    spare, rows = _read(course / "graded" / "marks.csv"), _read(course / "marks.csv")
    for key in spare.keys() & rows.keys():
        for column, text in rows[key].items():
            if _is_lossy_copy(text, spare[key].get(column, "")):
                rows[key][column] = spare[key][column]
    return spare | rows


def _is_lossy_copy(text: str, original: str) -> bool:
    """Whether this is the original, with "?" for the characters that cp1252 lacks."""
    if "?" not in text or original.isascii():
        return False
    # Excel writes a look-alike for some, and two question marks for an emoji.
    lost = {False: ".", True: r"\?\??"}
    pattern = (
        re.escape(x) if x.encode("cp1252", "ignore") else lost[x > "\uffff"] for x in original
    )
    return bool(re.fullmatch("".join(pattern), text))


def store(rows: dict[str, Row], course: Path) -> None:
    """Write the sheet in order of question, with the spare copy that `load` falls back on."""
    table = pd.DataFrame(
        sorted(rows.values(), key=lambda x: (x["set"], not x["points"], x["question"])),
        columns=None if rows else COLUMNS,
    )
    for folder in (course, course / "graded"):
        replace_table(table, folder / "marks.csv", course / "backups")


def unread_copies(course: Path) -> list[Path]:
    """Find sheets that a spreadsheet saved beside ``marks.csv``, and later than it."""
    sheet = course / "marks.csv"
    saved = sheet.stat().st_mtime if sheet.exists() else 0
    sheets = (path for path in sorted(course.glob("marks*")) if path.suffix != ".json")
    return [path for path in sheets if path.stat().st_mtime > saved]


def update_row(
    rows: dict[str, Row], facts: Row, content: object, filed_as: str = "", flag: str = CHANGED
) -> Row:
    """Add or refresh one answer's row, keeping all that was typed into it.

    The key says whose answer it is and what it said, because spreadsheets alter names and text.
    It is made from the name that the work was first ``filed_as``, so a new name keeps the marks.
    """
    key = fingerprint(facts["set"], filed_as or facts["student"], facts["question"])
    row = rows.setdefault(key, dict.fromkeys(COLUMNS, ""))
    full_key = f"{key}-{fingerprint(content)}"
    if row["mark"].strip() and row["key"] != full_key:
        row["flag"] = flag
    row.update(facts, key=full_key)
    return row


def doubt(row: Row) -> str:
    """Say why the row must be looked at again, if its flag asks for that."""
    reason = next((text for start, text in DOUBTS.items() if row["flag"].startswith(start)), "")
    return reason if row["mark"].strip() or row["flag"].startswith(CONFLICT) else ""


def mark_of(row: Row) -> float | None:
    """The mark, or None if there is none or it is not a number within the points."""
    try:
        mark = float(row["mark"].strip().replace(",", "."))
    except ValueError:
        return None
    allowed = row["question"] == ADJUSTMENT or 0 <= mark <= float(row["points"])
    return mark if allowed and math.isfinite(mark) else None


def as_csv(frame: pd.DataFrame) -> bytes:
    """Spell a table as its file will hold it."""
    buffer = io.BytesIO()
    write_csv(frame, buffer)
    return buffer.getvalue()


def replace_table(frame: pd.DataFrame, path: Path, backups: Path) -> None:
    """Write a CSV file, having put a copy of a different earlier one in ``backups``."""
    content = as_csv(frame)
    if path.exists() and (old := path.read_bytes()) != content:
        save(backups / f"{path.stem}-{fingerprint(old)}.csv", old)
    save(path, content)
