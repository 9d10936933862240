"""The variance that cross-fitting adds, through the error in the weights. Not in the paper."""

import numpy as np

from robiv_teach.core.projections import Array, dot


def from_learning(series: Array, z: Array, c: Array) -> Array:
    """What learning the weights adds to the covariance of cross-fitted scores.

    The K sets of weights are learned on overlapping periods, so their errors do not average out.
    The jackknife measures how far those errors move the scores. Part of that is ordinary noise,
    which ``e'Ce`` has counted already, so only the excess in the first score is kept.

    Parameters
    ----------
    series : ndarray, shape (..., 2, K, T)
        The residual and the treatment over all periods, under each fold's weights.
    z, c : ndarray
        The demeaned instrument, and its covariance.
    """
    folds = series.shape[-2]
    deviations = series - series.mean(axis=-2, keepdims=True)
    scores = dot(deviations, z[..., None, None, :])
    jackknife = scores @ scores.mT
    first = deviations[..., 0, :, :]
    noise, total = dot(first @ c, first).sum(axis=-1), jackknife[..., 0, 0]
    excess = np.maximum(total - noise, 0) / np.where(total > 0, total, 1)
    return jackknife * (excess * (folds - 1) / folds)[..., None, None]
