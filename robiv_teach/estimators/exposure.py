"""Take each unit's exposure from the panel, or estimate it."""

from dataclasses import replace

import numpy as np

from robiv_teach.core.projections import COLLINEAR, ROUNDING, Array, largest
from robiv_teach.data.panel import Panel, needs_single_shock
from robiv_teach.errors import PanelError, first_few
from robiv_teach.estimators import shift_share, windows
from robiv_teach.estimators.layouts import layout
from robiv_teach.estimators.splits import FEWEST_LEARNING


def exposure_source(panel: Panel, source: str | None) -> str:
    """Check the exposure option, and fill in its default."""
    if panel.shift_share:
        if source not in (None, "given"):
            raise needs_single_shock("Estimating exposure", "Leave out the exposure option")
        return "given"
    if source is None:
        return "all" if panel.exposure is None else "given"
    if not isinstance(source, str) or source not in ("given", "all", "learning"):
        raise PanelError(
            'The exposure option must be "given", "all" or "learning". '
            "To use your own values, put them in the panel: panel.replace(exposure=values)."
        )
    if source == "given" and panel.exposure is None:
        raise PanelError('This panel has no exposure. Add one, or use exposure="all".')
    return source


def choose_exposure(panel: Panel, source: str | None, t0: int) -> Array:
    """Take the panel's exposure, or estimate it on "all" periods or the "learning" periods."""
    source = exposure_source(panel, source)
    if source == "given":
        return given_exposure(panel)
    if source == "all":
        periods, needs = slice(None), replace(windows.TO_LEARN_EXPOSURE, name="observed")
    elif t0 < FEWEST_LEARNING:
        raise PanelError(f'exposure="learning" needs a t0 of at least {FEWEST_LEARNING}.')
    else:
        periods, needs = slice(t0), windows.TO_LEARN_EXPOSURE
    return estimate_exposure(panel, needs.check(panel, windows.for_learning(panel, periods)))


def given_exposure(panel: Panel) -> Array:
    """The panel's own exposure, repeated for each replication of a batch."""
    if panel.shift_share:
        return shift_share.exposure(panel)
    assert panel.exposure is not None
    return np.broadcast_to(_checked(panel, panel.exposure), panel.y.shape[:-1])


def estimate_exposure(panel: Panel, window: windows.Window) -> Array:
    """Each unit's first-stage slope in some periods, or NaN if it has too few of them."""
    _, exposure = layout(panel).slopes(window)
    spread = np.fmax.reduce(exposure, axis=-1) - np.fmin.reduce(exposure, axis=-1)
    if not (spread * window.z.std(axis=-1) > ROUNDING * largest(window.w)).all():
        raise PanelError(
            "The estimated exposure is constant: the treatment responds to the instrument equally "
            "in every unit, so the period effects absorb it. Check the treatment."
        )
    return _checked(panel, exposure)


def _checked(panel: Panel, exposure: Array) -> Array:
    units = panel.cross_section
    centred = np.nan_to_num(exposure - np.nanmean(exposure, axis=-1, keepdims=True))
    left, whole = np.sqrt(
        np.square([units.residuals_of_one(centred), centred]) @ units.unit_weights
    )
    if (left <= COLLINEAR * whole).any():
        raise PanelError(
            f"The exposure is spanned by the unit covariates "
            f"({first_few(panel.unit_covariate_names)}), so no variation in it is left. "
            "Remove the covariate that determines it."
        )
    return exposure
