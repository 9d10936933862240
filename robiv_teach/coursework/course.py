"""The course folder: its seed, and each set's notebooks as they were when it was handed out."""

from __future__ import annotations

import json
import os
import re
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from robiv_teach.coursework import install_cell, student_wheel
from robiv_teach.coursework.notebooks import (
    extra,
    instructor_notebook,
    require_sources,
    sources,
    strip,
)
from robiv_teach.errors import PanelError

if TYPE_CHECKING:
    from nbformat import NotebookNode

FORMAT = 1


def read_seed(course: Path) -> int:
    """Return the course seed, having checked that this version can read the folder."""
    path = course / "course.json"
    if not path.is_file():
        raise PanelError(f"{course} holds no course. Run robiv assign, or name it with --course.")
    try:
        settings = json.loads(path.read_text(encoding="utf-8"))
        if settings["format"] == FORMAT:
            return int(settings["seed"])
    except (ValueError, KeyError, TypeError) as error:
        raise PanelError(f"{path} is damaged. Restore it from a copy.") from error
    raise PanelError(f"{course} has format {settings['format']}. Upgrade robiv-teach to read it.")


def assign(
    course: Path,
    sets: Sequence[str] = (),
    seed: int | None = None,
    source: str = "",
    *,
    report: Callable[[str], None] = print,
) -> dict[Path, bool]:
    """Write the students' and the instructor's notebooks, and the students' wheel.

    A notebook that exists is kept, except for the line that says where to get the library.

    Parameters
    ----------
    course : Path
        The course folder, which is made if need be.
    sets : sequence of str
        Such as "1", "ps1" or "ps1_tsls". By default all of them.
    seed : int, optional
        By default the course's own, or a random one for a new course.
    source : str, optional
        Where pip finds the library, for students who work where it is not installed. It goes into
        every hand-out of the course. By default the last one given, or else the students' wheel.
    report : callable
        Receives what the instructor must know about students on Colab.

    Returns
    -------
    dict
        For each notebook to hand out, whether it was written or changed now.
    """
    require_sources()
    nbformat, _, _ = map(extra, ("nbformat", "nbgrader", "jupytext"))
    stems = {name: stem for stem in sources() for name in (stem, stem[:3], stem[2])}
    if unknown := [name for name in sets if name not in stems]:
        raise PanelError(f"There is no set {unknown[0]!r}. Choose from {', '.join(sources())}.")
    wheel = course / "release" / student_wheel.file_name()
    seed = _open_or_start(course, seed)
    _release_wheel(course, wheel, report)
    source = install_cell.as_students_see_it(source, wheel.parent)
    usual_source = _remember_source(course, source) or wheel.name

    written = {}
    for stem in dict.fromkeys(stems[name] for name in sets or sources()):
        master, release = (course / part / f"{stem}.ipynb" for part in ("instructor", "release"))
        if not master.exists():
            save(master, nbformat.writes(instructor_notebook(stem, seed)))
        written[release] = not release.exists()
        if written[release]:
            notebook = handout(read_notebook(master), master)
            install_cell.set_source(notebook, source or install_cell.read(notebook) or usual_source)
            remember_texts(course, stem[:3], [notebook])
            save(release, nbformat.writes(notebook))
    changed = _update_sources(wheel, source, usual_source, report)
    return written | dict.fromkeys(changed, True)


def _open_or_start(course: Path, seed: int | None) -> int:
    """Return the seed of the course, having started one if the folder is new."""
    if seed is not None and seed < 0:
        raise PanelError(f"The seed cannot be {seed}. Give a whole number of at least 0.")
    if (course / "course.json").exists():
        if seed not in (None, stored := read_seed(course)):
            raise PanelError(
                f"{course} already has seed {stored}. Leave out --seed, or give another --course."
            )
        return stored
    if course.exists() and any(not path.name.startswith(".") for path in course.iterdir()):
        raise PanelError(f"{course} holds other files. Give a new or empty folder as --course.")
    seed = 1 + secrets.randbelow(999_999) if seed is None else seed
    save(course / "course.json", json.dumps({"format": FORMAT, "seed": seed}) + "\n")
    return seed


def _remember_source(course: Path, source: str) -> str:
    """Keep a new source for the sets that are assigned later, and return the latest."""
    path = course / "course.json"
    settings = json.loads(path.read_text(encoding="utf-8"))
    if source:
        save(path, json.dumps(settings | {"source": source}) + "\n")
    return source or str(settings.get("source", ""))


