"""Does reweighting matter here? Test an estimate against TSLS on the same cells."""

from dataclasses import dataclass
from textwrap import fill

import numpy as np

from robiv_teach.core import contrast
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import COLLINEAR, Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import pipeline
from robiv_teach.estimators.same_cells import tsls_weighting
from robiv_teach.estimators.strength import degrees_of_freedom
from robiv_teach.results import Fit
from robiv_teach.results.fit import check_fit
from robiv_teach.tables import as_p_value


@dataclass(frozen=True, repr=False)
class Difference:
    """An estimate less TSLS on the same cells, and a test that the two have the same target.

    Attributes
    ----------
    name : str
        The estimator.
    estimate : float
        Its estimate less ``tsls``.
    se : float
    p_value : float
        From a two-sided t test.
    tsls : float
        TSLS on the same cells, with the same exposure.
    notes : tuple of str
    """

    name: str
    estimate: float
    se: float
    p_value: float
    tsls: float
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        found = (
            f"{self.name} less TSLS on the same cells ({self.tsls:#.4g}): {self.estimate:#.3g}, "
            f"with standard error {self.se:#.3g} ({as_p_value(self.p_value)})."
        )
        return "\n".join(fill(line, 88) for line in (found, *self.notes))


def difference(fit: Fit) -> Difference:
    """Test an estimate against TSLS on the same cells, with the same exposure.

    This is not in the paper, and the evidence for it is simulation. A small p-value says that the
    weights matter: either a confounder biases TSLS, or effects differ across units. A large one
    does not show that there is no confounder, for no weights can cancel one whose loadings are
    proportional to exposure.

    Parameters
    ----------
    fit : Fit
        Its model for Z and its volatility are used, whichever standard error it reports. For a
        shift-share fit Newey-West takes their place, with the fit's lags.

    Returns
    -------
    Difference

    Examples
    --------
    >>> import robiv_teach as rt
    >>> fit = rt.factor_iv(rt.designs.finite_population(interactive=0).draw(seed=0))
    >>> rt.difference(fit).p_value < 0.05
    True
    """
    check_fit(fit)
    weighting = fit.weighting
    if fit.hac_lags is None:
        raise PanelError("This panel has too few periods for any estimator but TSLS to compare.")
    if not (weighting.learned or fit.panel.shift_share):
        # One's own weights stand in the place of exposure there.
        exposure = np.broadcast_to(fit.exposure.to_numpy(), weighting.exposure.shape)
        weighting = weighting._replace(exposure=exposure)
    estimate, se, p_value, tsls = map(float, against_tsls(fit.panel, weighting, fit.moments))
    notes = ("The estimate is exactly TSLS's, which is no evidence either way.",) * (estimate == 0)
    return Difference(fit.name, estimate, se, p_value, tsls, notes)


def against_tsls(panel: Panel, weighting: Weighting, moments: Moments) -> tuple[Array, ...]:
    """The difference, its error, its p-value and TSLS itself, for one panel or a batch."""
    plain = tsls_weighting(panel, weighting)
    late = pipeline.estimation_window(panel, plain)
    theirs = pipeline.moments(panel, late, plain, moments.shock)
    estimate, se = moments.tau - theirs.tau, np.sqrt(contrast.variance(moments, theirs))
    # With equal weights both are rounding error, whose ratio means nothing.
    is_rounding = np.abs(estimate) <= COLLINEAR * np.abs(theirs.tau)
    estimate = np.where(is_rounding, 0.0, estimate)
    degrees = contrast.degrees_of_freedom(moments.c, most=degrees_of_freedom(late, plain))
    return estimate, se, contrast.p_value(estimate, se, degrees), theirs.tau
