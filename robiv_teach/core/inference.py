"""What the moments say of other values of the effect: the first stage's strength, and the sets."""

from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array, dot
from robiv_teach.errors import PanelError


class Score(NamedTuple):
    """What the sets need to know of the scores ``e'z`` and ``w'z``, where e = y - tau w.

    Attributes
    ----------
    tau, first_stage : ndarray
        The estimate, and ``w'z``. At the estimate ``e'z`` is zero.
    variance : ndarray, shape (..., 2, 2)
        The covariance matrix of the two scores over draws of Z.
    squares : ndarray, shape (..., 2, 2)
        The cross-products of e and w, times ``z'z``, which turn a score into a correlation.
    realised : ndarray
        ``z'z`` over the trace of C: how much Z varied, against what its model expects.
    """

    tau: Array
    first_stage: Array
    variance: Array
    squares: Array
    realised: Array

    @classmethod
    def of(cls, s: Moments) -> "Score":
        """Take the scores of a time-series IV."""
        pair, zz = s.residual_and_treatment, dot(s.z, s.z)
        # What controls add counts as a series whose product with Z would have that variance.
        variance_of_z = s.shock.trace / s.z.shape[-1]
        squares = pair @ pair.mT + s.from_controls / variance_of_z[..., None, None]
        variance = s.shock.of_scores(pair) + s.added_variance
        return cls(s.tau, s.first_stage, variance, squares * zz[..., None, None], s.realised)

    @property
    def first_stage_f(self) -> Array:
        """The Anderson-Rubin statistic for no first stage: ``(w'z)^2 / w'Cw``."""
        return self.first_stage**2 / self.variance[..., 1, 1]

    def anderson_rubin(self, level: float) -> tuple[Array, Array]:
        """The ends of the Anderson-Rubin set, with a normal critical value."""
        return anderson_rubin_ends(self.tau, self.first_stage, self.variance, critical_value(level))


def anderson_rubin_ends(
    tau: Array, first_stage: Array, variance: Array, critical: Array | float
) -> tuple[Array, Array]:
    """All tau0 with ``(e0'z)^2 <= critical^2 Var(e0'z)``, where ``e0 = y - tau0 w``.

    Parameters
    ----------
    tau, first_stage, variance : ndarray
        As in `Score`.
    critical : float or ndarray

    Returns
    -------
    low, high : ndarray
        The set runs upwards from ``low`` to ``high``. If ``low > high`` it passes through
        infinity, and so is two rays. The whole line is (-inf, inf).
    """
    # In u = tau0 - tau the condition is a u^2 + 2 b u - c <= 0, and c >= 0.
    v = np.square(critical)[..., None, None] * variance
    a, b, c = first_stage**2 - v[..., 1, 1], v[..., 0, 1], np.abs(v[..., 0, 0])
    discriminant = b**2 + a * c
    whole_line = (a <= 0) & (discriminant <= 0)
    root = np.sqrt(np.abs(discriminant))
    a = np.where(a == 0, np.finfo(float).eps * first_stage**2, a)
    low, high = tau + (-b - root) / a, tau + (-b + root) / a
    return np.where(whole_line, -np.inf, low), np.where(whole_line, np.inf, high)


def strength(moments: Moments) -> Array:
    """The first stage's Wald statistic ``(w'z)^2 / v'Cv``, with v = w - pi z.

    C is scaled to have trace z'z, so that the statistic does not reward a calm history.
    """
    v = moments.w - moments.pi[..., None] * moments.dz
    variance = np.abs(moments.shock.of_scores(v[..., None, :])[..., 0, 0]) * moments.realised
    with np.errstate(divide="ignore"):
        return moments.first_stage**2 / (variance + moments.first_stage_from_controls)


def critical_value(level: float) -> float:
    """The two-sided normal critical value. Its square is the chi-squared(1) quantile."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise PanelError(f"The level must lie between 0 and 1, not {level!r}. For 95% give 0.95.")
    return NormalDist().inv_cdf((1 + level) / 2)


def covers(low: Array, high: Array, value: float) -> Array:
    """Whether a set in the form that `anderson_rubin_ends` returns contains the value."""
    above, below = low <= value, value <= high
    return np.where(low <= high, above & below, above | below)
