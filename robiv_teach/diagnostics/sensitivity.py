"""How the robust estimate moves with its two tuning choices."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data.columns import listed
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.diagnostics.refits import t0_grid, where_defined
from robiv_teach.errors import PanelError, RobivWarning
from robiv_teach.estimators import robust_iv


def sensitivity_to_t0(
    panel: Panel, values: Iterable[int] | None = None, **options: Any
) -> pd.DataFrame:
    """Refit the robust estimator over a range of learning periods.

    Parameters
    ----------
    panel : Panel
    values : iterable of int, optional
        By default up to 25 values from an eighth to a half of the periods, less any at which
        the estimator is undefined.
    **options
        Passed to `robust_iv`.

    Returns
    -------
    pandas.DataFrame
        The columns of `Fit.tidy`, indexed by ``t0``. `plots.sensitivity` draws it.
    """
    if values is not None:
        return _refit(panel, "t0", values, options)
    check_panel(panel)
    return _refit(panel, "t0", t0_grid(panel), options, skip=True)


def sensitivity_to_zeta(
    panel: Panel, values: Iterable[float] | None = None, **options: Any
) -> pd.DataFrame:
    """Refit the robust estimator over a range of penalties.

    Parameters
    ----------
    panel : Panel
    values : iterable of float, optional
        By default 21 values from a hundredth of the default penalty to a hundred times it.
    **options
        Passed to `robust_iv`: ``t0``, for example.

    Returns
    -------
    pandas.DataFrame
        The columns of `Fit.tidy`, indexed by ``zeta``. `plots.sensitivity` draws it.
    """
    if values is None:
        values = _refit(panel, "zeta", [None], options).index[0] * np.logspace(-2, 2, 21)
    return _refit(panel, "zeta", values, options)


def _refit(
    panel: Panel, option: str, values: Iterable[Any], options: dict[str, Any], skip: bool = False
) -> pd.DataFrame:
    if option in options:
        raise PanelError(f"{option} is what this table varies. Give the ones to try as values=.")
    if not (values := listed(values)):
        raise PanelError(f"There are no values of {option} to try. Give at least one.")

    def row(value: Any) -> pd.DataFrame:
        fit = robust_iv(panel, **options, **{option: value})
        return fit.tidy().assign(zeta=fit.zeta)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RobivWarning)  # The table shows the strength instead.
        rows = where_defined(values, row).values() if skip else map(row, values)
        return pd.concat(rows).set_index(option)
