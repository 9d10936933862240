"""The marking pages in Chromium, opened as files with the network cut."""

import pytest

from robiv_teach.cli import main
from tests.coursework.marker import Marker

pytestmark = pytest.mark.slow

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="  # noqa: E501
ANSWERS = {
    "Ann Able": rf"So $\frac{{a}}{{b}} < c$. ![](data:image/png;base64,{PIXEL})",
    "Bo Baker": "<script>document.title = 'ran'</script> ![](https://example.org/a.png)",
    "Cy <i>Cole": "Third.",
}


@pytest.fixture
def marker(new_course, runs, browser):
    course = new_course("ps1")
    for student, answer in ANSWERS.items():
        course.hand_in(f"{student}.ipynb", course.solved("ps1", ratio=answer))
    course.grade()
    context = browser.new_context(offline=True)
    marker = Marker(course, context.new_page())
    yield marker
    context.close()
    assert not marker.errors and all(x.startswith(("file:", "data:")) for x in marker.requests)


def test_page_shows_the_rubric_mathematics_and_images_and_hides_names(marker):
    page = marker.page
    assert all(x in page.locator("aside").inner_text() for x in ("Rubric", "Marking scheme"))
    top, bottom = (x.bounding_box() for x in marker.card("Ann").locator("mfrac mi").all())
    assert top["y"] + top["height"] <= bottom["y"]
    assert marker.card("Ann").locator("img").evaluate("x => x.naturalWidth") == 1
    assert page.title() == "ps1-ratio" and "<script>" in marker.card("Bo").inner_text()
    assert page.locator("article > h2").all_inner_texts() == list(ANSWERS)
    page.get_by_label("Hide names").check()
    page.reload()
    assert not any(name in page.locator("body").inner_text() for name in ANSWERS)


def test_marks_survive_a_reload_and_reach_the_sheet(marker):
    marker.field("Ann").fill("7,5")
    marker.field("Ann").press("Enter")
    marker.page.keyboard.type("11")
    marker.field("Ann", "comment").fill("=Très bien\n$τ$")
    marker.page.reload()
    assert [marker.field(x).input_value() for x in ("Ann", "Bo", "Cy")] == ["7,5", "11", ""]
    assert marker.page.locator("input:invalid").count() == 1
    marker.field("Bo").fill("0")
    marker.type_in_sheet("Cy", mark="3")
    sheet = marker.save()
    assert list(sheet["mark"]) == ["7,5", "0", "3"] and sheet.comment.iloc[0] == "'=Très bien\n$τ$"
    assert not list(marker.course.folder.glob("marking/*.json"))
    marker.field("Bo").fill("1")  # A second thought, on the page as it was.
    assert list(marker.save()["mark"]) == ["7,5", "1", "3"]
    marker.page.reload()
    assert marker.page.get_by_role("status").inner_text().strip() == "3 of 3 marked."


def test_a_mark_that_the_page_never_showed_is_not_overwritten(marker, capsys):
    marker.field("Ann").fill("9")
    marker.type_in_sheet("Ann", mark="4")
    row = marker.save().iloc[0]
    assert row["mark"] == "4" and "'9'" in row.flag and "NOT entered" in capsys.readouterr().out
    marker.page.reload()
    assert 'marks.csv now has the mark "4"' in marker.card("Ann").inner_text()
    marker.field("Ann").fill("8")
    row = marker.save().iloc[0]
    assert (row["mark"], row.flag) == ("8", "")


def test_mark_for_a_replaced_answer_is_flagged_until_confirmed(marker):
    marker.field("Cy").fill("6")
    marker.course.hand_in("Cy <i>Cole.ipynb", marker.course.solved("ps1", ratio="Rewritten."))
    marker.course.grade()
    row = marker.save().iloc[2]
    assert row["mark"] == "6" and "answer changed" in row.flag
    marker.page.reload()
    marker.card("Cy").get_by_role("button", name="The mark below is right").click()
    row = marker.save().iloc[2]
    assert (row["mark"], row.flag) == ("6", "")


def test_flagged_answers_are_not_counted_and_can_be_jumped_to(marker):
    course, page = marker.course, marker.page
    course.mark("5")
    course.grade()
    for student in ("Bo Baker", "Cy <i>Cole"):
        course.hand_in(f"{student}.ipynb", course.solved("ps1", ratio="Rewritten."))
    course.grade()
    page.get_by_role("link", name="All questions").click()
    assert "1 of 3" in page.get_by_role("row", name="ps1-ratio").inner_text()
    page.get_by_role("link", name="2 to check").click()
    page.wait_for_load_state()
    assert page.get_by_role("status").inner_text().strip() == "1 of 3 marked. 2 flagged."
    visited = []
    for button in ("Next flagged", "Next flagged", "Next unmarked"):
        visited.append(page.locator("article:focus-within h2").inner_text())
        page.get_by_role("button", name=button).click()
    assert visited == ["Bo Baker", "Cy <i>Cole", "Bo Baker"]
    page.locator("article:focus-within .confirm").click()
    assert page.get_by_role("status").inner_text().startswith("2 of 3 marked. 1 flagged.")


@pytest.mark.parametrize("line", ["SEED = 0", "SEED=0"])
def test_marker_is_shown_a_wrong_seed(marker, line):
    notebook = marker.course.solved("ps1")
    notebook.cells[3].source = notebook.cells[3].source.replace("SEED = 7", line)
    marker.course.hand_in("Di.ipynb", notebook)
    marker.course.grade()
    marker.page.reload()
    assert "wrong seed (0)" in marker.card("Di").inner_text()
    assert "seed" not in marker.card("Ann").inner_text()
    notes = marker.course.table("marks.csv").query("question == 'ratio'").robiv_note
    assert ["wrong seed (0)" in x for x in notes] == [False, False, False, True]


@pytest.mark.parametrize("content", ["{", '{"course": "other", "saved": 1, "marks": []}'])
def test_foreign_or_damaged_file_is_reported_and_left(stored, capsys, content):
    (stored.folder / "marks-ps1.json").write_text(content)
    assert main(["grade", "--course", str(stored.folder)]) == 0
    assert "NOT read" in capsys.readouterr().out and (stored.folder / "marks-ps1.json").exists()
