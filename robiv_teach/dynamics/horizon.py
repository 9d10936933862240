"""The IV at one horizon. Its panel has been shifted already, so it is an ordinary one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robiv_teach.core.moments import TimeSeries
from robiv_teach.core.period_scores import PeriodScores
from robiv_teach.core.projections import Array, dot
from robiv_teach.core.weighting import Weighting
from robiv_teach.dynamics.shifting import Shocks
from robiv_teach.errors import PanelError
from robiv_teach.estimators import cells, pipeline, windows
from robiv_teach.estimators.windows import Window

_NEEDS = replace(windows.TO_ESTIMATE, name="remaining", remedy="Ask for fewer horizons or lags")


@dataclass(frozen=True, eq=False)
class Horizon:
    """The cells of one horizon, their weights, and the time-series IV that they make."""

    late: Window
    weighting: Weighting
    series: TimeSeries

    @classmethod
    def of(cls, shocks: Shocks, horizon: int, cumulate: str | None) -> "Horizon":
        """Shift the panel, and run the usual pipeline on it."""
        shifted = shocks.at(horizon, cumulate)
        if shifted is None:
            raise PanelError(f"No unit is observed that far from a shock. {_NEEDS.remedy}.")
        panel, weighting = shifted
        late = _NEEDS.check(panel, windows.for_estimation(panel, slice(None)))
        return cls(late, weighting, pipeline.time_series(panel, late, weighting))

    @cached_property
    def scores(self) -> PeriodScores:
        """Sum the instrument's products with the residual and the treatment within each period."""
        late, tau = self.late, self.series.tau
        instrument = cells.instrument(late, self.weighting)
        y, w = np.einsum("it,kit->kt", instrument, late.within) / late.units.size
        by_fold = None
        if len(self.weighting.lessons) > 1:
            fold_y, fold_w = cells.by_fold(late, self.weighting) * late.surprise
            by_fold = np.stack([fold_y - tau * fold_w, fold_w])
        return PeriodScores(np.stack([y - tau * w, w]), leverage(late, instrument), by_fold)

    @property
    def strength(self) -> float:
        """The first-stage F."""
        return self.scores.strength(self.series.pi * self.series.dz * self.series.z)


def leverage(late: Window, instrument: Array) -> Array:
    """Each period's leverage, from the time covariates, the instrument and the controls.

    With one set of weights and no gaps or controls, it is that of the time-series regression.
    """
    unweighted = instrument / late.units.unit_weights[:, None]
    squares = dot(instrument.T, unweighted.T)
    total = dot(late.time_basis, late.time_basis) + squares / squares.sum()
    if late.controls is None:
        return total
    # A control counts as far as it points the way of the instrument in that period.
    within = late.effects.remove(late.controls.controls)
    pull = np.einsum("it,cit->ct", unweighted, late.controls.influence)
    reach = np.einsum("it,cit->ct", instrument, within)
    return total + (pull * reach).sum(axis=0) / np.where(squares > 0, squares, np.inf)
