"""Pair one set's files with the class, and say what is left over on either side."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from robiv_teach.coursework.match_table import MatchTable
from robiv_teach.coursework.matching import Match
from robiv_teach.coursework.records import Record
from robiv_teach.coursework.roster import Person

UNMATCHED = "Matches nobody for certain (say whose it is in matches.csv)"
PERHAPS_GROUP = "May be group work, but counts for one student (list the members in matches.csv)"
GROUP = "Counts for several students"
Lists = dict[str, list[str]]


class Pairing(NamedTuple):
    """Each student's one file, the students with none, and the files to report, by heading."""

    owners: dict[Person, Record]
    absent: dict[Person, str]  # With the file that they may have worked on, if any.
    lists: Lists


def pair(table: MatchTable, work: list[Record]) -> Pairing:
    """Give each student at most one file, and put each doubt to the instructor in the table."""
    matches = [(record, table.match(record)) for record in work]
    claims: dict[Person, list[Record]] = defaultdict(list)
    for record, match in matches:
        for person in match.owners:
            claims[person].append(record)
    accounted_for = set(claims).union(*(match.suspects for _, match in matches))
    absent = {person: "" for person in table.matcher.roster.people if person not in accounted_for}

    lists: Lists = {UNMATCHED: [], PERHAPS_GROUP: [], GROUP: []}
    for record, match in matches:
        file = record.facts.file
        absent |= dict.fromkeys(absent.keys() & match.members, file)
        doubles = [f"{x} has {len(claims[x])} files" for x in match.owners if len(claims[x]) > 1]
        if doubles:
            match = match._replace(problem=", and ".join(sorted(doubles)))
        is_unmatched = doubles or not match.owners
        if match.problem and (is_unmatched or _may_include(match, absent)):
            lists[UNMATCHED if is_unmatched else PERHAPS_GROUP].append(f"{file}: {match.problem}")
            table.ask_about(record, match)
        if len(match.owners) > 1:
            lists[GROUP].append(f"{file}: {'; '.join(sorted(map(str, match.owners)))}")
    owners = {person: files[0] for person, files in claims.items() if len(files) == 1}
    return Pairing(owners, absent, lists)


def _may_include(match: Match, absent: Collection[Person]) -> bool:
    """Whether a student with no file could be in this group, whose members may be unknown."""
    return any(person in match.members or not match.members for person in absent)
