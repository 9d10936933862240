"""The figure of responses over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from robiv_teach.display.style import COLOURS, colour_of, plain, subplots
from robiv_teach.results.response import Response

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^v"
# The share of the step between horizons over which the estimators are spread.
_SPREAD = 0.6


def paths(
    by_name: Mapping[str, Sequence[Response]], title: str, label: str, ax: Any, level: float
) -> Figure:
    """Draw each path as a line, with a bar for its Anderson-Rubin set at each horizon."""
    from matplotlib.ticker import MaxNLocator

    every = [response for path in by_name.values() for response in path]
    bottom, top = _limits(every, level)
    ax = ax or subplots(figsize=(7.5, 4.4))[1]
    offsets = _SPREAD * ((np.arange(len(by_name)) + 0.5) / len(by_name) - 0.5)
    for (name, path), offset, marker in zip(by_name.items(), offsets, cycle(_MARKERS)):
        colour, places = colour_of(name), [response.horizon + offset for response in path]
        estimates = [response.tau for response in path]
        ax.plot(places, estimates, marker=marker, ms=4, lw=1.3, color=colour, label=plain(name))
        for place, response in zip(places, path, strict=True):
            found = response.anderson_rubin(level)
            for low, high in np.clip(found.intervals, bottom, top):
                style = "solid" if found.bounded else "dotted"
                ax.vlines(place, low, high, color=colour, lw=1, alpha=0.6, linestyle=style)

    ax.axhline(0, color=COLOURS["muted"], lw=0.8, zorder=0)
    if (first := min(response.horizon for response in every)) < 0:
        ax.axvspan(first - 0.5, -0.5, color=COLOURS["muted"], alpha=0.12, lw=0, label="Placebos")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    bars = f"bars are {100 * level:g}% Anderson-Rubin sets"
    if not all(response.anderson_rubin(level).bounded for response in every):
        bars += ", dotted if unbounded"
    ax.set(xlabel=f"Periods after the shock\n({bars})", ylabel=label, ylim=(bottom, top))
    ax.set_title(plain(fill(title, 75)))
    ax.legend(ncols=2 if len(by_name) > 2 else 1)
    return ax.figure


def _limits(every: Sequence[Response], level: float) -> tuple[float, float]:
    """Room for zero, the estimates and the bounded sets, unless a set would dwarf the paths."""
    sets = [response.anderson_rubin(level) for response in every]
    ends = [end for found in sets if found.bounded for end in found.intervals[0]]
    estimates = [0.0, *(response.tau for response in every)]
    reach = 10 * max(np.ptp(estimates), np.median([response.se for response in every]))
    shown = np.clip([*estimates, *ends], min(estimates) - reach, max(estimates) + reach)
    margin = 0.08 * (np.ptp(shown) or 1)
    return shown.min() - margin, shown.max() + margin
