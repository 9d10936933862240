"""The raw file of Hazell, Herreño, Nakamura and Steinsson, read with expressions."""

import json

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from robiv_teach.data import download
from tests.conftest import locate_or_skip

ROLES = {
    "unit": "statecode",
    "time": "date",
    "outcome": "-infl_reg",
    "treatment": "lag(mean_une, 4)",
    "instrument": "lag(diff(qt_bartik_sa, 20), 4)",
    "controls": "lag(rp, 4)",
}


@pytest.fixture
def path():
    return locate_or_skip(download.PHILLIPS_CURVE)


def test_the_columns_give_the_published_slope(path):
    frame = rt.read_panel(path, **ROLES, unbalanced=True, shift_share=True).to_frame()
    assert (len(frame), frame["statecode"].nunique()) == (4241, 34)
    effects = pd.get_dummies(frame[["statecode", "date"]].astype(str))
    known = np.column_stack([effects, frame[ROLES["controls"]]]).astype(float)
    columns = frame[[ROLES[x] for x in ("outcome", "treatment", "instrument")]].to_numpy()
    y, w, z = (columns - known @ np.linalg.lstsq(known, columns)[0]).T
    assert (z @ y / (z @ w), w @ y / (w @ w)) == pytest.approx((0.339105, 0.083590), abs=5e-7)


def test_one_command_gives_it_beside_the_other_estimators(path, capsys):
    assert main(["data", "phillips-curve"]) == 0
    assert str(path) in capsys.readouterr().out
    flags = [x for role, column in ROLES.items() for x in (f"--{role}", column)]
    assert main(["fit", str(path), *flags, "--unbalanced", "--shift-share", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["tsls"]["tau"] == pytest.approx(0.339105, abs=5e-7)
    assert report["tsls"]["sample"]["cells"] == 4241
    assert all(report[key] is not None for key in ("robust", "crossfit", "factor"))


@pytest.mark.filterwarnings("error")
def test_the_loader_gives_the_same_panel(path):
    panel = rt.datasets.phillips_curve()
    with pytest.warns(rt.PersistenceWarning):
        fit = rt.tsls(panel, se="unit")
    assert (fit.tau, fit.se) == pytest.approx((0.339105, 0.122496), abs=5e-7)
    assert (fit.sample.cells, rt.datasets.is_stand_in(panel)) == (4241, False)


def test_the_stand_in_is_like_it_and_says_what_it_is(path):
    real, simulated = (rt.datasets.phillips_curve_frame(stand_in=x) for x in (False, True))
    pd.testing.assert_series_equal(simulated.dtypes, real.dtypes)
    assert not set(simulated["state"]) & set(real["state"])
    panel = rt.datasets.phillips_curve(stand_in=True)
    pd.testing.assert_index_equal(panel.periods, rt.datasets.phillips_curve().periods)
    assert (panel.n_units, panel.balanced, rt.datasets.is_stand_in(panel)) == (34, False, True)
    assert "SIMULATED" in repr(rt.tsls(panel))


def test_it_is_never_replaced_unasked(monkeypatch, tmp_path):
    for name in ("ROBIV_DATA", "ROBIV_CACHE", "ROBIV_OFFLINE"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(rt.DataUnavailableError, match=download.PHILLIPS_CURVE.url):
        rt.datasets.phillips_curve()
