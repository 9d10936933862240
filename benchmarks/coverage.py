"""Measure by simulation whether the errors, sets and warnings tell the truth.

`inference_page` writes the results into book/reference/inference.md. The tests call the same
functions with other seeds.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

import robiv_teach as rt
from robiv_teach.core import confounding
from robiv_teach.core.inference import Score, covers, strength
from robiv_teach.core.moments import Moments
from robiv_teach.core.variances import STANDARD_ERRORS
from robiv_teach.core.weighting import Weighting
from robiv_teach.diagnostics import timing
from robiv_teach.diagnostics.battery import TIMING_LEVEL
from robiv_teach.estimators import pipeline
from robiv_teach.estimators.concerns import Burst, trend
from robiv_teach.estimators.factor import Factors
from robiv_teach.estimators.folds import Crossfit
from robiv_teach.estimators.learning import NothingToBalance
from robiv_teach.estimators.robust import Robust
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import weak_below
from robiv_teach.estimators.two_stage import TwoStage
from robiv_teach.estimators.windows import Window

CONTROLS = ("unrelated", "like the instrument", "exposure x a series", "trait x Z")


def rules(design: rt.Design, tsls_t0: int) -> dict[str, Rule]:
    """The four estimators, with exposure held out if the design gives none."""
    source = "learning" if design.exposure is None else "given"
    by_folds = "folds" if design.exposure is None else "given"
    return {
        "TSLS": TwoStage(tsls_t0, source),
        "Robust": Robust(design.t0, exposure=source),
        "Cross-fitted": Crossfit(exposure=by_folds),
        "Factor": Crossfit(method=Factors(), exposure=by_folds),
    }


def default_volatility(rule: Rule) -> str:
    """What the rule's public function assumes."""
    return "changing" if isinstance(getattr(rule, "method", None), Factors) else "constant"


def fitted(
    panel: rt.Panel, rule: Rule, shock: Shock, volatility: str | None = None
) -> tuple[Weighting, Window, Moments]:
    """Run the pipeline, on one panel or a batch."""
    weighting = rule(panel)
    late = pipeline.estimation_window(panel, weighting)
    covariance = shock.covariance(late, volatility or default_volatility(rule))
    return weighting, late, pipeline.moments(panel, late, weighting, covariance)


def measures(panel: rt.Panel, rule: Rule, shock: Shock, design: rt.Design) -> pd.DataFrame:
    """For each replication: the error, and whether each interval covers and each check fires."""
    weighting, late, moments = fitted(panel, rule, shock)
    series, score = pipeline.time_series(panel, late, weighting), Score.of(moments)
    errors = pipeline.standard_errors(moments, late, weighting, STANDARD_ERRORS)
    error = moments.tau - design.tau
    columns = {"error": error, "se": errors["design"]}
    columns |= {kind: np.abs(error) <= 1.959964 * se for kind, se in errors.items()}
    columns["AR"] = covers(*score.anderson_rubin(0.95), design.tau)
    k = design.theta_y.shape[1]  # The multiple correlation of k confounders with Z.
    rho = np.sqrt(k * design.rho**2 / (1 + (k - 1) * design.rho**2))
    columns["confounding"] = confounding.p_value(score, design.tau, rho) >= 0.05
    for name, lag in (("lag", 1), ("lead", -1)):
        columns[name] = timing.p_value(series, moments, lag) < TIMING_LEVEL
    columns["burst"] = Burst.of(moments, shock).matters
    columns["trend"] = np.array([bool(trend(z)) for z in np.atleast_2d(shock.surprise)])
    return pd.DataFrame({name: np.atleast_1d(x) for name, x in columns.items()})


