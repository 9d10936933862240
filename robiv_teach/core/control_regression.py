"""Remove time-varying controls from a variable, once the fixed effects are allowed for."""

from dataclasses import dataclass

import numpy as np

from robiv_teach.core.effects import Effects
from robiv_teach.core.projections import Array, frobenius, independent_columns


@dataclass(frozen=True, eq=False)
class ControlRegression:
    """The regression on the controls and the fixed effects, ready for any variable.

    Attributes
    ----------
    controls : ndarray, shape (c, n, T)
        Those that the fixed effects and the earlier controls do not absorb.
    kept : list of int
        Their places among all the controls.
    influence : ndarray, shape (c, n, T)
        Each control's coefficient is the sum of this times the variable.
    observed : ndarray of bool, shape (n, T)
    """

    controls: Array
    kept: list[int]
    influence: Array
    observed: Array

    @classmethod
    def of(cls, controls: Array, effects: Effects, observed: Array | None) -> "ControlRegression":
        """Prepare the regression on controls of shape (n, T, c), over the observed cells."""
        units, shape = effects.units, controls.shape[:2]
        observed = np.ones(shape, dtype=bool) if observed is None else observed
        controls = np.where(observed, np.moveaxis(controls, -1, 0), 0.0)
        within = units.scaled(effects.remove(controls)).reshape(len(controls), -1).T
        basis, kept = independent_columns(within, frobenius(units.scaled(controls)))
        influence = np.linalg.solve(basis.T @ within[:, kept], basis.T).reshape(len(kept), *shape)
        return cls(controls[kept], kept, units.scaled(influence), observed)

    def remove(self, x: Array) -> Array:
        """Subtract what the controls explain of ``x``. The gaps come back as zero."""
        x = np.where(self.observed, x, 0.0)
        coefficients = np.tensordot(x, self.influence, axes=((-2, -1), (1, 2)))
        return x - np.tensordot(coefficients, self.controls, axes=1)
