"""From each site's download and gradebook export to the files that go back to it."""

import csv
import io

import nbformat
import pytest

from tests.coursework.course_sites import (
    BLACKBOARD,
    BRIGHTSPACE,
    CANVAS,
    MOODLE,
    answer_matches,
    archive,
    hand_in,
    listed,
    upload,
)


@pytest.fixture
def course(new_course, runs):
    return new_course("ps1", "ps2")


def test_canvas(course):
    ps1 = ["doejane_11_1_ps1.ipynb", "doejane_LATE_12_2_ps1-1.ipynb", "illida_15_4_ps1.ipynb"]
    hand_in(course, *ps1, "halfhal_13_3_ps1.ipynb", "doejane_77_5_ps1.ipynb")
    hand_in(course, "doejane_12_6_ps2.ipynb")
    course.grade()
    course.mark("5", leave=lambda x: x.student == "halfhal (13)" and x.question == "ratio")
    rows = upload(course, CANVAS, "canvas.csv")
    assert [x[6] for x in rows[1:]] == ["", "50.00", "40", "40", "", "", "EX", ""]
    assert [x[8] for x in rows] == ["Problem set 2", "", "100", "", "76", "", "", "", ""]
    given = list(csv.reader(io.StringIO(CANVAS)))
    assert [x[:6] + x[7:8] for x in rows] == [x[:6] + x[7:] for x in given]
    assert listed(course, "Handed in nothing") == ["Missing, Mo (14)"]
    assert listed(course, "No total yet") == ["Half, Hal (13): awaiting marks"]
    assert listed(course, "Replaces a different") == ["Doe, Jane (12): 3.00 becomes 40"]
    assert listed(course, "Matches nobody")[0].startswith("doejane_77_5_ps1.ipynb")
    files = archive(course)
    assert set(files) == {*ps1, "doejane_77_5_ps1.ipynb"}
    nbformat.validate(nbformat.reads(files[ps1[0]], 4))
    assert "Score: 80.0 / 100.0" in files[ps1[0]] and "HIDDEN" not in files[ps1[0]]
    assert "unseen_panels" not in files[ps1[0]]


def test_canvas_with_semicolons_gets_decimal_commas(course):
    hand_in(course, "doejane_11_1_ps1.ipynb")
    course.grade()
    course.mark("5.1")
    export = "Student;ID;Section;ps1 (8)\n    Points Possible;;;100,00\nDoe, Jane;11;A;\n"
    assert upload(course, export, "canvas.csv", delimiter=";")[2] == [
        "Doe, Jane",
        "11",
        "A",
        "80,4",
    ]


def test_anonymous_marks_pass_to_the_named_download(course, runs):
    notebook = course.solved("ps1")
    anonymous = ["anon_aB3xY_901_ps1.ipynb", "LATE_anon_Ab3xY_902_ps1.ipynb"]
    for file in anonymous:
        course.hand_in(file, notebook)
    assert list(course.grade().index) == ["anonymous (Ab3xY)", "anonymous (aB3xY)"]
    course.mark("5")
    assert upload(course, CANVAS, "canvas.csv")[3][6] == ""
    named = course.inbox / "doejane_11_901_ps1.ipynb"
    course.hand_in(named.name, notebook)
    assert upload(course, CANVAS, "canvas.csv")[3][6] == "40" and len(runs) == 2
    named.unlink()
    assert upload(course, CANVAS, "canvas.csv")[3][6] == "40"


def test_moodle(course):
    folders = {"Zoë Núñez_501": 1, "Alex Kim_502": 1, "Alex Kim_503": 1}
    folders |= {"Zoë Núñez_503": 2, "Alex Kim_778": 2}
    hand_in(course, *(f"{n}/{x}_assignsubmission_file/ps{n}.ipynb" for x, n in folders.items()))
    book = course.grade()
    names = ["Alex Kim (502)", "Alex Kim (503)", "Zoë Núñez", "Alex Kim (778)", "Zoë Núñez"]
    assert list(book.index) == names and set(book.notes["Zoë Núñez"]) == {""}
    assert "shares a name" in book.notes["Alex Kim (778)"]
    course.mark("5")
    rows = upload(course, MOODLE, "moodle.csv")
    assert [(x[2], x[4], x[8]) for x in rows[1:3]] == [("007", "80", "76"), ("008", "-", "-")]
    assert rows[4][0] == "'=Mo" and listed(course, "Handed in nothing") == ["Missing, =Mo (010)"]
    assert len(listed(course, "Matches nobody")) == 2
    assert "Zoë Núñez_503_assignsubmission_file_/ps2_feedback.html" in archive(course, "ps2")

    answer_matches(course, {"Alex Kim (502)": "9", "Alex Kim (778)": "ak1@example.edu"})
    rows = upload(course, MOODLE, "moodle.csv")
    assert [(x[4], x[8]) for x in rows[2:]] == [("-", "76"), ("80", "-"), ("-", "-")]


def test_namesake_who_handed_in_nothing_is_not_given_the_others_total(course):
    hand_in(course, "Alex Kim_502_assignsubmission_file_/ps1.ipynb")
    course.grade()
    course.mark("5")
    assert {x[4] for x in upload(course, MOODLE, "moodle.csv")[1:]} == {"-"}


