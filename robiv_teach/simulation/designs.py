"""Teaching designs, which need no data, and the paper's own.

Each function returns a `Design`. Its ``seed`` fixes the population (exposures, loadings and
baselines), while the seed of ``draw`` or `monte_carlo` picks the aggregate shocks.
"""

from typing import Any

import numpy as np

from robiv_teach.core.projections import ROUNDING, Array, largest
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import windows
from robiv_teach.options import check_finite, check_names, whole_number
from robiv_teach.simulation.calibration import paper
from robiv_teach.simulation.model import Design
from robiv_teach.simulation.shift_share import several_shocks

__all__ = [
    "binary_exposure",
    "dynamic_effects",
    "finite_population",
    "heterogeneous_effects",
    "lagged_responses",
    "local_equilibrium",
    "on_baselines",
    "paper",
    "proportional_loadings",
    "several_shocks",
    "structural_break",
    "time_varying_effects",
    "two_units",
    "volatility_burst",
    "weak_first_stage",
]

# The options of `finite_population` that every design takes, and those that only some do.
_BASIC = ("tau", "rho", "idiosyncratic", "ar", "ma", "seed")
_ALL = (*_BASIC, "confounders", "loading_correlation", "loading_scale", "interactive")


def finite_population(
    n: int = 100,
    periods: int = 60,
    *,
    tau: float = 1.0,
    rho: float = 0.5,
    confounders: int = 1,
    loading_correlation: float = 0.6,
    loading_scale: float = 1.0,
    idiosyncratic: float = 0.5,
    interactive: float = 0.5,
    ar: tuple[float, ...] = (0.5,),
    ma: tuple[float, ...] = (),
    seed: int = 0,
) -> Design:
    """The model of the paper's Section 3: fixed baselines, random Z and H.

    Exposure has mean 2 and variance 1, and is also the first stage.

    Parameters
    ----------
    n, periods : int
    tau : float
    rho : float
        The correlation over time of each confounder with the instrument.
    confounders : int
        How many there are. Loadings are divided by the square root of this.
    loading_correlation : float
        The correlation across units of each loading with exposure.
    loading_scale : float
        The standard deviation of ``theta_y``. That of ``theta_w`` is half as large.
    idiosyncratic : float
        The standard deviation of the cell-by-cell part of the baselines. It averages out as n
        grows, which on its own is the degenerate case of Theorem 2.
    interactive : float
        The size of a part of the outcome's baseline that no weights can average out: exposure
        times a fixed series. It gives the estimates a realistic spread, but it lies outside the
        theorems, whose Assumption 4 needs learning-period baselines that can be balanced.
    ar, ma : tuple of float
        The instrument's ARMA coefficients. Its innovations have variance 1.
    seed : int

    Returns
    -------
    Design
    """
    n, periods = whole_number(n, "n", 2), whole_number(periods, "periods", 2)
    k = whole_number(confounders, "confounders", 1)
    check_finite(loading_correlation=loading_correlation, loading_scale=loading_scale)
    check_finite(idiosyncratic=idiosyncratic, interactive=interactive)
    if not abs(loading_correlation) <= 1:
        raise PanelError("loading_correlation is a correlation. Keep it in [-1, 1].")
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    d = _standardised(rng.standard_normal(n))
    # Exact correlations, so that the bias does not wander as n or the seed changes.
    own = np.array([_standardised(rng.standard_normal(n), d) for _ in range(2 * k)]).T
    loadings = loading_correlation * d[:, None] + np.sqrt(1 - loading_correlation**2) * own
    loadings *= loading_scale / np.sqrt(k)

    two_way = rng.standard_normal((2, n, 1)) + rng.standard_normal((2, 1, periods))
    shock_y, shock_w = idiosyncratic * rng.standard_normal((2, n, periods))
    factor = interactive * np.outer(d, _standardised(rng.standard_normal(periods)))
    return Design(
        name="Finite population",
        effects=np.array(tau),
        pi=2 + d,
        theta_y=loadings[:, :k],
        theta_w=loadings[:, k:] / 2,
        baseline_y=two_way[0] + factor + 0.6 * shock_w + 0.8 * shock_y,  # W is endogenous.
        baseline_w=two_way[1] + shock_w,
        exposure=2 + d,
        t0=periods // 3,
        rho=rho,
        ar=ar,
        ma=ma,
    )


