"""Know each row's unit and period, and find the row that a lag or a lead stands for."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.long_table.spellings import check_spellings
from robiv_teach.data.periods import Timeline, steps_from_start, uneven_steps, usual_step
from robiv_teach.errors import PanelError, first_few


class Calendar:
    """Which unit and period each row belongs to."""

    def __init__(
        self,
        unit: pd.Series,
        time: Any,
        timeline: Timeline,
        date_format: str | None,
        notes: list[str],
    ) -> None:
        """Take the unit's column, and the time column's name, timeline and format."""
        self.unit, self.time, self.timeline = unit, time, timeline
        self.date_format, self.notes = date_format, notes
        self.steps = steps_from_start(timeline.periods, timeline.clock)

    @cached_property
    def cells(self) -> tuple[np.ndarray, pd.Series]:
        """Each row's unit (-1 if it has no place), and the row that holds each numbered cell."""
        t, periods, *_ = self.timeline
        units = columns.as_labels(self.unit)
        i = np.where(t < 0, -1, units.codes.astype(int))
        rows = pd.Series(np.flatnonzero(i >= 0), (i * len(periods) + t)[i >= 0])
        if rows.index.has_duplicates:
            row = rows[rows.index.duplicated()].iloc[0]
            raise PanelError(
                f"{self.unit.name} {self.unit.iloc[row]} has duplicate rows in {periods[t[row]]}. "
                "Lags and means are taken before any filter, so keep one row for each unit and "
                "period in the whole table."
            )
        check_spellings(self.unit.name, units, t, self.notes)
        return i, rows

    def as_numbers(self) -> np.ndarray:
        """What the time column stands for in arithmetic, with a note unless that is plain."""
        t, periods, *_ = self.timeline
        is_number = periods.dtype.kind in "iuf"
        if not is_number:
            first = periods.astype(str)[0]
            self.notes.append(f"In arithmetic, {self.time!r} counts periods from 0 in {first}.")
        elif not self.timeline.is_plain:
            self.notes.append(
                f"In arithmetic, {self.time!r} is the number as written, such as {periods[0]}, "
                "so its differences do not count periods."
            )
        return np.append(periods if is_number else self.steps, np.nan)[t]

    def earlier(self, count: float, needed: np.ndarray) -> np.ndarray:
        """For each row, the same unit's row that many periods before, or -1."""
        (i, rows), (t, periods, clock, guess) = self.cells, self.timeline
        source = _periods_before(self.steps, count)
        finds_few = (source >= 0).sum() <= max(2, len(periods) / 4)
        if finds_few and (uneven := uneven_steps(periods, clock)):
            source = self._in_usual_steps(count, np.unique(t[needed & (t >= 0)]), uneven)
        if guess:
            self.notes.append(guess)
        cells = np.where((i < 0) | (source[t] < 0), -1, i * len(periods) + source[t])
        return np.append(rows.to_numpy(), -1)[rows.index.get_indexer(cells)]

    def _in_usual_steps(self, count: float, wanted: np.ndarray, uneven: list[str]) -> np.ndarray:
        """Count in the usual step, provided that a filter left out the periods that break it."""
        steps = self.steps / usual_step(np.diff(self.steps))
        if (np.diff(steps[wanted]).round(6) % 1).any():
            raise PanelError(
                f"The periods have {len(uneven):,} uneven step(s), between {first_few(uneven)}, so "
                "a lag has no one length. Keep only evenly spaced periods with where= (--where), "
                f"or number the periods 1, 2, 3 in another column.{self._fiscal_year_hint()}"
            )
        self.notes.append(
            f"Lags count the usual step between periods, and not that between {first_few(uneven)}."
        )
        return _periods_before(steps, count)

    def _fiscal_year_hint(self) -> str:
        periods = self.timeline.periods
        if periods.dtype.kind in "iu" and (periods % 100 == (periods // 100 + 1) % 100).all():
            return f' For fiscal years such as {periods[0]}, the time can be "{self.time} // 100".'
        return ""


def _periods_before(steps: np.ndarray, count: float) -> np.ndarray:
    """For each period, the one that is so many steps earlier, or -1."""
    return pd.Index(steps.round(6)).get_indexer((steps - count).round(6))
