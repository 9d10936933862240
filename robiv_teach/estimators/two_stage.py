"""Two-way fixed-effects TSLS, which weights each unit by its demeaned exposure."""

from dataclasses import dataclass

from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.estimators import splits
from robiv_teach.estimators.exposure import choose_exposure, exposure_source
from robiv_teach.estimators.fitting import fit
from robiv_teach.estimators.layouts import layout
from robiv_teach.options import DEFAULT_SE, Inference, Order
from robiv_teach.results import Fit


@dataclass(frozen=True)
class TwoStage:
    """The weighting rule of `tsls`."""

    t0: int = 0
    exposure: str = "given"

    def __call__(self, panel: Panel) -> Weighting:
        """Weight the units of a panel, or of a batch of them."""
        exposure = choose_exposure(panel, self.exposure, self.t0)
        return layout(panel).by_exposure(panel, exposure, self.t0)


def tsls(
    panel: Panel,
    t0: int = 0,
    se: str = DEFAULT_SE,
    *,
    exposure: str | None = None,
    order: Order = None,
    volatility: str = "constant",
    hac_lags: int | None = None,
) -> Fit:
    """Run two-way fixed-effects TSLS, with exposure times the aggregate shock as instrument.

    Parameters
    ----------
    panel : Panel
    t0 : int
        The number of early periods to leave out of the estimation.
    se, exposure, order, volatility, hac_lags
        As in `robust_iv`.

    Returns
    -------
    Fit
        Its weights are those implicit in the regression, scaled so that ``mean(w D) = 1``.
    """
    check_panel(panel)
    # Two periods are enough for shift-share, whose errors need no model for Z.
    t0 = splits.check_t0(
        t0, panel.n_periods, 0, 2 if panel.shift_share else splits.FEWEST_ESTIMATION
    )
    rule = TwoStage(t0, exposure_source(panel, exposure))
    return fit("TSLS", panel, rule, Inference(se, order, volatility, hac_lags))
