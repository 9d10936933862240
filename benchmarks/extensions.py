"""Measure factor weights, changing volatility, the test against TSLS and regular instruments.

`inference_page` writes the results into book/reference/inference.md. The tests call the same
functions with other seeds.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

import robiv_teach as rt
from benchmarks.coverage import batches, fitted, rules, with_covariates, with_gaps
from robiv_teach.core import variances
from robiv_teach.core.inference import Score, covers, strength
from robiv_teach.core.projections import Array
from robiv_teach.diagnostics.difference import against_tsls
from robiv_teach.estimators.concerns import Burst
from robiv_teach.estimators.robust import Robust
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.shock import Shock
from robiv_teach.estimators.strength import weak_below
from robiv_teach.estimators.two_stage import TwoStage

Measure = Callable[[rt.Panel, Rule, Shock], dict[str, Array]]
population = rt.designs.finite_population


def collect(
    panels: Iterable[rt.Panel], chosen: Mapping[str, Rule], measure: Measure
) -> pd.DataFrame:
    """Measure each rule on each panel or batch: one row a replication, indexed by estimator."""
    frames = []
    for panel in panels:
        shock = Shock(panel)
        for name, rule in chosen.items():
            columns = {key: np.atleast_1d(x) for key, x in measure(panel, rule, shock).items()}
            frames.append(pd.DataFrame(columns).assign(estimator=name))
    return pd.concat(frames).set_index("estimator")


def contest_designs(states: rt.Panel) -> dict[str, rt.Design]:
    """Designs on which to compare the weights. None was used to choose the constants."""
    houses, food_aid = rt.datasets.house_prices("year"), rt.datasets.nunn_qian()

    def real(panel: rt.Panel, confounders: int) -> rt.Design:
        return rt.designs.on_baselines(panel, confounders=confounders, seed=3)

    return {f"Design {k}": rt.designs.paper(k, states) for k in (1, 2, 3, 4)} | {
        "50 x 45, one confounder": population(50, 45),
        "50 x 45, four": population(50, 45, confounders=4),
        "50 x 45, six": population(50, 45, confounders=6),
        "100 x 60, three": population(100, 60, confounders=3),
        "40 x 60, degenerate": population(40, 60, interactive=0, ar=()),
        "100 x 60, degenerate, eight": population(100, 60, interactive=0, confounders=8),
        "Structural break": rt.designs.structural_break(50, 45),
        "Binary exposure": rt.designs.binary_exposure(60, 45),
        "12 x 80": population(12, 80),
        "A faint confounder": population(50, 45, loading_scale=0.15, interactive=0),
        "Proportional loadings": rt.designs.proportional_loadings(50, 45),
        "Fiscal, none": real(states, 0),
        "Fiscal, one": real(states, 1),
        "Fiscal, four": real(states, 4),
        "House prices, one": real(houses, 1),
        "House prices, four": real(houses, 4),
        "Food aid, one": real(food_aid, 1),
        "Food aid, four": real(food_aid, 4),
    }


def contest(design: rt.Design, panels: Iterable[rt.Panel]) -> pd.DataFrame:
    """By estimator: the median absolute error, and the Anderson-Rubin set's coverage."""

    def measure(panel: rt.Panel, rule: Rule, shock: Shock) -> dict[str, Array]:
        moments = fitted(panel, rule, shock)[2]
        ends = Score.of(moments).anderson_rubin(0.95)
        return {"MAE": np.abs(moments.tau - design.tau), "AR": covers(*ends, design.tau)}

    chosen = rules(design, 0)
    chosen["TSLS"] = TwoStage(0, "all" if design.exposure is None else "given")
    del chosen["Robust"]
    found = collect(panels, chosen, measure)
    return found.groupby("estimator", sort=False).agg({"MAE": "median", "AR": "mean"})


def volatility_designs() -> dict[str, rt.Design]:
    """Unconfounded designs, calm and with bursts."""
    burst = rt.designs.volatility_burst
    return {
        "Calm, 60 periods": burst(50, size=1),
        "Calm, 30 periods": burst(50, 30, size=1),
        "Tripled in 8 of 60": burst(50),
        "Tripled in 4 of 30": burst(50, 30, length=4),
        "Fivefold in 3 of 60": burst(50, size=5, length=3),
        "Doubled in the last 20": burst(50, size=2, length=20, at=40),
        "Tripled in 8, persistent": burst(50, ar=(0.8,)),
    }


