"""How Canvas, Moodle, Blackboard and Brightspace name the files that they hand back."""

import contextlib
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

SET = r"(?<![^\W_])(?:ps|pset|problem[ _-]?set)[ _-]?0?([1-9])(?!\d)"
CANVAS_FILE = r"(?:(?P<attachment>\d+)_(?P<rest>.*\.\w+)|(?:text|link)\.html)$"
PATTERNS = (
    # Moodle gives a group its name and number, and its default group no number.
    ("Moodle", r"(?P<name>.+?)(?:_(?P<number>\d+))?_assignsubmission_[a-z]*_?(?P<rest>.*)"),
    ("Blackboard", r"(?P<number>.*?_.+?)_attempt_(?P<date>\d{4}(?:-\d+)+)_?(?P<rest>.*)"),
    (
        "Brightspace",
        r"(?P<number>\d+)-\d+ - (?P<name>.+?) ?- (?P<date>[^-]*\d{4}[^-]*?)(?: - (?P<rest>.*))?$",
    ),
    ("Canvas", rf"(?:late_)?anon_(?P<number>[a-z\d]+)_{CANVAS_FILE}"),
)
CANVAS_AFTER_NAME = re.compile(rf"_(?:late_)?(?P<number>\d+)_{CANVAS_FILE}", re.IGNORECASE)
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


@dataclass(frozen=True)
class Download:
    """What a site wrote into a file's path.

    ``number`` tells students apart within one assignment. On Canvas and Brightspace it stays the
    same in the next. On Blackboard it is the assignment's title joined to the username. Group work
    has the group's ``name``, with one member's number on Canvas and the group's own on Moodle.
    """

    site: str
    folder: str  # What stands before the site's own part of the path.
    part: str
    number: str
    name: str = ""
    attachment: str = ""
    date: datetime | None = None
    rest: str = ""  # The file's own name, where the site joined it on.

    @property
    def anonymous(self) -> bool:
        """Whether the site withheld the name."""
        return not self.name or (self.site, self.name) == ("Moodle", "Participant")

    @property
    def student(self) -> str:
        """The name to show, with the site's number where it is needed to tell namesakes apart."""
        if self.site == "Blackboard":
            return self.name
        return f"{self.name or 'anonymous'} ({self.number})" if self.number else self.name

    def same_student(self, other: "Download") -> bool:
        """Whether two files for one assignment are one student's."""
        if self.site == other.site == "Canvas":
            if self.anonymous != other.anonymous:
                return bool(self.attachment) and self.attachment == other.attachment
            # Students' own file names can look like Canvas's, so the number is not enough.
            return (self.name, self.number) == (other.name, other.number)
        return (self.site, self.number) == (other.site, other.number)


def recognise(file: str) -> Download | None:
    """Read a path, if a course site named any part of it."""
    parts = file.split("/")
    for depth, part in enumerate(parts):
        for site, pattern in PATTERNS:
            if match := re.match(pattern, part, re.IGNORECASE):
                fields = match.groupdict(default="")
                date = _date(fields.pop("date", ""))
                if site == "Blackboard":
                    fields["name"] = _username_by_guess(fields["number"])
                return Download(site, "/".join(parts[:depth]), part, date=date, **fields)
        if readings := canvas_readings(part, "/".join(parts[:depth])):
            return readings[0]
    return None


def canvas_readings(part: str, folder: str = "") -> list[Download]:
    """Every way that Canvas could have made this file's name, the likeliest first.

    It joins a name, the user's number, the file's number and the file's own name with underscores.
    The first may end in digits and the last may start with them, so ``team_1_123_456_ps1.ipynb``
    could be user 123's ``ps1.ipynb`` or user 1's ``456_ps1.ipynb``.
    """
    readings = []
    for joint in re.finditer("_", part):
        name, after = part[: joint.start()], CANVAS_AFTER_NAME.match(part, joint.start())
        if after and _is_canvas_name(name, part):
            number, attachment, rest = after.groups("")
            readings.append(Download("Canvas", folder, part, number, name, attachment, rest=rest))
    # A number of one or two digits is more often a group's than a user's.
    return sorted(readings, key=lambda x: len(x.number) <= 2 and x is not readings[-1])


def _is_canvas_name(name: str, part: str) -> bool:
    """Tell a name that Canvas wrote from the start of one that a student gave their file."""
    if re.fullmatch(r"(?!ps\d)[^_]+", name, re.IGNORECASE):
        return True
    # Canvas leaves lower-case letters, digits and underscores, and no number between two of those.
    is_cleaned = name == name.lower() and not re.search(r"[-\s.,()]|_\d+_|_late$", name)
    starts_with_set = re.match(r"ps\d(_|$)", name)
    is_dated = re.match(r"\D*_(20\d\d_\d\d?_\d\d?|\d\d?_\d\d?_20\d\d)_", part)
    return bool(name) and is_cleaned and not (starts_with_set or is_dated)


def blackboard_username(joined: str, usernames: Collection[str], others: list[str]) -> str:
    """Tell where a Blackboard title ends and the username starts, since both may hold underscores.

    A known username decides it. Failing that, the title is what all the other files start with.
    """
    if known := [x for x in usernames if joined.casefold().endswith(f"_{x.casefold()}")]:
        return joined[-max(map(len, known)) :]
    columns = zip(*(x.split("_")[:-1] for x in (joined, *others)), strict=False)
    title = "".join(f"{x[0]}_" for x in itertools.takewhile(lambda x: len(set(x)) == 1, columns))
    # Two usernames may well start alike, as j_doe and j_lee do. Three hardly will.
    if title and len({joined, *others}) > 2:
        return joined.removeprefix(title)
    return _username_by_guess(joined)


def _username_by_guess(joined: str) -> str:
    """Take the title to end with the number of the set, or else at the last underscore."""
    match = re.match(rf".*?(?:{SET}|\D\d{{1,2}}(?=_))[^_]*_(?P<name>.+)", joined, re.IGNORECASE)
    return match["name"] if match else joined.rpartition("_")[2]


def _date(text: str) -> datetime | None:
    """Read Blackboard's "2026-03-03-09-05-00" or Brightspace's "Mar 3, 2026 905 AM"."""
    with contextlib.suppress(ValueError):
        return datetime.strptime(text, "%Y-%m-%d-%H-%M-%S")
    # strptime would expect month names in the language of the instructor's machine.
    words = re.findall(r"[^\W\d]+", text.casefold().replace(".", ""))
    with contextlib.suppress(ValueError, IndexError):
        day, year, clock = map(int, re.findall(r"\d+", text))
        hour, minute = divmod(clock, 100)
        if words[-1] in ("am", "pm"):
            hour = hour % 12 + 12 * (words[-1] == "pm")
        return datetime(year, MONTHS.split().index(words[0][:3]) + 1, day, hour, minute)
    return None
