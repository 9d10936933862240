"""Test whether last period's instrument, or next period's, explains the residual."""

import numpy as np

from robiv_teach.core.moments import Moments, TimeSeries
from robiv_teach.core.projections import Array, dot, quadratic


def p_value(series: TimeSeries, moments: Moments, lag: int) -> Array:
    """The p-value of the residual's product with Z lagged by one period (1) or led (-1).

    That product is the shifted residual times Z, so the model for Z gives its variance. Fitting
    tau has already used up a multiple of the unshifted residual, which is subtracted.
    """
    from scipy.special import ndtr

    pair = series.residual_and_treatment
    shifted = np.roll(pair, -lag, axis=-1)
    shifted[..., -1 if lag > 0 else 0] = 0
    e, shifted_e, shifted_w = pair[..., 0, :], shifted[..., 0, :], shifted[..., 1, :]
    left = shifted_e - (dot(shifted_w, series.z) / series.first_stage)[..., None] * e
    variance = np.abs(quadratic(left, moments.c, left)) * moments.realised
    return 2 * ndtr(-np.abs(dot(left, series.z)) / np.sqrt(variance + np.finfo(float).tiny))
