"""Write what goes back to the course site: the filled-in roster, and the feedback."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from robiv_teach.coursework import feedback, marks, totals
from robiv_teach.coursework.archives import zipped
from robiv_teach.coursework.course import save, slug, unicode_name
from robiv_teach.coursework.matching import Matcher
from robiv_teach.coursework.records import SPARE, Record
from robiv_teach.coursework.roster import Person, Roster

EXCUSED = {"ex", "excused", "exempt", "n/a"}
Lists = dict[str, list[str]]


def write(
    course: Path, roster: Roster, records: list[Record], report: Callable[[str], None]
) -> None:
    """Fill in a column for each set that has been graded, and list what needs attention."""
    folder, matcher, lines = course / "upload", Matcher(course, roster), []
    counted = sorted((x for x in records if not SPARE.search(x.shown)), key=lambda x: x.shown)
    for number in sorted({x.facts.set for x in counted}):
        work = [x for x in counted if x.facts.set == number]
        owners, lists = _match(matcher, work)
        if points := max(x.points for x in work):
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
    matcher.store()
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


def _match(matcher: Matcher, work: list[Record]) -> tuple[dict[Person, Record], Lists]:
    """Pair files with students one to one, and list those left over on either side."""
    claims, suspects, problems = defaultdict(list), set(), []
    for record in work:
        people, problem = matcher.candidates(record)
        suspects |= people
        if len(people) == 1:
            claims[next(iter(people))].append(record)
        elif problem:
            problems.append((record, problem))
    for person, files in claims.items():
        problems += [(x, f"{person} has {len(files)} files") for x in files if len(files) > 1]
    for record, problem in problems:
        matcher.ask_about(record, problem)
    nothing = [str(x) for x in matcher.roster.people if x not in suspects]
    return {person: files[0] for person, files in claims.items() if len(files) == 1}, {
        "Handed in nothing": nothing,
        f"Matches nobody for certain (say whose it is in {matcher.path.name})": [
            f"{record.facts.file}: {problem}" for record, problem in problems
        ],
    }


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
    replaced = lists["Replaces a different grade on the site"] = []
    for person, record in owners.items():
        total, had = _final_total(record), person.cells[at].strip()
        if total is None:
            unfinished.append(f"{person}: {record.row['status']}")
        elif had.casefold() in EXCUSED:
            excused.append(f"{person}: {had}")
        else:
            person.cells[at] = now = roster.spell(total * most / points)
            is_number = re.fullmatch(r"-?\d+([.,]\d+)?", had)
            if is_number and roster.spell(float(had.replace(",", "."))) != now:
                replaced.append(f"{person}: {had} becomes {now}")
    count = len(owners) - len(unfinished) - len(excused)
    scale = f", scaled from {points:g} to its {most:g} points" if most != points else ""
    return f"totals for {count} of {len(roster.people)} students in {roster.rows[0][at]!r}{scale}."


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
        return f"{download.name}_{download.number}_assignsubmission_file_/{own}.html", page
    if download and download.site == "Brightspace":
        joint = "" if download.rest else "/"
        return f"{download.part.removesuffix(download.rest)}{joint}{own}.html", page
    return f"{unicode_name(slug(record.shown))}-{marks.fingerprint(record.shown)}.html", page
