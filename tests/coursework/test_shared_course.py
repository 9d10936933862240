"""Two graders in one course, a grader that is killed, and a disk that fills."""

import errno
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from robiv_teach.coursework import autograde
from robiv_teach.coursework.gradebook import grade
from tests.coursework.marker import Spreadsheet

HOLD_THE_LOCK = """
import pathlib, sys
from robiv_teach.coursework.locking import sole_grader
with sole_grader(pathlib.Path(sys.argv[1]), print):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def course(new_course, runs):
    course = new_course("ps1")
    for student in ("Ann", "Bo"):
        course.hand_in(f"{student}.ipynb", course.solved("ps1"))
    return course


def test_second_grader_waits_and_no_student_is_dropped(course, monkeypatch):
    run, heard = autograde.run, []
    has_spoken = threading.Event()

    def report(line):
        heard.append(line)
        has_spoken.set()

    arguments = {"source": course.inbox / "Bo.ipynb", "course": course.folder, "report": report}
    second = threading.Thread(target=grade, kwargs=arguments, daemon=True)

    def start_the_second(*arguments):
        monkeypatch.setattr(autograde, "run", run)
        second.start()
        assert has_spoken.wait(60)
        return run(*arguments)

    monkeypatch.setattr(autograde, "run", start_the_second)
    grade(course.inbox / "Ann.ipynb", course.folder)
    second.join(60)
    assert "Waiting" in heard[0]
    assert list(course.table("gradebook.csv").student) == ["Ann", "Bo"]


@pytest.mark.slow
def test_killed_grader_leaves_no_lock(course):
    command = [sys.executable, "-c", HOLD_THE_LOCK, course.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline().strip() == b"held"

        def kill_if_waiting(line):
            if "Waiting" in line:
                other.kill()

        assert len(grade(course.inbox, course.folder, report=kill_if_waiting)) == 2
        assert other.wait(10) != 0


@pytest.mark.parametrize(
    "name", ["history.json", "graded/.marks.csv", "]/.marks.csv", "ratio.html", "gradebook.csv"]
)
def test_full_disk_leaves_no_temporary_file_and_loses_no_mark(course, monkeypatch, capsys, name):
    course.grade()
    course.mark("5")
    Spreadsheet(course).type("Ann", mark="9")
    write_bytes = Path.write_bytes

    def fill_the_disk(path, content):
        if name not in path.as_posix():
            return write_bytes(path, content)
        write_bytes(path, content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_the_disk)
        assert course.run() == 1
    message = capsys.readouterr().err
    assert "Free some space" in message and name.rpartition("/.")[2] in message
    assert not list(course.folder.rglob("*.tmp"))
    assert list(course.grade().written) == ["24.0", "20.0"]
