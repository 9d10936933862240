"""Measure the shift-share estimators, and write the tables of book/reference/shift-share.md.

Run ``python -m benchmarks.shift_share``, which takes about four minutes. The bandwidth's ceiling
and the warnings' thresholds were chosen on other sizes, populations and seeds than these.
"""

import dataclasses
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import robiv_teach as rt
from benchmarks.pages import write_table
from benchmarks.timing import at_most, peak_memory, seconds
from robiv_teach.core.newey_west import hac_lags
from robiv_teach.diagnostics import timing
from robiv_teach.estimators import pipeline

PAGE, REPS, SEED = "shift-share.md", 400, 0
ESTIMATORS: dict[str, Callable[..., rt.Fit]] = {
    "TSLS": rt.tsls,
    "Robust": rt.robust_iv,
    "Cross-fitted": rt.crossfit_iv,
    "Factor": rt.factor_iv,
}
shocks = rt.designs.several_shocks
DESIGNS = {
    "One shock, drifting exposure": shocks(shocks=1, drift=1),
    "3 shocks": shocks(shocks=3),
    "20 shocks": shocks(),
    "100 shocks": shocks(shocks=100),
    "20 shocks, 10% gaps": shocks(missing=0.1),
    "20 shocks, three confounders": shocks(confounders=3),
    "20 shocks, no confounder": shocks(confounders=0),
    "20 shocks, weak first stage": shocks(confounders=0, noise=15),
}


def judged(fit: rt.Fit, truth: float) -> dict[str, float]:
    """One fit's error, and whether its interval and its set hold the truth."""
    low, high = fit.conf_int()
    return {
        "error": abs(fit.tau - truth),
        "wald": low <= truth <= high,
        "set": truth in fit.anderson_rubin(),
    }


def accuracy() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each estimator's error and coverage, and how often it is found to differ from TSLS."""
    cells: dict[str, dict[str, str]] = {}
    rejections: dict[str, dict[str, float]] = {}
    for name, design in DESIGNS.items():
        panels = [design.draw(SEED, rep) for rep in range(REPS)]
        cells[name], rejections[name] = {}, {}
        for label, estimator in ESTIMATORS.items():
            fits = list(map(estimator, panels))
            draws = pd.DataFrame([judged(fit, design.tau) for fit in fits])
            cells[name][label] = (
                f"{draws['error'].median():.3f}; {draws['set'].mean():.2f}, "
                f"{draws['wald'].mean():.2f}"
            )
            if label != "TSLS" and name in ("20 shocks", "20 shocks, no confounder"):
                rejected = [rt.difference(fit).p_value < 0.05 for fit in fits]
                rejections[name][label] = sum(rejected) / REPS
    tested = {name: row for name, row in rejections.items() if row}
    return pd.DataFrame(cells).T.rename_axis("Design"), pd.DataFrame(tested).T.rename_axis("Design")


def persistence(
    estimator: Callable[..., rt.Fit], confounders: int, sizes: list[int]
) -> pd.DataFrame:
    """Coverage when the shocks and the noise are AR(1), with the usual lags and with ours."""
    rows = {}
    for periods in sizes:
        for ar in (0, 0.5, 0.8, 0.95):
            design = shocks(
                40, periods, confounders=confounders, persistence=ar, noise_persistence=ar
            )
            draws = [_both_lags(estimator, design.draw(SEED, rep)) for rep in range(REPS)]
            means = pd.DataFrame(draws).astype(float).mean()
            rows[periods, f"{ar:g}"] = {
                name: f"{value:.1f}" if name == "Lags" else f"{value:.2f}"
                for name, value in means.items()
            }
    return pd.DataFrame(rows).T.rename_axis(["$T$", "AR(1)"])


def _both_lags(estimator: Callable[..., rt.Fit], panel: rt.Panel) -> dict[str, float]:
    fit = estimator(panel)
    ours, usual = judged(fit, 1), judged(estimator(panel, hac_lags=hac_lags(panel.n_periods)), 1)
    late = pipeline.estimation_window(panel, fit.weighting)
    return {
        "Wald, usual lags": usual["wald"],
        "Set, usual lags": usual["set"],
        "Lags": fit.hac_lags or 0,
        "Wald": ours["wald"],
        "Set": ours["set"],
        "Infinite set": not fit.anderson_rubin().bounded,
        "Warned": any("very persistent" in text for text in fit.warnings),
        "Lag check fails": timing.shift_share_p_value(late, fit.weighting, fit.moments, 1) < 0.01,
    }


def both_kinds(n: int, periods: int, missing: float = 0) -> tuple[rt.Panel, rt.Panel]:
    """A shift-share panel, and an ordinary one with the same size and gaps."""
    cellwise = shocks(n, periods, missing=missing).draw()
    single = rt.designs.finite_population(n, periods).draw()
    return cellwise, single.replace(
        y=np.where(cellwise.observed, single.y, np.nan), unbalanced=True
    )


def _fresh_fit(estimator: Callable[[rt.Panel], rt.Fit], panel: rt.Panel) -> rt.Fit:
    """Fit with nothing that the panel remembers from an earlier repeat."""
    return estimator(dataclasses.replace(panel))


def speed_targets() -> list[bool]:
    """A fit costs at most three ordinary ones, and is linear in units in time and memory."""
    met = []
    for n, periods, missing in ((60, 45, 0), (20_000, 60, 0), (3000, 40, 0.05)):
        cellwise, single = both_kinds(n, periods, missing)
        print(f"Shift-share / ordinary, {n:,} x {periods} with {missing:.0%} gaps")
        for label, estimator in ESTIMATORS.items():
            ours, theirs = (seconds(partial(_fresh_fit, estimator, x)) for x in (cellwise, single))
            met.append(at_most(f"  {label}", ours / theirs, 3))
    # Between smaller sizes the allocator stops reusing memory, and that step would be timed too.
    for n, periods, missing in ((100_000, 60, 0), (3000, 40, 0.05)):
        one, two = (shocks(size, periods, missing=missing).draw() for size in (n, 2 * n))
        fit = partial(_fresh_fit, rt.factor_iv)
        print(f"Shift-share factor weights, {2 * n:,} units / {n:,}, with {missing:.0%} gaps")
        met.append(at_most("  memory", peak_memory(two, fit) / peak_memory(one, fit), 2.5))
        longer, shorter = (seconds(partial(fit, panel)) for panel in (two, one))
        met.append(at_most("  time", longer / shorter, 2.5))
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", rt.RobivWarning)
    errors, differences = accuracy()
    write_table(PAGE, "accuracy", errors)
    write_table(PAGE, "difference", differences)
    write_table(PAGE, "persistence", persistence(rt.tsls, 0, [16, 45, 135]))
    write_table(PAGE, "persistence with factors", persistence(rt.factor_iv, 1, [90]))
