"""Reasons to distrust a fit: a weak first stage, and an instrument that trends."""

import numpy as np

from robiv_teach.core.projections import Array, basis_with_constant, residualise
from robiv_teach.errors import RobivWarning, TrendWarning, WeakFirstStageWarning
from robiv_teach.estimators.strength import UNTESTED, Strength

TREND_SHARE = 1 / 3
PERSISTENT_AUTOCORRELATION = 0.8


def diagnose(strength: Strength | float, z: Array) -> list[RobivWarning]:
    """List the warnings, given the whole instrument less its mean and time covariates."""
    strength = strength if isinstance(strength, Strength) else Strength(strength)
    return [x for x in (weak_first_stage(strength), trend(z)) if x is not None]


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
