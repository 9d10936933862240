"""The state Phillips-curve data, and a simulated stand-in for them."""

import warnings

import numpy as np
import pandas as pd

from robiv_teach.data.download import PHILLIPS_CURVE, locate
from robiv_teach.data.panel import Names, Panel
from robiv_teach.errors import RobivWarning
from robiv_teach.options import check_switches

PHILLIPS_STAND_IN_NOTE = "SIMULATED STAND-IN: these are not the Phillips-curve data."
_COLUMNS = {
    "statecode": "state",
    "date": "quarter",
    "infl_reg": "inflation",
    "mean_une": "unemployment",
    "rp": "relative_price",
    "qt_bartik_sa": "tradeable_demand",
}
_NAMES = Names("state", "quarter", "minus_inflation", "lagged_unemployment", "demand_growth")


def phillips_curve_frame(stand_in: bool = False) -> pd.DataFrame:
    """Load quarterly inflation and unemployment for the US states, as published.

    The data are from Hazell, Herreño, Nakamura and Steinsson (2022).

    Parameters
    ----------
    stand_in : bool
        Whether to simulate a table with the same columns instead, with states S01 to S34. A panel
        made from it should carry ``PHILLIPS_STAND_IN_NOTE`` among its notes.

    Returns
    -------
    pandas.DataFrame
        Columns ``state``, ``quarter`` (pandas periods), ``inflation`` and ``relative_price`` (both
        of non-tradeables), ``unemployment`` and ``tradeable_demand`` (a sum of industry shares
        times national tradeable employment). Many states and early quarters lack the prices.

    Raises
    ------
    DataUnavailableError
        If the file is not on this machine and cannot be downloaded.
    """
    check_switches(stand_in=stand_in)
    if stand_in:
        return _simulated()
    frame = pd.read_stata(locate(PHILLIPS_CURVE), columns=list(_COLUMNS)).rename(columns=_COLUMNS)
    frame = frame.astype(dict.fromkeys(list(_COLUMNS.values())[2:], float) | {"state": str})
    frame["quarter"] = frame["quarter"].dt.to_period("Q")
    return frame.sort_values(["state", "quarter"], ignore_index=True)


def phillips_curve(stand_in: bool = False) -> Panel:
    """Load `phillips_curve_frame` as a shift-share panel, with the authors' specification.

    Parameters
    ----------
    stand_in : bool
        Whether to use simulated data, which ``notes`` then says.

    Returns
    -------
    Panel
        4,241 rows on 34 states from 1982 to 2018, with gaps, and none from 1987 to 1989. The
        outcome is minus inflation, so that the slope is positive. The treatment is unemployment,
        the control the relative price, and the instrument the five-year change in tradeable
        demand, all three lagged by a year. That instrument is very persistent.
    """
    frame = phillips_curve_frame(stand_in)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The periods have", RobivWarning)  # A note says it too.
        panel = Panel.from_frame(
            frame,
            unit="state",
            time="quarter",
            outcome="-inflation",
            treatment="lag(unemployment, 4)",
            instrument="lag(diff(tradeable_demand, 20), 4)",
            controls=["lag(relative_price, 4)"],
            unbalanced=True,
            shift_share=True,
        )
    notes = [PHILLIPS_STAND_IN_NOTE] if stand_in else []
    return panel.replace(names=_NAMES, notes=[*notes, *panel.notes])


def _simulated() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    n, industries, quarters = 34, 10, pd.period_range("1976Q1", "2018Q3", freq="Q")

    def persistent(count: int) -> np.ndarray:
        lags = np.subtract.outer(np.arange(len(quarters)), np.arange(len(quarters)))
        memory = np.tril(0.9 ** np.abs(lags)) * np.sqrt(1 - 0.9**2)
        return rng.standard_normal((count, len(quarters))) @ memory.T

    def a_year_ago(x: np.ndarray) -> np.ndarray:
        return np.roll(x, 4, axis=1)

    shares = rng.dirichlet(np.full(industries, 0.5), n) * rng.gamma(4, 0.25, (n, 1))
    demand = 300 + shares @ rng.normal(0, 1.2, (industries, len(quarters))).cumsum(axis=1)
    growth = demand - np.roll(demand, 20, axis=1)
    cycle = rng.gamma(4, 0.25, (n, 1)) * persistent(1)
    unemployment = 6 - 0.25 * growth * (quarters.year >= 1981) + cycle + 0.8 * persistent(n)
    inflation = 4.5 - 0.2 * a_year_ago(unemployment) + 0.3 * a_year_ago(cycle) + persistent(n)
    # As in the real file, prices are missing for 1987 to 1989, and start after that in some states.
    starts_late = np.arange(n)[:, None] % 5 < 2
    missing = quarters.year.isin([1987, 1988, 1989]) | starts_late & (quarters.year < 1987)
    columns = {
        "state": np.repeat([f"S{i:02d}" for i in range(1, n + 1)], len(quarters)),
        "quarter": quarters[np.tile(np.arange(len(quarters)), n)],
        "inflation": np.where(missing, np.nan, inflation).ravel(),
        "unemployment": np.maximum(unemployment, 1).ravel(),
        "relative_price": (115 + 5 * persistent(n)).ravel(),
        "tradeable_demand": demand.ravel(),
    }
    return pd.DataFrame(columns)
