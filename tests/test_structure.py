"""The source is laid out as the contributor's guide and the paper map say."""

import ast
import functools
import graphlib
import inspect
import re
import sys

import pytest

import robiv_teach as rt
from tests.support import ROOT

PACKAGE = ROOT / "robiv_teach"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    """What a file imports anywhere, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                yield name if name in MODULES else node.module


GRAPH = {name: set(imports(path)) & MODULES.keys() - {name} for name, path in MODULES.items()}


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_no_subpackages_import_each_other_in_a_circle():
    def layer(name):
        return ".".join(name.split(".")[:2])

    layers = {layer(name): set() for name in GRAPH}
    for name, imported in GRAPH.items():
        layers[layer(name)] |= set(map(layer, imported)) - {layer(name)}
    order = list(graphlib.TopologicalSorter(layers).static_order())
    assert order.index("robiv_teach.core") < order.index("robiv_teach.estimators")


def test_the_core_knows_nothing_of_tables_files_or_plots():
    for path in (PACKAGE / "core").glob("*.py"):
        for name in imports(path):
            assert not name.startswith(("pandas", "matplotlib", "pathlib")), path
            ours = name.startswith("robiv_teach")
            assert not ours or name.startswith(("robiv_teach.core", "robiv_teach.errors")), path


def mapped_functions():
    text = (ROOT / "book" / "reference" / "paper-map.md").read_text(encoding="utf-8")
    for name in sorted(set(re.findall(r"`((?:core|estimators)\.[\w.]+)`", text))):
        value = functools.reduce(getattr, name.split("."), rt)
        yield pytest.param(getattr(value, "fget", getattr(value, "func", value)), id=name)


@pytest.fixture(scope="module")
def code_that_ran():
    panel, ran = rt.designs.finite_population(20, 24).draw().replace(exposure=None), set()
    sys.setprofile(lambda frame, *_: ran.add(frame.f_code))
    try:
        rt.robust_iv(panel)
        rt.robust_iv(panel, zeta="printed", nonnegative=True)
    finally:
        sys.setprofile(None)
    return ran


@pytest.mark.parametrize("function", list(mapped_functions()))
def test_a_balanced_fit_runs_what_the_paper_map_names(function, code_that_ran):
    assert function.__code__ in code_that_ran
    assert re.search(r"[Ee]quations? \d\.\d|Algorithm \d", inspect.getdoc(function))


def test_a_balanced_fit_runs_nothing_that_is_for_gaps_folds_or_old_names(code_that_ran):
    files = {
        code.co_filename.replace("\\", "/").split("robiv_teach/")[-1] for code in code_that_ran
    }
    assert "estimators/learning.py" in files
    apart = {
        "estimators/gaps.py",
        "estimators/folds.py",
        "core/control_regression.py",
        "_compat.py",
    }
    assert not files & apart
