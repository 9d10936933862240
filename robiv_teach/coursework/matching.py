"""Tell which rows of the roster a file belongs to. In any doubt, it belongs to none."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence, Set
from typing import NamedTuple

from robiv_teach.coursework import sites
from robiv_teach.coursework.records import Record
from robiv_teach.coursework.roster import Person, Roster

NOBODY = "nobody"
BETWEEN_NAMES = (r"[;\n]", r"[&+/]|\band\b", ",")  # From the surest to the least sure.


class Match(NamedTuple):
    """What is known of whose a file is."""

    owners: Set[Person] = frozenset()  # It counts for these.
    problem: str = ""  # What the instructor should settle.
    suspects: Set[Person] = frozenset()  # It may be the work of one of these.
    members: Set[Person] = frozenset()  # It may be the work of all of these together.


def _words(text: str) -> list[str]:
    """Split a name, without regard to case, accents or apostrophes."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(x for x in letters if not unicodedata.combining(x) and x not in "'’")
    return re.findall(r"[^\W_]+", plain)


class Matcher:
    """Look students up in a roster."""

    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self.by_name: dict[str, set[Person]] = defaultdict(set)
        self.by_identifier: dict[str, set[Person]] = defaultdict(set)
        for person in roster.people:
            parts = ["".join(_words(x)) for x in ",".join(person.names).split(",")]
            spellings = {"".join(parts), "".join(reversed(parts))}
            spellings.add(" ".join(sorted(_words(" ".join(person.names)))))
            # Canvas calls a student with no name by their address, less its punctuation.
            spellings |= {"".join(_words(x)) for x in person.identifiers.values() if "@" in x}
            for spelling in spellings - {""}:
                self.by_name[spelling].add(person)
            for text in person.identifiers.values():
                for spelling in (text, text.partition("@")[0]):
                    self.by_identifier[spelling.casefold()].add(person)

    def as_answered(self, who: str) -> Match:
        """Read what the instructor wrote: one student, the members of a group, or "nobody"."""
        if who.casefold() == NOBODY:
            return Match()
        entries = {text: self._look_up_typed(text) for text in self._split(who)}
        people = set().union(*entries.values())
        for text, found in entries.items():
            if len(found) != 1:
                count = len(found) or "none"
                return Match(
                    problem=f"{text!r} fits {count} of the roster's students", suspects=people
                )
        return Match(people) if people else Match(problem=f"{who!r} names no student")

    def unaided(self, record: Record) -> Match:
        """Go by the file's name. Only the instructor can make a file count for several students."""
        download, found = record.download, self._by_file(record)
        typed = record.facts.get("typed_name", record.facts.signature)
        if not download and (signed := self._look_up(typed)):
            if found and not found & signed:
                problem = "its file name and its NAME are two students'"
                return Match(problem=problem, suspects=found | signed)
            found = found & signed or signed
        if len(found) > 1:
            problem = f"it could be {' or '.join(sorted(map(str, found)))}"
            return Match(problem=problem, suspects=found)
        if download and download.anonymous:
            return Match(problem="it is anonymous")

        if not found:
            members = self._after_group_name(record) or self._named_in(f"{typed};{record.name}")
            problem = "nobody in the roster has this name. If it is a group's, list the members"
            return Match(problem=problem, members=members)
        if others := self._named_in(typed) - found:
            return Match(found, f"its NAME is {typed!r}", members=found | others)
        if download and download.site == "Canvas" and not self._bears_name_of(download, found):
            return Match(found, f"Canvas filed it as {download.name!r}, which may be a group")
        return Match(found)

    def _by_file(self, record: Record) -> set[Person]:
        download = record.download
        if not download:
            parts = record.name.split("/")
            return next(filter(None, map(self._look_up, reversed(parts))), set())
        if download.anonymous:
            return set()
        if download.site == "Canvas":
            return self._by_canvas_file(download)
        if download.site == "Blackboard":
            return self.by_identifier.get(record.name.casefold(), set())
        return self._look_up(download.name)

    def _by_canvas_file(self, download: sites.Download) -> set[Person]:
        """Let the roster decide between the readings of the file's name."""
        readings = sites.canvas_readings(download.part)
        if self.roster.site != "Canvas":
            return set().union(*(self._look_up(x.name) for x in readings))
        users = {
            x: {one for one in self.roster.people if one.identifiers.get("id") == x.number}
            for x in readings
        }
        confirmed = (found & self._look_up(x.name) for x, found in users.items())
        # No name confirms a group's file, but "team_1" is not the work of user 1.
        whole_names = (found for x, found in users.items() if len(x.name) >= len(download.name))
        return next(filter(None, confirmed), set()) or set().union(*whole_names)

    def _bears_name_of(self, download: sites.Download, people: set[Person]) -> bool:
        return any(people & self._look_up(x.name) for x in sites.canvas_readings(download.part))

    def _after_group_name(self, record: Record) -> set[Person]:
        """Older versions of Moodle give each member a copy, under "Group name-Member's name"."""
        if not (record.download and record.download.site == "Moodle"):
            return set()
        name = record.download.name
        endings = (name[hyphen.end() :] for hyphen in re.finditer("-", name))
        return next(filter(None, map(self._look_up, endings)), set())

    def _named_in(self, text: str) -> set[Person]:
        """The students in a list of names, less any who have a namesake."""
        fits = map(self._look_up, self._split(text))
        return set().union(*(people for people in fits if len(people) == 1))

    def _split(self, text: str, separators: Sequence[str] = BETWEEN_NAMES) -> list[str]:
        """Split a list of students. "Doe, Jane" is one, and "Jane Doe, Mo Li" is two."""
        text = text.strip()
        if not separators or self._look_up(text):
            return [text] if text else []
        pieces = re.split(separators[0], text)
        return [entry for piece in pieces for entry in self._split(piece, separators[1:])]

    def _look_up(self, text: str) -> set[Person]:
        words = _words(text)
        named = self.by_name.get("".join(words), set())
        named = named | self.by_name.get(" ".join(sorted(words)), set())
        return self.by_identifier.get(text.casefold(), set()) | named

    def _look_up_typed(self, text: str) -> set[Person]:
        """A spreadsheet drops the leading zeros of what is typed into it."""
        return self._look_up(text) or {
            person
            for person in self.roster.people
            if text.lstrip("0") in (x.lstrip("0") for x in person.identifiers.values())
        }

    def spell(self, people: Set[Person]) -> str:
        """Write students as `as_answered` reads them: by name, unless a name fits several."""
        entries = []
        for person in people:
            spellings = [", ".join(person.names), *person.identifiers.values()]
            fitting = (text for text in spellings if self._look_up(text) == {person})
            entries.append(next(fitting, spellings[0]))
        return "; ".join(sorted(entries))
