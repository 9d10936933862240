"""Let the size of the instrument's innovations change over time. Not in the paper.

Write the model's covariance as C = LL', so that v = L^-1 z are the innovations, each with variance
one. Smoothing their squares gives a variance s_t^2 for each period, and L diag(s^2) L' then takes
the place of C in every error, set and test.
"""

from typing import NamedTuple

import numpy as np

from robiv_teach.core.projections import Array, dot

# The standard deviation of the Gaussian kernel that smooths the squares, in periods.
BANDWIDTH = 2


class Innovations(NamedTuple):
    """The Cholesky factor L of the model's covariance, and the innovations v."""

    root: Array
    values: Array

    @classmethod
    def of(cls, z: Array, c: Array) -> "Innovations":
        """Take the innovations of a series whose model has covariance matrix C."""
        root = np.linalg.cholesky(c)
        return cls(root, np.linalg.solve(root, z[..., None])[..., 0])

    @property
    def local_variance(self) -> Array:
        """The smoothed squares s^2."""
        return self.values**2 @ smoother(self.values.shape[-1]).T

    @property
    def covariance(self) -> Array:
        """``L diag(s^2) L'``."""
        return (self.root * self.local_variance[..., None, :]) @ self.root.mT


def smoother(periods: int) -> Array:
    """The matrix whose row t averages the periods around t."""
    distance = np.subtract.outer(np.arange(periods), np.arange(periods))
    kernel = np.exp(-np.minimum(0.5 * (distance / BANDWIDTH) ** 2, 200))
    return kernel / kernel.sum(axis=1, keepdims=True)


def ratio_and_p_value(innovations: Innovations, residual: Array) -> tuple[Array, Array]:
    """Test whether Z is most volatile where the residual is large, which is when it matters.

    Parameters
    ----------
    innovations : Innovations
    residual : ndarray
        It covers the last periods of the innovations.

    Returns
    -------
    ratio : ndarray
        ``e'Ce`` with changing volatility, over ``e'Ce`` with the average volatility.
    p_value : ndarray
        The chance of so large a ratio from Gaussian innovations of constant variance.
    """
    root, v = innovations
    periods = v.shape[-1]
    # How much each innovation counts in e'z, and so each squared innovation in the variance.
    bearing = (residual[..., None, :] @ root[..., -residual.shape[-1] :, :])[..., 0, :] ** 2
    bearing = bearing + np.finfo(float).tiny
    shares = (bearing / bearing.sum(axis=-1, keepdims=True)) @ smoother(periods)
    ratio = periods * dot(shares, v**2) / dot(v, v)
    return ratio, chance_of_positive_sum(periods * shares - ratio[..., None])


def chance_of_positive_sum(weights: Array) -> Array:
    """The chance that a weighted sum of independent chi-squared(1) variables is positive.

    This is Imhof's (1961) integral. In log u it is smooth, so a plain sum is accurate.
    """
    weights = weights / np.maximum(np.linalg.norm(weights, axis=-1, keepdims=True), 1e-300)
    step, total = 0.1, np.zeros(weights.shape[:-1])
    for u in np.array_split(np.exp(np.arange(-12, 8, step)), 10):  # In parts, to spare memory.
        terms = weights[..., None, :] * u[:, None]
        angle, size = np.arctan(terms).sum(axis=-1) / 2, np.log1p(terms**2).sum(axis=-1) / 4
        total += (np.sin(angle) * np.exp(-size)).sum(axis=-1)
    return np.clip(0.5 + step * total / np.pi, 0, 1)
