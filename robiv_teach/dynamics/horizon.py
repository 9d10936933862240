"""The IV at one horizon. Its panel has been shifted already, so it is an ordinary one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robiv_teach.core.hc3 import PeriodScores
from robiv_teach.core.moments import TimeSeries
from robiv_teach.core.projections import Array, dot
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.dynamics.shifting import Shocks
from robiv_teach.errors import PanelError
from robiv_teach.estimators import cells, period_scores, pipeline, strength, windows
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.windows import Window

_NEEDS = replace(windows.TO_ESTIMATE, name="remaining", remedy="Ask for fewer horizons or lags")


@dataclass(frozen=True, eq=False)
class Horizon:
    """The cells of one horizon, their weights, and the time-series IV that they make."""

    panel: Panel
    late: Window
    weighting: Weighting
    series: TimeSeries
    lags: int

    @classmethod
    def of(cls, shocks: Shocks, horizon: int, cumulate: str | None) -> "Horizon":
        """Shift the panel, and run the usual pipeline on it."""
        shifted = shocks.at(horizon, cumulate)
        if shifted is None:
            raise PanelError(f"No unit is observed that far from a shock. {_NEEDS.remedy}.")
        panel, weighting = shifted
        # Lags that are controls use up periods, just as time covariates do.
        needs = replace(_NEEDS, fewest=_NEEDS.fewest + shocks.lags) if panel.shift_share else _NEEDS
        late = needs.check(panel, windows.for_estimation(panel, slice(None)))
        series = pipeline.time_series(panel, late, weighting)
        return cls(panel, late, weighting, series, shocks.lags)

    @cached_property
    def scores(self) -> PeriodScores:
        """Sum the instrument's products with the residual and the treatment within each period."""
        late = self.late
        instrument = cells.instrument(late, self.weighting)
        products = np.einsum("it,kit->kt", instrument, late.within) / late.units.size
        return PeriodScores(self._of_residual(products), leverage(late, instrument))

    @property
    def variance(self) -> Array:
        """The covariance matrix of the summed scores."""
        if len(self.weighting.lessons) < 2:
            return self.scores.variance()
        by_fold = period_scores.by_fold if self.panel.shift_share else cells.by_fold
        products = by_fold(self.late, self.weighting)[:2] * self.late.surprise
        return self.scores.variance(self._of_residual(products))

    @property
    def strength(self) -> float:
        """The first-stage F."""
        return self.scores.strength(self.series.pi * self.series.dz * self.series.z)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The periods, less one each for the constant, the time covariates, the lags and Z."""
        if not self.panel.shift_share:
            return strength.degrees_of_freedom(self.late, self.weighting)
        seen = self.panel.observed.sum(axis=0) * self.weighting.has_weights
        periods = seen.sum() ** 2 / (seen @ seen)  # A period counts by the units that it has.
        return float(max(periods - self.late.time_basis.shape[1] - self.lags - 1, 1))

    def weak_below(self, rule: Rule) -> float:
        """The strength below which the first stage is weak, if the weights come from this rule."""
        if self.panel.shift_share:
            return strength.threshold(self.degrees_of_freedom)
        return strength.weak_below(self.late, self.weighting, rule)

    def _of_residual(self, products: Array) -> Array:
        """Turn products with the outcome and the treatment into those with e and the treatment."""
        y, w = products
        return np.stack([y - self.series.tau * w, w])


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
