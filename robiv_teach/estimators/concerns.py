"""Reasons to distrust a fit. Each function returns its warning, or None."""

from typing import NamedTuple

import numpy as np

from robiv_teach.core import volatility
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array, basis_with_constant, residualise
from robiv_teach.data.panel import Panel
from robiv_teach.errors import RobivWarning, TrendWarning, VolatilityWarning, WeakFirstStageWarning
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import UNTESTED, Strength

TREND_SHARE = 1 / 3
PERSISTENT_AUTOCORRELATION = 0.8
VOLATILITY_LEVEL = 0.05
LEAST_WIDENING = 1.1


def weak_first_stage(strength: Strength) -> WeakFirstStageWarning | None:
    """The warning for a weak first stage, if it is deserved."""
    if strength.value >= strength.weak_below:
        return None
    found = f"The first stage is weak (F = {strength.value:.1f}, below {strength.weak_below:.3g})"
    if strength.exposure == "all":
        found += " once exposure is held out"
        if np.isnan(strength.value):
            found = f"The first stage may be weak. {UNTESTED}"
        advice = (
            "With exposure estimated in sample, no interval or set of this fit can then be "
            "trusted. Give an exposure, or estimate it on other periods."
        )
    elif strength.exposure == "folds":
        advice = (
            "With exposure from the other blocks, even the Anderson-Rubin set may then be too "
            'narrow. Give an exposure, or use robust_iv with exposure="learning".'
        )
    else:
        advice = "Rely on the Anderson-Rubin set, not on the Wald interval."
    return WeakFirstStageWarning(f"{found}. {advice}")


def trend(z: Array) -> TrendWarning | None:
    """The warning for an instrument that trends or is very persistent, if it is deserved."""
    time = np.linspace(-1, 1, len(z))
    detrended = residualise(z, basis_with_constant(len(z), np.column_stack([time, time**2])))
    share = 1 - detrended @ detrended / (z @ z)
    # In a short series a curve fits well by luck. This is that chance under white noise.
    chance = (1 - share) ** ((len(z) - 3) / 2)
    autocorrelation = z[1:] @ z[:-1] / (z @ z)
    if (share > TREND_SHARE and chance < 0.01) or autocorrelation > PERSISTENT_AUTOCORRELATION:
        return TrendWarning(
            f"The instrument trends or is very persistent (a quadratic trend explains "
            f"{share:.0%} of it; its autocorrelation is {autocorrelation:.2f}), which the "
            "theory excludes. Add trend terms as time covariates, or difference the data."
        )
    return None


def predictable(shock: Shock) -> RobivWarning | None:
    """The warning for an instrument that its own model predicts almost exactly."""
    if not shock.is_predictable:
        return None
    plain = "an AR(1) series" if shock.fit.order.any() else "independent draws"
    return RobivWarning(
        "The instrument is predicted almost exactly by its own past, as elections, seasons and "
        "cycles are, so its model leaves design-based inference nothing to work with. The errors, "
        f"sets and F treat it as {plain} instead. They are valid only if nothing else follows "
        'the same cycle and hits exposed units harder. Compare se="hac" (--se hac).'
    )


class Burst(NamedTuple):
    """How much changing volatility would widen the sets, and how unlikely that is by chance."""

    widening: Array
    p_value: Array

    @classmethod
    def of(cls, moments: Moments, shock: Shock) -> "Burst":
        """Measure it for one fit, or for a batch."""
        ratio, p_value = volatility.ratio_and_p_value(shock.innovations, moments.residual)
        return cls(np.sqrt(ratio), p_value)

    @property
    def matters(self) -> Array:
        """Whether it is both large and clear."""
        return (self.widening > LEAST_WIDENING) & (self.p_value < VOLATILITY_LEVEL)


def changing_volatility(moments: Moments, shock: Shock) -> VolatilityWarning | None:
    """The warning for a fit that assumes constant volatility where that makes it too sure."""
    burst = Burst.of(moments, shock)
    if not burst.matters:
        return None
    return VolatilityWarning(
        "The instrument is most volatile in the periods in which the residual is large, so errors "
        "and sets that assume constant volatility are too narrow: allowing for it raises the "
        f"score's standard deviation by {burst.widening - 1:.0%}. "
        'Use volatility="changing" (--volatility changing).'
    )


def nothing_left(panel: Panel, moments: Moments, rounding: Array) -> RobivWarning | None:
    """The warning for a residual of zero, which makes every error zero, if it is deserved."""
    if moments.residual.std() > rounding:
        return None
    if moments.y.std() <= rounding:
        return RobivWarning(
            f"The outcome ({panel.names.outcome}) does not vary in the estimation periods once the "
            "fixed effects and any controls are out, so the estimate and its errors are zero by "
            "construction and say nothing of the effect. If it only moves earlier, use a smaller "
            "t0 or an estimator that uses all periods."
        )
    return RobivWarning(
        "The aggregated outcome is an exact multiple of the treatment, so every error is zero. "
        "Unless the data are free of noise, check that one column is not computed from the other."
    )
