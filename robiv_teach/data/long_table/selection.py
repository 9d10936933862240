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


class _Table:
    """A DataFrame's columns and named index levels, by position or by the name that was typed."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise PanelError(
                f"Expected a pandas DataFrame, not {type(frame).__name__}. "
                "For a file, use read_panel."
            )
        if frame.empty:
            raise PanelError(
                "The table has no rows of data. It needs one for each unit and period."
            )
        levels = [x for x in frame.index.names if x is not None and x not in frame.columns]
        self.frame, self.header = frame, [*frame.columns, *levels]

    def at(self, j: int) -> pd.Series:
        frame, name = self.frame, self.header[j]
        if j < frame.shape[1]:
            return frame.iloc[:, j].rename(name)
        return pd.Series(frame.index.get_level_values(name), frame.index, name=name)

    def called(self, name: str) -> pd.Series:
        return self.at(columns.find(name, self.header))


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
    table = _Table(frame)
    check_filter(where)
    found = _resolved(names, table.header)
    doubts = Doubts(frame.attrs.get(VALUE_LABELS, {}))
    calculator = Calculator(table.called, frame.index, notes, doubts)

    def values(x: int | syntax.Expression, needed: np.ndarray | None = None) -> pd.Series:
        return table.at(x) if isinstance(x, int) else calculator.evaluate(x, needed)

    # Lags and means need the calendar of the whole table, so it comes before the filters.
    unit, time = values(found[0]), values(found[1])
    timeline = in_time_order(time.rename(names[1]), date_format)
    calculator.calendar = Calendar(unit, time.name, timeline, date_format, notes)
    kept = np.ones(len(frame), dtype=bool)
    for condition in columns.listed(where):
        truth = values(syntax.resolve(condition, table.header), kept)
        kept = _rows_that_meet(truth, condition, kept, notes)
    doubts.forget_all_but(kept)

    whole = [unit, time, *(values(x, kept) for x in found[2:])]
    chosen = {name: column[kept].rename(name) for name, column in zip(names, whole, strict=True)}
    for x in found[2:]:
        if isinstance(x, int) and x != found[1]:
            doubts.watch(table.at(x), kept)
    notes += doubts.about_values()

    varies_over = {"unit_covariates": unit, "time_covariates": time}
    for role, listed in (covariates or {}).items():
        for name in listed:
            if (x := found[names.index(name)]) != found[1]:
                parts = [] if isinstance(x, int) else syntax.in_arithmetic(x.tree)
                sources = [c[kept] for c in map(table.called, parts) if c.name != time.name]
                groups = varies_over[role][kept].nunique() if role in varies_over else None
                notes += about_codes(chosen[name], sources, groups)
    notes[:] = dict.fromkeys(notes)
    return chosen, timeline.of_rows(kept)


def _resolved(names: list[Any], header: list[Any]) -> list[int | syntax.Expression]:
    """Each name as a column's position or an expression."""
    syntax.check_not_wide(header, names[0], names[1], names[2:5])
    found = [syntax.resolve(name, header) for name in names]
    keys = [x if isinstance(x, int) else "".join(x.text.split()) for x in found]
    if keys[0] == keys[1] or max(keys.count(key) for key in keys[2:4]) > 1:
        raise PanelError(
            "One column is given two roles. The unit, the time, the outcome and the treatment "
            "must be different columns, and the last two can have no other use."
        )
    return found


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
