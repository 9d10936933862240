"""What time-varying controls change. The paper removes them from Y and W, and stops there.

Every estimator is an IV whose instrument in cell (i, t) is weight_it Z_t. The controls must come
out of that instrument too. What is left has two parts: Z_t times adjusted weights, which varies
as the model for Z says, and a remainder that comes from the controls.
"""

from dataclasses import replace

import numpy as np

from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array, residualise
from robiv_teach.core.weighting import Weighting
from robiv_teach.estimators import cells
from robiv_teach.estimators.windows import Window


def adjusted(moments: Moments, late: Window, weighting: Weighting) -> Moments:
    """Split the scores into those two parts. The estimate and its slopes do not change."""
    if late.controls is None:
        return moments
    z, within = late.surprise, cells.variables(late, weighting)
    explained = cells.instrument(replace(late, controls=None), weighting)
    explained -= cells.instrument(late, weighting)

    # Each unit's slope on Z of what the controls explain is a change in its weight.
    seen_z = late.controls.observed * z
    squares = seen_z @ z
    slopes = (explained @ z / np.where(squares > 0, squares, np.inf))[:, None]
    weights = weighting.by_cell(weighting.weights, late.periods) - slopes
    series = residualise((weights * within).mean(axis=-2), late.time_basis)
    remainder = ((slopes * seen_z - explained) * within).mean(axis=-2)

    # The remainder's sum is part of the product with Z, so the adjusted series carry it.
    y, w, dz = series + np.outer(remainder.sum(axis=-1), z / (z @ z))
    return replace(moments, y=y, w=w, dz=dz, remainder=remainder)


def share_explained(moments: Moments, late: Window, weighting: Weighting) -> Array:
    """The share of the aggregated exposure times Z that the controls take away."""
    whole = cells.time_series(replace(late, controls=None), weighting)
    return 1 - (moments.dz @ moments.z) / (whole.dz @ whole.z)
