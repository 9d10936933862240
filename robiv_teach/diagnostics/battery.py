"""One call that runs the book's checks on a fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from robiv_teach.core.moments import TimeSeries
from robiv_teach.diagnostics import refits, timing
from robiv_teach.diagnostics.report import Checks, Row
from robiv_teach.errors import enough_memory
from robiv_teach.estimators import pipeline
from robiv_teach.estimators.concerns import Burst, trend
from robiv_teach.estimators.shift_share_errors import PERSISTENT, autocorrelation
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import UNTESTED
from robiv_teach.estimators.windows import Window
from robiv_teach.results import Fit
from robiv_teach.results.fit import check_fit
from robiv_teach.tables import as_p_value

TIMING_LEVEL = 0.01


@enough_memory()
def check(fit: Fit) -> Checks:
    """Probe a fit's strength, tuning, influential units and periods, timing, volatility and bias.

    Five rows pass or fail, at thresholds whose false-alarm rates are in the reference page on
    inference. The others only report. Passing them all does not show that the instrument is valid.
    A shift-share fit lacks the rows on volatility and bias, which need a single shock.

    Parameters
    ----------
    fit : Fit
        From any estimator. Each refit keeps its options.

    Returns
    -------
    Checks
        Print it or display it for the table, and call ``plot()`` for the figure.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> checks = rt.check(rt.robust_iv(rt.designs.finite_population(30, 30).draw(seed=0)))
    >>> checks.table.loc["Strength", "verdict"]
    'pass'
    """
    check_fit(fit)
    panel = fit.panel
    late = pipeline.estimation_window(panel, fit.weighting)
    series = pipeline.time_series(panel, late, fit.weighting)
    is_exact = bool(series.residual.std() <= pipeline.rounding(panel.y, late, fit.weighting))
    rows = [
        _strength(fit),
        *_tuning(fit),
        _leave_out("unit", refits.without_a_unit(fit), panel.n_units, fit.tau),
        _leave_out("period", refits.without_a_period(fit), panel.n_periods, fit.tau),
    ]
    if fit.hac_lags is not None:  # Two or three periods say nothing of timing.
        rows += [_timing(fit, late, series, shift, is_exact) for shift in _SHIFTS]
    if not panel.shift_share:
        shock = Shock(panel, fit.inference.order, fit.t0)
        rows += [_trends(fit, shock), _volatility(fit, shock, is_exact), _breakdown(fit)]
    elif fit.hac_lags is not None:
        rows.append(_persistence(fit, late))
    return Checks(fit, tuple(rows))


def _strength(fit: Fit) -> Row:
    held_out = ", with exposure held out," if fit.rule.exposure == "all" else ""
    if np.isnan(fit.strength):
        return Row("Strength", "fail", f"The first stage may be weak. {UNTESTED}.", np.nan)
    strong = fit.strength >= fit.weak_below
    finding = (
        f"The first-stage F{held_out} is {fit.strength:,.1f}, "
        f"{'above' if strong else 'below'} the threshold of {fit.weak_below:.3g}"
        f"{'' if strong else ', so the instrument is weak'}."
    )
    return Row("Strength", "pass" if strong else "fail", finding, fit.strength)


def _tuning(fit: Fit) -> list[Row]:
    if not fit.weighting.learned:
        return []
    if fit.folds:
        rows = [_range("Folds", "With {} to {} folds", refits.by_folds(fit))]
    else:
        rows = [_range("Learning periods", "With {} to {} learning periods", refits.by_t0(fit))]
    if fit.factors is not None:
        opening = "With the noise's edge from {:.2g} to {:.2g} times its default"
        rows.append(_range("Noise edge", opening, refits.by_edge(fit)))
    elif fit.zeta is not None and 0 < fit.zeta < np.inf:
        rows.append(_range("Penalty", "With zeta from {:.2g} to {:.2g}", refits.by_penalty(fit)))
    return rows


def _range(name: str, opening: str, estimates: pd.Series) -> Row:
    if len(estimates) < 2:
        return Row(name, "report", "The estimator is not defined at other values.")
    span = f"the estimate runs from {estimates.min():#.3g} to {estimates.max():#.3g}"
    finding = f"{opening.format(*estimates.index[[0, -1]])}, {span}."
    return Row(name, "report", finding, estimates=estimates)


def _leave_out(what: str, estimates: pd.Series, count: int, tau: float) -> Row:
    name = f"Leave out a {what}"
    if estimates.empty:
        return Row(name, "report", f"The estimator is not defined with one {what} fewer.")
    furthest = int(np.abs(estimates.to_numpy() - tau).argmax())
    tried = "" if len(estimates) == count else f" ({len(estimates):,} of {count:,} refitted)"
    finding = (
        f"Without any one {what}{tried} the estimate is between {estimates.min():#.3g} and "
        f"{estimates.max():#.3g}. It moves most without {estimates.index.astype(str)[furthest]}."
    )
    return Row(name, "report", finding, estimates=estimates)


class _Shift(NamedTuple):
    name: str
    lag: int
    instrument: str
    meaning: str


_DELAYED = "effects may be delayed: trace them with rt.responses (--horizons)"
_SHIFTS = (
    _Shift("Lagged instrument", 1, "Last period's instrument", _DELAYED),
    _Shift("Led instrument", -1, "Next period's instrument", "it may be foreseen or react to Y"),
)


def _timing(fit: Fit, late: Window, series: TimeSeries, shift: _Shift, is_exact: bool) -> Row:
    if refits.has_shifted_instrument(fit, shift.lag):
        finding = f"{shift.instrument} is already a covariate, so there is nothing to test."
        return Row(shift.name, "report", finding)
    estimates = refits.with_shifted_instrument(fit, shift.lag)
    if is_exact:
        p = 1.0
    elif fit.panel.shift_share:
        p = timing.shift_share_p_value(late, fit.weighting, fit.moments, shift.lag)
    else:
        p = float(timing.p_value(series, fit.moments, shift.lag))
    shown = as_p_value(p)
    if p < TIMING_LEVEL:
        verdict, found = "fail", f"predicts the residual ({shown}), so {shift.meaning}"
    else:
        verdict, found = "pass", f"does not clearly predict the residual ({shown})"
    finding = f"{shift.instrument} {found}.{_refitted('With it as a covariate', estimates)}"
    return Row(shift.name, verdict, finding, p, estimates)


def _trends(fit: Fit, shock: Shock) -> Row:
    estimates = refits.with_trends(fit)
    passes = trend(shock.surprise) is None
    found = "shows no strong trend or persistence" if passes else "trends or is very persistent"
    finding = f"The instrument {found}.{_refitted('With a linear trend for each unit', estimates)}"
    return Row("Trends", "pass" if passes else "fail", finding, estimates=estimates)


def _persistence(fit: Fit, late: Window) -> Row:
    estimates, found = refits.with_trends(fit), autocorrelation(late, fit.weighting)
    passes = found <= PERSISTENT
    finding = (
        f"The instrument's autocorrelation is {found:.2f}. Above {PERSISTENT}, Newey-West may be "
        "too narrow."
        f"{_refitted('With a linear trend for each unit', estimates)}"
    )
    return Row("Trends", "pass" if passes else "fail", finding, found, estimates)


def _volatility(fit: Fit, shock: Shock, is_exact: bool) -> Row:
    burst = Burst.of(fit.moments, shock)
    p = 1.0 if is_exact else float(burst.p_value)
    if is_exact or not burst.matters:
        finding = f"No burst in the instrument clearly makes the sets too narrow ({as_p_value(p)})."
        return Row("Volatility", "pass", finding, p)
    finding = (
        f"The instrument is most volatile where the residual is large ({as_p_value(p)}), which "
        f"raises the score's standard deviation by {burst.widening - 1:.0%}. "
    )
    if fit.volatility == "changing":
        return Row("Volatility", "pass", finding + "This fit allows for it.", p)
    return Row("Volatility", "fail", finding + 'Use volatility="changing".', p)


def _refitted(opening: str, estimates: pd.Series) -> str:
    value = "undefined" if estimates.empty else f"{estimates.iloc[0]:#.3g}"
    return f" {opening} the estimate is {value}."


def _breakdown(fit: Fit) -> Row:
    rho = fit.breakdown_rho()
    if rho < 0.005:
        confounder = "no confounder" if rho == 0 else "the faintest confounder"
        finding = f"The 95% confounding set holds zero even with {confounder}."
    elif rho > 0.99:
        finding = "The 95% confounding set excludes zero even at a correlation of 0.99."
    else:
        finding = (
            f"The 95% confounding set excludes zero unless the confounders' correlation with the "
            f"instrument may be {rho:.2f} or more."
        )
    if fit.panel.time_covariate_names:
        finding += " The correlation is net of the time covariates."
    return Row("Breakdown rho", "report", finding, rho)
