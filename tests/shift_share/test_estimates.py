"""Shift-share estimates, against least squares on dummies and against dense formulas."""

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.estimators import cells, pipeline
from tests.shift_share.support import ESTIMATORS, LAYOUTS, on_dummies, read, shares_frame
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

every_layout = pytest.mark.parametrize("layout", LAYOUTS)
every_option = pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
every_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)


@every_layout
@every_option
def test_tsls_is_least_squares_on_dummies(layout, options):
    frame = LAYOUTS[layout](shares_frame())
    y, w, b = on_dummies(frame, ["y", "w", "z"], options)
    fit = rt.tsls(read(frame, **options))
    assert (fit.tau, fit.pi) == pytest.approx((b @ y / (b @ w), b @ w / (b @ b)), rel=1e-9)
    scores = pd.Series(b * (y - fit.tau * w))
    for kind in ("unit", "time"):
        totals = scores.groupby(frame[kind].to_numpy()).sum()
        assert fit.standard_errors[kind] == pytest.approx(np.linalg.norm(totals) / abs(b @ w))


@every_layout
@every_option
@every_estimator
def test_an_exact_product_gives_the_estimates_of_a_single_shock(estimator, layout, options):
    frame = LAYOUTS[layout](long_frame())
    single = estimator(panel_from(frame, unbalanced=True, **options), order=(0, 0))
    cellwise = estimator(read(frame.assign(z=frame["z"] * frame["exposure"]), **options))
    assert (cellwise.tau, cellwise.pi) == pytest.approx((single.tau, single.pi), rel=1e-6)
    assert cellwise.standard_errors["unit"] == pytest.approx(single.standard_errors["unit"], 1e-5)
    assert cellwise.sample == single.sample


@every_estimator
def test_so_does_one_in_which_a_unit_has_the_average_exposure(estimator):
    frame = long_frame().eval("exposure = unit % 3")
    cellwise = estimator(read(frame.assign(z=frame["z"] * frame["exposure"])))
    assert cellwise.tau == pytest.approx(estimator(panel_from(frame)).tau, rel=1e-8)


@every_estimator
def test_so_does_one_whose_units_come_and_go(estimator):
    frame = long_frame(n=40, periods=30).query("unit / 2 - 8 <= time < unit / 2 + 12")
    single = estimator(panel_from(frame, unbalanced=True), order=(0, 0))
    cellwise = estimator(read(frame.assign(z=frame["z"] * frame["exposure"])))
    assert cellwise.tau == pytest.approx(single.tau, rel=1e-6)


def test_so_does_one_that_starts_after_the_learning_periods():
    frame = long_frame().eval("z = z * (time >= 7)")
    cellwise = rt.robust_iv(read(frame.assign(z=frame["z"] * frame["exposure"])), t0=7)
    assert cellwise.tau == pytest.approx(rt.robust_iv(panel_from(frame), t0=7).tau, rel=1e-8)


def two_way(x):
    return x - x.mean(axis=0) - x.mean(axis=1, keepdims=True) + x.mean()


def dense_m(panel, periods):
    b, blocks = two_way(panel.z[:, periods]), []
    for x in (panel.y, panel.w):
        x = two_way(x[:, periods])
        e = x - b * ((x * b).sum(axis=1) / (b * b).sum(axis=1))[:, None]
        blocks.append((e - e.mean(axis=0)) / np.linalg.norm(e - e.mean(axis=0)))
    a, zeta = np.hstack(blocks), max(np.linalg.norm(e, 2) for e in blocks)
    m = np.linalg.inv(np.eye(len(a)) + a @ a.T * len(periods) / zeta**2)
    return m * np.sum(b * b) / np.sum(b * (m @ b))


def test_the_learned_estimates_follow_the_dense_formulas():
    panel = read(shares_frame())
    y, w, b = (two_way(x[:, 8:]) for x in (panel.y, panel.w, panel.z))
    q = dense_m(panel, np.arange(8)) @ b
    assert rt.robust_iv(panel, t0=8).tau == pytest.approx(np.sum(q * y) / np.sum(q * w))

    y, w, b = map(two_way, (panel.y, panel.w, panel.z))
    periods = np.arange(panel.n_periods)
    blocks = np.array_split(periods, 3)
    q = np.hstack([dense_m(panel, np.delete(periods, x)) @ b[:, x] for x in blocks])
    assert rt.crossfit_iv(panel, folds=3).tau == pytest.approx(np.sum(q * y) / np.sum(q * w))


@every_layout
@every_estimator
def test_fixed_effects_scale_and_the_order_of_units_change_nothing(estimator, layout):
    frame = LAYOUTS[layout](shares_frame())
    effects = np.sin(frame["unit"]) + np.cos(frame["time"])
    moved = frame.assign(z=5 * effects - 1e3 * frame["z"], y=frame["y"] + 9 * effects)
    moved["unit"] = 7 * frame["unit"] % 24
    one, other = (estimator(read(x, **OPTIONS["everything"])) for x in (frame, moved))
    assert (other.tau, other.se, other.strength) == pytest.approx((one.tau, one.se, one.strength))


@every_estimator
def test_the_rule_and_the_cells_give_the_estimate_back(estimator):
    fit = estimator(read(with_gaps(shares_frame()), **OPTIONS["everything"]))
    weighting = fit.rule(fit.panel)
    q = cells.instrument(pipeline.estimation_window(fit.panel, weighting), weighting)
    y, w = (np.nan_to_num(x[:, fit.t0 :]) for x in (fit.panel.y, fit.panel.w))
    assert np.sum(q * y) / np.sum(q * w) == pytest.approx(fit.tau)
