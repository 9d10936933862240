"""Run the pipeline on one panel, and gather its results into a `Fit`."""

import warnings

import numpy as np

from robiv_teach.core.inference import Score
from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Lesson, Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import enough_memory
from robiv_teach.estimators import assessment, descriptions, pipeline, sample, shift_share_errors
from robiv_teach.estimators.assessment import Assessment
from robiv_teach.estimators.details import FitDetails
from robiv_teach.estimators.rules import Rule
from robiv_teach.options import Inference
from robiv_teach.results import Fit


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
    errors = shift_share_errors if panel.shift_share else assessment
    errors.check_options(panel, rule, inference)
    weighting = weighting or rule(panel)
    late = pipeline.estimation_window(panel, weighting)
    found: Assessment = errors.assess(panel, rule, inference, weighting, late)
    moments, strength, doubts = found.moments, found.strength, found.doubts
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=4)

    counts = sample.count(panel, weighting)
    notes = [
        *panel.notes,
        *(note for lesson in weighting.lessons for note in lesson.notes),
        *late.notes("estimation"),
        *sample.notes(panel, weighting, counts),
        *found.notes,
    ]
    by_unit, by_period = descriptions.tables(panel, late, weighting)
    lessons = weighting.lessons
    return Fit(
        name=name,
        tau=float(moments.tau),
        pi=float(moments.pi),
        delta=float(moments.delta),
        se_kind=found.se_kind,
        strength=strength.value,
        weak_below=strength.weak_below,
        first_stage_f=float(Score.of(moments).first_stage_f),
        t0=rule.t0,
        folds=len(lessons) if len(lessons) > 1 else None,
        zeta=_average_penalty(lessons),
        z_model=found.z_model,
        hac_lags=found.hac_lags,
        panel=panel,
        sample=counts,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(map(str, doubts)),
        rule=rule,
        inference=inference,
        weighting=weighting,
        moments=moments,
        _standard_errors={kind: float(error) for kind, error in found.errors.items()},
        _by_unit=by_unit if exposure is None else by_unit | {"exposure": exposure},
        _by_period=by_period,
        _details=FitDetails(panel, weighting, moments, found.hac_lags),
    )


def _average_penalty(lessons: tuple[Lesson, ...]) -> float | None:
    """Over the folds that have one. It is infinite if no fold balances anything."""
    finite = [float(lesson.zeta) for lesson in lessons if np.isfinite(lesson.zeta)]
    return float(np.mean(finite)) if finite else np.inf if lessons else None
