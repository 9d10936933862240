"""What gaps in a panel change. Not in the paper.

`learn`, `by_exposure` and `slopes` take the place of their namesakes in `learning`. The gaps in
the learning periods are filled, the weight problem is posed as usual, and it is solved again for
each set of units that are seen together. Filled cells never enter the estimate.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robiv_teach.core import algorithm
from robiv_teach.core.completion import complete
from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.effects import EffectsWithGaps
from robiv_teach.core.projections import ROUNDING, Array
from robiv_teach.core.weighting import Lesson, Weighting
from robiv_teach.core.weights import WeightProblem
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import learning
from robiv_teach.estimators.learning import Fold, Method
from robiv_teach.estimators.splits import FEWEST_ESTIMATION
from robiv_teach.estimators.windows import Window

# A unit needs this many learning periods, or two thirds of them if that is fewer.
ENOUGH_LEARNING = 8
# To meet mean(w D) = 1 with less than this share of the median period's variation in exposure,
# a period would need weights so large that its noise swamped the estimate.
THIN = 0.1
# Filling a large panel that is mostly gaps would take minutes, and the weights would be learned
# from guesses. Beyond this many cells, at least this share of them must be observed.
LARGE, LEAST_OBSERVED = 1_000_000, 0.2


class Solution(NamedTuple):
    """Weights for all n units, and the variation in exposure among those that have one."""

    weights: Array
    spread: float


def learn(panel: Panel, folds: Iterable[Fold], method: Method, t0: int) -> Weighting:
    """Pose the weight problem once for each fold, and solve it for each set of units seen."""
    group, used = np.zeros(panel.n_periods, dtype=int), panel.observed.copy()
    solutions: list[Solution] = []
    exposures, by_fold, lessons = [], [], []
    for fold in folds:
        problem, lesson, kept = _pose(fold, method)
        used[:, fold.periods] &= kept[:, None]
        patterns, which = distinct_columns(used[:, fold.periods])
        group[fold.periods] = len(solutions) + which
        whole = _solve_among(kept, problem, kept, least_spread=0)
        solutions += [_solve_among(x, problem, kept, 1e-12 * whole.spread) for x in patterns]
        exposures += [fold.exposure] * len(patterns)
        by_fold.append(whole.weights)
        lessons.append(lesson._replace(notes=fold.window.notes("learning")))
    weights, spreads = (np.array(x) for x in zip(*solutions, strict=True))
    weights = without_thin_periods(weights, spreads, group[t0:])
    return Weighting(
        weights, np.stack(exposures), group, t0, used, tuple(lessons), np.stack(by_fold)
    )


def _pose(fold: Fold, method: Method) -> tuple[WeightProblem, Lesson, Array]:
    """The problem for the units that have enough learning periods and an exposure, and those."""
    window, kept = completed(fold.window) if method.reads_outcomes else filled(fold.window)
    problem, lesson = method.pose(window, fold.exposure[kept])
    known = np.isfinite(fold.exposure)
    return problem.among(known[kept]), lesson, kept & known


def completed(window: Window) -> tuple[Window, Array]:
    """As `filled`, and then improve the filled cells with the factors that the residuals share."""
    _refuse_if_too_sparse(window.observed)
    whole, kept = filled(window)
    if window.observed is None:
        return whole, kept
    y, w = complete(whole.y, whole.w, whole.residuals, window.observed[kept])
    return replace(whole, y=y, w=w), kept


def _refuse_if_too_sparse(observed: Array | None) -> None:
    if observed is not None and observed.size > LARGE and observed.mean() < LEAST_OBSERVED:
        raise PanelError(
            f"Only {observed.mean():.1%} of the {observed.size:,} cells to learn from are "
            f"observed. Beyond {LARGE:,} cells, learning weights needs {LEAST_OBSERVED:.0%}. "
            "Use tsls, or keep a span of periods in which the same units are seen together."
        )


def _solve_among(seen: Array, problem: WeightProblem, kept: Array, least_spread: float) -> Solution:
    """Solve a problem, which is posed for the ``kept`` units, among those of them ``seen``."""
    weights = np.zeros(len(seen))
    if not seen.any():
        return Solution(weights, 0.0)
    problem = problem.among(seen[kept])
    spread = problem.units.spread(problem.exposure)
    if spread > least_spread and _has_spread(spread, problem.exposure):
        weights[seen] = algorithm.solve(problem) / seen.mean()  # So mean(w D) = 1 over all units.
    return Solution(weights, spread)


def _has_spread(spread: float, exposure: Array) -> bool:
    """Whether what the covariates leave of the exposure is more than rounding error."""
    return bool(spread > ROUNDING**2 * (exposure @ exposure))


def without_thin_periods(weights: Array, spreads: Array, estimation_groups: Array) -> Array:
    """Give no weight to the groups of periods whose units hardly differ in exposure."""
    weights[spreads < THIN * np.median(spreads[estimation_groups])] = 0
    if np.take(weights.any(axis=1), estimation_groups).sum() < FEWEST_ESTIMATION:
        raise PanelError(
            "Too few of the units that have enough learning periods are seen in the periods "
            "that need weights. Choose another t0 or number of folds, or use tsls."
        )
    return weights


def by_exposure(panel: Panel, exposure: Array, t0: int) -> Weighting:
    """The weights implicit in TSLS, which differ with the units that are seen in each period."""
    used = panel.observed & np.isfinite(exposure)[:, None]
    patterns, group = distinct_columns(used)
    weights = np.stack([demeaned(panel, exposure, seen) for seen in patterns])
    return rescaled(Weighting(weights, np.broadcast_to(exposure, weights.shape), group, t0, used))


def demeaned(panel: Panel, exposure: Array, seen: Array) -> Array:
    """Exposure less its fit on the covariates among the units seen, times the unit weights."""
    units, weights = panel.cross_section.among(seen), np.zeros(len(seen))
    left = units.residuals_of_one(exposure[seen])
    if _has_spread(units.unit_weights @ left**2, exposure[seen]):
        weights[seen] = units.unit_weights * left
    return weights


def rescaled(weighting: Weighting) -> Weighting:
    """Scale all periods' weights alike, so that mean(w D) is one on average over them."""
    scale = weighting.average(weighting.weights * np.nan_to_num(weighting.exposure)).mean()
    if not scale > ROUNDING * np.nanvar(weighting.exposure[-1]):
        raise PanelError(
            "In no estimation period do the units that are seen together differ in exposure, "
            "so the period effects absorb the instrument. Use a panel with more overlap."
        )
    return weighting._replace(weights=weighting.weights / scale)


