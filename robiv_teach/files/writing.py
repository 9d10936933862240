"""Write a long table for another program, as CSV, Stata or Parquet."""

import keyword
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from robiv_teach.errors import PanelError, import_extra
from robiv_teach.tables import write_csv

LONGEST_NAME, LONGEST_LABEL = 32, 80  # Stata's limits.
LARGEST_EXACT_NUMBER = 2**53  # Stata holds a long code as a double.
# Words that Stata or R reserves, besides those of Python.
_RESERVED = {
    *("aggregate", "array", "boolean", "byte", "case", "catch", "colvector", "complex", "const"),
    *("default", "delegate", "delete", "do", "double", "eltypedef", "end", "enum", "explicit"),
    *("export", "external", "float", "friend", "function", "goto", "inline", "int", "local"),
    *("long", "next", "NULL", "pragma", "protected", "quad", "repeat", "rowvector", "short"),
    *("strL", "typedef", "typename", "using", "virtual"),
}
_STATA_DATES = {"period[Y-DEC]": "ty", "period[Q-DEC]": "tq", "period[M]": "tm"}


def check_format(path: Path) -> None:
    """Require a kind of file that can be written here, before any work is done."""
    if path.suffix.lower() not in _WRITERS:
        raise PanelError(
            f"Cannot tell what kind of file {path} should be. End its name in .csv, .dta "
            "(Stata) or .parquet."
        )
    if path.suffix.lower() == ".parquet":
        import_extra("pyarrow", "files", "Writing a Parquet file")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write the table under `plain_names`, in the format that the file's name ends in."""
    check_format(path)
    names = plain_names(frame.columns)
    _WRITERS[path.suffix.lower()](frame.rename(columns=names), path, names)


def plain_names(columns: Iterable[str]) -> dict[str, str]:
    """Give each column a name that a formula in Python, R or Stata can use as it is."""
    wanted = {column: _plain(column) for column in columns}
    taken = {name for column, name in wanted.items() if name == column}
    for column, name in wanted.items():
        if name == column:
            continue
        number = 1
        while wanted[column] in taken:
            number += 1
            wanted[column] = f"{name[: LONGEST_NAME - 1 - len(str(number))]}_{number}"
        taken.add(wanted[column])
    return wanted


def _plain(column: str) -> str:
    name = re.sub(r"\W+", "_", re.sub(r"^\s*-", "minus_", column)).strip("_")
    if not name[:1].isalpha() or keyword.iskeyword(name) or name in _RESERVED:
        name = f"v_{name}"
    return name[:LONGEST_NAME]


def _simple(column: pd.Series) -> pd.Series:
    """Numbers and dates stay as they are. Any other label becomes text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.cat.categories.dtype)
    column = column.infer_objects()
    return column if column.dtype.kind in "iufM" else column.astype(str)


def _csv(frame: pd.DataFrame, path: Path, names: dict[str, str]) -> None:
    write_csv(frame, path)


def _parquet(frame: pd.DataFrame, path: Path, names: dict[str, str]) -> None:
    pd.DataFrame({name: _simple(x) for name, x in frame.items()}).to_parquet(path, index=False)


def _stata(frame: pd.DataFrame, path: Path, names: dict[str, str]) -> None:
    """Periods become Stata's dates, and each variable's label is its name in the panel."""
    columns, dates = {}, {}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.PeriodDtype):
            if str(column.dtype) in _STATA_DATES:
                dates[name] = _STATA_DATES[str(column.dtype)]
            column = column.dt.to_timestamp()
        column = _simple(column)
        if column.dtype.kind == "M":
            column = column.dt.tz_localize(None)
            dates.setdefault(name, "td" if column.eq(column.dt.normalize()).all() else "tc")
        elif column.dtype.kind in "iu" and column.abs().max() >= LARGEST_EXACT_NUMBER:
            column = column.astype(str)
        columns[name] = column
    labels = {name: original[:LONGEST_LABEL] for original, name in names.items()}
    pd.DataFrame(columns).to_stata(
        path, write_index=False, convert_dates=dates, variable_labels=labels, version=118
    )


_WRITERS = {".csv": _csv, ".dta": _stata, ".parquet": _parquet}
