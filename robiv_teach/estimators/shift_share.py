"""Weights for an instrument B that varies by unit and period. Not in the paper.

The paper's weights are M D, for a matrix M that takes out the confounders' loadings, so its
instrument is M D Z_t. Here it is M B_t. In the `Weighting` every period is a group of its own,
whose exposure is B_t and whose weights are M B_t, and Z is one throughout.

`learn` and `by_exposure` take the place of their namesakes in `learning` and `gaps`.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from robiv_teach.core.projections import ROUNDING, Array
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
    weights = np.zeros(exposure.shape)
    weights[t0:] = late.effects.remove(exposure[t0:].T).T * late.units.unit_weights
    return Weighting(weights, exposure, np.arange(panel.n_periods), t0, used)


def learn(panel: Panel, folds: Iterable[Fold], method: Method, t0: int) -> Weighting:
    """Pose the weight problem once for each fold, and apply its M to each period's instrument."""
    if getattr(method, "nonnegative", False):
        raise needs_single_shock("The sign of a unit's exposure", "Leave out nonnegative")
    late = _net_instrument(panel, t0)
    if not late[:, t0:].any():
        raise absorbed(panel)
    weights, spreads = np.zeros(late.shape[::-1]), np.zeros(panel.n_periods)
    used, by_fold, lessons = panel.observed.copy(), [], []
    for fold in folds:
        assert isinstance(fold.window, ShiftShareWindow)
        problem, lesson, kept = _pose(fold, method)
        # If the instrument only starts to move later, the later periods set the scale.
        reference = fold.window.net if fold.window.net.any() else late[:, t0:]
        whole, spread = _among(kept, problem, kept, late, reference)
        used[:, fold.periods] &= kept[:, None]
        patterns, which = gaps.distinct_columns(used[:, fold.periods])
        for number, seen in enumerate(patterns):
            periods = fold.periods[which == number]
            if np.array_equal(seen, kept):
                found = whole[periods], spread
            else:
                found = _among(seen, problem, kept, late[:, periods], reference)
            weights[periods], spreads[periods] = found
        by_fold.append(whole)
        lessons.append(lesson._replace(notes=fold.window.notes("learning")))
    group = np.arange(panel.n_periods)
    if not panel.balanced:
        weights = gaps.without_thin_periods(weights, spreads, group[t0:])
    return Weighting(weights, exposure(panel), group, t0, used, tuple(lessons), np.stack(by_fold))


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
    return np.hstack([cast(ShiftShareWindow, window).net for window in cuts])


def _pose(fold: Fold, method: Method) -> tuple[WeightProblem, Lesson, Array]:
    """The problem for the units that have enough learning periods, and those units."""
    window, kept = gaps.completed(fold.window)
    # The method would remove each unit's slope on Z, but this Z is constant. So it is done here.
    window = replace(window, y=window.residuals(window.y), w=window.residuals(window.w))
    # M is the same whatever the exposure.
    return *method.pose(window, np.zeros(kept.sum())), kept


def _among(
    seen: Array, problem: WeightProblem, kept: Array, columns: Array, reference: Array
) -> tuple[Array, float]:
    """Apply M, which is posed for the ``kept`` units, among those of them ``seen``.

    Returns
    -------
    weights : ndarray, shape (columns, n)
        Scaled so that the sum of B'MB over the ``reference`` periods is that of B'B for all units.
    spread : float
        The share of the instrument's variation that lies among the units seen.
    """
    weights = np.zeros(columns.shape[::-1])
    if not seen.any():
        return weights, 0.0
    whole = np.vdot(reference, reference)
    if not seen.all():
        problem, columns, reference = problem.among(seen[kept]), columns[seen], reference[seen]
    units = problem.units
    both = units.residuals(np.hstack([columns, reference]))
    reference = both[:, columns.shape[1] :]
    spread = float(np.einsum("i,it,it->", units.unit_weights, reference, reference) / whole)
    if spread > ROUNDING:
        applied, to_reference = np.hsplit(reweighted(problem, both), [columns.shape[1]])
        weights[:, seen] = applied.T * (whole / np.einsum("it,it->", to_reference, reference))
    return weights, spread
