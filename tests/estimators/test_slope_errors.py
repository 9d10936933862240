"""The errors of the first stage and the reduced form, by simulation."""

import numpy as np
import pytest

import robiv_teach as rt

FIRST_STAGE, EFFECT = 0.8, 1.5
ESTIMATORS = {x.__name__: x for x in (rt.tsls, rt.robust_iv, rt.crossfit_iv, rt.factor_iv)}


def draw(rng, messy=False, shift_share=False, n=30, periods=48):
    """Slopes that are linear in exposure, so that every weighting has the same target.

    A common shock that is unrelated to Z hits exposed units harder, in both equations.
    """
    d, z, h = rng.standard_normal(n), *rng.standard_normal((2, periods))
    instrument = np.outer(d, z)
    if shift_share:
        instrument += rng.standard_normal((n, 4)) @ rng.standard_normal((4, periods)) / 2
    common = np.outer(d + rng.standard_normal(n), h)
    control, u, v = rng.standard_normal((3, n, periods))
    control += instrument
    w = FIRST_STAGE * instrument + common + u + messy * control
    y = EFFECT * w + common + v
    options = {}
    if messy:
        y[rng.random(y.shape) < 0.05] = np.nan
        options = {"controls": control, "unit_weights": rng.uniform(0.5, 2, n), "unbalanced": True}
    if shift_share:
        return rt.Panel.from_arrays(y, w, instrument, shift_share=True, **options)
    return rt.Panel.from_arrays(y, w, z, d, **options)


def coverage(estimator, reps, seed, design, **options):
    """How often the 95% intervals hold the first stage, and the reduced form."""
    rng, covered = np.random.default_rng(seed), []
    for _ in range(reps):
        fit = ESTIMATORS[estimator](draw(rng, **design), **options)
        misses = np.abs([fit.pi - FIRST_STAGE, fit.delta - EFFECT * FIRST_STAGE])
        covered.append(misses <= 1.96 * np.array([fit.pi_se, fit.delta_se]))
    return np.mean(covered, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "messy"), [*((x, False) for x in ESTIMATORS), ("tsls", True), ("robust_iv", True)]
)
def test_the_design_errors_cover(estimator, messy):
    found = coverage(estimator, 200, 0, {"messy": messy}, order=(0, 0))
    assert found.min() >= 0.89
    assert found.max() <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["tsls", "crossfit_iv"])
def test_newey_west_covers_with_a_shift_share_instrument(estimator):
    assert coverage(estimator, 200, 0, {"shift_share": True}).min() >= 0.85


@pytest.mark.slow
def test_clustering_by_unit_ignores_the_common_shock():
    assert coverage("tsls", 100, 0, {}, order=(0, 0), se="unit").max() < 0.7
