"""Run the pipeline on one panel, and gather its results into a `Fit`."""

import warnings

import numpy as np

from robiv_teach.core.inference import Score
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import Array
from robiv_teach.core.variances import STANDARD_ERRORS
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.estimators import controls, descriptions, pipeline, sample
from robiv_teach.estimators.concerns import diagnose
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import IN_SAMPLE_NOTE, judge_strength
from robiv_teach.estimators.windows import Window
from robiv_teach.options import Order, check_inference
from robiv_teach.results import Fit, InstrumentModel

CONTROLS_NOTE = (
    "The controls explain over a tenth of exposure times the instrument. The design and plug-in "
    "errors and the sets use the model for Z where the rest moves with Z, and Newey-West elsewhere."
)


def fit(
    name: str, panel: Panel, rule: Rule, se: str, order: Order, exposure: Array | None = None
) -> Fit:
    """Estimate with a weighting rule, and raise the warnings that the result deserves.

    ``exposure`` is the one to report, if that is not the one behind the weights.
    """
    shock = Shock(panel, order, rule.t0)
    check_inference(se, order, len(shock.surprise))
    weighting = rule(panel)
    late = pipeline.estimation_window(panel, weighting)
    moments = pipeline.moments(panel, late, weighting, shock)
    errors = pipeline.standard_errors(moments, late, weighting, STANDARD_ERRORS)

    strength = judge_strength(panel, rule, weighting, late, moments, shock)
    concerns = diagnose(strength, shock.surprise)
    for concern in concerns:
        warnings.warn(concern, stacklevel=3)

    counts = sample.count(panel, weighting)
    notes = [
        *panel.notes,
        *(note for lesson in weighting.lessons for note in lesson.notes),
        *late.notes("estimation"),
        *sample.notes(panel, weighting, counts),
        *_assumptions(panel, rule, weighting, late, moments, shock),
    ]
    by_unit = descriptions.by_unit(panel, late, weighting)
    lessons = weighting.lessons
    return Fit(
        name=name,
        tau=float(moments.tau),
        pi=float(moments.pi),
        delta=float(moments.delta),
        se_kind=se,
        strength=strength.value,
        weak_below=strength.weak_below,
        first_stage_f=float(Score.of(moments).first_stage_f),
        t0=rule.t0,
        folds=len(lessons) if len(lessons) > 1 else None,
        zeta=float(np.mean([lesson.zeta for lesson in lessons])) if lessons else None,
        z_model=InstrumentModel.from_fit(shock.fit),
        panel=panel,
        sample=counts,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(map(str, concerns)),
        rule=rule,
        weighting=weighting,
        moments=moments,
        _standard_errors=tuple(float(errors[kind]) for kind in STANDARD_ERRORS),
        _by_unit=by_unit if exposure is None else by_unit | {"exposure": exposure},
        _by_period=descriptions.by_period(panel, late, weighting),
    )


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
