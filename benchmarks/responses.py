"""Measure the coverage, bias and speed of responses over time.

``python -m benchmarks.responses`` writes the tables of book/reference/responses.md. The tests call
the same functions with other seeds.
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import robiv_teach as rt
from benchmarks.pages import write_table
from benchmarks.timing import at_most, seconds

HORIZONS = (-1, 0, 1, 2, 3, 4)
FITS: dict[str, Callable[..., rt.Fit]] = {
    "tsls": rt.tsls,
    "robust": rt.robust_iv,
    "crossfit": rt.crossfit_iv,
    "factor": rt.factor_iv,
}
# The form of the set was chosen on population 0 and draws of seed 0, so the page uses others.
POPULATION, SEED = 5, 1

lagged = partial(rt.designs.lagged_responses, seed=POPULATION)


class WithLags(NamedTuple):
    """A shift-share design, given the lagged first stage and effects of `lagged_responses`."""

    static: Any

    def draw(self, seed: int, rep: int) -> rt.Panel:
        """Draw one panel."""
        panel, lags = self.static.draw(seed, rep), lagged()
        y, w = panel.y - panel.w, panel.w.copy()
        for lag, multiple in enumerate(lags.later_first_stages, 1):
            w[:, lag:] += multiple * panel.z[:, :-lag]
        y += w
        for lag, effect in enumerate(lags.later_effects, 1):
            y[:, lag:] += effect * w[:, :-lag]
        return panel.replace(y=y, w=w)

    def true_responses(self, horizons: int, cumulate: str | None) -> np.ndarray:
        """The shocks have the same persistence too, so the path is the same."""
        return lagged().true_responses(horizons, cumulate)


def several_shocks(shocks: int, confounders: int) -> WithLags:
    """The shift-share counterpart of `lagged`."""
    options = {"shocks": shocks, "confounders": confounders, "seed": POPULATION}
    return WithLags(rt.designs.several_shocks(50, 60, **options))


def weak() -> rt.Design:
    """A first stage that is mostly noise, with the same lags."""
    names = ("later_effects", "later_first_stages")
    design = rt.designs.weak_first_stage(50, 60, strength=0.2, seed=POPULATION)
    return design.replace(**{name: getattr(lagged(), name) for name in names})


def measure(
    design: Any, reps: int, seed: int, horizons: Iterable[int] = HORIZONS, **options: Any
) -> pd.DataFrame:
    """By horizon: the median bias, and the shares of sets that cover, are bounded and are weak."""
    truth = design.true_responses(max(horizons), options.get("cumulate"))
    rows = []
    with warnings.catch_warnings(action="ignore", category=rt.RobivWarning):
        for rep in range(reps):
            for x in rt.responses(design.draw(seed, rep), horizons, **options):
                target, found = truth[x.horizon] if x.horizon >= 0 else 0, x.anderson_rubin()
                rows.append((x.horizon, x.tau - target, target in found, found.bounded, x.is_weak))
    draws = pd.DataFrame(rows, columns=["horizon", "bias", "coverage", "bounded", "weak"])
    return draws.groupby("horizon").mean().assign(bias=draws.groupby("horizon")["bias"].median())


def cases() -> dict[str, Callable[[], pd.DataFrame]]:
    """The rows of the main table. Factor weights are the default."""
    three = lagged(confounders=3)
    gaps = three.replace(observed=np.random.default_rng(POPULATION).random((50, 60)) > 0.1)

    def case(design: Any, reps: int = 500, **options: Any) -> Callable[[], pd.DataFrame]:
        return partial(measure, design, reps, SEED, **options)

    return {
        "No confounder": case(lagged(loading_scale=0), 1000),
        "One": case(lagged(), 1000),
        "Three": case(three, 1000),
        "Three, no shared baseline": case(lagged(confounders=3, interactive=0), 1000),
        "Three, TSLS": case(three, estimator="tsls"),
        "Three, robust": case(three, estimator="robust"),
        "Three, cross-fitted": case(three, estimator="crossfit"),
        "Three, a tenth of cells missing": case(gaps, 200),
        "One, exposure estimated": case(lagged().replace(exposure=None)),
        "One, a single lag": case(lagged(), lags=1),
        "One, 40 periods": case(lagged(periods=40)),
        "One, 160 periods": case(lagged(periods=160), 300),
        "Weak first stage": case(weak()),
        "3 shocks, one confounder": case(several_shocks(3, 1), 300),
        "20 shocks, three": case(several_shocks(20, 3), 300),
    }


def _cells(found: pd.DataFrame) -> dict[str, str]:
    return {f"$h = {x.Index}$": f"{x.bias:z.2f}, {x.coverage:.3f}" for x in found.itertuples()}


def write_page() -> None:
    """Run every simulation, and write its table."""
    rows = {}
    for name, run in cases().items():
        found = run()
        rows[name] = _cells(found) | {"Bounded": found["bounded"].mean()}
    write_table("responses.md", "responses", pd.DataFrame.from_dict(rows, orient="index"))

    three, sums = lagged(confounders=3), {}
    for kind, cumulate in (("Level response", "outcome"), ("Multiplier", "both")):
        for name, estimator in (("TSLS", "tsls"), ("Factor", "factor")):
            found = measure(three, 500, SEED, (2, 4), estimator=estimator, cumulate=cumulate)
            sums[kind, name] = _cells(found)
    write_table("responses.md", "cumulated", pd.DataFrame.from_dict(sums, orient="index"))


def cost_in_fits(panel: rt.Panel, estimator: str, repeats: int) -> float:
    """The time for horizons 0 to 20, over that for a single fit."""
    path = seconds(partial(rt.responses, panel, 20, estimator=estimator), repeats)
    return path / seconds(partial(FITS[estimator], panel), repeats)


def speed_targets() -> list[bool]:
    """Twenty horizons on a balanced panel, by the estimator for which they cost most."""
    met = []
    for n, repeats in ((50, 11), (20_000, 3)):
        given = lagged(n).draw()
        for source, panel in (("given", given), ("estimated", given.replace(exposure=None))):
            worst = max(cost_in_fits(panel, name, repeats) for name in FITS)
            met.append(at_most(f"20 horizons / a fit, {n:,} x 60, exposure {source}", worst, 3))
    return met


if __name__ == "__main__":
    write_page()
