"""What `check` returns: rows that show themselves as text and HTML."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from robiv_teach.display import check_plots
from robiv_teach.results import Fit
from robiv_teach.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Row(NamedTuple):
    """One check: its verdict ("pass", "fail" or "report"), a sentence, and its numbers."""

    name: str
    verdict: str
    finding: str
    statistic: float = math.nan
    estimates: pd.Series | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """The checks of one fit. Print it or display it for the table.

    Attributes
    ----------
    fit : Fit
    """

    fit: Fit
    _rows: tuple[Row, ...]

    @property
    def estimates(self) -> dict[str, pd.Series]:
        """For each check that refits, its estimates, indexed by what was changed."""
        return {x.name: x.estimates.copy() for x in self._rows if x.estimates is not None}

    @property
    def table(self) -> pd.DataFrame:
        """By check: ``verdict``, ``finding``, ``statistic``, and the refits' ``low`` and ``high``.

        The statistic is F, a p-value or the breakdown rho.
        """
        table = pd.DataFrame([x[:4] for x in self._rows], columns=["check", *Row._fields[1:4]])
        ranges = {name: (x.min(), x.max()) for name, x in self.estimates.items()}
        ends = pd.DataFrame.from_dict(ranges, orient="index", columns=["low", "high"])
        return table.set_index("check").join(ends)

    def summary(self) -> Table:
        """Return the verdicts and sentences as a finished table."""
        title = f"Checks of the {self.fit.name} estimate, {self.fit.tau:#.4g}"
        return Table(title, ("Check", "Verdict", "Finding"), tuple(x[:3] for x in self._rows))

    def plot(self, axes: Any = None) -> Figure:
        """Draw every refit, and the confounding set against rho, as `plots.checks` does."""
        return check_plots.checks(self, axes)

    def __repr__(self) -> str:
        lines = (
            fill(
                x.finding,
                88,
                initial_indent=f"{x.name:20}{x.verdict:8}",
                subsequent_indent=28 * " ",
            )
            for x in self._rows
        )
        return "\n".join([self.summary().title, *lines])

    def _repr_html_(self) -> str:
        prose = ' style="text-align:left;white-space:normal">'
        return re.sub(r'(<td|<th scope="col")>', rf"\1{prose}", self.summary().to_html())