def volatility(design: rt.Design, reps: int, seed: int) -> pd.DataFrame:
    """By estimator: coverage under each assumption, the ratio of the errors, and the warning."""

    def measure(panel: rt.Panel, rule: Rule, shock: Shock) -> dict[str, Array]:
        _, late, constant = fitted(panel, rule, shock, "constant")
        changing = dataclasses.replace(constant, shock=shock.covariance(late, "changing"))
        return {
            "constant": covers(*Score.of(constant).anderson_rubin(0.95), design.tau),
            "changing": covers(*Score.of(changing).anderson_rubin(0.95), design.tau),
            "error ratio": np.sqrt(variances.design(changing) / variances.design(constant)),
            "burst": Burst.of(constant, shock).matters,
        }

    found = collect(batches(design, reps, seed), rules(design, 0), measure)
    summaries = dict.fromkeys(found, "mean") | {"error ratio": "median"}
    return found.groupby("estimator", sort=False).agg(summaries)


def rejections(design: rt.Design, panels: Iterable[rt.Panel]) -> pd.Series:
    """By estimator: how often the test against TSLS rejects at 5%."""

    def measure(panel: rt.Panel, rule: Rule, shock: Shock) -> dict[str, Array]:
        weighting, _, moments = fitted(panel, rule, shock)
        return {"rejects": against_tsls(panel, weighting, moments)[2] < 0.05}

    chosen = rules(design, 0)
    del chosen["TSLS"]
    if design.exposure is None:
        chosen["Robust, in sample"] = Robust(design.t0, exposure="all")
    return collect(panels, chosen, measure).groupby("estimator", sort=False)["rejects"].mean()


def difference_cases(
    states: rt.Panel, reps: int, seed: int
) -> dict[str, tuple[rt.Design, Iterator[rt.Panel]]]:
    """Designs with their panels, first without a confounder. Gaps and controls get fewer."""
    clean, few = population(40, 45, loading_scale=0), reps // 4
    plain = population(40, 45, loading_scale=0, interactive=0)
    real = rt.designs.on_baselines(states, confounders=0)
    balanced = {
        "Design 1": rt.designs.paper(1, states),
        "Design 2": rt.designs.paper(2, states),
        "Tidy": clean,
        "Tidy, exposure estimated": clean.replace(exposure=None),
        "Only noise": plain,
        "Only noise, exposure estimated": plain.replace(exposure=None),
        "Fiscal baselines": real,
        "Fiscal baselines, exposure estimated": real.replace(exposure=None),
    }
    confounded = {
        "Confounded: design 3": rt.designs.paper(3, states),
        "Confounded: design 4": rt.designs.paper(4, states),
        "Confounded: tidy": population(40, 45),
        "Confounded: fiscal baselines": rt.designs.on_baselines(states),
    }
    estimated = clean.replace(exposure=None)
    return {
        **{name: (x, batches(x, reps, seed)) for name, x in balanced.items()},
        "14% missing": (clean, with_gaps(clean, few, seed)),
        "14% missing, exposure estimated": (estimated, with_gaps(estimated, few, seed)),
        "A control": (clean, with_covariates(clean, "like the instrument", (), few, seed)),
        **{name: (x, batches(x, reps, seed)) for name, x in confounded.items()},
    }


CYCLES: dict[str, Callable[[Array], Array]] = {
    "Every second period": lambda t: t % 2,
    "0, 0, 1, 1": lambda t: t % 4 // 2,
    "Every third period": lambda t: t % 3 == 0,
    "Every fourth period": lambda t: t % 4 == 0,
    "A wave of 8 periods": lambda t: np.sin(2 * np.pi * t / 8),
    "A wave of 20 periods": lambda t: np.sin(2 * np.pi * t / 20),
}


def regular_instrument(cycle: str, jitter: float, reps: int, seed: int) -> dict[str, float]:
    """For TSLS with a regular Z: how often its model is replaced, noise passes, and the set covers.

    The residual has a part that no weights average out, with an autocorrelation of 0.5.
    """
    n, periods, rng = 20, 40, np.random.default_rng(seed)
    design = population(n, periods)
    pattern = CYCLES[cycle](np.arange(periods)).astype(float)
    z = pattern / pattern.std() + jitter * rng.standard_normal((reps, periods))
    shared = design.draw_batch(2 * reps, seed).z.reshape(2, reps, 1, periods)
    y, noise = design.pi[:, None] * shared / 2 + rng.standard_normal((2, reps, n, periods))
    w = noise + design.pi[:, None] * z[:, None]

    rule, batch = TwoStage(), dataclasses.replace(design.draw(), y=y + w, w=w, z=z)
    shock = Shock(batch)
    ends = Score.of(fitted(batch, rule, shock)[2]).anderson_rubin(0.95)
    weighting, late, of_noise = fitted(dataclasses.replace(batch, w=noise), rule, shock)
    return {
        "warned": shock.is_predictable.mean(),
        "noise passes": (strength(of_noise) >= weak_below(late, weighting, rule)).mean(),
        "AR": covers(*ends, 1.0).mean(),
    }
