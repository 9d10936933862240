"""The declared range of Python and the declared lower bounds are true."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.version import Version

from tests.environments import COLAB_PYTHON, PINS, UV, find_python, name_of, pinned
from tests.install.steps import assign_and_grade
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PYTHONS = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(30)))
PLATFORMS = ["x86_64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]

LIBRARY_EXTRAS = ["widgets", "files", "instructor"]
LIBRARY = [
    *PROJECT["dependencies"],
    *(requirement for extra in LIBRARY_EXTRAS for requirement in EXTRAS[extra]),
    *(requirement for requirement in EXTRAS["notebooks"] if name_of(requirement) == "statsmodels"),
]
TEST_TOOLS = ["pytest", "hypothesis", "beautifulsoup4", "linearmodels", "openpyxl", "playwright"]


def floor(requirement):
    bounds = Requirement(requirement).specifier
    return next((Version(bound.version) for bound in bounds if bound.operator == ">="), None)


def run_quick_library_tests(environment):
    not_library = [f"--ignore=tests/{name}" for name in ("book", "claims", "editions", "install")]
    options = ["-q", "-m", "not slow", "--disable-warnings", "-p", "no:cacheprovider"]
    scratch = f"--basetemp={environment.folder / 'scratch'}"
    environment.run("python", "-m", "pytest", *options, *not_library, scratch, cwd=ROOT)


def test_the_library_works_at_its_lower_bounds_on_the_oldest_python(new_environment):
    environment = new_environment(find_python(PYTHONS[0]))
    floors = [f"{name_of(requirement)}=={floor(requirement)}" for requirement in LIBRARY]
    # The pinned linearmodels, which only the tests use, needs a later statsmodels.
    versions = [*floors, "linearmodels"]
    environment.install("--editable", ROOT, *floors, *TEST_TOOLS, versions=versions)
    run_quick_library_tests(environment)
    assign_and_grade(environment)


def test_the_other_lower_bounds_are_the_pinned_minor_versions():
    pins = pinned()
    others = {requirement for extra in EXTRAS.values() for requirement in extra} - set(LIBRARY)
    for requirement in filter(floor, others):
        pin = Version(pins[name_of(requirement)].split("==")[1])
        assert floor(requirement).release[:2] == pin.release[:2], requirement


def test_the_pins_work_on_a_later_python(new_environment):
    environment = new_environment(find_python(COLAB_PYTHON))
    environment.install("-r", PINS, "--editable", ROOT)
    run_quick_library_tests(environment)
    environment.run("python", "-m", "book._tools", "02", "--output", environment.folder, cwd=ROOT)


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("python", PYTHONS)
def test_the_pins_cover_every_extra_with_wheels(python, platform):
    target = ["--python-version", f"{python}.0", "--python-platform", platform]
    options = ["--python", sys.executable, "--only-binary", ":all:", "--no-header", "--no-annotate"]
    sources = ["requirements.txt", "pyproject.toml", "--all-extras"]
    result = subprocess.run(
        [*UV, "pip", "compile", "--quiet", *target, *options, *sources],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    unpinned = set(map(name_of, result.stdout.splitlines())) - pinned().keys()
    assert unpinned <= {"setuptools", "wheel"}


@pytest.mark.parametrize("minor", range(9, 18))
def test_make_accepts_only_the_declared_pythons(minor):
    check = re.search(r"\$\(PYTHON\) -c '(.*)'", (ROOT / "Makefile").read_text(encoding="utf-8"))[1]
    command = [sys.executable, "-c", f"import sys; sys.version_info = (3, {minor}, 0); {check}"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode == 0) == (f"3.{minor}" in PYTHONS)
    assert result.returncode == 0 or f"Python {PYTHONS[0]} to {PYTHONS[-1]}" in result.stderr
