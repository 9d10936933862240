"""The spreadsheet in which a person marks the written answers."""

import hashlib
import io
import math
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd

from robiv_teach.coursework.course import drafted, save
from robiv_teach.coursework.sheets import read_rows
from robiv_teach.errors import PanelError
from robiv_teach.tables import write_csv

Row = dict[str, str]
TYPED = ("mark", "comment")
NOTE, VERSION = "robiv_note", "row_version"  # Unlike any column that an instructor has added.
COLUMNS = ["set", "question", "student", "points", *TYPED, "flag", "answer", "key", NOTE, VERSION]
ADJUSTMENT = "adjustment"
CHANGED = "The answer changed after it was marked. Check the mark, then clear this cell."
RESCORED = "The automatic points changed after this was entered. Check it, then clear this cell."
CONFLICT = "A marking page disagrees with this row."
# The grader's flags, and what the gradebook says of each. Other lines there are the instructor's.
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
        restore_letters(rows[key], spare[key])
    return spare | rows


def restore_letters(row: Row, original: Row) -> None:
    """Put back the characters that a spreadsheet could not encode, in cells that are unedited."""
    for column, text in row.items():
        if _is_lossy_copy(text, original.get(column, "")):
            row[column] = original[column]


def _is_lossy_copy(text: str, original: str) -> bool:
    """Whether this is the original, with "?" for the characters that cp1252 lacks."""
    is_western = text == text.encode("cp1252", "replace").decode("cp1252")
    if "?" not in text or not is_western or original.isascii():
        return False
    # Excel writes a look-alike for some, and two question marks for an emoji.
    lost = {False: ".", True: r"\?\??"}
    pattern = (
        re.escape(x) if x.encode("cp1252", "ignore") else lost[x > "\uffff"] for x in original
    )
    return bool(re.fullmatch("".join(pattern), text))


def same(column: str, text: str, original: str) -> bool:
    """Whether two cells agree, but for how a spreadsheet spells numbers and ends lines."""
    return _plain(column, text) == _plain(column, original)


def _plain(column: str, text: str) -> str:
    if column == "mark":
        with suppress(ValueError):
            return str(float(text.replace(",", ".")))
    return "\n".join(line.rstrip() for line in text.strip().splitlines())


def contents(path: Path) -> bytes | None:
    """What a file holds at this moment, or None if there is no such file."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def store(rows: dict[str, Row], course: Path, as_read: bytes | None) -> bytes | None:
    """Write the sheet in order of question, with the spare copy that `load` falls back on.

    Returns the sheet's content, or None if it is no longer ``as_read`` and was left alone.
    """
    table = pd.DataFrame(
        sorted(rows.values(), key=lambda x: (x["set"], not x["points"], x["question"])),
        columns=None if rows else COLUMNS,
    )
    path, content = course / "marks.csv", as_csv(table)
    replace_table(table, course / "graded" / "marks.csv", course / "backups")
    if content == as_read:
        return content
    if as_read:
        save(course / "backups" / f"marks-{fingerprint(as_read)}.csv", as_read)
    with drafted(path, content) as draft:
        # A spreadsheet takes no lock, so look again at the last moment.
        if contents(path) != as_read:
            return None
        draft.replace(path)
    return content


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
        raise_flag(row, flag)
    row.update(facts, key=full_key)
    return row


def flags(row: Row) -> list[str]:
    """The lines of the row's flag."""
    return [line.strip() for line in row["flag"].splitlines() if line.strip()]


def own_notes(row: Row) -> list[str]:
    """The lines that the instructor typed into the row's flag."""
    return [line for line in flags(row) if not any(start in line for start in DOUBTS)]


def raise_flag(row: Row, text: str) -> None:
    """Add a line to the row's flag, above any that it has."""
    row["flag"] = "\n".join(dict.fromkeys([text, *flags(row)]))


def flag_conflict(row: Row, offered: dict[str, str]) -> None:
    """Put a page's values into the flag, since they cannot go into their cells."""
    values = " and ".join(f"the {x} '{' '.join(value.split())}'" for x, value in offered.items())
    raise_flag(row, f"{CONFLICT} It gave {values}. Choose, then clear this cell.")


def clear_doubts(row: Row) -> None:
    """Take the grader's lines out of the row's flag."""
    row["flag"] = "\n".join(own_notes(row))


def in_conflict(row: Row) -> bool:
    """Whether a page's value waits in the row's flag."""
    return CONFLICT in row["flag"]


def doubt(row: Row) -> str:
    """Say why the row must be looked at again, if its flag asks for that."""
    if not (row["mark"].strip() or in_conflict(row)):
        return ""
    return " and ".join(text for start, text in DOUBTS.items() if start in row["flag"])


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
