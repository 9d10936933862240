"""A design whose instrument is a sum of shares times shocks. Not in the paper."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robiv_teach.core.arma import Arma
from robiv_teach.core.projections import Array
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.options import check_finite, check_names, whole_number

# The correlation of the outcome's noise with the treatment's, which makes W endogenous.
NOISE_CORRELATION = 0.6


@dataclass(frozen=True, repr=False)
class ShiftShareDesign:
    """An immutable population that draws shift-share panels. `designs.several_shocks` makes one.

    With shares s, shocks g and confounders H::

        B_it = sum_j s_ijt g_jt
        W_it = B_it + theta_w_i' H_t + noise
        Y_it = tau W_it + theta_y_i' H_t + noise

    Half of each shock's variance is common to all of them. The confounders move with that part,
    and their loadings with the sum of a unit's shares, so more shocks do not dilute the bias.
    The attributes are the arguments of `designs.several_shocks`.
    """

    n_units: int
    n_periods: int
    shocks: int
    tau: float
    rho: float
    confounders: int
    loading_correlation: float
    noise: float
    persistence: float
    noise_persistence: float
    drift: float
    missing: float
    seed: int
    name: ClassVar[str] = "Several shocks"

    def __post_init__(self) -> None:
        least = {"n_units": 2, "n_periods": 2, "shocks": 1, "confounders": 0, "seed": 0}
        for name, value in dataclasses.asdict(self).items():
            if name in least:
                whole_number(value, name, least[name])
            else:
                check_finite(**{name: value})
        if max(abs(self.rho), abs(self.loading_correlation)) > 1:
            raise PanelError("rho and loading_correlation are correlations. Keep them in [-1, 1].")
        if max(abs(self.persistence), abs(self.noise_persistence)) >= 1:
            raise PanelError("A persistence is an AR(1) coefficient. Keep it between -1 and 1.")
        if min(self.noise, self.drift) < 0 or not 0 <= self.missing <= 0.5:
            raise PanelError("Give noise and drift of zero or more, and missing from 0 to 0.5.")

    @property
    def t0(self) -> int:
        """The Monte Carlo's default number of learning periods."""
        return self.n_periods // 3

    @cached_property
    def _population(self) -> tuple[Array, Array, Array, Array]:
        """The shares and their total change, the loadings of Y and W, and the missing cells."""
        rng, n, k = np.random.default_rng(self.seed), self.n_units, self.confounders
        total = rng.gamma(4, 0.5, n)  # Mean 2 and variance 1, as exposure has in other designs.
        mix = rng.dirichlet(np.full(self.shocks, 0.5), n)
        change = self.drift * rng.standard_normal((n, 1)) * mix
        along, r = (total - total.mean()) / total.std(), self.loading_correlation
        loadings = r * along[:, None] + np.sqrt(1 - r**2) * rng.standard_normal((2, n, k))
        loadings *= np.array([1, 0.5])[:, None, None] / np.sqrt(max(k, 1))
        gaps = rng.random((n, self.n_periods)) < self.missing
        return total[:, None] * mix, change, loadings, gaps

    def replace(self, **changes: Any) -> ShiftShareDesign:
        """Make a copy with some attributes changed."""
        check_names(changes, [field.name for field in dataclasses.fields(self)], "A design")
        return dataclasses.replace(self, **changes)

    def draw(self, seed: int = 0, rep: int = 0) -> Panel:
        """Draw the panel that is replication ``rep`` of a Monte Carlo with this seed."""
        stream = (whole_number(rep, "rep", 0),)
        sequence = np.random.SeedSequence(whole_number(seed, "seed", 0), spawn_key=stream)
        rng = np.random.default_rng(sequence)
        shares, change, (theta_y, theta_w), gaps = self._population

        def series(count: int, persistence: float) -> Array:
            """Independent AR(1) series with variance one."""
            model = Arma(np.array([persistence]), np.empty(0), np.array(1 - persistence**2))
            root = np.linalg.cholesky(model.covariance(self.n_periods))
            return rng.standard_normal((count, self.n_periods)) @ root.T

        common = series(1, self.persistence)
        g = (common + series(self.shocks, self.persistence)) / np.sqrt(2)
        h = self.rho * common + np.sqrt(1 - self.rho**2) * series(
            self.confounders, self.persistence
        )
        noise_w, other = (self.noise * series(self.n_units, self.noise_persistence) for _ in "wy")
        noise_y = NOISE_CORRELATION * noise_w + np.sqrt(1 - NOISE_CORRELATION**2) * other

        b = shares @ g + (change @ g) * np.linspace(-0.5, 0.5, self.n_periods)
        w = b + theta_w @ h + noise_w
        y = np.where(gaps, np.nan, self.tau * w + theta_y @ h + noise_y)
        return Panel.from_arrays(y, w, b, shift_share=True, unbalanced=self.missing > 0)

    def __repr__(self) -> str:
        return (
            f"Design {self.name!r}: {self.n_units:,} units x {self.n_periods:,} periods, "
            f"{self.shocks:,} shock(s), tau = {self.tau:.4g}, t0 = {self.t0}, rho = {self.rho:g}"
        )


def several_shocks(
    n: int = 60,
    periods: int = 45,
    *,
    shocks: int = 20,
    tau: float = 1.0,
    rho: float = 0.5,
    confounders: int = 1,
    loading_correlation: float = 0.6,
    noise: float = 0.5,
    persistence: float = 0.5,
    noise_persistence: float = 0.0,
    drift: float = 0.0,
    missing: float = 0.0,
    seed: int = 0,
) -> ShiftShareDesign:
    """A shift-share instrument, whose shocks share a part with a confounder. This is ours.

    Parameters
    ----------
    n, periods, shocks : int
    tau : float
    rho : float
        The correlation of each confounder with the shocks' common part.
    confounders : int
        How many there are, which may be none. Loadings are divided by the square root of this.
    loading_correlation : float
        The correlation across units of each loading with the sum of a unit's shares.
    noise : float
        The standard deviation of the cell-by-cell noise, in the outcome and in the treatment.
    persistence : float
        The AR(1) coefficient of the shocks and the confounders.
    noise_persistence : float
        That of the noise.
    drift : float
        The standard deviation of the change in a unit's total share over the whole panel.
    missing : float
        The share of cells that are missing at random, the same ones in every draw.
    seed : int

    Returns
    -------
    ShiftShareDesign
        It works with `monte_carlo`, but not with the `oracle`.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> rt.designs.several_shocks(shocks=3).draw(seed=0)
    Panel of 60 units x 45 periods (0 to 44), shift-share instrument
    """
    return ShiftShareDesign(
        n_units=n,
        n_periods=periods,
        shocks=shocks,
        tau=tau,
        rho=rho,
        confounders=confounders,
        loading_correlation=loading_correlation,
        noise=noise,
        persistence=persistence,
        noise_persistence=noise_persistence,
        drift=drift,
        missing=missing,
        seed=seed,
    )
