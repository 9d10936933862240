"""The part of ``robiv fit`` that ``--horizons`` asks for: each estimator's path over time."""

import argparse
from dataclasses import dataclass, replace
from typing import Any

from robiv_teach.cli.json_values import finite, intervals
from robiv_teach.data.panel import Panel
from robiv_teach.dynamics import Responses, choices, responses
from robiv_teach.dynamics.estimate import DEFAULT_LAGS
from robiv_teach.errors import PanelError
from robiv_teach.options import CUMULATIONS
from robiv_teach.results.response import Response
from robiv_teach.tables import Table

_NUMBERS = ("horizon", "tau", "se", "pi", "delta", "strength", "weak_below", "periods", "cells")
_ROWS_ON_A_PAGE = 27  # Nine horizons, side by side.
_METHOD = (
    "Responses are our extension, and the evidence for them is simulation. Each column has one set "
    "of weights for all horizons. Its Anderson-Rubin (AR) sets hold one horizon at a time, and "
    "rest on HC3 over periods whichever error or model for Z the main table has."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument_group("responses over time").add_argument
    add(
        "--horizons",
        type=int,
        nargs="+",
        metavar="H",
        help="the last horizon, or the first and the last, as in -4 12; negative ones are placebos",
    )
    add("--lags", type=int, help=f"the number of lags of the instrument (default: {DEFAULT_LAGS})")
    add(
        "--cumulate",
        choices=CUMULATIONS,
        help="sum the outcome for the level response, or the treatment too for the multiplier",
    )


@dataclass(frozen=True)
class Paths:
    """The paths by their JSON keys, why any is absent, and the notes that the main table has."""

    found: dict[str, Responses]
    absent: dict[str, str]
    said: tuple[str, ...]

    def table(self) -> Table:
        """The paths side by side."""
        first, *others = (
            replace(path, notes=tuple(note for note in path.notes if note not in self.said))
            for path in self.found.values()
        )
        table = first.summary(*others)
        reasons = (f"No path ({choices.NAMES[key]}): {why}" for key, why in self.absent.items())
        return replace(table, notes=(_METHOD, *table.notes, *reasons))

    def to_latex(self) -> str:
        """The table in parts that each fit on a page, with the notes below the last."""
        table = self.table()
        starts = range(0, len(table.rows), _ROWS_ON_A_PAGE)
        parts = [replace(table, rows=table.rows[j : j + _ROWS_ON_A_PAGE], notes=()) for j in starts]
        parts[-1] = replace(parts[-1], notes=table.notes)
        return "\n".join(part.to_latex() for part in parts)

    def figure(self) -> Any:
        """The paths side by side."""
        first, *others = self.found.values()
        return first.plot(*others)

    def report(self) -> dict[str, Any]:
        """The paths for the JSON. One that could not be estimated is None."""
        paths = {
            key: _path(self.found[key]) if key in self.found else None for key in choices.NAMES
        }
        return paths | {"not_estimated": self.absent}


def estimate_paths(panel: Panel, arguments: argparse.Namespace) -> Paths | None:
    """Estimate every path that can be, if any was asked for. That of TSLS must be."""
    horizons = _horizons(arguments)
    if horizons is None:
        return None
    lags = DEFAULT_LAGS if arguments.lags is None else arguments.lags
    given = {name: getattr(arguments, name) for name in ("t0", "folds", "zeta", "nonnegative")}
    given["exposure"] = arguments.exposure_from
    paths = Paths({}, {}, panel.notes)
    for key in choices.NAMES:
        # As in the main table, TSLS uses all periods.
        names = () if key == "tsls" else choices.OPTIONS[key]
        options = {name: given[name] for name in names if given[name] is not None}
        try:
            paths.found[key] = responses(panel, horizons, lags, key, arguments.cumulate, **options)
        except PanelError as error:
            if key == "tsls":
                raise
            paths.absent[key] = str(error)
    return paths


def _horizons(arguments: argparse.Namespace) -> int | range | None:
    match arguments.horizons:
        case None if arguments.lags is None and arguments.cumulate is None:
            return None
        case None:
            raise PanelError(
                "--lags and --cumulate are for responses over time. Add --horizons, as in "
                "--horizons 4. For the lags of Newey-West, use --hac-lags."
            )
        case [last]:
            return int(last)
        case [first, last] if first <= last:
            return range(first, last + 1)
    raise PanelError(
        f"Cannot use --horizons {' '.join(map(str, arguments.horizons))}. Give the last horizon, "
        "or the first and then the last, as in --horizons -4 12."
    )


def _path(path: Responses) -> dict[str, Any]:
    return {
        "lags": path.lags,
        "cumulate": path.cumulate,
        "horizons": [_response(response) for response in path],
        "notes": path.notes,
        "warnings": path.warnings,
    }


def _response(response: Response) -> dict[str, Any]:
    return {name: finite(getattr(response, name)) for name in _NUMBERS} | intervals(response)
