"""Cut some periods from a panel, and check that they can be used."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robiv_teach.core.controls import ControlRegression
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.effects import Effects, fixed_effects
from robiv_teach.core.projections import (
    COLLINEAR,
    Array,
    independent_columns,
    is_constant,
    residualise,
)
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

    def notes(self, name: str) -> tuple[str, ...]:
        """Say what was dropped in the periods of this name."""
        note = f"Dropped as redundant in the {name} periods: {first_few(self.dropped)}."
        return (note,) if self.dropped else ()


def for_learning(panel: Panel, periods: Periods, used: Array | None = None) -> Window:
    """Cut periods to learn from. Controls are fitted alongside each unit's own slope on Z."""
    window = _cut(panel, periods, used)
    if not panel.control_names:
        return window
    effects = fixed_effects(window.basis_with_z, window.units, window.observed)
    return _without_controls(panel, window, effects)


def for_estimation(panel: Panel, periods: Periods, used: Array | None = None) -> Window:
    """Cut periods to run the IV on. ``used`` narrows the panel's observed cells."""
    window = _cut(panel, periods, used)
    return _without_controls(panel, window, window.effects) if panel.control_names else window


def _cut(panel: Panel, periods: Periods, used: Array | None) -> Window:
    y, w, z = (_columns(x, periods) for x in (panel.y, panel.w, panel.z))
    observed = None if panel.balanced else (panel.observed if used is None else used)[:, periods]
    if observed is not None and observed.all():
        observed = None
    columns = np.column_stack([np.ones(z.shape[-1]), panel.time_covariates[periods]])
    time_basis, kept = independent_columns(columns)
    dropped = tuple(x for j, x in enumerate(panel.time_covariate_names, 1) if j not in kept)
    return Window(y, w, z, time_basis, panel.cross_section, periods, observed, dropped=dropped)


def _without_controls(panel: Panel, window: Window, effects: Effects) -> Window:
    controls = ControlRegression.of(panel.controls[:, window.periods], effects, window.observed)
    y, w = controls.remove(np.stack([window.y, window.w]))
    dropped = (x for j, x in enumerate(panel.control_names) if j not in controls.kept)
    return replace(window, y=y, w=w, controls=controls, dropped=(*window.dropped, *dropped))


def _columns(x: Array, periods: Periods) -> Array:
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


def describe(panel: Panel, periods: Periods) -> str:
    """Name some periods as runs, such as "1968 to 1975 and 1984 to 2006"."""
    places, labels = np.arange(panel.n_periods)[periods], panel.periods.astype(str)
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return " and ".join(" to ".join(dict.fromkeys(labels[run[[0, -1]]])) for run in runs)