def slopes(window: Window) -> Array:
    """Each unit's slopes of Y and of W on Z. They are NaN where too few cells are observed."""
    if window.observed is None:
        return learning.slopes(window)
    complete_window, kept = filled(window)
    found = np.full((2, len(kept)), np.nan)
    found[:, kept] = learning.slopes(complete_window)
    return np.where(_sees_z_move(window.observed, window), found, np.nan)


def _sees_z_move(observed: Array, window: Window) -> Array:
    """Whether Z varies, beyond the time covariates, in the periods in which each unit is seen."""
    basis, z = window.time_basis, window.surprise
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(z), -1)
    grams = (observed @ products).reshape(len(observed), basis.shape[1], -1)
    inverses = np.linalg.pinv(grams, rcond=1e-11, hermitian=True)
    coefficients = np.einsum("iab,ib->ia", inverses, observed @ (basis * z[:, None]))
    left = observed * (z - coefficients @ basis.T)
    return np.linalg.norm(left, axis=1) > 1e-6 * np.linalg.norm(z)


def filled(window: Window) -> tuple[Window, Array]:
    """Fill the gaps with each unit's fit on Z, the time covariates and the period effects.

    Returns
    -------
    Window
        A complete one, of the units that have enough periods.
    kept : ndarray of bool, shape (n,)
        Those units.
    """
    if window.observed is None:
        return window, np.ones(window.units.size, dtype=bool)
    fewest, count = window.slopes_per_unit + 1, len(window.z)
    enough = min(count, max(fewest, min(ENOUGH_LEARNING, np.ceil(2 * count / 3))))
    kept = window.observed.sum(axis=1) >= enough
    if kept.sum() < 2:
        raise PanelError(
            f"Fewer than two units are observed in {enough:.0f} of the {count} periods that are "
            "learned from. Choose another t0 or number of folds, or drop the sparse periods."
        )
    observed, window = window.observed[kept], window.among(kept)
    effects = replace(window, units=CrossSection.of(len(observed))).effects_and_slopes()
    assert isinstance(effects, EffectsWithGaps)
    both = np.stack([window.y, window.w])
    y, w = np.where(observed, both, effects.fitted(both))
    return replace(window, y=y, w=w, observed=None), kept


def distinct_columns(cells: Array) -> tuple[Array, Array]:
    """The distinct sets of units that are seen together, and which of them each period has."""
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(column.tobytes(), len(numbers)) for column in cells.T])
    return cells.T[np.unique(which, return_index=True)[1]], which
