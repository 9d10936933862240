"""Small pieces of least squares: bases, residuals, slopes on the instrument, weighted averages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A residual this small, relative to the data it came from, is rounding error.
ROUNDING = 1e-12
# A column is redundant when the others explain all but this share of its length.
COLLINEAR = 1e-9


def dot(a: Array, b: Array) -> Array:
    """Inner product over the last axis."""
    return np.einsum("...t,...t->...", a, b)


def quadratic(a: Array, matrix: Array, b: Array) -> Array:
    """The form ``a' matrix b``."""
    return dot(a, (matrix @ b[..., None])[..., 0])


def frobenius(x: Array) -> Array:
    """Root of the sum of squares over the last two axes."""
    return np.sqrt(np.einsum("...it,...it->...", x, x))


def independent_columns(columns: Array, lengths: Array | None = None) -> tuple[Array, list[int]]:
    """Orthonormalise columns from left to right, skipping those that add nothing.

    Parameters
    ----------
    columns : ndarray, shape (rows, k)
    lengths : ndarray, shape (k,), optional
        What each column's remainder is judged against. By default its own length.

    Returns
    -------
    basis : ndarray, shape (rows, rank)
    kept : list of int
        Positions of the columns that were not skipped.
    """
    lengths = np.linalg.norm(columns, axis=0) if lengths is None else lengths
    basis = np.empty(columns.shape[::-1])
    kept: list[int] = []
    for position, column in enumerate(columns.T):
        earlier = basis[: len(kept)]
        # The second pass removes what rounding left over from the first.
        remainder = residualise(residualise(column, earlier.T), earlier.T)
        length = np.linalg.norm(remainder)
        if length > COLLINEAR * lengths[position]:
            basis[len(kept)] = remainder / length
            kept.append(position)
    return basis[: len(kept)].T, kept


def basis_with_constant(
    size: int, covariates: Array | None = None, scale: Array | None = None
) -> Array:
    """Orthonormal basis for a constant and the covariates, with row i times ``scale[i]``."""
    columns = np.ones((size, 1))
    if covariates is not None:
        columns = np.column_stack([columns, covariates])
    return independent_columns(columns if scale is None else scale[:, None] * columns)[0]


def residualise(x: Array, basis: Array) -> Array:
    """Remove from the last axis of ``x`` what an orthonormal basis explains."""
    coefficients = np.asarray(x) @ basis
    fitted = coefficients * basis[:, 0] if basis.shape[1] == 1 else coefficients @ basis.T
    return np.subtract(x, fitted, out=fitted)  # In place, for a panel can be large.


def residualise_units(x: Array, basis: Array) -> Array:
    """Remove from each period's cross-section what an orthonormal basis explains."""
    coefficients = basis.T @ x
    fitted = basis * coefficients if basis.shape[1] == 1 and x.ndim > 1 else basis @ coefficients
    return np.subtract(x, fitted, out=fitted)  # In place, for a panel can be large.


def unit_slopes(x: Array, z: Array, time_basis: Array) -> Array:
    """Each unit's OLS slope on Z, given the constant and time covariates (equation 2.1)."""
    z = residualise(z, time_basis)
    return (x @ z[..., None])[..., 0] / dot(z, z)[..., None]


def two_way_residuals(x: Array, z: Array, time_basis: Array) -> Array:
    """Residuals E after period means, unit means and unit slopes on Z and time covariates.

    Where Z does not move there is no slope on it to remove.
    """
    left = residualise(z, time_basis)
    squares = dot(left, left)
    direction = (
        left / np.sqrt(np.where(squares > ROUNDING**2 * dot(z, z), squares, np.inf))[..., None]
    )
    explained = time_basis @ time_basis.T + direction[..., :, None] * direction[..., None, :]
    residuals = x @ (np.eye(len(time_basis)) - explained)
    residuals -= np.full((1, x.shape[-2]), 1 / x.shape[-2]) @ residuals
    return residuals


def aggregate(x: Array, weights: Array) -> Array:
    """The time series ``mean_i(weights_i * x_it)`` (equations 2.3 and 2.6)."""
    return (weights[..., None, :] @ x)[..., 0, :] / x.shape[-2]


def is_constant(values: Array) -> Array:
    """Whether a series varies by no more than rounding error."""
    return np.ptp(values, axis=-1) <= ROUNDING * np.abs(values).max(axis=-1)


def largest(x: Array) -> Array:
    """The size of the largest cell that is not missing, against which rounding is judged."""
    axes = (-2, -1)
    return np.maximum(np.fmax.reduce(x, axis=axes), -np.fmin.reduce(x, axis=axes))
