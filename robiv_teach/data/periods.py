"""Put periods in time order, and find the gaps between them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.data import calendars
from robiv_teach.data.columns import as_labels, is_alphabetical
from robiv_teach.errors import PanelError, first_few

# The model for the instrument works with T x T matrices.
MAX_PERIODS = 5_000
# Months and Stata's weeks differ in length by less than this factor.
_UNEVEN = 1.4
# Steps of two years or more, counted in days, differ by much less.
_UNEVEN_YEARS, _TWO_YEARS = 1.15, 700
_SHORTEST_MONTH = 28


class Timeline(NamedTuple):
    """Each row's place in time (-1 if blank), the sorted periods, and their spacing.

    ``guess`` is a note for the user if the labels left the spacing open, as 19904 does.
    """

    places: np.ndarray
    periods: pd.Index
    clock: np.ndarray
    guess: str = ""

    def of_rows(self, rows: np.ndarray) -> "Timeline":
        """The timeline of some rows, without the periods that only the others have."""
        places = self.places[rows]
        kept = np.isin(np.arange(len(self.periods)), places)
        renumbered = np.append(np.cumsum(kept) - 1, -1)[places]
        return Timeline(renumbered, self.periods[kept], self.clock[kept], self.guess)

    @property
    def is_plain(self) -> bool:
        """Whether the periods are numbers that measure time, as 1990 does and 199001 does not."""
        return self.periods.dtype.kind in "iuf" and np.array_equal(self.periods, self.clock)


def in_time_order(column: pd.Series, date_format: str | None = None) -> Timeline:
    """Read a column of periods."""
    cells = as_labels(column)
    labels = cells.categories
    if len(labels) > MAX_PERIODS:
        raise PanelError(
            f"Column {column.name!r} has {len(labels):,} periods, and the limit is "
            f"{MAX_PERIODS:,}. Check that it is the time column, or use longer periods."
        )
    if labels.empty:
        raise PanelError(f"Column {column.name!r} has no values. Fill it in, or choose another.")
    is_typed = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)
    labels, times, guess = (labels, labels, "") if is_typed else calendars.read(labels, date_format)
    if times is None:
        times = _stated_order(labels.astype(str), column)
    places, distinct = pd.factorize(times, sort=True)
    periods = labels[np.unique(places, return_index=True)[1]]
    if distinct.dtype.kind == "f" and not np.isfinite(distinct).all():
        raise PanelError(f"Column {column.name!r} has an infinite period. Correct it.")
    if distinct.dtype.kind in "iu" and _wraps_round_a_century(distinct.to_numpy()):
        raise PanelError(
            f"Column {column.name!r} seems to hold two-digit years, which would put "
            f"{periods[0]} before {periods[-1]}. Write the years in full."
        )
    return Timeline(np.append(places, -1)[cells.codes], periods, _clock(distinct), guess)


def gaps(periods: pd.Index, clock: np.ndarray) -> list[str]:
    """Describe each step between periods that is longer than the shortest."""
    return _between(periods, np.diff(steps_from_start(periods, clock)) > 1)


def uneven_steps(periods: pd.Index, clock: np.ndarray) -> list[str]:
    """If the shortest step is itself an exception, describe each step that is not the usual one."""
    steps = np.diff(steps_from_start(periods, clock)).round(6)
    if not len(steps) or usual_step(steps) == 1 or (steps == 1).sum() > max(2, len(steps) / 4):
        return []
    return _between(periods, steps != usual_step(steps))


def usual_step(steps: np.ndarray) -> float:
    """The commonest step, and the shortest of them if there is a tie."""
    lengths, counts = np.unique(steps.round(6), return_counts=True)
    return float(lengths[counts.argmax()])


def steps_from_start(periods: pd.Index, clock: np.ndarray) -> np.ndarray:
    """Count time in the shortest step between periods, so that a gap counts for more than one."""
    steps = np.diff(clock)
    if not len(steps):
        return np.zeros(len(clock))
    if isinstance(periods, pd.DatetimeIndex | pd.PeriodIndex):
        is_exact = clock.dtype.kind in "iu"
    else:
        # Long steps between numbers may be months or years that are counted in days.
        is_exact = not (steps % 1).any() and steps.min() < _SHORTEST_MONTH
    if is_exact:
        return (clock - clock[0]) / steps.min()
    is_gap = steps > (_UNEVEN if steps.min() < _TWO_YEARS else _UNEVEN_YEARS) * steps.min()
    counts = np.where(is_gap, np.maximum(2, np.round(steps / steps[~is_gap].mean())), 1)
    return np.append(0.0, counts.cumsum())


def _between(periods: pd.Index, chosen_steps: np.ndarray) -> list[str]:
    names = periods.astype(str)
    return [f"{names[t]} and {names[t + 1]}" for t in np.flatnonzero(chosen_steps)]


def _wraps_round_a_century(times: np.ndarray) -> bool:
    """Whether numbers like 99, 9912 or 991231 would run on more evenly into the smallest ones."""
    scale = next((scale for scale in (1, 100, 10_000) if times[-1] < 100 * scale), None)
    if scale is None or times[0] < 0 or len(years := np.unique(times // scale)) < 2:
        return False
    steps = np.sort([*np.diff(years), 100 + years[0] - years[-1]])
    inside = np.diff(years).max()
    return bool(inside == steps[-1] and inside > 2 * steps[-2])


def _clock(times: pd.Index) -> np.ndarray:
    """Numbers whose differences measure the time between periods."""
    if isinstance(times, pd.PeriodIndex):
        return times.asi8
    if not isinstance(times, pd.DatetimeIndex):
        return times.to_numpy()
    local = times.tz_localize(None)
    if (months := local.to_period("M")).is_unique and (
        local.day.nunique() == 1 or local.is_month_end.all()
    ):
        return months.asi8
    days = local.to_numpy().astype("datetime64[D]")
    if np.is_busday(days).all() and np.diff(days).astype(int).min(initial=2) == 1:
        return np.busday_count(days[0], days)  # A weekend is no gap in a series of working days.
    return ((times - times[0]) / pd.Timedelta(days=1)).to_numpy()


def _stated_order(text: pd.Index, column: pd.Series) -> pd.Index:
    """Follow an ordered categorical, unless its order is just the one that software gave it."""
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered
    if ordered and not is_alphabetical(column.cat.categories):
        stated = as_labels(pd.Series(column.cat.categories)).astype(str).tolist()
        return pd.Index([stated.index(label) for label in text])
    # The rarest forms come first, so that one stray cell is the first to be named.
    forms = pd.Series(text.str.replace(r"\d+", "0", regex=True))
    rarest = text[forms.map(forms.value_counts()).argsort(kind="stable")]
    raise PanelError(
        f"Cannot put column {column.name!r} in time order: it holds "
        f"{first_few((f'{x!r:.40}' for x in rarest), 3)}. Write every period in one form, such as "
        '1990, 1990Q1, 1990-01 or 1990-01-31, or pass a date_format such as "%d/%m/%y" or '
        '"%b-%y" (--date-format).'
    )
