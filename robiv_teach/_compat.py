"""Released names that nothing in the library uses any more.

Programs and stored courses still import them, so `install` puts each back where it was. They hold
no formula of their own: each rearranges its arguments and calls the code that a fit runs.
"""

import sys
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from robiv_teach import diagnostics
from robiv_teach.core import convex, inference, nonnegative, projections, variances, weights
from robiv_teach.core.control_regression import ControlRegression
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.dummy_regression import SolvedByPeriod
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array, residualise, residualise_units
from robiv_teach.core.shock_covariance import ShockCovariance, slope_covariance
from robiv_teach.errors import RobivWarning
from robiv_teach.estimators import concerns, splits, windows
from robiv_teach.estimators.strength import Strength

MOVED_MODULES = {
    "robiv_teach.windows": "robiv_teach.estimators.windows",
    "robiv_teach.sensitivity": "robiv_teach.diagnostics.sensitivity",
    "robiv_teach.diagnostics.checks": "robiv_teach.diagnostics.battery",
    "robiv_teach.data.checks": "robiv_teach.data.validation",
    **{
        f"robiv_teach.data.{name}": f"robiv_teach.files.{name}"
        for name in ("delimited", "formats", "reading", "workbooks")
    },
    **{
        f"robiv_teach.data.{name}": f"robiv_teach.data.long_table.{name}"
        for name in ("frames", "numerals")
    },
    **{
        f"robiv_teach.files.{name}": f"robiv_teach.data.long_table.{name}"
        for name in ("expressions", "frames", "grids", "numerals", "selection", "syntax")
    },
}


class Series(NamedTuple):
    """The aggregated series and the covariance of Z: an early form of `Moments`."""

    y: Array
    w: Array
    z: Array
    c: Array

    @classmethod
    def demeaned(cls, y: Array, w: Array, z: Array, c: Array, time_basis: Array) -> "Series":
        """Remove the constant and time covariates from the series and from the covariance."""
        y, w, z = (residualise(x, time_basis) for x in (y, w, z))
        return cls(y, w, z, ShockCovariance.demeaned(c, time_basis).matrix)

    @property
    def moments(self) -> Moments:
        """The same in today's form."""
        return Moments(self.y, self.w, self.z, self.z, ShockCovariance(self.c))

    @property
    def pi(self) -> Array:
        """The first-stage slope."""
        return self.moments.pi

    @property
    def delta(self) -> Array:
        """The reduced-form slope."""
        return self.moments.delta

    @property
    def tau(self) -> Array:
        """The IV estimate."""
        return self.moments.tau

    @property
    def residual(self) -> Array:
        """The structural residual."""
        return self.moments.residual

    def __getattr__(self, name: str) -> Any:
        # This lets `Score.of` take a Series, as it used to.
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.moments, name)


def design_se(s: Series) -> Array:
    """The design-based standard error."""
    return variances.standard_error(variances.design(s.moments), s.moments.first_stage)


def plugin_se(s: Series) -> Array:
    """The paper's printed standard error."""
    return variances.standard_error(variances.plugin(s.moments), s.moments.first_stage)


def time_clustered_se(s: Series) -> Array:
    """The standard error clustered by period."""
    one_row = (s.residual * s.z)[..., None, :]
    return variances.standard_error(variances.by_period(one_row), s.moments.first_stage)


def unit_clustered_se(weights: Array, residual_slopes: Array, pi: Array) -> Array:
    """Clustered by unit, from each unit's slope of the two-way residual on Z."""
    one_column = (weights * residual_slopes)[..., None]
    return variances.standard_error(variances.by_unit(one_column), weights.shape[-1] * pi)


def first_stage_f(s: Series) -> Array:
    """The Anderson-Rubin statistic for no first stage."""
    return inference.Score.of(s.moments).first_stage_f


def anderson_rubin(s: Series, level: float) -> tuple[Array, Array]:
    """The ends of the Anderson-Rubin set."""
    return inference.Score.of(s.moments).anderson_rubin(level)


