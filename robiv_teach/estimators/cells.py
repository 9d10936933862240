"""The same IV, cell by cell.

With gaps or controls the fixed effects no longer cancel when units are averaged, so they are
removed first. The clustered errors need each cell's part in any case.
"""

import numpy as np

from robiv_teach.core.moments import TimeSeries
from robiv_teach.core.projections import Array, residualise
from robiv_teach.core.weighting import Weighting
from robiv_teach.estimators.windows import Window


def variables(late: Window, weighting: Weighting) -> Array:
    """The outcome, the treatment and exposure times Z, net of the fixed effects and controls."""
    dz = weighting.by_cell(weighting.exposure, late.periods) * late.surprise
    return np.concatenate([late.within, late.net_of_all(dz)[None]])


def time_series(late: Window, weighting: Weighting) -> TimeSeries:
    """Average `variables` over the units, with each cell's weight."""
    y, w, dz = residualise(averaged(variables(late, weighting), late, weighting), late.time_basis)
    return TimeSeries(y, w, dz, late.surprise)


def averaged(x: Array, window: Window, weighting: Weighting) -> Array:
    """The series ``mean_i(weight_it * x_it)``, for variables that are zero in the gaps."""
    weights = weighting.by_cell(weighting.weights, window.periods)
    return np.einsum("it,...it->...t", weights, x) / len(weights)


def by_fold(late: Window, weighting: Weighting) -> Array:
    """The outcome and the treatment under each fold's weights, with shape (2, K, T)."""
    assert weighting.by_fold is not None
    sums = weighting.by_fold @ late.within
    return residualise(sums * share_of_each_unit(late, weighting), late.time_basis)


def share_of_each_unit(late: Window, weighting: Weighting) -> Array:
    """One over the number of units seen in each period, or zero where it has no weights."""
    seen = late.units.size if late.observed is None else np.maximum(late.observed.sum(axis=0), 1)
    return weighting.has_weights[late.periods] / seen


def instrument(late: Window, weighting: Weighting) -> Array:
    """The instrument in each cell, net of the fixed effects and controls, times the unit weight."""
    p = late.units.unit_weights[:, None]
    weights = weighting.by_cell(weighting.weights, late.periods)
    weights /= p  # In place here and below, for a panel can be large.
    net = late.net_of_all(weights * late.surprise[..., None, :])
    net *= p
    return net


def scores(late: Window, weighting: Weighting, tau: Array) -> Array:
    """Each cell's share of the score ``e'z``."""
    residuals = late.effects.remove(late.y - tau[..., None, None] * late.w)
    if late.observed is None and late.controls is None and weighting.weights.shape[-2] == 1:
        # One set of weights times Z is already free of the effects. This saves a large array.
        residuals *= weighting.weights.mT
        residuals *= late.surprise[..., None, :]
    else:
        residuals *= instrument(late, weighting)
    residuals /= late.units.size
    return residuals