def summarise(draws: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """By estimator: RMSE, median absolute error, the design error over the spread, and rates."""
    rows = {}
    for name in dict(draws):
        frame = pd.concat([x for label, x in draws if label == name])
        error, se = frame.pop("error"), frame.pop("se")
        rows[name] = {
            "RMSE": np.sqrt(np.mean(error**2)),
            "MAE": error.abs().median(),
            "se / spread": se.median() / (np.ptp(error.quantile([0.25, 0.75])) / 1.349),
            **frame.mean(),
        }
    return pd.DataFrame(rows).T


def batches(design: rt.Design, reps: int, seed: int) -> Iterator[rt.Panel]:
    """Draw balanced panels whose y, w and z have a leading axis of replications."""
    for first in range(0, reps, 250):
        y, w, z, _ = design.draw_batch(min(250, reps - first), seed, first)
        yield dataclasses.replace(design.draw(), y=y, w=w, z=z)


def balanced(design: rt.Design, reps: int, seed: int) -> pd.DataFrame:
    """Run the estimators on batches of draws. TSLS uses the robust estimator's periods."""
    return _run(design, batches(design, reps, seed), design.t0)


def one_by_one(design: rt.Design, panels: Iterator[rt.Panel]) -> pd.DataFrame:
    """Run the estimators on panels with covariates or gaps. TSLS uses all periods."""
    return _run(design, panels, 0)


def _run(design: rt.Design, panels: Iterator[rt.Panel], tsls_t0: int) -> pd.DataFrame:
    draws = []
    for panel in panels:
        shock = Shock(panel)
        for name, rule in rules(design, tsls_t0).items():
            draws.append((name, measures(panel, rule, shock, design)))
    return summarise(draws)


def with_covariates(
    design: rt.Design, control: str | None, others: tuple[str, ...], reps: int, seed: int
) -> Iterator[rt.Panel]:
    """Draw panels with one of `CONTROLS`, and any of "trait", "group", "series" and "weights"."""
    rng, d = np.random.default_rng([seed, 1]), design.pi - design.pi.mean()
    n, periods = design.n_units, design.n_periods
    trait, group, size = d + rng.standard_normal(n), np.arange(n) % 3, rng.uniform(0.3, 3, n)
    for rep in range(reps):
        panel = design.draw(seed, rep)
        series, noise = 0.5 * panel.z + rng.standard_normal(periods), rng.normal(size=(n, periods))
        kinds = (
            noise,
            np.outer(d, panel.z) + 0.4 * noise,
            np.outer(d, series),
            np.outer(trait, panel.z),
        )
        x = kinds[CONTROLS.index(control)] if control else 0
        by_unit = {"trait": trait, "group": pd.Categorical(group)}
        effects = {
            "trait": np.outer(trait, rng.standard_normal(periods)),
            "group": rng.standard_normal((3, periods))[group],
            "series": np.outer(trait, series),
        }
        yield panel.replace(
            y=panel.y + x + sum(effects[name] for name in others if name in effects),
            w=panel.w + 0.5 * x,
            controls=x if control else None,
            unit_covariates={name: by_unit[name] for name in others if name in by_unit},
            time_covariates=series if "series" in others else None,
            unit_weights=size if "weights" in others else None,
        )


def with_gaps(design: rt.Design, reps: int, seed: int, drop: bool = False) -> Iterator[rt.Panel]:
    """Draw panels that lack 14% of their cells, or with ``drop`` only their complete units.

    A quarter of the units enter late, a quarter leave early and a quarter have holes.
    """
    rng, n, periods = np.random.default_rng([seed, 2]), design.n_units, design.n_periods
    for rep in range(reps):
        kind, time = rng.permutation(n)[:, None] % 4, np.arange(periods)
        lost = np.ceil(rng.uniform(0, 0.35 * periods, (n, 1)))
        order = np.select([kind == 1, kind == 2], [time, time[::-1]], 0)
        order = np.where(kind == 3, rng.random((n, periods)).argsort(axis=1), order)
        panel, missing = design.draw(seed, rep), (kind > 0) & (order < lost)
        if drop:
            yield panel.drop_units(np.flatnonzero(kind > 0))
        else:
            yield panel.replace(y=np.where(missing, np.nan, panel.y), unbalanced=True)


def noise_passes(panel: rt.Panel, autocorrelation: float, reps: int, seed: int) -> dict[str, float]:
    """How often a pure-noise instrument escapes the weak warning, with exposure estimated."""
    design = rt.designs.finite_population(2, panel.n_periods, ar=(autocorrelation,))
    y, w = (np.broadcast_to(x, (reps, *x.shape)) for x in (panel.y, panel.w))
    batch = dataclasses.replace(panel, y=y, w=w, z=design.draw_batch(reps, seed).z, exposure=None)
    held_out: dict[str, Rule] = {
        "TSLS": Crossfit(method=NothingToBalance()),
        "Robust": Robust(max(3, panel.n_periods // 3), exposure="learning"),
        "Cross-fitted": Crossfit(),
        "Factor": Crossfit(method=Factors()),
    }
    shock, rates = Shock(batch), {}
    for name, rule in held_out.items():
        weighting, late, moments = fitted(batch, rule, shock)
        rates[name] = (strength(moments) >= weak_below(late, weighting, rule)).mean()
    return rates


def confounded_designs(states: rt.Panel) -> dict[str, rt.Design]:
    """The paper's four designs, and teaching designs in which the weights leave some bias."""
    population = rt.designs.finite_population
    return {f"Design {k}": rt.designs.paper(k, states) for k in (1, 2, 3, 4)} | {
        "Finite population": population(50),
        "Degenerate": population(40, 60, interactive=0, ar=()),
        "Three confounders": population(50, confounders=3),
        "Structural break": rt.designs.structural_break(50),
        "Proportional loadings": rt.designs.proportional_loadings(50),
        "Weak first stage": rt.designs.weak_first_stage(50, loading_scale=1),
    }
