"""What `ols` returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from robiv_teach.data.panel import Panel
from robiv_teach.results.by_cell import own_columns
from robiv_teach.results.estimate import Estimate
from robiv_teach.results.summary import compare
from robiv_teach.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class LeastSquares(Estimate):
    """The slope of the outcome on the treatment, with no instrument.

    Attributes
    ----------
    name : str
    tau : float
        The slope, net of the fixed effects and controls.
    se_kind : str
        Which of `standard_errors` is ``se``.
    t0 : int
        The number of early periods left out.
    panel : Panel
    notes : tuple of str
        What was dropped or assumed.
    """

    name: str
    tau: float
    se_kind: str
    t0: int
    panel: Panel
    notes: tuple[str, ...]
    _standard_errors: dict[str, float]

    @property
    def standard_errors(self) -> dict[str, float]:
        """Every standard error: time, unit, hac and twoway."""
        return dict(self._standard_errors)

    @property
    def n_cells(self) -> int:
        """The number of cells used."""
        return int(self.panel.observed[:, self.t0 :].sum())

    @property
    def n_units(self) -> int:
        """The number of units used."""
        return int(self.panel.observed[:, self.t0 :].any(axis=1).sum())

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Return the main numbers as a one-row data frame, indexed by ``name``."""
        return self._tidy(level, "t0")

    def to_frame(self) -> pd.DataFrame:
        """Return the rows used, with the panel's own columns."""
        frame = own_columns(self.panel)
        is_used = frame.iloc[:, 1].isin(self.panel.periods[self.t0 :])
        return frame[is_used].reset_index(drop=True)

    def summary(self, level: float = 0.95) -> Table:
        """Return a table that shows itself as text, HTML or LaTeX."""
        return compare(self, level=level)

    def _statistics(self) -> dict[str, Any]:
        return {"N": self.n_cells, "Units": self.n_units}
