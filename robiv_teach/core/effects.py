"""Remove the fixed effects from variables of shape (..., n, T).

Each unit has its own coefficients on a basis over time: a constant, and any time covariates.
Each period has its own on the cross-section: a constant, and any groups and unit covariates.
With only the constants, these are the usual two-way effects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.dummy_regression import DummyRegression, regress_on_dummies
from robiv_teach.core.projections import Array, residualise


@dataclass(frozen=True, eq=False)
class BalancedEffects:
    """With every cell observed, the two kinds of effect come out one after the other."""

    time_basis: Array
    units: CrossSection

    def remove(self, x: Array) -> Array:
        """Return the residuals."""
        return self.units.residuals(residualise(x, self.time_basis))


@dataclass(frozen=True, eq=False)
class EffectsWithGaps:
    """With gaps they must be fitted together, by least squares on the observed cells.

    ``own`` is a regressor of shape (n, T), on which each unit has its own coefficient too.
    """

    time_basis: Array
    units: CrossSection
    observed: Array
    own: Array | None = None

    def fitted(self, x: Array) -> Array:
        """Return the sum of the effects in every cell, observed or not."""
        return self._regression.fitted(x)

    def remove(self, x: Array) -> Array:
        """Return the residuals, which are zero in the gaps."""
        return np.where(self.observed, x - self.fitted(x), 0.0)

    @cached_property
    def _regression(self) -> DummyRegression:
        return regress_on_dummies(self.time_basis, self.units, self.observed, self.own)


Effects = BalancedEffects | EffectsWithGaps


def fixed_effects(time_basis: Array, units: CrossSection, observed: Array | None) -> Effects:
    """The effects of some cells. ``observed`` is None if there are no gaps."""
    if observed is None:
        return BalancedEffects(time_basis, units)
    return EffectsWithGaps(time_basis, units, observed)
