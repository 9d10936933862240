"""The learning residuals when each unit has an instrument of its own. Not in the paper.

The paper takes each unit's residuals on Z. With a shift-share instrument B they are taken on the
unit's own row of B, net of the fixed effects. If B is exposure times Z, every row is a multiple of
Z, and the two are the same.
"""

from dataclasses import dataclass

import numpy as np

from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.projections import COLLINEAR, Array, dot, residualise
from robiv_teach.core.weights import without_rounding

# Files often hold single precision, whose rounding must not pass for an instrument.
ABSORBED = 1e-6


@dataclass(frozen=True, eq=False)
class OwnSlopes:
    """What each unit's slope is taken on.

    Attributes
    ----------
    paths : ndarray, shape (n, T)
        Each unit's instrument, scaled to length one. They are zero if the instrument is still.
    common : ndarray, shape (T,)
        The same for the pattern over time that the units' instruments share most.
    time_basis : ndarray, shape (T, m)
    units : CrossSection
    """

    paths: Array
    common: Array
    time_basis: Array
    units: CrossSection

    @classmethod
    def of(cls, net: Array, time_basis: Array, units: CrossSection) -> "OwnSlopes":
        """Take them from a complete instrument that is net of the fixed effects."""
        lengths = np.sqrt(dot(net, net))
        common = leading_pattern(net)
        # The period effects absorb the instrument of a unit with just the average exposure.
        is_absorbed = lengths <= COLLINEAR * lengths.max()
        paths = net / np.where(is_absorbed, 1, lengths)[:, None]
        paths[is_absorbed] = common
        return cls(paths, common, time_basis, units)

    def residuals(self, x: Array) -> Array:
        """The block E for Y or W, of shape (..., n, T)."""
        moving = residualise(x, self.time_basis)
        within = self.units.residuals(moving)
        left = self.paths * -dot(within, self.paths)[..., None]
        left += within
        if self.units.rank > 1:  # The paper's E keeps the part that the unit covariates explain.
            left += residualise(moving - within, self.common[:, None])
        left -= left.mean(axis=-2, keepdims=True)
        return without_rounding(left, x)


def leading_pattern(x: Array) -> Array:
    """The series of length one that best fits every row of ``x``, or zeros if ``x`` is zero."""
    squares, patterns = np.linalg.eigh(x.T @ x)
    return patterns[:, -1] * (squares[-1] > 0)
