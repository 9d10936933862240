import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import robiv_teach as rt
from robiv_teach.core import factors
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

PANEL = rt.designs.finite_population(30, 40, confounders=3, seed=4).draw()


def count_by_hand(s, m, scale):
    r, k = len(s), 0
    while True:
        noise = (s[k:] ** 2).sum() / ((r - k) * (m - k))
        above = min((s**2 > scale * noise * ((m - k) ** 0.5 + (r - k) ** 0.5) ** 2).sum(), r // 2)
        if above <= k:
            return k, noise
        k = above


@pytest.mark.parametrize("n", [12, 60], ids=["fewer units than periods", "more"])
def test_the_weights_follow_the_formula_with_an_n_by_n_inverse(n):
    panel = rt.designs.finite_population(n, 40, confounders=3).draw()
    x = np.column_stack([np.ones(32), panel.z[8:]])
    blocks = [v[:, 8:] - v[:, 8:] @ x @ np.linalg.pinv(x) for v in (panel.y, panel.w)]
    blocks = [e - e.mean(axis=0) for e in blocks]
    penalty = max(np.linalg.norm(e, 2) ** 2 / (e**2).sum() for e in blocks) / 32
    matrix, counts, (r, m) = np.eye(n), [], sorted((n - 1, 30))
    for e in blocks:
        u, s, _ = np.linalg.svd(e, full_matrices=False)
        k, noise = count_by_hand(s[:r], m, factors.FURTHER_FACTOR_EDGE)
        f = u[:, :k] * s[:k] / (noise * 32) ** 0.5
        matrix += factors.FACTOR_PRICE * f @ f.T + e @ e.T / (e**2).sum() / penalty
        counts.append(k)
    expected = np.linalg.solve(matrix, panel.exposure - panel.exposure.mean())
    fit = rt.factor_iv(panel)
    assert_allclose(fit.period_weights[0], expected / (expected * panel.exposure).mean(), atol=1e-8)
    assert fit.factors.loc[1].tolist() == counts


@pytest.mark.parametrize("planted", [0, 1, 4])
def test_clear_factors_are_counted(planted):
    rng = np.random.default_rng(planted)
    x = rng.normal(size=(200, 60, planted)) @ rng.normal(size=(200, planted, 30))
    squares = np.linalg.svd(x + rng.normal(size=x.shape), compute_uv=False) ** 2
    found = factors.count_factors(squares, 60, factors.FIRST_FACTOR_EDGE)
    assert (found.factors == planted).mean() > 0.95
    assert np.median(found.noise) == pytest.approx(1, abs=0.03)


def test_with_no_factor_the_weights_are_those_of_tsls():
    panel = rt.designs.finite_population(loading_scale=0, interactive=0).draw()
    fit = rt.factor_iv(panel)
    assert (fit.factors == 0).all(axis=None)
    assert_allclose(fit.weights, rt.tsls(panel).weights)
    assert fit.zeta == np.inf
    test = rt.difference(fit)
    assert (test.estimate, test.p_value) == (0, 1)
    assert "no evidence" in repr(test)


def test_without_noise_the_confounders_are_removed_exactly():
    design = rt.designs.finite_population(30, 40, confounders=3, idiosyncratic=0, interactive=0)
    assert rt.factor_iv(design.draw()).tau == pytest.approx(1, abs=1e-5)


def test_what_the_unit_covariates_explain_is_no_factor():
    panel = rt.designs.finite_population(loading_scale=0, interactive=0).draw()
    group = np.arange(100) % 4
    panel = panel.replace(y=panel.y + 3 * np.random.default_rng(0).normal(size=(4, 60))[group])
    assert (rt.factor_iv(panel).factors["outcome"] >= 3).all()
    grouped = rt.factor_iv(panel.replace(unit_covariates={"group": group.astype(str)}))
    assert (grouped.factors == 0).all(axis=None)


def test_the_units_of_the_data_and_their_order_do_not_matter():
    order = np.random.default_rng(0).permutation(30)
    other = rt.Panel.from_arrays(
        1e4 * PANEL.y[order], 1e-3 * PANEL.w[order], 5 * PANEL.z + 1, PANEL.exposure[order]
    )
    first, second = rt.factor_iv(PANEL), rt.factor_iv(other)
    assert (second.tau, second.se) == pytest.approx((1e7 * first.tau, 1e7 * first.se), rel=1e-4)


@pytest.mark.parametrize("gaps", [False, True])
def test_non_negative_weights_meet_every_constraint(gaps):
    frame = with_gaps(long_frame(n=40)) if gaps else long_frame(n=40)
    panel = panel_from(frame, **OPTIONS["everything"], unbalanced=gaps)
    fit = rt.factor_iv(panel, nonnegative=True)
    weights = fit.period_weights.to_numpy()[:, fit.weighting.has_weights]
    assert_allclose(panel.exposure @ weights / panel.n_units, 1)
    assert_allclose(
        np.column_stack([np.ones(panel.n_units), panel.unit_covariates]).T @ weights, 0, atol=1e-8
    )
    assert (weights == 0).any()
    if not gaps:
        centred = panel.exposure - np.average(panel.exposure, weights=panel.unit_weights)
        assert (weights * centred[:, None] >= 0).all()


@pytest.mark.parametrize("gaps", [False, True])
def test_a_monte_carlo_runs_the_public_estimator(gaps):
    frame = with_gaps(long_frame()) if gaps else long_frame()
    design = rt.designs.on_baselines(panel_from(frame, unbalanced=gaps), confounders=2)
    assert design.draw().observed.sum() == len(frame)
    both = {"built in": "factor", "own": rt.factor_iv}
    draws = rt.monte_carlo(design, 3, estimators=both).draws
    columns = ["tau", "se", "ar_low", "strength"]
    assert_allclose(draws.loc["built in", columns], draws.loc["own", columns], rtol=1e-4)


def test_real_baselines_are_the_panel_less_its_effects():
    design = rt.designs.on_baselines(PANEL, confounders=0)
    left = PANEL.y - PANEL.y.mean(axis=0) - PANEL.y.mean(axis=1, keepdims=True) + PANEL.y.mean()
    assert_allclose(design.baseline_y, left / left.std())
    assert not design.theta_y.any()
    with pytest.raises(rt.PanelError, match="leave nothing"):
        rt.designs.on_baselines(PANEL.replace(y=np.ones((30, 40))))


def test_the_spectrum_shows_the_factors_above_the_edge():
    fit = rt.factor_iv(PANEL)
    figure = rt.plots.spectrum(fit)
    for ax, (_, counts) in zip(figure.axes, fit.factors.items(), strict=True):
        above = [(line.get_ydata() > 1).sum() for line in ax.lines[:5]]
        assert above == counts.tolist()
    plt.close(figure)
    assert "Factors in Y, in W" in str(rt.compare(rt.tsls(PANEL), fit))
    with pytest.raises(rt.PanelError, match="from factor_iv"):
        rt.plots.spectrum(rt.crossfit_iv(PANEL))
