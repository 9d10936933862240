"""How strong the first stage is, and how strong it must be. Not in the paper."""

import dataclasses
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from robiv_teach.core import inference
from robiv_teach.core.moments import Moments
from robiv_teach.core.projections import dot
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import pipeline
from robiv_teach.estimators.folds import Crossfit
from robiv_teach.estimators.learning import NothingToBalance
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.splits import DEFAULT_FOLDS
from robiv_teach.estimators.windows import Window

WEAK_F = 10

UNTESTED = "It cannot be tested, for exposure is undefined once some periods are held out"
IN_SAMPLE_NOTE = (
    "Exposure is in sample: it was estimated on the estimation periods too, which flatters the "
    "first stage, so the F shown holds it out. To be safe, give an exposure, estimate it on the "
    'learning periods (exposure="learning", or --exposure-from learning), or cross-fit.'
)


class Strength(NamedTuple):
    """The first-stage F, the value below which it is weak, and where the fit's exposure is from."""

    value: float
    weak_below: float = WEAK_F
    exposure: str = "given"


def judge_strength(
    panel: Panel, rule: Rule, weighting: Weighting, late: Window, moments: Moments
) -> Strength:
    """Measure the first stage with exposure that never saw the periods that it is tested on."""
    if rule.exposure != "all":
        value = float(inference.strength(moments))
        return Strength(value, weak_below(late, weighting, rule), rule.exposure)
    for other in with_exposure_held_out(panel, rule, weighting):
        with suppress(PanelError):
            reweighted = other(panel)
            window = pipeline.estimation_window(panel, reweighted)
            refit = pipeline.moments(panel, window, reweighted, moments.shock)
            value = float(inference.strength(refit))
            return Strength(value, weak_below(window, reweighted, other), "all")
    return Strength(np.nan, exposure="all")


def with_exposure_held_out(panel: Panel, rule: Rule, weighting: Weighting) -> list[Rule]:
    """Rules to try in turn: exposure from the learning periods if any, then from other blocks."""
    folds = min(DEFAULT_FOLDS, panel.n_periods - rule.t0)
    by_blocks = Crossfit(folds, NothingToBalance(), t0=rule.t0)
    if not weighting.learned:
        return [by_blocks]
    return [dataclasses.replace(rule, exposure="learning"), by_blocks]  # type: ignore[type-var]


def weak_below(late: Window, weighting: Weighting, rule: Rule) -> float:
    """Ten, or more where there are so few periods that noise would often pass ten."""
    # Exposure from the other blocks counts each pair of periods twice.
    return threshold(degrees_of_freedom(late, weighting), 2 if rule.exposure == "folds" else 1)


def threshold(left: float, times_counted: int = 1) -> float:
    """Ten, or what noise passes once in a hundred with ``left`` degrees of freedom if more."""
    from scipy.special import stdtrit

    # Under white noise the statistic is t^2 (left + 1) / left, with that many degrees of freedom.
    by_chance = stdtrit(left, 0.995) ** 2 * (left + 1) / left
    return float(max(WEAK_F, by_chance * times_counted))


def degrees_of_freedom(late: Window, weighting: Weighting) -> float:
    """The estimation periods, less one each for the constant, the time covariates and Z."""
    periods, removed = late.time_basis.shape
    if late.observed is not None:  # A period counts by the variation in exposure that it has.
        shares = dot(weighting.weights, np.nan_to_num(weighting.exposure))
        shares = shares[weighting.group[late.periods]]
        periods = shares.sum() ** 2 / (shares @ shares)
    return float(max(periods - removed - 1, 1))
