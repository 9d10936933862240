"""The notes and warnings of a path."""

from collections.abc import Collection, Sequence

import numpy as np

from robiv_teach.dynamics.shifting import Shocks
from robiv_teach.errors import PanelError, RobivWarning, first_few
from robiv_teach.estimators import concerns, sample
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.strength import IN_SAMPLE_NOTE, Strength
from robiv_teach.estimators.windows import Window
from robiv_teach.results.response import Response

_NOTHING_TO_TEST = (
    "There is no placebo at horizon(s) {}: the covariates and controls, such as lags of the "
    "outcome, fit that earlier outcome exactly."
)


def without_empty_placebos(found: list[Response], exact: Collection[int]) -> list[Response]:
    """Leave out the placebos that pass by construction. ``exact`` horizons have no residual."""
    kept = [x for x in found if x.horizon >= 0 or x.horizon not in exact]
    if not kept:
        cause = _NOTHING_TO_TEST.format(first_few(sorted(exact)))
        raise PanelError(f"{cause} Go further back, or leave those controls out.")
    return kept


def doubts(
    found: Sequence[Response], exact: Collection[int], rule: Rule, late: Window
) -> list[RobivWarning]:
    """Reasons to distrust a path."""
    reasons: list[RobivWarning | None] = [concerns.trend(late.surprise)]
    if weak := [x for x in found if x.is_weak]:
        weakest = min(weak, key=lambda x: np.nan_to_num(x.strength))
        doubt = concerns.weak_first_stage(
            Strength(weakest.strength, weakest.weak_below, rule.exposure)
        )
        assert doubt is not None
        reasons.append(type(doubt)(f"At horizon(s) {first_few(x.horizon for x in weak)}: {doubt}"))
    if later := sorted(horizon for horizon in exact if horizon >= 0):
        reasons.append(
            RobivWarning(
                f"At horizon(s) {first_few(later)} the treatment, fixed effects and controls fit "
                "the outcome exactly, so every error is zero. Unless the data are free of noise, "
                "check that the outcome varies and that no other column is computed from it."
            )
        )
    return [reason for reason in reasons if reason is not None]


def notes(
    shocks: Shocks,
    rule: Rule,
    late: Window,
    lags: int,
    horizons: Sequence[int],
    exact: Collection[int],
) -> tuple[str, ...]:
    """What was dropped or assumed."""
    panel, weighting = shocks.lagged, shocks.weighting
    found = [*panel.notes, *shocks.dates.notes]
    if len(lost := shocks.whole.periods.delete(shocks.columns)):
        found.append(
            f"The instrument's {lags} lag(s) are unknown in {len(lost):,} period(s), whose shocks "
            f"are not followed: {first_few(lost.astype(str))}."
        )
    found += [note for lesson in weighting.lessons for note in lesson.notes]
    found += late.notes("estimation")
    if not panel.balanced:
        found += sample.notes(panel, weighting, sample.count(panel, weighting))
    if rule.exposure == "all":
        found.append(IN_SAMPLE_NOTE)
    if empty := sorted(horizon for horizon in exact if horizon < 0):
        found.append(_NOTHING_TO_TEST.format(first_few(empty)))
    if any(horizon < 0 and horizon not in exact for horizon in horizons):
        found.append(_about_placebos(lags))
    return tuple(dict.fromkeys(found))


def _about_placebos(lags: int) -> str:
    opening = "Negative horizons are placebos, which should be near zero."
    if not lags:
        return f"{opening} With no lags, an instrument that is merely persistent fails them too."
    return (
        f"{opening} Back to {-lags}, the lags have taken out the response to the instrument of "
        "that date, so they test only whether the rest of the outcome foretells the shock."
    )
