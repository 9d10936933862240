"""What the theory predicts for a design, computed from its truth and with no simulation."""

from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.core import weights as closed_form
from robiv_teach.core.algorithm import Zeta, choose_zeta
from robiv_teach.core.projections import (
    ROUNDING,
    Array,
    basis_with_constant,
    frobenius,
    is_constant,
    residualise,
)
from robiv_teach.data.validation import as_numbers, as_vector
from robiv_teach.errors import PanelError
from robiv_teach.estimators.splits import FEWEST_LEARNING, check_t0
from robiv_teach.simulation.model import Design, check_design

__all__ = [
    "asymptotic_sd",
    "deterministic_weights",
    "estimand",
    "imbalance",
    "limit",
    "tsls_limit",
    "tsls_weights",
]


def tsls_weights(design: Design) -> Array:
    """Compute the weights implicit in TSLS.

    Parameters
    ----------
    design : Design
        Where its exposure is estimated, the long-panel limit of that estimate stands in.

    Returns
    -------
    ndarray, shape (n,)
    """
    check_design(design)
    return closed_form.tsls_weights(_exposure(design))


def imbalance(design: Design, weights: Any, equation: str = "y") -> Array:
    """Compute ``mean(w theta)``: how much of each confounder survives the aggregation.

    Parameters
    ----------
    design : Design
    weights : array_like, shape (..., n)
    equation : {"y", "w"}
        Whose loadings. After a structural break, the outcome's are the new ones.

    Returns
    -------
    ndarray, shape (..., k)
    """
    if equation not in ("y", "w"):
        raise PanelError(f'equation cannot be {equation!r}. Choose "y" or "w".')
    weights = _as_weights(design, weights)
    theta = design.theta_w if equation == "w" else _theta_y(design, design.n_periods - 1, None)
    return weights @ theta / design.n_units


def estimand(design: Design, weights: Any, t0: int | None = None) -> Array:
    """Compute ``tau(w) = mean(w effects pi) / mean(w pi)``: the average that weights target.

    Parameters
    ----------
    design : Design
    weights : array_like, shape (..., n)
    t0 : int, optional
        Where effects or first stages vary over time, both means also run over the periods after
        this many. By default the design's.

    Returns
    -------
    float or ndarray of shape (...)
    """
    weights = _as_weights(design, weights)
    pi, delta = design.unit_slopes(design.t0 if t0 is None else t0)
    return (weights @ delta) / _first_stage(weights, pi)


def limit(design: Design, weights: Any, t0: int = 0) -> float:
    """Compute the long-panel limit of the estimate that aggregates with fixed weights.

    With one confounder and a constant effect this is
    ``tau + rho mean(w theta_y) / (mean(w pi) + rho mean(w theta_w))``.

    Parameters
    ----------
    design : Design
    weights : array_like, shape (n,)
    t0 : int
        The number of early periods left out, which matters only if the design changes over time.

    Returns
    -------
    float
    """
    weights = _as_weights(design, weights, batch=False)
    active = design.active_periods(t0)
    slopes = _lagged_slopes_on_z(design, 0)[:, active]
    through_w = design.effects_by_period[:, active] * slopes
    for lag, effect in enumerate(design.lagged_effects, 1):
        through_w += effect * _lagged_slopes_on_z(design, lag)[:, active]
    direct = design.rho * _theta_y(design, active.start, None).sum(axis=1)
    reduced_form = through_w.mean(axis=1) + direct
    return float(weights @ reduced_form / _first_stage(weights, slopes.mean(axis=1)))


def tsls_limit(design: Design, t0: int = 0) -> float:
    """Compute Theorem 1's limit of TSLS: `limit` at the TSLS weights.

    Parameters
    ----------
    design, t0
        As in `limit`.

    Returns
    -------
    float
    """
    return limit(design, tsls_weights(design), t0)


def deterministic_weights(design: Design, t0: int | None = None, zeta: Zeta = None) -> Array:
    """Solve the weight problem with its expected objective: what the learned weights approach.

    Parameters
    ----------
    design : Design
        With no dynamic effects, and no break within the learning periods.
    t0 : int, optional
        By default the design's.
    zeta : float or "printed", optional
        As in `robust_iv`. The rules are applied to the residuals' systematic part.

    Returns
    -------
    ndarray, shape (n,)
    """
    check_design(design)
    _check_constant_slopes(design)
    t0 = check_t0(design.t0 if t0 is None else t0, design.n_periods, FEWEST_LEARNING)
    if design.is_dynamic or 0 < (design.break_period or 0) < t0:
        raise PanelError(
            "Deterministic weights need a static model over the learning periods. "
            "Remove the dynamic effect, or choose a t0 before the break."
        )
    # Y's reduced form takes on W's loadings, and its baseline and noise if the effect acts on them.
    effects = design.effects[:, None]
    passed_on = effects * design.whole_treatment
    baseline_y = design.baseline_y + passed_on * design.baseline_w
    theta_y = _theta_y(design, 0, t0) + effects * design.theta_w
    e_y = _expected_block(design, baseline_y, theta_y, t0)
    e_w = _expected_block(design, design.baseline_w, design.theta_w, t0)
    noise_y = t0 * _noise_variance(design, passed_on[:, 0])
    noise_w = t0 * np.full(design.n_units, design.noise_w**2)
    # Each block is scaled by its expected sum of squares, unless that is zero.
    total_y = frobenius(e_y) ** 2 + noise_y.sum() or 1.0
    total_w = frobenius(e_w) ** 2 + noise_w.sum() or 1.0
    a = np.hstack([e_y / np.sqrt(total_y), e_w / np.sqrt(total_w)])

    # Redrawn noise adds each unit's variance times w_i^2 to the objective, just as a penalty does.
    ridge = float(choose_zeta(zeta, e_y, e_w)) ** 2 / t0 + noise_y / total_y + noise_w / total_w
    ridge = np.clip(ridge, closed_form.SMALLEST_RIDGE, 1e300)
    return closed_form.balancing_weights(a, _exposure(design), ridge[0], None, ridge[0] / ridge)


