"""Cut some periods from a panel, and check that they can be used."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from robiv_teach.core.control_regression import ControlRegression
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.effects import BalancedEffects, Effects, EffectsWithGaps, fixed_effects
from robiv_teach.core.own_slopes import ABSORBED, OwnSlopes
from robiv_teach.core.projections import (
    COLLINEAR,
    Array,
    frobenius,
    independent_columns,
    is_constant,
    residualise,
)
from robiv_teach.core.weights import learning_residuals
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError, first_few
from robiv_teach.estimators.splits import FEWEST_ESTIMATION, FEWEST_LEARNING

Periods = slice | Array


@dataclass(frozen=True, eq=False)
class Window:
    """Some periods of a panel, with the controls removed using those periods alone.

    Attributes
    ----------
    y, w : ndarray, shape (..., n, T)
        They mean nothing in the cells that are not observed.
    z : ndarray, shape (..., T)
    time_basis : ndarray, shape (T, m)
        An orthonormal basis for the constant and the time covariates.
    units : CrossSection
    periods : slice or ndarray
        Where these periods lie in the panel.
    observed : ndarray of bool with shape (n, T), or None if there are no gaps
    controls : ControlRegression or None
    dropped : tuple of str
        The time covariates and controls that are redundant in these periods.
    """

    y: Array
    w: Array
    z: Array
    time_basis: Array
    units: CrossSection
    periods: Periods
    observed: Array | None = None
    controls: ControlRegression | None = None
    dropped: tuple[str, ...] = ()

    @cached_property
    def effects(self) -> Effects:
        """The fixed effects of these cells."""
        return fixed_effects(self.time_basis, self.units, self.observed)

    @cached_property
    def within(self) -> Array:
        """The outcome and the treatment less the fixed effects, with shape (2, ..., n, T)."""
        return self.effects.remove(np.stack([self.y, self.w]))

    @cached_property
    def surprise(self) -> Array:
        """The instrument less its mean and the time covariates."""
        return residualise(self.z, self.time_basis)

    @property
    def basis_with_z(self) -> Array:
        """An orthonormal basis for the constant, the time covariates and Z, for a single panel."""
        return independent_columns(np.column_stack([self.time_basis, self.z]))[0]

    @property
    def slopes_per_unit(self) -> int:
        """How many coefficients each unit has in the learning periods."""
        return int(self.basis_with_z.shape[1])

    def effects_and_slopes(self) -> Effects:
        """The fixed effects, together with each unit's slope on the instrument."""
        return fixed_effects(self.basis_with_z, self.units, self.observed)

    def residuals(self, x: Array) -> Array:
        """The learning residuals of a complete variable."""
        return learning_residuals(x, self.z, self.time_basis)

    def net_of_all(self, x: Array) -> Array:
        """Remove the fixed effects and the controls from a variable."""
        return self.effects.remove(x if self.controls is None else self.controls.remove(x))

    def among(self, rows: Array) -> Self:
        """Keep some of the units, chosen by a mask."""
        observed = None if self.observed is None else self.observed[rows]
        units = self.units.among(rows)
        return replace(self, y=self.y[rows], w=self.w[rows], units=units, observed=observed)

    def notes(self, name: str) -> tuple[str, ...]:
        """Say what was dropped in the periods of this name."""
        note = f"Dropped as redundant in the {name} periods: {first_few(self.dropped)}."
        return (note,) if self.dropped else ()


@dataclass(frozen=True, eq=False)
class ShiftShareWindow(Window):
    """The same for a shift-share panel. The weights hold the whole instrument, so Z is one.

    Attributes
    ----------
    instrument : ndarray, shape (n, T)
        In a window to learn from, its gaps have been filled.
    """

    instrument: Array = field(kw_only=True)

    @cached_property
    def surprise(self) -> Array:
        """One in every period."""
        return self.z

    @cached_property
    def within_instrument(self) -> Array:
        """The instrument net of the fixed effects and controls. It is zero in the gaps."""
        return self.net_of_all(self.instrument)

    @cached_property
    def net(self) -> Array:
        """The complete instrument net of the fixed effects, or zeros if they absorb it."""
        net = BalancedEffects(self.time_basis, self.units).remove(self.instrument)
        return net if frobenius(net) > ABSORBED * frobenius(self.instrument) else 0 * net

    @cached_property
    def _slopes(self) -> OwnSlopes:
        return OwnSlopes.of(self.net, self.time_basis, self.units)

    @property
    def slopes_per_unit(self) -> int:
        """How many coefficients each unit has in the learning periods."""
        return int(self.time_basis.shape[1] + self.net.any())

    def effects_and_slopes(self) -> Effects:
        """The fixed effects, together with each unit's slope on its own instrument."""
        observed = np.ones(self.y.shape, dtype=bool) if self.observed is None else self.observed
        return EffectsWithGaps(self.time_basis, self.units, observed, self._slopes.paths)

    def residuals(self, x: Array) -> Array:
        """The learning residuals of a complete variable."""
        return self._slopes.residuals(x)

    def among(self, rows: Array) -> Self:
        """Keep some of the units, chosen by a mask."""
        return replace(super().among(rows), instrument=self.instrument[rows])


