"""Errors, sets and warnings, by simulation. The reference page's tables use other seeds."""

import numpy as np
import pytest

import robiv_teach as rt
from benchmarks import coverage

pytestmark = pytest.mark.slow
SEED = 101
CLEAN = rt.designs.finite_population(24, 40, loading_scale=0)


@pytest.fixture(scope="module")
def results(states):
    designs = coverage.confounded_designs(states)
    reps = {name: 2000 if name.startswith("Design") else 750 for name in designs}
    return {name: coverage.balanced(designs[name], reps[name], SEED) for name in designs}


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_cross_fitting_beats_the_papers_split_and_covers(results, number):
    table = results[f"Design {number}"]
    ratio = table.loc["Cross-fitted", "RMSE"] / table.loc["Robust", "RMSE"]
    assert ratio <= (1 if number == 1 else 2 / 3)
    assert 0.92 <= table.loc["Cross-fitted", "AR"] <= 0.98


def test_the_confounding_set_covers_where_anderson_rubin_does_not(results):
    for name, table in results.items():
        assert table["confounding"].min() >= 0.93, name
    for name in ("Degenerate", "Proportional loadings"):
        assert results[name].loc["Robust", "AR"] < 0.5
    # It is not just wide. Factor weights add error of their own here, which widens every set.
    assert results["Proportional loadings"]["confounding"].drop("Factor").max() < 0.995


def test_the_checks_rarely_raise_a_false_alarm(results):
    for name, table in results.items():
        assert table[["lag", "lead"]].max(axis=None) < 0.03, name
        assert table["trend"].max() < 0.1, name


def test_the_lag_check_fires_on_delayed_effects_and_the_trend_check_on_a_random_walk():
    delayed = coverage.balanced(rt.designs.dynamic_effects(30), 250, SEED)
    assert delayed["lag"].min() > 0.7 > 0.05 > delayed["lead"].max()
    persistent = coverage.balanced(rt.designs.finite_population(10, ar=(0.999,)), 100, SEED)
    assert persistent["trend"].min() > 0.8


@pytest.mark.parametrize(
    ("control", "others"),
    [
        *[(control, ()) for control in coverage.CONTROLS],
        *[(None, (other,)) for other in ("trait", "group", "series", "weights")],
        ("like the instrument", ("trait", "group", "series", "weights")),
    ],
)
def test_the_default_error_matches_the_spread_with_each_kind_of_covariate(control, others):
    table = coverage.one_by_one(CLEAN, coverage.with_covariates(CLEAN, control, others, 400, SEED))
    assert table.loc["TSLS", "se / spread"] == pytest.approx(1, abs=0.2)
    assert table[["design", "plugin", "AR"]].min(axis=None) >= 0.89
    # With so few units, factor weights and a control that moves with Z can cover too often.
    cautious = ["Factor"] if control else []
    assert table.drop(cautious)[["design", "plugin", "AR"]].max(axis=None) <= 0.99


def test_the_confounding_set_covers_with_a_control_like_the_instrument():
    design = rt.designs.proportional_loadings(24, 40, rho=0.7, interactive=0)
    panels = coverage.with_covariates(design, "like the instrument", (), 200, SEED)
    assert coverage.one_by_one(design, panels)["confounding"].min() >= 0.93


def test_gaps_cost_less_than_dropping_the_incomplete_units(states):
    design = rt.designs.paper(4, states)
    design = design.replace(exposure=design.pi)
    missing = np.mean([1 - x.observed.mean() for x in coverage.with_gaps(design, 20, SEED)])
    assert missing == pytest.approx(0.14, abs=0.01)
    kept, dropped = (
        coverage.one_by_one(design, coverage.with_gaps(design, 200, SEED, drop)).loc["Cross-fitted"]
        for drop in (False, True)
    )
    assert kept["RMSE"] < 2 / 3 * dropped["RMSE"]
    assert kept["AR"] >= 0.9


@pytest.mark.parametrize("autocorrelation", [0, 0.7])
def test_noise_passes_for_an_instrument_at_most_one_time_in_twenty(states, autocorrelation):
    wide = rt.designs.finite_population(300, 12).draw()
    for panel in (states, states.between(1997, 2006), states.drop_units(states.units[2:]), wide):
        assert max(coverage.noise_passes(panel, autocorrelation, 600, SEED).values()) <= 0.05
