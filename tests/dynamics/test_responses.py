"""Responses against independent calculations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import robiv_teach as rt
from robiv_teach.core import jackknife
from robiv_teach.dynamics import estimate
from tests.dynamics.support import dated
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::robiv_teach.RobivWarning")
ESTIMATORS = {
    "tsls": rt.tsls,
    "robust": rt.robust_iv,
    "crossfit": rt.crossfit_iv,
    "factor": rt.factor_iv,
}


def with_z_lags(frame, lags):
    z = frame.groupby("time")["z"].first()
    added = {f"z{lag}": (frame["time"] - lag).map(z) for lag in range(1, lags + 1)}
    return frame.assign(**added).dropna(), list(added)


def on_dummies(frame, horizon, lags, cumulate, options):
    span = range(horizon, 0) if horizon < 0 else range(horizon + 1)
    y = sum(dated(frame, "y", h) for h in (span if cumulate else [horizon]))
    w = sum(dated(frame, "w", h) for h in (span if cumulate == "both" and horizon >= 0 else [0]))
    rows, lag_names = with_z_lags(frame.assign(y=y, w=w), lags)
    units, times = (pd.get_dummies(rows[x]).to_numpy(float) for x in ("unit", "time"))
    columns = [units, times, rows[options.get("controls", [])]]
    columns += [
        units * rows[[x]].to_numpy() for x in options.get("time_covariates", []) + lag_names
    ]
    for name in options.get("unit_covariates", []):
        columns += [times * x[:, None] for x in pd.get_dummies(rows[[name]]).to_numpy(float).T]
    root = np.sqrt(rows["population"].to_numpy()) if "unit_weights" in options else 1
    x, instrument = (np.column_stack(columns).T * root).T, rows["exposure"] * rows["z"] * root
    left = (instrument - x @ np.linalg.lstsq(x, instrument, rcond=1e-10)[0]) * root
    return left @ rows["y"] / (left @ rows["w"]), len(rows)


@pytest.mark.parametrize("case", OPTIONS)
@pytest.mark.parametrize("layout", ["balanced", "gaps", "missing period"])
def test_tsls_is_least_squares_on_dummies(case, layout):
    frame = long_frame()
    frame = {"gaps": with_gaps(frame), "missing period": frame[frame["time"] != 9]}.get(
        layout, frame
    )
    panel = panel_from(frame, unbalanced=layout == "gaps", **OPTIONS[case])
    for cumulate, horizons in ((None, (-3, 0, 3)), ("outcome", (-2, 2)), ("both", (2,))):
        for found in rt.responses(panel, horizons, 2, "tsls", cumulate):
            tau, rows = on_dummies(frame, found.horizon, 2, cumulate, OPTIONS[case])
            assert (found.tau, found.cells) == (pytest.approx(tau, rel=1e-7), rows)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("gaps", [False, True])
def test_impact_is_a_fit_with_the_lags_as_covariates(name, gaps):
    frame = long_frame(periods=36)
    frame = with_gaps(frame) if gaps else frame
    options = OPTIONS["everything"] | {"unbalanced": gaps}
    rows, lags = with_z_lags(frame, 2)
    fit = ESTIMATORS[name](panel_from(rows, **(options | {"time_covariates": ["oil", *lags]})))
    path = rt.responses(panel_from(frame, **options), 3, 2, name)
    assert (path[0].tau, path[0].pi) == pytest.approx((fit.tau, fit.pi))
    assert path[0].cells == fit.sample.cells
    assert_allclose(path.weighting.weights, fit.weighting.weights, atol=1e-9)


@pytest.mark.parametrize("name", ["robust", "factor"])
def test_a_later_outcome_gets_the_weights_of_the_shocks_period(name):
    panel = rt.designs.lagged_responses(20, 40).draw(1)
    path = rt.responses(panel, 3, 2, name)
    weighting, z = path.weighting, panel.z
    t = np.arange(2 + weighting.t0, 40 - 3)
    x = np.column_stack([np.ones(len(t)), z[t - 1], z[t - 2]])
    left = np.eye(len(t)) - x @ np.linalg.pinv(x)
    instrument = (weighting.weights[weighting.group[t - 2]].T * (left @ z[t])) @ left
    tau = (instrument * panel.y[:, t + 3]).sum() / (instrument * panel.w[:, t]).sum()
    assert path[3].tau == pytest.approx(tau)


def test_the_error_strength_and_set_are_hc3_on_the_aggregates():
    panel = rt.designs.lagged_responses(20, 40).draw(2)
    found = rt.responses(panel, 2, 2, "tsls")[2]
    d, z, t = panel.exposure - panel.exposure.mean(), panel.z, np.arange(2, 38)
    y, w = d @ panel.y[:, t + 2], d @ panel.w[:, t]
    x = np.column_stack([z[t], np.ones(len(t)), z[t - 1], z[t - 2]])
    first, structural = (sm.OLS(v, x).fit(cov_type="HC3") for v in (w, y - found.tau * w))
    assert found.se == pytest.approx(structural.bse[0] / first.params[0])
    assert found.strength == pytest.approx(first.tvalues[0] ** 2)
    critical = stats.t.ppf(0.95, first.df_resid)
    assert found.conf_int(0.9)[1] == pytest.approx(found.tau + critical * found.se)
    for end in found.anderson_rubin(0.9).intervals[0]:
        e, surprise = (sm.OLS(v, x[:, 1:]).fit().resid for v in (y - end * w, z[t]))
        inflated = e * surprise / (1 - first.get_influence().hat_matrix_diag)
        assert abs(e @ surprise) / np.linalg.norm(inflated) == pytest.approx(critical)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("exposure", ["exposure", None])
def test_condensing_the_units_changes_nothing(name, exposure, monkeypatch):
    options = OPTIONS["everything"] | {"controls": [], "exposure": exposure}
    panel = panel_from(long_frame(periods=36), **options)

    def numbers():
        path = rt.responses(panel, range(-1, 3), 2, name, "both")
        ends = [x.anderson_rubin(0.5).intervals[0] for x in path]
        return np.column_stack([path.tidy().drop(columns="anderson_rubin"), ends])

    quick = numbers()
    monkeypatch.setattr(estimate, "condensed", lambda shocks: shocks)
    assert_allclose(quick, numbers(), rtol=1e-8)


@pytest.mark.parametrize("cumulate", [None, "outcome", "both"])
def test_a_long_panel_gives_the_true_path(cumulate):
    design = rt.designs.lagged_responses(8, 3000, ar=(0.3,), ma=(0.2,), loading_scale=0)
    path = rt.responses(design.draw(), 4, 4, "tsls", cumulate).tidy()
    assert (abs(path["tau"] - design.true_responses(4, cumulate)) < 3.5 * path["se"]).all()
    assert (path["se"] < 0.03 * design.true_responses(4, cumulate).max()).all()


def test_the_true_path_by_hand():
    design = rt.designs.lagged_responses(later_effects=(0.5,), later_first_stages=(1,), ar=())
    assert design.true_responses(3).tolist() == [1, 1.5, 0.5, 0]
    assert design.true_responses(3, "both").tolist() == [1, 1.25, 1.5, 1.5]
    assert design.replace(lag_effect=1).true_responses(1, "outcome").tolist() == [1, 3.5]
    with pytest.raises(rt.PanelError, match="depends on the weights"):
        rt.designs.heterogeneous_effects().true_responses()


@pytest.mark.parametrize(
    "labels",
    [
        pd.period_range("1990Q1", periods=30, freq="Q"),
        pd.date_range("1990-01-31", periods=30, freq="ME"),
        pd.period_range("1990-06", periods=30, freq="M").strftime("%Y%m").astype(int),
        pd.Index(range(1850, 2000, 5)),
        pd.Index([f"wave {k}" for k in range(30)]),
    ],
    ids=["quarters", "month ends", "packed months", "five years", "waves"],
)
def test_leads_follow_any_calendar_across_a_gap(labels):
    frame = long_frame(periods=30).query("time != 13")
    path = rt.responses(panel_from(frame.assign(time=labels[frame["time"]])), 2, 1, "tsls")
    assert path[2].tau == pytest.approx(on_dummies(frame, 2, 1, None, {})[0])


def test_labels_that_are_no_calendar_count_as_consecutive_with_a_note():
    panel = panel_from(long_frame())
    path = rt.responses(panel.replace(periods=list("qwertyuiopasdfghjklzx")), 2, 1, "tsls")
    assert path[2].tau == rt.responses(panel, 2, 1, "tsls")[2].tau
    assert any("do not say how far apart" in note for note in path.notes)


def test_a_fit_stands_for_its_estimator():
    panel = rt.designs.lagged_responses(20, 40).draw()
    own = rt.weighted_iv(panel, panel.exposure - panel.exposure.mean())
    signed = rt.crossfit_iv(panel, 4, nonnegative=True)
    for fit, name, options in (
        (own, "tsls", {}),
        (signed, "crossfit", {"folds": 4, "nonnegative": True}),
    ):
        path, named = rt.responses(panel, 2, 2, fit), rt.responses(panel, 2, 2, name, **options)
        assert path.name == fit.name
        assert (path[2].tau, path[2].se) == pytest.approx((named[2].tau, named[2].se))


def test_a_placebo_finds_a_shock_that_was_foreseen():
    panel = rt.designs.lagged_responses(loading_scale=0).draw()
    foreseen = panel.replace(y=panel.y + 3 * np.outer(panel.exposure, np.roll(panel.z, -1)))
    assert 0 not in rt.responses(foreseen, -1)[-1].anderson_rubin()
    assert 0 in rt.responses(panel, -1)[-1].anderson_rubin()


@pytest.mark.parametrize("layout", [lambda frame: frame, with_gaps], ids=["balanced", "gaps"])
def test_there_is_no_placebo_where_a_control_is_that_outcome(layout):
    panel = panel_from(layout(long_frame(periods=30)), controls="lag(y)", unbalanced=True)
    path = rt.responses(panel, range(-2, 2), 1)
    assert path.horizons == (-2, 0, 1)
    assert any("no placebo at horizon(s) -1" in note for note in path.notes)
    with pytest.raises(rt.PanelError, match=r"no placebo.*Go further back"):
        rt.responses(panel, [-1], 1)


@pytest.mark.parametrize("name", ["tsls", "robust"])
def test_exposure_fitted_to_noise_is_not_called_strong(name):
    panel = rt.designs.lagged_responses(200, 40).replace(pi=0, theta_w=0, noise_w=1).draw()
    with pytest.warns(rt.WeakFirstStageWarning, match="once exposure is held out"):
        path = rt.responses(panel.replace(exposure=None), 1, 1, name)
    assert all(x.is_weak for x in path)
    assert not rt.responses(rt.designs.lagged_responses().draw(), estimator=name).warnings


def test_an_outcome_computed_from_the_treatment_draws_a_warning():
    panel = rt.designs.lagged_responses().draw()
    with pytest.warns(rt.RobivWarning, match=r"horizon\(s\) 0 the treatment.*exactly"):
        rt.responses(panel.replace(y=2 * panel.w), 2, estimator="tsls")


def test_the_lag_check_points_here():
    checks = rt.check(rt.tsls(rt.designs.lagged_responses(20, 120).draw()))
    assert "rt.responses (--horizons)" in checks.table.loc["Lagged instrument", "finding"]


PANEL = rt.designs.lagged_responses(12, 24).draw()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": 10**12}, "beyond the panel.*fewer horizons"),
        ({"horizons": range(10**12)}, "Horizon 24 is beyond"),
        ({"horizons": 15}, "At horizon 13: .*fewer horizons or lags"),
        ({"horizons": [22]}, "At horizon 22: No unit.*fewer horizons"),
        ({"horizons": 2.5}, "whole number"),
        ({"horizons": "4"}, "whole number"),
        ({"horizons": True}, "whole number"),
        ({"horizons": []}, "no horizons"),
        ({"lags": -1}, "lags cannot be -1"),
        ({"lags": 11}, "Only 13 of the 24 periods.*fewer lags"),
        ({"lags": 10**12}, "Only 0 of the 24"),
        ({"estimator": "robust", "t0": 6}, "must number at least 7.*fewer lags"),
        ({"estimator": "ols"}, "Choose from tsls, robust, crossfit, factor"),
        ({"cumulate": True}, '"outcome" for the level response'),
        ({"zeta": 1}, "'factor' has no 'zeta'"),
        ({"folds": 1}, "folds = 1 is out of range"),
        ({"nonnegative": "no"}, "Give True or False"),
        ({"estimator": "robust", "zeta": -1}, "zeta"),
        ({"estimator": rt.tsls(PANEL), "t0": 3}, "brings its own options"),
        ({"panel": PANEL.y}, "Expected a Panel"),
        ({"panel": PANEL.replace(z=np.arange(24) % 2)}, "explain the instrument.*fewer lags"),
        ({"panel": PANEL.replace(periods=[*range(0, 115, 5), 114])}, "unevenly spaced before 114"),
    ],
)
def test_bad_input_names_the_cause_and_the_remedy(options, message):
    with pytest.raises(rt.PanelError, match=message):
        rt.responses(**({"panel": PANEL} | options))


def test_too_few_lags_draw_a_warning():
    panel = rt.designs.lagged_responses(20, 200, ar=(0.6,)).draw()
    with pytest.warns(rt.PersistenceWarning, match="After 0 lag.*more lags"):
        rt.responses(panel, 1, 0, "tsls")
    assert not rt.responses(panel, 1, 1, "tsls").warnings


def test_the_jackknife_adds_to_the_error_of_cross_fitted_weights(monkeypatch):
    panels = [rt.designs.lagged_responses(confounders=3).draw(0, rep) for rep in range(5)]
    whole = np.array([rt.responses(panel, 0)[0].se for panel in panels])
    monkeypatch.setattr(jackknife, "from_learning", lambda *_: 0)
    without = np.array([rt.responses(panel, 0)[0].se for panel in panels])
    assert (whole >= without).all()
    assert (whole > without).any()


def test_a_single_event_gets_a_warning_and_no_bounded_set():
    with pytest.warns(rt.RobivWarning, match="One period, 10, carries"):
        path = rt.responses(PANEL.replace(z=np.arange(24) == 10), 1, 1, "tsls")
    assert not any(x.anderson_rubin().bounded for x in path)


def test_a_dummy_for_one_period_takes_that_shock_out():
    panel = PANEL.replace(time_covariates={"crisis": 1.0 * (np.arange(24) == 1)})
    one, other = (rt.responses(x, 2, 1, "tsls")[2] for x in (panel, PANEL.between(1, 23)))
    assert (one.tau, one.se) == pytest.approx((other.tau, other.se))
