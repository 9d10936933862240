import cvxpy as cp
import numpy as np
import pytest

import robiv_teach as rt
from robiv_teach import designs, oracle


def test_tsls_limit_is_theorem_1s_formula():
    design = designs.finite_population(tau=2, rho=0.4, loading_correlation=0.7)
    bias = 0.7 * 1 * 0.4 / (0.7 * 0.5 * 0.4 + 1)
    assert oracle.tsls_limit(design) == pytest.approx(2 + bias)


@pytest.mark.parametrize(
    "name",
    [
        x
        for x in designs.__all__
        if x not in ("paper", "on_baselines", "weak_first_stage", "several_shocks")
    ],
)
def test_tsls_limit_matches_simulation(name):
    size = {"periods": 300} if name == "two_units" else {"n": 20, "periods": 300}
    if name == "lagged_responses":  # Its lags bias the estimate by about 4 / periods.
        size = {"n": 6, "periods": 1200}
    design = getattr(designs, name)(**size)
    draws = rt.monte_carlo(design, 400, estimators="tsls", inference=False).draws
    assert draws["tau"].mean() == pytest.approx(oracle.tsls_limit(design, design.t0), abs=0.01)


UNEQUAL = {"effects": np.tile([0, 4], 6), "noise_y": 1, "noise_w": 2, "noise_correlation": 0.5}


@pytest.mark.parametrize("whole_treatment", [True, False])
def test_limit_matches_simulation_with_every_complication_at_once(whole_treatment):
    design = designs.structural_break(12, 600, at=400, confounders=2, interactive=0).replace(
        lag_effect=0.5, theta_y_shift=np.arange(12) / 6, whole_treatment=whole_treatment, **UNEQUAL
    )
    weights = oracle.deterministic_weights(design.replace(lag_effect=0))
    y, w, z, _ = design.draw_batch(400)
    z = z[:, 200:] - z[:, 200:].mean(axis=1, keepdims=True)
    delta, pi = (np.sum((weights @ x)[:, 200:] * z) for x in (y, w))
    assert oracle.limit(design, weights, 200) == pytest.approx(delta / pi, abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"noise_y": 1, "noise_w": 0.5},
        UNEQUAL,
        UNEQUAL | {"whole_treatment": False},
        {"break_period": 0, "theta_y_shift": np.arange(12) / 3},
    ],
)
def test_deterministic_weights_minimise_the_average_objective(changes):
    design = designs.finite_population(12, 30, tau=2).replace(**changes)
    y, w, z, _ = (x[..., :10] for x in design.draw_batch(20_000))
    quadratic = 0.5**2 / 10 * np.eye(12)
    for x in (y, w):
        # Each unit gets one intercept and one slope on Z for all replications together.
        x = (x - x.mean(axis=1, keepdims=True)).swapaxes(0, 1).reshape(12, -1)
        slope, intercept = np.polyfit(z.ravel(), x.T, 1)
        e = x - intercept[:, None] - np.outer(slope, z)
        quadratic += e @ e.T / np.sum(e**2)
    omega = cp.Variable(12)
    constraints = [omega @ design.exposure == 12, cp.sum(omega) == 0]
    cp.Problem(cp.Minimize(cp.quad_form(omega, quadratic)), constraints).solve()
    assert oracle.deterministic_weights(design, zeta=0.5) == pytest.approx(omega.value, abs=0.03)


@pytest.mark.parametrize("noise", [0, 3])
def test_theorem_2s_standard_deviation_matches_simulation(noise):
    """A factor that starts after the learning periods meets the theorem's conditions."""
    design = designs.finite_population(60, 240, interactive=0)
    late = np.outer(design.exposure, np.sin(np.arange(240)) * (np.arange(240) >= design.t0))
    design = design.replace(baseline_y=design.baseline_y + late, noise_y=noise)
    errors = rt.monte_carlo(design, 500, estimators="robust", inference=False).errors("robust")
    assert errors.std() == pytest.approx(oracle.asymptotic_sd(design), rel=0.12)


@pytest.mark.parametrize("whole_treatment", [True, False])
def test_standard_deviation_with_unequal_effects_and_correlated_noise(whole_treatment):
    design = designs.finite_population(12, 300, loading_scale=0, idiosyncratic=2)
    design = design.replace(whole_treatment=whole_treatment, **UNEQUAL)
    errors = rt.monte_carlo(design, 1500, estimators="tsls", inference=False).errors("tsls")
    predicted = oracle.asymptotic_sd(design, oracle.tsls_weights(design))
    assert errors.std() == pytest.approx(predicted, rel=0.06)


def test_tsls_estimand_is_the_average_effect_of_the_exposed():
    design = designs.heterogeneous_effects()
    exposed = design.effects[design.exposure == 1].mean()
    assert oracle.estimand(design, oracle.tsls_weights(design)) == pytest.approx(exposed)
    assert exposed > design.tau == pytest.approx(1)


def test_a_break_undoes_the_balance():
    stable, broken = designs.finite_population(), designs.structural_break()
    weights = oracle.deterministic_weights(broken)
    assert oracle.imbalance(broken, weights) > 4 * oracle.imbalance(stable, weights) > 0
    assert oracle.tsls_limit(broken) == pytest.approx(oracle.tsls_limit(stable))


SMALL = designs.finite_population(12, 30)
WEIGHTS = oracle.tsls_weights(SMALL)


def test_a_sorted_series_of_weights_is_matched_by_label():
    weights = rt.robust_iv(SMALL.draw()).weights
    assert oracle.limit(SMALL, weights.sort_values()) == oracle.limit(SMALL, weights.to_numpy())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: oracle.limit(SMALL.draw(), WEIGHTS), "Expected a Design"),
        (lambda: oracle.limit(SMALL, np.nan * WEIGHTS), "missing or infinite"),
        (lambda: oracle.limit(SMALL, [WEIGHTS, WEIGHTS]), "Give 12"),
        (lambda: oracle.tsls_limit(SMALL, t0=30), "leaves no periods"),
        (lambda: oracle.tsls_limit(designs.weak_first_stage(strength=0)), "no first stage"),
        (lambda: oracle.asymptotic_sd(SMALL.replace(pi=2)), "no first stage"),
        (lambda: oracle.asymptotic_sd(SMALL.replace(lag_effect=1), WEIGHTS), "static model"),
        (lambda: oracle.tsls_weights(SMALL.replace(exposure=1)), "exposure is constant"),
    ],
)
def test_names_the_cause(call, cause):
    with pytest.raises(rt.PanelError, match=cause):
        call()
