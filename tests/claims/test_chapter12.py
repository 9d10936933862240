"""Chapter 12's claims, on other populations and seeds than its figures use."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import robiv_teach as rt
from robiv_teach import designs
from tests.claims.chapter_code import chapter_functions

pytestmark = pytest.mark.slow

SEED = 121
NAMES = ("learn", "take_turns", "iv", "simulate", "reacting", "both_ways", "p_value")
learn, take_turns, iv, simulate, reacting, both_ways, p_value = chapter_functions(
    12, *NAMES, rt=rt, norm=norm
)
COUNTS = [1, 2, 3, 4, 6, 8, 12, 16, 24]
aggregates, rivals, accepted, components = chapter_functions(
    12, "aggregates", "rivals", "accepted", "components", rt=rt, pd=pd, COUNTS=COUNTS
)


def summary(design, reps=150, **options):
    return simulate(design, reps, ["robust", "crossfit"], seed=SEED, **options).summary()


def best_rivals(design, reps=100):
    return rivals(design, reps, SEED).abs().median().groupby(level=0).min()


@pytest.mark.parametrize(("given", "folds"), [(True, 5), (False, 3)])
def test_cross_fitting_by_hand_is_the_library(given, folds):
    design = designs.finite_population(25, 32, seed=12)
    design = design if given else design.replace(exposure=None)
    data = design.draw_batch(3, SEED)[:3]
    omega = take_turns(learn, *data, design.exposure, folds)
    fit = rt.crossfit_iv(design.draw(SEED, 2), folds)
    np.testing.assert_allclose(omega[2], fit.period_weights, atol=1e-8)
    assert iv(omega, *data)[2] == pytest.approx(fit.tau)


def test_components_are_a_regression_on_singular_vectors():
    (ingredients,) = chapter_functions(12, "ingredients")
    panel = designs.finite_population(30, 32, seed=12).draw(SEED)
    data = panel.y, panel.w, panel.z, panel.exposure
    halves, d = ingredients(*data)
    u = np.linalg.svd(np.hstack(halves)).U[:, :3]
    residual = d - u @ np.linalg.lstsq(u, d)[0]
    np.testing.assert_allclose(components(*data)[2], residual / np.mean(residual * d), atol=1e-8)


@pytest.mark.parametrize(
    "design",
    [
        designs.finite_population(40, 36, seed=12),
        designs.structural_break(30, 48, seed=13),
        designs.binary_exposure(40, 36, seed=14),
    ],
)
def test_cross_fitting_beats_the_split_when_weights_can_cancel_a_confounder(design):
    errors = summary(design, inference=False)["tau_mae"]
    assert errors["crossfit"] < 0.85 * errors["robust"]


def test_tsls_beats_cross_fitting_in_the_basic_design(states):
    design = designs.paper(1, states)
    crossed = summary(design, 200, inference=False).tau_mae["crossfit"]
    assert best_rivals(design, 200)["TSLS"] < 0.9 * crossed


@pytest.mark.parametrize(("n", "periods"), [(30, 24), (50, 30)])
def test_tsls_beats_cross_fitting_with_only_noise_to_balance(n, periods):
    design = designs.finite_population(n, periods, loading_scale=0, interactive=0, seed=12)
    design = design.replace(baseline_y=np.zeros((n, periods)), baseline_w=0, noise_y=1, noise_w=1)
    crossed = summary(design, 200, inference=False).tau_mae["crossfit"]
    assert best_rivals(design, 200)["TSLS"] < 0.9 * crossed


@pytest.mark.parametrize(("n", "periods", "spread"), [(50, 45, 1.5), (30, 60, 2)])
def test_learning_pays_when_some_units_are_far_noisier(n, periods, spread):
    rng = np.random.default_rng(SEED)
    d, z = rng.standard_normal((n, 1)), rng.standard_normal((400, periods))
    sigma = np.exp(spread * np.linspace(-1, 1, n))[:, None]
    y, w = sigma * rng.standard_normal((2, 400, n, periods))
    data = y, w + d * z[:, None], z
    plain, crossed = (
        np.median(abs(iv(omega, *data)))
        for omega in (d - d.mean(), take_turns(learn, *data, d[:, 0]))
    )
    assert crossed < 0.85 * plain


@pytest.mark.parametrize(("n", "periods", "rho"), [(30, 36, 0.5), (20, 60, 0.3)])
def test_cross_fitting_covers_worse_when_no_weights_can_help(n, periods, rho):
    design = designs.proportional_loadings(n, periods, rho=rho, seed=12)
    coverage = summary(design, 300)["ar_coverage"]
    assert coverage["crossfit"] < coverage["robust"] - 0.05


@pytest.mark.parametrize(("follow", "n", "periods"), [(3, 60, 24), (5, 40, 36)])
def test_only_the_split_survives_exposure_that_follows_outcomes(follow, n, periods):
    taus = both_ways(*reacting(follow, 0, n, periods, 300, SEED))
    assert np.mean(taus["robust"] > 0) == pytest.approx(0.5, abs=0.08)
    assert np.mean(taus["crossfit"] > 0) > 0.75


@pytest.mark.parametrize(("rescue", "n"), [(2, 30), (4, 20)])
def test_neither_survives_a_reacting_instrument_but_the_bias_fades(rescue, n):
    short, long = (both_ways(*reacting(0, rescue, n, t, 300, SEED)) for t in (24, 96))
    for name, taus in short.items():
        assert np.mean(taus > 0) > 0.6
        assert abs(np.median(long[name])) < np.median(taus) / 2


@pytest.mark.parametrize(
    "design",
    [
        designs.finite_population(30, 45, interactive=0, rho=0.6, ar=(0.3,), seed=12),
        designs.proportional_loadings(30, 75, rho=0.4, ar=(0.3,), seed=13),
    ],
)
@pytest.mark.parametrize("learned", [False, True])
def test_the_confounding_set_covers_with_the_right_bound_only(design, learned):
    y, w, z = aggregates(design, 600, SEED, learned)
    right, wrong = (np.mean(p_value(y - w, z, 0.3, x) >= 0.05) for x in (design.rho, 0))
    assert right > 0.93
    assert wrong < 0.7


@pytest.mark.parametrize(
    "design",
    [
        designs.finite_population(30, 45, interactive=0, seed=12),
        designs.binary_exposure(40, 60, seed=13),
    ],
)
def test_good_weights_narrow_the_confounding_set(design):
    values = np.linspace(-2, 5, 141)[:, None, None]
    widths = []
    for learned in (False, True):
        y, w, z = aggregates(design, 100, SEED, learned)
        widths.append(np.median((p_value(y - values * w, z, 0.5, 0.5) >= 0.05).sum(axis=0)))
    assert widths[1] < 0.7 * widths[0]


@pytest.mark.parametrize(("n", "confounders"), [(40, 4), (60, 6)])
def test_components_beat_the_default_penalty_with_several_confounders(n, confounders):
    design = designs.finite_population(n, 36, confounders=confounders, seed=12)
    default, lower = (
        summary(design, 100, inference=False, zeta=x).tau_mae["crossfit"] for x in (None, 0.1)
    )
    assert best_rivals(design)["Components"] < 0.8 * default
    assert lower < 0.8 * default


def component_errors(design):
    errors = rivals(design, 150, SEED).abs().median()["Components"]
    return {k: errors[f"{k}, cross-fitted"] for k in COUNTS}


def test_too_few_components_are_worse_than_half_as_many_as_units(states):
    for design in (
        designs.paper(4, states),
        designs.finite_population(50, 36, confounders=4, seed=12),
        designs.structural_break(50, 36, seed=13),
    ):
        errors = component_errors(design)
        assert errors[24] < errors[1]
        assert errors[24] < 1.3 * summary(design, inference=False).tau_mae["crossfit"]


@pytest.mark.parametrize(("n", "confounders"), [(26, 1), (27, 2)])
def test_the_error_soars_as_the_components_near_the_number_of_units(n, confounders):
    errors = component_errors(designs.finite_population(n, 36, confounders=confounders, seed=12))
    assert errors[24] > 2 * errors[4]


@pytest.mark.parametrize(("n", "rho"), [(30, 0.5), (40, 0.7)])
def test_cce_works_where_no_weights_do_if_the_averages_are_clean(n, rho):
    design = designs.proportional_loadings(n, 36, rho=rho, interactive=0, seed=12)
    best = best_rivals(design.replace(baseline_y=design.baseline_y - design.baseline_y.mean(0)))
    assert best["CCE"] < 0.2 * best[["TSLS", "Components"]].min()


@pytest.mark.parametrize(("n", "rho"), [(30, 0.5), (40, 0.7)])
def test_cce_fails_if_the_averages_reveal_the_instrument_too(n, rho):
    design = designs.proportional_loadings(n, 36, rho=rho, interactive=0, seed=12)
    y, w = (x - x.mean(0) for x in (design.baseline_y, design.baseline_w))
    best = best_rivals(design.replace(baseline_y=y, baseline_w=w))
    assert best["CCE"] > 0.5 * best["TSLS"]


@pytest.mark.parametrize(("phi", "length"), [(0.6, 16), (0.8, 25)])
def test_the_design_error_and_rotation_cover_better_with_a_persistent_shock(phi, length):
    calm = designs.finite_population(30, 75, loading_scale=0, ar=(phi,), seed=12)
    wave = np.outer(calm.pi - calm.pi.mean(), np.sin(2 * np.pi * np.arange(75) / length))
    coverage = accepted(calm.replace(baseline_y=calm.baseline_y + wave), 400, SEED).loc["coverage"]
    assert coverage["Design"] > coverage[["Two-way", "HAC"]].max() + 0.04
    assert coverage["Rotation"] > 0.9


@pytest.mark.parametrize(("periods", "swing"), [(90, 0.9), (150, 0.6)])
def test_hac_and_rotation_cover_better_when_effects_vary(periods, swing):
    design = designs.time_varying_effects(20, periods, swing=swing, loading_scale=0, seed=12)
    coverage = accepted(design, 300, SEED).loc["coverage"]
    assert coverage[["HAC", "Rotation"]].min() > 0.9
    assert coverage[["Design", "Anderson-Rubin"]].max() < 0.88


@pytest.mark.parametrize(("periods", "rho"), [(60, 0.6), (90, 0.5)])
def test_no_procedure_allows_for_bias(periods, rho):
    design = designs.proportional_loadings(20, periods, rho=rho, seed=12)
    assert accepted(design, 100, SEED).loc["coverage"].max() < 0.7


@pytest.mark.parametrize(("periods", "phi"), [(30, 0.8), (39, 0.85)])
def test_hac_is_no_remedy_for_varying_effects_in_a_short_persistent_panel(periods, phi):
    design = designs.time_varying_effects(20, periods, loading_scale=0, ar=(phi,), seed=12)
    coverage = accepted(design, 800, SEED).loc["coverage"]
    assert coverage["HAC"] < coverage["Design"] < 0.92
    assert coverage[["HAC at null", "Rotation"]].min() > 0.93


@pytest.mark.parametrize(("n", "periods"), [(30, 50), (15, 90)])
def test_with_time_covariates_the_bound_is_on_the_partial_correlation(n, periods):
    (with_covariate,) = chapter_functions(12, "with_covariate", rt=rt)
    rng = np.random.default_rng(SEED)
    fits = [rt.tsls(with_covariate(rng, n, periods), order=(0, 0)) for _ in range(150)]
    plain, partial = (np.mean([1 in x.confounding_set(rho) for x in fits]) for rho in (0.5, 0.71))
    assert plain < 0.6
    assert partial > 0.9


@pytest.mark.parametrize(("n", "confounders"), [(40, 4), (60, 6)])
def test_factor_weights_beat_the_default_penalty_with_several_confounders(n, confounders):
    design = designs.finite_population(n, 45, confounders=confounders, seed=12)
    run = simulate(design, 100, ["crossfit", "factor"], seed=SEED, inference=False)
    errors = run.summary().tau_mae
    assert errors["factor"] < 0.7 * errors["crossfit"]
