"""Factor weights, volatility and the test against TSLS, by simulation, on seeds of their own.

A rate from 500 draws has a Monte Carlo error of about 0.01. Where a bound is an aim of the design,
the test allows two such errors.
"""

import numpy as np
import pytest

import robiv_teach as rt
from benchmarks import coverage, extensions

pytestmark = pytest.mark.slow
SEED, REPS = 101, 500
population = rt.designs.finite_population


def margin(rate, reps=REPS):
    return 2 * np.sqrt(rate * (1 - rate) / reps)


def contest(design):
    return extensions.contest(design, coverage.batches(design, REPS, SEED))


# With exactly four confounders the aim of one half is often missed, as the reference page says.
@pytest.mark.parametrize(
    ("n", "periods", "confounders", "share"), [(80, 60, 4, 2 / 3), (50, 45, 6, 1 / 2)]
)
def test_factor_weights_cut_the_error_with_many_confounders(n, periods, confounders, share):
    table = contest(population(n, periods, confounders=confounders, seed=7))
    assert table.loc["Factor", "MAE"] <= share * table.loc["Cross-fitted", "MAE"]
    assert table.loc["Factor", "AR"] >= 0.9
    assert table.loc["Cross-fitted", "AR"] < 0.8


@pytest.mark.parametrize(("confounders", "least"), [(1, 0.93), (4, 0.84)])
def test_factor_weights_cover_on_real_baselines(states, confounders, least):
    table = contest(rt.designs.on_baselines(states, confounders=confounders, seed=7))
    assert table.loc["Factor", "AR"] >= least - margin(least)
    assert table.loc["Cross-fitted", "AR"] < table.loc["Factor", "AR"] - 0.05


def test_with_nothing_to_balance_factor_weights_cost_little(states):
    table = contest(rt.designs.paper(1, states))
    assert table.loc["Factor", "MAE"] <= 1.15 * table.loc["TSLS", "MAE"]


def test_factor_weights_cover_with_gaps_and_several_confounders():
    design = population(40, 45, confounders=4, seed=7)
    table = extensions.contest(design, coverage.with_gaps(design, 100, SEED))
    assert table.loc["Factor", "AR"] >= 0.9 - margin(0.9, 100)
    assert table.loc["Factor", "MAE"] < table.loc["Cross-fitted", "MAE"]


def test_changing_volatility_covers_through_a_burst_and_the_warning_fires():
    table = extensions.volatility(rt.designs.volatility_burst(30, seed=7), REPS, SEED)
    assert table["changing"].min() >= 0.93 - margin(0.93)
    assert table.loc["TSLS", "constant"] < 0.85
    assert table["burst"].drop("Factor").min() > 0.6  # That one allows for it, and never warns.


def test_in_calm_data_it_costs_little_and_the_warning_is_rare():
    table = extensions.volatility(population(30, loading_scale=0, seed=7), REPS, SEED)
    assert table["error ratio"].max() <= 1.1
    assert table["burst"].max() <= 0.05 + margin(0.05)


@pytest.mark.parametrize("exposure", ["given", "estimated"])
@pytest.mark.parametrize("gaps", [False, True], ids=["balanced", "gaps"])
def test_the_difference_is_rarely_significant_without_a_confounder(exposure, gaps):
    design, reps = population(24, 36, loading_scale=0, seed=7), 100 if gaps else REPS
    design = design if exposure == "given" else design.replace(exposure=None)
    panels = (coverage.with_gaps if gaps else coverage.batches)(design, reps, SEED)
    assert extensions.rejections(design, panels).max() <= 0.07 + margin(0.07, reps)


def test_the_difference_is_usually_significant_with_a_strong_confounder():
    design = population(40, 60, interactive=0, seed=7)
    assert extensions.rejections(design, coverage.batches(design, 250, SEED)).min() > 0.7


@pytest.mark.parametrize("jitter", [0.001, 0.3])
@pytest.mark.parametrize("cycle", ["Every second period", "0, 0, 1, 1", "Every third period"])
def test_a_regular_instrument_is_warned_of_and_does_not_make_noise_strong(cycle, jitter):
    found = extensions.regular_instrument(cycle, jitter, 150, SEED)
    assert found["warned"] > 0.9
    assert found["noise passes"] <= 0.05
    assert found["AR"] >= 0.93


@pytest.mark.parametrize(("ar", "ma"), [((), ()), ((0.8,), ()), ((), (1.14, 0.52))])
def test_an_ordinary_instrument_keeps_its_model(ar, ma):
    batch = next(coverage.batches(population(2, 30, ar=ar, ma=ma), 250, SEED))
    assert coverage.Shock(batch).is_predictable.mean() <= 0.02
