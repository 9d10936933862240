"""What each row of the marking sheet has held, which tells a new edit from an old copy of one.

Values alone cannot do that: a comment that was deleted looks just like one that was never typed.
So two things carry names, which ``graded/history.json`` remembers.

- Every edit has an identifier. A marking page says which edits its marker had seen, and may replace
  only those. An edit that has been read once is never read again.
- Every row of ``marks.csv`` has a version, which changes when the grader changes the row. An
  earlier version there means that a spreadsheet has saved a copy that it opened before the change.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from robiv_teach.coursework import marks
from robiv_teach.coursework.course import save
from robiv_teach.coursework.marks import TYPED, VERSION, Row
from robiv_teach.errors import PanelError

FORMAT = 1
IN_SHEET = "sheet-"  # Starts the identifier of an edit that was made in the sheet.
TRACKED = (*TYPED, "flag", "key")


@dataclass
class RowHistory:
    """The past of one row.

    Attributes
    ----------
    now : dict
        The row as it stands.
    version : str
        The version that was last written to the sheet.
    copies : dict
        By version, the row as it last was in a sheet that bore that version.
    authors : dict
        For the mark and the comment, the edit that gave its present value.
    known : list of str
        Every edit that has been read, whether it was entered, refused or replaced.
    """

    now: Row = field(default_factory=dict)
    version: str = ""
    copies: dict[str, Row] = field(default_factory=dict)
    authors: dict[str, str] = field(default_factory=dict)
    known: list[str] = field(default_factory=list)

    def remember(self, edits: Iterable[str]) -> None:
        """Count these edits as read."""
        self.known = list(dict.fromkeys([*self.known, *edits]))

    def credit(self, column: str, value: str, edit: str) -> None:
        """Note that an edit gave a cell this value."""
        self.now[column], self.authors[column] = value, edit
        self.remember([edit])

    def was_set_in_sheet(self, column: str) -> bool:
        """Whether the cell's value comes from the sheet, and not from a page."""
        return self.authors[column].startswith(IN_SHEET)

    def follow(self, row: Row) -> None:
        """Take whatever is new in the row for an edit that was made in the sheet."""
        for column in TYPED:
            if column not in self.now or not marks.same(column, row[column], self.now[column]):
                self._credit_sheet(column, row[column])
        self.now = _tracked(row)

    def catch_up(self, row: Row) -> bool:
        """Read a row of the sheet, and give it what an old copy lacks. Say if it lacked any."""
        # A row without a version, as in a sheet without that column, counts as the latest.
        version = row[VERSION] if row[VERSION] in self.copies else self.version
        marks.restore_letters(row, self.copies.get(version, {}))
        given = _tracked(row)
        if version != self.version:
            opened = self.copies[version]
            edited = [x for x in TYPED if not marks.same(x, row[x], opened[x])]
            _merge_old_copy(row, edited, opened, self.now)
            for column in edited:  # Even one that agrees with a page is a later edit than that.
                self._credit_sheet(column, row[column])
        if version:
            self.copies[version] = given
        self.follow(row)
        return any(row[column] != given[column] for column in TYPED)

    def stamp(self, row: Row) -> None:
        """Write the row's version into it: a new one, unless the sheet has it as it stands."""
        self.follow(row)
        if self.copies.get(self.version) != self.now:
            self.version = marks.fingerprint(self.version, self.now)
            self.copies[self.version] = dict(self.now)
        row[VERSION] = self.version

    def _credit_sheet(self, column: str, value: str) -> None:
        self.credit(column, value, IN_SHEET + marks.fingerprint(self.known, column, value))


History = dict[str, RowHistory]


def _tracked(row: Row) -> Row:
    return {column: row[column] for column in TRACKED}


def _merge_old_copy(row: Row, edited: list[str], opened: Row, now: Row) -> None:
    """Keep the cells that were ``edited`` since the copy was ``opened``, and update the rest."""
    row.update({column: now[column] for column in TYPED if column not in edited})
    if "mark" not in edited:  # Otherwise the mark is for the answer that the copy showed.
        row["key"] = now["key"]

    given, before, current = (marks.flags(x) for x in (row, opened, now))
    kept = [x for x in given if x in current or x not in before]
    row["flag"] = "\n".join(kept + [x for x in current if x not in [*before, *given]])

    overruled = {
        column: now[column]
        for column in edited
        if not any(marks.same(column, x[column], now[column]) for x in (opened, row))
    }
    if overruled:
        marks.flag_conflict(row, overruled)


def _path(course: Path) -> Path:
    return course / "graded" / "history.json"


def load(course: Path) -> History:
    """Read each row's history by its key. A course from an earlier release has none yet."""
    path = _path(course)
    if not path.exists():
        return {}
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] == FORMAT:
            return {key: RowHistory(**past) for key, past in content["rows"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise PanelError(f"{path} is damaged. Restore it from a copy, or delete it.") from error
    raise PanelError(f"{path} has format {content['format']}. Upgrade robiv-teach to read it.")


def catch_up(history: History, sheet: dict[str, Row]) -> list[Row]:
    """Read the sheet's edits into the history. Return the rows that were old copies, mended."""
    mended = []
    for key, row in sheet.items():
        if history.setdefault(key, RowHistory()).catch_up(row):
            mended.append(row)
    return mended


def store(history: History, sheet: dict[str, Row], course: Path) -> None:
    """Give the sheet's rows their versions, and write the history.

    This comes before the sheet is written. If that then fails, the sheet is merely an old copy.
    """
    for key, row in sheet.items():
        history.setdefault(key, RowHistory()).stamp(row)
    rows = {key: asdict(past) for key, past in history.items()}
    save(_path(course), json.dumps({"format": FORMAT, "rows": rows}, sort_keys=True))
