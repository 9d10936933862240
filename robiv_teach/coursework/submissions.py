"""Find what was handed in, and tell whose it is. Submissions are only ever read."""

import base64
import contextlib
import io
import json
import re
import unicodedata
import zipfile
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from nbformat import NotebookNode

from robiv_teach.coursework import sites
from robiv_teach.coursework.course import unicode_name
from robiv_teach.coursework.marks import fingerprint
from robiv_teach.coursework.notebooks import sources
from robiv_teach.coursework.sites import SET

LARGEST_BYTES = 100_000_000
JUNK = re.compile(r"(^|/)(\.(?!\.?/)|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|~\$)")
TOPICS = "|".join(stem.partition("_")[2] for stem in sources())
# The words in a file's name that say nothing of its author.
NOT_A_NAME = re.compile(
    rf"{SET}(?:_(?:{TOPICS}))?(?:-\d$)?|\(\d+\)|(?<![^\W_])"
    r"(?:copy of|copy|final|v\d|(?:re)?submissions?|homework|hw|assignment|untitled"
    r"|late|revised|updated|completed|answers|solutions?)\d*(?![^\W_])",
    re.IGNORECASE,
)


@dataclass
class Submission:
    """One file. ``set`` is such as "ps1", where that can be told.

    ``signature`` tells namesakes apart. It is the notebook's ``NAME``, or a hash if the work is
    anonymous, and is blank if a course site vouches for the student. ``text`` is that of a module
    of helpers, or of the receipt that Blackboard adds.
    """

    file: str
    student: str = ""
    set: str = ""
    signature: str = ""
    notebook: NotebookNode | None = None
    notes: list[str] = field(default_factory=list)
    download: sites.Download | None = None
    typed_name: str = ""
    text: str = ""
    modules: dict[str, str] = field(default_factory=dict)

    @property
    def work(self) -> str:
        """A hash of what the cells say."""
        return fingerprint([cell.source for cell in self.notebook.cells] if self.notebook else "")


def collect(
    source: Path,
    skip: Collection[Path] = (),
    graded: Iterable[tuple[str, str]] = (),
    usernames: Collection[str] = (),
) -> list[Submission]:
    """Read a folder, a zip or one file. No two results have the same student and set.

    ``graded`` holds the name and signature of each student whom the course already knows, and
    ``usernames`` those in the class list.
    """
    paths = sorted(source.rglob("*")) if source.is_dir() else [source]
    found: list[Submission] = []
    for path in paths:
        name = unicode_name(path.relative_to(source).as_posix() if source.is_dir() else path.name)
        if JUNK.search(name) or any(map(path.resolve().is_relative_to, skip)):
            continue
        if path.is_symlink() or not path.is_dir() or not any(path.iterdir()):
            found += _read(name, path, inside="" if path == source else name + "/")

    _name_blackboard_students(found, usernames)
    found = [x for x in found if not _says_nothing_new(x, found)]
    _match_names(found, graded)
    usual_sets = {x: _usual_set(found, x) for x in {*map(_batch, found)}}
    groups = defaultdict(list)
    for item in found:
        if item.notebook is None and ".ipynb" not in item.file.lower():
            owners = [x for x in found if x.notebook and _belongs(item, x)]
            for owner in owners:
                _hand_over(item, owner)
            if owners:
                continue
        item.set = item.set or usual_sets[_batch(item)] or _set_in(source.name)
        groups[item.student, item.set].append(item)

    for (student, number), group in groups.items():
        group.sort(key=_precedence)
        _keep_latest_attempt(group)
        for item in group:
            if len(group) > 1:
                item.notes.append(f"one of {len(group)} files under this name: choose which counts")
            usual = usual_sets[_batch(item)]
            if usual not in ("", number) and (student, usual) not in groups:
                item.notes.append(f"wrong set? Most of this folder is {usual}")
        for position, item in enumerate(group[:-1], 1):
            item.student = f"{student} [other file {position}]"
    return [item for group in groups.values() for item in group]


def _batch(item: Submission) -> str:
    """The folder that the file came in: one download from a site, or one named after a set."""
    top, slash, _ = item.file.partition("/")
    return item.download.folder if item.download else top if slash and not student_name(top) else ""


def _usual_set(found: list[Submission], batch: str) -> str:
    readable = [x for x in found if x.notebook]
    counts = Counter(x.set for x in [x for x in readable if _batch(x) == batch] or readable)
    return max(counts, key=counts.__getitem__, default="")


