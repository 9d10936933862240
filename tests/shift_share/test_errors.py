"""Newey-West on the periods' scores: against other code, and by simulation."""

import warnings

import numpy as np
import pandas as pd
import pytest
from linearmodels.panel import PanelOLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

import robiv_teach as rt
from robiv_teach.core.newey_west import lags_from_data
from tests.shift_share.support import on_dummies, read, shares_frame
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

shocks = rt.designs.several_shocks


@pytest.mark.parametrize("lags", [0, 3])
def test_the_error_the_set_and_f_are_newey_wests(lags):
    frame, options = with_gaps(shares_frame()), OPTIONS["everything"]
    y, w, b = on_dummies(frame, ["y", "w", "z"], options)
    fit = rt.tsls(read(frame, **options), hac_lags=lags)

    def variance(residual):
        scores = pd.Series(b * residual).groupby(frame["time"].to_numpy()).sum()
        return S_hac_simple(scores.to_numpy(), lags).item()

    assert (fit.se_kind, fit.hac_lags) == ("hac", lags)
    assert fit.se == pytest.approx(np.sqrt(variance(y - fit.tau * w)) / abs(b @ w))
    assert fit.strength == pytest.approx((b @ w) ** 2 / variance(w - fit.pi * b))
    for end in fit.anderson_rubin().intervals[0]:
        assert (b @ (y - end * w)) ** 2 / variance(y - end * w) == pytest.approx(3.841459)


def test_lags_can_be_set_with_a_single_shock_too():
    frame = long_frame().eval("dz = exposure * z")
    model = PanelOLS.from_formula(
        "w ~ dz + EntityEffects + TimeEffects", frame.set_index(["unit", "time"])
    )
    theirs = model.fit(
        cov_type="kernel", bandwidth=5, debiased=False, auto_df=False, count_effects=False
    )
    fit = rt.tsls(panel_from(frame), se="hac", hac_lags=5)
    assert fit.pi_se == pytest.approx(theirs.std_errors["dz"])
    assert fit.se == pytest.approx(rt.tsls(read(frame.eval("z = dz")), hac_lags=5).se)


def test_cross_fitting_adds_a_jackknife_term():
    fits = [rt.crossfit_iv(shocks(30, 30).draw(0, rep), hac_lags=0) for rep in range(20)]
    ratios = [fit.se / fit.standard_errors["time"] for fit in fits]
    assert min(ratios) >= 1 - 1e-9
    assert max(ratios) > 1.01


def test_the_lags_grow_with_persistence_up_to_a_fifth_of_the_periods():
    time = np.arange(1000)
    # A wave's autocorrelation is the cosine of its step, and Andrews's rule gives 13.9 at 0.5.
    waves = [np.cos(step * time) for step in (np.pi / 2, np.pi / 3, np.pi / 500)]
    assert [lags_from_data(x) for x in waves] == [0, 13, 199]


def test_two_periods_are_clustered_by_unit():
    frame = shares_frame().query("time < 2")
    y, w, b = on_dummies(frame, ["y", "w", "z"], {})
    with pytest.warns(rt.RobivWarning, match="similar shares"):
        fit = rt.tsls(read(frame))
    assert (fit.se_kind, fit.tau) == ("unit", pytest.approx(b @ y / (b @ w)))
    for end in fit.anderson_rubin().intervals[0]:
        scores = (b * (y - end * w)).reshape(-1, 2).sum(axis=1)
        assert scores.sum() ** 2 / (scores @ scores) == pytest.approx(3.841459)
    assert list(rt.check(fit).table.index) == ["Strength", "Leave out a unit", "Leave out a period"]


def test_two_periods_need_no_matrix_over_the_units():
    fit = rt.tsls(shocks(100_000, 2, shocks=3, confounders=0).draw())
    assert abs(fit.tau - 1) < 4 * fit.se < 0.05


def share_warned(panels, category):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for panel in panels:
            rt.tsls(panel)
    return sum(x.category is category for x in caught) / len(panels)


@pytest.mark.parametrize(("persistence", "low", "high"), [(0.3, 0, 0.02), (0.9, 0.9, 1)])
def test_persistence_draws_a_warning(persistence, low, high):
    panels = [shocks(20, 60, persistence=persistence).draw(3, rep) for rep in range(100)]
    assert low <= share_warned(panels, rt.PersistenceWarning) <= high


def test_a_treatment_of_noise_is_called_weak_and_a_real_one_is_not():
    panels = [shocks(20, 40).draw(3, rep) for rep in range(100)]
    noise = np.random.default_rng(0).standard_normal((100, 20, 40))
    irrelevant = [panel.replace(w=w) for panel, w in zip(panels, noise, strict=True)]
    assert share_warned(irrelevant, rt.WeakFirstStageWarning) > 0.95
    assert share_warned(panels, rt.WeakFirstStageWarning) < 0.02


def test_few_periods_draw_a_warning():
    assert any("only 12 periods" in x for x in rt.tsls(shocks(20, 12).draw()).warnings)
    assert not rt.tsls(shocks(20, 40, persistence=0).draw()).warnings


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 100])
def test_factor_weights_remove_most_of_the_error_and_cover(count):
    design, estimators = shocks(50, 48, shocks=count, seed=4), {"tsls": rt.tsls, "factor": "factor"}
    found = rt.monte_carlo(design, 200, seed=2, estimators=estimators).summary()
    assert found.loc["factor", "tau_mae"] < found.loc["tsls", "tau_mae"] / 3
    assert found.loc["factor", "ar_coverage"] >= 0.9 > 0.6 > found.loc["tsls", "ar_coverage"]


@pytest.mark.slow
@pytest.mark.parametrize(("confounders", "low", "high"), [(0, 0, 0.1), (1, 0.6, 1)])
def test_the_test_against_tsls(confounders, low, high):
    design = shocks(40, 40, confounders=confounders, seed=4)
    tests = [rt.difference(rt.crossfit_iv(design.draw(2, rep))) for rep in range(150)]
    assert low <= np.mean([test.p_value < 0.05 for test in tests]) <= high
