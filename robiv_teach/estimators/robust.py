"""The paper's estimator: learn the weights on the early periods, and use them on the rest."""

from dataclasses import dataclass, field

import numpy as np

from robiv_teach.core.algorithm import Zeta
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.estimators import splits, windows
from robiv_teach.estimators.exposure import choose_exposure, exposure_source
from robiv_teach.estimators.fitting import fit
from robiv_teach.estimators.layouts import layout
from robiv_teach.estimators.learning import Fold, Method, Ridge
from robiv_teach.options import DEFAULT_SE, Inference, Order, check_switches
from robiv_teach.results import Fit


@dataclass(frozen=True)
class Robust:
    """The weighting rule of `robust_iv`."""

    t0: int
    method: Method = field(default_factory=Ridge)
    exposure: str = "given"

    def __call__(self, panel: Panel) -> Weighting:
        """Learn from the first t0 periods, and give those weights to every period."""
        early = windows.TO_LEARN_WEIGHTS.check(panel, windows.for_learning(panel, slice(self.t0)))
        exposure = choose_exposure(panel, self.exposure, self.t0)
        fold = Fold(early, np.arange(panel.n_periods), exposure)
        return layout(panel).learn(panel, [fold], self.method, self.t0)


def robust_iv(
    panel: Panel,
    t0: int | None = None,
    zeta: Zeta = None,
    nonnegative: bool = False,
    se: str = DEFAULT_SE,
    *,
    exposure: str | None = None,
    order: Order = None,
    volatility: str = "constant",
    hac_lags: int | None = None,
) -> Fit:
    """Learn unit weights on the early periods, then run one time-series IV on the rest.

    This is Algorithm 1 of Arkhangelsky and Korovkin. The panel's covariates, controls and
    unit weights are all used. The instrument may be constant in the learning periods, which is
    the paper's remedy for effects that vary over time. Allowing for gaps is our extension.

    Parameters
    ----------
    panel : Panel
    t0 : int, optional
        The number of learning periods. By default a third of all periods, and at least three.
    zeta : float or "printed", optional
        The penalty on uneven weights. Infinity gives the TSLS weights, and 0 the limit of no
        penalty. The default is the rule behind the published numbers; "printed" is the rule in
        the paper's text, whose answer depends on the units of the data.
    nonnegative : bool
        Whether each weight must share the sign of the unit's demeaned exposure.
    se : {"design", "plugin", "time", "unit", "hac", "twoway"}
        The standard error to report: the spread over fresh draws of the instrument, the
        paper's printed formula, clustered by period, clustered by unit, Newey-West on the
        periods' scores (Driscoll-Kraay), or clustered both ways. A shift-share panel has no
        model for Z, and so neither of the first two. Its default is "hac".
    exposure : {"given", "all", "learning"}, optional
        The panel's own exposure, or each unit's first-stage slope over all periods or over the
        learning periods. By default "given" if the panel has one, and otherwise "all".
    order : (int, int), optional
        The ARMA order for the instrument. By default AICc chooses one up to (2, 2).
    volatility : {"constant", "changing"}
        Whether the instrument's innovations have one variance, as in the paper, or one that
        changes smoothly over time, which is our extension. It affects the design and plug-in
        errors, the sets, the strength and the checks, and never the estimate. Newey-West allows
        for either, so it changes nothing in a shift-share fit.
    hac_lags : int, optional
        The lags of Newey-West. By default they follow from the number of periods or, in a
        shift-share fit, from the persistence of the scores. There they serve the set and F too.

    Returns
    -------
    Fit

    Raises
    ------
    PanelError
        If an option is invalid or the panel cannot identify the effect.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> panel = rt.designs.finite_population().draw(seed=0)
    >>> fit = rt.robust_iv(panel, t0=20)
    >>> round(float((fit.weights * panel.exposure).mean()), 6)
    1.0
    """
    check_panel(panel)
    check_switches(nonnegative=nonnegative)
    t0 = max(panel.n_periods // 3, splits.FEWEST_LEARNING) if t0 is None else t0
    t0 = splits.check_t0(t0, panel.n_periods, splits.FEWEST_LEARNING)
    name = "Robust, non-negative" if nonnegative else "Robust"
    rule = Robust(t0, Ridge(zeta, nonnegative), exposure_source(panel, exposure))
    return fit(name, panel, rule, Inference(se, order, volatility, hac_lags))