def _name_blackboard_students(found: list[Submission], usernames: Collection[str]) -> None:
    files = [(x, x.download) for x in found if x.download and x.download.site == "Blackboard"]
    receipts = (re.match(r"[^:\n]+: .*\((.+)\)", x.text) for x, _ in files)
    known = {*usernames, *(match[1] for match in receipts if match)}
    names = {}
    # A student's other files go by the name that their notebook was given, so it comes last.
    for item, download in sorted(files, key=lambda x: bool(x[0].notebook)):
        # Downloads for several assignments may have been unpacked into one folder.
        others = [
            other.number
            for x, other in files
            if other.folder == download.folder and x.notebook and x.set == item.set
        ]
        names[download.number] = sites.blackboard_username(download.number, known, others)
    for item, download in files:
        item.student = names[download.number]


def _says_nothing_new(item: Submission, found: list[Submission]) -> bool:
    """Whether this is a site's own index or receipt, or an anonymous copy of a named file."""
    others = (x.download for x in found if x.download and x is not item)
    if not (download := item.download):
        folder, _, name = item.file.rpartition("/")
        return name == "index.html" and any(x.folder == folder for x in others)
    if download.site == "Blackboard" and download.rest == ".txt":
        return any(x.rest != ".txt" and download.same_student(x) for x in others)
    return download.anonymous and any(not x.anonymous and download.same_student(x) for x in others)


def _hand_over(other: Submission, owner: Submission) -> None:
    """Tell of a file that came with a notebook, and keep it if the notebook imports it."""
    joined = other.download and other.file.endswith(other.download.part) and other.download.rest
    name = PurePosixPath(joined or other.file)
    module = re.sub(r"-\d+$", "", name.stem)  # Canvas numbers a name that it has seen before.
    code = "\n".join(x.source for x in owner.notebook.cells) if owner.notebook else ""
    if name.suffix == ".py" and re.search(rf"(import|from|%run) .*\b{re.escape(module)}\b", code):
        owner.modules[f"{module}.py"] = other.text
    owner.notes.append(f"also handed in {other.file}")


def _keep_latest_attempt(group: list[Submission]) -> None:
    """Where a site dates the attempts, leave only the latest that can be read."""
    dates = [x.download.date for x in group if x.download and x.download.date]
    numbers = {x.download.number for x in group if x.download}
    if len(dates) < len(group) or len(set(dates)) == 1 or len(numbers) > 1:
        return
    counts, others = dates[-1], len(set(dates)) - 1
    notes = [f"the attempt of {counts:%Y-%m-%d %H:%M} counts, of {others + 1}"]
    if max(dates) > counts:
        notes.append("a later attempt could not be read")
    group[:] = [x for x, date in zip(group, dates, strict=True) if date == counts]
    group[-1].notes += notes


def _precedence(item: Submission) -> tuple[bool, datetime, list[int], int]:
    """Put readable files last, and among them later versions, which are dated or numbered so."""
    date = (item.download and item.download.date) or datetime.min
    return bool(item.notebook), date, [*map(int, re.findall(r"\d+", item.file))], len(item.file)


def _match_names(found: list[Submission], graded: Iterable[tuple[str, str]]) -> None:
    """Give each student one spelling, and namesakes with different signatures one name each."""
    spellings: dict[str, str] = {}
    signatures: dict[str, str] = {}

    def spelling(student: str) -> str:
        return re.sub(r"[\s_.-]+", " ", student.casefold())

    def enrol(student: str, signature: str) -> str:
        student = spellings.setdefault(spelling(student), student)
        signatures[student] = signatures.get(student) or signature
        return student

    for student, signature in graded:
        enrol(student, signature)
    for item in sorted(found, key=_precedence):
        if item.download:
            # The site tells students apart exactly: j.doe and j_doe are two people.
            spellings.setdefault(spelling(item.student), item.student)
            signatures.setdefault(item.student, "")
            continue
        item.student = enrol(item.student, item.signature)
        first, this = _words(signatures[item.student]), _words(item.signature)
        if not (first <= this or this <= first):
            item.notes.append(f"kept apart from {item.student}, which may be someone else's work")
            item.student = enrol(f"{item.student} [{item.signature}]", item.signature)


def student_name(file: str) -> str:
    """Read a name from a path, with the course site's number for the student if it has one."""
    if download := sites.recognise(file):
        return download.student
    names: list[str] = []
    for part in file.split("/"):
        part = re.sub(r"(\.(ipynb|zip|json|txt|pdf|html|py|docx))+$", "", part, flags=re.I)
        name = NOT_A_NAME.sub("", part).strip(" _-.")
        if not _words(name) <= _words(" ".join(names)):
            names.append(name)
    return "/".join(names)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))


