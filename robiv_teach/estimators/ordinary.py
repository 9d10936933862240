"""Least squares with the same effects, controls and unit weights as the IV estimators."""

import numpy as np

from robiv_teach.core import variances
from robiv_teach.core.projections import ROUNDING
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.errors import PanelError, enough_memory
from robiv_teach.estimators import windows
from robiv_teach.options import whole_number
from robiv_teach.results import LeastSquares

DEFAULT_ERROR = "twoway"


@enough_memory()
def ols(panel: Panel, t0: int = 0, se: str = DEFAULT_ERROR) -> LeastSquares:
    """Regress the outcome on the treatment and the fixed effects, ignoring the instrument.

    Parameters
    ----------
    panel : Panel
        Its covariates, controls, unit weights and gaps are treated as in `tsls`.
    t0 : int
        The number of early periods to leave out.
    se : {"twoway", "unit", "time", "hac"}
        The clusters of the standard error, or Driscoll and Kraay's error.

    Returns
    -------
    LeastSquares
        It can be a column of `compare`.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> w = np.array([[0, 2, 1], [1, 0, 4], [3, 3, 0]])
    >>> round(rt.ols(rt.Panel.from_arrays(2 * w + 5, w, z=[0, 1, 3])).tau, 6)
    2.0
    """
    check_panel(panel)
    if whole_number(t0, "t0", 0) > panel.n_periods - 2:
        raise PanelError(
            f"t0 cannot be {t0}, for OLS needs two of the {panel.n_periods} periods. "
            f"Give at most {panel.n_periods - 2}."
        )
    if not isinstance(se, str) or se not in variances.FROM_CELLS:
        raise PanelError(
            f"se cannot be {se!r} for OLS, which has no instrument to model. "
            f"Choose one of {', '.join(variances.FROM_CELLS)}."
        )
    late = windows.for_estimation(panel, slice(t0, None))
    y, w = late.within

    # OLS is the IV whose instrument is the treatment itself.
    instrument = late.units.unit_weights[:, None] * w
    squares = np.sum(instrument * w)
    if not squares > ROUNDING**2 * np.nansum(panel.w[:, t0:] ** 2):
        raise PanelError(
            "The fixed effects and any controls explain the treatment entirely. Use a treatment "
            "that varies over both units and periods, and no control that duplicates it."
        )
    tau = float(np.sum(instrument * y) / squares)
    scores = instrument * (y - tau * w)
    errors = {
        kind: float(variances.standard_error(variance(scores), squares))
        for kind, variance in variances.FROM_CELLS.items()
    }
    notes = (*panel.notes, *late.notes("estimation"))
    return LeastSquares("OLS", tau, se, int(t0), panel, notes, errors)
