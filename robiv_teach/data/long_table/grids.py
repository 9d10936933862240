"""Place a table's rows on a grid of units by periods, and decide what to do about the gaps."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.left_out import LeftOut
from robiv_teach.data.long_table.spellings import check_spellings
from robiv_teach.data.periods import Timeline, gaps, uneven_steps
from robiv_teach.errors import PanelError, RobivWarning, first_few

# An unbalanced panel is stored with its gaps, so a few rows could fill the memory.
MAX_CELLS = 15_000_000  # A fit of this many, with gaps and no controls, stays within 5 GB.
Absent = dict[Any, np.ndarray]


class Span(NamedTuple):
    """Consecutive periods, and the number of units that have them all."""

    first: int
    length: int
    units: int

    def describe(self, periods: pd.Index, time: Any, n: int) -> str:
        """Say what keeping only these periods drops and keeps, and give the filter for it."""
        names, stop = periods.astype(str), self.first + self.length
        ends = [x for x in (names[: self.first], names[stop:]) if len(x)]
        dropped = " and ".join(x[0] if len(x) == 1 else f"{x[0]} to {x[-1]}" for x in ends)
        column = time if str(time).isidentifier() else f"`{str(time).strip('`')}`"
        typed = names if periods.dtype.kind in "iuf" else [f"'{name}'" for name in names]
        where = [f"{column} >= {typed[self.first]}"] * (self.first > 0)
        where += [f"{column} <= {typed[stop - 1]}"] * (stop < len(names))
        kept = "every unit" if self.units == n else f"{self.units:,} complete units of {n:,}"
        return (
            f"Dropping {dropped} keeps {kept}, and {self.units * self.length:,} rows: "
            f'where="{" and ".join(where)}" (--where){"" if self.units == n else ", with balance"}.'
        )


def arrange(
    unit: pd.Series,
    time: pd.Series,
    timeline: Timeline,
    absent: Absent,
    balance: bool,
    unbalanced: bool,
    notes: list[str],
) -> tuple[np.ndarray, pd.Index, pd.Index, LeftOut]:
    """Return the n x T row positions (-1 in a gap), the units, the periods and what was lost."""
    labels = columns.as_labels(unit)
    i, units = labels.codes.astype(int), labels.categories
    t, periods, clock, guess = timeline
    names = periods.astype(str)

    def cell(u: int, s: int) -> str:
        return f"{unit.name} {units[u]} in {time.name} {names[s]}"

    used = (i >= 0) | (t >= 0) | ~np.all(list(absent.values()), axis=0)
    for column, codes in ((unit, i), (time, t)):
        if (unplaced := used & (codes < 0)).any():
            raise PanelError(
                f"Column {column.name!r} is blank in {unplaced.sum():,} row(s): "
                f"{first_few(column.index[unplaced])}. Fill it in, or delete those rows."
            )
    cells, counts = np.unique((i * len(periods) + t)[used], return_counts=True)
    if len(repeated := cells[counts > 1]):
        first = (cell(*divmod(c, len(periods))) for c in repeated[:5])
        raise PanelError(
            f"{len(repeated):,} cell(s) have duplicate rows, first {first_few(first)}. "
            "Keep one row for each unit and period."
        )

    check_spellings(unit.name, labels, t, notes)

    kept = _periods_with_every_variable(t, names, absent, notes)
    filled = kept[t] & ~np.any(list(absent.values()), axis=0)
    short = kept.sum() - np.bincount(i[filled], minlength=len(units))
    chosen = short == 0
    if unbalanced:
        _note_unusable_rows(used & kept[t], absent, notes)
        chosen = _with_a_row(i[filled], units, "unit", notes)
        kept[kept] = _with_a_row(_ranks(kept)[t[filled]], names[kept], "period", notes)
    elif short.any():
        spans = _complete_spans(i[filled], _ranks(kept)[t[filled]], len(units), kept.sum())
        trims = [span.describe(periods[kept], time.name, len(units)) for span in spans]
        if not balance or chosen.sum() < 2:
            holes = [
                f"{cell(u, s)} ({_cause(absent, (i == u) & (t == s))})"
                for u in np.flatnonzero(short)[:3]
                for s in np.setdiff1d(np.flatnonzero(kept), t[filled & (i == u)])[:3]
            ]
            raise PanelError(
                f"{short.sum():,} cell(s) are missing, first {first_few(holes[:3])}. Fill them "
                "in, or choose:\n- " + "\n- ".join([*_choices(short, kept.sum()), *trims])
            )
        notes.append(
            f"Dropped {(~chosen).sum():,} incomplete unit(s) of {len(units):,}: "
            f"{first_few(units[~chosen], 50)}."
        )
        if spans and spans[0].units == len(units):
            drops_little = spans[0].length >= kept.sum() - 2
            if drops_little or spans[0].length * len(units) > chosen.sum() * kept.sum():
                notes.append(trims[0])

    _note_spacing(periods[kept], clock[kept], guess, notes)
    if unbalanced and chosen.sum() * kept.sum() > max(MAX_CELLS, filled.sum()):
        raise PanelError(
            f"{chosen.sum():,} units by {kept.sum():,} periods make more than {MAX_CELLS:,} "
            "cells, counting the empty ones. Check the unit and time columns, or use fewer."
        )
    taken = np.flatnonzero(filled & chosen[i])
    rows = np.full((chosen.sum(), kept.sum()), -1)
    rows[_ranks(chosen)[i[taken]], _ranks(kept)[t[taken]]] = taken
    left_out = LeftOut(int(used.sum()) - len(taken), tuple(units[~chosen]), tuple(periods[~kept]))
    return rows, units[chosen], periods[kept], left_out


def _note_spacing(periods: pd.Index, clock: np.ndarray, guess: str, notes: list[str]) -> None:
    uneven = uneven_steps(periods, clock)
    if places := uneven or gaps(periods, clock):
        notes.append(
            f"The periods have {len(places):,} {'uneven step' if uneven else 'gap'}(s), between "
            f"{first_few(places)}. The standard errors treat the periods as evenly spaced."
        )
        warnings.warn(notes[-1], RobivWarning, stacklevel=5)
        notes += [guess] if guess else []


def _ranks(kept: np.ndarray) -> np.ndarray:
    return np.cumsum(kept) - 1


def _periods_with_every_variable(
    t: np.ndarray, names: pd.Index, absent: Absent, notes: list[str]
) -> np.ndarray:
    kept = np.ones(len(names), dtype=bool)
    for name, blank in absent.items():
        if blank.all():
            raise PanelError(
                f"Column {name!r} has no values in these rows. Fill it in, or choose another."
            )
        if (empty := kept & (np.bincount(t[~blank], minlength=len(names)) == 0)).any():
            notes.append(
                f"Dropped {empty.sum():,} period(s) in which {name!r} is empty for every unit: "
                f"{first_few(names[empty])}."
            )
            kept &= ~empty
    if kept.sum() < 2:
        raise PanelError(f"Only {kept.sum()} period(s) have every variable. Use a longer panel.")
    return kept


def _note_unusable_rows(rows: np.ndarray, absent: Absent, notes: list[str]) -> None:
    if total := (rows & np.any(list(absent.values()), axis=0)).sum():
        counts = {name: (rows & blank).sum() for name, blank in absent.items()}
        causes = (f"{name!r} in {count:,}" for name, count in counts.items() if count)
        notes.append(f"Left out {total:,} row(s) with a missing value: {first_few(causes)}.")


def _with_a_row(codes: np.ndarray, labels: pd.Index, what: str, notes: list[str]) -> np.ndarray:
    seen = np.bincount(codes, minlength=len(labels)) > 0
    if seen.sum() < 2:
        raise PanelError(
            f"Only {seen.sum()} {what}(s) have a row with every variable, and a panel needs two. "
            "Fill in the missing values, or use fewer variables."
        )
    if not seen.all():
        notes.append(
            f"Dropped {(~seen).sum():,} {what}(s) with no usable cell: "
            f"{first_few(labels[~seen], 50)}."
        )
    return seen


def _cause(absent: Absent, row: np.ndarray) -> str:
    return next((f"no usable {name}" for name, x in absent.items() if x[row].any()), "no row")


def _choices(short: np.ndarray, periods: int) -> list[str]:
    """What each of the two options would keep, given the number of cells that each unit lacks."""
    complete = (short == 0).sum()
    return [
        f"unbalanced=True (--unbalanced) keeps all {(periods - short).sum():,} usable rows, on "
        f"{(short < periods).sum():,} units.",
        f"balance=True (--balance) keeps {complete:,} of {len(short):,} units, and "
        f"{complete * periods:,} rows."
        if complete >= 2
        else "balance=True (--balance) cannot help: fewer than two units are complete.",
    ]


def _complete_spans(i: np.ndarray, t: np.ndarray, n: int, size: int) -> list[Span]:
    """Among spans of half the periods or more, the longest with every unit, and the fullest."""
    # A spare column keeps one unit's last period from running on into the next unit's first.
    cells = np.sort(i * (size + 1) + t)
    order = np.arange(len(cells))
    run = order - np.maximum.accumulate(np.where(np.diff(cells, prepend=-2) > 1, order, 0))
    ending = np.bincount(cells % (size + 1) * size + run, minlength=size**2).reshape(size, size)
    # Entry (s, k) counts the units that have all of the k + 1 periods that end with s.
    complete = ending[:, ::-1].cumsum(axis=1)[:, ::-1]
    lengths = np.arange(1, size + 1)
    rows = complete * lengths * ((complete >= 2) & (lengths >= max(2, size / 2)))
    spans = []
    for score, to_beat in ((rows * (complete == n), 0), (rows, rows[-1, -1])):
        last, k = divmod(int(score.argmax()), size)
        if score[last, k] > to_beat:
            spans.append(Span(int(last - k), int(k + 1), int(complete[last, k])))
    return list(dict.fromkeys(spans))
