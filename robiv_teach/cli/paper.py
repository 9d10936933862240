"""``robiv data``, ``robiv replicate`` and ``robiv simulate``."""

import argparse
import sys
from pathlib import Path
from typing import Any

from robiv_teach.data import datasets, download
from robiv_teach.errors import DataUnavailableError, PanelError
from robiv_teach.options import VOLATILITIES
from robiv_teach.replication import record
from robiv_teach.replication.application import application_table
from robiv_teach.simulation import designs
from robiv_teach.simulation.model import Design
from robiv_teach.simulation.monte_carlo import monte_carlo
from robiv_teach.tables import Table, write_csv

NEED_A_PANEL = ("paper", "on_baselines")
TEACHING = [name.replace("_", "-") for name in designs.__all__ if name not in NEED_A_PANEL]
SHOWN = ("tau_bias", "tau_rmse", "tau_mae", "coverage", "width", "ar_coverage", "ar_width")


def register(commands: Any) -> None:
    """Add the three subcommands."""
    data = commands.add_parser("data", help="find or download the real data files")
    data.add_argument("name", nargs="?", choices=list(download.SOURCES), help="default: all")
    data.set_defaults(run=fetch_data)

    replicate = commands.add_parser("replicate", help="recompute the paper from the real data")
    replicate.add_argument("--output", type=Path, help="write the whole record into this folder")
    replicate.add_argument("--reps", type=int, default=4000, help="for the record (default: 4000)")
    replicate.set_defaults(run=run_replication)

    simulate = commands.add_parser("simulate", help="run a Monte Carlo")
    simulate.add_argument(
        "--design",
        choices=["1", "2", "3", "4", *TEACHING],
        default="finite-population",
        help="1 to 4 are the paper's, and need the real data (default: finite-population)",
    )
    simulate.add_argument("--reps", type=int, default=1000, help="default: 1000")
    simulate.add_argument("--seed", type=int, default=0, help="default: 0")
    simulate.add_argument("--t0", type=int, help="learning periods (default: a third)")
    simulate.add_argument("--nonnegative", action="store_true", help="add that variant")
    simulate.add_argument("--crossfit", action="store_true", help="add that estimator")
    simulate.add_argument("--factor", action="store_true", help="add factor weights")
    simulate.add_argument("--volatility", choices=VOLATILITIES, help="default: each estimator's")
    simulate.add_argument("--no-noise", action="store_true", help="designs 1 to 4, as in Table 3")
    simulate.add_argument("--as-printed", action="store_true", help="designs 1 to 4, as printed")
    simulate.add_argument("--stand-in", action="store_true", help="calibrate to simulated data")
    simulate.add_argument("--draws", type=Path, help="write every replication to this CSV file")
    simulate.add_argument("--summary", type=Path, help="write the full summary to this CSV file")
    simulate.set_defaults(run=run_simulation)

    for parser in (replicate, simulate):
        parser.add_argument("--jobs", type=int, default=1, help="worker processes (default: 1)")
        parser.add_argument("--force", action="store_true", help="replace existing files")


def fetch_data(arguments: argparse.Namespace) -> int:
    """Print where each file is. One failure does not stop the other downloads."""
    status = 0
    for name in [arguments.name] if arguments.name else download.SOURCES:
        try:
            print(f"{name}: {download.locate(download.SOURCES[name])}")
        except DataUnavailableError as error:
            print(f"robiv: {error}", file=sys.stderr)
            status = 1
    return status


def run_replication(arguments: argparse.Namespace) -> None:
    """Print the application beside the published numbers, and write the record if asked."""
    if folder := arguments.output:
        _refuse_to_overwrite([folder / record.PAGE, folder / record.FIGURES], arguments.force)
    panel = datasets.nakamura_steinsson()
    table = application_table(panel)
    note = "The letters point to notes in the replication record, which --output FOLDER writes."
    rows = tuple(table.itertuples(index=False, name=None))
    print(Table("Fiscal multipliers, T0 = 10", tuple(table.columns), rows, (note,)))
    if folder:
        print(f"Wrote {record.write_record(panel, folder, arguments.reps, arguments.jobs)}")


def run_simulation(arguments: argparse.Namespace) -> None:
    """Print a Monte Carlo's summary, and write it or its draws if asked."""
    paths = [path for path in (arguments.draws, arguments.summary) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise PanelError("--draws and --summary name the same file. Give each its own.")
    _refuse_to_overwrite(paths, arguments.force)
    design = _design(arguments)
    added = filter(vars(arguments).get, ("nonnegative", "crossfit", "factor"))
    result = monte_carlo(
        design,
        arguments.reps,
        arguments.seed,
        estimators=["robust", "tsls", *added],
        volatility=arguments.volatility,
        t0=arguments.t0,
        n_jobs=arguments.jobs,
    )
    summary = result.summary()
    rows = tuple(
        (name, *(f"{row[name]:.3f} ({row[name + '_mcse']:.3f})" for _, row in summary.iterrows()))
        for name in SHOWN
    )
    notes = [f"{arguments.reps:,} replications. Monte Carlo errors are in brackets."]
    notes += [datasets.STAND_IN_NOTE] * arguments.stand_in
    print(Table(repr(design), ("", *summary.index), rows, tuple(notes)))
    for path, frame in ((arguments.draws, result.draws), (arguments.summary, summary)):
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_csv(frame.reset_index(), path)


def _design(arguments: argparse.Namespace) -> Design:
    if arguments.design not in TEACHING:
        panel = datasets.stand_in() if arguments.stand_in else datasets.nakamura_steinsson()
        options = {"noise": not arguments.no_noise, "as_printed": arguments.as_printed}
        design = designs.paper(int(arguments.design), panel, **options)
    elif arguments.no_noise or arguments.as_printed or arguments.stand_in:
        raise PanelError("--no-noise, --as-printed and --stand-in need --design 1, 2, 3 or 4.")
    else:
        design = getattr(designs, arguments.design.replace("-", "_"))()
    return design if arguments.t0 is None else design.replace(t0=arguments.t0)


def _refuse_to_overwrite(paths: list[Path], force: bool) -> None:
    for path in paths:
        if path.exists() and not force:
            raise PanelError(f"{path} exists already. Choose another name, or add --force.")
