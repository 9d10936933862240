"""``matches.csv``, in which the instructor says whose a file is."""

from pathlib import Path

import pandas as pd

from robiv_teach.coursework import marks
from robiv_teach.coursework.marks import Row
from robiv_teach.coursework.matching import Match, Matcher
from robiv_teach.coursework.records import Record
from robiv_teach.coursework.sheets import read_rows

COLUMNS = ["set", "student", "file", "problem", "who", "suggested", "key"]


class MatchTable:
    """The instructor's answers, which come before anything that a file's name says."""

    def __init__(self, course: Path, matcher: Matcher) -> None:
        self.matcher, self.path = matcher, course / "matches.csv"
        self.as_read = marks.contents(self.path)
        rows = read_rows(self.path, ("key", "who")) if self.path.exists() else []
        self.rows = [dict.fromkeys(COLUMNS, "") | row for row in rows if row["who"].strip()]

    def match(self, record: Record) -> Match:
        """Say whose the file is."""
        if row := self._own_row(record):
            row["key"] = row["key"] or _key(record, record.facts.set)
            return self.matcher.as_answered(row["who"].strip())
        unaided = self.matcher.unaided(record)
        row = self._row_of_another_set(record)
        return self._carry_over(row, record, unaided) if row else unaided

    def _own_row(self, record: Record) -> Row | None:
        """The row for this student and set."""
        number, download = record.facts.set, record.download
        for row in reversed(self.rows):
            is_added = not row["key"] and row["student"].strip() == record.shown
            # Earlier versions misread some of Canvas's names, and so gave them other keys.
            is_file = download and download.site == "Canvas" and row["file"] == record.facts.file
            in_set = row["set"].strip() == number and (
                is_added or is_file or _is_for_all(row, record)
            )
            if in_set or row["key"] == _key(record, number):
                return row
        return None

    def _row_of_another_set(self, record: Record) -> Row | None:
        """The latest answer about work under the same name."""
        rows = [
            row
            for row in self.rows
            if row["who"] and (row["key"] == _key(record, row["set"]) or _is_for_all(row, record))
        ]
        return max(rows, key=lambda row: row["set"], default=None)

    def _carry_over(self, row: Row, record: Record, unaided: Match) -> Match:
        """Use the answer for another set, unless it would hide a group or overrule a sure match."""
        earlier = self.matcher.as_answered(row["who"].strip())
        if len(earlier.owners) > 1:  # Groups change, so the members are only suggested.
            problem = unaided.problem and f"it was group work in {row['set']}"
            members = unaided.members if len(unaided.members) > 1 else earlier.owners
            return unaided._replace(problem=problem, members=members) if problem else unaided
        if not _number_lasts(record):
            return unaided
        agrees = not unaided.owners or unaided.owners == earlier.owners
        if _is_for_all(row, record) or (agrees and len(unaided.members) < 2):
            return earlier
        return unaided

    def ask_about(self, record: Record, match: Match) -> None:
        """Give the file a row, for the instructor to say whose it is."""
        if not (row := self._own_row(record)):
            row = dict.fromkeys(COLUMNS, "") | {"key": _key(record, record.facts.set)}
            self.rows.append(row)
        row.update(set=record.facts.set, student=record.shown, file=record.facts.file)
        row.update(problem=match.problem, suggested=self.matcher.spell(match.members))

    def unused(self) -> list[str]:
        """The rows that the instructor added, and that fit no file."""
        return [f"{row['set']}, {row['student']}" for row in self.rows if not row["key"]]

    def store(self) -> bool:
        """Write the table with every answer that it held, unless it has been saved meanwhile."""
        if marks.contents(self.path) != self.as_read:
            return False
        table = pd.DataFrame(self.rows, columns=COLUMNS)
        marks.replace_table(table, self.path, self.path.with_name("backups"))
        return True


def _number_lasts(record: Record) -> bool:
    """Whether the site's number for the student is the same in every set."""
    download = record.download
    return bool(download and download.site != "Moodle" and not download.anonymous)


def _key(record: Record, number: str) -> str:
    return marks.fingerprint(record.name, number)


def _is_for_all(row: Row, record: Record) -> bool:
    """Whether an earlier version wrote this row, with one key for all of the student's sets."""
    return row["key"] == _key(record, "")
