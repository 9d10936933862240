"""One submission for several students, and the names and cells that Canvas writes."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robiv_teach.coursework import marks, sites
from tests.coursework.course_sites import MOODLE, answer_matches, archive, hand_in, listed, upload

CLASS = """\
Student,ID,SIS Login ID,Section,PS1 (8),PS2 (9)
    Points Possible,,,,100.00,100.00
"First, Ada",1,af,A,,
jane_doe@uni.edu,11,jane_doe@uni.edu,A,,
"Half, Hal",123,h+h@uni.edu,A,,
"Li, Mo",124,ml,A,,
"Ill, Ida",456,ii,A,,
"""
TEAM = "team_1_123_456_ps1.ipynb"


@pytest.fixture
def course(new_course, runs):
    return new_course("ps1", "ps2")


def hand_in_signed(course, file, name):
    notebook = course.solved("ps2" if "ps2" in file else "ps1")
    cell = next(x for x in notebook.cells if x.source.startswith("NAME"))
    cell.source = f'NAME = "{name}"'
    course.hand_in(file, notebook)


def mark_all(course):
    (course.inbox / "export.csv").unlink(missing_ok=True)
    course.grade()
    course.mark("5")


def totals(course, column=4, export=CLASS):
    """The uploaded totals, by Canvas's number for the student."""
    return {row[1]: row[column] for row in upload(course, export, "canvas.csv")[2:] if row[column]}


def canvas_file(name, user, late, own_name):
    """Name a file by the rules of Canvas's content_zipper.rb."""
    name = re.sub(r"_(\d+)_", r"\1", name).lower()
    start = re.sub(r"\W", "", "_".join([name, *["LATE"] * late, str(user)]))
    return f"{start}_987654_{own_name}"


@settings(max_examples=100)
@given(
    st.from_regex(r"[A-Za-zé]{5,7}([_ ,.@-]{1,2}[a-z]{1,3}|_[0-9]{1,4}){0,3}", fullmatch=True),
    st.integers(100, 999_999),
    st.booleans(),
    st.from_regex(r"([0-9]{1,8}_){0,2}(Jane_)?ps1\.ipynb", fullmatch=True),
)
def test_the_true_user_is_among_the_readings_of_any_canvas_name(name, user, late, own_name):
    readings = sites.canvas_readings(canvas_file(name, user, late, own_name))
    assert (str(user), own_name) in [(x.number, x.rest) for x in readings]


@pytest.mark.parametrize(
    ("file", "user"),
    [
        ("jane_doeuniedu_11_456_ps1.ipynb", "11"),
        (TEAM, "123"),
        ("team_1_LATE_123_456_ps1.ipynb", "123"),
        ("team_101_123_456_ps1.ipynb", "123"),
        ("firstada_1_123_456_ps1.ipynb", "1"),
        ("jane_doeuniedu_11_124_2026_ps1.ipynb", "11"),
        ("halfhal_123_456_2026_ps1.ipynb", "123"),
        ("team_1_999_456_ps1.ipynb", None),
        ("team_124_123_456_ps1.ipynb", None),
    ],
)
def test_roster_tells_the_users_number_from_other_digits(course, file, user):
    hand_in(course, file)
    mark_all(course)
    assert totals(course) == ({user: "80"} if user else {})
    assert bool(listed(course, "Matches nobody")) == (user is None)
    assert list(archive(course)) == [file]


def test_canvas_name_made_from_an_address_is_found_in_a_class_list(course):
    hand_in(course, "jane_doeuniedu_11_456_ps1.ipynb")
    mark_all(course)
    assert upload(course, "Name,Email\nJane Doe,jane_doe@uni.edu\n", "grades.csv")[1][2] == "80"


