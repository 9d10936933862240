"""Files as students and course sites name them."""

import base64
import io
import json
import zipfile

import pytest

from robiv_teach.coursework.submissions import collect, student_name
from tests.coursework import released


@pytest.fixture(scope="module")
def ps1():
    return released.master("ps1")[1]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def signed(notebook, name):
    return notebook.replace('NAME = \\"\\"', f"NAME = '{name}'")


def read(folder, files, graded=()):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return {item.student: item for item in collect(folder, graded=graded)}


@pytest.mark.parametrize(
    ("file", "student"),
    [
        ("doejane_LATE_123_456_ps1-1.ipynb", "doejane (123)"),
        ("submissions/doejane_124_9_ps1_tsls.ipynb", "doejane (124)"),
        ("Jane Doe_123_assignsubmission_file_/ps1.ipynb", "Jane Doe (123)"),
        ("Jane Doe_123_assignsubmission_file_ps1.ipynb", "Jane Doe (123)"),
        ("Problem Set 1_j_doe7_attempt_2026-01-31-23-59-01_ps1.ipynb", "j_doe7"),
        ("Problem_set_2_jdoe_attempt_2026-01-31-23-59-01_ps2.ipynb", "jdoe"),
        ("Weights_from_scratch_jdoe_attempt_2026-01-31-23-59-01_ps2.ipynb", "jdoe"),
        ("LATE_anon_aB3xY_456_ps1.ipynb", "anonymous (aB3xY)"),
        ("anon_12345_456_ps1.ipynb", "anonymous (12345)"),
        ("jane_doeuniedu_11_456_ps1.ipynb", "jane_doeuniedu (11)"),
        ("jane_doeuniedu_LATE_11_456_ps1.ipynb", "jane_doeuniedu (11)"),
        ("team_1_123_456_ps1.ipynb", "team_1 (123)"),
        ("team_101_LATE_123_456_2026_ps1.ipynb", "team_101 (123)"),
        ("team_1_123_456_7_8_ps1.ipynb", "team_1 (123)"),
        ("team_1_123_text.html", "team_1 (123)"),
        ("ps1groups3_123_456_ps1.ipynb", "ps1groups3 (123)"),
        ("doejane_123_456_20261234_ps1.ipynb", "doejane (123)"),
        ("doejane_11_LATE_2_3_ps1.ipynb", "doejane_11 (2)"),
        ("jane_doe_2026_11_15_ps1.ipynb", "jane_doe_2026_11_15"),
        ("jane_doe_15_11_2026_ps1.ipynb", "jane_doe_15_11_2026"),
        ("Jane_Doe_123_456_ps1.ipynb", "Jane_Doe_123_456"),
        ("Team 1_77_assignsubmission_file/ps1.ipynb", "Team 1 (77)"),
        ("Default group_assignsubmission_file/ps1.ipynb", "Default group"),
        ("doejane_123_text.html", "doejane (123)"),
        ("40211-9921 - Omar Said - Mar 3, 2026 905 AM/ps1.ipynb", "Omar Said (40211)"),
        ("40211-9921 - Mei Li-Wu - 3 March 2026 2105 - ps1 - 2026.ipynb", "Mei Li-Wu (40211)"),
        ("Jane Doe/ps1 (1).ipynb", "Jane Doe"),
        ("Jane Doe/jane_PS1_final_v2.ipynb", "Jane Doe"),
        ("Jane Doe.zip/Copy of ps1_tsls.ipynb", "Jane Doe"),
        ("ECON_501_2026_fall/Jane/ps1.ipynb", "ECON_501_2026_fall/Jane"),
        ("section A/Jane_ps1.ipynb", "section A/Jane"),
        ("ps1_Phelps1.ipynb.json", "Phelps1"),
        ("ps1_20261234.ipynb", "20261234"),
        ("ps1-20261234.ipynb", "20261234"),
        ("late/Jane_ps1_answers.ipynb", "Jane"),
        ("PS1_2026_01_Jane.ipynb", "2026_01_Jane"),
        ("ps1_tsls-2.ipynb", ""),
        ("ps1 (1).ipynb", ""),
    ],
)
def test_names(file, student):
    assert student_name(file) == student


@pytest.mark.parametrize("in_zip", [False, True])
def test_junk_is_skipped_and_zips_are_opened(tmp_path, ps1, in_zip):
    files = {
        "Ann/ps1.ipynb": ps1,
        "Ann/figure.png": b"",
        "Ann/.ipynb_checkpoints/ps1-checkpoint.ipynb": ps1,
        "__MACOSX/Ann/._ps1.ipynb": b"\0",
        ".DS_Store": b"\0",
        "Bé.zip": zipped({"./ps1_tsls.ipynb": "\ufeff" + ps1}),
        "Cy.zip": b"PK",
        "Di.pdf": b"%PDF",
    }
    if in_zip:
        (tmp_path / "all.zip").write_bytes(zipped(files))
    found = (
        {x.student: x for x in collect(tmp_path / "all.zip")} if in_zip else read(tmp_path, files)
    )
    readable = {student: bool(item.notebook) for student, item in found.items()}
    assert readable == {"Ann": True, "Bé": True, "Cy": False, "Di": False}
    assert found["Ann"].notes == ["also handed in Ann/figure.png"]


