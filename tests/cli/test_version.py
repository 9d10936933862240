import io
import zipfile

import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from robiv_teach.coursework import student_wheel


def test_the_command_prints_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"robiv {rt.__version__}\n"


def test_the_students_wheel_has_the_version_of_the_code_in_it():
    assert student_wheel.file_name().split("-")[1] == rt.__version__
    with zipfile.ZipFile(io.BytesIO(student_wheel.build())) as wheel:
        about = wheel.read(f"robiv_teach-{rt.__version__}.dist-info/METADATA").decode()
        assert f"\nVersion: {rt.__version__}\n" in about
        assert rt.__version__ in wheel.read("robiv_teach/version.py").decode()
