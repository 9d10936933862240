"""The cross-fitted estimator, which is ours and not the paper's."""

from robiv_teach.core.algorithm import Zeta
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.estimators.fitting import fit
from robiv_teach.estimators.folds import checked_rule
from robiv_teach.estimators.learning import Ridge
from robiv_teach.estimators.splits import DEFAULT_FOLDS
from robiv_teach.options import DEFAULT_SE, Inference, Order, check_switches
from robiv_teach.results import Fit


def crossfit_iv(
    panel: Panel,
    folds: int = DEFAULT_FOLDS,
    zeta: Zeta = None,
    nonnegative: bool = False,
    se: str = DEFAULT_SE,
    *,
    order: Order = None,
    volatility: str = "constant",
    hac_lags: int | None = None,
) -> Fit:
    """Weight each block of periods by what the other blocks teach, and estimate on all periods.

    This is not in the paper, and no theorem covers it: the evidence is simulation. It learns from
    later periods, so it is unsafe if past outcomes move a unit's exposure. Use `robust_iv` with
    ``exposure="learning"`` then.

    Parameters
    ----------
    panel : Panel
        At least ten periods. If it has no exposure, each block's is estimated on the others.
    folds : int
        The number of contiguous blocks, from 2 to the number of periods.
    zeta, nonnegative, se, order, volatility, hac_lags
        As in `robust_iv`. By default each block has its own penalty.

    Returns
    -------
    Fit
        ``period_weights`` has each block's weights. ``weights``, ``exposure`` and ``zeta`` are
        averages. The design and plug-in errors and the sets allow for the error in the weights.

    Raises
    ------
    PanelError
        If an option is invalid, or the instrument is constant in a block of several periods.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> fit = rt.crossfit_iv(rt.designs.finite_population().draw(seed=0))
    >>> len(fit.period_weights.T.drop_duplicates())
    5
    """
    check_panel(panel)
    check_switches(nonnegative=nonnegative)
    name = "Cross-fitted, non-negative" if nonnegative else "Cross-fitted"
    rule = checked_rule(panel, folds, Ridge(zeta, nonnegative))
    return fit(name, panel, rule, Inference(se, order, volatility, hac_lags))
