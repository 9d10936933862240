"""Read the many ways in which people write a period."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.errors import PanelError

_YEAR = r"(?P<year>(?:1[5-9]|20)\d\d)"
_PART = r"(?P<part>0?[1-9]|1[0-2])"
_DAYS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%Y %b %d")
_MONTHS = ("%Y %m", "%Y m %m", "%m %Y", "%b %Y", "%Y %b")
_MONTH_NAME = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]+"
_PARTS_OF_A_YEAR = {2: "halves", 4: "quarters", 12: "months", 52: "weeks"}
_ROMAN = {"i": "q 1", "ii": "q 2", "iii": "q 3", "iv": "q 4"}


class Reading(NamedTuple):
    """The names to show, values in time order (None if unknown), and any guess behind them."""

    names: pd.Index
    times: pd.Index | None
    guess: str = ""


def read(labels: pd.Index, date_format: str | None) -> Reading:
    """Read distinct labels as periods."""
    # Rounding undoes float32, which holds 1990.01 as 1990.0100098.
    shown = labels.map(lambda x: float(f"{x:.7g}")) if labels.dtype.kind == "f" else labels
    text = shown.astype(str).str.replace("−", "-")
    if text.str.fullmatch(r"\d{4}\.0\d").any():
        text = text.str.replace(r"^(\d{4}\.1)$", r"\g<1>0", regex=True)  # October lost its zero.
    if date_format:
        dates = _with_format(text, date_format)
        return Reading(dates, dates)
    numbers = labels if labels.dtype.kind in "iuf" else _numbers(text)
    if numbers is None:
        calendar = _calendar(text)
        if calendar is not None:
            return Reading(calendar, calendar)
        return (_numbered(text) or Reading(labels, None))._replace(names=labels)
    packed = _packed(numbers, text)
    if packed is None:
        return Reading(numbers, numbers)
    # As numbers, 1990.1 and 1990.10 would be one name.
    return packed._replace(names=numbers if numbers.dtype.kind in "iu" else shown)


def _numbers(text: pd.Index) -> pd.Index | None:
    if text.str.fullmatch(r"(1[.,'’ ][5-9]|2[.,'’ ]0)\d\d").all():  # 1.990 is a formatted year.
        text = text.str.replace(r"\D", "", regex=True)
    is_number = text.str.fullmatch(r"[-+]?\d+(\.\d*|,\d\d?)?([eE][-+]?\d+)?").all()
    if not is_number or text.str.fullmatch(rf"\d\d\.{_YEAR}").all():  # 03.1990 is a month.
        return None
    numbers = [float(x.replace(",", ".")) for x in text]
    return pd.Index([int(x) if x.is_integer() else x for x in numbers])


def _packed(numbers: pd.Index, text: pd.Index) -> Reading | None:
    """Unpack numbers such as 199001, 19901, 1990.1, 11990 and 19900131."""
    if numbers.dtype.kind == "f":
        padded = numbers.map("{:.4f}".format)
        return _count(text, rf"{_YEAR}[.,]{_PART}") or _count(padded, rf"{_PART}\.{_YEAR}")
    digits = numbers.astype(str)
    if digits.str.fullmatch(rf"{_YEAR}\d{{4}}").all():
        dates = pd.to_datetime(digits, format="%Y%m%d", errors="coerce")
        if not dates.hasnans:
            return Reading(digits, dates)
    if digits.str.fullmatch(rf"\d{{3,4}}{_YEAR}").all():
        raise PanelError(
            f"Periods such as {text[0]} seem to be dates that end in the year. "
            'Pass date_format="%d%m%Y" or "%m%d%Y" (--date-format).'
        )
    written = text if text.str.fullmatch(r"\d+").all() else digits  # 011990 keeps its zero.
    return _count(digits, rf"{_YEAR}(?P<part>[0-5]?\d)") or _count(written, _PART + _YEAR)


def _count(text: pd.Index, form: str) -> Reading | None:
    """Count the halves, quarters, months or weeks, if every label is a year and a part of it."""
    found = text.str.extract(f"^{form}$")
    if found.isna().any(axis=None):
        return None
    year, part = (found[name].astype(int).to_numpy() for name in ("year", "part"))
    if part.min() < 1 or part.max() > 53:
        return None
    first, last = np.lexsort((part, year))[[0, -1]]
    example = text[first]
    # Only a part that can pass 9 needs a leading zero. But 1990:01 is a usual way to write a
    # quarter, and a table of the year's first months would not start and end part-way through them.
    runs_on = part[first] > 1 and part[last] < part.max()
    is_padded = found["part"].str.match("0").any() and ":" not in example and not runs_on
    per_year, guess = _parts_per_year(example, part.max(), is_padded)
    long_years = set(year[part == 53])
    if per_year == 52:
        iso_years = {x for x in range(year.min(), year.max() + 1) if _has_53_weeks(x)}
        # ISO weeks have a 53rd even if the table lacks it. Stata's weeks never do.
        if long_years <= iso_years and (long_years or "W" in example):
            long_years = iso_years
        elif unseen := (iso_years & set(year[part == 52])) - long_years - {year.max()}:
            guess = f"Took {min(unseen)} to have 52 weeks. For ISO weeks, write 1990-W01."
    extra_weeks = np.searchsorted(sorted(long_years), year)
    return Reading(text, pd.Index(year * per_year + part + extra_weeks), guess)


def _parts_per_year(example: str, highest: int, is_padded: bool) -> tuple[int, str]:
    """Into how many parts the labels divide a year, and a note if that is a guess."""
    label = example.lower()
    if "w" in label or highest > 12:
        return 52, ""
    if "h" in label and highest <= 2:
        return 2, ""
    if highest > 4 and "s" not in label:
        return 12, ""
    count = 12 if is_padded or highest > 4 else 4 if highest > 2 else 2
    return count, (
        f"Took periods such as {example} as {_PARTS_OF_A_YEAR[count]}. If they are not, write "
        "them like 1990H1, 1990Q1, 1990m1 or 1990w1, or pass a date_format (--date-format) with "
        "%q for the quarter or %m for the month."
    )


def _has_53_weeks(year: int) -> bool:
    return year > 0 and date(year, 12, 28).isocalendar().week == 53


def _quarters(text: pd.Index, date_format: str) -> pd.Index:
    """Read a format with %q, which pandas does not know."""
    form = re.escape(date_format).replace("%Y", r"(?P<year>[1-9]\d{3})", 1)
    found = text.str.extract("^" + form.replace("%q", "0?(?P<part>[1-4])", 1) + "$")
    if "year" not in found:
        raise PanelError(f"The date format {date_format!r} has %q, so it needs %Y for the year.")
    if (misfits := found["year"].isna().to_numpy()).any():
        raise _misfit(text[misfits][0], date_format)
    return pd.PeriodIndex(list(found["year"] + "Q" + found["part"]), freq="Q")


def _misfit(period: str, date_format: str) -> PanelError:
    return PanelError(f"The period {period!r} does not fit {date_format!r}. Correct either one.")


def _with_format(text: pd.Index, date_format: str) -> pd.Index:
    if "%q" in date_format:
        return _quarters(text, date_format)
    if re.fullmatch(r"%[dmy](%[dmyY])+", date_format):  # A number loses its leading zeros.
        text = text.str.zfill(len(date_format.replace("%Y", "1990")))
    try:
        dates = pd.to_datetime(text, format=date_format, errors="coerce")
    except (ValueError, re.error) as error:
        raise PanelError(f"Cannot use the date format {date_format!r}: {error}") from error
    if dates.hasnans or "%" not in date_format:
        raise _misfit(text[dates.isna().argmax()], date_format)
    if "%y" in date_format and dates.min().year < 2000 and dates.max().year > 2050:
        raise PanelError(
            f"With two-digit years, {text[dates.argmax()]!r} would fall in {dates.max().year} and "
            f"{text[dates.argmin()]!r} in {dates.min().year}. Write the years in full."
        )
    return dates


def _calendar(text: pd.Index) -> pd.Index | None:
    """Read quarters, months or dates, if all the text has one such form."""
    text = text.str.replace(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$", "", regex=True)
    pieces = (re.findall(r"\d+|[^\W\d_]+", x.lower()) for x in text)
    words = pd.Index([" ".join(_ROMAN.get(x, x) for x in parts) for parts in pieces], dtype=str)
    # T is for trimestre, and K for Kvartal.
    quarters = words.str.replace(r"^(?:[qtk] 0?(\d)|(\d) [qtk]) (\d{4})$", r"\3 q \1\2", regex=True)
    if quarters.str.fullmatch(r"[1-9]\d{3} [qtk] 0?[1-4]").all():
        return pd.PeriodIndex(quarters.str.replace(r" . 0?", "Q", regex=True), freq="Q")
    if text.str.match(r"\d{4}-\d\d-\d\d[ T]\d").any():
        stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        return None if stamps.hasnans else stamps.tz_localize(None)
    if text.str.fullmatch(r"\d{4}([-/]|:0?)[1-4]|[1-4]/\d{4}").all():
        return None  # 1990:1 to 1990:4 need not be months.
    words = words.str.replace(_MONTH_NAME, r"\1", regex=True)
    tried = {form: pd.to_datetime(words, format=form, errors="coerce") for form in _DAYS + _MONTHS}
    fits = [
        x.to_period("M") if form in _MONTHS else x for form, x in tried.items() if not x.hasnans
    ]
    if fits and not fits[0].equals(fits[-1]):
        example = text[(fits[0] != fits[-1]).argmax()]
        day_first, month_first = (
            re.sub(r"\d+(\D+)\d+(\D+)\d+", rf"%{a}\1%{b}\2%Y", example) for a, b in ("dm", "md")
        )
        raise PanelError(
            f"Cannot tell the day from the month in dates such as {example!r}. Pass "
            f'date_format="{day_first}" or "{month_first}" (--date-format).'
        )
    return fits[0] if fits else None


def _numbered(text: pd.Index) -> Reading | None:
    """Rank labels such as "wave 2", "FY1990-91", "1990s", "1990 [YR1990]" and "1990H2"."""
    if text.str.replace(r"\d+", "0", regex=True).nunique() > 1:
        return None
    for form in (r"[^\W\d]+ ?(\d{1,9})", r"(?:FY ?)?(\d{4})(?:s|[-/–]\d{2,4}| \[YR\d{4}\])"):
        found = text.str.extract(f"^{form}$", expand=False)
        if not found.hasnans and found.is_unique:
            return Reading(text, found.astype(int))
    year_first = _count(text, r"(?P<year>\d{4})(?:[- ]?[HhSsWw]|[-/–:])(?P<part>\d\d?)")
    return year_first or _count(text, rf"[HS]?{_PART}[/ ]{_YEAR}")
