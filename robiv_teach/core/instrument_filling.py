"""Fill the gaps of a shift-share instrument, so that weights can be learned. Not in the paper.

The gaps get the fit of ``a_i + b_t + d_i z_t``, which is exact if the instrument is exposure times
one shock. The fit reads the instrument alone, and filled cells never enter the estimate.
"""

import numpy as np

from robiv_teach.core.own_slopes import leading_pattern
from robiv_teach.core.projections import ROUNDING, Array

MOST_ROUNDS = 500
# The fit is final once a round moves z by less than this share of the root of the misfit.
SETTLED = 1e-5


def filled(within: Array, observed: Array) -> Array:
    """Complete an instrument that is net of unit and period effects, and zero in its gaps."""
    seen, scale = observed.astype(float), np.sqrt(np.mean(within[observed] ** 2))
    x = within / scale
    z, b, misfit = leading_pattern(x) * np.sqrt(x.shape[1]), np.zeros(x.shape[1]), 1.0
    for _ in range(MOST_ROUNDS):
        before = z / np.linalg.norm(z)
        a, d, _ = _lines(x, seen, b, z, misfit)
        b, z, misfit = _lines(x.T, seen.T, a, d, misfit)
        if np.linalg.norm(z / np.linalg.norm(z) - before) < SETTLED * np.sqrt(misfit):
            break
    return np.where(observed, within, scale * (a[:, None] + b + np.outer(d, z)))


def _lines(
    x: Array, seen: Array, offset: Array, on: Array, misfit: float
) -> tuple[Array, Array, float]:
    """Regress each row, less ``offset``, on ``on``: the intercepts, slopes and mean square left.

    The slopes are shrunk the more the worse the fit is, so that a unit that is seen briefly is not
    extrapolated wildly. An exact fit is not shrunk.
    """
    powers = np.column_stack([np.ones(len(on)), on, on**2])
    count, sum_on, sum_squares = (seen @ powers).T
    total, product = (x @ powers[:, :2] - seen @ (offset[:, None] * powers[:, :2])).T
    spread, covariance = sum_squares - sum_on**2 / count, product - total * sum_on / count
    slopes = covariance / (spread + (misfit + ROUNDING) * on.var())
    intercepts = (total - slopes * sum_on) / count

    # The sum of squares that is left, found without forming the residuals. That of x is its count.
    about_offset = count.sum() + (seen @ offset**2 - 2 * x @ offset).sum()
    explained = total**2 / count + 2 * slopes * covariance - slopes**2 * spread
    return intercepts, slopes, max((about_offset - explained.sum()) / count.sum(), ROUNDING)
