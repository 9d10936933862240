"""The time-series IV with weights that the user brings."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.core.projections import basis_with_constant
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel, check_panel, needs_single_shock
from robiv_teach.data.validation import as_vector
from robiv_teach.errors import PanelError
from robiv_teach.estimators import splits
from robiv_teach.estimators.exposure import choose_exposure
from robiv_teach.estimators.fitting import fit
from robiv_teach.estimators.two_stage import TwoStage
from robiv_teach.options import DEFAULT_SE, Inference, Order
from robiv_teach.results import Fit


@dataclass(frozen=True, eq=False)
class Own:
    """The weighting rule of `weighted_iv`."""

    weights: pd.Series
    t0: int = 0
    exposure: str = "given"

    def __call__(self, panel: Panel) -> Weighting:
        """Run TSLS with the weights in the place of exposure, and keep their scale."""
        p = panel.cross_section.unit_weights
        d = self.weights.loc[panel.units].to_numpy() / p
        weighting = TwoStage(self.t0)(dataclasses.replace(panel, exposure=d))
        scale = np.mean(p * d**2)
        return weighting._replace(
            weights=weighting.weights * scale, exposure=weighting.exposure / scale
        )


def weighted_iv(
    panel: Panel,
    weights: Any,
    t0: int = 0,
    se: str = DEFAULT_SE,
    *,
    order: Order = None,
    volatility: str = "constant",
    hac_lags: int | None = None,
) -> Fit:
    """Run the time-series IV with weights of your own.

    Parameters
    ----------
    panel : Panel
    weights : array_like, shape (n,)
        They must sum to zero and be orthogonal to any unit covariates, so that the period
        effects cancel. Their scale affects ``pi`` and ``delta`` but not ``tau``. In a panel
        with gaps they are demeaned again among the units seen in each period.
    t0, se, order, volatility, hac_lags
        As in `tsls`.

    Returns
    -------
    Fit
    """
    check_panel(panel)
    if panel.shift_share:
        raise needs_single_shock("One weight for each unit", "Use tsls with your own instrument")
    t0 = splits.check_t0(t0, panel.n_periods, 0)
    weights = as_vector(weights, "weight", panel.units)
    basis = basis_with_constant(panel.n_units, panel.unit_covariates)
    if not np.linalg.norm(weights @ basis) < 1e-6 * np.linalg.norm(weights):
        raise PanelError(
            "The weights must sum to zero, be orthogonal to any unit covariates, and not all be "
            "zero. Subtract their mean (or their projection on the covariates)."
        )
    rule = Own(pd.Series(weights, panel.units), t0)
    inference, exposure = (
        Inference(se, order, volatility, hac_lags),
        choose_exposure(panel, None, t0),
    )
    return fit("Own weights", panel, rule, inference, exposure=exposure)
