"""How far to trust a shift-share estimate. There is no model for the shocks. Not in the paper."""

from robiv_teach.core import contrast, inference, newey_west, variances
from robiv_teach.core.moments import TimeSeries
from robiv_teach.core.shock_covariance import ShockCovariance
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel, needs_single_shock
from robiv_teach.errors import PanelError, PersistenceWarning, RobivWarning
from robiv_teach.estimators import concerns, period_scores, pipeline
from robiv_teach.estimators.assessment import Assessment
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.splits import FEWEST_ESTIMATION
from robiv_teach.estimators.strength import Strength, threshold
from robiv_teach.estimators.windows import Window
from robiv_teach.options import Inference, check_inference, is_default

# Beyond this autocorrelation of the instrument, Newey-West's intervals fall clearly short.
PERSISTENT = 0.7
# With fewer periods than this, they do so whatever the instrument.
FEW_PERIODS = 20

METHOD_NOTE = (
    "The instrument is shift-share, which is our extension: no theorem of the paper covers it, and "
    "the evidence is simulation."
)
SHORT_NOTE = (
    "With under four periods nothing can be learned from variation over time, so the "
    "Anderson-Rubin set and the first-stage F are clustered by unit."
)
SHORT_WARNING = (
    "Errors clustered by unit take the units as independent. They are too narrow if units with "
    "similar shares have similar residuals. Errors that allow for that need the shares and the "
    "shocks themselves (Adao, Kolesar and Morales; Borusyak, Hull and Jaravel)."
)


def check_options(panel: Panel, rule: Rule, options: Inference) -> None:
    """Refuse what needs a model for a single shock, or more periods than there are."""
    if options.order is not None:
        raise needs_single_shock("An ARMA order", "Leave out order (--order), or set hac_lags")
    periods = panel.n_periods - rule.t0
    check_inference(options, periods)
    if options.se in variances.FROM_MOMENTS and not is_default(options.se):
        remedy = 'Leave out se (--se) for Newey-West, or choose "time", "unit" or "twoway"'
        raise needs_single_shock(f'The design-based error se="{options.se}"', remedy)
    over_time = options.hac_lags is not None or options.se in ("hac", "time", "twoway")
    if periods < FEWEST_ESTIMATION and over_time:
        raise PanelError(
            f"{periods} periods are too few for Newey-West or for clusters by period, which need "
            f"at least {FEWEST_ESTIMATION}. Leave out se and hac_lags, to cluster by unit."
        )


def assess(
    panel: Panel, rule: Rule, options: Inference, weighting: Weighting, late: Window
) -> Assessment:
    """Use Newey-West on the periods' scores or, in a very short panel, clusters by unit."""
    series = pipeline.time_series(panel, late, weighting)
    if len(series.z) < FEWEST_ESTIMATION:
        found = _by_unit(panel, weighting, late)
    else:
        found = _over_time(series, options, weighting, late)
    rounding = pipeline.rounding(panel.y, late, weighting)
    doubts = (
        concerns.weak_first_stage(found.strength),
        concerns.nothing_left(panel, found.moments, rounding),
    )
    return found._replace(doubts=[*filter(None, doubts), *found.doubts])


def _over_time(
    series: TimeSeries, options: Inference, weighting: Weighting, late: Window
) -> Assessment:
    periods = len(series.z)
    lags = period_scores.chosen_lags(series) if options.hac_lags is None else int(options.hac_lags)
    kernel = ShockCovariance(newey_west.kernel(periods, lags))
    moments = period_scores.moments(series, late, weighting, kernel)
    errors = pipeline.standard_errors(moments, late, weighting, tuple(variances.FROM_CELLS), lags)
    # With the kernel for C, the plug-in formula is Newey-West's, and adds the jackknife.
    errors["hac"] = variances.standard_error(variances.plugin(moments), moments.first_stage)
    degrees = float(contrast.degrees_of_freedom(moments.c, most=periods - 1))
    strength = Strength(float(inference.strength(moments)), threshold(degrees))
    se = "hac" if is_default(options.se) else options.se
    doubts = list(filter(None, (persistence(late, weighting), few_periods(periods))))
    notes = [METHOD_NOTE, *_mixed_kinds(se)]
    return Assessment(moments, errors, se, strength, doubts, notes, hac_lags=lags)


def _by_unit(panel: Panel, weighting: Weighting, late: Window) -> Assessment:
    moments = period_scores.moments_by_unit(panel, late, weighting)
    errors = pipeline.standard_errors(moments, late, weighting, ["unit"])
    strength = Strength(float(inference.strength(moments)), threshold(panel.n_units - 1))
    doubts = [RobivWarning(SHORT_WARNING)]
    return Assessment(moments, errors, "unit", strength, doubts, [SHORT_NOTE])


def autocorrelation(late: Window, weighting: Weighting) -> float:
    """That of the estimator's instrument from one period to the next, pooled over the units."""
    return newey_west.autocorrelation(weighting.weights[late.periods].T)


def persistence(late: Window, weighting: Weighting) -> PersistenceWarning | None:
    """The warning for an instrument that is too persistent for Newey-West, if it is deserved."""
    if autocorrelation(late, weighting) <= PERSISTENT:
        return None
    return PersistenceWarning(
        f"The instrument is very persistent (its autocorrelation is above {PERSISTENT}). If the "
        "residuals are too, Newey-West is too narrow, even with the lags shown, and F too large. "
        "Rely on the Anderson-Rubin set, not on the Wald interval, and try more lags (hac_lags, or "
        "--hac-lags) or differenced data."
    )


def few_periods(periods: int) -> RobivWarning | None:
    """The warning for a variance that rests on few periods, if it is deserved."""
    if periods >= FEW_PERIODS:
        return None
    return RobivWarning(
        f"Newey-West rests on only {periods} periods here, so the Wald interval is too narrow. "
        "Rely on the Anderson-Rubin set, which may well be unbounded."
    )


def _mixed_kinds(se: str) -> list[str]:
    if se == "hac":
        return []
    return [
        f'The standard error and the Wald interval are of the kind "{se}". The Anderson-Rubin set, '
        "the first-stage F and any test against TSLS use Newey-West, so the two kinds can disagree."
    ]
