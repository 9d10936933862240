"""The second half of the paper's Algorithm 1: from weights to one time-series IV.

Everything here takes one panel, or a batch of replications of a balanced one.
"""

from collections.abc import Sequence

import numpy as np

from robiv_teach.core import variances
from robiv_teach.core.moments import Moments, TimeSeries
from robiv_teach.core.projections import (
    COLLINEAR,
    ROUNDING,
    Array,
    aggregate,
    dot,
    largest,
    residualise,
)
from robiv_teach.core.shock_covariance import ShockCovariance
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError, first_few
from robiv_teach.estimators import cells, controls, period_scores, windows
from robiv_teach.estimators.windows import Window


def aggregated(x: Array, window: Window, weighting: Weighting) -> Array:
    """Average a complete variable over the units, each period with its own weights (equation 2.6).

    The result has lost its mean and the time covariates. That removes the unit effects, and the
    period effects cancel because the weights sum to zero.
    """
    group = weighting.group[window.periods]
    series = np.empty(window.z.shape)
    for number in np.unique(group):
        under_these_weights = aggregate(x, weighting.weights[..., number, :])
        own = group == number
        series[..., own] = residualise(under_these_weights, window.time_basis)[..., own]
    return series


def paper_series(late: Window, weighting: Weighting) -> TimeSeries:
    """The time-series IV of equation 2.6, for a balanced panel without controls."""
    y = residualise(aggregated(late.y, late, weighting), late.time_basis)
    w = residualise(aggregated(late.w, late, weighting), late.time_basis)
    return TimeSeries(y, w, dz=late.surprise, z=late.surprise)


def estimation_window(panel: Panel, weighting: Weighting) -> Window:
    """The cells that the IV uses."""
    late = windows.for_estimation(panel, slice(weighting.t0, None), weighting.used)
    needs = windows.TO_ESTIMATE_SHIFT_SHARE if panel.shift_share else windows.TO_ESTIMATE
    return needs.check(panel, late)


def time_series(panel: Panel, late: Window, weighting: Weighting) -> TimeSeries:
    """Aggregate the estimation periods. This is all that the estimate itself needs."""
    if panel.shift_share:
        series = period_scores.time_series(panel, late, weighting)
        moved = np.abs(series.w.mean())
    else:
        is_plain = late.observed is None and late.controls is None
        series = (paper_series if is_plain else cells.time_series)(late, weighting)
        _check_not_explained(panel, series)
        moved = np.abs(series.first_stage / dot(series.z, series.z)) * series.z.std(axis=-1)
    _check_first_stage(moved, rounding(panel.w, late, weighting))
    return series


def moments(panel: Panel, late: Window, weighting: Weighting, shock: ShockCovariance) -> Moments:
    """Aggregate the estimation periods, and add what the errors and sets need."""
    s = time_series(panel, late, weighting)
    if panel.shift_share:
        return period_scores.moments(s, late, weighting, shock)
    found = Moments(s.y, s.w, s.dz, s.z, shock, by_fold=_by_fold(late, weighting))
    return controls.adjusted(found, late, weighting)


def standard_errors(
    found: Moments,
    late: Window,
    weighting: Weighting,
    kinds: Sequence[str],
    lags: int | None = None,
) -> dict[str, Array]:
    """The standard errors of the given kinds. ``lags`` are those of Newey-West."""
    of_score = {kind: f(found) for kind, f in variances.FROM_MOMENTS.items() if kind in kinds}
    if clustered := [kind for kind in kinds if kind in variances.FROM_CELLS]:
        scores = cells.scores(late, weighting, found.tau)
        formulas = variances.from_cells(lags)
        of_score |= {kind: formulas[kind](scores) for kind in clustered}
    return {kind: variances.standard_error(of_score[kind], found.first_stage) for kind in kinds}


def _by_fold(late: Window, weighting: Weighting) -> Array | None:
    """The outcome and the treatment under each fold's weights, if there are several folds."""
    if weighting.by_fold is None or weighting.by_fold.shape[-2] == 1:
        return None
    if late.observed is not None:
        return cells.by_fold(late, weighting)
    both = np.stack([weighting.by_fold @ x for x in (late.y, late.w)], axis=-3)
    return residualise(both / late.units.size, late.time_basis)


def _check_not_explained(panel: Panel, s: TimeSeries) -> None:
    if panel.control_names and abs(dot(s.dz, s.z)) <= COLLINEAR * dot(s.z, s.z):
        raise PanelError(
            f"There is no first stage: the controls ({first_few(panel.control_names)}) "
            "explain exposure times the instrument entirely. Remove the one that duplicates it."
        )


def _check_first_stage(moved: Array, rounding_error: Array) -> None:
    """Require the instrument to move the aggregated treatment by more than rounding could."""
    if not (moved > rounding_error).all():
        raise PanelError(
            "There is no first stage: after the fixed effects and any controls, the aggregated "
            "treatment does not move with the instrument. Use a treatment whose response to it "
            "varies with exposure, and no control that absorbs that response."
        )


def rounding(x: Array, late: Window, weighting: Weighting) -> Array:
    """How large rounding error could make the aggregate of one of the panel's variables."""
    typical_weight = weighting.average(np.abs(weighting.weights)).mean(axis=-1)
    return ROUNDING * typical_weight * largest(x[..., late.periods])
