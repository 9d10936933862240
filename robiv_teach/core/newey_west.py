"""Newey and West's variance of a sum of scores that are correlated over time."""

from robiv_teach.core.projections import Array


def hac_lags(periods: int) -> int:
    """The usual rule for the number of lags: 4 (T / 100)^(2/9), rounded down."""
    return int(4 * (periods / 100) ** (2 / 9))


def hac(scores: Array) -> Array:
    """Newey and West's covariance matrix of the sums of k series, of shape (..., k, T)."""
    lags = hac_lags(scores.shape[-1])
    total = scores @ scores.mT
    for lag in range(1, lags + 1):
        product = scores[..., lag:] @ scores[..., :-lag].mT
        total += (1 - lag / (lags + 1)) * (product + product.mT)
    return total


def centred_hac(scores: Array) -> Array:
    """`hac` about the series' means, scaled up for what estimating those means costs."""
    periods = scores.shape[-1]
    centred = scores - scores.mean(axis=-1, keepdims=True)
    return hac(centred) * periods / (periods - hac_lags(periods) - 1)
