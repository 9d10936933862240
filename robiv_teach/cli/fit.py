"""``robiv fit``: every estimator, side by side, for a panel in a file."""

import argparse
import dataclasses
import io
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

from robiv_teach.cli import fit_responses
from robiv_teach.cli.fit_estimates import estimate
from robiv_teach.cli.fit_output import FIGURES, LEARNED
from robiv_teach.cli.fit_output import FORMAT_VERSION as FORMAT_VERSION
from robiv_teach.core.variances import STANDARD_ERRORS
from robiv_teach.data.columns import COVARIATES, REQUIRED
from robiv_teach.data.panel import needs_single_shock
from robiv_teach.errors import PanelError, RobivWarning
from robiv_teach.estimators.splits import DEFAULT_FOLDS
from robiv_teach.files.reading import read_panel
from robiv_teach.files.writing import check_format
from robiv_teach.options import VOLATILITIES

_COLUMNS = {
    "unit": "the unit's name or code",
    "time": "the period",
    "outcome": "the outcome, Y",
    "treatment": "the treatment, W",
    "instrument": "the aggregate instrument, Z, or with --shift-share any instrument",
    "exposure": "each unit's exposure, D (default: estimate it)",
    "unit_weights": "positive weights, such as population",
    "unit_covariates": "covariates that are constant over time",
    "time_covariates": "covariates that are the same for all units",
    "controls": "controls that vary over units and time",
    "categorical": "covariates or controls whose numbers are codes",
}
_READING = {
    "encoding": "the code page of a text file, such as cp1252",
    "decimal": "the decimal mark, . or ,",
    "date_format": "the form of the dates, such as %%d/%%m/%%Y",
    "sheet": "the name of the Excel sheet",
    "table": "the data frame in an R file, or the file in a zip archive",
    "where": 'the rows to keep, such as "year >= 1971"; if repeated, rows must meet all',
}


def register(commands: Any) -> None:
    """Add the subcommand."""
    about = "estimate the effect in a file by TSLS and with robust, cross-fitted and factor weights"
    parser = commands.add_parser("fit", help=about, description=about, allow_abbrev=False)
    parser.set_defaults(run=run)
    parser.add_argument(
        "file", metavar="FILE", help="a long CSV, TSV, Excel, Stata, R or Parquet file"
    )

    add = parser.add_argument_group(
        "columns", 'names, or expressions such as "diff(log(gdp))"'
    ).add_argument
    for name, text in _COLUMNS.items():
        many = {"nargs": "+", "action": "extend"} if name in (*COVARIATES, "categorical") else {}
        add(_flag(name), metavar="COLUMN", required=name in REQUIRED, help=text, **many)

    add = parser.add_argument_group("reading").add_argument
    add("--balance", action="store_true", help="drop units with missing cells, and say which")
    add("--unbalanced", action="store_true", help="keep every usable cell, whatever the gaps")
    add("--shift-share", action="store_true", help="the instrument varies by unit and period")
    for name, text in _READING.items():
        add(_flag(name), help=text, action="append" if name == "where" else "store")

    add = parser.add_argument_group("estimation").add_argument
    add("--t0", type=int, help="the number of learning periods (default: a third)")
    add("--folds", type=int, help=f"the number of blocks to cross-fit (default: {DEFAULT_FOLDS})")
    add(
        "--exposure-from",
        choices=("all", "learning"),
        help="the periods on which TSLS and the robust estimator estimate exposure (default: all)",
    )
    add("--zeta", type=penalty, help='the paper\'s penalty: a number, "inf" or "printed"')
    add("--nonnegative", action="store_true", help="weights share the sign of demeaned exposure")
    add("--se", choices=STANDARD_ERRORS, help="default: design, or with --shift-share hac")
    add("--hac-lags", type=int, metavar="L", help="the lags of Newey-West (default: chosen)")
    add("--order", type=int, nargs=2, metavar=("P", "Q"), help="the ARMA order for Z")
    add(
        "--volatility",
        choices=VOLATILITIES,
        help="of Z, for every column (default: changing for factor weights, else constant)",
    )

    fit_responses.add_arguments(parser)

    add = parser.add_argument_group("output").add_argument
    add("--check", action="store_true", help="check each estimate whose weights are learned")
    add("--json", nargs="?", const="-", metavar="PATH", help="print only JSON, or write it to PATH")
    add("--latex", metavar="PATH", help="write the table as LaTeX")
    add("--weights-csv", metavar="PATH", help="write each unit's weight under each estimator")
    add("--export", metavar="FILE", help="write the rows and instruments: .csv, .dta or .parquet")
    add("--drivers", action="store_true", help="show which units drive each estimate")
    add("--drivers-csv", metavar="PATH", help="write every unit's part in each estimate")
    add("--figures", metavar="FOLDER", help="write the figures")
    add("--figure-format", choices=("png", "pdf", "svg"), default="png", help="default: png")
    add("--force", action="store_true", help="replace output files that exist")


