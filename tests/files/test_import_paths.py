import ast
import importlib

import pytest

import robiv_teach as rt
from tests.support import ROOT


@pytest.mark.parametrize(
    "name", ["delimited", "formats", "frames", "numerals", "reading", "workbooks"]
)
def test_the_readers_are_still_found_under_data(name):
    module = importlib.import_module(f"robiv_teach.data.{name}")
    assert module is getattr(rt.data, name) is getattr(rt.files, name)


@pytest.mark.parametrize(
    "name", ["expressions", "frames", "grids", "numerals", "selection", "syntax"]
)
def test_the_code_for_tables_is_still_found_under_files(name):
    module = importlib.import_module(f"robiv_teach.files.{name}")
    assert module is getattr(rt.files, name) is getattr(rt.data.long_table, name)


def imports_in(folder):
    """What the folder's modules import, inside functions too."""
    for path in (ROOT / "robiv_teach" / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from (package + name.name for name in node.names)


@pytest.mark.parametrize(
    ("folder", "above"), [("data", "files"), ("data/long_table", "data.panel")]
)
def test_imports_point_one_way(folder, above):
    imported = list(imports_in(folder))
    assert "robiv_teach.errors.PanelError" in imported
    assert not [name for name in imported if name.startswith(f"robiv_teach.{above}")]
