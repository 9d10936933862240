"""Work out a column expression on a long table."""

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.long_table import numerals, syntax
from robiv_teach.data.periods import Timeline, steps_from_start
from robiv_teach.errors import PanelError, first_few

_ARITHMETIC: dict[type, Callable] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_SIGNS = {
    ast.Eq: [0],
    ast.NotEq: [-1, 1],
    ast.Lt: [-1],
    ast.LtE: [-1, 0],
    ast.Gt: [1],
    ast.GtE: [0, 1],
}
_DATE = re.compile(r"[12]\d{3}(Q[1-4]|-\d\d(-\d\d( [\d:]+)?)?)?", re.IGNORECASE)


class Calendar:
    """Which unit and period each row belongs to."""

    def __init__(self, unit: pd.Series, time: Any, timeline: Timeline) -> None:
        """Take the unit's column, the time column's name and its timeline."""
        self.unit, self.time, self.timeline = unit, time, timeline

    @cached_property
    def cells(self) -> tuple[np.ndarray, pd.Series]:
        """Each row's unit (-1 if it has no place), and the row that holds each numbered cell."""
        t, periods, _ = self.timeline
        i = np.where(t < 0, -1, columns.as_labels(self.unit).codes.astype(int))
        rows = pd.Series(np.flatnonzero(i >= 0), (i * len(periods) + t)[i >= 0])
        if rows.index.has_duplicates:
            row = rows[rows.index.duplicated()].iloc[0]
            raise PanelError(
                f"{self.unit.name} {self.unit.iloc[row]} has duplicate rows in {periods[t[row]]}. "
                "Lags and means are taken before any filter, so keep one row for each unit and "
                "period in the whole table."
            )
        return i, rows

    def earlier(self, count: float) -> np.ndarray:
        """For each row, the same unit's row that many periods before, or -1."""
        (i, rows), (t, periods, clock) = self.cells, self.timeline
        steps = steps_from_start(clock)
        source = pd.Index(steps.round(6)).get_indexer((steps - count).round(6))[t]
        found = rows.index.get_indexer(
            np.where((i < 0) | (source < 0), -1, i * len(periods) + source)
        )
        return np.append(rows.to_numpy(), -1)[found]


