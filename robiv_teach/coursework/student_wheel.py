"""The library as a wheel for students.

The wheel that pip builds would not do: it holds the problem sets, solutions and all.
"""

import base64
import hashlib
import tomllib
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from robiv_teach.coursework.archives import zipped
from robiv_teach.errors import PanelError
from robiv_teach.version import __version__

PACKAGE = Path(__file__).parents[1]
# All that students get of this folder. The rest hands out and grades, and quotes hidden tests.
FOR_STUDENTS = {"__init__.py", "checks.py", "notebooks.py"}
SECRET_MARKERS = tuple(f"### BEGIN {region}".encode() for region in ("SOLUTION", "HIDDEN TESTS"))
WHEEL = "Wheel-Version: 1.0\nGenerator: robiv-teach\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


class Project(NamedTuple):
    """What pip needs to know of the library."""

    python: str
    requirements: list[str]
    licence: str


def file_name() -> str:
    """The wheel's name, which pip reads the version from."""
    return f"robiv_teach-{__version__}-py3-none-any.whl"


def build() -> bytes:
    """Pack the library that is running, from a clone or an installed package, with no network."""
    project = _project()
    files = {
        path.relative_to(PACKAGE.parent).as_posix(): path.read_bytes()
        for path in sorted(PACKAGE.rglob("*"))
        if path.is_file() and _is_for_students(path)
    }
    headers = [
        "Metadata-Version: 2.1",
        "Name: robiv-teach",
        f"Version: {__version__}",
        f"Requires-Python: {project.python}",
        *(f"Requires-Dist: {requirement}" for requirement in project.requirements),
    ]
    about = {
        "METADATA": "\n".join(headers) + "\n",
        "WHEEL": WHEEL,
        "LICENSE": project.licence,
        "entry_points.txt": "[console_scripts]\nrobiv = robiv_teach.cli:main\n",
    }
    info = f"robiv_teach-{__version__}.dist-info"
    files |= {f"{info}/{name}": text.encode() for name, text in about.items()}
    return _zip_with_record(files, f"{info}/RECORD")


def holds_answers(wheel: Path) -> bool:
    """Whether a wheel has solutions or hidden tests in it, as one that pip built does."""
    try:
        with zipfile.ZipFile(wheel) as archive:
            return any(_is_secret(archive.read(name)) for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


def _is_secret(content: bytes) -> bool:
    return any(marker in content for marker in SECRET_MARKERS)


def _is_for_students(path: Path) -> bool:
    parts = path.relative_to(PACKAGE).parts
    if any(part.startswith(".") or part == "__pycache__" for part in parts):
        return False
    if parts[0] == "coursework" and parts[1] not in FOR_STUDENTS:
        return False
    return not _is_secret(path.read_bytes())  # A notebook may have been left in a clone.


def _project() -> Project:
    """Prefer a clone's own files, since what pip recorded of it may be out of date."""
    settings = PACKAGE.parent / "pyproject.toml"
    if settings.is_file():
        table = tomllib.loads(settings.read_text(encoding="utf-8")).get("project", {})
        if table.get("name") == "robiv-teach":
            licence = (PACKAGE.parent / "LICENSE").read_text(encoding="utf-8")
            return Project(table["requires-python"], table["dependencies"], licence)
    try:
        installed = metadata.distribution("robiv-teach")
    except metadata.PackageNotFoundError as error:
        raise PanelError(
            f"{PACKAGE} is neither installed nor in a clone, so the students' wheel cannot be "
            'made. In a clone of the project, run: python -m pip install ".[instructor]"'
        ) from error
    requirements = [text for text in installed.requires or [] if "extra ==" not in text]
    licence = installed.read_text("licenses/LICENSE") or ""
    return Project(installed.metadata["Requires-Python"], requirements, licence)


def _zip_with_record(files: Mapping[str, bytes], record: str) -> bytes:
    """Zip the files with the list of their hashes that the wheel format asks for."""
    lines = []
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        lines.append(f'"{name}",sha256={digest},{len(content)}\n')
    return zipped({**files, record: "".join([*lines, f"{record},,\n"]).encode()})
