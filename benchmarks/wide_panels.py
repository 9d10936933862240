"""Speed on panels with many units, gaps and groups, beside pyfixest in the same run."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import robiv_teach as rt
from benchmarks.timing import at_most, peak_memory, report, seconds

ROLES = {"unit": "unit", "time": "time", "outcome": "y", "treatment": "w", "instrument": "z"}
MEMORY_CAP = 5 * 10**9


def counties(n: int = 3000, groups: int = 50) -> pd.DataFrame:
    """Units over 40 years with 5% of the rows missing, in groups with their own year effects."""
    frame = rt.designs.finite_population(n, 40).draw().to_frame()
    frame = frame.assign(group=frame["unit"] % groups, dz=frame["exposure"] * frame["z"])
    return frame[np.random.default_rng(0).random(len(frame)) > 0.05]


def as_panel(frame: pd.DataFrame) -> rt.Panel:
    """The panel of `counties`."""
    return rt.Panel.from_frame(
        frame.astype({"group": "category"}),
        **ROLES,  # type: ignore[arg-type]
        exposure="exposure",
        unit_covariates=["group"],
        unbalanced=True,
    )


def beside_pyfixest() -> list[bool]:
    """Each time runs from the data frame to the result with its errors, as pyfixest's does."""
    import pyfixest

    frame = counties()

    def theirs() -> float:
        formula = "y ~ 1 | unit + group^time | w ~ dz"
        return float(pyfixest.feols(formula, frame, vcov={"CRV1": "unit"}).coef().iloc[0])

    def ours(estimator: Callable[[rt.Panel], rt.Fit]) -> float:
        return seconds(lambda: estimator(as_panel(frame)), 5)

    gap, yardstick = abs(rt.tsls(as_panel(frame)).tau - theirs()), seconds(theirs, 5)
    print(f"pyfixest on 3,000 units x 40 years, 5% gaps, 50 groups: {yardstick:.3f} s")
    fits = [estimator(as_panel(frame)) for estimator in (rt.crossfit_iv, rt.factor_iv)]
    return [
        at_most("  our TSLS estimate less theirs", gap, 1e-6),
        at_most("  our TSLS / their time", ours(rt.tsls) / yardstick, 1.5),
        at_most("  cross-fitted / their time", ours(rt.crossfit_iv) / yardstick, 6),
        at_most("  factor weights / their time", ours(rt.factor_iv) / yardstick, 6),
        *(at_most(f"  check, {x.name} (s)", seconds(partial(rt.check, x), 1), 15) for x in fits),
    ]


def tenfold(
    what: str, one: rt.Panel, ten: rt.Panel, fit: Callable[[rt.Panel], object]
) -> list[bool]:
    """Time and memory with ten times the units."""
    first, second = seconds(lambda: fit(one), 5), seconds(lambda: fit(ten))
    return [
        at_most(f"{what}: time for ten times the units", second / first, 12),
        at_most("  memory", peak_memory(ten, fit) / peak_memory(one, fit), 12),
    ]


def scaling() -> list[bool]:
    """From 3,000 units to 30,000, with gaps and groups, and with the sign constraint."""
    grouped = as_panel(counties()), as_panel(counties(30_000))
    plain = [rt.designs.finite_population(n, 40).draw() for n in (3000, 30_000)]
    signed = partial(rt.robust_iv, nonnegative=True)
    return [
        *tenfold("TSLS, gaps and groups", *grouped, rt.tsls),
        *tenfold("Factor weights, gaps and groups", *grouped, rt.factor_iv),
        *tenfold("Non-negative weights", plain[0], plain[1], signed),
        *tenfold("Non-negative, gaps and groups", *grouped, signed),
    ]


def sparse_command(n: int, periods: int, rows: int) -> float:
    """Time ``robiv fit`` on units seen for a few periods each, under the cap on memory."""
    import resource

    rng = np.random.default_rng(0)
    unit = np.repeat(np.arange(n), rows)
    dates = (np.arange(n)[:, None] % (periods - rows + 1) + np.arange(rows)).ravel()
    z, d = rng.standard_normal(periods)[dates], rng.standard_normal(n)[unit]
    w = d * z + rng.standard_normal(len(unit))
    y = w + rng.standard_normal(len(unit))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sparse.csv")
        pd.DataFrame({"unit": unit, "time": dates, "y": y, "w": w, "z": z, "d": d}).to_csv(path)
        flags = [word for role, name in ROLES.items() for word in (f"--{role}", name)]
        flags += ["--exposure", "d", "--unbalanced"]
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "robiv_teach", "fit", str(path), *flags],
            capture_output=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
        )
    return np.inf if done.returncode else time.perf_counter() - start


def speed_targets() -> list[bool]:
    """Every target of this file."""
    met = [*beside_pyfixest(), *scaling()]
    met.append(
        at_most("10,000 x 500, 12 rows a unit, in 5 GB (s)", sparse_command(10_000, 500, 12), 60)
    )
    largest = sparse_command(30_000, 500, 12)
    return [
        *met,
        report("  30,000 x 500, the limit on cells (s)", largest, "it fits", largest < np.inf),
    ]
