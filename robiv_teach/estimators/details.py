"""What a fit works out only when asked: its cells, and the errors of its two slopes."""

from dataclasses import dataclass, replace

import numpy as np

from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array
from robiv_teach.core.variances import FROM_MOMENTS
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.estimators import cells, pipeline
from robiv_teach.estimators.windows import Window
from robiv_teach.results.by_cell import Cells

OUTCOME, TREATMENT, EXPOSURE_TIMES_Z = range(3)


@dataclass(frozen=True, eq=False)
class FitDetails:
    """Keeps no array of cells, so that a fit of a large panel stays small."""

    panel: Panel
    weighting: Weighting
    moments: Moments
    hac_lags: int | None

    def cells(self) -> Cells:
        """Return the cells of the IV."""
        late = pipeline.estimation_window(self.panel, self.weighting)
        used = np.ones(late.y.shape, dtype=bool) if late.observed is None else late.observed
        y, w = late.within
        return Cells(used, y, w, cells.instrument(late, self.weighting))

    def slope_errors(self, kind: str) -> tuple[float, float]:
        """Return the standard errors of the first stage and the reduced form.

        Each slope is itself an IV estimate, with the same instrument: that of exposure times Z
        on the treatment, or on the outcome. So the effect's formulas serve for both.
        """
        late = pipeline.estimation_window(self.panel, self.weighting)
        if self.panel.shift_share and kind == "hac":  # Its moments hold Newey and West's kernel.
            kind = "plugin"
        found = []
        for left in (TREATMENT, OUTCOME):
            moments = _moments_of_slope(self.moments, left)
            window = late if kind in FROM_MOMENTS else _cells_of_slope(late, self.weighting, left)
            errors = pipeline.standard_errors(
                moments, window, self.weighting, [kind], self.hac_lags
            )
            found.append(float(errors[kind]))
        return found[0], found[1]


def _moments_of_slope(moments: Moments, left: int) -> Moments:
    """Put one variable in the place of the outcome, and exposure times Z in the treatment's."""
    remainder: Array | None = moments.remainder
    if remainder is not None:
        remainder = remainder[[left, EXPOSURE_TIMES_Z, EXPOSURE_TIMES_Z]]
    by_fold: Array | None = moments.by_fold
    if by_fold is not None:
        # With a single shock, every fold's weights are scaled to give the same exposure times Z.
        dz = by_fold[EXPOSURE_TIMES_Z] if len(by_fold) > EXPOSURE_TIMES_Z else moments.dz
        by_fold = np.stack(np.broadcast_arrays(by_fold[left], dz))
    series = (moments.y, moments.w)[left]
    return replace(moments, y=series, w=moments.dz, remainder=remainder, by_fold=by_fold)


def _cells_of_slope(late: Window, weighting: Weighting, left: int) -> Window:
    """The same exchange, cell by cell."""
    variables = cells.variables(late, weighting)
    return replace(late, y=variables[left], w=variables[EXPOSURE_TIMES_Z])