def asymptotic_sd(design: Design, weights: Any = None, t0: int | None = None) -> float:
    """Compute Theorem 2's standard deviation of the estimate.

    It is ``sqrt(a'Ca) / (abs(mean(w pi)) E[z'z])``, where ``a`` is the aggregated, demeaned
    baseline over the estimation periods. Redrawn noise, which the theorem lacks, is added.
    Leftover imbalance and the randomness of the weights are not, so a finite panel varies more.

    Parameters
    ----------
    design : Design
        With no dynamic effects.
    weights : array_like, shape (n,), optional
        By default the deterministic weights.
    t0 : int, optional
        By default the design's.

    Returns
    -------
    float
    """
    check_design(design)
    _check_constant_slopes(design)
    t0 = check_t0(design.t0 if t0 is None else t0, design.n_periods, 0)
    if design.is_dynamic:
        raise PanelError("Theorem 2 needs a static model. Remove the dynamic effect, or simulate.")
    if weights is None:
        weights = deterministic_weights(design, t0)
    w = _as_weights(design, weights, batch=False)
    n, periods = design.n_units, design.n_periods - t0
    left_in_residual = design.effects * design.whole_treatment - estimand(design, w)
    baseline = design.baseline_y + left_in_residual[:, None] * design.baseline_w
    a = w @ baseline[:, t0:] / n
    a -= a.mean()
    c = design.z_covariance(periods)
    expected_zz = np.trace(c) - c.sum() / periods
    noise = w**2 @ _noise_variance(design, left_in_residual) / n**2
    return float(np.sqrt(a @ c @ a + noise * expected_zz) / abs(w @ design.pi / n) / expected_zz)


def _as_weights(design: Design, weights: Any, batch: bool = True) -> Array:
    """Check the weights, and match a Series (such as a fit's, sorted) to the units by label."""
    check_design(design)
    n = design.n_units
    if isinstance(weights, pd.Series) and len(weights) == n:
        return as_vector(weights, "weight", pd.RangeIndex(n))
    weights = as_numbers(weights, "weights")
    if (weights.shape[-1:] if batch else weights.shape) != (n,):
        raise PanelError(f"The weights have shape {weights.shape}. Give {n} of them.")
    if not np.isfinite(weights).all():
        raise PanelError("The weights have missing or infinite values. Give finite numbers.")
    return weights


def _first_stage(weights: Array, slopes: Array) -> Array:
    """The sum of weights times slopes, which is about to be divided by."""
    total = weights @ slopes
    if (np.abs(total) <= ROUNDING * (np.abs(weights) @ np.abs(slopes))).any():
        raise PanelError(
            "There is no first stage: these weights cancel the units' responses to the instrument. "
            "Use a design whose pi varies across units, and weights that correlate with it."
        )
    return total


def _slopes_on_z(design: Design) -> Array:
    """Each unit's first-stage slope in each period, which includes what comes through H."""
    return design.pi_by_period + design.rho * design.theta_w.sum(axis=1, keepdims=True)


def _lagged_slopes_on_z(design: Design, lag: int) -> Array:
    """The slopes of the treatment, so many periods ago, on today's instrument."""
    covariances = design.z_covariance(lag + len(design.later_first_stages) + 1)[0]
    now, *earlier = covariances[lag:] / covariances[0]
    carried = np.dot(design.later_first_stages, earlier)
    return now * _slopes_on_z(design) + carried * design.pi[:, None]


def _check_constant_slopes(design: Design) -> None:
    if design.instrument_start or not (design.pi_change is design.effect_change is None):
        raise PanelError(
            "The paper's theorems need effects and first stages that are constant over time, and "
            "an instrument that moves throughout. For this design, simulate with monte_carlo."
        )


def _exposure(design: Design) -> Array:
    exposure = design.exposure
    if exposure is None:
        exposure = _slopes_on_z(design)[:, design.instrument_start :].mean(axis=1)
    if is_constant(exposure):
        raise PanelError("The exposure is constant. Give one that differs across units.")
    return exposure


def _expected_block(design: Design, baseline: Array, theta: Array, t0: int) -> Array:
    """The learning residuals' systematic part: t0 columns of baseline, and one per confounder."""
    # Only the part of H that Z does not explain shows in the residuals.
    kappa = np.sqrt((1 - design.rho**2) * t0 * design.z_covariance(1)[0, 0])
    block = np.column_stack([residualise(baseline[:, :t0], basis_with_constant(t0)), kappa * theta])
    block -= block.mean(axis=0)
    return block * (frobenius(block) > ROUNDING * frobenius(baseline))


def _theta_y(design: Design, start: int, stop: int | None) -> Array:
    """The outcome's loadings, averaged over some periods."""
    if design.break_period is None:
        return design.theta_y
    after_break = np.arange(design.n_periods)[start:stop] >= design.break_period
    return design.theta_y + after_break.mean() * design.theta_y_shift


def _noise_variance(design: Design, coefficient: Array) -> Array:
    """The variance of the outcome's noise plus a multiple of the treatment's."""
    y, w = design.noise_y, coefficient * design.noise_w
    return y**2 + w**2 + 2 * design.noise_correlation * y * w
