"""Figures for our extensions: the confounding set, the checks, the factors and the gaps."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from robiv_teach.core.factors import Spectrum
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.display.style import check_pair, colour_of, plain, subplots
from robiv_teach.errors import PanelError
from robiv_teach.options import check_type
from robiv_teach.results import Fit
from robiv_teach.results.fit import check_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED_UNITS = 30
MOST_PATTERNS = 30


@runtime_checkable
class Checks(Protocol):
    """What is drawn of the result of `check`."""

    @property
    def fit(self) -> Fit:
        """The fit that was checked."""

    @property
    def estimates(self) -> dict[str, pd.Series]:
        """Each check's refits."""

    @property
    def table(self) -> pd.DataFrame:
        """Each check's verdict."""


def confounding(
    fit: Fit,
    ax: Any = None,
    value: float = 0,
    level: float = 0.95,
    limits: tuple[float, float] | None = None,
) -> Figure:
    """Plot `Fit.confounding_set` against rho. A set that is unbounded runs off the figure.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib.axes.Axes, optional
    value : float
        The effect whose breakdown rho is marked.
    level : float
    limits : (float, float), optional
        The range of effects to show.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_fit(fit)
    breakdown, colour = fit.breakdown_rho(value, level), colour_of(fit.name)
    ax = ax or subplots()[1]
    reach = max(8 * fit.standard_errors["design"], 1.3 * abs(fit.tau - value), 1e-9)
    low, high = limits or (fit.tau - reach, fit.tau + reach)
    rhos = np.linspace(0, 0.99, 100)
    sets = [fit.confounding_set(rho, level).intervals for rho in rhos]
    band = {"color": colour, "alpha": 0.2, "linewidth": 0, "label": f"{100 * level:g}% set"}
    # Each run of sets with as many pieces is drawn apart, and held until the next one starts.
    for _, run in groupby(range(len(rhos)), key=lambda j: len(sets[j])):
        places = list(run)
        ends = np.clip([sets[j] for j in (*places, places[-1])], low, high)
        for piece in ends.transpose(1, 2, 0):
            ax.fill_between(np.append(rhos, 1)[[*places, places[-1] + 1]], *piece, **band)
            band.pop("label", None)
    ax.axhline(fit.tau, color=colour, label="Estimate")
    ax.axhline(value, color="black", linewidth=0.8)
    if breakdown < 1:
        label = f"Breakdown, {breakdown:.2f}"
        ax.plot(breakdown, value, "o", color="black", clip_on=False, label=label)
    ax.set(xlim=(0, 1), ylim=(low, high), ylabel=r"Effect $\tau$", title=plain(fit.name))
    ax.set_xlabel(r"Bound on the correlation, $\rho_{\max}$")
    ax.legend(loc="upper left", fontsize=8.5)
    return ax.figure


def checks(result: Checks, axes: Any = None) -> Figure:
    """Plot every refit of `check` beside the fit's own interval, and the confounding set.

    A shift-share fit has no confounding set, so the second axes are left out or blank.

    Parameters
    ----------
    result : Checks
    axes : pair of matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_type(result, Checks, "check")
    if axes is None and result.fit.panel.shift_share:
        return _draw_refits(result, subplots(figsize=(5.5, 3.6))[1])
    axes = subplots(1, 2, figsize=(8, 3.6), width_ratios=(5, 4))[1] if axes is None else axes
    check_pair(axes)
    if result.fit.panel.shift_share:
        axes[1].set_axis_off()
    else:
        confounding(result.fit, axes[1])
    return _draw_refits(result, axes[0])


def _draw_refits(result: Checks, ax: Any) -> Figure:
    fit, estimates = result.fit, result.estimates
    colour, verdicts = colour_of(fit.name), result.table["verdict"]
    ax.axvspan(*fit.conf_int(), color=colour, alpha=0.12, linewidth=0)
    ax.axvline(fit.tau, color=colour)
    for row, values in enumerate(estimates.values()):
        ax.scatter(values, np.full(len(values), row), s=18, color="#333", alpha=0.6, linewidths=0)
    names = [name + " (fails)" * (verdicts[name] == "fail") for name in estimates]
    ax.set_yticks(range(len(names)), names)
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=r"Estimate $\hat\tau$")
    ax.set_title("Refits, and the 95% Wald interval")
    return ax.figure