def two_units(periods: int = 40, *, loading_gap: float = 0.0, **options: Any) -> Design:
    """An exposed unit and an unexposed one: difference in differences with a repeated shock.

    Parameters
    ----------
    periods : int
    loading_gap : float
        How much more the confounder moves the exposed unit's outcome. The other's loading is 1.
    **options
        ``tau``, ``rho``, ``idiosyncratic``, ``ar``, ``ma`` and ``seed`` of `finite_population`.

    Returns
    -------
    Design
    """
    check_finite(loading_gap=loading_gap)
    check_names(options, _BASIC, "two_units")
    return finite_population(2, periods, interactive=0, **options).replace(
        name="Two units", exposure=[1, 0], pi=[1, 0], theta_y=[1 + loading_gap, 1], theta_w=0
    )


def binary_exposure(
    n: int = 100, periods: int = 60, *, overlap: float = 0.5, **options: Any
) -> Design:
    """Exposed and unexposed halves, whose loadings overlap more or less.

    The outcome's loadings are evenly spread over an interval of width 2 in each group.
    The confounder does not move the treatment, and the baselines have no interactive part.

    Parameters
    ----------
    n, periods : int
    overlap : float
        The share of that interval that the groups have in common. At 1 the groups are alike,
        at 0 their intervals just touch, and below 0 there is a gap.
    **options
        ``tau``, ``rho``, ``idiosyncratic``, ``ar``, ``ma`` and ``seed`` of `finite_population`.

    Returns
    -------
    Design
    """
    check_finite(overlap=overlap)
    check_names(options, _BASIC, "A design with binary exposure")
    if overlap > 1:
        raise PanelError(f"overlap is a share, so it cannot be {overlap}. Give at most 1.")
    base = finite_population(n, periods, interactive=0, **options)
    sizes = (n // 2, n - n // 2)
    exposed = np.repeat([1.0, 0.0], sizes)
    spread = np.concatenate([2 * (np.arange(size) + 0.5) / size for size in sizes])
    theta = spread + 2 * (1 - overlap) * exposed
    return base.replace(
        name="Binary exposure", exposure=exposed, pi=exposed, theta_y=theta, theta_w=0
    )


def local_equilibrium(
    n: int = 100, periods: int = 60, *, feedback: float = 0.4, **options: Any
) -> Design:
    """Outcome and treatment determine each other, and H shifts only the outcome's equation.

    The treatment's equation is ``W = baseline + feedback * Y + D Z``. The design holds its
    solution, in which H reaches W through Y.

    Parameters
    ----------
    n, periods : int
    feedback : float
        The response of the treatment to the outcome: the paper's gamma.
    **options
        Passed to `finite_population`.

    Returns
    -------
    Design
    """
    check_finite(feedback=feedback)
    base = _population(n, periods, options)
    if np.isclose(feedback * base.tau, 1):
        raise PanelError("With feedback * tau = 1 there is no equilibrium. Change either one.")
    multiplier = 1 / (1 - feedback * base.tau)
    return base.replace(
        name="Local equilibrium",
        pi=multiplier * base.pi,
        theta_w=multiplier * feedback * base.theta_y,
        baseline_w=multiplier * (base.baseline_w + feedback * base.baseline_y),
    )


def heterogeneous_effects(
    n: int = 100, periods: int = 60, *, spread: float = 0.5, binary: bool = True, **options: Any
) -> Design:
    """Effects that rise with the unit's loading on the confounder, and average ``tau``.

    Parameters
    ----------
    n, periods : int
    spread : float
        The standard deviation of the effects.
    binary : bool
        Whether to start from `binary_exposure` or from `finite_population`.
    **options
        Passed to that function.

    Returns
    -------
    Design
    """
    check_finite(spread=spread)
    base = binary_exposure(n, periods, **options) if binary else _population(n, periods, options)
    if spread and not np.ptp(base.theta_y[:, 0]):
        raise PanelError(
            "The effects follow the loadings, which are all equal here. Let the loadings vary, "
            "and use rho=0 or replace(theta_y=0, theta_w=0) to remove the confounding."
        )
    effects = base.tau + spread * _standardised(base.theta_y[:, 0])
    return base.replace(name="Heterogeneous effects", effects=effects)


def time_varying_effects(
    n: int = 100, periods: int = 60, *, swing: float = 0.8, start: int | None = None, **options: Any
) -> Design:
    """Effects and first stages that rise and fall together, under an instrument that starts late.

    This is the setting of the paper's remedy for effects that vary over time (its Section 4.2):
    there is no first stage in the learning periods. With ``start=0`` there is no remedy.
    In the estimation periods the effects, weighted by the first stage, average ``tau``.

    Parameters
    ----------
    n, periods : int
    swing : float
        The amplitude of a wave with a period of 20. The first stage is exposure times one plus
        the wave, so it changes sign if this exceeds one. The effect is a constant plus the wave.
    start : int, optional
        The number of periods in which the instrument and the first stage are zero. By default
        the learning periods. After ``replace(instrument_start=0)`` only the first stage is.
    **options
        Passed to `finite_population`. The baselines have no interactive part unless it is given.

    Returns
    -------
    Design
    """
    check_finite(swing=swing)
    base = _population(n, periods, {"interactive": 0, **options})
    start = base.t0 if start is None else whole_number(start, "start", 0)
    late = base.replace(name="Time-varying effects", instrument_start=start)
    active, t = late.active_periods(base.t0), np.arange(periods)
    wave = swing * np.sin(2 * np.pi * t / 20)
    wave -= wave[active].mean()
    slope = (1 + wave) * (t >= start)
    return late.replace(
        pi_change=np.outer(base.pi, slope - 1), effect_change=wave - np.mean(wave[active] ** 2)
    )


def proportional_loadings(n: int = 100, periods: int = 60, **options: Any) -> Design:
    """A failure: loadings proportional to exposure, which no weights can cancel.

    Parameters
    ----------
    n, periods, **options
        Passed to `finite_population`. There is no ``loading_correlation``, for it is one.

    Returns
    -------
    Design
    """
    taken = [name for name in _ALL if name != "loading_correlation"]
    check_names(options, taken, "proportional_loadings")
    base = finite_population(n, periods, **options)
    theta = base.theta_y.std(axis=0) * base.pi[:, None]
    return base.replace(name="Proportional loadings", theta_y=theta, theta_w=theta / 2)


def structural_break(
    n: int = 100, periods: int = 60, *, size: float = 1.0, at: int | None = None, **options: Any
) -> Design:
    """A failure: the outcome's loadings change, so that the learned weights go stale.

    Parameters
    ----------
    n, periods : int
    size : float
        How far the loadings move towards those of a freshly drawn population, from 0 to 1.
    at : int, optional
        The number of periods before the break. By default the learning periods.
    **options
        Passed to `finite_population`.

    Returns
    -------
    Design
    """
    check_finite(size=size)
    base = _population(n, periods, options)
    fresh = finite_population(n, periods, **(options | {"seed": options.get("seed", 0) + 1}))
    # The new loadings keep their slope on exposure, so the TSLS bias is the same throughout.
    d, fresh_d = _standardised(base.pi), _standardised(fresh.pi)
    new_own = fresh.theta_y - np.outer(fresh_d, fresh_d @ fresh.theta_y / n)
    shift = new_own - base.theta_y
    shift -= np.outer(d, d @ shift / n)
    return base.replace(
        name="Structural break",
        break_period=base.t0 if at is None else at,
        theta_y_shift=size * shift,
    )


def dynamic_effects(
    n: int = 100, periods: int = 60, *, lag_effect: float = 0.5, **options: Any
) -> Design:
    """A failure: last period's treatment also moves the outcome.

    Parameters
    ----------
    n, periods : int
    lag_effect : float
        The effect of last period's treatment. ``tau`` remains the effect on impact.
    **options
        Passed to `finite_population`.

    Returns
    -------
    Design
    """
    return _population(n, periods, options).replace(name="Dynamic effects", lag_effect=lag_effect)


def lagged_responses(
    n: int = 50,
    periods: int = 60,
    *,
    later_effects: tuple[float, ...] = (0.6, 0.3, 0.1),
    later_first_stages: tuple[float, ...] = (0.5,),
    **options: Any,
) -> Design:
    """Lagged effects and a lagged first stage, for `responses`. This design is ours.

    Parameters
    ----------
    n, periods : int
    later_effects, later_first_stages : tuple of float
        As in `Design`. ``tau`` remains the effect on impact.
    **options
        Passed to `finite_population`.

    Returns
    -------
    Design
        Its ``true_responses`` gives the path.
    """
    return _population(n, periods, options).replace(
        name="Lagged responses", later_effects=later_effects, later_first_stages=later_first_stages
    )


def weak_first_stage(
    n: int = 100, periods: int = 60, *, strength: float = 0.1, **options: Any
) -> Design:
    """A failure: the instrument barely moves the treatment.

    Both baselines get a shared part, exposure times a fixed series, that no weights can remove.
    There is no confounder unless ``loading_scale`` is given.

    Parameters
    ----------
    n, periods : int
    strength : float
        The first stage is this times exposure.
    **options
        Passed to `finite_population`.

    Returns
    -------
    Design
    """
    check_finite(strength=strength)
    base = _population(n, periods, {"loading_scale": 0, "interactive": 0, **options})
    rng = np.random.default_rng([options.get("seed", 0), 1])
    shared, own = _standardised(base.pi)[:, None] * rng.standard_normal((2, 1, periods))
    return base.replace(
        name="Weak first stage",
        pi=strength * base.pi,
        baseline_w=base.baseline_w + shared,
        baseline_y=base.baseline_y + 0.9 * shared + np.sqrt(1 - 0.9**2) * own,
    )


def volatility_burst(
    n: int = 100,
    periods: int = 60,
    *,
    size: float = 3.0,
    length: int = 8,
    at: int | None = None,
    **options: Any,
) -> Design:
    """A failure of constant volatility: the instrument and a shared baseline flare up together.

    There is no confounder unless ``loading_scale`` is given.

    Parameters
    ----------
    n, periods : int
    size : float
        What the burst multiplies both standard deviations by. At 1 there is none.
    length : int
        The number of periods that it lasts.
    at : int, optional
        The number of periods before it. By default it is in the middle of the estimation periods.
    **options
        Passed to `finite_population`, whose ``interactive`` part is the shared baseline.

    Returns
    -------
    Design
    """
    check_finite(size=size)
    base = _population(n, periods, {"loading_scale": 0, **options})
    length = whole_number(length, "length", 1)
    at = (base.t0 + periods - length) // 2 if at is None else whole_number(at, "at", 0)
    if size <= 0 or not 0 <= at <= periods - length:
        raise PanelError(
            f"A burst needs a size above zero, and must lie within the {periods} periods. "
            "Change size, length or at."
        )
    volatility = np.ones(periods)
    volatility[at : at + length] = size
    rest = _population(n, periods, {"loading_scale": 0, **options, "interactive": 0}).baseline_y
    baseline = rest + volatility * (base.baseline_y - rest)
    return base.replace(name="Volatility burst", volatility=volatility, baseline_y=baseline)


def on_baselines(panel: Panel, *, confounders: int = 1, **options: Any) -> Design:
    """Confounders and a known effect, on top of a real panel, to see how each estimator does.

    This design is ours. The baselines are the panel's outcome and treatment, less its fixed effects
    and controls, and scaled to variance one. They bring what tidy designs lack: factors of their
    own, heavy tails and units of unequal noise. Every draw has the panel's gaps. The exposure, the
    instrument and the confounders are those of `finite_population`, and not the panel's.

    Parameters
    ----------
    panel : Panel
    confounders : int
        How many to add, which may be none.
    **options
        Passed to `finite_population`, except those for its baselines.

    Returns
    -------
    Design

    Examples
    --------
    >>> import robiv_teach as rt
    >>> design = rt.designs.on_baselines(rt.datasets.stand_in(), confounders=4)
    >>> result = rt.monte_carlo(design, 50, estimators=["tsls", "crossfit", "factor"])
    >>> result.summary()["tau_mae"].idxmin()
    'factor'
    """
    check_panel(panel)
    taken = [name for name in _ALL if name not in ("idiosyncratic", "interactive")]
    check_names(options, taken, "on_baselines")
    if whole_number(confounders, "confounders", 0) == 0:
        options |= {"loading_scale": 0}
    within = windows.for_estimation(panel, slice(None)).within
    sizes = np.sqrt((within**2).sum(axis=(1, 2)) / panel.observed.sum())
    if (sizes <= ROUNDING * largest(np.stack([panel.y, panel.w]))).any():
        raise PanelError(
            "The fixed effects leave nothing of the outcome or the treatment to serve as a "
            "baseline. Use another panel, or designs.finite_population."
        )
    y, w = within / sizes[:, None, None]
    base = finite_population(*y.shape, confounders=max(confounders, 1), **options)
    observed = None if panel.balanced else panel.observed
    return base.replace(name="Real baselines", baseline_y=y, baseline_w=w, observed=observed)


def _population(n: int, periods: int, options: dict[str, Any]) -> Design:
    check_names(options, _ALL, "This design")
    return finite_population(n, periods, **options)


def _standardised(x: Array, orthogonal_to: Array | None = None) -> Array:
    """Give mean 0 and variance 1 (or all zeros), and no correlation with a standardised vector."""
    x = x - x.mean()
    if orthogonal_to is not None:
        x = x - orthogonal_to * (orthogonal_to @ x) / len(x)
    return x / x.std() if x.std() > 1e-9 else np.zeros_like(x)
