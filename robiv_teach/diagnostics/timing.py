"""Test whether last period's instrument, or next period's, explains the residual."""

import numpy as np

from robiv_teach.core.moments import Moments, TimeSeries
from robiv_teach.core.projections import Array, dot, quadratic
from robiv_teach.core.weighting import Weighting
from robiv_teach.estimators import cells
from robiv_teach.estimators.windows import Window


def p_value(series: TimeSeries, moments: Moments, lag: int) -> Array:
    """The p-value of the residual's product with Z lagged by one period (1) or led (-1).

    That product is the shifted residual times Z, so the model for Z gives its variance. Fitting
    tau has already used up a multiple of the unshifted residual, which is subtracted.
    """
    pair = series.residual_and_treatment
    shifted = np.roll(pair, -lag, axis=-1)
    shifted[..., -1 if lag > 0 else 0] = 0
    e, shifted_e, shifted_w = pair[..., 0, :], shifted[..., 0, :], shifted[..., 1, :]
    left = shifted_e - (dot(shifted_w, series.z) / series.first_stage)[..., None] * e
    variance = np.abs(quadratic(left, moments.c, left)) * moments.realised
    return _two_sided(dot(left, series.z), variance)


def shift_share_p_value(late: Window, weighting: Weighting, moments: Moments, lag: int) -> float:
    """The same test with the estimator's instrument in each cell, and Newey-West's variance."""
    instrument, (y, w) = cells.instrument(late, weighting), late.within
    shifted = np.roll(instrument, lag, axis=1)
    shifted[:, 0 if lag > 0 else -1] = 0
    left = shifted - instrument * np.sum(shifted * w) / np.sum(instrument * w)
    scores = np.sum(left * (y - moments.tau * w), axis=0)
    return float(_two_sided(scores.sum(), np.abs(quadratic(scores, moments.c, scores))))


def _two_sided(score: Array, variance: Array) -> Array:
    from scipy.special import ndtr

    return 2 * ndtr(-np.abs(score) / np.sqrt(variance + np.finfo(float).tiny))
