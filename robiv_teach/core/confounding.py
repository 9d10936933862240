"""A confidence set that allows for what is left of the confounder. Not in the paper.

At the true effect the residual e0 = y - tau0 w is the imbalance times H, plus terms unrelated to
Z. Its correlation with Z is therefore at most rho, the correlation of the confounders with Z.
With r the sample correlation, atanh(r) is close to normal with variance

    s^2 = e0'C e0 / (e0'e0 trace C).

A value tau0 stays in the set unless so large an |r| would be rare at a true correlation of rho.
The allowance is 1.96 s at rho = 0, and falls to 1.645 s as rho grows, as in Imbens and Manski.
"""

import numpy as np

from robiv_teach.core.inference import Score
from robiv_teach.core.projections import Array, quadratic

_ALMOST_ONE = 1 - 1e-15
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 721)


def p_value(score: Score, value: float, rho: float) -> Array:
    """The chance of a correlation as large as the one at ``tau0 = value``."""
    return _p_value(score, np.stack(np.broadcast_arrays(1.0, score.tau - value), axis=-1), rho)


def breakdown(score: Score, value: float, level: float) -> float:
    """The smallest rho at which the set holds the value, or one if there is none."""
    from scipy.optimize import brentq

    def margin(rho: float) -> float:
        return float(p_value(score, value, rho)) - (1 - level)

    if margin(0) >= 0:
        return 0.0
    return 1.0 if margin(_ALMOST_ONE) < 0 else brentq(margin, 0, _ALMOST_ONE, xtol=1e-14) + 1e-12


def pieces(score: Score, rho: float, level: float) -> list[tuple[float, float]]:
    """The intervals that make up the set for one fit. Their ends may be infinite."""
    from scipy.optimize import brentq

    # Every e0 is a direction in the plane of e and w. An angle runs through them evenly,
    # infinity included, and is zero at the estimate.
    (ee, ew), (_, ww) = score.squares
    ee = max(ee, 1e-60 * ww)
    axes = np.array([[1, 0], [-ew / ee, 1]]) / np.sqrt([[ee], [max(ww - ew**2 / ee, 1e-30 * ww)]])

    def direction(angle: Array | float) -> Array:
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1) @ axes

    def margin(angle: Array | float) -> Array:
        return _p_value(score, direction(angle), rho) - (1 - level)

    crossings = np.flatnonzero(np.diff(margin(_ANGLES) >= 0))
    edges = (direction(brentq(margin, *_ANGLES[j : j + 2], xtol=1e-14)) for j in crossings)
    ends = sorted(float(score.tau - of_w / of_e) for of_e, of_w in edges)
    if not ends or _p_value(score, np.array([0.0, 1.0]), rho) >= 1 - level:
        ends = [-np.inf, *ends, np.inf]
    return list(zip(ends[::2], ends[1::2], strict=False))


def _p_value(score: Score, direction: Array, rho: float) -> Array:
    """For e0 equal to ``direction[0] * e + direction[1] * w``."""
    from scipy.special import ndtr

    tiny = np.finfo(float).tiny
    squares = np.maximum(quadratic(direction, score.squares, direction), tiny)
    r = np.abs(direction[..., 1] * score.first_stage) / np.sqrt(squares)
    variance = score.realised * np.abs(quadratic(direction, score.variance, direction)) / squares
    seen, allowed = np.arctanh(np.minimum(r, _ALMOST_ONE)), np.arctanh(rho)
    s = np.sqrt(variance + tiny)
    return ndtr((allowed - seen) / s) + ndtr((-allowed - seen) / s)
