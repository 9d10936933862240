"""Formulas and comments must say on the page what their authors typed."""

import nbformat
import pytest
from bs4 import BeautifulSoup

from robiv_teach.coursework import feedback, markup
from tests.coursework.marker import Spreadsheet, read_marks


def shown(page):
    return BeautifulSoup(page, "html.parser")


@pytest.mark.parametrize(
    ("tex", "symbols"),
    [
        (r"a \not\to b", "a↛b"),
        (r"a \not= b", "a≠b"),
        (r"a\not<b\not\in C", "a≮b∉C"),
        (r"a \not\Rightarrow b", "a⇏b"),
        (r"a \not\to_p b \not{=} c", "a↛pb≠c"),
        (r"a \\\not= b", "a≠b"),
        (r"a \notin B", "a∉B"),
        (r"\mathbb{E} \mathbb{R} \mathbb{1} \mathcal{N} \mathbf{x}", "𝔼ℝ𝟙𝒩𝐱"),
    ],
)
def test_symbols_are_the_ones_typed(tex, symbols):
    assert shown(markup.markdown(f"${tex}$")).math.text == symbols


@pytest.mark.parametrize(
    "tex", [r"a \not", r"x^\not y", r"\text{\not= b}", r"\cancelto{0}{x}", "x = 95% + y"]
)
def test_formula_that_would_mislead_is_shown_as_typed(tex):
    assert shown(markup.markdown(f"${tex}$")).select_one("code.tex").text == tex


@pytest.mark.slow
def test_strokes_and_boxes_are_drawn_in_the_browser(browser):
    commands = ["cancel", "bcancel", "xcancel", "sout", "boxed", "overline", "underline"]
    formulas = [r"\not\perp", r"\not\implies", r"\not\!\perp\!\!\!\perp"]
    formulas += [rf"\{name}{{xy}}" for name in commands]
    head = markup.templates().from_string('{% from "page.html" import head %}{{ head("") }}')
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        for tex in formulas:
            page.set_content(head.render() + str(markup.markdown(f"$a {tex} b$")))
            drawn = page.locator("math [class]")
            with_lines = drawn.screenshot()
            drawn.evaluate(
                "x => Object.assign(x.style, {background: 'none', borderColor: 'white'})"
            )
            assert drawn.screenshot() != with_lines, tex


@pytest.mark.parametrize(
    ("text", "formulas"),
    [
        ("Costs $5 and $10", []),
        ("$5-$10, or $1.5bn/$2bn", []),
        ("5$ and 10$", []),
        ("US$ 5 and US$ 10", []),
        ("`$5 and $6` costs $7", []),
        ("A $1 rise in $W$ gives $1.5 of $Y$", ["W", "Y"]),
        (r"$5 and \(x\)", ["x"]),
        (r"$2$, $2x$ 3 times, $ y $, $2 + x $. 2$\times$3", ["2", "2x", "y", "2+x", "×"]),
    ],
)
@pytest.mark.parametrize("render", [markup.markdown, markup.comment])
def test_prices_are_not_formulas(render, text, formulas):
    page = shown(render(text))
    assert [x.text for x in page.select("math")] == formulas
    assert formulas or page.text.strip() == text.replace("`", "")


def test_comment_reaches_the_student_with_its_prices_and_lines(new_course, runs):
    course = new_course("ps1")
    course.hand_in("Ann.ipynb", course.solved("ps1"))
    page = course.folder / course.grade().feedback["Ann"]
    comment = "Costs $5 and $10.\nSo $\\tau$ is 2."
    Spreadsheet(course).type("Ann", comment=comment)
    read_marks(course)
    paragraph = shown(page.read_text("utf-8")).select_one(".comment p")
    assert paragraph.text == "Costs $5 and $10.\nSo τ is 2." and paragraph.br

    graded = nbformat.read(next(course.folder.glob("graded/ps1/*")), 4)
    notebook = nbformat.reads(feedback.as_notebook(graded, "Ann", {"ratio": (5, comment)}), 4)
    expected = "Costs <span>\\$</span>5 and <span>\\$</span>10.  \nSo $\\tau$ is 2."
    assert any(cell.source.endswith(expected) for cell in notebook.cells)
