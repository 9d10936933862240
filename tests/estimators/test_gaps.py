import numpy as np
import pytest
from numpy.testing import assert_allclose

import robiv_teach as rt
from robiv_teach.core.completion import complete
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.dummy_regression import SolvedByPeriod, SolvedByUnit
from robiv_teach.core.projections import basis_with_constant
from robiv_teach.core.weights import learning_residuals
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

PANEL = rt.designs.finite_population(30, 36).draw()
ESTIMATORS = (rt.tsls, rt.robust_iv, rt.crossfit_iv)


def without(*cells, panel=PANEL):
    y = panel.y.copy()
    for cell in cells:
        y[cell] = np.nan
    return panel.replace(y=y, unbalanced=True)


@pytest.mark.parametrize("solver", [SolvedByPeriod, SolvedByUnit])
@pytest.mark.parametrize(("groups", "others"), [(1, 0), (1, 1), (3, 0), (3, 2)])
@pytest.mark.parametrize(("n", "periods"), [(18, 7), (12, 16)])
def test_effects_are_least_squares_on_dummies(n, periods, groups, others, solver):
    rng = np.random.default_rng(0)
    x, seen = rng.normal(size=(n, periods)), rng.random((n, periods)) < 0.8
    seen[0, 1:], seen[:, 2] = False, False  # A unit with at most one cell, and an empty period.
    by_time, p = basis_with_constant(periods, rng.normal(size=periods)), rng.uniform(0.3, 3, n)
    by_unit = np.hstack([np.eye(groups)[np.arange(n) % groups], rng.normal(size=(n, others))])
    dummies = np.hstack([np.kron(np.eye(n), by_time), np.kron(by_unit, np.eye(periods))])
    dummies, root = dummies[seen.ravel()], np.repeat(p**0.5, periods)[seen.ravel()]
    expected = dummies @ np.linalg.lstsq(root[:, None] * dummies, root * x[seen], rcond=None)[0]
    units = CrossSection.of(n, by_unit[:, 1:], p)
    assert (len(units.group_sizes), units.covariates.shape[1]) == (groups, others)
    fitted = solver(by_time, units, seen).fitted(np.where(seen, x, np.nan))
    assert_allclose(fitted[seen], expected, atol=1e-9)


def test_completion_recovers_a_shared_factor():
    rng = np.random.default_rng(0)
    both = rng.normal(size=(2, 60, 1)) * rng.normal(size=20) + 0.05 * rng.normal(size=(2, 60, 20))
    seen = rng.random((60, 20)) < 0.85
    z, basis = rng.normal(size=20), basis_with_constant(20)
    filled = complete(*(both * seen), lambda x: learning_residuals(x, z, basis), seen)
    assert_allclose(filled[:, seen], both[:, seen])
    assert np.corrcoef(filled[:, ~seen].ravel(), both[:, ~seen].ravel())[0, 1] > 0.9


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_nothing_missing_changes_nothing_and_one_cell_little(estimator):
    whole = estimator(PANEL)
    assert repr(estimator(PANEL.replace(unbalanced=True))) == repr(whole)
    for cell in ((3, 2), (3, 30)):
        fit = estimator(without(cell))
        assert fit.tau == pytest.approx(whole.tau, abs=0.2 * whole.se)
        assert fit.standard_errors == pytest.approx(whole.standard_errors, rel=0.1)


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_the_constraints_hold_among_the_units_seen(estimator, nonnegative):
    panel = panel_from(with_gaps(long_frame()), **OPTIONS["everything"], unbalanced=True)
    weights = estimator(panel, nonnegative=nonnegative).period_weights.to_numpy()
    assert (weights[~panel.observed] == 0).all()
    assert_allclose(panel.exposure @ weights / 24, 1)
    assert_allclose(np.column_stack([np.ones(24), panel.unit_covariates]).T @ weights, 0, atol=1e-9)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("exposure", [PANEL.exposure, None], ids=["given", "estimated"])
def test_an_exact_effect_is_recovered_so_filled_cells_stay_out(estimator, exposure):
    rng = np.random.default_rng(1)
    y = 2.5 * PANEL.w + rng.normal(size=(30, 1)) + rng.normal(size=36)
    fit = estimator(
        without(rng.random((30, 36)) < 0.2, panel=PANEL.replace(y=y, exposure=exposure))
    )
    assert (fit.tau, fit.se) == pytest.approx((2.5, 0), abs=1e-9)


def test_estimated_exposure_is_not_moved_by_the_period_effects():
    w = np.outer(PANEL.exposure, PANEL.z) + np.random.default_rng(0).normal(0, 9, 36)
    panel = without(np.s_[:10, :20], panel=PANEL.replace(w=w, exposure=None))
    assert np.ptp(rt.tsls(panel).exposure - PANEL.exposure) < 1e-9


def test_a_fit_reports_what_it_used_and_left_out():
    panel = without(np.s_[0, :10], np.s_[1, 3], np.s_[1:, 30])
    usual, robust = rt.tsls(panel), rt.robust_iv(panel)
    assert usual.sample == (1040, 0, 30, 36, 40, 0, (), ())
    assert robust.sample == (29 * 23, 29 * 12 - 1, 29, 23, 40, 26, (0,), (30,))
    assert "1,014 (26)" in str(robust)
    assert ["1 unit(s)" in robust.notes[-2], "1 period(s)" in robust.notes[-1]] == [True, True]
    assert rt.tsls(PANEL, 6).sample == (900, 0, 30, 30, 0, 180, (), tuple(range(6)))


def test_own_weights_are_demeaned_among_the_units_seen():
    panel = without(np.s_[:5, :9], np.s_[20:, 30:])
    own = rt.weighted_iv(panel, PANEL.exposure - PANEL.exposure.mean())
    assert (own.tau, own.se) == pytest.approx((rt.tsls(panel).tau, rt.tsls(panel).se))


def test_too_sparse_a_panel_names_the_cause():
    time, unit = np.arange(36), np.arange(30)[:, None]
    rotating = without((time - unit) % 30 > 3)
    assert np.isfinite(rt.tsls(rotating).se)
    with pytest.raises(rt.PanelError, match="Fewer than two units are observed"):
        rt.robust_iv(rotating)
    with pytest.raises(rt.PanelError, match="Too few of the units"):
        rt.robust_iv(without(np.s_[:15, 12:], np.s_[15:, :12]))
    with pytest.raises(rt.PanelError, match="more overlap"):
        rt.tsls(without(time % 30 != unit))


def test_nunn_and_qian(food_aid_file):
    for regions, tau in ((False, 0.004764), (True, 0.003648)):
        fit = rt.tsls(rt.datasets.nunn_qian(regions=regions, unbalanced=True))
        assert (fit.tau, fit.sample.cells) == pytest.approx((tau, 4161), abs=5e-7)
