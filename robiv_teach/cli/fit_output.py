"""What ``robiv fit`` prints and writes."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd

from robiv_teach.cli import fit_exports
from robiv_teach.cli.fit_responses import Paths
from robiv_teach.cli.json_values import finite, intervals
from robiv_teach.cli.reading_guide import guide
from robiv_teach.diagnostics.difference import Difference
from robiv_teach.diagnostics.report import Checks
from robiv_teach.display import plots
from robiv_teach.results import Fit, LeastSquares, compare
from robiv_teach.tables import Table, as_p_value, write_csv
from robiv_teach.version import __version__

FORMAT_VERSION = 1
_ROWS_OF_THE_ESTIMATE = 4  # The effect, its error, and two intervals.
SINGLE_SHOCK_FIGURES = ("units_tsls", "units_robust", "series_tsls", "series_robust", "weights")
FIGURES = (*SINGLE_SHOCK_FIGURES, "spectrum_factor")
LEARNED = {"robust": "robust", "crossfit": "cross-fitted", "factor": "factor"}
HEADINGS = {"tsls_same_periods": "TSLS (same periods)"}


@dataclass(frozen=True)
class Results:
    """The fits by their JSON keys, why any is absent, their tests, and doubts about the file."""

    fits: dict[str, Fit]
    paths: Paths | None = field(default=None, kw_only=True)
    absent: dict[str, str]
    differences: dict[str, Difference]
    checks: dict[str, Checks]
    doubts: list[str]
    ols: LeastSquares
    show_drivers: bool

    def table(self) -> Table:
        """The fits side by side."""
        names = [HEADINGS.get(key, fit.name) for key, fit in self.fits.items()]
        table = compare(*self.fits.values(), names=names)
        reasons = (
            f"No {LEARNED[x]} estimate: {self.absent[x]}" for x in LEARNED if x in self.absent
        )
        ols = fit_exports.about_ols(self.ols)
        notes = (ols, *self._about_differences(), *table.notes, *reasons)
        rows = (
            *table.rows[:_ROWS_OF_THE_ESTIMATE],
            *self._differences(),
            *table.rows[_ROWS_OF_THE_ESTIMATE:],
        )
        return replace(table, rows=rows, notes=notes)

    def _differences(self) -> list[tuple[str, ...]]:
        def row(label: str, show: Callable[[Difference], str]) -> tuple[str, ...]:
            tests = (self.differences.get(key) for key in self.fits)
            return (label, *("" if test is None else show(test) for test in tests))

        rows = [
            row("Difference from TSLS", lambda test: f"{test.estimate:#.3g}"),
            row("Its p-value", lambda test: as_p_value(test.p_value).lstrip("p =")),
        ]
        return rows if self.differences else []

    def _about_differences(self) -> list[str]:
        if not self.differences:
            return []
        tests = self.differences.values()
        against = ", ".join(f"{test.tsls:#.4g} for {test.name}" for test in tests)
        return [
            f"Each difference is from TSLS with that column's cells and exposure: {against}.",
            *(f"Note ({test.name}): {note}" for test in tests for note in test.notes),
        ]

    def __str__(self) -> str:
        advice = (
            fill(x, 88, initial_indent="- ", subsequent_indent="  ")
            for x in guide(self.fits, self.differences)
        )
        parts = [repr(self.table()), "\n".join(["Which column to read", *advice])]
        if self.show_drivers:
            headed = {HEADINGS.get(key, fit.name): fit for key, fit in self.fits.items()}
            parts.append(repr(fit_exports.drivers_table(headed)))
        if self.paths is not None:
            parts.append(repr(self.paths.table()))
        return "\n\n".join([*parts, *map(repr, self.checks.values())])

    def to_json(self) -> str:
        """The results for other programs. An estimator that could not be run is null."""
        panel = self.fits["tsls"].panel
        first, last = panel.periods.astype(str)[[0, -1]]
        order = ("robust", "tsls", "tsls_same_periods", "crossfit", "factor")
        fits = [self.fits[key] for key in order if key in self.fits]
        report = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            **{key: _estimate(self.fits[key]) if key in self.fits else None for key in order},
            "ols": fit_exports.ols_for_json(self.ols),
            "differences": {key: _test(test) for key, test in self.differences.items()},
            "panel": {
                "n_units": panel.n_units,
                "n_periods": panel.n_periods,
                "first_period": first,
                "last_period": last,
            },
            "shift_share": panel.shift_share,
            "notes": list(dict.fromkeys(note for fit in fits for note in fit.notes)),
            "warnings": list(dict.fromkeys([*self.doubts, *(x for f in fits for x in f.warnings)])),
            "not_estimated": self.absent,
        }
        if self.show_drivers:
            report["drivers"] = {x: fit_exports.drivers_for_json(f) for x, f in self.fits.items()}
        if self.checks:
            report["checks"] = {key: _rows(checks) for key, checks in self.checks.items()}
        if self.paths is not None:
            report["responses"] = self.paths.report()
        return json.dumps(report, indent=2, allow_nan=False)

    def can_write(self, name: str) -> bool:
        """Whether what an output file shows could be estimated."""
        if self.fits["tsls"].panel.shift_share and name in SINGLE_SHOCK_FIGURES:
            return False
        if name == "units_tsls" and self.fits["tsls"].unit_coefficients["pi"].isna().all():
            return False
        return ("robust" if name == "weights" else name.partition("_")[2]) not in self.absent

    def write(self, name: str, path: Path) -> None:
        """Write one of the output files."""
        if name == "json":
            path.write_text(self.to_json() + "\n", encoding="utf-8")
        elif name == "latex":
            paths = "" if self.paths is None else "\n" + self.paths.to_latex()
            path.write_text(self.table().to_latex() + paths, encoding="utf-8")
        elif name == "export":
            fit_exports.export(self.fits, path)
        elif name == "drivers_csv":
            write_csv(fit_exports.all_drivers(self.fits), path)
        elif name == "weights_csv":
            keys = [key for key in ("tsls", *LEARNED) if key in self.fits]
            table = {"exposure": self.fits.get("robust", self.fits["tsls"]).exposure}
            table |= {key: self.fits[key].weights for key in keys}
            write_csv(pd.DataFrame(table).reset_index(allow_duplicates=True), path)
        else:
            import matplotlib.pyplot as plt

            figure = self._figure(name)
            figure.savefig(path, dpi=200)
            plt.close(figure)

    def _figure(self, name: str) -> Any:
        kind, _, key = name.partition("_")
        if kind == "weights":
            return plots.weights(self.fits["robust"], self.fits["tsls"])
        if kind == "responses" and self.paths is not None:
            return self.paths.figure()
        if kind == "gaps":
            return plots.gaps(self.fits["tsls"].panel)
        if kind == "spectrum":
            return plots.spectrum(self.fits[key])
        if kind == "checks":
            return plots.checks(self.checks[key])
        draw = plots.unit_coefficients if kind == "units" else plots.aggregate_series
        return draw(self.fits[key])


def _estimate(fit: Fit) -> dict[str, Any]:
    numbers = ["tau", "se", "pi", "delta", "first_stage_f", "effective_units", "t0", "zeta"]
    numbers += ["strength", "weak_below", "folds", "pi_se", "delta_se", "hac_lags"]
    sample = fit.sample._asdict()
    sample |= {key: list(map(str, sample[key])) for key in ("left_out_units", "left_out_periods")}
    return {name: finite(getattr(fit, name)) for name in numbers} | {
        "se_kind": fit.se_kind,
        **intervals(fit),
        "breakdown_rho": fit.z_model and fit.breakdown_rho(),
        "arma_order": fit.z_model and fit.z_model.order,
        "volatility": fit.z_model and fit.volatility,
        "factors": None if fit.factors is None else fit.factors.to_dict("list"),
        "sample": sample,
        "notes": fit.notes,
        "warnings": fit.warnings,
    }


def _test(test: Difference) -> dict[str, Any]:
    return {
        name: finite(getattr(test, name)) for name in ("estimate", "se", "p_value", "tsls", "notes")
    }


def _rows(checks: Checks) -> list[dict[str, Any]]:
    records = checks.table.reset_index().to_dict("records")
    return [{key: finite(value) for key, value in row.items()} for row in records]
