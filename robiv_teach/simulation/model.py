"""The data-generating process behind every design."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robiv_teach.core.arma import Arma
from robiv_teach.core.projections import Array
from robiv_teach.data.panel import Panel
from robiv_teach.data.validation import as_numbers, read_only
from robiv_teach.errors import PanelError
from robiv_teach.options import check_cumulate, check_finite, check_names, check_type, whole_number
from robiv_teach.simulation.true_responses import true_paths

_NUMBERS = ("rho", "innovation_sd", "noise_y", "noise_w", "noise_correlation", "lag_effect")


class Draws(NamedTuple):
    """Simulated data with one leading axis for the replications.

    Attributes
    ----------
    y, w : ndarray, shape (reps, n, T)
    z : ndarray, shape (reps, T)
    h : ndarray, shape (reps, T, k)
        The confounders, which an estimator never sees.
    """

    y: Array
    w: Array
    z: Array
    h: Array


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """An immutable population that draws panels and knows its truth.

    The functions in `robiv_teach.designs` make these, and `replace` changes an assumption::

        W_it = baseline_w_it + pi_i Z_t + theta_w_i' H_t + noise
        Y_it = baseline_y_it + effects_i W_it + lag_effect W_i,t-1 + theta_y_i' H_t + noise

    Z is Gaussian ARMA. Each confounder is ``rho Z + sqrt(1 - rho^2)`` times an independent copy.
    ``pi_change`` and ``effect_change`` let the first stages and the effects vary over time.
    ``later_first_stages`` and ``later_effects`` add lags of Z to W, and more lags of W to Y.

    Attributes
    ----------
    name : str
    effects : ndarray, shape (n,)
        Each unit's treatment effect. Here and below, one number stands for all units.
    pi : ndarray, shape (n,)
        Each unit's first stage.
    theta_y : ndarray, shape (n, k)
        The outcome's loadings on the k confounders.
    theta_w : ndarray, shape (n, k)
        The treatment's loadings.
    baseline_y : ndarray, shape (n, T)
        The part of the outcome that is the same in every draw.
    baseline_w : ndarray, shape (n, T)
        The same for the treatment.
    exposure : ndarray of shape (n,), or None
        If None, the Monte Carlo estimates it on the learning periods of each draw.
    t0 : int
        The Monte Carlo's default number of learning periods.
    rho : float
        The correlation of each confounder with the instrument.
    ar : tuple of float
        The instrument's autoregressive coefficients.
    ma : tuple of float
        Its moving-average coefficients.
    innovation_sd : float
        The standard deviation of the instrument's innovations.
    noise_y : float
        The standard deviation of the outcome's noise, which is redrawn for every cell.
    noise_w : float
        The same for the treatment.
    noise_correlation : float
        The correlation of the two.
    lag_effect : float
        The effect of last period's treatment. There is no treatment before the first period.
    break_period : int or None
        The number of periods after which ``theta_y_shift`` is added to ``theta_y``.
    theta_y_shift : ndarray, shape (n, k)
        The change in the outcome's loadings at the break.
    whole_treatment : bool
        If False the effect multiplies only ``pi Z + theta_w' H``, as in the published tables.
    pi_change : ndarray of shape (n, T), or None
        What is added to each unit's first stage in each period.
    effect_change : ndarray of shape (n, T), or None
        The same for its effect.
    instrument_start : int
        The instrument is zero in this many early periods. The confounders move throughout.
    volatility : ndarray of shape (T,), or None
        Multiplies each period's innovations, of the instrument and the confounders alike.
    observed : ndarray of bool with shape (n, T), or None
        The cells that every draw has, if there are gaps. The `oracle` ignores them.
    later_first_stages : tuple of float
        The treatment's response to Z one, two, ... periods later, as multiples of ``pi``.
    later_effects : tuple of float
        The treatment's effects one, two, ... periods later. ``lag_effect`` adds to the first.
    """

    name: str
    effects: Array
    pi: Array
    theta_y: Array
    theta_w: Array
    baseline_y: Array
    baseline_w: Array
    exposure: Array | None
    t0: int
    rho: float = 0.5
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    innovation_sd: float = 1.0
    noise_y: float = 0.0
    noise_w: float = 0.0
    noise_correlation: float = 0.0
    lag_effect: float = 0.0
    break_period: int | None = None
    theta_y_shift: Array = dataclasses.field(default_factory=lambda: np.zeros(()))
    whole_treatment: bool = True
    pi_change: Array | None = None
    effect_change: Array | None = None
    instrument_start: int = 0
    volatility: Array | None = None
    observed: Array | None = None
    later_first_stages: tuple[float, ...] = ()
    later_effects: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if np.ndim(self.baseline_y) != 2:
            raise PanelError("baseline_y sets the size of a design. Give it as an n x T array.")
        n, periods = np.shape(self.baseline_y)
        k = max(np.shape(x)[1] if np.ndim(x) == 2 else 1 for x in (self.theta_y, self.theta_w))
        self._conform(("effects", "pi", *(() if self.exposure is None else ("exposure",))), (n,))
        self._conform(("theta_y", "theta_w", "theta_y_shift"), (n, k))
        changes = [x for x in ("pi_change", "effect_change") if getattr(self, x) is not None]
        self._conform(("baseline_y", "baseline_w", *changes), (n, periods))
        if self.volatility is not None:
            self._conform(("volatility",), (periods,))
        if self.observed is not None:
            self._conform(("observed",), (n, periods))
            object.__setattr__(self, "observed", self.observed != 0)
            if not (self.observed.any(axis=0).all() and self.observed.any(axis=1).all()):
                raise PanelError("observed has an empty unit or period. Give each at least a cell.")
        if whole_number(self.instrument_start, "instrument_start", 0) >= periods:
            raise PanelError(f"The instrument never starts. Give a start below {periods}.")
        for name in ("ar", "ma", "later_first_stages", "later_effects"):
            coefficients = tuple(np.ravel(getattr(self, name)).tolist())
            check_finite(**{f"{name}[{j}]": x for j, x in enumerate(coefficients)})
            object.__setattr__(self, name, coefficients)
        check_finite(**{name: getattr(self, name) for name in _NUMBERS})
        whole_number(self.t0, "t0", 0)
        if not (abs(self.rho) <= 1 and abs(self.noise_correlation) <= 1):
            raise PanelError("rho and noise_correlation are correlations. Keep them in [-1, 1].")
        if not (self.noise_y >= 0 and self.noise_w >= 0 and self.innovation_sd > 0):
            raise PanelError("Give noise of zero or more, and an innovation_sd above zero.")
        if (np.abs(np.roots([1, *(-x for x in self.ar)])) >= 1).any():
            raise PanelError(f"ar = {self.ar} is not stationary. Use smaller coefficients.")
        after = self.break_period
        if after is None and self.theta_y_shift.any():
            raise PanelError("theta_y_shift has no date. Give a break_period, or a shift of 0.")
        if after is not None and whole_number(after, "break_period", 0) > periods:
            raise PanelError(f"break_period must be from 0 to {periods}, not {after}.")

    def _conform(self, names: tuple[str, ...], shape: tuple[int, ...]) -> None:
        for name in names:
            values = as_numbers(getattr(self, name), name)
            if values.ndim == 1 and len(shape) == 2 and name.startswith("theta"):
                values = values[:, None]
            if not np.isfinite(values).all():
                raise PanelError(f"{name} has missing or infinite values. Give finite numbers.")
            try:
                object.__setattr__(self, name, read_only(np.broadcast_to(values, shape)))
            except ValueError as error:
                raise PanelError(f"{name} has shape {values.shape}. Give it {shape}.") from error

    @property
    def tau(self) -> float:
        """The true effect: the average of `effects` where they differ, before any change."""
        return float(self.effects.mean() if np.ptp(self.effects) else self.effects[0])

    @property
    def n_units(self) -> int:
        """The number of units, n."""
        return int(self.baseline_y.shape[0])

    @property
    def n_periods(self) -> int:
        """The number of periods, T."""
        return int(self.baseline_y.shape[1])

    @property
    def pi_by_period(self) -> Array:
        """Each unit's first stage in each period, with shape (n, T)."""
        return self._by_period(self.pi, self.pi_change)

    @property
    def effects_by_period(self) -> Array:
        """Each unit's effect in each period, with shape (n, T)."""
        return self._by_period(self.effects, self.effect_change)

    def _by_period(self, level: Array, change: Array | None) -> Array:
        values = level[:, None] if change is None else level[:, None] + change
        return np.broadcast_to(values, self.baseline_y.shape)

    def active_periods(self, t0: int) -> slice:
        """Return the periods after the first ``t0`` in which the instrument moves."""
        if whole_number(t0, "t0", 0) >= self.n_periods:
            raise PanelError(f"t0 = {t0} leaves no periods. Give less than {self.n_periods}.")
        return slice(max(t0, self.instrument_start), None)

    def unit_slopes(self, t0: int) -> tuple[Array, Array]:
        """Return each unit's true first stage and reduced form, averaged over `active_periods`."""
        if self.pi_change is None and self.effect_change is None:
            return self.pi, self.effects * self.pi
        active = self.active_periods(t0)
        pi, effects = self.pi_by_period[:, active], self.effects_by_period[:, active]
        return pi.mean(axis=1), (effects * pi).mean(axis=1)

    @property
    def is_dynamic(self) -> bool:
        """Whether the instrument or the treatment acts with a lag."""
        return any((*self.lagged_effects, *self.later_first_stages))

    @property
    def lagged_effects(self) -> tuple[float, ...]:
        """The effect at each lag from one: ``later_effects`` and ``lag_effect`` together."""
        first, *others = self.later_effects or (0.0,)
        return (first + self.lag_effect, *others) if self.later_effects or self.lag_effect else ()

    def true_responses(self, horizons: int = 4, cumulate: str | None = None) -> Array:
        """Return the path that `responses` estimates, from horizon 0 to ``horizons``.

        It takes the lags to be enough to reveal the instrument's innovations.
        """
        check_cumulate(cumulate)
        if np.ptp(self.effects_by_period) or self.pi_change is not None:
            raise PanelError(
                "Where effects differ or first stages change, the true path depends on the "
                "weights. Use a design with one effect and no pi_change."
            )
        first_stages, effects = (1, *self.later_first_stages), (self.tau, *self.lagged_effects)
        last = whole_number(horizons, "horizons", 0)
        y, w = true_paths(last, self.ar, self.ma, first_stages, effects)
        if cumulate is None:
            return y
        return y.cumsum() / (w.cumsum() if cumulate == "both" else 1)

    def z_covariance(self, periods: int) -> Array:
        """Return the covariance matrix of that many values of Z, before any `volatility`."""
        model = Arma(np.array(self.ar), np.array(self.ma), np.array(self.innovation_sd**2))
        return model.covariance(periods)

    def replace(self, **changes: Any) -> Design:
        """Make a copy with some attributes changed. ``tau=`` gives every unit that effect."""
        if "tau" in changes:
            changes["effects"] = changes.pop("tau")
        check_names(changes, [field.name for field in dataclasses.fields(self)], "A design")
        if "theta_y_shift" not in changes and not self.theta_y_shift.any():
            changes["theta_y_shift"] = 0.0  # So that the number of confounders may change.
        return dataclasses.replace(self, **changes)

    def draw(self, seed: int = 0, rep: int = 0) -> Panel:
        """Draw one panel.

        Parameters
        ----------
        seed, rep : int
            The panel is replication ``rep`` of a Monte Carlo with this seed.

        Returns
        -------
        Panel
        """
        y, w, z, _ = self.draw_batch(1, seed, first=rep)
        return self.as_panel(y[0], w[0], z[0])

    def as_panel(self, y: Array, w: Array, z: Array) -> Panel:
        """Make a panel of one replication from `draw_batch`."""
        return Panel.from_arrays(y, w, z, self.exposure, unbalanced=self.observed is not None)

    def confounder(self, seed: int = 0, rep: int = 0) -> Array:
        """Return the hidden H behind ``draw(seed, rep)``, with shape (T, k)."""
        return self.draw_batch(1, seed, first=rep).h[0]

    def draw_batch(self, reps: int, seed: int = 0, first: int = 0) -> Draws:
        """Draw replications ``first`` to ``first + reps - 1`` as arrays.

        Each replication has its own random stream, so it is the same in any batch.

        Parameters
        ----------
        reps, seed, first : int

        Returns
        -------
        Draws
            The named tuple ``(y, w, z, h)``, with the replications on the first axis.
        """
        reps, seed = whole_number(reps, "reps", 1), whole_number(seed, "seed", 0)
        first = whole_number(first, "rep", 0)
        n, periods = self.baseline_y.shape
        noisy = bool(self.noise_y or self.noise_w)
        shocks = np.empty((reps, 1 + self.theta_y.shape[1], periods))
        noise = np.empty((reps, 2, n if noisy else 0, periods))
        for i in range(reps):
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(first + i,)))
            rng.standard_normal(out=shocks[i])
            rng.standard_normal(out=noise[i])

        if self.volatility is not None:
            shocks *= self.volatility

        # In each replication, row 0 is the instrument and the other rows are the confounders.
        series = shocks @ np.linalg.cholesky(self.z_covariance(periods)).T
        series[:, 1:] = self.rho * series[:, :1] + np.sqrt(1 - self.rho**2) * series[:, 1:]
        series[:, 0, : self.instrument_start] = 0
        z, h = series[:, 0], series[:, 1:]

        w = np.column_stack([self.pi, self.theta_w]) @ series
        if self.pi_change is not None:
            w += self.pi_change * z[:, None]
        for lag, multiple in enumerate(self.later_first_stages, 1):
            w[..., lag:] += multiple * self.pi[:, None] * z[:, None, :-lag]
        y = np.column_stack([np.zeros(n), self.theta_y]) @ series
        y += self.baseline_y
        if not self.whole_treatment:
            y += self.effects_by_period * w
        w += self.baseline_w
        if noisy:
            r = self.noise_correlation
            mixing = np.array([[r, np.sqrt(1 - r**2)], [1, 0]]) * [[self.noise_y], [self.noise_w]]
            noise = (mixing @ noise.reshape(reps, 2, -1)).reshape(noise.shape)
            y += noise[:, 0]
            w += noise[:, 1]
        if self.whole_treatment:
            y += self.effects_by_period * w
        for lag, effect in enumerate(self.lagged_effects, 1):
            y[..., lag:] += effect * w[..., :-lag]
        if self.break_period is not None:
            y[..., self.break_period :] += self.theta_y_shift @ h[..., self.break_period :]
        if self.observed is not None:
            y[:, ~self.observed] = w[:, ~self.observed] = np.nan
        return Draws(y, w, z, h.mT)

    def __repr__(self) -> str:
        return (
            f"Design {self.name!r}: {self.n_units:,} units x {self.n_periods:,} periods, "
            f"tau = {self.tau:.4g}, t0 = {self.t0}, rho = {self.rho:g}"
        )


def check_design(design: Any) -> None:
    """Require a Design, where a user may have passed a panel or a function that makes designs."""
    check_type(design, Design, "a call such as designs.finite_population()")
