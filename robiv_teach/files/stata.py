"""Read the wanted columns of a Stata file, with their dates and value labels."""

from pathlib import Path
from typing import Any

import pandas as pd

from robiv_teach.data.columns import find, is_alphabetical
from robiv_teach.data.long_table import numerals
from robiv_teach.data.long_table.doubts import VALUE_LABELS
from robiv_teach.files import formats
from robiv_teach.files.wanted import Needs, Wanted


def read_stata(path: Path, wanted: Wanted, notes: list[str]) -> pd.DataFrame:
    """Read the value labels of categories and encoded columns, and the numbers of the others."""
    with pd.read_stata(path, iterator=True) as reader:
        header = list(reader.variable_labels())
        needs = wanted.needs(header)
        stored = {name: header[find(name, header)] for name in needs.names}
        frame = reader.read(columns=sorted(set(stored.values())), convert_categoricals=False)
        labelled_codes = [code for labels in reader.value_labels().values() for code in labels]
    formats.check_size(len(frame), formats.MAX_ROWS, "rows")
    frame = formats.renamed(frame, list(stored.values()), needs.names)
    with_labels = [
        x for x, codes in frame.select_dtypes("number").items() if codes.isin(labelled_codes).any()
    ]
    for name, dates in frame.select_dtypes("datetime").items():
        if name in needs.periods:
            counts = pd.read_stata(path, columns=[stored[name]], convert_dates=False).iloc[:, 0]
            frame[name] = _as_formatted(dates, counts.set_axis(dates.index))
        else:
            frame[name] = _longest_periods(dates)
    value_labels = {}
    for name in with_labels:
        is_time = name == wanted.time or name in needs.periods
        frame[name], value_labels[name] = _with_labels(
            frame[name], _labels(path, stored[name]), needs, is_time, notes
        )
    frame.attrs[VALUE_LABELS] = value_labels
    return frame


def _longest_periods(column: pd.Series) -> pd.Series:
    """Years, quarters or months, if every date begins one. pandas gives only their first days."""
    dates = column.dropna().dt
    if not (dates.is_month_start & (dates.normalize() == column.dropna())).all():
        return column
    if dates.is_year_start.all():
        return column.dt.year
    return column.dt.to_period("Q" if dates.is_quarter_start.all() else "M")


def _as_formatted(dates: pd.Series, counts: pd.Series) -> pd.Series:
    """Years, quarters or months only if Stata stored those, so that a January is not a year."""
    months = 12 * (dates.dt.year - 1960) + dates.dt.month - 1
    readings = [
        (dates.dt.year, dates.dt.year),
        (months, dates.dt.to_period("M")),
        (months // 3, dates.dt.to_period("Q")),
    ]
    return next((x for count, x in readings if (count == counts)[dates.notna()].all()), dates)


def _labels(path: Path, stored: str) -> pd.Series | None:
    """The column as pandas labels it, or None if two of its codes share a label."""
    try:
        return pd.read_stata(path, columns=[stored]).iloc[:, 0]
    except ValueError:
        return None


def _with_labels(
    codes: pd.Series, labels: pd.Series | None, needs: Needs, is_time: bool, notes: list[str]
) -> tuple[Any, dict[float, str]]:
    """The column as its role needs it, and the label of each code that may still be used."""
    name, is_category = codes.name, codes.name in needs.labels
    if labels is None:
        notes.append(f"Kept the codes of {name!r}, because some share a value label.")
        return codes.astype("category") if is_category else codes, {}
    if not isinstance(labels.dtype, pd.CategoricalDtype):
        return codes, {}
    levels, first = labels.cat.categories, ~codes.duplicated().to_numpy()
    pairs = zip(codes[first], labels[first], strict=True)
    by_code = {float(code): label for code, label in pairs if isinstance(label, str)}
    # Stata's encode numbers text alphabetically, so its codes are not times or amounts.
    is_encoded = is_alphabetical(levels) and (is_time or numerals.are_numbers(levels))
    if is_category and levels.inferred_type == "string":
        return labels.array, {} if is_encoded else by_code
    if is_encoded:
        notes.append(f"Read {name!r} from its value labels, not from their codes.")
        return labels.to_numpy(dtype=object), {}
    if is_category and name in needs.covariates:
        notes.append(f"Took {name!r} as numbers, because only some have a value label.")
    return codes, by_code
