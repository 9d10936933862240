"""Write what goes back to the course site: the filled-in roster, and the feedback."""

import re
from collections.abc import Callable
from pathlib import Path

from robiv_teach.coursework import feedback, marks, totals
from robiv_teach.coursework.archives import zipped
from robiv_teach.coursework.course import save, slug, unicode_name
from robiv_teach.coursework.match_table import MatchTable
from robiv_teach.coursework.matching import Matcher
from robiv_teach.coursework.pairing import Lists, pair
from robiv_teach.coursework.records import SPARE, Record
from robiv_teach.coursework.roster import Person, Roster

EXCUSED = {"ex", "excused", "exempt"}
NOT_ASSIGNED = "n/a"
NOTHING = (
    "Handed in nothing under their own name (group work comes under one name, "
    "so if they were in a group, list its members in matches.csv)"
)


def write(
    course: Path, roster: Roster, records: list[Record], report: Callable[[str], None]
) -> None:
    """Fill in a column for each set that has been graded, and list what needs attention."""
    folder, table, lines = course / "upload", MatchTable(course, Matcher(roster)), []
    counted = sorted((x for x in records if not SPARE.search(x.shown)), key=lambda x: x.shown)
    for number in sorted({x.facts.set for x in counted}):
        work = [x for x in counted if x.facts.set == number]
        owners, absent, lists = pair(table, work)
        if points := max(x.points for x in work):
            lists = _list_absent(roster, number, points, absent) | lists
            lines.append(f"{number}: {_fill(roster, number, points, owners, lists)}")
            lists["Handed in several files, and the one that counts"] = [
                x.facts.file for x in work if "files under this name" in x.row["notes"]
            ]
            save(folder / f"{number}-feedback.zip", _archive(work))
        else:
            lines.append(f"{number}: no notebook has been graded, so it has no column.")
            lists = {"Files": [x.facts.file for x in work]}
        for heading, names in lists.items():
            lines += [f"  {heading}:", *(f"    {name}" for name in names)] if names else []
    lines += [f"No file fits your row of matches.csv for {row}." for row in table.unused()]
    if not table.store():
        lines.append("matches.csv was saved just now, and its edits were NOT used. Grade again.")
    # Blackboard expects its tab-separated files to end in .xls.
    suffix = "xls" if (roster.site, roster.delimiter) == ("Blackboard", "\t") else "csv"
    path = folder / f"{roster.site.lower() or 'grades'}.{suffix}"
    content = roster.to_bytes()
    if path.exists() and (old := path.read_bytes()) != content:
        save(course / "backups" / f"{path.stem}-{marks.fingerprint(old)}.{suffix}", old)
    save(path, content)
    save(folder / "report.txt", "\n".join(lines) + "\n")
    for line in [*lines, f"To upload: {path}, and the feedback archives beside it."]:
        report(line)


def _list_absent(roster: Roster, number: str, points: float, absent: dict[Person, str]) -> Lists:
    """Tell those who owe work from those whom the site does not expect any of."""
    at, _ = roster.column(number, points)
    is_hidden = _is_hidden(roster, at)
    owing, not_expected = [], []
    for person, file in absent.items():
        had = person.cells[at].strip().casefold()
        if had in EXCUSED:
            not_expected.append(f"{person}: excused")
        elif had == NOT_ASSIGNED and not is_hidden:
            not_expected.append(f"{person}: not assigned")
        else:
            owing.append(f"{person}: may have worked on {file}" if file else str(person))
    return {NOTHING: owing, "No file, and the site expects none": not_expected}


def _is_hidden(roster: Roster, at: int) -> bool:
    """Whether the whole class has N/A, as it has on Canvas until anonymous grades are posted."""
    cells = {person.cells[at].strip().casefold() for person in roster.people}
    return roster.site == "Canvas" and cells == {NOT_ASSIGNED}


def _final_total(record: Record) -> float | None:
    """The total, if nothing about it is still open."""
    status, total = record.row["status"], record.row["total"]
    # Work marked on paper has its whole score as the adjustment. A bare penalty is no score.
    on_paper = status == "not graded" and total is not None and total >= 0
    in_doubt = any(map(marks.doubt, record.answers.values()))
    return total if (status == "complete" or on_paper) and not in_doubt else None


def _fill(
    roster: Roster, number: str, points: float, owners: dict[Person, Record], lists: Lists
) -> str:
    """Write the totals, add to the lists, and sum up. Any other cell keeps what the site had."""
    at, most = roster.column(number, points)
    unfinished = lists["No total yet"] = []
    excused = lists["Excused on the site, and left so"] = []
    unassigned = lists[_unassigned_heading(roster, at)] = []
    replaced = lists["Replaces a different grade on the site"] = []
    for person, record in owners.items():
        total, had = _final_total(record), person.cells[at].strip()
        if total is None:
            unfinished.append(f"{person}: {record.row['status']}")
        elif had.casefold() in EXCUSED:
            excused.append(f"{person}: {had}")
        elif had.casefold() == NOT_ASSIGNED:
            unassigned.append(f"{person}: would get {roster.spell(total * most / points)}")
        else:
            person.cells[at] = now = roster.spell(total * most / points)
            is_number = re.fullmatch(r"-?\d+([.,]\d+)?", had)
            if is_number and roster.spell(float(had.replace(",", "."))) != now:
                replaced.append(f"{person}: {had} becomes {now}")
    count = len(owners) - len(unfinished) - len(excused) - len(unassigned)
    scale = f", scaled from {points:g} to its {most:g} points" if most != points else ""
    return f"totals for {count} of {len(roster.people)} students in {roster.rows[0][at]!r}{scale}."


def _unassigned_heading(roster: Roster, at: int) -> str:
    """Say why a cell holds N/A. Canvas's import ignores a grade that is put in its place."""
    if _is_hidden(roster, at):
        return (
            "N/A for everyone, and left so (assign the set on Canvas, or post its grades if it "
            "is anonymous, and export again)"
        )
    return "Not assigned this set (N/A), and left so (assign it to them, and export again)"


def _archive(work: list[Record]) -> bytes:
    finished = (x for x in work if x.notebook.cells and _final_total(x) is not None)
    return zipped(dict(map(_feedback_file, finished)))


def _feedback_file(record: Record) -> tuple[str, bytes]:
    """Name the feedback as the site named the submission, which is how it finds the student."""
    download, own = record.download, f"{record.facts.set}_feedback"
    if download and download.site == "Canvas":
        # Canvas shows the upload under the submitted file's name, so it must be of that type.
        notebook = feedback.as_notebook(record.notebook, *totals.remarks(record)).encode(
            errors="replace"
        )
        is_zip = download.part.lower().endswith(".zip")
        return download.part, zipped({f"{own}.ipynb": notebook}) if is_zip else notebook
    page = feedback.render(record.notebook, *totals.remarks(record)).encode(errors="replace")
    if download and download.site == "Moodle":
        owner = "_".join(filter(None, (download.name, download.number)))
        return f"{owner}_assignsubmission_file_/{own}.html", page
    if download and download.site == "Brightspace":
        joint = "" if download.rest else "/"
        return f"{download.part.removesuffix(download.rest)}{joint}{own}.html", page
    return f"{unicode_name(slug(record.shown))}-{marks.fingerprint(record.shown)}.html", page
