"""Take from a table the columns and expressions that the user named, in the rows that they want."""

from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.long_table import numerals, syntax
from robiv_teach.data.long_table.expressions import Calculator, Calendar
from robiv_teach.data.periods import Timeline, in_time_order
from robiv_teach.errors import PanelError


def select(
    frame: pd.DataFrame, names: list[Any], where: Any, date_format: str | None, notes: list[str]
) -> tuple[dict[Any, pd.Series], Timeline]:
    """Return each name's values, and the timeline. The names start with unit, time, Y and W."""
    if not isinstance(frame, pd.DataFrame):
        raise PanelError(
            f"Expected a pandas DataFrame, not {type(frame).__name__}. For a file, use read_panel."
        )
    if frame.empty:
        raise PanelError("The table has no rows of data. It needs one for each unit and period.")
    check_filter(where)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    header = [*frame.columns, *levels]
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

    calculator = Calculator(lambda name: stored(columns.find(name, header)), frame.index, notes)

    def values(x: int | syntax.Expression, needed: np.ndarray | None = None) -> pd.Series:
        return stored(x) if isinstance(x, int) else calculator.evaluate(x, needed)

    unit, time = values(found[0]), values(found[1])
    timeline = in_time_order(time.rename(names[1]), date_format)
    calculator.calendar = Calendar(unit, time.name, timeline)
    kept = None
    for condition in columns.listed(where):
        truth = values(syntax.resolve(condition, header), kept)
        kept = _rows_that_meet(truth, condition, kept, notes)
    table = {
        name: column.rename(name) if kept is None else column[kept].rename(name)
        for name, column in zip(
            names, [unit, time, *(values(x, kept) for x in found[2:])], strict=True
        )
    }
    notes[:] = dict.fromkeys(notes)
    return table, timeline if kept is None else timeline.of_rows(kept)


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
    condition: pd.Series, where: str, so_far: np.ndarray | None, notes: list[str]
) -> np.ndarray:
    """The rows that meet this filter, among those that met the earlier ones."""
    truth = numerals.as_numbers(condition, notes)
    offered = np.ones(len(truth), dtype=bool) if so_far is None else so_far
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
