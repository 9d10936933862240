"""Work out a column expression on a long table."""

import ast
from collections.abc import Callable
from functools import reduce
from itertools import permutations

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.long_table import numerals, placing, spellings, syntax
from robiv_teach.data.long_table.doubts import Doubts, about_categories
from robiv_teach.data.long_table.lags import Calendar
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
_FUNCTIONS: dict[str, Callable] = {
    "log": np.log,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "asinh": np.arcsinh,
}


class Calculator:
    """Evaluates expressions. A value is NaN where it is missing, and a condition is 0, 1 or NaN.

    Each step is told which rows are ``needed``, so that the log of a negative number is an error
    only if the panel would use it.
    """

    def __init__(
        self, column: Callable[[str], pd.Series], rows: pd.Index, notes: list[str], doubts: Doubts
    ) -> None:
        """Take a function that finds a column. Until it has a calendar, rows are on their own."""
        self.column, self.rows, self.notes, self.doubts = column, rows, notes, doubts
        self.calendar: Calendar | None = None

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
                values = self._numbers(name, needed)
            case ast.Constant(number):
                values = np.full(len(needed), number)
            case ast.UnaryOp(op, operand):
                x = self._value(operand, needed)
                values = {ast.Not: 1 - _truth(x), ast.USub: -x}.get(type(op), x)
            case ast.BinOp(left, op, right):
                a, b = self._value(left, needed), self._value(right, needed)
                if isinstance(op, ast.Sub):
                    self._check_kinds({left: a, right: b}, needed)
                values = self._arithmetic(a, op, b, needed)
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

    def _numbers(self, name: str, needed: np.ndarray) -> np.ndarray:
        column = self.column(name)
        if self.calendar and column.name == self.calendar.time:
            return self.calendar.as_numbers()
        column = self.doubts.as_codes(column)
        values = numerals.as_numbers(column, self.notes, remedy=", or compare it with quoted text")
        self.doubts.watch(pd.Series(values, name=column.name), needed)
        return values

    def _is_time(self, name: str) -> bool:
        return self.calendar is not None and self.column(name).name == self.calendar.time

    def _check_kinds(self, sides: dict[ast.expr, np.ndarray], needed: np.ndarray) -> None:
        """Refuse to set something made of the time column against years, if it is not years."""
        for own, other in permutations(sides, 2):
            own_parts, other_parts = (
                [self._is_time(name) for name in syntax.in_arithmetic(x)] for x in (own, other)
            )
            if self.calendar and own_parts and all(own_parts) and not any(other_parts):
                is_bare = isinstance(own, ast.Name)
                values = sides[own][needed], sides[other][needed]
                placing.check_not_years(self.calendar, *values, is_bare)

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
        if name in (*syntax.SHIFTS, *syntax.MEANS):
            if self.calendar is None:
                raise PanelError(f"The unit and the time cannot use {name}, which relies on them.")
            if name in syntax.MEANS:
                units, periods = self.calendar.cells[0], self.calendar.timeline.places
                groups = units if name == "mean" else np.where(units < 0, -1, periods)
                return self._mean(groups, first, options, needed)
            count = syntax.literal(options[0]) if options else 1
            source = self.calendar.earlier(-count if name == "lead" else count, needed)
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
        return _FUNCTIONS[name](x)

    def _mean(
        self, groups: np.ndarray, of: ast.expr, when: list[ast.expr], needed: np.ndarray
    ) -> np.ndarray:
        counted = np.isin(groups, groups[needed]) & (groups >= 0)
        if when:
            counted &= _truth(self._value(when[0], counted)) == 1
        values = pd.Series(self._value(of, counted)).where(counted)
        return values.groupby(groups).transform("mean").to_numpy()

    def _comparison(self, node: ast.Compare, needed: np.ndarray) -> np.ndarray:
        known: dict[ast.expr, np.ndarray] = {}

        def value(x: ast.expr) -> np.ndarray:
            if x not in known:
                known[x] = self._value(x, needed)
            return known[x]

        def is_period(x: ast.expr) -> bool:
            return isinstance(x, ast.Name) and self._is_time(x.id)

        def uses_time(x: ast.expr) -> bool:
            return any(map(self._is_time, syntax.in_arithmetic(x)))

        def holds(left: ast.expr, op: ast.cmpop, right: ast.expr) -> np.ndarray:
            signs = _SIGNS[type(op)]
            if syntax.literal(left) is not None or is_period(right):
                left, right, signs = right, left, [-x for x in signs]
            target = syntax.literal(right)
            if self.calendar and is_period(left) and not uses_time(right):
                sign = self._side_of(self.calendar, right, needed)
            elif isinstance(left, ast.Name) and isinstance(target, str):
                sign = self._differs(self.column(left.id), target, op)
            else:
                self._check_kinds({left: value(left), right: value(right)}, needed)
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

    def _side_of(self, calendar: Calendar, other: ast.expr, needed: np.ndarray) -> np.ndarray:
        """Whether each row's period is before (-1), within (0) or after (1) the other side."""
        if (target := syntax.literal(other)) is not None:
            return placing.side_of_one(calendar, target)
        if isinstance(other, ast.Name):
            column = self.column(other.id)
            self.doubts.watch(column, needed)
            return placing.side_of_each(calendar, column.mask(_blank(column) | ~needed))
        is_constant = not any(isinstance(x, ast.Name) for x in ast.walk(other))
        if is_constant and not calendar.timeline.is_plain:
            raise PanelError(
                "A period is compared with a sum, which may be a date that lacks its quotes. "
                f"Write it like {placing.example(calendar)}."
            )
        return placing.side_of_each(calendar, pd.Series(self._value(other, needed)).where(needed))

    def _differs(self, column: pd.Series, text: str, op: ast.cmpop) -> np.ndarray:
        if not isinstance(op, ast.Eq | ast.NotEq):
            raise PanelError(
                f"{text!r} is text, which has no order. Use ==, != or in, or an unquoted number."
            )
        cells = columns.as_labels(self.doubts.as_words(column, text))
        levels = cells.categories.astype(str)
        same = levels == str(columns.as_labels(pd.Series([text]))[0])
        if same.any() and (others := spellings.others_like(text, levels[~same])):
            self.notes.append(f"{first_few(map(repr, others))} in {column.name!r} is not {text!r}.")
        if not (self.calendar and column.name == self.calendar.unit.name):
            self.notes += about_categories(column.name, levels[~same])
        if not same.any():
            self.notes.append(f"No {column.name!r} is {text!r}.{columns.nearest(text, levels)}")
        return np.append(~same, np.nan)[cells.codes]

    def _refuse(self, bad: np.ndarray, complaint: str) -> None:
        if not bad.any():
            return
        rows = [str(label) for label in self.rows[bad][:5]]
        if self.calendar:
            unit, (t, periods, *_) = self.calendar.unit, self.calendar.timeline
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
