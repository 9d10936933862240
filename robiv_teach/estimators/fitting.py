"""Run the pipeline on one panel, and gather its results into a `Fit`."""

import warnings

import numpy as np

from robiv_teach.core.inference import Score
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array
from robiv_teach.core.variances import FROM_MOMENTS, STANDARD_ERRORS
from robiv_teach.core.weighting import Lesson, Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import RobivWarning, enough_memory
from robiv_teach.estimators import concerns, controls, descriptions, pipeline, sample
from robiv_teach.estimators.details import FitDetails
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import IN_SAMPLE_NOTE, Strength, judge_strength
from robiv_teach.estimators.windows import Window
from robiv_teach.options import Inference, check_inference
from robiv_teach.results import Fit, InstrumentModel

CONTROLS_NOTE = (
    "The controls explain over a tenth of exposure times the instrument. The design and plug-in "
    "errors and the sets use the model for Z where the rest moves with Z, and Newey-West elsewhere."
)


@enough_memory()
def fit(
    name: str,
    panel: Panel,
    rule: Rule,
    inference: Inference,
    *,
    weighting: Weighting | None = None,
    exposure: Array | None = None,
) -> Fit:
    """Estimate with a weighting rule, and raise the warnings that the result deserves.

    ``weighting`` is the rule's result, if it is at hand already. ``exposure`` is the one to
    report, if that is not the one behind the weights.
    """
    shock = Shock(panel, inference.order, rule.t0)
    check_inference(inference, len(shock.surprise))
    weighting = weighting or rule(panel)
    late = pipeline.estimation_window(panel, weighting)
    moments = pipeline.moments(panel, late, weighting, shock.covariance(late, inference.volatility))
    errors = pipeline.standard_errors(moments, late, weighting, STANDARD_ERRORS)

    strength = judge_strength(panel, rule, weighting, late, moments)
    rounding = pipeline.rounding(panel.y, late, weighting)
    doubts = _doubts(panel, inference, moments, shock, strength, rounding)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=4)

    counts = sample.count(panel, weighting)
    notes = [
        *panel.notes,
        *(note for lesson in weighting.lessons for note in lesson.notes),
        *late.notes("estimation"),
        *sample.notes(panel, weighting, counts),
        *_assumptions(panel, rule, weighting, late, moments, shock),
        *_mixed_kinds(inference.se),
    ]
    by_unit = descriptions.by_unit(panel, late, weighting)
    lessons = weighting.lessons
    return Fit(
        name=name,
        tau=float(moments.tau),
        pi=float(moments.pi),
        delta=float(moments.delta),
        se_kind=inference.se,
        strength=strength.value,
        weak_below=strength.weak_below,
        first_stage_f=float(Score.of(moments).first_stage_f),
        t0=rule.t0,
        folds=len(lessons) if len(lessons) > 1 else None,
        zeta=_average_penalty(lessons),
        z_model=InstrumentModel.from_fit(shock.fit),
        panel=panel,
        sample=counts,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(map(str, doubts)),
        rule=rule,
        inference=inference,
        weighting=weighting,
        moments=moments,
        _standard_errors=tuple(float(errors[kind]) for kind in STANDARD_ERRORS),
        _by_unit=by_unit if exposure is None else by_unit | {"exposure": exposure},
        _by_period=descriptions.by_period(panel, late, weighting),
        _details=FitDetails(panel, weighting, moments),
    )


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


def _average_penalty(lessons: tuple[Lesson, ...]) -> float | None:
    """Over the folds that have one. It is infinite if no fold balances anything."""
    finite = [float(lesson.zeta) for lesson in lessons if np.isfinite(lesson.zeta)]
    return float(np.mean(finite)) if finite else np.inf if lessons else None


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
