"""How far to trust an estimate: its errors, its strength, and what to warn of."""

from typing import NamedTuple

from robiv_teach.core.moments import Moments
from robiv_teach.core.newey_west import hac_lags
from robiv_teach.core.projections import Array
from robiv_teach.core.variances import FROM_MOMENTS, STANDARD_ERRORS
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import RobivWarning
from robiv_teach.estimators import concerns, controls, pipeline
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import IN_SAMPLE_NOTE, Strength, judge_strength
from robiv_teach.estimators.windows import Window
from robiv_teach.options import Inference, check_inference
from robiv_teach.results import InstrumentModel

CONTROLS_NOTE = (
    "The controls explain over a tenth of exposure times the instrument. The design and plug-in "
    "errors and the sets use the model for Z where the rest moves with Z, and Newey-West elsewhere."
)


class Assessment(NamedTuple):
    """The part of a `Fit` that depends on what is assumed of the instrument."""

    moments: Moments
    errors: dict[str, Array]
    se_kind: str
    strength: Strength
    doubts: list[RobivWarning]
    notes: list[str]
    z_model: InstrumentModel | None = None
    hac_lags: int | None = None


def check_options(panel: Panel, rule: Rule, options: Inference) -> None:
    """Require options that the instrument's series is long enough for."""
    check_inference(options, len(Shock(panel, t0=rule.t0).surprise), panel.n_periods - rule.t0)


def assess(
    panel: Panel, rule: Rule, options: Inference, weighting: Weighting, late: Window
) -> Assessment:
    """Use a time-series model of the single shock, as the paper does."""
    shock = Shock(panel, options.order, rule.t0)
    moments = pipeline.moments(panel, late, weighting, shock.covariance(late, options.volatility))
    lags = hac_lags(len(moments.z)) if options.hac_lags is None else options.hac_lags
    errors = pipeline.standard_errors(moments, late, weighting, STANDARD_ERRORS, lags)
    strength = judge_strength(panel, rule, weighting, late, moments)
    rounding = pipeline.rounding(panel.y, late, weighting)
    doubts = _doubts(panel, options, moments, shock, strength, rounding)
    notes = _assumptions(panel, rule, weighting, late, moments, shock) + _mixed_kinds(options.se)
    model = InstrumentModel.from_fit(shock.fit)
    return Assessment(moments, errors, str(options.se), strength, doubts, notes, model, lags)


def _doubts(
    panel: Panel,
    inference: Inference,
    moments: Moments,
    shock: Shock,
    strength: Strength,
    rounding: Array,
) -> list[RobivWarning]:
    no_residual = concerns.nothing_left(panel, moments, rounding)
    found = [
        concerns.weak_first_stage(strength),
        concerns.trend(shock.surprise),
        concerns.predictable(shock),
        no_residual,
    ]
    if inference.volatility == "constant" and not no_residual:
        found.append(concerns.changing_volatility(moments, shock))
    return [doubt for doubt in found if doubt is not None]


def _mixed_kinds(se: str) -> list[str]:
    if se in FROM_MOMENTS:
        return []
    return [
        f'The standard error and the Wald interval are of the kind "{se}". The Anderson-Rubin set, '
        "the first-stage F and any test against TSLS are design-based: they rest on the model for "
        "Z whichever error is shown, so the two kinds can disagree."
    ]


def _assumptions(
    panel: Panel, rule: Rule, weighting: Weighting, late: Window, moments: Moments, shock: Shock
) -> list[str]:
    notes = []
    if len(shock.surprise) < panel.n_periods:
        notes.append("The instrument is constant until t0, so its model uses the later periods.")
    if rule.exposure == "all":
        notes.append(IN_SAMPLE_NOTE)
    if panel.control_names and controls.share_explained(moments, late, weighting) > 0.1:
        notes.append(CONTROLS_NOTE)
    return notes
