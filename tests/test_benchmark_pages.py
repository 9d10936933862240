import re

import pandas as pd
import pytest

from benchmarks import pages


def test_a_table_is_written_between_its_markers_and_nothing_else_changes(tmp_path):
    page, blank = tmp_path / "page.md", "<!-- table: {} -->\nold\n<!-- end of table -->\n"
    page.write_text(f"Before\n{blank.format('a')}Between\n{blank.format('b')}")
    index = pd.MultiIndex.from_product([["One"], ["x", "y"]], names=["", "Estimator"])
    pages.write_table(page, "a", pd.DataFrame({"AR": [0.9512, float("nan")]}, index))
    table = "|  | Estimator | AR |\n|---|---|---|\n| One | x | 0.951 |\n|  | y |  |"
    written = blank.format("a").replace("old", f"\n{table}\n")
    assert page.read_text() == f"Before\n{written}Between\n{blank.format('b')}"
    with pytest.raises(ValueError, match="table: c"):
        pages.write_table(page, "c", pd.DataFrame({"AR": [1.0]}))


def test_every_marked_table_has_been_written():
    marked = r"<!-- table: (.*?) -->(.*?)<!-- end of table -->"
    texts = [path.read_text(encoding="utf-8") for path in pages.REFERENCE.glob("*.md")]
    tables = [found for text in texts for found in re.findall(marked, text, re.DOTALL)]
    assert len(tables) >= 10
    assert [name for name, body in tables if "|---|" not in body] == []