def test_blackboard(course):
    files = ["HW_one_j_doe_attempt_2026-03-03-09-05-00_ps1.ipynb"]
    hand_in(course, *files, "HW_one_j_doe_attempt_2026-03-02-09-05-00_ps1_v9.ipynb")
    course.grade()  # With no receipt and no roster, the username is a wrong guess.
    course.mark("5")
    options = {"encoding": "utf-16", "delimiter": "\t"}
    rows = upload(course, BLACKBOARD, "blackboard.xls", "--column", "ps1=HW", **options)
    assert [x[2:] for x in rows[1:]] == [["j_doe", "0012", "", "80"], ["doe", "0013", "", ""]]
    assert course.table("gradebook.csv")[["student", "file"]].values.tolist() == [["j_doe", *files]]
    assert next(iter(archive(course))).startswith("j_doe")


def test_wrong_guess_at_a_username_loses_nobodys_work(course):
    for day, user in enumerate(["j_doe", "k_doe"], 1):
        course.inbox = course.inbox.with_name(user)
        hand_in(course, f"HW_one_{user}_attempt_2026-03-0{day}-09-05-00_ps1.ipynb")
        book = course.grade()
    assert book.file.nunique() == 2


def test_brightspace(course):
    first, last = (
        f"40211-9921 - Omar Said - {x}" for x in ("Feb 28, 2026 1159 PM", "Mar 3, 2026 905 AM")
    )
    hand_in(course, f"{last}/ps1.ipynb", "40211-9930 - Omar Said - Mar 9, 2026 100 PM - ps2.ipynb")
    (course.inbox / "index.html").write_text("<html>")
    course.grade()
    course.mark("5")
    assert upload(course, BRIGHTSPACE, "brightspace.csv")[1:] == [
        ["#00451", "#osaid", "Said", "Omar", "4", "80", "76", "#"],
        ["#00452", "#mm", "Missing", "Mo", "", "", "", "#"],
    ]
    header = (course.folder / "upload/brightspace.csv").read_text().splitlines()[0]
    assert header.endswith("set 2 Points Grade <Numeric MaxPoints:100>,End-of-Line Indicator")
    assert list(archive(course)) == [f"{last}/ps1_feedback.html"]
    assert next(iter(archive(course, "ps2"))).endswith("100 PM - ps2_feedback.html")
    course.inbox = course.inbox.with_name("older")
    hand_in(course, f"{first}/ps1.ipynb")
    book = course.grade()
    assert list(book.index) == ["Omar Said (40211)"] * 2 and set(book.status) == {"complete"}


@pytest.mark.parametrize(
    "export", ["Doe, Jane\nZoe Nunez\nMo\n", "ID;Name\n01;Doe, Jane\n02;Zoë Núñez\n03;Mo\n"]
)
def test_plain_list(course, export):
    hand_in(course, "jane_doe_ps1.ipynb", "Zoë Núñez/ps1.ipynb")
    (course.inbox / "Mo.pdf").write_bytes(b"%PDF")
    course.grade()
    course.mark("5")
    rows = upload(course, export, "grades.csv", delimiter=";" if ";" in export else ",")
    assert [x[-1] for x in rows] == ["Problem set 1", "80", "80", ""]
    assert listed(course, "No total yet")[0].endswith("not graded")


def test_two_files_for_one_student_are_both_held_back(course):
    hand_in(course, "doejane_11_1_ps1.ipynb", "jd1.ipynb")
    course.grade()
    course.mark("5")
    assert upload(course, CANVAS, "canvas.csv")[3][6] == ""
    answer_matches(course, {"jd1": "nobody"})
    assert upload(course, CANVAS, "canvas.csv")[3][6] == "40"
    course.hand_in("doejane_11_1_ps1.ipynb", course.solved("ps1", ratio="Changed"))
    assert upload(course, CANVAS, "canvas.csv")[3][6] == "" and len(archive(course)) == 1


@pytest.mark.parametrize(
    ("export", "options", "message"),
    [
        ("", [], "lists no students"),
        ("PK\x03\x04", [], "is a workbook"),
        ("a,b,c\n1,2,3", [], "no column of names"),
        ("Name,ps1 draft,ps1\nAnn,,", [], '--column "ps1=TITLE"'),
        ("Name,HW\nAnn,", ["--column", "ps1=Essay"], "No columns"),
        ("Name,HW\nAnn,", ["--column", "ps7=HW"], "no set 'ps7'"),
        ("Name,HW\nAnn,", ["--column", "HW"], "Write it as"),
        ("Name,HW\nAnn,", ["--column", "ps1=HW", "--column", "ps2=HW"], "share a column"),
    ],
)
def test_bad_roster_is_refused_before_anything_runs(course, runs, capsys, export, options, message):
    hand_in(course, "Ann.ipynb")
    (course.inbox / "export.csv").write_text(export)
    assert course.run("--roster", course.inbox / "export.csv", *options) == 1
    assert message in capsys.readouterr().err and not runs
