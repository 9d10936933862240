"""What commit 9daae31 stored must open whole: the course, a page's saved file, and its drafts."""

import json
import shutil
import zipfile

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from robiv_teach.cli import main

SCORES = ["student", "set", "status", "automatic", "written", "adjustment", "total", "failed_tests"]


@pytest.fixture
def course(second_release):
    return second_release


def read_marks(course, *options):
    assert main(["grade", "--course", str(course.folder), *map(str, options)]) == 0


def typed(course, question):
    """The mark, comment and flag of Jane, Zoë and Omar."""
    rows = course.table("marks.csv").set_index("question").loc[question]
    return rows[["mark", "comment", "flag"]].to_numpy().tolist()


def uploaded_scores(course):
    """The line that gives each score in the feedback notebooks, by file."""
    scores = {}
    for path in sorted(course.folder.glob("upload/*.zip")):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                cells = nbformat.reads(archive.read(name).decode(), 4).cells
                scores[name] = [x.source.split("**")[1] for x in cells if "Score: " in x.source]
    return scores


@pytest.mark.parametrize("how", ["marks alone", pytest.param("rerun", marks=pytest.mark.slow)])
def test_marks_totals_and_upload_stay_as_they_were(course, tmp_path, how):
    book, sheet = course.table("gradebook.csv"), course.table("marks.csv")
    scores = uploaded_scores(course)
    kept = [*course.folder.glob("*/ps*.ipynb"), course.folder / "upload/canvas.csv"]
    before = {path: path.read_bytes() for path in kept}
    assert list(book.total) == ["75.0", "70.0", "66.0", "75.0", "71.0"] and len(scores) == 4
    shutil.rmtree(course.folder / "upload")

    submissions = [course.inbox, "--rerun"] if how == "rerun" else []
    read_marks(course, *submissions, "--roster", tmp_path / "export.csv")
    pd.testing.assert_frame_equal(course.table("gradebook.csv")[SCORES], book[SCORES])
    pd.testing.assert_frame_equal(course.table("marks.csv")[sheet.columns], sheet)
    assert {path: path.read_bytes() for path in kept} == before
    assert uploaded_scores(course) == scores


def test_feedback_keeps_its_comments_and_images(course):
    read_marks(course)
    jane, zoe, omar = (
        BeautifulSoup(path.read_text("utf-8"), "html.parser")
        for path in sorted(course.folder.glob("feedback/ps1/*.html"))
    )
    assert "Très bien" in jane.select_one(".comment").text and jane.select(".comment math")
    assert "=Check the sign" in zoe.select_one(".comment").text
    assert "adjusted by -5 a day late" in zoe.h1.text and zoe.select("#task-ratio img")
    assert not omar.select(".comment")


@pytest.mark.slow
@pytest.mark.parametrize("number", ["ps1", "ps2", "ps3", "ps4", "ps5", "ps6"])
def test_stored_hidden_tests_pass_on_their_model_solutions(course, number, request):
    if number == "ps5":
        request.getfixturevalue("food_aid_file")
    code = [x.source for x in course.notebook(number, "instructor").cells if x.cell_type == "code"]
    assert any("HIDDEN TESTS" in source for source in code)
    names = {}
    for source in code:
        exec(source, names)


def test_saved_file_is_imported(course, tmp_path):
    shutil.copy(next(tmp_path.glob("browser/marks-*.json")), course.folder / "marking")
    read_marks(course)
    assert typed(course, "coauthor") == [
        ["1,5", "Saved, not yet imported", ""],
        ["4,5", "", ""],
        ["3", "", ""],
    ]


@pytest.fixture
def page(course, tmp_path, browser):
    """A tab of a browser that holds the stored drafts."""
    context = browser.new_context(offline=True)
    page = context.new_page()
    page.goto((tmp_path / "browser/drafts.json").as_uri())
    drafts = json.loads((tmp_path / "browser/drafts.json").read_text("utf-8"))
    page.evaluate("drafts => Object.assign(localStorage, drafts)", drafts)
    yield page
    context.close()


def save(page, course):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save marks").click()
    download.value.save_as(course.folder / "marking" / download.value.suggested_filename)
    read_marks(course)


@pytest.mark.slow
def test_drafts_open_in_a_new_page_and_reach_the_sheet(course, page):
    read_marks(course)
    page.goto((course.folder / "marking/ps1-coauthor.html").as_uri())
    assert page.get_by_label("Hide names").is_checked()
    zoe = page.locator('article[data-student^="nunezzoe"]')
    assert zoe.locator("[name=comment]").input_value() == "Typed, not yet saved"
    save(page, course)
    assert typed(course, "coauthor") == [
        ["1,5", "Saved, not yet imported", ""],
        ["0.5", "Typed, not yet saved", ""],
        ["3", "", ""],
    ]


@pytest.mark.slow
def test_imported_draft_does_not_bring_back_a_deleted_comment(course, page):
    read_marks(course)
    page.goto((course.folder / "marking/ps1-ratio.html").as_uri())
    assert page.locator('article[data-student^="saidomar"] [name=comment]').input_value() == ""
    page.locator('article[data-student^="doejane"] [name=mark]').fill("7")
    save(page, course)
    jane, _, omar = typed(course, "ratio")
    assert (jane[0], jane[2]) == ("7", "") and omar == ["4,5", "", ""]


@pytest.mark.slow
def test_old_page_still_saves_and_its_deleted_comment_is_flagged(course, page):
    page.goto((course.folder / "marking/ps1-ratio.html").as_uri())
    page.locator('article[data-student^="doejane"] [name=mark]').fill("7")
    save(page, course)
    jane, _, omar = typed(course, "ratio")
    assert (jane[0], jane[2]) == ("7", "")
    assert omar[1] == "" and "Copied from a classmate?" in omar[2]


@pytest.mark.slow
def test_revising_an_old_draft_follows_its_saved_file(course, page, tmp_path):
    read_marks(course)
    page.goto((course.folder / "marking/ps1-coauthor.html").as_uri())
    page.locator('article[data-student^="doejane"] [name=mark]').fill("2")
    shutil.copy(next(tmp_path.glob("browser/marks-*.json")), course.folder / "marking")
    read_marks(course)
    save(page, course)
    assert typed(course, "coauthor")[0] == ["2", "Saved, not yet imported", ""]
