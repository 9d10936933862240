"""How the instrument varies from one history to another, which design-based errors rest on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robiv_teach.core.projections import Array, residualise, residualise_units


@dataclass(frozen=True, eq=False)
class ShockCovariance:
    """The covariance matrix C of the instrument, less its mean and time covariates."""

    matrix: Array

    @classmethod
    def demeaned(cls, c: Array, time_basis: Array) -> "ShockCovariance":
        """Remove the constant and the time covariates from both sides of a covariance matrix."""
        return cls(residualise_units(residualise(c, time_basis), time_basis))

    @property
    def trace(self) -> Array:
        """The trace of C."""
        return np.trace(self.matrix, axis1=-2, axis2=-1)

    def of_scores(self, series: Array) -> Array:
        """The covariance matrix of the products with Z of k series, of shape (..., k, T)."""
        return series @ self.matrix @ series.mT

    @cached_property
    def of_slopes(self) -> Array:
        """What takes the place of ``C / (z'z)^2`` in the design standard error."""
        return slope_covariance(self.matrix)


class Independent(ShockCovariance):
    """C = I, for scores of units that are taken as independent. They may be too many to form it."""

    def __init__(self, size: int) -> None:
        """Keep only the diagonal."""
        super().__init__(np.ones(size))

    @property
    def trace(self) -> Array:
        """The number of scores."""
        return self.matrix.sum()

    def of_scores(self, series: Array) -> Array:
        """The series' cross-products."""
        return series @ series.mT


def slope_covariance(c: Array) -> Array:
    """The covariance matrix of ``z* / z*'z*``, for Gaussian ``z*`` with covariance C.

    Algorithm 2 in the authors' application estimates it by drawing ``z*``. No draws are needed.
    It has the eigenvectors of C. With eigenvalues l of C, its own are the integrals over t > 0 of
    ``t * prod_j (1 + 2 t l_j)^(-1/2) * l_i / (1 + 2 t l_i)``.
    """
    eigenvalues, vectors = np.linalg.eigh(c)
    total = eigenvalues.sum(axis=-1, keepdims=True)
    shares = np.where(eigenvalues > 1e-13 * total, eigenvalues / total, 0)
    rank = max(3, int(np.count_nonzero(shares, axis=-1).min()))

    # In log t the integrand is smooth and its tails fall exponentially, so a plain sum is exact
    # to many digits. The upper tail is the longer the fewer periods there are.
    width = 0.5
    t = np.exp(np.arange(-10, 12 + 40 / (rank - 2), width))
    shrink = 1 / (1 + 2 * t[:, None] * shares[..., None, :])
    density = width * t**2 * np.sqrt(shrink.prod(axis=-1))
    by_direction = (density[..., None, :] @ shrink)[..., 0, :] * shares / total
    return (vectors * by_direction[..., None, :]) @ vectors.mT
