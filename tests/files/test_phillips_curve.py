"""The raw file of Hazell, Herreño, Nakamura and Steinsson, read with expressions."""

import json

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from robiv_teach.data import download
from tests.conftest import locate_or_skip

# The paper's instrument is no product, so it is read as a control, and the year takes its place.
ROLES = {
    "unit": "statecode",
    "time": "date",
    "outcome": "-infl_reg",
    "treatment": "lag(mean_une, 4)",
    "instrument": "year",
}
CONTROLS = ["lag(rp, 4)", "lag(diff(qt_bartik_sa, 20), 4)"]


@pytest.fixture
def path():
    return locate_or_skip(download.PHILLIPS_CURVE)


def test_the_columns_give_the_published_slope(path):
    frame = rt.read_panel(path, **ROLES, controls=CONTROLS, unbalanced=True).to_frame()
    assert (len(frame), frame["statecode"].nunique()) == (4241, 34)
    effects = pd.get_dummies(frame[["statecode", "date"]].astype(str))
    known = np.column_stack([effects, frame[CONTROLS[0]]]).astype(float)
    columns = frame[[ROLES["outcome"], ROLES["treatment"], CONTROLS[1]]].to_numpy()
    y, w, z = (columns - known @ np.linalg.lstsq(known, columns)[0]).T
    assert (z @ y / (z @ w), w @ y / (w @ w)) == pytest.approx((0.339105, 0.083590), abs=5e-7)


def test_the_command_line_reads_the_same_rows(path, capsys):
    assert main(["data", "phillips-curve"]) == 0
    assert str(path) in capsys.readouterr().out
    flags = [x for role, column in ROLES.items() for x in (f"--{role}", column)]
    flags += ["--controls", *CONTROLS, "--unbalanced", "--order", "0", "0", "--json"]
    assert main(["fit", str(path), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["tsls"]["sample"]["cells"] == 4241
