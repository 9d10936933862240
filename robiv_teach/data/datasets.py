"""The four real data sets, and simulated stand-ins for the three that chapters run on."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data.download import FOOD_AID, HOUSE_PRICES, MILITARY_SPENDING, Source, locate
from robiv_teach.data.panel import Names, Panel
from robiv_teach.data.phillips import PHILLIPS_STAND_IN_NOTE, phillips_curve, phillips_curve_frame
from robiv_teach.errors import PanelError
from robiv_teach.options import check_switches

__all__ = [
    "HOUSING_STAND_IN_NOTE",
    "PHILLIPS_STAND_IN_NOTE",
    "STAND_IN_NOTE",
    "house_prices",
    "house_prices_frame",
    "is_stand_in",
    "nakamura_steinsson",
    "nunn_qian",
    "nunn_qian_frame",
    "phillips_curve",
    "phillips_curve_frame",
    "stand_in",
]

STAND_IN_NOTE = "SIMULATED STAND-IN: these are not the Nakamura-Steinsson data."
HOUSING_STAND_IN_NOTE = "SIMULATED STAND-IN: these are not the house-price data."
_FREQUENCIES = {"month": "M", "quarter": "Q", "year": "Y"}
_NAMES = Names("state", "year", "output_growth", "procurement_growth", "national_procurement")
_YEARS = range(1968, 2007)


def nakamura_steinsson() -> Panel:
    """Load US state output and military procurement, 1968 to 2006.

    The data are from Nakamura and Steinsson (2014), as prepared for the R package RobustTSLS.
    The file is looked for in ``ROBIV_DATA``, then in the user's cache, and is then downloaded.

    Returns
    -------
    Panel
        51 states (with DC) by 39 years. The outcome is two-year output growth, the treatment the
        two-year change in procurement over output, and the instrument its national counterpart.

    Raises
    ------
    DataUnavailableError
        If the file is not on this machine and cannot be downloaded.
    """
    contents = _r_objects(MILITARY_SPENDING)["data_nak"]
    y, w, z, states = contents.values() if isinstance(contents, dict) else contents
    units = [str(state) for state in states]
    return Panel.from_arrays(y, w, np.ravel(z), units=units, periods=_YEARS, names=_NAMES)


def stand_in(seed: int = 0) -> Panel:
    """Simulate a panel with the shape and rough scale of `nakamura_steinsson`.

    It lets code run where the real file is out of reach, and says nothing of any economy.

    Parameters
    ----------
    seed : int

    Returns
    -------
    Panel
        Units are named S01 to S51, and ``notes`` says that the data are simulated.
    """
    rng = np.random.default_rng(seed)
    n, periods = 51, len(_YEARS)
    shocks = rng.standard_normal((7, periods + 2))
    smooth = shocks[:, 2:] + shocks[:, 1:-1] + 0.5 * shocks[:, :-2]
    z, factors = 0.003 * smooth[0], smooth[1:]
    pi = rng.gamma(2.0, 0.5, n)
    pi[rng.choice(n, 2, replace=False)] = -0.4

    def background(size: float) -> np.ndarray:
        common = rng.standard_normal((n, len(factors))) @ factors / 4
        return size * (common + 0.6 * rng.standard_normal((n, periods)))

    w = pi[:, None] * z + background(0.005)
    y = 0.04 + 1.5 * w + background(0.03)
    units = [f"S{i:02d}" for i in range(1, n + 1)]
    return Panel.from_arrays(
        y, w, z, units=units, periods=_YEARS, names=_NAMES, notes=[STAND_IN_NOTE]
    )


def is_stand_in(panel: Panel) -> bool:
    """Tell whether a panel is one of the simulated stand-ins."""
    return bool({STAND_IN_NOTE, HOUSING_STAND_IN_NOTE, PHILLIPS_STAND_IN_NOTE} & set(panel.notes))


def nunn_qian_frame() -> pd.DataFrame:
    """Load US food aid and civil conflict, 1971 to 2006, as an unbalanced long table.

    The data are from Nunn and Qian (2014). Aid and wheat production are divided by 1,000,
    and the instrument is the previous year's production.

    Returns
    -------
    pandas.DataFrame
        Columns ``country``, ``year``, ``conflict``, ``wheat_aid``, ``us_wheat_lagged``,
        ``aid_frequency`` and ``region``: the 4,161 rows, on 127 countries, that have them all.
    """
    columns = {
        "risocode": "country",
        "year": "year",
        "any_war": "conflict",
        "wheat_aid": "wheat_aid",
        "US_wheat_production": "us_wheat_lagged",
        "fadum_avg": "aid_frequency",
        "wb_region": "region",
    }
    frame = pd.read_stata(locate(FOOD_AID), columns=list(columns)).rename(columns=columns)
    frame = frame.astype(dict.fromkeys(list(columns.values())[2:6], float) | {"year": int})
    production = frame.groupby("year")["us_wheat_lagged"].first()
    frame["us_wheat_lagged"] = (frame["year"] - 1).map(production) / 1000
    frame["wheat_aid"] /= 1000
    return frame[frame["year"].between(1971, 2006)].dropna().reset_index(drop=True)


def nunn_qian(trend: bool = False, regions: bool = False, unbalanced: bool = False) -> Panel:
    """Load the 98 countries of `nunn_qian_frame` that have all 36 years, or all 127.

    Parameters
    ----------
    trend : bool
        Whether to add a linear trend as a time covariate.
    regions : bool
        Whether to add the World Bank region as a unit covariate.
    unbalanced : bool
        Whether to keep all 4,161 rows, with the countries that lack some years.

    Returns
    -------
    Panel
        The exposure is the share of years in which a country received any US food aid.
    """
    frame = nunn_qian_frame()
    return Panel.from_frame(
        frame.assign(trend=frame["year"]),
        unit="country",
        time="year",
        outcome="conflict",
        treatment="wheat_aid",
        instrument="us_wheat_lagged",
        exposure="aid_frequency",
        unit_covariates=["region"] if regions else [],
        time_covariates=["trend"] if trend else [],
        balance=not unbalanced,
        unbalanced=unbalanced,
    )


def house_prices_frame(stand_in: bool = False) -> pd.DataFrame:
    """Load monthly house prices and unemployment for the US states, 1976 to 2017, as published.

    The series are the Freddie Mac House Price Index, which is not seasonally adjusted, and the
    Bureau of Labor Statistics' unemployment rate, as merged in the R package dviz.supp.

    Parameters
    ----------
    stand_in : bool
        Whether to simulate a table of the same shape instead, with states S01 to S51. A panel
        made from it should carry `HOUSING_STAND_IN_NOTE` among its notes.

    Returns
    -------
    pandas.DataFrame
        Columns ``state``, ``month`` (pandas periods), ``unemployment`` (per cent) and
        ``price_index``: 51 states (with DC) by 504 months, sorted, with nothing missing.

    Raises
    ------
    DataUnavailableError
        If the file is not on this machine and cannot be downloaded.
    """
    check_switches(stand_in=stand_in)
    if stand_in:
        return _simulated_house_prices()
    raw = _r_objects(HOUSE_PRICES)["house_prices"]
    columns = {
        "state": raw["state"].astype(str),
        "month": pd.to_datetime(raw["date"], unit="D").dt.to_period("M"),
        "unemployment": raw["unemploy_perc"],
        "price_index": raw["house_price_index"],
    }
    return pd.DataFrame(columns).sort_values(["state", "month"], ignore_index=True)


def house_prices(
    frequency: str = "quarter", seasons: bool = False, stand_in: bool = False
) -> Panel:
    """Load `house_prices_frame` as changes from one period's average to the next.

    Parameters
    ----------
    frequency : {"month", "quarter", "year"}
    seasons : bool
        Whether to add the month or quarter of the year as time covariates, which gives each
        state its own seasonal pattern.
    stand_in : bool
        Whether to use simulated data, which ``notes`` then says.

    Returns
    -------
    Panel
        The outcome is the change in the unemployment rate, in points, and the treatment is 100
        times the change in the log price index. The instrument is the treatment's unweighted
        mean over the states, so it contains each state's own. Exposure is left to be estimated.
    """
    check_switches(seasons=seasons)
    if frequency not in tuple(_FREQUENCIES):
        raise PanelError(f"frequency cannot be {frequency!r}. Choose month, quarter or year.")
    if seasons and frequency == "year":
        raise PanelError("Years have no seasons. Leave seasons out, or choose months or quarters.")
    frame = house_prices_frame(stand_in)
    period = frame["month"].dt.asfreq(_FREQUENCIES[frequency])
    period = period.dt.year if frequency == "year" else period
    levels = frame.groupby(["state", period])[["unemployment", "price_index"]].mean().unstack()
    y = levels["unemployment"].diff(axis=1).iloc[:, 1:]
    w = 100 * np.log(levels["price_index"]).diff(axis=1).iloc[:, 1:]
    return Panel.from_arrays(
        y,
        w,
        w.mean(),
        time_covariates={frequency: pd.Categorical(getattr(y.columns, frequency))}
        if seasons
        else None,
        names=Names("state", frequency, "unemployment_change", "price_growth", "national_growth"),
        notes=[HOUSING_STAND_IN_NOTE] if stand_in else [],
    )


def _simulated_house_prices() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    n, months = 51, pd.period_range("1976-01", "2017-12", freq="M")
    lags = np.subtract.outer(np.arange(len(months)), np.arange(len(months)))
    memory = np.tril(0.95 ** np.abs(lags)) * np.sqrt(1 - 0.95**2)
    housing, cycle, *local = rng.standard_normal((n + 2, len(months))) @ memory.T
    pi, theta, summer = rng.gamma(4.0, 0.25, (3, n, 1))
    season = 0.3 * summer * np.sin(2 * np.pi * months.month.to_numpy() / 12)
    growth = 0.35 + 0.3 * (pi * housing + theta * cycle / 2 + np.array(local))
    change = -0.02 * (growth - 0.35) - 0.02 * theta * cycle + rng.normal(0, 0.04, growth.shape)
    rate = change.cumsum(axis=1)
    columns = {
        "state": np.repeat([f"S{i:02d}" for i in range(1, n + 1)], len(months)),
        "month": months[np.tile(np.arange(len(months)), n)],
        "unemployment": (3 + rate - rate.min(axis=1, keepdims=True)).ravel(),
        "price_index": 30 * np.exp((growth + season).cumsum(axis=1) / 100).ravel(),
    }
    return pd.DataFrame(columns)


def _r_objects(source: Source) -> dict[str, Any]:
    import rdata

    path = locate(source)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding|Missing constructor")
        return rdata.read_rda(path)
