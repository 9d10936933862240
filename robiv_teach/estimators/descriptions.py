"""The tables by unit and by period that a fit shows. No estimate or error depends on them."""

import numpy as np

from robiv_teach.core.projections import Array, aggregate
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import cells, pipeline, windows
from robiv_teach.estimators.layouts import layout
from robiv_teach.estimators.windows import Window


def tables(
    panel: Panel, late: Window, weighting: Weighting
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The tables by unit and by period. Both are about Z, so a shift-share fit has neither."""
    if panel.shift_share:
        return {}, {}
    return by_unit(panel, late, weighting), by_period(panel, late, weighting)


def by_unit(panel: Panel, late: Window, weighting: Weighting) -> dict[str, Array]:
    """Each unit's average weight and exposure, and its slopes in the estimation periods."""
    known = weighting.average(np.isfinite(weighting.exposure))
    exposure = weighting.average(np.nan_to_num(weighting.exposure)) / np.where(known, known, np.nan)
    try:
        delta, pi = layout(panel).slopes(late)
    except PanelError:  # Units that are each seen briefly have no slopes, yet TSLS is defined.
        delta = pi = np.full(len(exposure), np.nan)
    weight = weighting.average(weighting.weights)
    return {"weight": weight, "exposure": exposure, "pi": pi, "delta": delta}


def by_period(panel: Panel, late: Window, weighting: Weighting) -> dict[str, Array]:
    """Each window's aggregated series, and their OLS fits on Z and the time covariates."""
    cuts = [late]
    if weighting.t0:
        cut = windows.for_learning if weighting.learned else windows.for_estimation
        cuts.insert(0, cut(panel, slice(weighting.t0), weighting.used))
    parts = []
    for window in cuts:
        y, w = _series(window, weighting)
        basis = window.basis_with_z
        y_fit, w_fit = (basis @ (x @ basis) for x in (y, w))
        parts.append({"y": y, "w": w, "z": window.z, "y_fit": y_fit, "w_fit": w_fit})
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _series(window: Window, weighting: Weighting) -> Array:
    """The aggregated outcome and treatment. Under one set of weights they keep their levels."""
    if window.observed is not None:
        return cells.averaged(window.within, window, weighting)
    if len(weighting.weights) == 1:
        return np.stack([aggregate(x, weighting.weights[0]) for x in (window.y, window.w)])
    return np.stack([pipeline.aggregated(x, window, weighting) for x in (window.y, window.w)])