class Calculator:
    """Evaluates expressions. A value is NaN where it is missing, and a condition is 0, 1 or NaN.

    Each step is told which rows are ``needed``, so that the log of a negative number is an error
    only if the panel would use it.
    """

    def __init__(
        self,
        column: Callable[[str], pd.Series],
        rows: pd.Index,
        notes: list[str],
        calendar: Calendar | None = None,
    ) -> None:
        """Take a function that finds a column. With no calendar, only rows on their own count."""
        self.column, self.rows, self.notes, self.calendar = column, rows, notes, calendar

    def evaluate(
        self, expression: syntax.Expression, needed: np.ndarray | None = None
    ) -> pd.Series:
        """The expression's value in every row."""
        needed = np.ones(len(self.rows), dtype=bool) if needed is None else needed
        try:
            with np.errstate(all="ignore"):
                values = self._value(expression.tree, needed)
        except PanelError as error:
            raise PanelError(f"In {expression.text!r}: {error}") from None
        return pd.Series(values, self.rows, name=expression.text)

    def _value(self, node: ast.expr, needed: np.ndarray) -> np.ndarray:
        match node:
            case ast.Name(name):
                values = self._numbers(name)
            case ast.Constant(number):
                values = np.full(len(needed), number)
            case ast.UnaryOp(op, operand):
                x = self._value(operand, needed)
                values = {ast.Not: 1 - _truth(x), ast.USub: -x}.get(type(op), x)
            case ast.BinOp(left, op, right):
                values = self._arithmetic(
                    self._value(left, needed), op, self._value(right, needed), needed
                )
            case ast.BoolOp(op, operands):
                decisive, truths = isinstance(op, ast.Or), []
                for operand in operands:
                    truths.append(_truth(self._value(operand, needed)))
                    needed = needed & (truths[-1] != decisive)
                values = _combined(truths, decisive)
            case ast.Compare():
                values = self._comparison(node, needed)
            case ast.Call(ast.Name(name), arguments):
                values = self._call(name, arguments, needed)
        return np.where(np.isfinite(values), values, np.nan)

    def _numbers(self, name: str) -> np.ndarray:
        column = self.column(name)
        if self.calendar and column.name == self.calendar.time:
            t, periods, clock = self.calendar.timeline
            as_written = periods if periods.dtype.kind in "iuf" else steps_from_start(clock)
            return np.append(as_written, np.nan)[t]
        return numerals.as_numbers(column, self.notes, remedy=", or compare it with quoted text")

    def _arithmetic(
        self, a: np.ndarray, op: ast.operator, b: np.ndarray, needed: np.ndarray
    ) -> np.ndarray:
        known = ~np.isnan(a) & ~np.isnan(b)
        if isinstance(op, ast.Div | ast.FloorDiv | ast.Mod):
            self._refuse(needed & known & (b == 0), "The divisor is zero")
        elif isinstance(op, ast.Pow):
            undefined = ((a < 0) & (b % 1 != 0)) | ((a == 0) & (b < 0))
            self._refuse(needed & known & undefined, "The power is not a real number")
        return np.where(known, _ARITHMETIC[type(op)](a, b), np.nan)

    def _call(self, name: str, arguments: list[ast.expr], needed: np.ndarray) -> np.ndarray:
        first, *options = arguments
        if name in (*syntax.SHIFTS, "mean"):
            if self.calendar is None:
                raise PanelError(f"The unit and the time cannot use {name}, which relies on them.")
            if name == "mean":
                return self._mean(self.calendar.cells[0], first, options, needed)
            count = syntax.literal(options[0]) if options else 1
            source = self.calendar.earlier(-count if name == "lead" else count)
            sources = np.zeros(len(needed) + 1, dtype=bool)
            sources[source[needed]] = True
            x = self._value(first, sources[:-1] | (needed & (name == "diff")))
            shifted = np.append(x, np.nan)[source]
            return x - shifted if name == "diff" else shifted
        if name == "missing":
            if isinstance(first, ast.Name) and self.column(first.id).dtype.kind not in "biuf":
                return _blank(self.column(first.id)).astype(float)
            return np.isnan(self._value(first, needed)).astype(float)
        x = self._value(first, needed)
        if name == "log":
            self._refuse(needed & (x <= 0), "The log is of zero or a negative number")
        elif name == "sqrt":
            self._refuse(needed & (x < 0), "The square root is of a negative number")
        return {"log": np.log, "sqrt": np.sqrt, "exp": np.exp, "abs": np.abs}[name](x)

    def _mean(
        self, units: np.ndarray, of: ast.expr, when: list[ast.expr], needed: np.ndarray
    ) -> np.ndarray:
        counted = np.isin(units, units[needed]) & (units >= 0)
        if when:
            counted &= _truth(self._value(when[0], counted)) == 1
        values = pd.Series(self._value(of, counted)).where(counted)
        return values.groupby(units).transform("mean").to_numpy()

    def _comparison(self, node: ast.Compare, needed: np.ndarray) -> np.ndarray:
        known: dict[ast.expr, np.ndarray] = {}

        def value(x: ast.expr) -> np.ndarray:
            if x not in known:
                known[x] = self._value(x, needed)
            return known[x]

        def holds(left: ast.expr, op: ast.cmpop, right: ast.expr) -> np.ndarray:
            signs = _SIGNS[type(op)]
            if syntax.literal(left) is not None:
                left, right, signs = right, left, [-x for x in signs]
            target = syntax.literal(right)
            column = self.column(left.id) if isinstance(left, ast.Name) else None
            if (
                column is not None
                and target is not None
                and self.calendar
                and column.name == self.calendar.time
            ):
                t, periods, _ = self.calendar.timeline
                sign = np.append(_side_of(periods, target), np.nan)[t]
            elif column is not None and isinstance(target, str):
                sign = self._differs(column, target, op)
            else:
                sign = np.sign(value(left) - value(right))
                if target is not None and target % 1:  # Stata holds 0.1 as 0.100000001.
                    sign[value(left) == float(np.float32(target))] = 0
            return np.where(np.isnan(sign), np.nan, np.isin(sign, signs))

        if isinstance(listed := node.comparators[0], ast.List):
            found = _combined([holds(node.left, ast.Eq(), x) for x in listed.elts], True)
            return 1 - found if isinstance(node.ops[0], ast.NotIn) else found
        return _combined(
            list(map(holds, [node.left, *node.comparators], node.ops, node.comparators)), False
        )

    def _differs(self, column: pd.Series, text: str, op: ast.cmpop) -> np.ndarray:
        if not isinstance(op, ast.Eq | ast.NotEq):
            raise PanelError(
                f"{text!r} is text, which has no order. Use ==, != or in, or an unquoted number."
            )
        cells = columns.as_labels(column)
        levels = cells.categories.astype(str)
        same = levels == str(columns.as_labels(pd.Series([text]))[0])
        if not same.any():
            self.notes.append(f"No {column.name!r} is {text!r}.{columns.nearest(text, levels)}")
        return np.append(~same, np.nan)[cells.codes]

    def _refuse(self, bad: np.ndarray, complaint: str) -> None:
        if not bad.any():
            return
        rows = [str(label) for label in self.rows[bad][:5]]
        if self.calendar:
            unit, (t, periods, _) = self.calendar.unit, self.calendar.timeline
            names = [*periods.astype(str), "no period"]
            places = (f"{unit.iloc[k]} in {names[t[k]]}" for k in np.flatnonzero(bad))
            rows = [f"{row} ({place})" for row, place in zip(rows, places, strict=False)]
        raise PanelError(
            f"{complaint} in {bad.sum():,} row(s), first {first_few(rows)}. Correct or blank "
            "those cells, or leave out the rows that use them with where= (--where)."
        )


