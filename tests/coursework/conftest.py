"""A course in a temporary folder, with students whose names are made up."""

import json
import zipfile

import nbformat
import pandas as pd
import pytest

from robiv_teach.cli import main
from robiv_teach.coursework import autograde
from tests.coursework import released


class Course:
    def __init__(self, root, sets, seed):
        self.folder, self.inbox = root / "my course [2]", root / "inbox"
        self.inbox.mkdir()
        self.seed = seed
        (self.folder / "instructor").mkdir(parents=True)
        (self.folder / "course.json").write_text(json.dumps({"format": 1, "seed": seed}))
        self.assign(*sets)

    def assign(self, *sets):
        for number in sets:
            name, text = released.master(number, self.seed)
            (self.folder / "instructor" / name).write_text(text, encoding="utf-8")
        assert main(["assign", *sets, "--course", str(self.folder)]) == 0

    def notebook(self, number, part="release"):
        return nbformat.read(next(self.folder.glob(f"{part}/{number}*.ipynb")), 4)

    def solved(self, number, **answers):
        """The handout with the model's code typed in, except for the given answers."""
        notebook = self.notebook(number)
        for cell, model in zip(
            notebook.cells, self.notebook(number, "instructor").cells, strict=True
        ):
            _, role, name = cell.id.split("-")
            if role == "answer":
                cell.source = model.source
            if role in ("answer", "written") and name in answers:
                change = answers[name]
                assert isinstance(change, str) or change[0] in cell.source
                cell.source = change if isinstance(change, str) else cell.source.replace(*change)
        return notebook

    def hand_in(self, name, notebook):
        (self.inbox / name).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, self.inbox / name)

    def run(self, *options):
        return main(["grade", str(self.inbox), "--course", str(self.folder), *map(str, options)])

    def mark(self, mark, leave=lambda row: False):
        """Give every written answer the same mark in the sheet, except in the rows to leave."""
        sheet = self.table("marks.csv")
        sheet.loc[(sheet.question != "adjustment") & ~sheet.apply(leave, axis=1), "mark"] = mark
        sheet.to_csv(self.folder / "marks.csv", index=False)

    def grade(self, *options):
        assert self.run(*options) == 0
        return self.table("gradebook.csv").set_index("student")

    def table(self, name):
        return pd.read_csv(self.folder / name, dtype=str, keep_default_na=False)


@pytest.fixture(scope="session")
def new_course(tmp_path_factory):
    return lambda *sets, seed=7: Course(tmp_path_factory.mktemp("course"), sets, seed)


@pytest.fixture
def runs(monkeypatch):
    """Pass every test without starting a kernel, and list the notebooks that would have run."""
    ran = []

    def run(notebook, timeout, environment):
        if "robiv" in notebook.metadata:
            ran.append(notebook.metadata.robiv.name)
        for cell in filter(autograde.is_test, notebook.cells):
            cell.outputs, cell.metadata.nbgrader["score"] = [], cell.metadata.nbgrader.points
        return []

    monkeypatch.setattr(autograde, "run", run)
    return ran


def unpack(archive, root):
    """A stored course, with its submissions as the inbox."""
    with zipfile.ZipFile(archive) as files:
        files.extractall(root)
    course = Course.__new__(Course)
    course.folder, course.inbox = root / "course", root / "submissions"
    return course


@pytest.fixture
def stored(tmp_path):
    """The course that version 0.1.0 made."""
    return unpack(released.ARCHIVE, tmp_path)


@pytest.fixture
def second_release(tmp_path):
    """The course that commit 9daae31 made. Its roster and browser files are in `tmp_path`."""
    return unpack(released.SECOND_ARCHIVE, tmp_path)