def _belongs(other: Submission, notebook: Submission) -> bool:
    """Whether a file that is no notebook is under the same student's name or folder."""
    same_set = other.set in ("", notebook.set)
    return same_set and f"{other.student}/".startswith(f"{notebook.student}/")


def _read(name: str, path: Path | zipfile.Path, inside: str) -> Iterator[Submission]:
    name = unicodedata.normalize("NFC", name).encode(errors="replace").decode()
    item = Submission(name, student_name(name), _set_in(name), download=sites.recognise(name))
    try:
        if path.is_dir():
            raise ValueError("the folder is empty, or only a link")
        with path.open("rb") as stream:
            content = stream.read(LARGEST_BYTES)
        if name.lower().endswith(".zip") and name.lower().count(".zip") < 4:
            archive = zipfile.ZipFile(io.BytesIO(content) if inside else str(path))
            members = [x for x in archive.infolist() if not (x.is_dir() or JUNK.search(x.filename))]
            if not members:
                raise ValueError("the zip is empty")
            for member in members:
                inner = member.filename
                with contextlib.suppress(UnicodeError):  # macOS writes UTF-8 without saying so.
                    inner = inner.encode("cp437").decode()
                inner = inside + inner.replace("\\", "/")
                yield from _read(inner, zipfile.Path(archive, member.filename), inner + "/")
            return
        if ".ipynb" not in PurePosixPath(name).name.lower():
            if name.endswith((".py", ".txt")):
                item.text = content[:100_000].decode("utf-8-sig", errors="replace")
            raise ValueError("it is not a notebook (.ipynb)")
        if len(content) == LARGEST_BYTES:
            raise ValueError("it is over 100 MB")
        item.notebook = _parse(content)
        _identify(item, item.notebook)
    except Exception as error:  # Whatever is wrong with one file must not stop the others.
        item.notebook = None
        reason = error if type(error) is ValueError else f"it is corrupt ({type(error).__name__})"
        item.notes.append(f"could not read the file: {reason}")
    if not item.student:
        item.student, item.signature = name, item.work if item.notebook else ""
        item.notes.append("no name in the file's name or in the notebook")
    yield item


def _parse(content: bytes) -> NotebookNode:
    """Keep only each cell's label, type, text and pasted images: outputs are not trusted."""
    notebook = nbformat.v4.new_notebook()
    for given in _load(content)["cells"]:
        source = "".join(given["source"]).encode(errors="replace").decode()
        is_code = given["cell_type"] == "code"
        cell = (nbformat.v4.new_code_cell if is_code else nbformat.v4.new_markdown_cell)(source)
        label = (given.get("metadata", {}).get("nbgrader") or {}).get("grade_id")
        cell.metadata["label"] = str(label or given.get("id"))
        if given.get("attachments") and not is_code:
            cell.attachments = _images(given["attachments"])
        notebook.cells.append(cell)
    return notebook


def _load(content: bytes) -> Any:
    """JupyterLite keeps an uploaded notebook in base64 until it is saved, and downloads it so."""
    loaded = json.loads(content)
    while isinstance(loaded, str):  # Such a download may have been uploaded in its turn.
        loaded = json.loads(base64.b64decode(loaded))
    return loaded


def _images(attachments: dict[str, dict[str, str | list[str]]]) -> NotebookNode:
    """Put attachments in the form that they have once saved, so that they hash the same."""
    bundles = {name: x for name, x in attachments.items() if isinstance(x, dict)}
    return nbformat.from_dict(
        {name: {kind: "".join(x[kind]) for kind in sorted(x)} for name, x in bundles.items()}
    )


def _identify(item: Submission, notebook: NotebookNode) -> None:
    text = "\n".join(f"{cell.metadata.label}\n{cell.source}" for cell in notebook.cells)
    if match := re.search(r"^(?:ps(?=\d-)|# Problem set )(\d)", text, re.MULTILINE):
        if item.set not in ("", f"ps{match[1]}"):
            item.notes.append(f"wrong set? The file is named {item.set} but holds ps{match[1]}")
        item.set = f"ps{match[1]}"
    else:
        raise ValueError("it is not one of the problem sets")
    match = re.search(r"""^NAME *= *(["'])(.*?)\1""", text, re.MULTILINE)
    item.typed_name = unicodedata.normalize("NFC", match[2]).strip() if match else ""
    if not item.download:
        item.signature = item.typed_name
        item.student = item.student or item.signature


def _set_in(file: str) -> str:
    numbers = re.findall(SET, file, re.IGNORECASE)
    return f"ps{numbers[-1]}" if numbers else ""