def test_canvas_group_counts_for_the_members_that_the_instructor_lists(course):
    hand_in_signed(course, TEAM, "Hal Half, Mo Li")
    mark_all(course)
    assert totals(course) == {"123": "80"}
    assert listed(course, "May be group work") == [f"{TEAM}: its NAME is 'Hal Half, Mo Li'"]
    assert f"Li, Mo (124): may have worked on {TEAM}" in listed(course, "if they were in a group")
    (suggested,) = course.table("matches.csv").suggested
    answer_matches(course, {"team_1 (123)": suggested})
    assert totals(course) == {"123": "80", "124": "80"}
    assert listed(course, "Counts for several") == [f"{TEAM}: Half, Hal (123); Li, Mo (124)"]
    assert len(listed(course, "Handed in nothing")) == 3 and not listed(course, "May be group")

    hand_in(course, "team_1_123_789_ps2.ipynb")
    mark_all(course)
    assert totals(course, column=5) == {"123": "76"}
    table = course.table("matches.csv")
    assert table[["set", "suggested"]].values.tolist()[1] == ["ps2", suggested]
    table.assign(who=[suggested, "123; 456"]).to_csv(course.folder / "matches.csv", index=False)
    assert totals(course, column=5) == {"123": "76", "456": "76"}
    assert totals(course) == {"123": "80", "124": "80"}


@pytest.mark.parametrize(
    "who", ["123;124", "123, 124", "Half, Hal; Li, Mo", "Hal Half and Mo Li", "h+h@uni.edu; ml;"]
)
def test_members_can_be_listed_in_any_usual_way(course, who):
    hand_in(course, TEAM)
    mark_all(course)
    assert totals(course) == {"123": "80"}
    assert "filed it as 'team_1'" in listed(course, "May be group work")[0]
    answer_matches(course, {"team_1 (123)": who})
    assert totals(course) == {"123": "80", "124": "80"}


def test_mistyped_member_holds_the_group_back_and_is_named(course):
    hand_in(course, TEAM)
    mark_all(course)
    totals(course)
    answer_matches(course, {"team_1 (123)": "123; 999"})
    assert totals(course) == {}
    assert "'999' fits none" in listed(course, "Matches nobody")[0]
    assert list(course.table("matches.csv").who) == ["123; 999"]


def test_member_with_a_file_of_their_own_is_held_back_in_that_set_alone(course):
    hand_in(course, TEAM, "limo_124_5_ps1.ipynb", "limo_124_6_ps2.ipynb")
    mark_all(course)
    totals(course)
    answer_matches(course, {"team_1 (123)": "123; 124"})
    assert totals(course) == {"123": "80"}
    answer_matches(course, {"team_1 (123)": "123; 124", "limo (124)": "nobody"})
    assert totals(course) == {"123": "80", "124": "80"}
    assert totals(course, column=5) == {"124": "76"}


def test_instructor_adds_a_row_for_a_pair_that_nothing_gave_away(course):
    hand_in(course, "halfhal_123_5_ps1.ipynb", "halfhal_123_6_ps2.ipynb")
    mark_all(course)
    assert totals(course) == {"123": "80"} and course.table("matches.csv").empty
    with (course.folder / "matches.csv").open("a") as table:
        table.write("ps1,halfhal (123),,,123; 124\nps1,misspelt,,,1\n")
    for _ in range(2):
        assert totals(course) == {"123": "80", "124": "80"}
        assert totals(course, column=5) == {"123": "76"}
    report = (course.folder / "upload/report.txt").read_text("utf-8")
    assert "No file fits your row of matches.csv for ps1, misspelt." in report


def test_members_who_each_have_a_copy_raise_no_question(course):
    for file in ("halfhal_123_5_ps1.ipynb", "limo_124_5_ps1.ipynb"):
        hand_in_signed(course, file, "Hal Half & Mo Li")
    mark_all(course)
    assert totals(course) == {"123": "80", "124": "80"} and course.table("matches.csv").empty


