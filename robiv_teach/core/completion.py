"""Fill the gaps in the learning periods, so that the weights can be learned. Not in the paper."""

from collections.abc import Callable

import numpy as np

from robiv_teach.core.projections import Array, frobenius
from robiv_teach.core.weights import balance_matrix

ROUNDS = 20


def complete(y: Array, w: Array, residuals_of: Callable[[Array], Array], observed: Array) -> Array:
    """Improve the missing cells of Y and W, of shape (n, T0), with the factors that they share.

    Each round shrinks the singular values s of the balance matrix by the factor
    ``max(0, 1 - (2 median(s) / s)^2)``, and puts what that fits into the missing cells.
    ``residuals_of`` gives a variable's learning residuals.
    """
    both, periods = np.stack([y, w]), y.shape[1]
    units, dates = np.nonzero(~observed)
    for _ in range(ROUNDS):
        residuals = residuals_of(both)
        common = _shrunk(balance_matrix(*residuals))
        # The balance matrix has Y and W side by side, each divided by its length.
        fitted = np.stack([common[units, dates], common[units, periods + dates]])
        both[:, units, dates] += fitted * frobenius(residuals)[:, None] - residuals[:, units, dates]
    return both


def _shrunk(a: Array) -> Array:
    if a.shape[0] < a.shape[1]:
        return _shrunk(a.T).T
    squares, vectors = np.linalg.eigh(a.T @ a)
    s = np.sqrt(np.maximum(squares, 1e-30))
    return a @ ((vectors * np.maximum(0, 1 - (2 * np.median(s) / s) ** 2)) @ vectors.T)
