"""The weight problem with the paper's sign constraint, ``w_i (D_i - mean D) >= 0``.

Without the constraint, a weight is p_i times the residual of a ridge regression of D on A. With
it, the regression is the same except that a residual of the wrong sign costs nothing, and its
unit gets weight zero. Newton's method finds those units: regress on the units whose residual has
the right sign, see whose sign is right now, and repeat. Each step is linear in the number of units.
"""

from typing import NamedTuple

import numpy as np

from robiv_teach.core.projections import COLLINEAR, Array
from robiv_teach.core.weights import SMALLEST_RIDGE, WeightProblem, closed_form, ridge_regression
from robiv_teach.errors import PanelError

MOST_STEPS = 500


class Regression(NamedTuple):
    """A point in the search: the coefficients on A, and every unit's residual."""

    beta: Array
    residual: Array


def with_signs(problem: WeightProblem) -> Array:
    """Solve the weight problem under the sign constraint (equation 4.9).

    With unit weights the mean of D is weighted too, so that weighted TSLS meets the constraint.
    """
    ridge = np.broadcast_to(problem.ridge, problem.exposure.shape[:-1])
    weights = np.empty(problem.exposure.shape)
    for i in np.ndindex(ridge.shape):
        one = WeightProblem(problem.matrix[i], ridge[i], problem.exposure[i], problem.units)
        weights[i] = _solve_one(one)
    return weights


def _solve_one(problem: WeightProblem) -> Array:
    # The tolerances are absolute, so the search gets an exposure with unit variance.
    p, spread = problem.units.unit_weights, problem.exposure.std()
    d = (problem.exposure - np.average(problem.exposure, weights=p)) / spread
    sign = np.sign(d) * (np.abs(d) > COLLINEAR)  # A unit of average exposure may take either.
    problem = problem._replace(exposure=d)

    # With nothing to balance, the residuals vanish only if no weights meet the constraints.
    nothing = problem._replace(matrix=np.zeros((len(d), 1)), ridge=np.array(1.0))
    point, free = _search(nothing, sign, Regression(np.zeros(1), d))
    if (p * free) @ point.residual**2 <= 1e-12:
        raise infeasible()

    point = Regression(np.zeros(problem.matrix.shape[1]), point.residual)
    for ridge in _easing_down_to(float(problem.ridge)):
        point, free = _search(problem._replace(ridge=np.array(ridge)), sign, point)

    weights = np.zeros(len(d))
    weights[free] = closed_form(problem.among(free)) / free.mean()
    return np.where(sign * weights < 0, 0.0, weights) / spread  # Any wrong sign is rounding.


def _easing_down_to(ridge: float) -> list[float]:
    """Newton's method is slow to solve for a tiny penalty, unless it starts from a larger one's."""
    if np.isinf(ridge):
        return []
    ridge = max(ridge, SMALLEST_RIDGE)
    return [*(larger for larger in 10.0 ** -np.arange(3, 10) if larger > 3 * ridge), ridge]


def _search(problem: WeightProblem, sign: Array, point: Regression) -> tuple[Regression, Array]:
    """Return the best regression, and which units are free to have a weight."""
    for _ in range(MOST_STEPS):
        free = sign * point.residual >= 0
        target = _regress_on(free, problem, point)
        # A free unit's residual should have the right sign, and another's the wrong one.
        misfit = np.where(free, -1, 1) * sign * target.residual
        if misfit.max() <= 1e-10 * np.abs(target.residual[free]).max(initial=0) + 1e-14:
            return target, free
        point = _best_point_between(point, target, problem, sign)
    raise PanelError(
        "The search for non-negative weights did not settle. Use a larger zeta or fewer covariates."
    )


def _regress_on(free: Array, problem: WeightProblem, point: Regression) -> Regression:
    """The ridge regression on the free units, with its residuals for all units."""
    units = problem.units.among(free)
    d, a = units.residuals_of_one(problem.exposure[free]), units.residuals(problem.matrix[free])
    beta, residual = ridge_regression(d, a, problem.ridge, units)
    # Starting from the present fit keeps the coefficient of a group that has no free unit.
    fitted_on_free = problem.units.with_weights(problem.units.unit_weights * free)
    everyone = fitted_on_free.residuals_of_one(
        point.residual - problem.matrix @ (beta - point.beta)
    )
    everyone[free] = residual
    return Regression(beta, everyone)


def _best_point_between(
    start: Regression, end: Regression, problem: WeightProblem, sign: Array
) -> Regression:
    """Go towards ``end`` for as long as the objective falls."""
    from scipy.optimize import brentq

    beta_change, change = end.beta - start.beta, end.residual - start.residual

    def after(step: float) -> Regression:
        return Regression(start.beta + step * beta_change, start.residual + step * change)

    def slope(step: float) -> float:
        beta, residual = after(step)
        costly = problem.units.unit_weights * np.where(sign * residual >= 0, residual, 0)
        return float(costly @ change + problem.ridge * (beta @ beta_change))

    return after(brentq(slope, 0, 1, xtol=1e-14)) if slope(0) < 0 < slope(1) else end


def infeasible() -> PanelError:
    """The error for signs and unit covariates that no weights can reconcile."""
    return PanelError(
        "The non-negativity constraint is infeasible: no weights with the required signs balance "
        "the unit covariates, because high- and low-exposure units do not overlap in them. "
        "Use fewer or coarser unit covariates, or turn non-negativity off."
    )
