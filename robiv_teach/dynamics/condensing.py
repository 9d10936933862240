"""Make each horizon cheap, however many units there are. No result changes.

With a single shock and no gaps or controls, the IV sees the units only through their averages under
each set of weights. So we aggregate once, and let a few artificial units with those same averages
stand in for the real ones.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from robiv_teach.core.projections import independent_columns
from robiv_teach.data.panel import Panel
from robiv_teach.dynamics.shifting import Shocks


def condensed(shocks: Shocks) -> Shocks:
    """The same shocks with two units for each set of weights, where that loses nothing."""
    lagged, weighting = shocks.lagged, shocks.weighting
    if lagged.control_names or lagged.shift_share or np.isnan(shocks.y).any():
        return shocks
    root_p = np.sqrt(lagged.cross_section.unit_weights)
    basis, _ = independent_columns((weighting.weights / root_p).T)
    # Each direction comes with its mirror image, so that period means are zero and stay out.
    # The scale keeps the mean over units of a weight times a variable as it was.
    both_ways = np.vstack([basis.T, -basis.T]) * np.sqrt(basis.shape[1] / lagged.n_units)
    of_variables, of_weights = both_ways * root_p, both_ways / root_p

    y, w = of_variables @ shocks.y, of_variables @ shocks.w
    return shocks._replace(
        y=y,
        w=w,
        lagged=_with_units(lagged, y[:, shocks.columns], w[:, shocks.columns]),
        weighting=weighting._replace(
            weights=weighting.weights @ of_weights.T,
            exposure=weighting.exposure @ of_variables.T,
            by_fold=None if weighting.by_fold is None else weighting.by_fold @ of_weights.T,
        ),
    )


def _with_units(panel: Panel, y: np.ndarray, w: np.ndarray) -> Panel:
    """The weights have allowed for the unit covariates and unit weights, so those go."""
    return replace(
        panel,
        y=y,
        w=w,
        exposure=None,
        units=pd.RangeIndex(len(y)),
        unit_covariates=np.empty((len(y), 0)),
        unit_covariate_names=(),
        unit_weights=None,
        controls=np.empty((*y.shape, 0)),
    )