def penalty(text: str) -> float | str:
    """Parse the value of ``--zeta``."""
    return text if text == "printed" else float(text)


def run(arguments: argparse.Namespace) -> None:
    """Read, estimate, write the files that were asked for, and print."""
    targets = _checked_targets(arguments)
    if arguments.exposure_from and arguments.exposure:
        raise PanelError(
            "--exposure gives the exposure, and --exposure-from estimates it. Pick one."
        )
    if arguments.shift_share:
        _refuse_what_needs_a_single_shock(arguments)
    names = (*_COLUMNS, *_READING, "balance", "unbalanced", "shift_share")
    with warnings.catch_warnings(record=True, action="always", category=RobivWarning) as caught:
        panel = read_panel(arguments.file, **{name: getattr(arguments, name) for name in names})
    panel = dataclasses.replace(panel, notes=(*arguments.notes, *panel.notes))
    doubts = [str(x.message) for x in caught or () if issubclass(x.category, RobivWarning)]
    paths = fit_responses.estimate_paths(panel, arguments)
    results = dataclasses.replace(estimate(panel, arguments, doubts), paths=paths)
    targets = {name: path for name, path in targets.items() if results.can_write(name)}

    # Everything is made first, so that a failure leaves no partial set of files.
    with tempfile.TemporaryDirectory() as folder:
        drafts = {name: Path(folder, name + path.suffix) for name, path in targets.items()}
        for name, draft in drafts.items():
            results.write(name, draft)
        for name, path in targets.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(drafts[name], path)
            print(f"Wrote {path}", file=sys.stderr)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every console has every letter.
    print(results.to_json() if arguments.json == "-" else results)


def _refuse_what_needs_a_single_shock(arguments: argparse.Namespace) -> None:
    for name in ("exposure_from", "nonnegative", "weights_csv"):
        if getattr(arguments, name):
            raise needs_single_shock(_flag(name), "Leave it out")
    if arguments.figures is not None:
        print(
            "The figures of units' slopes, series and weights need a single shock: left out.",
            file=sys.stderr,
        )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _checked_targets(arguments: argparse.Namespace) -> dict[str, Path]:
    """The files to write, none of which may be the input, another output or, unforced, exist."""
    files = ("json", "latex", "weights_csv", "export", "drivers_csv")
    asked = {name: getattr(arguments, name) for name in files}
    if arguments.export is not None:
        check_format(Path(arguments.export))
    if arguments.json == "-":
        del asked["json"]
    if arguments.figures is not None:
        figures = [*FIGURES, *["gaps"] * arguments.unbalanced]
        figures += ["responses"] * (arguments.horizons is not None)
        figures += [f"checks_{key}" for key in LEARNED] * arguments.check
        asked |= {x: Path(arguments.figures, f"{x}.{arguments.figure_format}") for x in figures}
    targets = {name: Path(path).expanduser() for name, path in asked.items() if path is not None}
    source, places = Path(arguments.file).expanduser(), [x.resolve() for x in targets.values()]
    for path, place in zip(targets.values(), places, strict=True):
        nearest = next(x for x in (place, *place.parents) if x.exists())
        if path.exists() and source.exists() and path.samefile(source):
            raise PanelError(f"{path} is the input file. Write to another path.")
        if sum(other.is_relative_to(place) for other in places) > 1:
            raise PanelError(f"{path} is given for two outputs. Give each its own path.")
        if path.is_dir():
            raise PanelError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not arguments.force:
            raise PanelError(f"{path} exists. Choose another name, or pass --force to replace it.")
        if not os.access(nearest, os.W_OK) or (nearest != place and not nearest.is_dir()):
            raise PanelError(f"Cannot write {path}: {nearest} is read-only or is not a folder.")
    return targets
