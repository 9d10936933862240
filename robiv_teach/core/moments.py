"""The aggregated series and their covariance: all that an estimate and its sets depend on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robiv_teach.core import jackknife, newey_west
from robiv_teach.core.projections import Array, dot
from robiv_teach.core.shock_covariance import ShockCovariance


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """One time-series IV. Each series has lost its mean and any time covariates.

    Attributes
    ----------
    y, w : ndarray, shape (..., T)
        The aggregated outcome and treatment, over the estimation periods.
    dz : ndarray, shape (..., T)
        The aggregate of exposure times Z. Without gaps or controls it is Z, for mean(w D) = 1.
    z : ndarray, shape (..., T)
        The instrument.
    """

    y: Array
    w: Array
    dz: Array
    z: Array

    @cached_property
    def first_stage(self) -> Array:
        """The treatment's product with the instrument, ``w'z``."""
        return dot(self.w, self.z)

    @property
    def pi(self) -> Array:
        """The first-stage slope (equation 2.6)."""
        return self.first_stage / dot(self.dz, self.z)

    @property
    def delta(self) -> Array:
        """The reduced-form slope (equation 2.6)."""
        return dot(self.y, self.z) / dot(self.dz, self.z)

    @cached_property
    def tau(self) -> Array:
        """The IV estimate, delta / pi (equations 2.3 and 2.6)."""
        return dot(self.y, self.z) / self.first_stage

    @property
    def residual(self) -> Array:
        """The structural residual e = y - tau w (equation 3.22)."""
        return self.y - self.tau[..., None] * self.w

    @property
    def residual_and_treatment(self) -> Array:
        """The two series whose products with Z are the scores, with shape (..., 2, T)."""
        return np.stack([self.residual, self.w], axis=-2)


@dataclass(frozen=True, eq=False)
class Moments(TimeSeries):
    """A time-series IV, with what its scores ``e'z`` and ``w'z`` owe their variance to.

    The paper has only the first source. Controls and cross-fitting each add one.

    Attributes
    ----------
    shock : ShockCovariance
        The covariance of Z under its model.
    remainder : ndarray of shape (3, T), or None
        With controls, part of each cell's instrument does not move with Z. These are each
        period's products of that part with the outcome, the treatment and exposure times Z.
    by_fold : ndarray of shape (..., 2, K, T), or None
        With cross-fitting, the outcome and the treatment under each of the K sets of weights.
        A shift-share fit adds a third row, for the instrument.
    """

    shock: ShockCovariance
    remainder: Array | None = None
    by_fold: Array | None = None

    @property
    def c(self) -> Array:
        """The covariance matrix C of Z."""
        return self.shock.matrix

    @property
    def realised(self) -> Array:
        """``z'z`` over the trace of C: how much Z varied, against what its model expects."""
        return dot(self.z, self.z) / self.shock.trace

    @cached_property
    def added_variance(self) -> Array:
        """What controls and cross-fitting add to the scores' covariance matrix."""
        return self.from_controls + self.from_learning

    @property
    def from_controls(self) -> Array:
        """Newey-West on the remainder, of which the model for Z says nothing."""
        if self.remainder is None:
            return np.zeros((2, 2))
        y, w, _ = self.remainder
        return newey_west.centred_hac(np.stack([y - self.tau * w, w]))

    @property
    def first_stage_from_controls(self) -> Array:
        """The same for the first stage's residual."""
        if self.remainder is None:
            return np.zeros(())
        _, w, dz = self.remainder
        return newey_west.centred_hac((w - self.pi * dz)[None])[0, 0]

    @property
    def from_learning(self) -> Array:
        """A jackknife over the folds, for the error in the weights."""
        if self.by_fold is None:
            return np.zeros((2, 2))
        y, w = self.by_fold[..., 0, :, :], self.by_fold[..., 1, :, :]
        pair = np.stack([y - self.tau[..., None, None] * w, w], axis=-3)
        return jackknife.from_learning(pair, self.z, self.c)
