"""A fit cell by cell: its rows for other programs, and each unit's part in the estimate."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from robiv_teach.core.projections import ROUNDING, Array, dot
from robiv_teach.data.panel import Panel

INSTRUMENT = "instrument"


class Cells(NamedTuple):
    """The estimation periods of an IV, as arrays of units by periods.

    Attributes
    ----------
    used : ndarray of bool
    y, w : ndarray
        The outcome and the treatment, net of the fixed effects and controls.
    instrument : ndarray
        The estimator's own, likewise net, and times the unit weight.
    """

    used: Array
    y: Array
    w: Array
    instrument: Array


class Details(Protocol):
    """What the estimators work out only when a fit is asked for it."""

    def cells(self) -> Cells:
        """Return the cells of the IV."""

    def slope_errors(self, kind: str) -> tuple[float, float]:
        """Return the standard errors of the first stage and the reduced form."""


def instrument_by_row(panel: Panel, cells: Cells) -> Array:
    """The estimator's instrument in each row of ``panel.to_frame()``, or NaN if it is not used."""
    grid = np.full(panel.y.shape, np.nan)
    # Other programs apply the unit weights themselves.
    unweighted = cells.instrument / panel.cross_section.unit_weights[:, None]
    grid[:, -cells.used.shape[1] :] = np.where(cells.used, unweighted, np.nan)
    return grid[panel.observed]


def own_columns(panel: Panel, reserved: Sequence[str] = ()) -> pd.DataFrame:
    """The panel as a long table, with "panel_" before any name that is reserved or repeated."""
    frame = panel.to_frame()
    taken = list(reserved)
    for name in frame.columns:
        while name in taken:
            name = f"panel_{name}"
        taken.append(name)
    return frame.set_axis(taken[len(reserved) :], axis=1)


def rows_used(panel: Panel, instruments: dict[str, Array]) -> pd.DataFrame:
    """The rows of the panel in which any of these instruments has a value, with a column each."""
    frame = pd.concat([own_columns(panel, list(instruments)), pd.DataFrame(instruments)], axis=1)
    return frame.dropna(subset=list(instruments), how="all").reset_index(drop=True)


def drivers(panel: Panel, cells: Cells, weights: Array) -> pd.DataFrame:
    """Split the IV's numerator and denominator by unit, largest share first."""
    reduced_form, first_stage = dot(cells.instrument, cells.y), dot(cells.instrument, cells.w)
    total = first_stage.sum()

    def ratio(above: Array, below: Array) -> Array:
        return above / np.where(np.abs(below) > ROUNDING * abs(total), below, np.nan)

    columns = {
        "weight": weights,
        "share": first_stage / total,
        "tau": ratio(reduced_form, first_stage),
        "contribution": reduced_form / total,
        "tau_of_others": ratio(reduced_form.sum() - reduced_form, total - first_stage),
    }
    table = pd.DataFrame(columns, index=panel.units)[cells.used.any(axis=1)]
    return table.sort_values("share", key=np.abs, ascending=False, kind="stable")
