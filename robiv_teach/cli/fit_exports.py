"""What ``robiv fit`` hands on: the rows for other programs, OLS, and the units that matter most."""

import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from robiv_teach.core.variances import FROM_CELLS
from robiv_teach.errors import first_few
from robiv_teach.estimators import ols
from robiv_teach.files.writing import plain_names, write_table
from robiv_teach.results import Fit, LeastSquares
from robiv_teach.results.by_cell import INSTRUMENT, rows_used
from robiv_teach.tables import Table

UNITS_SHOWN = 5


def least_squares(tsls: Fit) -> LeastSquares:
    """OLS with the same kind of error as TSLS, unless that one needs an instrument."""
    se = tsls.se_kind if tsls.se_kind in FROM_CELLS else None
    return ols(tsls.panel, se=se, hac_lags=tsls.hac_lags)


def about_ols(fit: LeastSquares) -> str:
    """One line for the foot of the table."""
    return (
        f"OLS, with no instrument: {fit.tau:#.4g}, with standard error {fit.se:#.3g} "
        f"({fit.se_kind})."
    )


def ols_for_json(fit: LeastSquares) -> dict[str, Any]:
    """OLS under the keys that the other estimators use."""
    numbers = {name: getattr(fit, name) for name in ("tau", "se", "se_kind")}
    return numbers | {
        "conf_int": fit.conf_int(),
        "sample": {"cells": fit.n_cells, "units": fit.n_units},
    }


def export(fits: Mapping[str, Fit], path: Path) -> None:
    """Write every fit's rows to one file, and say which columns had to be renamed."""
    instruments = {f"{INSTRUMENT}_{key}": fit.instrument_by_row() for key, fit in fits.items()}
    frame = rows_used(fits["tsls"].panel, instruments)
    write_table(frame, path)
    renamed = [f"{new} is {old}" for old, new in plain_names(frame.columns).items() if new != old]
    if renamed:
        print(f"In the exported file, {first_few(renamed, 12)}.", file=sys.stderr)


def all_drivers(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """One row for each estimator and unit."""
    tables = {key: fit.drivers() for key, fit in fits.items()}
    return pd.concat(tables, names=["estimator"]).reset_index(allow_duplicates=True)


def drivers_table(fits: Mapping[str, Fit]) -> Table:
    """The units with the largest shares, under each heading."""
    rows = []
    for heading, fit in fits.items():
        for place, (unit, x) in enumerate(fit.drivers().head(UNITS_SHOWN).iterrows()):
            estimates = map(_estimate, (x["tau"], x["tau_of_others"]))
            weight = f"{x['weight']:+.3g}" if "weight" in x else "varies"
            numbers = (weight, f"{x['share']:.1%}", *estimates)
            rows.append(("" if place else heading, str(unit), *numbers))
    header = ("", "Unit", "Weight", "Share", "Its estimate", "The others' estimate")
    note = (
        "An estimate is the average of its units' estimates, weighted by their shares of the "
        "first stage. The others' estimate keeps the weights and effects, so it is no refit."
    )
    return Table("Which units drive the estimate", header, tuple(rows), (note,))


def _estimate(tau: float) -> str:
    return "none" if math.isnan(tau) else f"{tau:#.4g}"


def drivers_for_json(fit: Fit) -> list[dict[str, Any]]:
    """Every unit's row. An estimate that is undefined is null."""
    return [
        {"unit": str(unit)} | {key: None if math.isnan(x) else x for key, x in row.items()}
        for unit, row in fit.drivers().to_dict("index").items()
    ]
