"""Turn what a user passes for a panel into checked, read-only arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.core.projections import Array, independent_columns, is_constant
from robiv_teach.errors import PanelError, first_few

MAX_COVARIATE_CELLS = 200_000_000


def read_only(values: Any) -> Array:
    """Copy into a float array that cannot be written to."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


def as_numbers(values: Any, what: str) -> Array:
    """Copy into a read-only float array, or say why that cannot be done."""
    if np.ma.is_masked(values):
        values = values.astype(float).filled(np.nan)
    try:
        if not np.iscomplexobj(values):
            return read_only(values)
        reason = "it is complex"
    except (TypeError, ValueError) as error:
        reason = str(error)
    raise PanelError(f"The {what} must be a rectangular array of real numbers: {reason}.")


def check_cells(array: Array, what: str, *axes: pd.Index, gaps: bool = False) -> Array:
    """Require one number for each combination of labels, finite unless ``gaps`` are allowed."""
    shape = tuple(len(axis) for axis in axes)
    if array.shape != shape:
        raise PanelError(
            f"The {what} has shape {array.shape}, but this panel needs {shape}. "
            "Units go in rows and periods in columns."
        )
    if not gaps and not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(array))
        cells = (" in ".join(str(a[i]) for a, i in zip(axes, at, strict=True)) for at in bad[:5])
        raise PanelError(
            f"The {what} has {len(bad):,} missing or infinite value(s), first at "
            f"{first_few(cells)}. Fill them in, or drop those units or periods"
            + (", or pass unbalanced=True." if len(axes) == 2 else ".")
        )
    return array


def as_vector(values: Any, what: str, labels: pd.Index) -> Array:
    """One number for each label. A Series with those labels is matched by label."""
    return check_cells(as_numbers(_aligned(values, what, labels), what), what, labels)


def as_grid(
    values: Any, what: str, units: pd.Index, periods: pd.Index, gaps: bool = False
) -> Array:
    """One number for each unit and period. A DataFrame with those labels is matched by label."""
    if isinstance(values, pd.DataFrame) and values.shape == (len(units), len(periods)):
        rows, columns = (
            np.asarray(_aligned(pd.Series(range(len(own)), own), what, labels))
            for own, labels in ((values.index, units), (values.columns, periods))
        )
        values = values.iloc[rows, columns]
    return check_cells(as_numbers(values, what), what, units, periods, gaps=gaps)


def as_labels(labels: Any, size: int, what: str, name: str) -> pd.Index:
    """Distinct labels for the units or the periods, by default 0, 1, 2, ..."""
    if np.isscalar(labels):
        raise PanelError(f"The {what} cannot be {labels!r}. Give a list with one label for each.")
    index = pd.RangeIndex(size) if labels is None else pd.Index(labels, copy=True)
    if len(index) != size:
        raise PanelError(f"There are {len(index)} labels for {size} {what}. Give one for each.")
    if index.has_duplicates:
        repeated = first_few(index[index.duplicated()].unique())
        raise PanelError(f"Duplicate labels among the {what}: {repeated}. Make them distinct.")
    return index.to_flat_index().rename(name)


def as_exposure(values: Any, units: pd.Index) -> Array:
    """One number for each unit, and not the same for all."""
    exposure = as_vector(values, "exposure", units)
    if is_constant(exposure):
        raise PanelError(
            "The exposure is constant, so the period effects absorb the instrument. "
            "Give one that differs across units, or leave it out to have it estimated."
        )
    return exposure


def as_covariates(
    values: Any, what: str, labels: pd.Index
) -> tuple[Array, tuple[str, ...], list[str]]:
    """Code covariates as numeric columns: return the columns, their names and any notes."""
    if values is None:
        return read_only(np.empty((len(labels), 0))), (), []
    if isinstance(values, Mapping):
        items = list(values.items())
    elif isinstance(values, pd.DataFrame | pd.Series):
        items = list(pd.DataFrame(values).items())
    elif np.isscalar(values):
        raise PanelError(f"Give each {what} as values. Only from_frame takes column names.")
    elif getattr(values, "ndim", 2) > 2:
        raise PanelError(f"The {what}s have shape {values.shape}. Give each as one column.")
    else:
        items = [(f"x{j + 1}", column.array) for j, column in pd.DataFrame(values).items()]

    columns, names = [np.ones(len(labels))], ["constant"]
    for name, raw in items:
        described = f"{what} {name!r}"
        column = pd.Series(_aligned(raw, described, labels)).infer_objects()
        if pd.api.types.is_numeric_dtype(column):
            columns.append(as_vector(column.astype(float).to_numpy(), described, labels))
            names.append(str(name))
            continue
        codes, levels = pd.factorize(column, sort=True)
        check_cells(np.where(codes < 0, np.nan, codes), described, labels)
        if len(levels) * len(labels) > MAX_COVARIATE_CELLS:
            raise PanelError(f"The {described} has {len(levels):,} categories. Use coarser groups.")
        # The constant stands in for the first category, unless it is the only one.
        for code in range(min(1, len(levels) - 1), len(levels)):
            columns.append(codes == code)
            names.append(f"{name}={levels[code]}")

    matrix = np.column_stack(columns)
    kept = independent_columns(matrix)[1]
    dropped = [names[j] for j in sorted(set(range(len(names))) - set(kept))]
    note = f"Dropped redundant {what}(s), implied by the constant or by earlier ones: "
    notes = [f"{note}{first_few(dropped)}."] if dropped else []
    return read_only(matrix[:, kept[1:]]), tuple(names[j] for j in kept[1:]), notes


def as_controls(
    values: Any, units: pd.Index, periods: pd.Index, gaps: bool = False
) -> tuple[Array, tuple[str, ...]]:
    """Stack time-varying controls as an n x T x c array: return it and their names."""
    if values is None:
        values = {}
    elif not isinstance(values, Mapping):
        stacked = np.atleast_3d(as_numbers(values, "controls"))
        values = {f"x{j + 1}": stacked[:, :, j] for j in range(stacked.shape[2])}
    controls = np.empty((len(units), len(periods), len(values)))
    for j, (name, control) in enumerate(values.items()):
        controls[:, :, j] = as_grid(control, f"control {name!r}", units, periods, gaps)
    controls.flags.writeable = False
    return controls, tuple(map(str, values))


def with_common_gaps(
    y: Array, w: Array, controls: Array, has_instrument: Array | bool = True
) -> tuple[Array, Array, Array, int]:
    """Blank each cell that lacks any variable, and count those that had a Y or a W to lose."""
    usable = np.isfinite(y) & np.isfinite(w) & np.isfinite(controls).all(axis=-1) & has_instrument
    lost = int((~usable & ~(np.isnan(y) & np.isnan(w))).sum())
    y, w = (read_only(np.where(usable, x, np.nan)) for x in (y, w))
    return y, w, read_only(np.where(usable[..., None], controls, np.nan)), lost


def _aligned(values: Any, what: str, labels: pd.Index) -> Any:
    if not isinstance(values, pd.Series):
        return values
    if values.index.is_unique and labels.isin(values.index).all():
        return values.loc[labels].array
    if isinstance(labels, pd.RangeIndex) or isinstance(values.index, pd.RangeIndex):
        return values.array
    raise PanelError(
        f"The {what} has an index that does not match the labels {first_few(labels)}. "
        "Index it by those labels, or pass a plain array in their order."
    )
