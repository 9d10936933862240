"""The IV of a shift-share panel, from each period's score. Not in the paper.

There is no Z to factor out of the instrument. So the aggregated series hold the whole products
with it, and Z is one in every period. The estimate is still ``y'z / w'z``, and with Bartlett's
kernel in the place of C, ``e'Ce`` is Newey and West's variance. Every error, set and test that is
written in those terms carries over.
"""

import numpy as np

from robiv_teach.core import newey_west
from robiv_teach.core.moments import Moments, TimeSeries
from robiv_teach.core.own_slopes import ABSORBED
from robiv_teach.core.projections import Array, frobenius
from robiv_teach.core.shock_covariance import Independent, ShockCovariance
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.estimators import cells, shift_share
from robiv_teach.estimators.windows import ShiftShareWindow, Window


def time_series(panel: Panel, late: Window, weighting: Weighting, by: str = "t") -> TimeSeries:
    """The instrument's products with Y, W and B, summed by period ("t") or by unit ("i")."""
    instrument = cells.instrument(late, weighting)
    variables = _variables(late)
    if frobenius(variables[-1]) <= ABSORBED * frobenius(weighting.exposure[late.periods]):
        raise shift_share.absorbed(panel)
    y, w, dz = (np.einsum(f"it,it->{by}", instrument, x) / panel.n_units for x in variables)
    return TimeSeries(y, w, dz, np.ones(len(y)))


def by_fold(late: Window, weighting: Weighting) -> Array:
    """The scores of Y, W and B under each fold's M, with shape (3, K, T)."""
    assert weighting.by_fold is not None
    weights = weighting.by_fold[:, late.periods]
    products = np.stack([np.einsum("kit,it->kt", weights.mT, x) for x in _variables(late)])
    return products * cells.share_of_each_unit(late, weighting)


def chosen_lags(series: TimeSeries) -> int:
    """The lags that suit the more persistent of the structural and the first-stage scores."""
    scores = (series.residual, series.w - series.pi * series.dz)
    return max(newey_west.lags_from_data(x) for x in scores)


def moments(
    series: TimeSeries, late: Window, weighting: Weighting, kernel: ShockCovariance
) -> Moments:
    """Add Newey and West's kernel to the scores by period, and what the jackknife needs."""
    folds = by_fold(late, weighting) if len(weighting.lessons) > 1 else None
    return Moments(series.y, series.w, series.dz, series.z, kernel, by_fold=folds)


def moments_by_unit(panel: Panel, late: Window, weighting: Weighting) -> Moments:
    """For a panel with too few periods to learn a variance from: take the units as independent."""
    s = time_series(panel, late, weighting, by="i")
    return Moments(s.y, s.w, s.dz, s.z, Independent(len(s.z)))


def _variables(late: Window) -> tuple[Array, ...]:
    """The outcome, the treatment and the instrument, net of the fixed effects and controls."""
    assert isinstance(late, ShiftShareWindow)
    return (*late.within, late.within_instrument)
