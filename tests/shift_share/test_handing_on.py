"""Exported rows, OLS, the slopes' errors, drivers and tables, for shift-share fits."""

import json

import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from robiv_teach.data import download
from tests.conftest import locate_or_skip
from tests.results.test_publishing import overflows
from tests.results.test_to_frame import linearmodels, pyfixest
from tests.shift_share.support import ESTIMATORS, LAYOUTS, read, shares_frame
from tests.support import OPTIONS


@pytest.fixture(scope="module", params=LAYOUTS)
def panel(request):
    return read(LAYOUTS[request.param](shares_frame()), **OPTIONS["everything"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_linearmodels_returns_the_effect_both_slopes_and_their_errors(estimator, panel):
    fit = estimator(panel, se="time")
    rows = fit.to_frame()
    assert len(rows) == fit.sample.cells
    expected = {
        ("y", "w"): (fit.tau, fit.se),
        ("w", "z"): (fit.pi, fit.pi_se),
        ("y", "z"): (fit.delta, fit.delta_se),
    }
    for sides, ours in expected.items():
        assert linearmodels(rows, panel, *sides, cluster="time") == pytest.approx(ours)
    assert fit.drivers()["contribution"].sum() == pytest.approx(fit.tau)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_pyfixest_returns_the_estimate(estimator, panel):
    fit = estimator(panel)
    assert pyfixest(fit.to_frame(), panel.control_names) == pytest.approx(fit.tau, rel=1e-6)


def test_the_slopes_newey_west_errors_are_those_of_the_same_regressions(panel):
    fit = rt.tsls(panel, hac_lags=3)
    for left, error in ((panel.w, fit.pi_se), (panel.y, fit.delta_se)):
        regression = rt.ols(panel.replace(y=left, w=panel.z), se="hac", hac_lags=3)
        assert error == pytest.approx(regression.se)


def test_two_periods_are_clustered_by_unit():
    panel = read(shares_frame().query("time < 2"))
    fit, ols = rt.tsls(panel), rt.ols(panel)
    rows = fit.to_frame()
    assert linearmodels(rows, panel, "w", "z") == pytest.approx((fit.pi, fit.pi_se))
    assert linearmodels(rows.eval("own = w"), panel, instrument="own") == pytest.approx(
        (ols.tau, ols.se)
    )
    assert "Standard error (unit)" in repr(rt.compare(ols, fit))


@pytest.mark.slow
def test_maketables_takes_them(panel):
    import maketables

    fits = [rt.ols(panel), *(estimator(panel) for estimator in ESTIMATORS)]
    rows = maketables.ETable(fits, coef_fmt="b:.5f").df.droplevel(0)
    assert rows.loc["w"].tolist() == [f"{fit.tau:.5f}" for fit in fits]


@pytest.mark.slow
def test_the_phillips_curve_from_the_raw_file_to_pyfixest_and_latex(tmp_path, capsys):
    import pyfixest as pf

    command = [
        *("fit", str(locate_or_skip(download.PHILLIPS_CURVE)), "--shift-share", "--unbalanced"),
        *("--unit", "statecode", "--time", "date", "--outcome", "-infl_reg"),
        *("--treatment", "lag(mean_une, 4)", "--controls", "lag(rp, 4)"),
        *("--instrument", "lag(diff(qt_bartik_sa, 20), 4)", "--json"),
        *("--export", str(tmp_path / "rows.dta"), "--latex", str(tmp_path / "table.tex")),
    ]
    assert main(command) == 0
    report, rows = json.loads(capsys.readouterr().out), pd.read_stata(tmp_path / "rows.dta")
    # By least squares on dummies.
    assert report["ols"]["tau"] == pytest.approx(0.083590, abs=5e-7)
    for key in ("tsls", "robust", "crossfit", "factor"):
        first_stage = f"lag_mean_une_4 ~ instrument_{key}"
        formula = f"minus_infl_reg ~ lag_rp_4 | statecode + date | {first_stage}"
        theirs = pf.feols(formula, rows).coef()["lag_mean_une_4"]
        assert theirs == pytest.approx(report[key]["tau"], rel=1e-5)
    assert overflows([(tmp_path / "table.tex").read_text()], tmp_path, "12pt,letterpaper") == []
