"""Least squares with the same effects, controls and unit weights as the IV estimators."""

import numpy as np

from robiv_teach.core import variances
from robiv_teach.core.projections import ROUNDING
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.errors import PanelError, enough_memory
from robiv_teach.estimators import windows
from robiv_teach.estimators.splits import FEWEST_ESTIMATION
from robiv_teach.options import Inference, check_inference, whole_number
from robiv_teach.results import LeastSquares


@enough_memory()
def ols(
    panel: Panel, t0: int = 0, se: str | None = None, *, hac_lags: int | None = None
) -> LeastSquares:
    """Regress the outcome on the treatment and the fixed effects, ignoring the instrument.

    Parameters
    ----------
    panel : Panel
        Its covariates, controls, unit weights and gaps are treated as in `tsls`.
    t0 : int
        The number of early periods to leave out.
    se : {"twoway", "unit", "time", "hac"}, optional
        The clusters of the standard error, or Driscoll and Kraay's error. By default "twoway".
        With fewer than four periods there is only "unit".
    hac_lags : int, optional
        The lags of that last error. By default they follow from the number of periods.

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
    periods = panel.n_periods - t0
    kinds = ["twoway", "unit", "time", "hac"] if periods >= FEWEST_ESTIMATION else ["unit"]
    se = kinds[0] if se is None else se
    if not isinstance(se, str) or se not in kinds:
        raise PanelError(
            f"se cannot be {se!r} for OLS, which has no instrument to model, over {periods} "
            f"periods. Choose from {', '.join(kinds)}."
        )
    check_inference(Inference(se, hac_lags=hac_lags), periods)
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
    formulas = variances.from_cells(hac_lags)
    errors = {x: float(variances.standard_error(formulas[x](scores), squares)) for x in kinds}
    notes = (*panel.notes, *late.notes("estimation"))
    return LeastSquares("OLS", tau, se, int(t0), panel, notes, errors)
