"""What `responses` returns: a path that shows itself as a table or a figure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.display import response_plots
from robiv_teach.errors import PanelError, first_few
from robiv_teach.options import check_type
from robiv_teach.results.response import Response
from robiv_teach.results.summary import notes_and_warnings, shown_strength
from robiv_teach.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {None: "Response", "outcome": "Cumulative response", "both": "Cumulative multiplier"}


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """One estimator's path. ``path[h]`` is the `Response` at horizon h, and a loop gives them all.

    Attributes
    ----------
    name : str
        The estimator, as tables and figures call it.
    lags : int
    cumulate : str or None
    panel : Panel
        The periods that have every lag, with the lags among its covariates or controls. A
        shift-share instrument is net of them.
    weighting : Weighting
        The weights for that panel, which every horizon uses.
    notes : tuple of str
        What was dropped or assumed.
    warnings : tuple of str
        Reasons to distrust the path.
    """

    name: str
    lags: int
    cumulate: str | None
    panel: Panel
    weighting: Weighting
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _by_horizon: dict[int, Response]

    @property
    def horizons(self) -> tuple[int, ...]:
        """The horizons, in order."""
        return tuple(self._by_horizon)

    def __getitem__(self, horizon: int) -> Response:
        if horizon not in self.horizons:
            raise PanelError(
                f"The path has no horizon {horizon!r}, only {first_few(self.horizons, 12)}. "
                "Ask for it with horizons=, and see the path's notes."
            )
        return self._by_horizon[horizon]

    def __iter__(self) -> Iterator[Response]:
        return iter(self._by_horizon.values())

    def __len__(self) -> int:
        return len(self._by_horizon)

    def __contains__(self, horizon: object) -> bool:
        return horizon in self.horizons

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Return the main numbers as a data frame, indexed by horizon."""
        rows = []
        for response in self:
            low, high = response.conf_int(level)
            row = {"tau": response.tau, "se": response.se, "conf_low": low, "conf_high": high}
            others = ("pi", "delta", "strength", "periods", "cells")
            rows.append(
                row
                | {"anderson_rubin": response.anderson_rubin(level)}
                | {name: getattr(response, name) for name in others}
            )
        return pd.DataFrame(rows, pd.Index(self.horizons, name="horizon"))

    def summary(self, *others: Responses, level: float = 0.95) -> Table:
        """Return a table that shows itself as text, HTML or LaTeX, with any other paths beside."""
        paths = self._beside(others)
        header, rows = _side_by_side(paths, level) if others else _in_full(self, level)
        said = notes_and_warnings(
            list(paths), [x.notes for x in paths.values()], [x.warnings for x in paths.values()]
        )
        return Table(_title(paths), header, rows, tuple(said))

    def plot(self, *others: Responses, ax: Any = None, level: float = 0.95) -> Figure:
        """Plot the path with its Anderson-Rubin sets, and any other paths beside it.

        Parameters
        ----------
        *others : Responses
        ax : matplotlib.axes.Axes, optional
            Without it, several long paths each get axes of their own.
        level : float

        Returns
        -------
        matplotlib.figure.Figure
            An unbounded set is dotted. One that would dwarf the paths is cut at the edge.
        """
        paths = self._beside(others)
        kinds = " or ".join(dict.fromkeys(_KINDS[path.cumulate] for path in paths.values()))
        by_name = {name: list(path) for name, path in paths.items()}
        return response_plots.paths(by_name, _title(paths), kinds, ax, level)

    def to_latex(self) -> str:
        """Return the summary as LaTeX."""
        return self.summary().to_latex()

    def _beside(self, others: tuple[Responses, ...]) -> dict[str, Responses]:
        """All the paths to show, by distinct names."""
        paths = (self, *others)
        for path in others:
            check_type(path, Responses, "responses")
        if len({path.name for path in paths}) == len(paths):
            return {path.name: path for path in paths}
        return {f"({number}) {path.name}": path for number, path in enumerate(paths, 1)}

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


Cells = tuple[str, ...]


def _title(paths: dict[str, Responses]) -> str:
    titles = (
        f"{_KINDS[x.cumulate]} of {x.panel.names.outcome} to {x.panel.names.treatment}, "
        f"with {x.lags} lag{'' if x.lags == 1 else 's'} of the instrument"
        for x in paths.values()
    )
    return "; ".join(dict.fromkeys(titles))


def _in_full(path: Responses, level: float) -> tuple[Cells, tuple[Cells, ...]]:
    sets = f"{100 * level:g}% Anderson-Rubin set"
    header = ("Horizon", path.name, "Standard error", sets, "First-stage F", "Periods", "Cells")
    rows = tuple(
        (
            str(x.horizon),
            f"{x.tau:#.4g}",
            f"{x.se:#.3g}",
            f"{x.anderson_rubin(level):#.3g}",
            shown_strength(x.strength),
            f"{x.periods:,}",
            f"{x.cells:,}",
        )
        for x in path
    )
    return header, rows


def _side_by_side(paths: dict[str, Responses], level: float) -> tuple[Cells, tuple[Cells, ...]]:
    """Three rows for each horizon: the estimates, their sets and their strengths."""

    def cells(x: Response) -> Cells:
        return f"{x.tau:#.4g}", f"{x.anderson_rubin(level):#.3g}", shown_strength(x.strength)

    rows: list[Cells] = []
    for horizon in sorted({horizon for path in paths.values() for horizon in path.horizons}):
        labels = (f"Horizon {horizon}", f"  {100 * level:g}% AR set", "  First-stage F")
        columns = (cells(x[horizon]) if horizon in x else ("",) * 3 for x in paths.values())
        rows += zip(labels, *columns, strict=True)
    return ("", *paths), tuple(rows)
