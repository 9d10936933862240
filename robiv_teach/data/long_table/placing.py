"""Compare periods with dates, years and labels, and never with a number of another kind."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from robiv_teach.data import calendars, columns
from robiv_teach.data.long_table import numerals
from robiv_teach.data.long_table.lags import Calendar
from robiv_teach.errors import PanelError

_DATE = re.compile(r"[12]\d{3}(Q[1-4]|-\d\d(-\d\d( [\d:]+)?)?)?", re.IGNORECASE)
_DATED = pd.DatetimeIndex | pd.PeriodIndex
# Tables use these for "always" and "never", whatever their periods are.
_NO_PERIOD = (0, 9999)


def side_of_one(calendar: Calendar, target: str | float) -> np.ndarray:
    """Whether each row's period is before (-1), within (0) or after (1) one that the user wrote."""
    text = target.strip() if isinstance(target, str) else f"{target:.15g}"
    return np.append(_sides(calendar, text), np.nan)[calendar.timeline.places]


def side_of_each(calendar: Calendar, targets: pd.Series) -> np.ndarray:
    """The same, where each row has a target of its own, such as its unit's year of adoption."""
    t, periods, *_ = calendar.timeline
    cells = columns.as_labels(targets)
    labels = cells.categories
    if calendar.timeline.is_plain and numerals.are_numbers(labels):
        numbers = numerals.as_numbers(pd.Series(labels), [])
        if not _are_of_one_kind(periods.to_numpy(), numbers):
            raise _unplaced(calendar, labels.astype(str)[-1])
        return np.sign(np.append(periods, np.nan)[t] - np.append(numbers, np.nan)[cells.codes])
    texts = _in_standard_form(labels, calendar) if isinstance(periods, _DATED) else labels
    names, sides = texts.astype(str), np.full(len(t), np.nan)
    for code, rows in pd.Series(t).groupby(cells.codes).indices.items():
        if code >= 0:
            sides[rows] = np.append(_sides(calendar, names[code]), np.nan)[t[rows]]
    return sides


def check_not_years(calendar: Calendar, own: np.ndarray, other: np.ndarray, is_bare: bool) -> None:
    """Refuse to set years against the time column, or a sum made of it, that is not in years."""
    is_count = is_bare and calendar.timeline.periods.dtype.kind not in "iuf"
    could_be_years = ((own >= 1000) & (own < 10_000)).any() and not is_count
    if not could_be_years and _are_years(other) and not np.nansum(other % 1):
        raise PanelError(
            f"This sets years against {calendar.time!r}, whose periods such as {example(calendar)} "
            "are not years in arithmetic. Compare the time column itself with them, or use a "
            "column that holds the year."
        )


def example(calendar: Calendar) -> str:
    """The first period, as it would be typed in an expression."""
    periods = calendar.timeline.periods
    first = periods.astype(str)[0]
    return first if periods.dtype.kind in "iuf" else repr(first)


def _sides(calendar: Calendar, text: str) -> np.ndarray:
    """Whether each period is before, within or after the one with this name."""
    periods = calendar.timeline.periods
    if isinstance(periods, _DATED) and (span := _span(text, calendar)) is not None:
        is_span = isinstance(periods, pd.PeriodIndex)
        starts = periods.start_time if is_span else periods.tz_localize(None)
        return (starts > span.end_time).astype(int) - (starts < span.start_time)
    names = periods.astype(str)
    if text in names:
        return np.sign(np.arange(len(names)) - names.tolist().index(text))
    if periods.dtype.kind in "iuf" and periods.is_monotonic_increasing:
        with suppress(ValueError):
            number = float(text)
            if calendar.timeline.is_plain:
                is_alike = _are_of_one_kind(periods.to_numpy(), np.array([number]))
            else:  # Periods such as 199001 or 1990.1 need a number with the same layout.
                is_alike = _layout(text) in set(map(_layout, names)) or number == 0
            if is_alike:
                return np.sign(periods.to_numpy() - number)
    raise _unplaced(calendar, text)


def _span(text: str, calendar: Calendar) -> pd.Period | None:
    """The year, quarter, month or day that the text stands for."""
    if not _DATE.fullmatch(text):
        text = _in_standard_form(pd.Index([text]), calendar).astype(str)[0]
    with suppress(ValueError):
        return pd.Period(text) if _DATE.fullmatch(text) else None
    return None


def _in_standard_form(labels: pd.Index, calendar: Calendar) -> pd.Index:
    """Read labels as the time column's own were, so that 30/06/1992 becomes 1992-06-30."""
    if isinstance(labels, _DATED) or labels.empty:
        return labels
    for date_format in dict.fromkeys([calendar.date_format, None]):
        with suppress(PanelError):
            return calendars.read(labels, date_format).names
    return labels


def _are_of_one_kind(periods: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether plain numbers can be periods like these: years for years, and no years for counts."""
    numbers = _telling(numbers)
    if not len(numbers) or ((numbers >= periods.min()) & (numbers <= periods.max())).any():
        return True
    if _are_years(periods):
        return bool(((numbers >= 1000) & (numbers < 3000)).any())
    return not _are_years(numbers) or 1000 <= periods.max() < 3000


def _are_years(values: np.ndarray) -> bool:
    values = _telling(values)
    return len(values) > 0 and bool(((values >= 1500) & (values < 2100)).all())


def _telling(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values) & ~np.isin(values, _NO_PERIOD)]


def _layout(number: str) -> str:
    return re.sub(r"\d", "0", number)


def _unplaced(calendar: Calendar, text: str) -> PanelError:
    return PanelError(
        f"Cannot place {text!r} among the periods. Write it like {example(calendar)}."
        + " A date needs quotes." * text.startswith(("0.", "-"))
    )
