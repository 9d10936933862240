"""The variance of the difference between two estimates on the same periods. Not in the paper.

Each estimate's error is ``u'z``, with u = (y - tau w) / w'z. So the difference is
``(u1 - u2)'z``, and the model for Z gives its variance as it does any other score's.
"""

import numpy as np

from robiv_teach.core import newey_west
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array, dot, quadratic


def variance(first: Moments, second: Moments) -> Array:
    """``(u1 - u2)'C(u1 - u2)`` with C scaled to trace z'z, plus what folds and controls add."""
    u1, u2 = (x.residual / x.first_stage[..., None] for x in (first, second))
    total = np.abs(quadratic(u1 - u2, first.c, u1 - u2)) * first.realised
    # Fitting tau made each u orthogonal to z, which hides the share of C that lies along z.
    along = quadratic(first.z, first.c, first.z) * first.realised / dot(first.z, first.z) ** 2
    total = total / (1 - along)
    total = total + sum(x.from_learning[..., 0, 0] / x.first_stage**2 for x in (first, second))
    if first.remainder is not None:
        gap = _remainder(first) - _remainder(second)
        total = total + newey_west.centred_hac(gap[None])[0, 0]
    return total


def degrees_of_freedom(c: Array, most: float) -> Array:
    """Satterthwaite's count of the independent values in Z, less one for tau.

    It is lower the more persistent Z is, and the more of its variance falls in a few periods.
    """
    independent = np.trace(c, axis1=-2, axis2=-1) ** 2 / (c**2).sum(axis=(-2, -1))
    return np.clip(independent - 1, 1, most)


def p_value(estimate: Array, standard_error: Array, degrees: Array) -> Array:
    """The two-sided p-value of a t test."""
    from scipy.special import stdtr

    t = np.abs(estimate) / np.maximum(standard_error, 1e-150)
    return 2 * stdtr(degrees, -t)


def _remainder(moments: Moments) -> Array:
    assert moments.remainder is not None
    y, w, _ = moments.remainder
    return (y - moments.tau * w) / moments.first_stage
