import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import robiv_teach as rt
from tests.install.steps import assign_and_grade
from tests.support import ROOT

COLUMNS = "--unit region --time year --outcome output --treatment spending --instrument shock"
SHOW_EXPLORER = """
import robiv_teach as rt
panel = rt.designs.finite_population().draw()
draw = lambda t0: rt.plots.unit_coefficients(rt.robust_iv(panel, t0))
explorer = rt.Explorer(draw, t0=rt.Slider("T0", [10, 20]))
print(rt.__file__, explorer.to_html().count("data:image/png"), "images")
print(type(explorer.widget()).__name__)
"""


def wheel(checkout):
    command = [sys.executable, "-m", "build", checkout]
    subprocess.run(command, check=True, capture_output=True)
    return next(checkout.glob("dist/*.whl")).as_uri()


def git_url(checkout):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        subprocess.run(["git", *arguments], cwd=checkout, check=True, capture_output=True)
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_a_newcomer_fits_simulates_explores_assigns_and_grades(package, checkout, environment):
    run, folder, url = environment.run, environment.folder, package(checkout)
    run("python", "-m", "pip", "install", "--quiet", url)

    assert f"Version: {rt.__version__}" in run("python", "-m", "pip", "show", "robiv-teach")
    shutil.copy(ROOT / "data" / "example_panel.csv", folder)
    fit = json.loads(run("robiv", "fit", "example_panel.csv", *COLUMNS.split(), "--json"))
    assert abs(fit["robust"]["tau"] - 1) < abs(fit["tsls"]["tau"] - 1)
    assert "ar_coverage" in run("robiv", "simulate", "--design", "4", "--stand-in", "--reps", "20")

    pd.read_csv(folder / "example_panel.csv").to_excel(folder / "panel.xlsx", index=False)
    refusal = run("robiv", "fit", "panel.xlsx", *COLUMNS.split(), status=1)
    assert "pip install python-calamine" in refusal
    assert "pip install ipywidgets" in run("python", "-c", SHOW_EXPLORER, status=1)
    grading = ["nbgrader", "jupytext", "latex2mathml", "filelock"]
    assert f"pip install {' '.join(grading)}" in run("robiv", "assign", status=1)

    run("python", "-m", "pip", "install", "--quiet", "ipywidgets", *grading)
    shutil.rmtree(checkout, ignore_errors=True)
    shown = run("python", "-c", SHOW_EXPLORER)
    assert all(part in shown for part in ("site-packages", "3 images", "VBox"))

    assign_and_grade(environment)