@pytest.mark.parametrize("folder", ["Team 1_77", "Default group"])
def test_moodle_group(course, folder):
    file = f"{folder}_assignsubmission_file/ps1.ipynb"
    hand_in_signed(course, file, "Zoë Núñez & Alex Kim")
    mark_all(course)
    assert {row[4] for row in upload(course, MOODLE, "moodle.csv")[1:]} == {"-"}
    assert "If it is a group's" in listed(course, "Matches nobody")[0]
    assert listed(course, "if they were in a group")[0].endswith(f"may have worked on {file}")
    answer_matches(course, {folder.partition("_")[0]: "7; ak2@example.edu"})
    assert [row[4] for row in upload(course, MOODLE, "moodle.csv")[1:]] == ["80", "-", "80", "-"]
    assert list(archive(course)) == [f"{folder}_assignsubmission_file_/ps1_feedback.html"]

    hand_in(course, f"{folder}_assignsubmission_file/ps2.ipynb")
    mark_all(course)
    assert {row[8] for row in upload(course, MOODLE, "moodle.csv")[1:]} == {"-"}
    assert list(course.table("matches.csv").suggested)[1] == "009; Núñez, Zoë"


def test_older_moodles_copy_for_each_member_suggests_that_member(course):
    hand_in(course, "Team A-1-Zoë Núñez_501_assignsubmission_file_/ps1.ipynb")
    mark_all(course)
    upload(course, MOODLE, "moodle.csv")
    assert list(course.table("matches.csv").suggested) == ["Núñez, Zoë"]


def test_answer_about_one_student_serves_for_later_sets(course):
    hand_in(course, "oldname_77_5_ps1.ipynb")
    mark_all(course)
    totals(course)
    answer_matches(course, {"oldname (77)": "124"})
    hand_in(course, "oldname_77_6_ps2.ipynb")
    mark_all(course)
    assert totals(course, column=5) == {"124": "76"}


def test_stored_answers_and_marks_outlive_the_new_reading_of_names(course, monkeypatch):
    files = [TEAM, "jane_doeuniedu_11_5_ps1.ipynb", "limo_124_6_ps1.ipynb", "limo_124_7_ps2.ipynb"]
    hand_in(course, *files)
    with monkeypatch.context() as earlier:
        earlier.setattr(sites, "_is_canvas_name", lambda name, _: "_" not in name)
        mark_all(course)
    assert {"team (1)", "jane_doeuniedu_11_5"} < set(course.table("gradebook.csv").student)
    (course.folder / "matches.csv").write_text(
        "set,student,file,problem,who,key\n"
        f"ps1,team (1),{TEAM},,456,{marks.fingerprint('team (1)', '')}\n"
        f"ps1,limo (124),{files[2]},,nobody,{marks.fingerprint('limo (124)', '')}\n"
    )
    assert totals(course) == {"11": "80", "456": "80"} and totals(course, column=5) == {}
    book = course.table("gradebook.csv")
    assert len(book) == 4 and {"team_1 (123)", "jane_doeuniedu (11)"} < set(book.student)


def test_not_assigned_is_not_excused(course):
    hand_in(course, "halfhal_123_5_ps1.ipynb")
    mark_all(course)
    export = CLASS.replace("edu,A,,", "edu,A,N/A,").replace("ml,A,,", "ml,A,EX,")
    assert totals(course, export=export) == {"11": "N/A", "123": "N/A", "124": "EX"}
    assert listed(course, "Not assigned this set") == ["Half, Hal (123): would get 80"]
    assert not listed(course, "Excused on the site")
    assert listed(course, "the site expects none") == [
        "jane_doe@uni.edu (11): not assigned",
        "Li, Mo (124): excused",
    ]
    assert listed(course, "Handed in nothing") == ["First, Ada (1)", "Ill, Ida (456)"]

    assert set(totals(course, export=CLASS.replace(",A,,", ",A,N/A,")).values()) == {"N/A"}
    assert listed(course, "post its grades") == ["Half, Hal (123): would get 80"]
    assert len(listed(course, "Handed in nothing")) == 4
