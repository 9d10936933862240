"""Take from a table the columns and expressions that the user named, in the rows that they want."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.long_table import numerals, syntax
from robiv_teach.data.long_table.doubts import VALUE_LABELS, Doubts, about_codes
from robiv_teach.data.long_table.expressions import Calculator
from robiv_teach.data.long_table.lags import Calendar
from robiv_teach.data.periods import Timeline, in_time_order
from robiv_teach.errors import PanelError


def select(
    frame: pd.DataFrame,
    names: list[Any],
    where: Any,
    date_format: str | None,
    notes: list[str],
    covariates: Mapping[str, list[Any]] | None = None,
) -> tuple[dict[Any, pd.Series], Timeline]:
    """Return each name's values, and the timeline.

    The names start with unit, time, Y and W. ``covariates`` lists some of them by their role.
    """
    if not isinstance(frame, pd.DataFrame):
        raise PanelError(
            f"Expected a pandas DataFrame, not {type(frame).__name__}. For a file, use read_panel."
        )
    if frame.empty:
        raise PanelError("The table has no rows of data. It needs one for each unit and period.")
    check_filter(where)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    header = [*frame.columns, *levels]
    syntax.check_not_wide(header, names[0], names[1], names[2:5])
    found = [syntax.resolve(name, header) for name in names]
    keys = [x if isinstance(x, int) else "".join(x.text.split()) for x in found]
    if keys[0] == keys[1] or max(keys.count(key) for key in keys[2:4]) > 1:
        raise PanelError(
            "One column is given two roles. The unit, the time, the outcome and the treatment "
            "must be different columns, and the last two can have no other use."
        )

    def stored(j: int) -> pd.Series:
        if j < frame.shape[1]:
            return frame.iloc[:, j].rename(header[j])
        return pd.Series(frame.index.get_level_values(header[j]), frame.index, name=header[j])

    def column_called(name: str) -> pd.Series:
        return stored(columns.find(name, header))

    doubts = Doubts(frame.attrs.get(VALUE_LABELS, {}))
    calculator = Calculator(column_called, frame.index, notes, doubts)

    def values(x: int | syntax.Expression, needed: np.ndarray | None = None) -> pd.Series:
        return stored(x) if isinstance(x, int) else calculator.evaluate(x, needed)

    unit, time = values(found[0]), values(found[1])
    timeline = in_time_order(time.rename(names[1]), date_format)
    calculator.calendar = Calendar(unit, time.name, timeline, date_format, notes)
    kept = np.ones(len(frame), dtype=bool)
    for condition in columns.listed(where):
        truth = values(syntax.resolve(condition, header), kept)
        kept = _rows_that_meet(truth, condition, kept, notes)
    doubts.forget_all_but(kept)

    chosen = [unit, time, *(values(x, kept) for x in found[2:])]
    table = {name: column[kept].rename(name) for name, column in zip(names, chosen, strict=True)}
    timeline = timeline.of_rows(kept)

    for x in found[2:]:
        if isinstance(x, int) and x != found[1]:
            doubts.watch(stored(x), kept)
    notes += doubts.about_values()
    groups = {"unit_covariates": unit[kept].nunique(), "time_covariates": len(timeline.periods)}
    for role, listed in (covariates or {}).items():
        for name in listed:
            if (x := found[names.index(name)]) != found[1]:
                parts = [] if isinstance(x, int) else syntax.in_arithmetic(x.tree)
                sources = [c[kept] for c in map(column_called, parts) if c.name != time.name]
                notes += about_codes(table[name], sources, groups.get(role))
    notes[:] = dict.fromkeys(notes)
    return table, timeline


def check_filter(where: Any) -> None:
    """Require text or a list of texts, where a user may have passed a mask."""
    conditions = where if isinstance(where, list | tuple) else [where] * (where is not None)
    for condition in conditions:
        if not (isinstance(condition, str) and condition.strip()):
            given = "be empty" if isinstance(condition, str) else f"be a {type(where).__name__}"
            raise PanelError(
                f'where cannot {given}. Give a condition as text: where="year >= 1971".'
            )


def _rows_that_meet(
    condition: pd.Series, where: str, offered: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The rows that meet this filter, among those that met the earlier ones."""
    truth = numerals.as_numbers(condition, notes)
    kept, unknown = offered & (truth == 1), offered & np.isnan(truth)
    if (offered & ~kept & ~unknown & (truth != 0)).any():
        raise PanelError(
            f"The filter {where!r} is a number, not true or false. Compare it with something."
        )
    if not kept.any():
        hints = "".join(f" {note}" for note in notes)
        raise PanelError(f"No row meets the filter {where!r}.{hints} Loosen or correct it.")
    undecided = f" It is missing, so not met, in {unknown.sum():,}." if unknown.any() else ""
    notes.append(f"The filter {where!r} keeps {kept.sum():,} of {offered.sum():,} rows.{undecided}")
    return kept
