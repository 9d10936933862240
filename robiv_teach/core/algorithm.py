"""The learning step of the paper's Algorithm 1: from the early periods to the weights."""

from numbers import Real

import numpy as np

from robiv_teach.core import weights
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.nonnegative import with_signs
from robiv_teach.core.projections import Array
from robiv_teach.core.weights import WeightProblem
from robiv_teach.errors import PanelError

Zeta = float | str | None


def balance_problem(
    y: Array, w: Array, z: Array, time_basis: Array, zeta: Zeta = None
) -> tuple[Array, Array]:
    """The matrix A that the weights must balance, and the penalty (equations 2.7 to 2.9)."""
    e_y = weights.learning_residuals(y, z, time_basis)
    e_w = weights.learning_residuals(w, z, time_basis)
    return weights.balance_matrix(e_y, e_w), choose_zeta(zeta, e_y, e_w)


def solve(problem: WeightProblem) -> Array:
    """The weights that solve a problem: equation 2.7, with equation 4.9 if it asks for signs."""
    return with_signs(problem) if problem.nonnegative else weights.closed_form(problem)


def choose_zeta(zeta: Zeta, e_y: Array, e_w: Array) -> Array:
    """Apply the default rule for None and the paper's for "printed", or take a given number."""
    if zeta is None:
        return weights.default_zeta(e_y, e_w)
    if isinstance(zeta, str) and zeta == "printed":
        return weights.printed_zeta(e_y, e_w)
    if isinstance(zeta, bool) or not isinstance(zeta, Real) or not float(zeta) >= 0:
        raise PanelError(
            f'zeta cannot be {zeta!r}. Give a number from 0 to infinity, "printed" for the '
            "paper's printed rule, or None for the default."
        )
    return np.array(np.inf if float(zeta) > 1e150 else float(zeta))  # Its square must not overflow.


def learn_weights(
    y: Array,
    w: Array,
    z: Array,
    exposure: Array,
    time_basis: Array,
    zeta: Zeta = None,
    nonnegative: bool = False,
    unit_covariates: Array | None = None,
    unit_weights: Array | None = None,
) -> tuple[Array, Array]:
    """Run `balance_problem` and `solve` on plain arrays: return the weights and the zeta used."""
    a, penalty = balance_problem(y, w, z, time_basis, zeta)
    units = CrossSection.of(y.shape[-2], unit_covariates, unit_weights)
    return solve(WeightProblem(a, penalty**2 / y.shape[-1], exposure, units, nonnegative)), penalty