def _truth(x: np.ndarray) -> np.ndarray:
    return np.abs(np.sign(x))


def _combined(truths: list[np.ndarray], decisive: bool) -> np.ndarray:
    """One true operand settles "or", and one false operand "and", even beside a missing one."""
    settled = np.any([x == decisive for x in truths], axis=0)
    return np.where(settled, decisive, reduce(np.maximum, truths))


def _blank(column: pd.Series) -> np.ndarray:
    cells = columns.as_labels(column)
    levels = cells.categories.astype(str)
    marks = levels.str.fullmatch(numerals.MISSING) & numerals.looks_numeric(levels)
    return np.append(marks, True)[cells.codes]


def _side_of(periods: pd.Index, target: str | float) -> np.ndarray:
    """Whether each period is before (-1), within (0) or after (1) the one that the user wrote."""
    text = target.strip() if isinstance(target, str) else f"{target:.15g}"
    names = periods.astype(str)
    if isinstance(periods, pd.DatetimeIndex | pd.PeriodIndex) and _DATE.fullmatch(text):
        starts = (
            periods.start_time if isinstance(periods, pd.PeriodIndex) else periods.tz_localize(None)
        )
        with suppress(ValueError):
            span = pd.Period(text)
            return (starts > span.end_time).astype(int) - (starts < span.start_time)
    if text in names:
        return np.sign(np.arange(len(names)) - names.tolist().index(text))
    is_ordered = periods.dtype.kind in "iuf" and periods.is_monotonic_increasing
    # A bare year would come before every period such as 199001, or a spreadsheet's day number.
    if is_ordered and not (_DATE.fullmatch(text) and periods[0] > 9999):
        with suppress(ValueError):
            return np.sign(periods.to_numpy() - float(text))
    example = names[0] if periods.dtype.kind in "iuf" else repr(names[0])
    raise PanelError(f"Cannot place {text!r} among the periods. Write it like {example}.")
