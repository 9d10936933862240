"""The panel that every estimator takes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.core import instrument_filling
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.projections import Array
from robiv_teach.data import instruments, products, validation
from robiv_teach.data.columns import listed
from robiv_teach.data.left_out import LeftOut
from robiv_teach.data.long_table import frames
from robiv_teach.errors import PanelError, first_few
from robiv_teach.options import check_names, check_switches, check_type


class Names(NamedTuple):
    """What the user calls the five main variables."""

    unit: str = "unit"
    time: str = "time"
    outcome: str = "y"
    treatment: str = "w"
    instrument: str = "z"


_NOTHING = LeftOut()


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """An immutable panel of n units over T periods.

    Make one with `Panel.from_frame`, `Panel.from_arrays` or `read_panel`, which check the input.
    In an unbalanced panel a missing cell is NaN in ``y``, ``w`` and ``controls`` alike, and
    every unit and every period has at least one cell.

    Attributes
    ----------
    y : ndarray, shape (n, T)
        The outcome.
    w : ndarray, shape (n, T)
        The treatment.
    z : ndarray, shape (T,)
        The aggregate instrument. In a shift-share panel it has the shape and the gaps of ``y``.
    exposure : ndarray of shape (n,), or None
        Each unit's exposure D to the instrument. If None, the estimators estimate it.
    units : pandas.Index
        The row labels.
    periods : pandas.Index
        The column labels, from earliest to latest.
    unit_covariates : ndarray, shape (n, k)
        With categories coded as dummies, as in the next two.
    time_covariates : ndarray, shape (T, m)
        Observed aggregate series.
    controls : ndarray, shape (n, T, c)
        Covariates that vary over both units and periods.
    unit_weights : ndarray of shape (n,), or None
        Positive weights such as population, scaled to mean one.
    notes : tuple of str
        What was dropped or assumed while the panel was made.
    left_out : LeftOut
        The number of ``rows`` lost to missing values or balancing, and the labels of the
        ``units`` and ``periods`` that went with them.
    unit_weights_name : str
        What tables call the unit weights.
    shift_share : bool
        Whether the instrument is taken as it is, in every cell. There is then no exposure.
    """

    y: Array
    w: Array
    z: Array
    exposure: Array | None
    units: pd.Index
    periods: pd.Index
    unit_covariates: Array
    time_covariates: Array
    controls: Array
    unit_weights: Array | None
    names: Names
    unit_covariate_names: tuple[str, ...]
    time_covariate_names: tuple[str, ...]
    control_names: tuple[str, ...]
    notes: tuple[str, ...]
    left_out: LeftOut = _NOTHING
    unit_weights_name: str = "unit weight"
    shift_share: bool = False

    @classmethod
    def from_arrays(
        cls,
        y: Any,
        w: Any,
        z: Any,
        exposure: Any = None,
        *,
        units: Any = None,
        periods: Any = None,
        unit_covariates: Any = None,
        time_covariates: Any = None,
        controls: Any = None,
        unit_weights: Any = None,
        names: Names | None = None,
        notes: Iterable[str] = (),
        unbalanced: bool = False,
        left_out: LeftOut = _NOTHING,
        shift_share: bool = False,
    ) -> Panel:
        """Make a panel from arrays whose columns are in time order.

        Parameters
        ----------
        y, w : array_like, shape (n, T)
            Outcome and treatment.
        z : array_like, shape (T,)
            The aggregate instrument. An (n, T) array of exposure times shock is factored.
        exposure, unit_weights : array_like, shape (n,), optional
        units, periods : sequence, optional
            Labels. By default those of ``y`` if it is a DataFrame, and otherwise 0, 1, 2, ...
            A Series or DataFrame that carries these labels is matched by label.
        unit_covariates, time_covariates : array_like, DataFrame or dict, optional
            One row for each unit or period. Text and categorical columns become dummies.
        controls : array_like of shape (n, T) or (n, T, c), or dict of (n, T) arrays, optional
        names : Names, optional
            Variable names for messages, tables and figures.
        notes : iterable of str
            Remarks to carry into every summary.
        unbalanced : bool
            Whether to accept NaN in ``y``, ``w`` and ``controls``. A cell that lacks one of them
            is missing. Units and periods that have no cell are dropped with a note.
        left_out : LeftOut, optional
            What was already lost before the arrays were made.
        shift_share : bool
            Whether ``z`` is any (n, T) array, to be used as it is. This is our extension.

        Returns
        -------
        Panel

        Examples
        --------
        >>> y = [[1, 4, 2, 8], [0, 1, 1, 2]]
        >>> w = [[0, 2, 1, 4], [0, 0, 1, 1]]
        >>> Panel.from_arrays(y, w, z=[0, 2, 1, 3], exposure=[1, 0])
        Panel of 2 units x 4 periods (0 to 3), exposure given
        """
        check_switches(unbalanced=unbalanced, shift_share=shift_share)
        names = names or Names()
        if isinstance(y, pd.DataFrame):
            units = y.index if units is None else units
            periods = y.columns if periods is None else periods
        shape = validation.as_numbers(y, "outcome").shape
        if len(shape) != 2 or min(shape) < 2:
            raise PanelError(
                f"The outcome has shape {shape}. A panel needs at least two units (rows) "
                "and two periods (columns)."
            )
        units = validation.as_labels(units, shape[0], "units", names.unit)
        periods = validation.as_labels(periods, shape[1], "periods", names.time)
        y = validation.as_grid(y, "outcome", units, periods, unbalanced)
        w = validation.as_grid(w, "treatment", units, periods, unbalanced)
        controls, control_names = validation.as_controls(controls, units, periods, unbalanced)
        if shift_share:
            z = instruments.as_cells(z, exposure, units, periods, unbalanced)
        if unbalanced:
            known = np.isfinite(z) if shift_share else True
            y, w, controls, lost = validation.with_common_gaps(y, w, controls, known)
            left_out = left_out._replace(rows=left_out.rows + lost)
        if shift_share:
            z = instruments.as_shift_share(z, y, names.instrument)
        else:
            z, exposure, said = instruments.as_shock(
                z, exposure, y, units, periods, unbalanced, names.instrument
            )
            notes = [*notes, *said]
        unit_weights_name = str(getattr(unit_weights, "name", None) or cls.unit_weights_name)
        if unit_weights is not None:
            unit_weights = validation.as_vector(unit_weights, "unit weight", units)
            if (unit_weights <= 0).any():
                raise PanelError(
                    f"Unit weights must be positive, and those of "
                    f"{first_few(units[unit_weights <= 0])} are not. Correct or drop those units."
                )
            unit_weights = validation.read_only(unit_weights / unit_weights.mean())
        by_unit, unit_names, unit_notes = validation.as_covariates(
            unit_covariates, "unit covariate", units
        )
        by_time, time_names, time_notes = validation.as_covariates(
            time_covariates, "time covariate", periods
        )
        panel = cls(
            y=y,
            w=w,
            z=z,
            exposure=exposure,
            units=units,
            periods=periods,
            unit_covariates=by_unit,
            time_covariates=by_time,
            controls=controls,
            unit_weights=unit_weights,
            names=names,
            unit_covariate_names=unit_names,
            time_covariate_names=time_names,
            control_names=control_names,
            notes=(*notes, *unit_notes, *time_notes),
            left_out=left_out,
            unit_weights_name=unit_weights_name,
            shift_share=bool(shift_share),
        )
        return panel._without_empty() if unbalanced else panel

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        unit: Hashable,
        time: Hashable,
        outcome: Hashable,
        treatment: Hashable,
        instrument: Hashable,
        exposure: Hashable | None = None,
        unit_covariates: Sequence[Hashable] = (),
        time_covariates: Sequence[Hashable] = (),
        controls: Sequence[Hashable] = (),
        unit_weights: Hashable | None = None,
        where: str | Sequence[str] | None = None,
        balance: bool = False,
        unbalanced: bool = False,
        date_format: str | None = None,
        shift_share: bool = False,
    ) -> Panel:
        """Make a panel from a long table with one row for each unit and period.

        Rows may come in any order. A period in which a variable is empty for every unit is
        dropped with a note, and a gap in the periods draws a `RobivWarning`.

        Parameters
        ----------
        frame : pandas.DataFrame
            The other arguments name its columns or index levels, in any letter case. Where no
            column has the name, it may be an expression such as ``"diff(log(gdp))"``.
        unit : str
        time : str
            Numbers, dates, pandas periods, or text such as "1990Q1", "1990-01" or "wave 2".
        outcome, treatment : str
        instrument : str
            The aggregate instrument, the same for every unit in a period, or its product with
            the exposure.
        exposure, unit_weights : str, optional
            Columns that are constant over time within each unit.
        unit_covariates, time_covariates, controls : str or list of str
            Columns that vary only across units, only over time, or both ways.
            Text and categorical columns become dummies.
        where : str or list of str, optional
            Conditions that rows must meet, as in ``"year >= 1971"``. Lags and means come first.
        balance : bool
            Whether to drop units with missing cells, and name them in ``notes``.
        unbalanced : bool
            Whether to keep every row that has all the variables, whatever gaps that leaves.
        date_format : str, optional
            How to read periods that are text, as in ``"%d/%m/%Y"``.
        shift_share : bool
            Whether the instrument may vary by unit and period in any way: a sum over industries,
            one shock for each country, or exposure that drifts. This is our extension.

        Returns
        -------
        Panel

        Raises
        ------
        PanelError
            If a cell is missing or repeated, the periods cannot be ordered, or a column
            varies where it must not.

        Examples
        --------
        >>> frame = pd.DataFrame(
        ...     [["B", 2, 8, 4, 3], ["A", 2, 2, 1, 3], ["B", 1, 1, 0, 0], ["A", 1, 0, 0, 0]],
        ...     columns=["state", "year", "y", "w", "z"],
        ... )
        >>> Panel.from_frame(
        ...     frame, unit="state", time="year", outcome="y", treatment="w", instrument="z"
        ... )
        Panel of 2 units x 2 periods (1 to 2), exposure to be estimated
        """
        check_switches(balance=balance, unbalanced=unbalanced)
        if balance and unbalanced:
            raise PanelError(
                "balance (--balance) drops incomplete units, and unbalanced (--unbalanced) keeps "
                "them. Choose one."
            )
        roles = {
            "unit": unit,
            "time": time,
            "outcome": outcome,
            "treatment": treatment,
            "instrument": instrument,
            "exposure": exposure,
            "unit_weights": unit_weights,
            "unit_covariates": unit_covariates,
            "time_covariates": time_covariates,
            "controls": controls,
        }
        names = Names(*(str(roles[role]) for role in Names._fields))
        arrays = frames.to_arrays(frame, roles, balance, date_format, unbalanced, where)
        if unit_weights is not None:
            by_unit = np.asarray(arrays["unit_weights"])
            arrays["unit_weights"] = pd.Series(by_unit, arrays["units"], name=unit_weights)
        return cls.from_arrays(
            **arrays, names=names, unbalanced=unbalanced, shift_share=shift_share
        )

    @property
    def n_units(self) -> int:
        """The number of units, n."""
        return len(self.units)

    @property
    def n_periods(self) -> int:
        """The number of periods, T."""
        return len(self.periods)

    @cached_property
    def observed(self) -> Array:
        """Which cells have data: booleans of shape (n, T)."""
        observed = ~np.isnan(self.y)
        observed.flags.writeable = False
        return observed

    @property
    def balanced(self) -> bool:
        """Whether every unit is observed in every period."""
        return bool(self.observed.all())

    @cached_property
    def cross_section(self) -> CrossSection:
        """The unit covariates and unit weights, in the form that regressions across units need."""
        return CrossSection.of(self.n_units, self.unit_covariates, self.unit_weights)

    @cached_property
    def complete_instrument(self) -> Array:
        """The instrument. The gaps of a shift-share one are filled, to learn weights from."""
        if self.balanced or not self.shift_share:
            return self.z
        within = np.nan_to_num(products.without_effects(self.z))
        return instrument_filling.filled(within, self.observed)

    def replace(self, **changes: Any) -> Panel:
        """Make a checked copy with some arguments of `from_arrays` changed."""
        arguments = self._arguments(slice(None), slice(None))
        check_names(changes, arguments, "A panel")
        return Panel.from_arrays(**(arguments | changes))

    def drop_units(self, units: Hashable | Iterable[Hashable]) -> Panel:
        """Make a copy without the units that have this label, or these labels."""
        units = listed(units)
        if unknown := [unit for unit in units if unit not in self.units]:
            raise PanelError(
                f"Cannot drop {first_few(map(repr, unknown))}: not in the panel, whose units "
                f"are {first_few(map(repr, self.units))}. Use labels from panel.units."
            )
        return Panel.from_arrays(**self._arguments(~self.units.isin(units), slice(None)))

    def between(self, first: Hashable, last: Hashable) -> Panel:
        """Make a copy with only the periods from ``first`` to ``last``, both included."""
        if unknown := [period for period in (first, last) if period not in self.periods]:
            raise PanelError(
                f"The panel has no period {unknown[0]!r}. "
                f"Choose from {self.periods[0]} to {self.periods[-1]}."
            )
        kept = self.periods.slice_indexer(first, last)
        if len(self.periods[kept]) < 2:
            raise PanelError(f"{first!r} does not come before {last!r}. Give the earlier first.")
        return Panel.from_arrays(**self._arguments(slice(None), kept))

    def to_frame(self) -> pd.DataFrame:
        """Lay the panel out as a long table with one row for each observed cell."""
        names = self.names
        columns: list[tuple[str, Array]] = [
            (names.outcome, self.y),
            (names.treatment, self.w),
            (names.instrument, self.z),
        ]
        for name, values in (("exposure", self.exposure), ("unit_weight", self.unit_weights)):
            if values is not None:
                columns.append((name, values[:, None]))
        columns += zip(self.unit_covariate_names, self.unit_covariates.T[..., None], strict=True)
        columns += zip(self.time_covariate_names, self.time_covariates.T, strict=True)
        columns += zip(self.control_names, np.moveaxis(self.controls, -1, 0), strict=True)
        return pd.DataFrame(
            np.column_stack([np.broadcast_to(x, self.y.shape).ravel() for _, x in columns]),
            index=pd.MultiIndex.from_product([self.units, self.periods]),
            columns=[name for name, _ in columns],
        )[self.observed.ravel()].reset_index(allow_duplicates=True)

    def _without_empty(self) -> Panel:
        rows, columns = self.observed.any(axis=1), self.observed.any(axis=0)
        if rows.all() and columns.all():
            return self
        if min(rows.sum(), columns.sum()) < 2:
            raise PanelError(
                f"Only {rows.sum()} unit(s) and {columns.sum()} period(s) have a cell with every "
                "variable. A panel needs at least two of each."
            )
        units, periods = self.units[~rows], self.periods[~columns]
        notes = [
            f"Dropped {len(labels):,} {what}(s) with no usable cell: {first_few(labels, 50)}."
            for what, labels in (("unit", units), ("period", periods.astype(str)))
            if len(labels)
        ]
        lost = self.left_out
        lost = LeftOut(lost.rows, (*lost.units, *units), (*lost.periods, *periods))
        changes: dict[str, Any] = {"notes": (*self.notes, *notes), "left_out": lost}
        return Panel.from_arrays(**(self._arguments(rows, columns) | changes))

    def _arguments(self, rows: Any, columns: Any) -> dict[str, Any]:
        def named(names: tuple[str, ...], stacked: Array) -> dict[str, Array]:
            return dict(zip(names, np.moveaxis(stacked, -1, 0), strict=True))

        weights = pd.Series(self.unit_weights, self.units, float, self.unit_weights_name)
        return {
            "y": self.y[rows][:, columns],
            "w": self.w[rows][:, columns],
            "z": (self.z[rows] if self.shift_share else self.z)[..., columns],
            "exposure": None if self.exposure is None else self.exposure[rows],
            "units": self.units[rows],
            "periods": self.periods[columns],
            "unit_covariates": named(self.unit_covariate_names, self.unit_covariates[rows]),
            "time_covariates": named(self.time_covariate_names, self.time_covariates[columns]),
            "controls": named(self.control_names, self.controls[rows][:, columns]),
            "unit_weights": None if self.unit_weights is None else weights.iloc[rows],
            "names": self.names,
            "notes": self.notes,
            "unbalanced": not self.balanced,
            "left_out": self.left_out,
            "shift_share": self.shift_share,
        }

    def __repr__(self) -> str:
        exposure = "exposure to be estimated" if self.exposure is None else "exposure given"
        exposure = "shift-share instrument" if self.shift_share else exposure
        first, last = self.periods.astype(str)[[0, -1]]
        cells = f"{self.observed.sum():,} of {self.y.size:,} cells observed, "
        return (
            f"Panel of {self.n_units:,} units x {self.n_periods:,} periods "
            f"({first} to {last}), {'' if self.balanced else cells}{exposure}"
        ) + "".join(f"\nNote: {note}" for note in self.notes)


def needs_single_shock(what: str, remedy: str) -> PanelError:
    """The error for something that a shift-share panel cannot give."""
    return PanelError(
        f"{what} needs a single shock, and this instrument is shift-share. {remedy}. If it is one "
        "exposure times one shock, read it without shift_share (--shift-share)."
    )


def check_panel(panel: Any) -> None:
    """Require a Panel, where a user may have passed a table or an array."""
    check_type(panel, Panel, "Panel.from_frame, Panel.from_arrays or read_panel")
