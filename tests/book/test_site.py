import functools
import re
import subprocess
import sys

import pytest

import robiv_teach as rt
from book._tools import execution
from tests.support import CHAPTERS, ROOT, parse


def pages(site):
    return [*site.glob("book/**/*.html"), *site.glob("notebooks/*.html")]


def test_no_page_shows_a_path_on_this_machine(site):
    assert [page.name for page in pages(site) if str(ROOT) in parse(page).get_text()] == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_has_all_its_parts(site, name):
    article = parse(site / "notebooks" / f"{name}.html").select_one("article.bd-article")
    images = [x for x in article.select("img") if not x.find_parent(class_="robiv-explorer")]
    assert len([x for x in images if not x.find_parent(class_="solution")]) >= 5
    for image in images:
        assert len(image["alt"].split()) >= 5
        assert image.find_parent("figure").select_one("figcaption").get_text(strip=True)
    assert len(article.select(".exercise")) == len(article.select(".solution.dropdown")) >= 3
    assert article.select(".solution .cell")


@pytest.mark.parametrize("name", CHAPTERS)
def test_no_name_in_the_prose_changes_meaning_later(site, name):
    assert execution.changed_later(ROOT / "notebooks" / f"{name}.md") == []


def test_chapter_code_passes_ruff(site):
    rules = ["--isolated", "--no-cache", "--select", "E,F,B,I", "--ignore", "B018,I001,E402"]
    notebooks = sorted(site.glob("_sources/notebooks/*.ipynb"))
    assert len(notebooks) == len(CHAPTERS) == 13
    command = [sys.executable, "-m", "ruff", "check", *rules, "--line-length", "100", *notebooks]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_replication_chapter_shows_the_multipliers(states, site):
    article = parse(site / "notebooks" / "07-replication.html")
    assert not article.select(".robiv-stand-in")
    outputs = " ".join(x.get_text() for x in article.select(".cell_output"))
    for tau in ("1.225", "1.721", "1.685", "1.426", "2.137"):
        assert tau in outputs


def test_api_page_covers_the_public_names(site):
    text = parse(site / "book" / "reference" / "api.html").get_text()
    assert [name for name in rt.__all__ if name not in text] == []


def test_paper_map_names_real_code():
    text = (ROOT / "book" / "reference" / "paper-map.md").read_text(encoding="utf-8")
    for name in set(re.findall(r"`([\w.]+)`", text)) - {"robiv_teach"}:
        assert functools.reduce(getattr, name.split("."), rt)