def test_files_under_one_name_each_get_a_row(tmp_path, ps1):
    found = read(tmp_path, {"Zo\u00eb_ps1.ipynb": ps1, "Zoe\u0308_ps1 (1).ipynb": ps1})
    assert {student: item.file for student, item in found.items()} == {
        "Zoë": "Zoë_ps1 (1).ipynb",
        "Zoë [other file 1]": "Zoë_ps1.ipynb",
    }
    assert all("one of 2 files" in item.notes[0] for item in found.values())


def test_nameless_files_use_the_name_inside_and_are_never_merged(tmp_path, ps1):
    named = signed(ps1, "Ed Example")
    found = read(tmp_path, {"ps1.ipynb": ps1, "ps1 (1).ipynb": ps1, "ps1 (2).ipynb": named})
    assert set(found) == {"ps1.ipynb", "ps1 (1).ipynb", "Ed Example"}


def test_corrupt_later_version_does_not_take_the_name(tmp_path, ps1):
    found = read(tmp_path, {"Ann_ps1.ipynb": ps1, "Ann_ps1 (1).ipynb": ps1[:500]})
    assert found["Ann"].file == "Ann_ps1.ipynb" and len(found) == 2


@pytest.mark.parametrize(
    ("file", "name", "student"),
    [
        ("Alex_ps1.ipynb", "Alex Jones", "Alex [Alex Jones]"),
        ("alex_ps1.ipynb", "smith, alex", "Alex"),
        ("Alex_ps1.ipynb", "", "Alex"),
        ("alex_1_2_ps1.ipynb", "Alex Jones", "alex (1)"),
    ],
)
def test_namesakes_are_told_apart_across_runs(tmp_path, ps1, file, name, student):
    graded = [("Alex", "Alex Smith"), ("alex (1)", "")]
    assert list(read(tmp_path, {file: signed(ps1, name)}, graded)) == [student]


def test_anonymous_files_are_not_merged_across_runs(tmp_path, ps1):
    (first,) = read(tmp_path, {"ps1.ipynb": ps1}).values()
    graded = [(first.student, first.signature)]
    assert first.student in read(tmp_path, {}, graded)
    assert first.student not in read(tmp_path, {"ps1.ipynb": ps1.replace("gap", "g")}, graded)


@pytest.mark.parametrize(
    "content", ["", "[]", '""', '"e30="', '"é"', '{"cells": [1]}', '{"cells": []}', b"\xff\xfe\xfd"]
)
def test_unreadable_notebooks_are_reported(tmp_path, content):
    item = read(tmp_path, {"Ann.ipynb": content})["Ann"]
    assert item.notebook is None and "could not read" in item.notes[0]


def test_empty_folder_is_reported(tmp_path):
    (tmp_path / "Ann").mkdir()
    assert "empty" in read(tmp_path, {})["Ann"].notes[0]


@pytest.mark.parametrize(
    "dates",
    [
        ("Mar 3, 2026 1105 AM", "Mar 3, 2026 105 PM"),
        ("Mar 3, 2026 1205 AM", "Mar 3, 2026 905\u202fAM"),
        ("Mar 31, 2026 1159 PM", "Apr 1, 2026 100 AM"),
        ("Dec 9, 2025 905 AM", "Jan 2, 2026 905 AM"),
    ],
)
def test_latest_readable_attempt_counts(tmp_path, ps1, dates):
    files = [f"1-2 - Omar Said - {x}/ps1.ipynb" for x in (*dates, "May 1, 2026 100 AM")]
    (item,) = read(tmp_path, dict(zip(files, [ps1, ps1, "{"], strict=True))).values()
    assert item.file == files[1] and "a later attempt could not be read" in item.notes


def test_blackboard_usernames_come_from_receipts_or_the_shared_title(tmp_path, ps1):
    def names(folder, users, receipts):
        stems = {x: f"Lab_one_weights_{x}_attempt_2026-01-31-23-59-01" for x in users}
        files = {f"{stem}_ps1.ipynb": ps1 for stem in stems.values()}
        files |= {f"{stems[x]}.txt": f"Name: J (Jo) Doe ({x})\nAssignment: Lab" for x in receipts}
        return {name: x.notes for name, x in read(tmp_path / folder, files).items()}

    assert names("a", ["j_doe"], ["j_doe"]) == {"j_doe": []}
    assert set(names("b", ["j_doe", "j.doe", "k_li_2"], [])) == {"j_doe", "j.doe", "k_li_2"}


@pytest.mark.parametrize("times", [1, 2])
def test_notebook_downloaded_as_a_base64_string_is_read(tmp_path, ps1, times):
    content = plain = signed(ps1, "Zoë Núñez")
    for _ in range(times):
        content = json.dumps(base64.b64encode(content.encode()).decode())
    found = read(tmp_path / "encoded", {"ps1_tsls.ipynb": content})["Zoë Núñez"]
    expected = read(tmp_path / "plain", {"ps1_tsls.ipynb": plain})["Zoë Núñez"]
    assert (found.work, found.set, found.notes) == (expected.work, "ps1", [])
