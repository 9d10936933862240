"""The work of a Monte Carlo on one batch of replications: draw them, and run each estimator."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from robiv_teach.core import inference
from robiv_teach.core.algorithm import Zeta
from robiv_teach.core.moments import TimeSeries
from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.core.weights import effective_units
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError, RobivWarning
from robiv_teach.estimators import pipeline
from robiv_teach.estimators.factor import Factors
from robiv_teach.estimators.folds import checked_rule
from robiv_teach.estimators.learning import Ridge
from robiv_teach.estimators.robust import Robust
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.two_stage import TwoStage
from robiv_teach.options import Order
from robiv_teach.results import Fit
from robiv_teach.simulation import oracle
from robiv_teach.simulation.model import Draws

Estimator = Callable[[Panel], Any]
Columns = dict[str, Array]


@dataclass(frozen=True)
class Experiment:
    """The checked arguments of `monte_carlo`, in a form that can be sent to a worker."""

    design: Any  # A Design, except in the subclass for shift-share.
    panel: Panel
    seed: int
    estimators: dict[str, str | Estimator]
    t0: int
    folds: int
    zeta: Zeta
    se: str
    order: Order
    volatility: str | None
    level: float
    inference: bool
    hac_lags: int | None = None

    def chunk(self, first: int, reps: int) -> dict[str, Columns]:
        """Run ``reps`` replications from number ``first``: return each estimator's columns."""
        draws = self.design.draw_batch(reps, self.seed, first)
        own = {k: x for k, x in self.estimators.items() if callable(x)}
        results = {
            k: self._own(x, map(self.design.as_panel, *draws[:3]), first) for k, x in own.items()
        }
        if built_in := {k: x for k, x in self.estimators.items() if isinstance(x, str)}:
            parts = [self._all_built_in(built_in, batch) for batch in self._batches(draws)]
            for label in built_in:
                columns = [part[label] for part in parts]
                results[label] = {key: np.hstack([x[key] for x in columns]) for key in columns[0]}
        return results

    def _batches(self, draws: Draws) -> list[Panel]:
        """Panels whose y, w and z have a leading axis of replications, or with gaps one each."""
        arrays = [draws[:3]] if self.design.observed is None else zip(*draws[:3], strict=True)
        return [dataclasses.replace(self.panel, y=y, w=w, z=z) for y, w, z in arrays]

    def _all_built_in(self, names: dict[str, str], batch: Panel) -> dict[str, Columns]:
        shock = Shock(batch, self.order, self.t0)
        return {label: self._built_in(name, batch, shock) for label, name in names.items()}

    def _weighting(self, name: str, batch: Panel) -> Weighting:
        source = "learning" if self.design.exposure is None else "given"
        if name == "crossfit":
            return checked_rule(self.panel, self.folds, Ridge(self.zeta))(batch)
        if name == "factor":
            return checked_rule(self.panel, self.folds, Factors())(batch)
        if name == "tsls":
            weighting = TwoStage(self.t0, source)(batch)
        else:
            weighting = Robust(self.t0, Ridge(self.zeta, name == "nonnegative"), source)(batch)
        if source == "given":
            return weighting
        # For exposure, the published tables divide a covariance by T0 and a variance by T0 - 1.
        # That scales the weights, pi and delta, and leaves tau alone.
        return weighting._replace(weights=weighting.weights * self.t0 / (self.t0 - 1))

    def _built_in(self, name: str, batch: Panel, shock: Shock) -> Columns:
        weighting = self._weighting(name, batch)
        late = pipeline.estimation_window(batch, weighting)
        if not self.inference:
            return self._estimates(pipeline.time_series(batch, late, weighting), weighting)
        volatility = self.volatility or ("changing" if name == "factor" else "constant")
        moments = pipeline.moments(batch, late, weighting, shock.covariance(late, volatility))
        columns, score = self._estimates(moments, weighting), inference.Score.of(moments)
        errors = pipeline.standard_errors(moments, late, weighting, [self.se], self.hac_lags)
        columns["se"] = errors[self.se]
        columns["ar_low"], columns["ar_high"] = score.anderson_rubin(self.level)
        columns["first_stage_f"] = score.first_stage_f
        columns["strength"] = inference.strength(moments)
        return columns

    def _estimates(self, series: TimeSeries, weighting: Weighting) -> Columns:
        columns = {"tau": series.tau, "pi": series.pi, "delta": series.delta}
        columns |= self._truth(weighting.average(weighting.weights))
        sizes = effective_units(weighting.weights)[..., None]
        return columns | {"effective_units": weighting.average(sizes)[..., 0]}

    def _truth(self, weights: Array) -> Columns:
        design = self.design
        pi, delta = design.unit_slopes(self.t0)
        return {
            "pi_target": weights @ pi / design.n_units,
            "delta_target": weights @ delta / design.n_units,
            "imbalance": oracle.imbalance(design, weights).sum(axis=-1),
        }

    def _truth_of(self, fit: Fit) -> dict[str, Any]:
        if fit.panel.shift_share:  # It has no one weight for each unit, and so no known target.
            return dict.fromkeys(("pi_target", "delta_target", "imbalance"), np.nan)
        weights = fit.weights.reindex(range(self.design.n_units), fill_value=0).to_numpy()
        return self._truth(weights * self.design.n_units / fit.panel.n_units)

    def _own(self, estimator: Estimator, panels: Iterable[Panel], first: int) -> Columns:
        rows = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RobivWarning)
            for rep, panel in enumerate(panels, first):
                try:
                    rows.append(self._as_row(estimator(panel)))
                    if rows[-1].keys() != rows[0].keys():
                        raise PanelError("An estimator must return the same kind of result always.")
                except Exception as error:
                    error.add_note(f"Its panel was design.draw(seed={self.seed}, rep={rep}).")
                    raise
        return {key: np.array([row[key] for row in rows], dtype=float) for key in rows[0]}

    def _as_row(self, result: Any) -> dict[str, Any]:
        if isinstance(result, Fit):
            row = {key: getattr(result, key) for key in ("tau", "pi", "delta", "se")}
            row["effective_units"] = result.effective_units
            pieces = result.anderson_rubin(self.level).intervals
            row |= self._truth_of(result)
            # Of two rays, the upper one's start comes first, as in `inference.anderson_rubin_ends`.
            row |= {"ar_low": pieces[-1][0], "ar_high": pieces[0][1]}
            return row | {"first_stage_f": result.first_stage_f, "strength": result.strength}
        values = tuple(result) if isinstance(result, tuple | list) else (result,)
        are_finite = all(isinstance(x, Real) and isfinite(x) for x in values)
        if not are_finite or not (len(values) == 1 or (len(values) == 2 and values[1] >= 0)):
            raise PanelError(
                f"An estimator returned {result!r}. It must return a Fit, "
                "a finite estimate, or a finite (estimate, standard error of at least 0)."
            )
        return dict(zip(("tau", "se"), values, strict=False))
