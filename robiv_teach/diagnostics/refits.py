"""Estimate again with one thing changed. Each function returns the estimates that are defined."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from robiv_teach.core.projections import basis_with_constant, residualise
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import pipeline
from robiv_teach.estimators.folds import checked_rule
from robiv_teach.estimators.rules import Rule
from robiv_teach.results import Fit

FOLDS = (2, 3, 4, 5, 6, 8, 10)
PENALTY_FACTORS = (0.1, 0.3, 1, 3, 10)
EDGE_SCALES = (0.7, 0.85, 1, 1.5, 3)

Result = TypeVar("Result")


def where_defined(values: Iterable[Any], attempt: Callable[[Any], Result]) -> dict[Any, Result]:
    """Try each value, and keep the results of those at which the estimator is defined.

    Raises
    ------
    PanelError
        The last one met, if it is defined at none of them.
    """
    results, failure = {}, None
    for value in values:
        try:
            results[value] = attempt(value)
        except PanelError as error:
            failure = error
    if failure and not results:
        raise failure
    return results


def t0_grid(panel: Panel) -> list[int]:
    """Up to 25 numbers of learning periods, from an eighth to a half of all periods."""
    grid = np.linspace(np.ceil(panel.n_periods / 8), panel.n_periods // 2, 25)
    return np.unique(grid.round().astype(int)).tolist()


def by_t0(fit: Fit) -> pd.Series:
    """From an eighth to a half of the periods for learning."""
    return _estimates(t0_grid(fit.panel), lambda t0: (fit.panel, _rule(fit, t0=t0)))


def by_folds(fit: Fit) -> pd.Series:
    """From two folds to ten."""
    panel, rule = fit.panel, fit.rule
    return _estimates(FOLDS, lambda k: (panel, checked_rule(panel, k, rule.method)))


def by_penalty(fit: Fit) -> pd.Series:
    """From a tenth of the fit's penalty to ten times it."""
    assert fit.zeta is not None
    values = [factor * fit.zeta for factor in PENALTY_FACTORS]
    return _estimates(values, lambda zeta: (fit.panel, _method(fit, zeta=zeta)))


def by_edge(fit: Fit) -> pd.Series:
    """From a low threshold for factors, which finds more of them, to a high one."""
    return _estimates(EDGE_SCALES, lambda scale: (fit.panel, _method(fit, edge_scale=scale)))


def without_a_unit(fit: Fit) -> pd.Series:
    """Leave out each unit in turn or, of many, those that bear most on the estimate."""
    if fit.panel.shift_share:
        pull = (fit.drivers()["tau_of_others"] - fit.tau).abs().fillna(0)
    else:
        units = fit.unit_coefficients
        residual = units["delta"] - fit.tau * units["pi"]
        pull = (units["weight"] * (residual - residual.median())).abs().fillna(0)
    chosen = pull.nlargest(_most_refits(fit.panel)).index
    return _estimates(chosen, lambda unit: (fit.panel.drop_units([unit]), fit.rule))


def without_a_period(fit: Fit) -> pd.Series:
    """Leave out each period in turn or, of many, those in which the instrument is furthest out."""
    panel = fit.panel

    def without(period: Hashable) -> tuple[Panel, Rule]:
        return _without_period(panel, fit, panel.periods.get_loc(period))

    if panel.shift_share:
        distance = (fit.period_weights**2).sum()
    else:
        distance = pd.Series(np.abs(panel.z - panel.z.mean()), panel.periods)
    return _estimates(distance.nlargest(_most_refits(panel)).index, without)


def with_shifted_instrument(fit: Fit, lag: int) -> pd.Series:
    """Add Z lagged (1) or led (-1) as a time covariate, which costs the first or last period.

    A shift-share instrument is added as a control, which costs the cells beside any gap too.
    """
    shifted, lost = np.roll(fit.panel.z, lag, axis=-1), 0 if lag > 0 else fit.panel.n_periods - 1

    def change(_: int) -> tuple[Panel, Rule]:
        if not fit.panel.shift_share:
            return _without_period(_with_time_covariate(fit.panel, shifted), fit, lost)
        shorter, rule = _without_period(fit.panel, fit, lost)
        controls = np.dstack([shorter.controls, np.delete(shifted, lost, axis=1)])
        return shorter.replace(controls=controls), rule

    return _estimates([lag], change)


def has_shifted_instrument(fit: Fit, lag: int) -> bool:
    """Whether the covariates already hold the instrument lagged (1) or led (-1)."""
    panel, kept = fit.panel, slice(1, None) if lag > 0 else slice(-1)
    shifted, covariates = np.roll(panel.z, lag, axis=-1)[..., kept], panel.time_covariates[kept]
    if panel.shift_share:
        known = np.isfinite(shifted) & panel.observed[:, kept]
        shifted, covariates = shifted[known], panel.controls[:, kept][known]
        if not known.any():
            return False
    left = residualise(shifted, basis_with_constant(len(shifted), covariates))
    return bool(left.std() <= 1e-6 * shifted.std())  # Files often hold single precision.


def with_trends(fit: Fit) -> pd.Series:
    """Give each unit its own linear trend."""
    panel = _with_time_covariate(fit.panel, np.linspace(-1, 1, fit.panel.n_periods))
    return _estimates(["linear"], lambda _: (panel, fit.rule))


def _estimates(values: Iterable[Any], change: Callable[[Any], tuple[Panel, Rule]]) -> pd.Series:
    def estimate(value: Any) -> float:
        panel, rule = change(value)
        weighting = rule(panel)
        late = pipeline.estimation_window(panel, weighting)
        return float(pipeline.time_series(panel, late, weighting).tau)

    try:
        found = where_defined(values, estimate)
    except PanelError:
        found = {}
    return pd.Series(list(found.values()), pd.Index(list(found), tupleize_cols=False), dtype=float)


def _rule(fit: Fit, **changes: Any) -> Rule:
    return dataclasses.replace(fit.rule, **changes)


def _method(fit: Fit, **changes: Any) -> Rule:
    return _rule(fit, method=dataclasses.replace(fit.rule.method, **changes))


def _most_refits(panel: Panel) -> int:
    """A refit costs more with gaps, which must be filled again."""
    most, large = (60, 500_000) if panel.balanced else (15, 50_000)
    return 5 if panel.y.size > large else most


def _with_time_covariate(panel: Panel, values: np.ndarray) -> Panel:
    return dataclasses.replace(
        panel,
        time_covariates=np.column_stack([panel.time_covariates, values]),
        time_covariate_names=(*panel.time_covariate_names, "added"),
    )


def _without_period(panel: Panel, fit: Fit, place: int) -> tuple[Panel, Rule]:
    axes = {"y": 1, "w": 1, "z": -1, "time_covariates": 0, "controls": 1}
    cut: dict[str, Any] = {x: np.delete(getattr(panel, x), place, axis) for x, axis in axes.items()}
    shorter = dataclasses.replace(panel, periods=panel.periods.delete(place), **cut)
    if fit.folds:
        return shorter, _rule(fit, folds=min(fit.folds, shorter.n_periods))
    return shorter, _rule(fit, t0=fit.t0 - (place < fit.t0))
