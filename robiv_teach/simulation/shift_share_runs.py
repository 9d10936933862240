"""The work of a Monte Carlo on a shift-share design, whose panels are fitted one at a time."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from robiv_teach.estimators import crossfit_iv, factor_iv, robust_iv, tsls
from robiv_teach.results import Fit
from robiv_teach.simulation.batches import Columns, Estimator, Experiment

_WITHOUT_INFERENCE = ("tau", "pi", "delta", "pi_target", "delta_target", "effective_units")


@dataclass(frozen=True)
class ShiftShareExperiment(Experiment):
    """An experiment in which the built-in estimators are run as a user's own would be."""

    def chunk(self, first: int, reps: int) -> dict[str, Columns]:
        """Run ``reps`` replications from number ``first``: return each estimator's columns."""
        panels = [self.design.draw(self.seed, rep) for rep in range(first, first + reps)]
        results = {}
        for label, given in self.estimators.items():
            estimator = given if callable(given) else self._named(given)
            columns = self._own(estimator, panels, first)
            kept = columns if callable(given) or self.inference else _WITHOUT_INFERENCE
            results[label] = {key: columns[key] for key in kept}
        return results

    def _named(self, name: str) -> Estimator:
        options: dict[str, Any] = {"se": self.se, "order": self.order, "hac_lags": self.hac_lags}
        if name == "tsls":
            return partial(tsls, t0=self.t0, **options)
        if name == "factor":
            return partial(factor_iv, folds=self.folds, **options)
        if name == "crossfit":
            return partial(crossfit_iv, folds=self.folds, zeta=self.zeta, **options)
        signs = name == "nonnegative"
        return partial(robust_iv, t0=self.t0, zeta=self.zeta, nonnegative=signs, **options)

    def _truth_of(self, fit: Fit) -> dict[str, Any]:
        return {"pi_target": 1.0, "delta_target": self.design.tau}
