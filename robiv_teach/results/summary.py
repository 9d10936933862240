"""The table that sets fits side by side."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.data.columns import listed
from robiv_teach.errors import PanelError, first_few
from robiv_teach.results import specification
from robiv_teach.results.estimate import Estimate
from robiv_teach.results.sets import ConfidenceSet
from robiv_teach.tables import Table

MOST_TERMS = 12


class Column(NamedTuple):
    """What the table shows of one fit."""

    name: str
    cells: dict[str, str]
    specification: dict[str, str]
    largest_weights: dict[Hashable, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def compare(*fits: Estimate, names: list[str] | None = None, level: float = 0.95) -> Table:
    """Set fits side by side, with the effects, controls and unit weights of each.

    Parameters
    ----------
    *fits : Fit or LeastSquares
    names : list of str, optional
        Column headings. By default each fit's own name.
    level : float
        The confidence level.

    Returns
    -------
    Table
        Print it, display it in a notebook, or call ``to_latex()``.
    """
    if not fits or not all(isinstance(fit, Estimate) for fit in fits):
        raise PanelError("compare takes one or more fits, as in compare(fit_a, fit_b).")
    if names is None:
        names = [fit.name for fit in fits]
        if len(set(names)) < len(names):
            names = [f"({number}) {name}" for number, name in enumerate(names, 1)]
    names = [str(name) for name in listed(names)]
    if len(names) != len(fits):
        raise PanelError(f"There are {len(names)} names for {len(fits)} fits. Give one for each.")

    effects = [f"{fit.panel.names.treatment} on {fit.panel.names.outcome}" for fit in fits]
    title = f"Effect of {'; '.join(dict.fromkeys(effects))}"
    same_kind = len({fit.se_kind for fit in fits}) == 1
    columns = [
        _column(fit, name, level, same_kind, marks)
        for fit, name, marks in zip(fits, names, _specifications(fits), strict=True)
    ]
    return summary_table(title, columns)


def _column(fit: Any, name: str, level: float, same_kind: bool, marks: dict[str, str]) -> Column:
    """Describe a Fit or a LeastSquares. They import this file, so it cannot name them."""
    if same_kind:
        error = {f"Standard error ({fit.se_kind})": f"{fit.se:#.3g}"}
    else:
        error = {"Standard error": f"{fit.se:#.3g} ({fit.se_kind})"}
    cells = {
        "Effect (tau)": f"{fit.tau:#.4g}",
        **error,
        f"{100 * level:g}% Wald interval": f"{ConfidenceSet((fit.conf_int(level),)):#.3g}",
    }
    if hasattr(fit, "weighting"):
        cells |= _of_iv(fit, level)
        largest = {} if fit.panel.shift_share else dict(fit.largest_weights(3))
        return Column(name, cells, marks, largest, fit.notes, fit.warnings)
    left_out = fit.panel.observed.sum() - fit.n_cells
    cells |= {
        "Units (effective)": f"{fit.n_units:,}",
        "Estimation periods": _estimation_periods(fit),
        "Cells (left out)": f"{fit.n_cells:,} ({left_out:,})",
    }
    return Column(name, cells, marks, {}, fit.notes, ())


def _of_iv(fit: Any, level: float) -> dict[str, str]:
    used = fit.sample.cells + fit.sample.learning_cells
    cells = {
        f"{100 * level:g}% Anderson-Rubin set": f"{fit.anderson_rubin(level):#.3g}",
        "First stage (pi)": f"{fit.pi:#.4g}",
        "Std. error of pi": f"{fit.pi_se:#.3g}",
        "Reduced form (delta)": f"{fit.delta:#.4g}",
        "Std. error of delta": f"{fit.delta_se:#.3g}",
        "First-stage F": shown_strength(fit.strength),
        "Units (effective)": f"{fit.sample.units:,} ({fit.effective_units:,.1f})",
        "Estimation periods": _estimation_periods(fit),
        "Learning periods": f"{fit.folds} folds" if fit.folds else str(fit.t0),
        "Cells (left out)": f"{used:,} ({fit.sample.left_out_cells:,})",
        "Penalty (zeta)": "none" if fit.zeta is None else f"{fit.zeta:#.3g}",
    }
    if fit.z_model is not None:
        cells["Model for Z"] = "ARMA({}, {})".format(*fit.z_model.order)
        cells["Volatility of Z"] = fit.volatility
    if fit.hac_lags is not None and (fit.panel.shift_share or fit.se_kind == "hac"):
        cells["Newey-West lags"] = str(fit.hac_lags)
    if fit.factors is not None:
        cells["Factors in Y, in W"] = ", ".join(_span(x) for _, x in fit.factors.items())
    return cells


def _specifications(fits: Sequence[Estimate]) -> list[dict[str, str]]:
    """Say yes or no to each effect, control and weight. Those that go together share a row."""
    kinds = {
        "Effects": specification.effects,
        "Controls": specification.controls,
        "Unit weights": specification.unit_weights,
    }
    rows: dict[str, tuple[bool, ...]] = {}
    for kind, named in kinds.items():
        by_fit = [named(fit.panel) for fit in fits]
        together: dict[tuple[bool, ...], list[str]] = {}
        for term in dict.fromkeys(term for terms in by_fit for term in terms):
            together.setdefault(tuple(term in terms for terms in by_fit), []).append(term)
        rows |= {f"{kind}: {first_few(x, MOST_TERMS)}": has for has, x in together.items()}
        if not together:
            rows[kind] = (False,) * len(fits)
    return [
        {label: "yes" if has[j] else "no" for label, has in rows.items()} for j in range(len(fits))
    ]


def _estimation_periods(fit: Any) -> str:
    periods = fit.panel.periods.astype(str)
    return f"{periods[fit.t0]} to {periods[-1]}"


def _span(counts: pd.Series) -> str:
    return "-".join(dict.fromkeys(map(str, (counts.min(), counts.max()))))


def shown_strength(value: float) -> str:
    """Write a first-stage F for a table."""
    return "unknown" if np.isnan(value) else "over 100,000" if value > 1e5 else f"{value:.1f}"


def summary_table(title: str, columns: Sequence[Column]) -> Table:
    """One column for each fit, with their notes and warnings below."""
    names = [column.name for column in columns]
    fullest_first = sorted(columns, key=lambda column: -len(column.cells))
    labels = dict.fromkeys(label for column in fullest_first for label in column.cells)
    rows = [(label, *(x.cells.get(label, "") for x in columns)) for label in labels]
    rows += [(key, *(x.specification[key] for x in columns)) for key in columns[0].specification]
    notes = [
        f"Largest weights, {column.name}: "
        + ", ".join(f"{unit} ({weight:+.3g})" for unit, weight in column.largest_weights.items())
        for column in columns
        if column.largest_weights
    ]
    notes += notes_and_warnings(names, [x.notes for x in columns], [x.warnings for x in columns])
    return Table(title, ("", *names), tuple(rows), tuple(notes))


def notes_and_warnings(
    names: Sequence[str], notes: list[tuple[str, ...]], warnings: list[tuple[str, ...]]
) -> list[str]:
    """The lines below a table, given each column's name, notes and warnings."""
    lines = _remarks("Note", notes, names, always_name=False)
    return lines + _remarks("Warning", warnings, names, always_name=True)


def _remarks(
    kind: str, by_fit: list[tuple[str, ...]], names: Sequence[str], always_name: bool
) -> list[str]:
    """Each distinct remark once, with the columns that it concerns."""
    lines = []
    for text in dict.fromkeys(text for texts in by_fit for text in texts):
        concerned = [name for name, texts in zip(names, by_fit, strict=True) if text in texts]
        named = always_name or len(concerned) < len(names)
        lines.append(f"{kind} ({', '.join(concerned)}): {text}" if named else f"{kind}: {text}")
    return lines
