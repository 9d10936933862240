"""Read numbers that are written as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.errors import PanelError

MISSING = re.compile(r"|\.[a-z]?|\.\.\.?|[…:]|[#<(]?n[/.]?a[.>)]?|nan|none|#?null!?", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?"),
}
_NO_WORDS = re.compile(r"\W*\d[\d\W]*(e[-+]?\d+)?", re.IGNORECASE)
_TRUTH = {"true": 1.0, "false": 0.0}


def looks_numeric(labels: Iterable[Any]) -> bool:
    """Whether any label has digits and no words, so that the column is meant as numbers."""
    return any(_NO_WORDS.fullmatch(str(label).strip()) for label in labels)


def are_numbers(labels: Iterable[Any]) -> bool:
    """Whether every label is a number or a mark for a missing one."""
    return all(any(_number(label, mark) is not None for mark in ".,") for label in labels)


def decimal_mark(columns: Iterable[pd.Series], default: str | None) -> str:
    """The mark under which the first telling cell, such as 0,5 or 1,234.5, is a number."""
    doubtful = ""
    for column in columns:
        for cell in column.to_numpy() if column.dtype.kind in "OU" else ():
            if isinstance(cell, str) and ("." in cell or "," in cell):
                marks = [mark for mark in ".," if _number(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0]
                if marks and not MISSING.fullmatch(cell.strip()) and ("," in cell or not default):
                    doubtful = doubtful or f"{cell!r} in column {column.name!r}"
    if doubtful:
        raise PanelError(
            f"Cannot tell whether {doubtful} has decimals or thousands. "
            'Name the decimal mark with decimal="." or decimal="," (--decimal).'
        )
    return "."


def as_numbers(
    column: pd.Series, notes: list[str], decimal: str | None = None, remedy: str = ""
) -> np.ndarray:
    """The cells as floats, NaN where missing. Commas count only if the decimal mark is known."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    thousands = "." if decimal == "," else ","
    with suppress(TypeError, ValueError):  # Plain text, in blocks that fit the processor's cache.
        starts, text = range(0, len(column), 5_000), column.to_numpy()
        return np.concatenate([_plain(text[i : i + 5_000], thousands) for i in starts])
    codes, distinct = pd.factorize(column)
    cells = distinct.tolist()
    values = [_number(cell, decimal) for cell in cells]
    if None in values:
        bad = np.isin(codes, [code for code, value in enumerate(values) if value is None])
        raise PanelError(
            f"Column {column.name!r} has {bad.sum():,} cell(s) that are not plain numbers such as "
            f"-1234{decimal or '.'}5, first {str(column[bad].iloc[0])!r:.40} in row "
            f"{column.index[bad][0]}. Correct them or leave them empty{remedy}."
        )
    for cell, value in zip(cells, values, strict=True):
        if isinstance(cell, str) and thousands in cell and not MISSING.fullmatch(cell.strip()):
            notes.append(f"Read {cell!r} in {column.name!r} as {value:.15g}.")
            break
    return np.array([*values, np.nan])[codes]


def _plain(block: np.ndarray, thousands: str) -> np.ndarray:
    codes, distinct = pd.factorize(block)  # Instruments and exposures repeat, so read each once.
    cells = ["nan" if cell in ("", ".", "NA") else cell for cell in distinct.tolist()]
    if thousands in (text := "".join(cells)) or "_" in text:
        raise ValueError("not plain numbers")
    cells = [cell.replace(",", ".") for cell in cells] if "," in text else cells
    return np.array([*cells, "nan"], float)[codes]


def _number(cell: Any, decimal: str | None) -> float | None:
    if isinstance(cell, str):
        cell = cell.strip().replace("−", "-")
        thousands = "." if decimal == "," else ","
        if decimal and _GROUPED[decimal].fullmatch(cell):
            cell = re.sub(rf"[{thousands}'’\s]", "", cell)
        elif thousands in cell or "_" in cell:
            return np.nan if MISSING.fullmatch(cell) else None
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan if MISSING.fullmatch(str(cell)) else _TRUTH.get(str(cell).lower())
