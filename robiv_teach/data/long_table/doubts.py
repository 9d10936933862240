"""Notice numbers that may not be amounts: codes for missing, labelled values, and categories.

The doubts are about the stored columns, so that no expression can hide them.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data.long_table import numerals
from robiv_teach.errors import PanelError, first_few

# The key in a table's attrs under which a reader leaves {column: {code: value label}}.
VALUE_LABELS = "robiv_value_labels"
# As a column's lowest value, these draw a note however near the other values are.
_USUAL_CODES = (-99, -999, -9999, -99999)
_MOST_CATEGORIES_OF_A_CONTROL = 50


def _codes_for_missing() -> frozenset[float]:
    """Numbers such as 99, 9998, 999.9 and 666666666, also as float32 holds them."""
    nines = ["9" * length for length in range(1, 13)]
    texts = nines + [start + last for start in nines for last in "678"]
    texts += [f"{whole}.{part}" for whole in nines[:6] for part in nines[:4]]
    texts += [digit * length for digit in "12345678" for length in range(3, 13)] + ["77", "88"]
    return frozenset(float(kind(text)) for text in texts for kind in (float, np.float32))


_CODES = _codes_for_missing()


class Doubts:
    """Remembers which cells were used as numbers, and knows the columns' value labels."""

    def __init__(self, value_labels: Mapping[Any, Mapping[float, str]]) -> None:
        """Take each labelled column's labels, by code."""
        self.value_labels = value_labels
        self._used: dict[Any, tuple[np.ndarray, np.ndarray]] = {}

    def watch(self, column: pd.Series, rows: np.ndarray) -> None:
        """Record that these rows of a column were used. Categories raise no doubt."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            return
        if column.name in self._used:
            values, earlier = self._used[column.name]
            self._used[column.name] = values, earlier | rows
        elif (numbers := _amounts(column)) is not None:
            self._used[column.name] = numbers, rows

    def forget_all_but(self, rows: np.ndarray) -> None:
        """After the filters, forget the cells that they left out, and the categories they chose."""
        for name, (values, used) in self._used.items():
            ordinary = [x for x in self.value_labels.get(name, {}) if x >= 0 and x not in _CODES]
            self._used[name] = values, used & rows & ~np.isin(values, ordinary)

    def about_values(self) -> list[str]:
        """A note for each likely code for missing, and each labelled value, that was used."""
        notes = []
        for name, (values, rows) in self._used.items():
            used, labels = values[rows], self.value_labels.get(name, {})
            labelled = np.unique(used[np.isin(used, list(labels))])
            is_dummy = set(labels) <= {0, 1} and np.isin(values[~np.isnan(values)], [0, 1]).all()
            if len(labelled) and not is_dummy:
                pairs = first_few(f"{code:.10g} = {labels[code]!r}" for code in labelled)
                notes.append(
                    f"Took {name!r} as numbers, though it has value labels: {pairs}. "
                    "If one means missing, blank it or leave it out with where= (--where)."
                )
            notes += [
                f"{_shown(code)} in {name!r} is a number. If it means missing, blank it."
                for code in _likely_missing(values[np.isfinite(values)])
                if code in used and code not in labels
            ]
        return notes

    def as_codes(self, column: pd.Series) -> pd.Series:
        """The numbers behind a column that was read as its value labels."""
        codes = {label: code for code, label in self.value_labels.get(column.name, {}).items()}
        if codes and column.dropna().isin(codes).all():
            return column.astype(object).map(codes).astype(float)
        return column

    def as_words(self, column: pd.Series, text: str) -> pd.Series:
        """A column of codes as its value labels, if the text is one of them."""
        labels = self.value_labels.get(column.name, {})
        if text in labels.values():
            return column.astype(object).map(lambda cell: labels.get(cell, cell))
        return column


def about_categories(name: Any, levels: Iterable[Any]) -> list[str]:
    """A note for each category that looks like a mark for missing."""
    marks = filter(numerals.MISSING.fullmatch, map(str, levels))
    return [f"{mark!r} in {name!r} is a category. If it means missing, blank it." for mark in marks]


def about_codes(covariate: pd.Series, sources: list[pd.Series], groups: int | None) -> list[str]:
    """A note if a covariate, or a column in its arithmetic, has a few whole numbers that repeat.

    ``groups`` is the number of units or periods over which it varies, and None for a control.
    """
    if groups is None:
        most = min(_MOST_CATEGORIES_OF_A_CONTROL, len(covariate) // 4)
    else:
        most = min(groups - 1, max(10, groups // 2))
    # Digits in text are categories already, and two values make a dummy whatever they are.
    if covariate.infer_objects().dtype.kind not in "iuf" or covariate.nunique() <= 2:
        return []
    for column in sources or [covariate]:
        values = _amounts(column.drop_duplicates().dropna())
        if values is not None and 2 < len(values) <= most and not (values % 1).any():
            codes = first_few(f"{code:.15g}" for code in np.sort(values))
            within = "" if column is covariate else f" in {covariate.name!r}"
            return [
                f"Took {column.name!r} ({codes}) as amounts{within}, with one slope. If they are "
                "codes, give a column of them and list it in categorical= (--categorical), or "
                "make it a pandas categorical."
            ]
    return []


def _amounts(column: pd.Series) -> np.ndarray | None:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        with suppress(PanelError):
            return numerals.as_numbers(column, [])
    return None


def _likely_missing(values: np.ndarray) -> list[float]:
    """Code-like values at either end, further from the rest than the rest are from each other."""
    rest, ends = values, []
    for extreme in (np.min, np.max):
        while len(rest) and abs(end := float(extreme(rest))) in _CODES:
            ends.append(end)
            rest = rest[rest != end]
    if not ends:
        return []
    usual = [end for end in ends if end in _USUAL_CODES and end == values.min()]
    if not len(rest):
        return usual
    low, high, far = rest.min(), rest.max(), []
    for end in reversed(ends):  # From the inside out, so that 96 to 99 can follow on from 95.
        if max(low - end, end - high) > high - low > 0:
            far.append(end)
        else:
            low, high = min(low, end), max(high, end)
    return sorted({*usual, *far})


def _shown(code: float) -> str:
    return f"{code:.15g}" if code.is_integer() else f"{code:.7g}"
