"""Turn a long table into the arguments of `Panel.from_arrays`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data import columns
from robiv_teach.data.long_table import doubts, grids, numerals, selection
from robiv_teach.data.products import differs_from_first
from robiv_teach.data.validation import MAX_COVARIATE_CELLS
from robiv_teach.errors import PanelError, first_few


def to_arrays(
    frame: pd.DataFrame,
    roles: dict[str, Any],
    balance: bool,
    date_format: str | None,
    unbalanced: bool = False,
    where: str | Sequence[str] | None = None,
) -> dict[str, Any]:
    """Sort the rows into a grid of units by periods, and take each variable from it."""
    covariates = {role: columns.listed(roles[role]) for role in columns.COVARIATES}
    named = [name for names in covariates.values() for name in names]
    names = [roles[role] for role in columns.REQUIRED] + named
    names += [roles[role] for role in ("exposure", "unit_weights") if roles[role] is not None]
    time, notes = roles["time"], list[str]()
    table, timeline = selection.select(frame, names, where, date_format, notes, covariates)
    values = {name: _covariate(table[name], notes) for name in named if name != time}
    if time in named:  # A trend must count periods: 200001 is one month after 199912, not 89.
        values[time] = np.append(timeline.clock, np.nan)[timeline.places]
    numeric = [roles[role] for role in columns.NUMERIC if roles[role] is not None]
    values |= {name: numerals.as_numbers(table[name], notes) for name in numeric}
    absent = {
        name: x.isna() if isinstance(x, pd.Categorical) else ~np.isfinite(x)
        for name, x in values.items()
    }
    rows, units, periods, left_out = grids.arrange(
        table[roles["unit"]], table[time], timeline, absent, balance, unbalanced, notes
    )

    def grid(name: Any) -> np.ndarray:
        return np.where(rows < 0, np.nan, np.asarray(values[name], float)[rows])

    def along(name: Any, rows: np.ndarray) -> np.ndarray:
        """The variable on a grid whose gaps repeat the first value of their row."""
        first = rows[np.arange(len(rows)), (rows >= 0).argmax(axis=1)]
        return np.asarray(values[name])[np.where(rows < 0, first[:, None], rows)]

    def by_unit(name: Any, what: str) -> np.ndarray:
        remedy = "Use one value for each unit, such as its first or its mean"
        complaint = f"The {what} {name!r} varies over time for"
        return _constant(along(name, rows), units, complaint, remedy)

    def by_period(name: Any) -> np.ndarray:
        complaint = f"The time covariate {name!r} varies across units in"
        return _constant(along(name, rows.T), periods, complaint, "Pass it as a control")

    def categories_kept(name: Any, x: np.ndarray) -> Any:
        return pd.Categorical(x) if isinstance(values[name], pd.Categorical) else x

    arrays: dict[str, Any] = {
        "y": grid(roles["outcome"]),
        "w": grid(roles["treatment"]),
        "z": grid(roles["instrument"]),
        "unit_covariates": {
            x: categories_kept(x, by_unit(x, "unit covariate"))
            for x in covariates["unit_covariates"]
        },
        "time_covariates": {
            x: categories_kept(x, by_period(x)) for x in covariates["time_covariates"]
        },
        "controls": {},
    }
    for role, what in (("exposure", "exposure"), ("unit_weights", "unit weight")):
        if roles[role] is not None:
            arrays[role] = by_unit(roles[role], what)
    for name in covariates["controls"]:
        if isinstance(values[name], pd.Categorical):
            arrays["controls"] |= _dummies(name, along(name, rows))
        else:
            arrays["controls"][name] = grid(name)
    notes = list(dict.fromkeys(notes))
    return arrays | {"units": units, "periods": periods, "notes": notes, "left_out": left_out}


def _covariate(column: pd.Series, notes: list[str]) -> Any:
    """Numbers or categories. Text is categories, unless it seems to be mistyped numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return columns.as_labels(column)
    if column.infer_objects().dtype.kind not in "OU":
        return numerals.as_numbers(column.infer_objects(), notes)
    cells = columns.as_labels(column)
    levels = cells.categories
    are_codes = all(isinstance(level, str) and level.isdigit() for level in levels)
    if not are_codes and numerals.looks_numeric(levels):
        return numerals.as_numbers(column, notes, remedy=", or make the column categorical")
    spellings = levels.map(lambda level: columns.plain(level).rstrip("."))
    if spellings.has_duplicates:
        alike = levels[spellings == spellings[spellings.duplicated()][0]]
        raise PanelError(
            f"Column {column.name!r} has the categories {first_few(map(repr, alike))}. "
            "Spell them alike or, if they do differ, make the column categorical."
        )
    notes.append(f"Took {column.name!r} as {len(levels):,} categories: {first_few(levels)}.")
    notes += doubts.about_categories(column.name, levels)
    return cells


def _constant(grid: np.ndarray, labels: pd.Index, complaint: str, remedy: str) -> np.ndarray:
    """The one value in each row of the grid."""
    differs = differs_from_first(grid) if grid.dtype.kind == "f" else grid != grid[:, :1]
    if differs.any():
        row, other = np.argwhere(differs)[0]
        raise PanelError(
            f"{complaint} {first_few(labels.astype(str)[differs.any(axis=1)])} (the first has "
            f"both {grid[row, 0]} and {grid[row, other]}). {remedy}."
        )
    return grid[:, 0]


def _dummies(name: Any, grid: np.ndarray) -> dict[str, np.ndarray]:
    codes, levels = pd.factorize(grid.ravel(), sort=True)
    if len(levels) * grid.size > MAX_COVARIATE_CELLS:
        raise PanelError(f"The control {name!r} has {len(levels):,} categories. Use fewer.")
    # The fixed effects stand in for the first category, unless it is the only one.
    wanted = range(min(1, len(levels) - 1), len(levels))
    return {f"{name}={levels[code]}": codes.reshape(grid.shape) == code for code in wanted}