def for_learning(panel: Panel, periods: Periods, used: Array | None = None) -> Window:
    """Cut periods to learn from. Controls are fitted alongside each unit's own slope on Z."""
    window = cut(panel, periods, used, to_learn=True)
    if not panel.control_names:
        return window
    return _without_controls(panel, window, window.effects_and_slopes())


def for_estimation(panel: Panel, periods: Periods, used: Array | None = None) -> Window:
    """Cut periods to run the IV on. ``used`` narrows the panel's observed cells."""
    window = cut(panel, periods, used)
    return _without_controls(panel, window, window.effects) if panel.control_names else window


def cut(
    panel: Panel, periods: Periods, used: Array | None = None, to_learn: bool = False
) -> Window:
    """Cut periods as they are, with the controls still in."""
    instrument = panel.complete_instrument if to_learn else panel.z
    y, w, z = (columns(x, periods) for x in (panel.y, panel.w, instrument))
    observed = None if panel.balanced else (panel.observed if used is None else used)[:, periods]
    if observed is not None and observed.all():
        observed = None
    regressors = np.column_stack([np.ones(z.shape[-1]), panel.time_covariates[periods]])
    time_basis, kept = independent_columns(regressors)
    dropped = tuple(x for j, x in enumerate(panel.time_covariate_names, 1) if j not in kept)
    shared = (time_basis, panel.cross_section, periods, observed, None, dropped)
    if panel.shift_share:
        return ShiftShareWindow(y, w, np.ones(y.shape[1]), *shared, instrument=z)
    return Window(y, w, z, *shared)


def _without_controls(panel: Panel, window: Window, effects: Effects) -> Window:
    controls = ControlRegression.of(panel.controls[:, window.periods], effects, window.observed)
    y, w = controls.remove(np.stack([window.y, window.w]))
    dropped = (x for j, x in enumerate(panel.control_names) if j not in controls.kept)
    return replace(window, y=y, w=w, controls=controls, dropped=(*window.dropped, *dropped))


def columns(x: Array, periods: Periods) -> Array:
    """Take some periods from a variable."""
    # Indexing with an array would give column-major copies, which slow every later step.
    return x[..., periods] if isinstance(periods, slice) else np.take(x, periods, axis=-1)


@dataclass(frozen=True)
class Needs:
    """What a window needs for one use, and how to speak of it when it falls short.

    Attributes
    ----------
    fewest : int
        The periods that it needs, beyond one for each time covariate.
    moving_z : bool
        Whether the instrument must vary in it.
    name, remedy : str
        For the messages.
    """

    fewest: int
    moving_z: bool
    name: str
    remedy: str = "Choose another t0"

    def check(self, panel: Panel, window: Window) -> Window:
        """Return the window if it meets these needs."""
        covariates, count = window.time_basis.shape[1] - 1, window.z.shape[-1]

        def where() -> str:
            return f"the {self.name} periods ({describe(panel, window.periods)})"

        if count < covariates + self.fewest:
            other = "use fewer time covariates" if covariates else "use a longer panel"
            raise PanelError(
                f"With {covariates} time covariate(s), {where()} must number at least "
                f"{covariates + self.fewest}, not {count}. {self.remedy}, or {other}."
            )
        if panel.shift_share:  # What the effects leave of its instrument is checked in the IV.
            return window
        constant = is_constant(window.z)
        if self.moving_z and constant.any():
            raise PanelError(
                f"The instrument is constant in {where()}. {self.remedy}, so that it varies."
            )
        left = np.linalg.norm(window.surprise, axis=-1)
        if (~constant & (left <= COLLINEAR * np.sqrt(count) * window.z.std(axis=-1))).any():
            raise PanelError(
                f"The time covariates explain the instrument entirely in {where()}. "
                "Remove the covariate that duplicates it."
            )
        return window


TO_LEARN_WEIGHTS = Needs(FEWEST_LEARNING, moving_z=False, name="learning")
TO_LEARN_EXPOSURE = Needs(FEWEST_LEARNING, moving_z=True, name="learning")
TO_ESTIMATE = Needs(FEWEST_ESTIMATION, moving_z=True, name="estimation")
TO_ESTIMATE_SHIFT_SHARE = replace(TO_ESTIMATE, fewest=2)


def describe(panel: Panel, periods: Periods) -> str:
    """Name some periods as runs, such as "1968 to 1975 and 1984 to 2006"."""
    places, labels = np.arange(panel.n_periods)[periods], panel.periods.astype(str)
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return " and ".join(" to ".join(dict.fromkeys(labels[run[[0, -1]]])) for run in runs)
