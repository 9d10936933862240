"""The weight problem, the paper's matrix and penalty for it, and its solution in closed form.

With A the learning-period residuals of Y and W side by side, each scaled to length one::

    minimise   ||A'w||^2 + (zeta^2 / T0) * sum(w_i^2 / p_i)
    subject to mean(w D) = 1,  mean(w) = 0,  mean(w X) = 0.

The solution is proportional to the residual of a ridge regression of D on A in which the
constant and the unit covariates X go unpenalised. The unit weights p are one by default.
"""

from typing import NamedTuple

import numpy as np

from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.projections import ROUNDING, Array, dot, frobenius, two_way_residuals

# zeta = 0 means the limit as the penalty vanishes, which exists even when A'A is singular.
SMALLEST_RIDGE = 1e-10


class WeightProblem(NamedTuple):
    """What the weights should balance, and what they must satisfy.

    Attributes
    ----------
    matrix : ndarray, shape (..., n, columns)
        The patterns across units to which the weights should be nearly orthogonal.
    ridge : ndarray, shape (...)
        The price of uneven weights. The paper's is zeta^2 / T0.
    exposure : ndarray, shape (..., n)
    units : CrossSection
        The covariates to balance exactly, and the unit weights p.
    nonnegative : bool
        Whether each weight must share the sign of the unit's demeaned exposure.
    """

    matrix: Array
    ridge: Array
    exposure: Array
    units: CrossSection
    nonnegative: bool = False

    def among(self, rows: Array) -> "WeightProblem":
        """The same problem for some of the units, chosen by a mask."""
        return self._replace(
            matrix=self.matrix[rows], exposure=self.exposure[rows], units=self.units.among(rows)
        )


def learning_residuals(x: Array, z: Array, time_basis: Array) -> Array:
    """The block E for Y or W (equation 2.8), set to zero where it is only rounding error."""
    return without_rounding(two_way_residuals(x, z, time_basis), x)


def without_rounding(residuals: Array, x: Array) -> Array:
    """Set a block of residuals to zero if it is only the rounding error of its variable."""
    is_signal = frobenius(residuals) > ROUNDING * frobenius(x)
    return residuals if is_signal.all() else residuals * is_signal[..., None, None]


def balance_matrix(e_y: Array, e_w: Array) -> Array:
    """A = [E_y / ||E_y||, E_w / ||E_w||] (equations 2.7 and 2.8). A block of zeros stays zero."""
    split = e_y.shape[-1]
    a = np.empty((*e_y.shape[:-1], split + e_w.shape[-1]))
    np.divide(e_y, _length(e_y)[..., None, None], out=a[..., :split])
    np.divide(e_w, _length(e_w)[..., None, None], out=a[..., split:])
    return a


def default_zeta(e_y: Array, e_w: Array) -> Array:
    """The larger ||E||_op / ||E||_F: the form of equation 2.9 that gives the published numbers."""
    zeta = np.maximum(*(_operator_norm(e) / _length(e) for e in (e_y, e_w)))
    # With nothing to balance, every penalty gives the TSLS weights.
    return np.where(zeta > 0, zeta, 1.0)


def printed_zeta(e_y: Array, e_w: Array) -> Array:
    """Equation 2.9 as the paper prints it, which depends on the units of Y and W."""
    n, t0 = e_y.shape[-2:]
    return np.maximum(_operator_norm(e_y), _operator_norm(e_w)) * np.sqrt(np.log(t0) / (n * t0))


def closed_form(problem: WeightProblem) -> Array:
    """Solve the weight problem (equation 2.7) through its dual, a ridge regression (Lemma B.3).

    Any sign constraint is ignored. A unit whose p is zero gets weight zero.
    """
    units = problem.units
    # The constant and the covariates go unpenalised, so they are taken out first.
    d = units.residuals_of_one(problem.exposure)
    weights = reweighted(problem, d[..., None])[..., 0]
    return weights * (units.size / dot(weights, d))[..., None]


def reweighted(problem: WeightProblem, exposures: Array) -> Array:
    """The weights, up to scale, for each column of ``exposures``, which are net of covariates."""
    units = problem.units
    _, residual = _ridge(exposures, units.residuals(problem.matrix), problem.ridge, units)
    # Taking the covariates out again removes rounding error, which matters if the residual is tiny.
    weights = units.residuals(residual)
    weights *= units.unit_weights[:, None]
    return weights


def ridge_regression(
    d: Array, a: Array, ridge: Array | float, units: CrossSection
) -> tuple[Array, Array]:
    """Minimise ``sum_i p_i (d_i - a_i'beta)^2 + ridge ||beta||^2``. Return beta and the residual.

    The residual is zero for a unit whose p is zero.
    """
    beta, residual = _ridge(d[..., None], a, ridge, units)
    return beta[..., 0], residual[..., 0]


def _ridge(d: Array, a: Array, ridge: Array | float, units: CrossSection) -> tuple[Array, Array]:
    """`ridge_regression` for each column of ``d``."""
    n, columns = a.shape[-2:]
    a, d = units.scaled(a), units.scaled(d)
    penalty = np.maximum(ridge, SMALLEST_RIDGE)[..., None, None]
    # Two forms of one solution. Take whichever has the smaller system.
    if columns < n:
        beta = np.linalg.solve(a.mT @ a / penalty + np.eye(columns), a.mT @ d / penalty)
        residual = a @ -beta
        residual += d
    else:
        residual = np.linalg.solve(a @ a.mT / penalty + np.eye(n), d)
        beta = a.mT @ residual / penalty
    return beta, units.unscaled(residual)


def tsls_problem(exposure: Array, units: CrossSection) -> WeightProblem:
    """The weight problem with nothing to balance, whose solution is TSLS (equation 2.3)."""
    return WeightProblem(np.zeros((*exposure.shape, 1)), np.array(np.inf), exposure, units)


def tsls_weights(
    exposure: Array, covariates: Array | None = None, unit_weights: Array | None = None
) -> Array:
    """The weights implicit in TSLS: D less its (weighted) projection on a constant and X."""
    units = CrossSection.of(exposure.shape[-1], covariates, unit_weights)
    return closed_form(tsls_problem(exposure, units))


def balancing_weights(
    a: Array,
    exposure: Array,
    ridge: Array | float,
    covariates: Array | None = None,
    unit_weights: Array | None = None,
) -> Array:
    """Solve the weight problem, given its parts as plain arrays.

    Parameters
    ----------
    a : ndarray, shape (..., n, 2 T0)
        From `balance_matrix`.
    exposure : ndarray, shape (..., n)
    ridge : float or ndarray of shape (...)
        The penalty zeta^2 / T0. Infinity gives the TSLS weights.
    covariates : ndarray, shape (n, k), optional
    unit_weights : ndarray, shape (n,), optional
        A unit whose p is zero gets weight zero.

    Returns
    -------
    ndarray, shape (..., n)
    """
    units = CrossSection.of(exposure.shape[-1], covariates, unit_weights)
    return closed_form(WeightProblem(a, np.asarray(ridge), exposure, units))


def effective_units(weights: Array) -> Array:
    """How many equally weighted units would be as concentrated: (sum |w|)^2 / sum w^2."""
    return np.abs(weights).sum(axis=-1) ** 2 / dot(weights, weights)


def _length(block: Array) -> Array:
    length = frobenius(block)
    return np.where(length > 0, length, 1.0)


def _operator_norm(x: Array) -> Array:
    gram = x.mT @ x if x.shape[-1] <= x.shape[-2] else x @ x.mT
    return np.sqrt(np.linalg.eigvalsh(gram)[..., -1])
