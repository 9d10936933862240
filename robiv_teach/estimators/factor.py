"""Factor weights, which are ours and not the paper's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from robiv_teach.core.factors import factor_matrix
from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Lesson
from robiv_teach.core.weights import WeightProblem, learning_residuals
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.estimators.fitting import fit
from robiv_teach.estimators.folds import checked_rule
from robiv_teach.estimators.splits import DEFAULT_FOLDS
from robiv_teach.estimators.windows import Window
from robiv_teach.options import DEFAULT_SE, Inference, Order, check_switches
from robiv_teach.results import Fit


@dataclass(frozen=True)
class Factors:
    """Balance the patterns that stand above the noise. ``edge_scale`` moves that threshold."""

    nonnegative: bool = False
    edge_scale: float = 1.0
    reads_outcomes: ClassVar[bool] = True

    def pose(self, window: Window, exposure: Array) -> tuple[WeightProblem, Lesson]:
        """The paper's weight problem, with another matrix to balance."""
        e_y, e_w = (
            learning_residuals(x, window.z, window.time_basis) for x in (window.y, window.w)
        )
        periods, covariates = window.time_basis.shape
        matrix, zeta, spectra = factor_matrix(
            e_y, e_w, window.units, periods - covariates - 1, self.edge_scale
        )
        problem = WeightProblem(matrix, np.array(1.0), exposure, window.units, self.nonnegative)
        return problem, Lesson(zeta, spectra)


def factor_iv(
    panel: Panel,
    folds: int = DEFAULT_FOLDS,
    nonnegative: bool = False,
    se: str = DEFAULT_SE,
    *,
    order: Order = None,
    volatility: str = "changing",
    hac_lags: int | None = None,
) -> Fit:
    """Cross-fit weights that remove the factors in the residuals almost wholly.

    This is not in the paper, and no theorem covers it: the evidence is simulation. With several
    confounders it leaves far less bias than `crossfit_iv`, and where it finds no factor its
    weights are those of TSLS. Removing more can also leave less of the first stage. Like any
    cross-fit, it is unsafe if past outcomes move a unit's exposure.

    Parameters
    ----------
    panel : Panel
        At least ten periods. If it has no exposure, each block's is estimated on the others.
    folds : int
        The number of contiguous blocks, from 2 to the number of periods.
    nonnegative, se, order, volatility, hac_lags
        As in `robust_iv`, except that volatility may change by default.

    Returns
    -------
    Fit
        As from `crossfit_iv`. Its ``factors`` counts what each fold found, and `plots.spectrum`
        shows them against the noise.

    Raises
    ------
    PanelError
        If an option is invalid, or the instrument is constant in a block of several periods.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> fit = rt.factor_iv(rt.designs.finite_population(confounders=3).draw(seed=0))
    >>> list(fit.factors.columns)
    ['outcome', 'treatment']
    """
    check_panel(panel)
    check_switches(nonnegative=nonnegative)
    name = "Factor, non-negative" if nonnegative else "Factor"
    rule = checked_rule(panel, folds, Factors(nonnegative))
    return fit(name, panel, rule, Inference(se, order, volatility, hac_lags))
