import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robiv_teach as rt

N, T = 40, 30
ROUNDINGS = {
    "exact": (lambda x: x, 1e-9),
    "float32": (np.float32, 1e-6),
    "two decimals": (lambda x: x.round(2), 1e-2),
    "four decimals in float32": (lambda x: np.float32(x.round(4)), 1e-4),
    "four digits": (np.vectorize(lambda x: float(f"{x:.4g}")), 2e-3),
    "whole thousands": (lambda x: (1e7 * x).round(-3), 1e-4),
}
GAPS = {
    "none": lambda rng: np.ones((N, T), dtype=bool),
    "scattered": lambda rng: rng.random((N, T)) > 0.3,
    "rotating": lambda rng: np.abs(np.arange(T) - np.linspace(0, T, N)[:, None]) < 6,
}


def factors(seed):
    rng = np.random.default_rng(seed)
    d, z = rng.lognormal(0, 0.7, N), rng.standard_normal(T)
    d[0], d[1], z[3] = 0, -d[1], 0
    return d, z, rng


def make(cells, seen=True, exposure=None):
    y = np.where(seen, np.random.default_rng(0).standard_normal((N, T)), np.nan)
    return rt.Panel.from_arrays(y, y**2, np.where(seen, cells, np.nan), exposure, unbalanced=True)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_product_is_factored(rounding, gaps):
    stored, tolerance = ROUNDINGS[rounding]
    for seed in range(5):
        d, z, rng = factors(seed)
        panel = make(stored(np.outer(d, z)), GAPS[gaps](rng))
        for found, true in ((panel.exposure, d), (panel.z, z)):
            assert (
                np.linalg.norm(found / np.linalg.norm(found) - true / np.linalg.norm(true))
                < tolerance
            )
        assert "arbitrary" in panel.notes[0]


def test_a_given_exposure_fixes_the_scale():
    d, z, _ = factors(0)
    panel = make(np.outer(d, z), exposure=-2 * d.round(4))
    assert_allclose(panel.z, -z / 2, atol=1e-4)
    with pytest.raises(rt.PanelError, match="not the exposure that you gave"):
        make(np.outer(d, z), exposure=d + 1)


def test_an_event_that_reaches_some_units_is_a_product():
    d, z = np.arange(N) % 2, np.arange(T) > 12
    panel = make(np.outer(d, z))
    assert_allclose(np.outer(panel.exposure, panel.z), np.outer(d, z))


def test_an_aggregate_series_with_gaps_is_left_as_it_is():
    _, z, rng = factors(0)
    panel = make(np.tile(z, (N, 1)), GAPS["scattered"](rng))
    assert_array_equal(panel.z, z)
    assert (panel.exposure, panel.notes) == (None, ())


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize(
    "cells",
    [
        lambda d, z: np.outer(d, z) + np.outer(*factors(1)[:2]),
        lambda d, z: (np.outer(d, z) + 0.01 * np.outer(*factors(1)[:2])).round(4),
        lambda d, z: (d[:, None] + 0.01 * np.arange(T)) * z,
        lambda d, z: np.arange(T) >= np.arange(N)[:, None] % 20,
        lambda d, z: np.outer(1 + 0.001 * (np.arange(N) == 9), z),
    ],
    ids=["two shocks", "a faint second", "drifting exposure", "staggered", "a mistyped series"],
)
def test_what_is_not_a_product_is_refused(cells, gaps):
    d, z, rng = factors(0)
    with pytest.raises(rt.PanelError, match="method does not cover"):
        make(cells(d, z), GAPS[gaps](rng))


def test_groups_that_share_no_period_have_no_common_scale():
    d, z, _ = factors(0)
    with pytest.raises(rt.PanelError, match="no nonzero cells link"):
        make(np.outer(d, z), (np.arange(N)[:, None] < 20) == (np.arange(T) < 15))


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("level", [1e2, 1e4])
def test_a_high_level_does_not_hide_a_second_shock(level, gaps):
    d, z, rng = factors(0)
    cells = np.outer(level + d, level + z) + np.outer(*factors(1)[:2]) * level / 1e2
    with pytest.raises(rt.PanelError, match=r"shift_share=True \(--shift-share\)"):
        make(cells, GAPS[gaps](rng))


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("rounding", ["exact", "float32", "two decimals", "four digits"])
def test_a_sum_of_a_unit_term_and_a_period_term_is_absorbed(rounding, gaps):
    d, z, rng = factors(0)
    with pytest.raises(rt.PanelError, match="fixed effects absorb it"):
        make(ROUNDINGS[rounding][0](20 + d[:, None] + z), GAPS[gaps](rng))


@pytest.mark.parametrize("rounding", ["exact", "float32", "four decimals in float32"])
def test_a_product_with_a_high_level_is_still_a_product(rounding):
    d, z, _ = factors(0)
    panel = make(ROUNDINGS[rounding][0](np.outer(d, 1000 + z)))
    assert np.corrcoef(panel.z, z)[0, 1] > 0.99999


def test_a_high_level_does_not_hide_another_exposure():
    d, z, _ = factors(0)
    other = d + factors(1)[0] / 2
    with pytest.raises(rt.PanelError, match="not the exposure that you gave"):
        make(np.outer(100 + d, z), exposure=100 + other)


def test_an_event_that_spares_one_unit_in_a_thousand_is_not_absorbed():
    cells = np.outer(np.arange(1000) > 0, np.arange(T) > 12)
    y = np.random.default_rng(0).standard_normal(cells.shape)
    panel = rt.Panel.from_arrays(y, y**2, cells)
    assert_allclose(np.outer(panel.exposure, panel.z), cells)