def spectrum(fit: Fit, axes: Any = None) -> Figure:
    """Plot the singular values of the learning residuals against the edge of the noise.

    Each fold has a line. Its values are divided by its own edge, so the factors lie above one.
    At most half of the patterns count as factors, so others may lie above it too.

    Parameters
    ----------
    fit : Fit
        From `factor_iv`.
    axes : pair of matplotlib.axes.Axes, optional
        For the outcome and the treatment.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_fit(fit)
    if fit.factors is None:
        raise PanelError(f"The {fit.name} fit looks for no factors. Give one from factor_iv.")
    axes = subplots(1, 2, figsize=(7.6, 3.3), sharey=True)[1] if axes is None else axes
    check_pair(axes)
    names = fit.panel.names
    for block, (ax, role) in enumerate(zip(axes, ("outcome", "treatment"), strict=True)):
        for fold, lesson in enumerate(fit.weighting.lessons):
            _draw_spectrum(ax, lesson.spectra[block], colour_of(fit.name), labelled=fold == 0)
        ax.axhline(1, color="black", linestyle="--", linewidth=1, label="Edge of the noise")
        found = " to ".join(dict.fromkeys(map(str, fit.factors[role].agg(["min", "max"]))))
        ax.set_title(f"{role.capitalize()} ({plain(getattr(names, role))}): {found} found")
        ax.set(xlabel="Pattern, from the strongest", yscale="log")
        ax.locator_params(axis="x", integer=True)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    axes[0].set_ylabel("Singular value over the edge")
    axes[0].legend(fontsize=8.5)
    return axes[0].figure


def _draw_spectrum(ax: Any, found: Spectrum, colour: str, labelled: bool) -> None:
    values = np.sqrt(found.squares[:MOST_PATTERNS] / max(float(found.edge), 1e-300))
    values, places = np.maximum(values, 0.01), np.arange(1, len(values) + 1)
    is_factor = places <= found.factors
    ax.plot(places, values, color="#bbb", linewidth=0.7, zorder=1)
    for kept, shade, name in ((is_factor, colour, "Factor"), (~is_factor, "#8A8A8A", "Left in")):
        ax.scatter(places[kept], values[kept], s=12, color=shade, label=name if labelled else None)


def gaps(panel: Panel, ax: Any = None) -> Figure:
    """Show which cells of a panel are observed, with units sorted by when they enter and leave.

    Parameters
    ----------
    panel : Panel
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    from matplotlib.colors import LinearSegmentedColormap

    check_panel(panel)
    ax = ax or subplots()[1]
    seen = panel.observed
    order = np.lexsort((-seen.sum(axis=1), seen[:, ::-1].argmax(axis=1), seen.argmax(axis=1)))
    shades = LinearSegmentedColormap.from_list("gaps", ["#222222", "#DDE6EE"])
    blend = "nearest" if panel.n_units <= 300 else "antialiased"
    ax.imshow(seen[order] * 1.0, cmap=shades, vmin=0, vmax=1, aspect="auto", interpolation=blend)
    ticks = np.unique(np.linspace(0, panel.n_periods - 1, 6).round().astype(int))
    ax.set_xticks(ticks, [plain(label) for label in panel.periods.astype(str)[ticks]])
    if panel.n_units <= MOST_NAMED_UNITS:
        ax.set_yticks(range(panel.n_units), map(plain, panel.units[order]), fontsize=7.5)
    ax.set(xlabel=plain(panel.names.time), ylabel=f"{plain(panel.names.unit)}, in order of entry")
    ax.set_title(f"Missing cells (dark): {(~seen).sum():,} of {seen.size:,}")
    return ax.figure
