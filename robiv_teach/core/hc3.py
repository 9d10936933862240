"""The variance of a sum of period scores that are uncorrelated over time. Not in the paper.

At a later horizon the residual holds later values of Z, so it is not fixed while Z is redrawn and
the design-based variance does not apply. But once Z's lags are out, each period's score is a new
surprise times something else, and so is nearly uncorrelated with the others.
"""

from typing import NamedTuple

import numpy as np

from robiv_teach.core import jackknife
from robiv_teach.core.inference import critical_value
from robiv_teach.core.projections import Array

# A period with its own dummy has a leverage of one and no score, which must not give 0 / 0.
LEAST_LEFT = 1e-4


class PeriodScores(NamedTuple):
    """Each period's products of the instrument with the residual e and the treatment w.

    Attributes
    ----------
    scores : ndarray, shape (2, T)
    leverage : ndarray, shape (T,)
        How far each period's own value pulls its fitted value, from 0 to 1.
    """

    scores: Array
    leverage: Array

    @property
    def inflation(self) -> Array:
        """HC3's factor for each squared score."""
        return 1 / np.maximum(1 - self.leverage, LEAST_LEFT) ** 2

    def variance(self, by_fold: Array | None = None) -> Array:
        """The covariance matrix of the two sums: HC3, and what learning the weights adds.

        With cross-fitting, ``by_fold`` holds the scores under each fold's weights: (2, K, T).
        """
        hc3 = (self.scores * self.inflation) @ self.scores.T
        if by_fold is None:
            return hc3
        # These series have been multiplied by the instrument already, so ones take its place.
        ones = np.ones(len(self.leverage))
        return hc3 + jackknife.from_learning(by_fold, ones, np.diag(self.inflation))

    def strength(self, explained: Array) -> float:
        """The first stage's Wald statistic, given the part of each score for w that it explains."""
        variance = (self.scores[1] - explained) ** 2 @ self.inflation
        return float(self.scores[1].sum() ** 2 / variance) if variance else np.inf


def t_critical_value(level: float, degrees_of_freedom: float) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    critical_value(level)  # It checks the level.
    return float(stdtrit(degrees_of_freedom, (1 + level) / 2))
