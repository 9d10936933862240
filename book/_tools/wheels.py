"""Pack pure-Python packages of this environment as wheels, so that the build needs no network."""

from importlib import metadata
from pathlib import Path

from robiv_teach.coursework import student_wheel
from robiv_teach.coursework.archives import zipped

FOLDER = "lite/wheels"  # Where the site serves them.


def repack(name: str, folder: Path) -> Path:
    """Write an installed package as a wheel, with its licence."""
    package = metadata.distribution(name)
    files = {x.as_posix(): x.read_binary() for x in package.files or [] if _belongs(x.parts)}
    file_name = f"{package.name.replace('-', '_')}-{package.version}-py3-none-any.whl"
    return _write(folder / file_name, zipped(files))


def library(folder: Path) -> Path:
    """Write this checkout's library as the students' wheel, which holds no answers."""
    return _write(folder / student_wheel.file_name(), student_wheel.build())


def _belongs(parts: tuple[str, ...]) -> bool:
    return not {"..", "__pycache__", "tests", "direct_url.json", "RECORD"} & set(parts)


def _write(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
