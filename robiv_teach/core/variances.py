"""One function for each standard error.

Each returns the variance of the score ``e'z``. Its root over ``|w'z|`` is the standard error.
The first two rest on the model for Z. The others need only each cell's share of the score, an
array of shape (..., n, T), and take the weights as given.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from robiv_teach.core import newey_west
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array, dot, quadratic


def design(moments: Moments) -> Array:
    """The spread of ``e'z* / z*'z*`` over fresh draws z* (Algorithm 2, as the paper applies it)."""
    e, zz = moments.residual, dot(moments.z, moments.z)
    return quadratic(e, moments.shock.of_slopes, e) * zz**2 + moments.added_variance[..., 0, 0]


def plugin(moments: Moments) -> Array:
    """``e'Ce``, the paper's printed formula (equations 3.22 and 3.23)."""
    e = moments.residual
    return quadratic(e, moments.c, e) + moments.added_variance[..., 0, 0]


def by_period(cells: Array) -> Array:
    """Clustered by period, with no small-sample correction."""
    totals = cells.sum(axis=-2)
    return dot(totals, totals)


def by_unit(cells: Array) -> Array:
    """Clustered by unit, with no small-sample correction."""
    totals = cells.sum(axis=-1)
    return dot(totals, totals)


def driscoll_kraay(cells: Array, lags: int | None = None) -> Array:
    """Newey-West on the periods' scores."""
    return newey_west.hac(cells.sum(axis=-2, keepdims=True), lags)[..., 0, 0]


def two_way(cells: Array) -> Array:
    """Clustered by unit and by period (Cameron, Gelbach and Miller).

    The formula can be negative. The larger one-way variance then takes its place.
    """
    units, periods = by_unit(cells), by_period(cells)
    both = units + periods - dot(cells, cells).sum(axis=-1)
    return np.where(both > 0, both, np.maximum(units, periods))


FROM_MOMENTS = {"design": design, "plugin": plugin}
FROM_CELLS: dict[str, Callable[[Array], Array]] = {
    "time": by_period,
    "unit": by_unit,
    "hac": driscoll_kraay,
    "twoway": two_way,
}
STANDARD_ERRORS = (*FROM_MOMENTS, *FROM_CELLS)


def from_cells(lags: int | None) -> dict[str, Callable[[Array], Array]]:
    """`FROM_CELLS`, with these lags for Newey-West."""
    return FROM_CELLS | {"hac": partial(driscoll_kraay, lags=lags)}


def standard_error(variance: Array, first_stage: Array) -> Array:
    """Turn the score's variance into the estimate's standard error (equation 3.23)."""
    return np.sqrt(np.abs(variance)) / np.abs(first_stage)
