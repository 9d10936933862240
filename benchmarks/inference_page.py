"""Measure every table of book/reference/inference.md, and write them into it.

Run ``python -m benchmarks.inference_page``, followed by the names of sections if not all are
wanted. It needs the real data.
"""

import sys
import warnings
from functools import partial

import pandas as pd

import robiv_teach as rt
from benchmarks import coverage, extensions
from benchmarks.pages import write_table
from robiv_teach.core.variances import STANDARD_ERRORS

SEED = 0
# For batches of balanced panels, for the larger sets of those, and for one panel at a time.
MANY, SOME, FEW = 4000, 1000, 500
write = partial(write_table, "inference.md")


def stacked(tables: dict[str, pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """Some columns of several results, one below the other."""
    return pd.concat(tables, names=["", "Estimator"])[columns]


def errors_and_checks(states: rt.Panel) -> None:
    """Every standard error and set, and the rows of `check`."""
    designs = coverage.confounded_designs(states)
    designs["Dynamic effects"] = rt.designs.dynamic_effects(50)
    results = {
        name: coverage.balanced(design, MANY if name.startswith("Design") else SOME, SEED)
        for name, design in designs.items()
    }
    paper = dict(list(results.items())[:4])
    write("errors", stacked(paper, [*STANDARD_ERRORS, "AR"]))
    write("accuracy", stacked(paper, ["RMSE", "MAE"]))
    write("checks", stacked(results, ["AR", "confounding", "lag", "lead", "trend", "burst"]))


def factor_weights(states: rt.Panel) -> None:
    """The contest of TSLS, cross-fitted and factor weights."""
    rows = {}
    for name, design in extensions.contest_designs(states).items():
        found = extensions.contest(design, coverage.batches(design, SOME, SEED))
        rows[name] = {x: f"{mae:.3f}, {covers:.2f}" for x, mae, covers in found.itertuples()}
    write("contest", pd.DataFrame(rows).T.rename_axis("Design"))


def volatility(states: rt.Panel) -> None:
    """Coverage with and without bursts, and on instruments that follow a cycle."""
    designs = extensions.volatility_designs()
    results = {name: extensions.volatility(x, SOME, SEED) for name, x in designs.items()}
    write("volatility", stacked(results, ["constant", "changing", "error ratio", "burst"]))
    rows = {
        (cycle, str(jitter)): extensions.regular_instrument(cycle, jitter, FEW, SEED)
        for cycle in extensions.CYCLES
        for jitter in (0, 0.3)
    }
    write("cycles", pd.DataFrame(rows).T.rename_axis(["Instrument", "Noise"]))


def difference(states: rt.Panel) -> None:
    """The size and the power of the test against TSLS."""
    cases = extensions.difference_cases(states, 2 * SOME, SEED)
    rates = {name: extensions.rejections(*case) for name, case in cases.items()}
    columns = ["Robust", "Robust, in sample", "Cross-fitted", "Factor"]
    write("difference", pd.DataFrame(rates).T[columns].rename_axis("Design"))


def controls_and_gaps(states: rt.Panel) -> None:
    """The tables whose panels are fitted one at a time."""
    clean = rt.designs.finite_population(40, 40, loading_scale=0)
    results = {
        name: coverage.one_by_one(clean, coverage.with_covariates(clean, name, (), FEW, SEED))
        for name in coverage.CONTROLS
    }
    write("controls", stacked(results, ["se / spread", "design", "AR"]))

    fourth = rt.designs.paper(4, states)
    fourth = fourth.replace(exposure=fourth.pi)
    panels = {
        "Nothing missing": coverage.batches(fourth, FEW, SEED),
        "14% missing": coverage.with_gaps(fourth, FEW, SEED),
        "Complete units only": coverage.with_gaps(fourth, FEW, SEED, drop=True),
    }
    results = {name: coverage.one_by_one(fourth, x) for name, x in panels.items()}
    write("gaps", stacked(results, ["RMSE", "MAE", "design", "AR", "confounding"]))


def strength(states: rt.Panel) -> None:
    """How often noise passes for an instrument."""
    parts = [states.between(1995, 2006), states.drop_units(states.units[3:])]
    rates = {}
    for panel in (states, *parts, rt.datasets.nunn_qian()):
        by_series = {f"{a}": coverage.noise_passes(panel, a, SOME, SEED) for a in (0, 0.7)}
        rates[f"{panel.n_units} x {panel.n_periods}"] = pd.DataFrame(by_series)
    write("noise", stacked(rates, ["0", "0.7"]))


SECTIONS = (factor_weights, difference, volatility, errors_and_checks, controls_and_gaps, strength)

if __name__ == "__main__":
    warnings.simplefilter("ignore", rt.RobivWarning)
    known = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"There is no section {min(unknown)}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name](rt.datasets.nakamura_steinsson())