def _release_wheel(course: Path, wheel: Path, report: Callable[[str], None]) -> None:
    """Write the students' wheel, having taken any with answers in it out of their folder."""
    for path in filter(student_wheel.holds_answers, sorted(wheel.parent.glob("*.whl"))):
        kept = course / "backups" / f"with-solutions-{path.stat().st_mtime_ns}" / path.name
        save(kept, path.read_bytes())
        path.unlink()
        report(
            f"WARNING: {path} held every solution and hidden test, and is now in {kept.parent}. "
            "If students were given it, they have those."
        )
    save(wheel, student_wheel.build())


def _update_sources(
    wheel: Path, source: str, usual_source: str, report: Callable[[str], None]
) -> list[Path]:
    """Give every hand-out a source, say what each asks of students, and list those changed."""
    changed, users = [], defaultdict(list)
    for path in sorted(wheel.parent.glob("ps*.ipynb")):
        try:
            notebook = read_notebook(path)
        except PanelError:
            report(f"WARNING: {path} cannot be read. Delete it, and run this again.")
            continue
        before = install_cell.read(notebook)
        install_cell.set_source(notebook, source or before or usual_source)
        after = install_cell.read(notebook)
        if after != before:
            save(path, extra("nbformat").writes(notebook))
            changed.append(path)
            report(f"{path.name} has a new SOURCE. Copies that you gave out have the old one.")
        users[after].append(path.name[:3])
    for address, numbers in users.items():
        report(f"Colab ({', '.join(numbers)}): {install_cell.advice(address, wheel)}")
    return changed


def read_notebook(path: Path) -> NotebookNode:
    """Read one of the course's own notebooks."""
    try:
        return extra("nbformat").v4.reads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, AttributeError, KeyError, TypeError) as error:
        raise PanelError(f"{path} is damaged. Restore it from a copy.") from error


def handout(master: NotebookNode, path: Path) -> NotebookNode:
    """Make the students' version of a notebook that the instructor may have edited."""
    try:
        return strip(master)
    except (RuntimeError, ValueError, extra("nbformat").ValidationError) as error:
        reason = " ".join(str(error).split())[:150].rstrip(".")
        raise PanelError(
            f"An edit has broken {path}: {reason}. Pair each BEGIN marker "
            "with its END, and add new cells rather than copies of the set's own."
        ) from error


def remember_texts(
    course: Path, number: str, notebooks: Iterable[NotebookNode]
) -> dict[str, list[str]]:
    """Add to the texts that a set's read-only cells have had, and return them all by label.

    After the instructor corrects a question, this tells its old wording from a student's answer.
    """
    path = course / "wording" / f"{number}.json"
    try:
        texts = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    except ValueError as error:
        raise PanelError(f"{path} is damaged. Restore it from a copy, or delete it.") from error
    for cell in (cell for notebook in notebooks for cell in notebook.cells):
        role = cell.metadata.get("nbgrader", {})
        if role.get("locked") and cell.source not in texts.setdefault(role["grade_id"], []):
            texts[role["grade_id"]].append(cell.source)
    save(path, json.dumps(texts, indent=1) + "\n")
    return texts


def slug(name: str) -> str:
    """Make part of a file's name from a student's, in any locale."""
    return os.fsdecode(re.sub(r"[^\w-]+", "_", name)[:40].strip("_").encode())


def unicode_name(name: str) -> str:
    """Read a file's name as UTF-8, where the locale could not."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def save(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all, and leave it alone if it is up to date."""
    content = content.encode(errors="replace") if isinstance(content, str) else content
    if path.is_file() and path.read_bytes() == content:
        return
    with drafted(path, content) as draft:
        draft.replace(path)


@contextmanager
def drafted(path: Path, content: bytes) -> Iterator[Path]:
    """Write a file's next version beside it, and remove that unless it is moved into place."""
    draft = path.with_name(f".{path.name}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        yield draft
    except OSError as error:
        remedy = "Free some space on the disk"
        if isinstance(error, PermissionError):
            remedy = "Close any program that has it open, check that you may write there"
        message = f"{path} could not be written ({error.strerror}), and is as it was."
        raise OSError(error.errno, f"{message} {remedy}, and run the command again.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
