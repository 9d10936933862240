"""Allow for the instrument's past, so that what is left of it is a surprise."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robiv_teach.core.own_slopes import ABSORBED
from robiv_teach.core.projections import Array, frobenius
from robiv_teach.data.panel import Panel
from robiv_teach.dynamics.shifting import Dates, only
from robiv_teach.errors import PanelError
from robiv_teach.estimators import shift_share, windows
from robiv_teach.estimators.splits import FEWEST_ESTIMATION, FEWEST_LEARNING


def as_single_shock(panel: Panel) -> Panel:
    """Split a shift-share instrument that is exactly exposure times one shock, and leave others."""
    if panel.shift_share:
        with suppress(PanelError):
            split = panel.replace(shift_share=False)
            if split.exposure is not None:
                misfit = np.nanmax(np.abs(panel.z - np.outer(split.exposure, split.z)))
                if misfit <= ABSORBED * np.nanstd(panel.z):
                    return split
    return panel


def with_lags(panel: Panel, dates: Dates, lags: int) -> Panel:
    """Keep the periods that have every lag of the instrument, and add the lags to the panel."""
    periods = panel.n_periods
    earlier = dates.later(np.arange(periods), -np.arange(1, min(lags, periods) + 1))
    columns = np.flatnonzero((earlier >= 0).all(axis=0))
    if len(columns) < lags + FEWEST_ESTIMATION:
        remedy = "fewer lags (--lags), or a longer panel" if lags else "a longer panel"
        raise PanelError(
            f"Only {len(columns)} of the {periods} periods have all {lags} lag(s) of the "
            f"instrument, and with that many a response needs {lags + FEWEST_ESTIMATION}. "
            f"Use {remedy}."
        )
    if not lags:
        return panel
    values = [panel.z[..., source] for source in earlier[:, columns]]
    names = [f"lag({panel.names.instrument}, {lag})" for lag in range(1, lags + 1)]
    add = _as_controls if panel.shift_share else _as_time_covariates
    return add(only(panel, columns), values, names)


def _as_time_covariates(panel: Panel, values: list[Array], names: list[str]) -> Panel:
    """Each unit gets its own slope on each lag of a single shock."""
    return replace(
        panel,
        time_covariates=np.column_stack([panel.time_covariates, *values]),
        time_covariate_names=(*panel.time_covariate_names, *names),
    )


def _as_controls(panel: Panel, values: list[Array], names: list[str]) -> Panel:
    """The lags of a shift-share instrument differ across units. A cell that lacks one is a gap."""
    lacks_a_lag = np.isnan(values).any(axis=0)
    if (panel.observed & ~lacks_a_lag).any(axis=1).sum() < 2:
        raise PanelError(
            f"Fewer than two units are observed in {len(values) + 1} periods in a row, which "
            f"{len(values)} lag(s) of a shift-share instrument need. Use fewer lags (--lags)."
        )
    controls = dict(zip(panel.control_names, np.moveaxis(panel.controls, -1, 0), strict=True))
    controls |= dict(zip(names, values, strict=True))
    return panel.replace(controls=controls, unbalanced=not panel.balanced)


def as_surprise(lagged: Panel) -> Panel:
    """Take the lags and the other controls out of a shift-share instrument B, before weighting it.

    TSLS is the same either way. But to take B's lags out of M B afterwards would put back
    something that M never weighted, and the confounders with it.
    """
    window = windows.for_estimation(lagged, slice(None))
    assert window.controls is not None
    surprise = window.controls.remove(lagged.z)
    if frobenius(window.effects.remove(surprise)) <= ABSORBED * frobenius(np.nan_to_num(lagged.z)):
        raise shift_share.absorbed(lagged)
    return replace(lagged, z=np.where(lagged.observed, surprise, np.nan))


def to_learn_from(lagged: Panel, lags: int, t0: int) -> Panel:
    """A shift-share panel less each unit's own fit on its lags, as if they were time covariates.

    Slopes that all units share are biased by the confounders. They would leave part of the lags in
    the residuals, and the weights would then try to remove the instrument itself. The slopes are
    fitted on the first ``t0`` periods or, to cross-fit, on all.
    """
    periods = slice(t0 or None)
    needs = replace(windows.TO_LEARN_WEIGHTS, fewest=FEWEST_LEARNING + lags)
    window = needs.check(lagged, windows.for_estimation(lagged, periods))
    own = np.stack([lagged.z, *np.moveaxis(lagged.controls[..., -lags:], -1, 0)])
    own = np.moveaxis(window.effects.remove(own[..., periods]), 0, -1)
    slopes = np.linalg.pinv(own, ABSORBED) @ np.moveaxis(window.within, 0, -1)
    of_lags = np.moveaxis(own[..., 1:] @ slopes[:, 1:], -1, 0)

    both = np.stack([lagged.y, lagged.w])
    both[..., periods] = np.stack([window.y, window.w]) - of_lags
    y, w = np.where(lagged.observed, both, np.nan)
    return replace(lagged, y=y, w=w, controls=lagged.controls[..., :0], control_names=())
