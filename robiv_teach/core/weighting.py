"""What every estimator comes down to: one set of unit weights for each group of periods."""

from typing import NamedTuple

import numpy as np

from robiv_teach.core.factors import Spectrum
from robiv_teach.core.projections import Array


class Lesson(NamedTuple):
    """What one set of learning periods showed, apart from the weights.

    Attributes
    ----------
    zeta : ndarray
        The penalty.
    spectra : tuple of Spectrum
        For factor weights, those of the outcome and the treatment.
    notes : tuple of str
        What was dropped in those periods.
    """

    zeta: Array
    spectra: tuple[Spectrum, ...] = ()
    notes: tuple[str, ...] = ()


class Weighting(NamedTuple):
    """Weights for G groups of periods. The instrument in a cell is its weight times Z.

    In a shift-share panel each period is a group, its exposure is that period's instrument, and Z
    is one. ``by_fold`` then has shape (K, T, n).

    Attributes
    ----------
    weights : ndarray, shape (..., G, n)
        A unit that takes no part has weight zero.
    exposure : ndarray, shape (..., G, n)
        That of a unit that takes no part may be NaN.
    group : ndarray, shape (T,)
        The group of each period.
    t0 : int
        The number of early periods to leave out of the estimation.
    used : ndarray of bool with shape (n, T), or None
        The cells that take part, if not all do.
    lessons : tuple of Lesson
        One for each set of periods that weights were learned from. TSLS has none.
    by_fold : ndarray of shape (..., K, n), or None
        Where weights were learned, each fold's weights for all its units.
    """

    weights: Array
    exposure: Array
    group: Array
    t0: int
    used: Array | None = None
    lessons: tuple[Lesson, ...] = ()
    by_fold: Array | None = None

    @property
    def learned(self) -> bool:
        """Whether the weights were learned from the outcome and the treatment."""
        return bool(self.lessons)

    @property
    def has_weights(self) -> Array:
        """Whether any unit has a weight in each period. One with too few units has none."""
        return np.take(self.weights.any(axis=-1), self.group, axis=-1)

    def average(self, by_group: Array) -> Array:
        """Average something of shape (..., G, n) over the estimation periods."""
        counts = np.bincount(self.group[self.t0 :], minlength=by_group.shape[-2])
        return (counts / counts.sum()) @ by_group

    def by_cell(self, by_group: Array, periods: slice | Array) -> Array:
        """Lay out something of shape (..., G, n) over the units and some periods."""
        return np.take(by_group.mT, self.group[periods], axis=-1)
