"""Weights for an instrument B that varies by unit and period. Not in the paper.

The paper's weights are M D, for a matrix M that takes out the confounders' loadings, so its
instrument is M D Z_t. Here it is M B_t. In the `Weighting` every period is a group of its own,
whose exposure is B_t and whose weights are M B_t, and Z is one throughout.

`learn` and `by_exposure` take the place of their namesakes in `learning` and `gaps`.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from robiv_teach.core.projections import ROUNDING, Array, dot, frobenius
from robiv_teach.core.weighting import Lesson, Weighting
from robiv_teach.core.weights import WeightProblem, reweighted
from robiv_teach.data.panel import Panel, needs_single_shock
from robiv_teach.errors import PanelError, first_few
from robiv_teach.estimators import gaps, windows
from robiv_teach.estimators.learning import Fold, Method
from robiv_teach.estimators.windows import ShiftShareWindow


def by_exposure(panel: Panel, exposure: Array, t0: int, used: Array | None = None) -> Weighting:
    """The weights implicit in TSLS: the instrument itself, net of the fixed effects."""
    late = windows.cut(panel, slice(t0, None), used)
    weights = np.zeros(panel.y.shape)
    weights[:, t0:] = late.effects.remove(exposure[t0:].T) * late.units.unit_weights[:, None]
    return Weighting(weights.T, exposure, np.arange(panel.n_periods), t0, used)


def learn(panel: Panel, folds: Iterable[Fold], method: Method, t0: int) -> Weighting:
    """Pose the weight problem once for each fold, and apply its M to each period's instrument."""
    if getattr(method, "nonnegative", False):
        raise needs_single_shock("The sign of a unit's exposure", "Leave out nonnegative")
    net, group = _net_instrument(panel, t0), np.arange(panel.n_periods)
    weights, spreads = np.zeros(net.shape), np.zeros(panel.n_periods)
    used, by_fold, lessons = panel.observed.copy(), [], []
    for fold in folds:
        problem, lesson, kept = _pose(fold, method)
        among = partial(_among, problem=problem, kept=kept, net=net, scale=_scale(fold, net, t0))
        whole = among(kept)
        used[:, fold.periods] &= kept[:, None]
        patterns, which = gaps.distinct_columns(used[:, fold.periods])
        for number, seen in enumerate(patterns):
            periods = np.isin(group, fold.periods[which == number])
            found = whole if np.array_equal(seen, kept) else among(seen)
            np.copyto(weights, found.weights, where=periods)
            spreads[periods] = found.spread
        by_fold.append(whole.weights)
        lessons.append(lesson._replace(notes=fold.window.notes("learning")))
    by_period = weights.T
    if not panel.balanced:
        by_period = gaps.without_thin_periods(by_period, spreads, group[t0:])
    return Weighting(
        by_period, exposure(panel), group, t0, used, tuple(lessons), np.stack(by_fold).mT
    )


def exposure(panel: Panel) -> Array:
    """Each period's instrument, with shape (T, n). It is zero in the gaps."""
    return (panel.z if panel.balanced else np.nan_to_num(panel.z)).T


def absorbed(panel: Panel) -> PanelError:
    """The error for an instrument of which nothing is left."""
    named = (*panel.unit_covariate_names, *panel.time_covariate_names, *panel.control_names)
    others = f", with the covariates and controls ({first_few(named)})," if named else ""
    remedy = "Remove the one that duplicates it" if named else "Use other periods"
    return PanelError(
        f"The fixed effects{others} absorb the instrument in the estimation periods, and nothing "
        f"is left to identify the effect. {remedy}, or use an instrument that moves differently "
        "in different units."
    )


def slopes(window: windows.Window) -> Array:
    """There are none, for the units share no Z to take them on."""
    raise needs_single_shock("A unit's slope on Z", "Use the estimator's instrument in each cell")


def _net_instrument(panel: Panel, t0: int) -> Array:
    """The complete instrument net of the effects, before ``t0`` and after it apart."""
    spans = (slice(t0), slice(t0, None)) if t0 else (slice(None),)
    cuts = (windows.cut(panel, span, to_learn=True) for span in spans)
    net = np.hstack([cast(ShiftShareWindow, window).net for window in cuts])
    if not net[:, t0:].any():
        raise absorbed(panel)
    return net


def _pose(fold: Fold, method: Method) -> tuple[WeightProblem, Lesson, Array]:
    """The problem for the units that have enough learning periods, and those units."""
    window, kept = gaps.completed(fold.window)
    # The method would remove each unit's slope on Z, but this Z is constant. So it is done here.
    window = replace(window, y=window.residuals(window.y), w=window.residuals(window.w))
    # M is the same whatever the exposure.
    return *method.pose(window, np.zeros(kept.sum())), kept


class Scale(NamedTuple):
    """The periods that set the scale of M, and the instrument net of their own fixed effects."""

    periods: windows.Periods
    net: Array


def _scale(fold: Fold, net: Array, t0: int) -> Scale:
    """The learning periods or, if the instrument only starts to move after them, the later ones."""
    window = cast(ShiftShareWindow, fold.window)
    if window.net.any():
        return Scale(window.periods, window.net)
    return Scale(slice(t0, None), net[:, t0:])


def _among(
    seen: Array, problem: WeightProblem, kept: Array, net: Array, scale: Scale
) -> gaps.Solution:
    """Apply M, which is posed for the ``kept`` units, to the instrument of those of them ``seen``.

    The sum of B'MB over the periods of ``scale`` is made equal to that of B'B for all units. The
    spread is the share of the instrument's variation that lies among the units seen.
    """
    weights, reference = np.zeros(net.shape), scale.net
    whole = frobenius(reference) ** 2
    if not seen.any():
        return gaps.Solution(weights, 0.0)
    if not seen.all():
        problem = problem.among(seen[kept])
        net, reference = (problem.units.residuals(x[seen]) for x in (net, reference))
    spread = float(problem.units.unit_weights @ dot(reference, reference) / whole)
    if spread <= ROUNDING:
        return gaps.Solution(weights, spread)
    applied = reweighted(problem, net)
    applied *= whole / dot(windows.columns(applied, scale.periods), reference).sum()
    if seen.all():
        return gaps.Solution(applied, spread)
    weights[seen] = applied
    return gaps.Solution(weights, spread)
