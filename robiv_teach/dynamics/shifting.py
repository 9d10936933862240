"""Move the outcome and the treatment along the calendar, to the date of the shock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.data import periods
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError, first_few

NO_CALENDAR = (
    "The periods' labels do not say how far apart they are, so lags and horizons count the "
    "panel's columns. If a period is missing, label the periods with numbers or dates."
)


class Dates(NamedTuple):
    """The date of each of a panel's columns, in steps from the first, and any doubt about it."""

    steps: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, labels: pd.Index) -> "Dates":
        """Read the labels as they would be read in a file."""
        columns = np.arange(len(labels))
        if labels.dtype.kind in "iu" and (np.diff(labels) == 1).all():
            return cls(columns)
        try:
            timeline = periods.in_time_order(labels.to_series())
        except PanelError:
            return cls(columns, (NO_CALENDAR,))
        if not np.array_equal(timeline.places, columns):
            return cls(columns, (NO_CALENDAR,))
        steps = periods.steps_from_start(timeline.periods, timeline.clock).round(6)
        if (steps % 1).any() or periods.uneven_steps(timeline.periods, timeline.clock):
            lengths = np.diff(steps)
            unusual = labels.astype(str)[1:][lengths != periods.usual_step(lengths)]
            raise PanelError(
                f"The periods are unevenly spaced before {first_few(unusual)}, so a horizon has no "
                "one length. Keep only evenly spaced periods with where= (--where), or number the "
                "periods 1, 2, 3 in another column."
            )
        return cls(steps.astype(int), (timeline.guess,) if timeline.guess else ())

    def later(self, columns: Array, shifts: Array) -> Array:
        """The column that is each shift later than each of some columns, or -1 if there is none.

        The result has one row for each shift.
        """
        wanted = self.steps[columns] + shifts[:, None]
        found = np.searchsorted(self.steps, wanted).clip(max=len(self.steps) - 1)
        return np.where(self.steps[found] == wanted, found, -1)


def only(panel: Panel, columns: Array) -> Panel:
    """Some of a panel's periods."""
    is_run = columns[-1] - columns[0] + 1 == len(columns)
    kept = slice(columns[0], columns[-1] + 1) if is_run else columns  # A slice copies nothing.
    return replace(
        panel,
        y=panel.y[:, kept],
        w=panel.w[:, kept],
        z=panel.z[..., kept],
        periods=panel.periods[kept],
        time_covariates=panel.time_covariates[kept],
        controls=panel.controls[:, kept],
    )


def shifts(horizon: int, cumulate: str | None) -> tuple[Array, Array]:
    """The dates, counted from the shock, over which the outcome and the treatment are summed."""
    impact = np.array([0])
    if cumulate is None:
        return np.array([horizon]), impact
    if horizon < 0:
        return np.arange(horizon, 0), impact
    so_far = np.arange(horizon + 1)
    return so_far, so_far if cumulate == "both" else impact


class Shocks(NamedTuple):
    """The periods whose shocks are followed over time, and their weights.

    Attributes
    ----------
    y, w : ndarray, shape (n, T)
        The outcome and the treatment in all periods, whether or not they have the lags.
    dates : Dates
        Those of all periods.
    columns : ndarray
        The periods that have every lag.
    lags : int
    lagged : Panel
        Those periods, with the lags.
    weighting : Weighting
        That of the lagged panel.
    """

    y: Array
    w: Array
    dates: Dates
    columns: Array
    lags: int
    lagged: Panel
    weighting: Weighting

    @classmethod
    def of(
        cls, panel: Panel, dates: Dates, lags: int, lagged: Panel, weighting: Weighting
    ) -> "Shocks":
        """Find the lagged panel's units and periods in the whole panel."""
        y, w = panel.y, panel.w
        if lagged.n_units < panel.n_units:
            rows = panel.units.get_indexer(lagged.units)
            y, w = y[rows], w[rows]
        return cls(y, w, dates, panel.periods.get_indexer(lagged.periods), lags, lagged, weighting)

    def at(self, horizon: int, cumulate: str | None) -> tuple[Panel, Weighting] | None:
        """Put one horizon's outcome and treatment in the cells of the shock that they follow.

        Everything else keeps the date of the shock. The result is None if no cell has them.
        """
        of_y, of_w = shifts(horizon, cumulate)
        y, w = self._summed(self.y, of_y), self._summed(self.w, of_w)
        usable = self.lagged.observed if self.weighting.used is None else self.weighting.used
        usable = usable & ~np.isnan(y) & ~np.isnan(w)
        usable[:, : self.weighting.t0] = False
        kept = np.flatnonzero(usable.any(axis=0))
        if not len(kept):
            return None
        y[~usable] = w[~usable] = np.nan
        return only(replace(self.lagged, y=y, w=w), kept), self._weighting_of(kept)

    def _weighting_of(self, kept: Array) -> Weighting:
        """The same weights, for a panel that has only some of the periods, and no cell unused."""
        whole = self.weighting._replace(t0=0, used=None)
        if not self.lagged.shift_share:
            return whole._replace(group=whole.group[kept])
        return whole._replace(  # Each period is a group of its own.
            weights=whole.weights[kept],
            exposure=whole.exposure[kept],
            group=np.arange(len(kept)),
            by_fold=None if whole.by_fold is None else whole.by_fold[:, kept],
        )

    def _summed(self, x: Array, dates: Array) -> Array:
        """The sum over some dates, which is NaN where any term is missing."""
        sources = self.dates.later(self.columns, dates)
        total = np.zeros((len(x), len(self.columns)))
        for source in sources:
            total += np.take(x, source, axis=1)
        total[:, (sources < 0).any(axis=0)] = np.nan
        return total
