"""Newey and West's variance of a sum of scores that are correlated over time."""

import numpy as np

from robiv_teach.core.projections import Array, dot

# Lags chosen from the data span at most this share of the periods. With more, a set that imposes
# the null could not be bounded however strong the first stage.
LONGEST_SHARE = 1 / 5


def hac_lags(periods: int) -> int:
    """The usual rule for the number of lags: 4 (T / 100)^(2/9), rounded down."""
    return int(4 * (periods / 100) ** (2 / 9))


def autocorrelation(x: Array) -> float:
    """The first autocorrelation of a demeaned series, or pooled over the rows of an array.

    The sample value r is too small by about (1 + 3 r) / T, which is added back.
    """
    total = dot(x, x).sum()
    r = dot(x[..., 1:], x[..., :-1]).sum() / total if total > 0 else 0.0
    return float(min(r + (1 + 3 * r) / x.shape[-1], 0.99))


def lags_from_data(scores: Array) -> int:
    """Andrews's (1991) rule for Bartlett's kernel, which takes the scores to be an AR(1)."""
    periods, rho = len(scores), max(autocorrelation(scores), 0)
    bandwidth = 1.1447 * (periods * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    return min(int(bandwidth), max(int(LONGEST_SHARE * periods) - 1, 0))


def kernel(periods: int, lags: int) -> Array:
    """The matrix K for which ``e'Ke`` is `hac` of the scores e."""
    distance = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    return np.maximum(1 - distance / (lags + 1), 0)


def hac(scores: Array, lags: int | None = None) -> Array:
    """Newey and West's covariance matrix of the sums of k series, of shape (..., k, T)."""
    periods = scores.shape[-1]
    return scores @ kernel(periods, hac_lags(periods) if lags is None else lags) @ scores.mT


def centred_hac(scores: Array) -> Array:
    """`hac` about the series' means, scaled up for what estimating those means costs."""
    periods = scores.shape[-1]
    centred = scores - scores.mean(axis=-1, keepdims=True)
    return hac(centred) * periods / (periods - hac_lags(periods) - 1)
