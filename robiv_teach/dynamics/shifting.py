"""Move a panel's variables along the calendar: Z's lags back, and the outcome forward."""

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


def columns_with_lags(dates: Dates, lags: int) -> Array:
    """The columns whose lags are all in the panel."""
    columns = np.arange(len(dates.steps))
    return columns[(dates.later(columns, -np.arange(1, lags + 1)) >= 0).all(axis=0)]


def with_lags(panel: Panel, dates: Dates, columns: Array, lags: int) -> Panel:
    """Keep those columns, and add the instrument's lags as time covariates."""
    earlier = dates.later(columns, -np.arange(1, lags + 1))
    names = [f"lag({panel.names.instrument}, {lag})" for lag in range(1, lags + 1)]
    shorter = only(panel, columns)
    return replace(
        shorter,
        time_covariates=np.column_stack([shorter.time_covariates, *panel.z[earlier]]),
        time_covariate_names=(*panel.time_covariate_names, *names),
    )


def only(panel: Panel, columns: Array) -> Panel:
    """Some of a panel's periods."""
    is_run = columns[-1] - columns[0] + 1 == len(columns)
    kept = slice(columns[0], columns[-1] + 1) if is_run else columns  # A slice copies nothing.
    return replace(
        panel,
        y=panel.y[:, kept],
        w=panel.w[:, kept],
        z=panel.z[kept],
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
    whole : Panel
        All periods, from which later and earlier outcomes are taken.
    dates : Dates
        Those of the whole panel.
    columns : ndarray
        Its columns that have every lag.
    lagged : Panel
        Those columns, with the lags.
    weighting : Weighting
        That of the lagged panel.
    """

    whole: Panel
    dates: Dates
    columns: Array
    lagged: Panel
    weighting: Weighting

    def at(self, horizon: int, cumulate: str | None) -> tuple[Panel, Weighting] | None:
        """Put one horizon's outcome and treatment in the cells of the shock that they follow.

        Everything else keeps the date of the shock. The result is None if no cell has them.
        """
        y, w = (
            self._summed(x, dates)
            for x, dates in zip(
                (self.whole.y, self.whole.w), shifts(horizon, cumulate), strict=True
            )
        )
        usable = self.lagged.observed if self.weighting.used is None else self.weighting.used
        usable = usable & ~np.isnan(y) & ~np.isnan(w)
        usable[:, : self.weighting.t0] = False
        kept = np.flatnonzero(usable.any(axis=0))
        if not len(kept):
            return None
        y[~usable] = w[~usable] = np.nan
        weighting = self.weighting._replace(group=self.weighting.group[kept], t0=0, used=None)
        return only(replace(self.lagged, y=y, w=w), kept), weighting

    def _summed(self, x: Array, dates: Array) -> Array:
        """The sum over some dates, which is NaN where any term is missing."""
        sources = self.dates.later(self.columns, dates)
        total = np.zeros((len(x), len(self.columns)))
        for source in sources:
            total += np.take(x, source, axis=1)
        total[:, (sources < 0).any(axis=0)] = np.nan
        return total
