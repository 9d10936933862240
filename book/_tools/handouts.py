"""Write the student versions of the problem sets, which the site and Binder show."""

from pathlib import Path

import nbformat

from book._tools import ROOT, repository, wheels
from robiv_teach.coursework import install_cell, student_notebooks, student_wheel


def notebooks() -> dict[str, nbformat.NotebookNode]:
    """The students' versions, with an address for the library in their install cells."""
    handouts, site = student_notebooks(), repository.site_address()
    for notebook in handouts.values():
        if site:  # Better than the repository, from which pip installs the solutions too.
            install_cell.set_source(notebook, f"{site}{wheels.FOLDER}/{student_wheel.file_name()}")
        for cell in notebook.cells:
            cell.source = repository.with_source(cell.source)
    return handouts


def write(folder: Path = ROOT / "book" / "assignments") -> None:
    """Generate each notebook. One that has been worked in is set aside, not overwritten."""
    for name, notebook in notebooks().items():
        path, text = folder / f"{name}.ipynb", nbformat.writes(notebook)
        if path.exists() and path.read_text(encoding="utf-8") != text:
            kept = folder / "kept" / f"{name}-{path.stat().st_mtime_ns}.ipynb"
            kept.parent.mkdir(exist_ok=True)
            path.rename(kept)
            print(f"{path.name} had changed. That copy is now {kept}.")
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write()