def nonnegative_weights(
    a: Array,
    exposure: Array,
    ridge: Array | float,
    covariates: Array | None = None,
    unit_weights: Array | None = None,
) -> Array:
    """Solve the problem of `balancing_weights` under the sign constraint."""
    units = CrossSection.of(exposure.shape[-1], covariates, unit_weights)
    return nonnegative.with_signs(weights.WeightProblem(a, np.asarray(ridge), exposure, units))


def residual_sum_of_squares(x: Array, covariates: Array | None, p: Array) -> float:
    """What a constant and the covariates leave of ``x``, in least squares with weights ``p``."""
    return CrossSection.of(len(x), covariates, p).spread(x)


class _BareBasis(CrossSection):
    """A cross-section whose covariates are an orthonormal basis, with no constant added."""

    @cached_property
    def group_sizes(self) -> Array:
        return np.zeros(1)

    @cached_property
    def covariate_basis(self) -> Array:
        return self.covariates


class _EffectsOfBases(NamedTuple):
    """Fixed effects given by two orthonormal bases, for variables that are already scaled."""

    time_basis: Array
    unit_basis: Array
    observed: Array | None

    @property
    def units(self) -> CrossSection:
        n = len(self.unit_basis)
        return _BareBasis(np.zeros(n, dtype=int), self.unit_basis, np.ones(n))

    def remove(self, x: Array) -> Array:
        if self.observed is None:
            return residualise_units(residualise(x, self.time_basis), self.unit_basis)
        fitted = SolvedByPeriod(self.time_basis, self.units, self.observed).fitted(x)
        return np.where(self.observed, x - fitted, 0.0)


def remove_effects(
    x: Array, time_basis: Array, unit_basis: Array, observed: Array | None = None
) -> Array:
    """The residuals of ``x``, of shape (..., n, T), which are zero where it is not observed."""
    return _EffectsOfBases(time_basis, unit_basis, observed).remove(x)


def remove_controls(
    variables: Array,
    controls: Array,
    time_basis: Array,
    unit_basis: Array,
    scale: Array,
    observed: Array | None = None,
) -> tuple[Array, list[int]]:
    """Subtract what controls explain. Also list those that the fixed effects do not absorb."""
    effects: Any = _EffectsOfBases(time_basis, unit_basis, observed)
    regression = ControlRegression.of(controls * scale[:, None, None], effects, observed)
    return regression.remove(variables * scale[:, None]) / scale[:, None], regression.kept


def diagnose(strength: Strength | float, z: Array) -> list[RobivWarning]:
    """List the warnings, given the whole instrument less its mean and time covariates."""
    strength = strength if isinstance(strength, Strength) else Strength(strength)
    return [x for x in (concerns.weak_first_stage(strength), concerns.trend(z)) if x is not None]


def install() -> None:
    """Put the released names back in the modules that had them."""
    errors = {"design": design_se, "plugin": plugin_se, "time": time_clustered_se}
    functions = {
        inference: [
            *(Series, slope_covariance, first_stage_f, anderson_rubin, projections.quadratic),
            *(design_se, plugin_se, time_clustered_se, unit_clustered_se),
        ],
        convex: [nonnegative_weights],
        projections: [residual_sum_of_squares, remove_effects, remove_controls],
        diagnostics: [diagnose],
        windows: [splits.check_t0],
    }
    for module, released in functions.items():
        vars(module).update({value.__name__: value for value in released})  # type: ignore[attr-defined]
    vars(inference).update(FROM_SERIES=errors, STANDARD_ERRORS=variances.STANDARD_ERRORS)
    vars(convex).update(COLLINEAR=projections.COLLINEAR, SMALLEST_RIDGE=weights.SMALLEST_RIDGE)
    for old, new in MOVED_MODULES.items():
        package, _, name = old.rpartition(".")
        sys.modules[old] = import_module(new)
        setattr(sys.modules[package], name, sys.modules[old])
