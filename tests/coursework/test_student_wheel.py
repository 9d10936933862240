"""The wheel that students get: it installs, it holds no answers, and the hand-outs name it."""

import base64
import csv
import hashlib
import importlib.util
import io
import shutil
import subprocess
import sys
import tomllib
import zipfile
from email import message_from_bytes
from pathlib import Path

import nbformat
import pytest

from robiv_teach.cli import main
from robiv_teach.coursework import repairs, student_wheel
from robiv_teach.coursework.notebooks import instructor_notebook, sources
from tests.coursework import released
from tests.leaks import leaks, readable
from tests.support import ROOT

WHEEL = student_wheel.file_name()
ADDRESS = f"https://example.edu/{WHEEL}"


@pytest.fixture
def assign(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        assert main(["assign", *arguments]) == 0
        return capsys.readouterr().out

    return run


def handout(number):
    return next(Path("course/release").glob(f"{number}*.ipynb"))


def install_cell(number):
    cells = nbformat.read(handout(number), 4).cells
    return next(cell.source for cell in cells if cell.id.endswith("free-install"))


def source_of(number):
    names = {}
    exec(install_cell(number), names)
    return names["SOURCE"]


def wheel_with_answers(path):
    """As pip builds it, in the one respect that matters here."""
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.write(sources()["ps1_tsls"], "robiv_teach/coursework/sources/ps1_tsls.md")
    return Path(path).read_bytes()


def test_nothing_that_is_handed_out_holds_an_answer(assign):
    assign("ps1")
    release = Path("course/release")
    assert {path.name for path in release.iterdir()} == {"ps1_tsls.ipynb", WHEEL}
    masters = {stem: instructor_notebook(stem, 0) for stem in sources()}
    assert leaks(release, masters) == set()
    assert not any(repair.faulty.strip() in readable(release / WHEEL) for repair in repairs.REPAIRS)
    assert not student_wheel.holds_answers(release / WHEEL)
    wheel_with_answers(release / WHEEL)
    assert leaks(release, masters) and student_wheel.holds_answers(release / WHEEL)


def test_wheel_has_the_whole_library_its_requirements_and_a_true_record():
    wheel = zipfile.ZipFile(io.BytesIO(student_wheel.build()))
    files = {name: wheel.read(name) for name in wheel.namelist()}
    info = {Path(name).name: content for name, content in files.items() if "dist-info" in name}
    library = [x for x in (ROOT / "robiv_teach").rglob("*.*") if "__pycache__" not in x.parts]
    wanted = {x.relative_to(ROOT).as_posix() for x in library if x.parent.name != "templates"}
    assert {name.split("/")[1] for name in wanted - set(files)} == {"coursework"}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert message_from_bytes(info["METADATA"]).get_all("Requires-Dist") == project["dependencies"]
    assert b"MIT" in info["LICENSE"]
    *rows, last = csv.reader(info["RECORD"].decode().splitlines())
    assert {row[0] for row in [*rows, last]} == set(files)
    for name, digest, size in rows:
        stated = base64.urlsafe_b64decode(digest.removeprefix("sha256=") + "=")
        assert (stated, int(size)) == (hashlib.sha256(files[name]).digest(), len(files[name]))


def test_installed_package_gives_a_wheel_without_its_sources_or_stray_answers(
    tmp_path, monkeypatch
):
    package = shutil.copytree(ROOT / "robiv_teach", tmp_path / "robiv_teach")
    shutil.copytree(ROOT / "notebooks/assignments", package / "coursework/sources")
    shutil.copy(sources()["ps2_weights"], package / "core" / "stray.md")
    from_clone = zipfile.ZipFile(io.BytesIO(student_wheel.build()))
    monkeypatch.setattr(student_wheel, "PACKAGE", package)
    installed = zipfile.ZipFile(io.BytesIO(student_wheel.build()))
    assert installed.namelist() == from_clone.namelist()
    *_, about, _, licence, _, _ = map(installed.read, installed.namelist())
    assert b"Requires-Dist: numpy" in about and b"nbgrader" not in about and b"MIT" in licence


@pytest.mark.slow
def test_students_edition_checks_answers_and_refuses_to_assign_or_grade(tmp_path):
    zipfile.ZipFile(io.BytesIO(student_wheel.build())).extractall(tmp_path)
    code = (
        "from robiv_teach.cli import main\n"
        "from robiv_teach.coursework import checks\n"
        "print(checks.__file__, main(['assign']), main(['grade', '.']))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout.startswith(str(tmp_path)) and result.stdout.endswith(" 1 1\n")
    assert result.stderr.count("students' edition") == 2 and not (tmp_path / "course").exists()


def test_hand_outs_name_the_wheel_and_both_sides_are_told(assign, monkeypatch):
    assert f"Colab (ps1): hand out {Path('course/release', WHEEL)} too" in assign("ps1")
    assert source_of("ps1") == WHEEL
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(FileNotFoundError, match=f"Put {WHEEL}.*drag it into Files"):
        exec(install_cell("ps1"), {})


def test_source_given_later_changes_that_line_alone_and_is_remembered(assign):
    assign("ps1", "ps2")
    edited = handout("ps1").read_text("utf-8").replace("TSLS three ways", "Week 3")
    handout("ps1").write_text(edited, "utf-8")
    printed = assign("ps2", "--source", ADDRESS)
    assert "Kept" not in printed and printed.count("has a new SOURCE") == 2
    assert handout("ps1").read_text("utf-8") == edited.replace(WHEEL, ADDRESS)
    printed = assign("ps2", "ps3")
    assert "Kept" in printed and "new SOURCE" not in printed
    assert {source_of(number) for number in ("ps1", "ps2", "ps3")} == {ADDRESS}
    assign("ps1", "--source", f"course/release/{WHEEL}")
    assert {source_of(number) for number in ("ps1", "ps2", "ps3")} == {WHEEL}


@pytest.mark.parametrize(("stored", "now"), [('\\"\\"', WHEEL), (f"'{ADDRESS}'", ADDRESS)])
def test_stored_hand_out_keeps_its_source_unless_it_has_none(assign, stored, now):
    assign("ps1")
    text = handout("ps1").read_text("utf-8")
    handout("ps1").write_text(text.replace(f'\\"{WHEEL}\\"', stored), "utf-8")
    assert ("has a new SOURCE" in assign("ps1")) == (now == WHEEL)
    assert source_of("ps1") == now


def test_set_with_no_install_cell_is_reported(assign):
    assign("ps2")
    name, text = released.master("ps1")
    Path("course/instructor", name).write_text(text, "utf-8")
    printed = assign("ps1", "--source", ADDRESS)
    assert "Colab (ps1): no cell installs" in printed and "(ps2): students install" in printed


@pytest.mark.parametrize(
    ("source", "warning"),
    [
        ("git+https://example.edu/robiv", "holds every solution"),
        (str(ROOT), "holds every solution"),
        (f"dist/{WHEEL}", "holds every solution"),
        ('C:\\Users\\Zoë "Z"\\robiv.whl', "is not a web address"),
        (ADDRESS, "a wheel that pip built holds the solutions"),
    ],
)
def test_source_that_leaks_or_that_students_lack_is_reported(assign, source, warning):
    Path("dist").mkdir()
    wheel_with_answers(f"dist/{WHEEL}")
    assert warning in assign("ps1", "--source", source)
    assert source_of("ps1") == source


@pytest.mark.parametrize("name", [WHEEL, "robiv_teach-0.0.1-py3-none-any.whl"])
def test_wheel_that_pip_built_is_taken_out_of_the_release_and_kept(assign, name):
    assert "WARNING" not in assign("ps1")
    content = wheel_with_answers(f"course/release/{name}")
    assert "held every solution" in assign("ps1")
    assert [x.read_bytes() for x in Path("course/backups").rglob("*.whl")] == [content]
    assert [x.read_bytes() for x in Path("course/release").glob("*.whl")] == [student_wheel.build()]


def test_stored_course_gains_the_wheel_and_keeps_its_tasks(second_release):
    course = second_release
    masters = {path: path.read_bytes() for path in course.folder.glob("instructor/*")}
    before = course.notebook("ps1").cells
    assert main(["assign", "ps1", "--course", str(course.folder), "--source", ADDRESS]) == 0
    after = course.notebook("ps1").cells
    (changed,) = [new for old, new in zip(before, after, strict=True) if old != new]
    assert f'SOURCE = "{ADDRESS}"' in changed.source
    assert {path: path.read_bytes() for path in masters} == masters
    assert (course.folder / "release" / WHEEL).read_bytes() == student_wheel.build()
    assert main(["grade", "--course", str(course.folder)]) == 0
