"""The sets, by simulation, on other populations and draws than the reference page's."""

import pytest

import robiv_teach as rt
from benchmarks.responses import measure, several_shocks, weak

pytestmark = pytest.mark.slow
SEED = 7


def test_factor_weights_cover_at_every_horizon_where_tsls_misses_on_impact():
    design = rt.designs.lagged_responses(confounders=3, seed=SEED)
    assert measure(design, 300, SEED)["coverage"].min() >= 0.9
    assert measure(design, 60, SEED, [0], estimator="tsls")["coverage"][0] < 0.2


def test_the_sets_hold_and_the_strength_warns_when_the_instrument_is_weak():
    found = measure(weak(), 200, SEED, (0, 4), estimator="tsls")
    assert found["coverage"].min() >= 0.9
    assert found["weak"].min() > 0.7 > found["bounded"].max()


def test_factor_weights_remove_most_of_the_bias_on_impact_with_several_shocks():
    design = several_shocks(20, 1)
    factor, tsls = (measure(design, 100, SEED, [0], estimator=x).loc[0] for x in ("factor", "tsls"))
    assert abs(factor["bias"]) < abs(tsls["bias"]) / 3
    assert factor["coverage"] >= 0.9 > tsls["coverage"]
