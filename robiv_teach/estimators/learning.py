"""The first half of the paper's Algorithm 1: learn weights on some periods, for use in others."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from robiv_teach.core import algorithm, weights
from robiv_teach.core.projections import Array, unit_slopes
from robiv_teach.core.weighting import Lesson, Weighting
from robiv_teach.core.weights import WeightProblem
from robiv_teach.data.panel import Panel
from robiv_teach.estimators.windows import Window


class Fold(NamedTuple):
    """Periods to learn from, the periods that get the weights, and the exposure to use."""

    window: Window
    periods: Array
    exposure: Array


class Method(Protocol):
    """A way to turn complete learning periods into a weight problem."""

    reads_outcomes: ClassVar[bool]

    def pose(self, window: Window, exposure: Array) -> tuple[WeightProblem, Lesson]:
        """Say what the weights must balance."""


@dataclass(frozen=True)
class Ridge:
    """The paper's method: balance all of the residuals, with a penalty on uneven weights."""

    zeta: algorithm.Zeta = None
    nonnegative: bool = False
    reads_outcomes: ClassVar[bool] = True

    def pose(self, window: Window, exposure: Array) -> tuple[WeightProblem, Lesson]:
        """The weight problem of equation 2.7."""
        y, w, z = window.y, window.w, window.z
        a, zeta = algorithm.balance_problem(y, w, z, window.time_basis, self.zeta)
        ridge = zeta**2 / z.shape[-1]
        return WeightProblem(a, ridge, exposure, window.units, self.nonnegative), Lesson(zeta)


@dataclass(frozen=True)
class NothingToBalance:
    """Weight by exposure alone, which is how TSLS can be given exposure from other periods."""

    reads_outcomes: ClassVar[bool] = False

    def pose(self, window: Window, exposure: Array) -> tuple[WeightProblem, Lesson]:
        """The weight problem with an infinite penalty."""
        return weights.tsls_problem(exposure, window.units), Lesson(np.array(np.inf))


def learn(panel: Panel, folds: Iterable[Fold], method: Method, t0: int) -> Weighting:
    """Pose and solve the weight problem (Algorithm 1). The paper has a single fold."""
    group = np.zeros(panel.n_periods, dtype=int)
    solutions, exposures, lessons = [], [], []
    for number, fold in enumerate(folds):
        problem, lesson = method.pose(fold.window, fold.exposure)
        solutions.append(algorithm.solve(problem))
        exposures.append(fold.exposure)
        lessons.append(lesson._replace(notes=fold.window.notes("learning")))
        group[fold.periods] = number
    by_fold = np.stack(solutions, axis=-2)
    exposure = np.stack(exposures, axis=-2)
    return Weighting(by_fold, exposure, group, t0, lessons=tuple(lessons), by_fold=by_fold)


def by_exposure(panel: Panel, exposure: Array, t0: int) -> Weighting:
    """The weights implicit in TSLS, the same in every period (equation 2.3)."""
    solution = algorithm.solve(weights.tsls_problem(exposure, panel.cross_section))
    group = np.zeros(panel.n_periods, dtype=int)
    return Weighting(solution[..., None, :], exposure[..., None, :], group, t0)


def slopes(window: Window) -> Array:
    """Each unit's slopes of Y and of W on Z (equation 2.1), with shape (2, ..., n)."""
    return np.stack([unit_slopes(x, window.z, window.time_basis) for x in (window.y, window.w)])
