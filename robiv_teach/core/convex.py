"""The weight problem in cvxpy, as the paper prints it."""

import numpy as np

from robiv_teach.core.nonnegative import infeasible
from robiv_teach.core.projections import (
    ROUNDING,
    Array,
    basis_with_constant,
    two_way_residuals,
)
from robiv_teach.errors import PanelError


def weights_as_printed(
    y: Array,
    w: Array,
    z: Array,
    exposure: Array,
    zeta: float,
    unit_covariates: Array | None = None,
    time_covariates: Array | None = None,
    unit_weights: Array | None = None,
    nonnegative: bool = False,
) -> Array:
    """Solve the paper's program term by term: the slow, readable twin of the closed form.

    Parameters
    ----------
    y, w : ndarray, shape (n, T0)
        Outcome and treatment over the learning periods. Neither may be free of noise.
    z : ndarray, shape (T0,)
    exposure : ndarray, shape (n,)
    zeta : float
        The penalty, finite.
    unit_covariates, time_covariates : ndarray, optional
        Shapes (n, k) and (T0, m).
    unit_weights : ndarray, shape (n,), optional
        With mean one.
    nonnegative : bool
        Whether each weight must share the sign of the unit's demeaned exposure.

    Returns
    -------
    ndarray, shape (n,)
    """
    import cvxpy as cp

    _check_problem(y, w, z, exposure, zeta)
    n, t0 = y.shape
    p = np.ones(n) if unit_weights is None else unit_weights
    time_basis = basis_with_constant(t0, time_covariates)
    regressors = np.column_stack([time_basis, z / z.std()])

    omega = cp.Variable(n)
    objective = zeta**2 * cp.sum_squares(omega / np.sqrt(p)) / (n * t0)
    for x in (y, w):
        sigma = np.sqrt(np.mean(two_way_residuals(x, z, time_basis) ** 2))
        if not sigma > ROUNDING * np.abs(x).max():
            raise PanelError(
                "Y or W has no residuals, and the printed problem divides by their size. "
                "Use robust_iv, which leaves that term out."
            )
        eta = cp.Variable(regressors.shape[1])
        objective += cp.sum_squares(omega @ (x / sigma) / n - regressors @ eta) / t0

    constraints = [omega @ exposure / n == 1, cp.sum(omega) / n == 0]
    if unit_covariates is not None and unit_covariates.size:
        constraints.append(omega @ unit_covariates / n == 0)
    if nonnegative:
        constraints.append(cp.multiply(omega, exposure - np.average(exposure, weights=p)) >= 0)
    cp.Problem(cp.Minimize(objective), constraints).solve(solver=cp.CLARABEL)
    if omega.value is None and nonnegative:
        raise infeasible()
    if omega.value is None:
        raise PanelError(
            "No weights meet the constraints, because the exposure is constant or is spanned by "
            "the unit covariates. Give an exposure with variation of its own."
        )
    return np.asarray(omega.value)


def _check_problem(y: Array, w: Array, z: Array, exposure: Array, zeta: float) -> None:
    if np.ndim(zeta) or np.asarray(zeta).dtype.kind not in "biuf" or not np.isfinite(zeta):
        raise PanelError(f"zeta cannot be {zeta!r}. Give one finite number.")
    if np.shape(w) != np.shape(y) or np.shape(y) != (*np.shape(exposure), *np.shape(z)):
        raise PanelError(
            "y and w need shape (n, T0), z (T0,) and the exposure (n,). "
            "Cut y, w and z to the same learning periods."
        )
