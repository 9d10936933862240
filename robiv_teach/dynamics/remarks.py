"""The notes and warnings of a path."""

from collections.abc import Collection, Sequence

import numpy as np

from robiv_teach.core import newey_west
from robiv_teach.data.panel import Panel
from robiv_teach.dynamics.shifting import Shocks
from robiv_teach.errors import PanelError, PersistenceWarning, RobivWarning, first_few
from robiv_teach.estimators import cells, concerns, sample, shift_share_errors
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.strength import IN_SAMPLE_NOTE, Strength
from robiv_teach.estimators.windows import Window
from robiv_teach.results.response import Response

# Less than this does little harm, even where a long panel shows that it is not chance.
LEAST_AUTOCORRELATION = 0.2
LARGEST_SHARE = 0.5

_UNBOUNDED = (
    "A 95% set is unbounded although F is high. That happens when a few periods carry the first "
    "stage, or the folds' weights disagree. Fewer lags or a longer panel may bound it."
)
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
    found: Sequence[Response], exact: Collection[int], shocks: Shocks, rule: Rule, late: Window
) -> list[RobivWarning]:
    """Reasons to distrust a path."""
    reasons: list[RobivWarning | None] = []
    if not shocks.lagged.shift_share:
        reasons.append(concerns.trend(late.surprise))
    reasons += [_no_surprise(shocks, late), _one_event(shocks, late)]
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


def _no_surprise(shocks: Shocks, late: Window) -> PersistenceWarning | None:
    """The warning for an instrument that its lags have not turned into a surprise."""
    if shocks.lagged.shift_share:
        found = shift_share_errors.autocorrelation(late, shocks.weighting)
    else:
        found = newey_west.autocorrelation(late.surprise)
    if abs(found) <= max(LEAST_AUTOCORRELATION, 2.58 / np.sqrt(len(late.z))):
        return None
    return PersistenceWarning(
        f"After {shocks.lags} lag(s) the instrument still has an autocorrelation of {found:.2f}. "
        "So the path mixes in responses to earlier shocks, and its sets may be too narrow. "
        "Use more lags (--lags)."
    )


def _one_event(shocks: Shocks, late: Window) -> RobivWarning | None:
    """The warning for an instrument that is mostly a single shock."""
    squares = np.square(cells.instrument(late, shocks.weighting)).sum(axis=0)
    if (share := squares.max() / squares.sum()) <= LARGEST_SHARE:
        return None
    period = shocks.lagged.periods.astype(str)[late.periods][squares.argmax()]
    return RobivWarning(
        f"One period, {period}, carries {share:.0%} of the instrument's variation. The errors and "
        "sets rest on many shocks, and cannot tell this one from whatever else happened then."
    )


def notes(
    panel: Panel,
    shocks: Shocks,
    rule: Rule,
    late: Window,
    found: Sequence[Response],
    exact: Collection[int],
) -> tuple[str, ...]:
    """What was dropped or assumed."""
    said = [*shocks.lagged.notes, *shocks.dates.notes, *_left_out(panel, shocks, late)]
    if rule.exposure == "all":
        said.append(IN_SAMPLE_NOTE)
    if empty := sorted(horizon for horizon in exact if horizon < 0):
        said.append(_NOTHING_TO_TEST.format(first_few(empty)))
    if found[0].horizon < 0:
        said.append(_about_placebos(shocks.lags))
    if any(not (x.is_weak or x.anderson_rubin().bounded) for x in found):
        said.append(_UNBOUNDED)
    return tuple(dict.fromkeys(said))


def _left_out(panel: Panel, shocks: Shocks, late: Window) -> list[str]:
    lagged, weighting, said = shocks.lagged, shocks.weighting, []
    if len(lost := panel.periods.delete(shocks.columns)):
        said.append(
            f"The instrument's {shocks.lags} lag(s) are unknown in {len(lost):,} period(s), whose "
            f"shocks are not followed: {first_few(lost.astype(str))}."
        )
    said += [note for lesson in weighting.lessons for note in lesson.notes]
    said += late.notes("estimation")
    if not lagged.balanced:
        said += sample.notes(lagged, weighting, sample.count(lagged, weighting))
    return said


def _about_placebos(lags: int) -> str:
    opening = "Negative horizons are placebos, which should be near zero."
    if not lags:
        return f"{opening} With no lags, an instrument that is merely persistent fails them too."
    return (
        f"{opening} Back to {-lags}, the lags have taken out the response to the instrument of "
        "that date, so they test only whether the rest of the outcome foretells the shock."
    )
