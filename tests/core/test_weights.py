import json
import tracemalloc

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robiv_teach as rt
from robiv_teach.core.algorithm import learn_weights
from robiv_teach.core.convex import nonnegative_weights
from robiv_teach.core.projections import basis_with_constant
from tests.support import OPTIONS, ROOT, long_frame, panel_from

REFERENCE = ROOT / "tests" / "reference"


@pytest.mark.parametrize("case", json.loads((REFERENCE / "expected.json").read_text()))
def test_matches_the_authors_r_package(case):
    panel = rt.Panel.from_frame(
        pd.read_csv(REFERENCE / case["file"]),
        unit="unit",
        time="year",
        outcome="y",
        treatment="w",
        instrument="z",
        exposure=case["exposure"],
        unit_covariates=case.get("unit_covariates", []),
        time_covariates=case.get("time_covariates", []),
    )
    fit = rt.robust_iv(panel, case["t0"])
    assert fit.weights.to_dict() == pytest.approx(case["weights"], abs=1e-8, rel=0)
    estimates = {"pi": fit.pi, "delta": fit.delta, "tau": fit.tau}
    assert estimates == pytest.approx(case["robust"], abs=1e-8, rel=0)


def without_controls(panel, t0):
    """Residualise on the controls by one big dummy regression."""
    n = panel.n_units
    by_unit = np.column_stack([np.ones(t0), panel.z[:t0], panel.time_covariates[:t0]])
    by_period = np.column_stack([np.ones(n), panel.unit_covariates])
    controls = panel.controls[:, :t0].reshape(n * t0, -1)
    x = np.hstack([controls, np.kron(np.eye(n), by_unit), np.kron(by_period, np.eye(t0))])
    root = np.ones(n * t0) if panel.unit_weights is None else np.repeat(panel.unit_weights**0.5, t0)
    for values in (panel.y[:, :t0], panel.w[:, :t0]):
        beta = np.linalg.lstsq(root[:, None] * x, root * values.ravel(), rcond=None)[0]
        yield values - (controls @ beta[: controls.shape[1]]).reshape(n, t0)


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("t0", [7, 15], ids=["more units than columns", "fewer"])
@pytest.mark.parametrize("options", OPTIONS)
def test_matches_the_problem_as_printed(options, t0, nonnegative):
    panel = panel_from(long_frame(), **OPTIONS[options])
    fit = rt.robust_iv(panel, t0, nonnegative=nonnegative)
    printed = rt.weights_as_printed(
        *without_controls(panel, t0),
        panel.z[:t0],
        panel.exposure,
        fit.zeta,
        panel.unit_covariates,
        panel.time_covariates[:t0],
        panel.unit_weights,
        nonnegative,
    )
    # With inequalities the interior-point solver stops short of the boundary.
    assert_allclose(fit.weights, printed, atol=2e-3 if nonnegative else 1e-8, rtol=0)
    if nonnegative:
        centred = panel.exposure - np.average(panel.exposure, weights=panel.unit_weights)
        assert (fit.weights * centred >= 0).all()
        assert (fit.weights == 0).any()
        assert (fit.weights * panel.exposure).mean() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_a_batch_equals_its_members(nonnegative):
    design = rt.designs.finite_population(15, 6)
    y, w, z, _ = (x.reshape(2, 3, *x.shape[1:]) for x in design.draw_batch(6))
    d, basis = np.broadcast_to(design.exposure, (2, 3, 15)), basis_with_constant(6)
    together, _ = learn_weights(y, w, z, d, basis, nonnegative=nonnegative)
    for i in np.ndindex(2, 3):
        alone, _ = learn_weights(y[i], w[i], z[i], d[i], basis, nonnegative=nonnegative)
        assert_allclose(together[i], alone, atol=1e-10)


@pytest.mark.parametrize("n", [8, 60])
def test_zero_penalty_is_the_limit_of_small_ones(n):
    panel = rt.designs.finite_population(n, 30).draw()
    assert_allclose(*(rt.robust_iv(panel, zeta=z).weights for z in (0, 1e-4)), atol=1e-3)


def test_rounding_error_is_not_balanced():
    design = rt.designs.finite_population(loading_scale=0, idiosyncratic=0, interactive=0)
    panel = design.draw()
    assert_allclose(rt.robust_iv(panel).weights, rt.tsls(panel).weights, atol=1e-10)


def test_memory_stays_within_four_panels():
    panel = rt.designs.finite_population(20_000, 60).draw()
    rt.robust_iv(rt.designs.finite_population().draw())
    tracemalloc.start()
    rt.robust_iv(panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * (panel.y.nbytes + panel.w.nbytes)


def with_cvxpy(a, d, ridge, x, p):
    w, centred = cp.Variable(len(d)), d - np.average(d, weights=p)
    loss = cp.sum_squares(w @ a) / (1 + ridge) + cp.sum_squares(w / p**0.5) / (1 + 1 / ridge)
    constraints = [w @ d == len(d), cp.sum(w) == 0, w @ x == 0, cp.multiply(w, centred) >= 0]
    tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12)
    cp.Problem(cp.Minimize(loss), constraints).solve(solver=cp.CLARABEL, **tight)
    return w.value


@pytest.mark.parametrize("ridge", [1e-4, 0.05, np.inf])
@pytest.mark.parametrize("seed", range(4))
def test_newtons_method_finds_nonnegative_weights_as_good_as_cvxpy(seed, ridge):
    rng = np.random.default_rng(seed)
    a, x, p = rng.normal(size=(41, 12)) / 15, rng.normal(size=(41, 2)), rng.uniform(0.5, 2, 41)
    d = np.linspace(-1, 1, 41)  # Without unit weights, the middle unit may take either sign.
    p = p if seed % 2 else np.ones(41)
    ours, theirs = (solve(a, d, ridge, x, p) for solve in (nonnegative_weights, with_cvxpy))
    losses = [np.sum((w @ a) ** 2) / ridge + w**2 @ (1 / p) for w in (ours, theirs)]
    assert losses[0] < losses[1] * (1 + 1e-9)
    for w in (ours, theirs):
        assert_allclose(w @ np.column_stack([d, np.ones(41), x]) / 41, [1, 0, 0, 0], atol=1e-10)
        assert (w * (d - np.average(d, weights=p)) > -1e-12).all()
