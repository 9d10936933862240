"""Time the library against its targets. Run ``python -m benchmarks.speed`` on an idle machine."""

import subprocess
import sys
import warnings

import numpy as np
from statsmodels.tsa.arima.model import ARIMA

import robiv_teach as rt
from benchmarks import responses, shift_share, wide_panels
from benchmarks.timing import at_most, peak_memory, report, seconds

REPS, LOOP_REPS = 1000, 2


def plain_replication(design: rt.Design, rep: int) -> list[tuple[float, float]]:
    """Both estimates and their standard errors, the obvious way: cvxpy and statsmodels."""
    panel, t0 = design.draw(0, rep), design.t0
    y, w, z = panel.y, panel.w, panel.z
    d = np.polyfit(z[:t0], w[:, :t0].T, 1)[0]
    standardised = (z - z.mean()) / z.std()
    models = (ARIMA(standardised, order=(p, 0, q), trend="n").fit() for p, q in np.ndindex(3, 3))
    late = z[t0:] - z[t0:].mean()
    fresh = min(models, key=lambda m: m.aicc).simulate(len(late), repetitions=200)[:, 0] * z.std()
    fresh -= fresh.mean(axis=0)
    results = []
    for omega in (rt.weights_as_printed(y[:, :t0], w[:, :t0], z[:t0], d, 0.7), d - d.mean()):
        y_t, w_t = omega @ y[:, t0:], omega @ w[:, t0:]
        tau, pi = y_t @ late / (w_t @ late), w_t @ late / (late @ late)
        results.append((tau, np.std((y_t - tau * w_t) @ fresh / (fresh**2).sum(axis=0) / pi)))
    return results


def monte_carlo_targets(panel: rt.Panel) -> list[bool]:
    """Tables 1 and 2, against drawing their random numbers and against a plain loop."""
    designs = [rt.designs.paper(number, panel) for number in (1, 2, 3, 4)]
    rng, shape = np.random.default_rng(0), (REPS, 2 * panel.n_units + 2, panel.n_periods)
    plain_replication(designs[0], 0)
    ours = seconds(lambda: [rt.monte_carlo(d, REPS, progress=False) for d in designs])
    apart = seconds(
        lambda: [rt.monte_carlo(d, REPS, j, progress=False) for j, d in enumerate(designs)]
    )
    three = ("robust", "crossfit", "tsls")
    with_crossfit = seconds(
        lambda: rt.replication.run_designs(panel, REPS, estimators=three, progress=False)
    )
    drawing = seconds(lambda: [rng.standard_normal(shape).size for _ in designs])
    loop = seconds(lambda: [plain_replication(d, r) for d in designs for r in range(LOOP_REPS)], 1)
    loop *= REPS / LOOP_REPS
    print(f"Tables 1 and 2: {ours:.2f} s; drawing {drawing:.2f} s; plain loop about {loop:.0f} s")
    return [
        at_most("Tables 1 and 2 / drawing their random numbers", ours / drawing, 10),
        at_most("  with a seed for each design, so no shared Z", apart / drawing, 20),
        at_most("The four designs with three estimators (s)", with_crossfit, 10),
        report("Plain loop / Tables 1 and 2", loop / ours, "at least 100", loop / ours >= 100),
    ]


def single_fit_targets(panel: rt.Panel) -> list[bool]:
    """One fit with inference, on small, wide and long panels."""

    def fit_time(n: int, periods: int, nonnegative: bool = False) -> float:
        data = rt.designs.finite_population(n, periods).draw()
        return seconds(lambda: rt.robust_iv(data, nonnegative=nonnegative))

    wide = rt.designs.finite_population(100_000, 60).draw()
    peak = peak_memory(wide, rt.robust_iv) / (wide.y.nbytes + wide.w.nbytes)
    warm = seconds(lambda: rt.robust_iv(panel, 10).anderson_rubin(), 21)
    wide_time = seconds(lambda: rt.robust_iv(wide))
    return [
        at_most("One fit, 51 x 39 (ms)", 1000 * warm, 25),
        at_most("100,000 units x 60 periods (s)", wide_time, 1),
        at_most("  its peak memory / the panel", peak, 4),
        at_most(
            "  time for 200,000 units / its time (2 is linear)",
            fit_time(200_000, 60) / wide_time,
            2.5,
        ),
        at_most("Non-negative weights, 3,000 units (s)", fit_time(3000, 60, nonnegative=True), 2),
        at_most("600 periods, 600 units (s)", fit_time(600, 600), 2),
    ]


def crossfit_targets(panel: rt.Panel) -> list[bool]:
    """Cross-fitting and the checks, on complete panels and with 14% of the cells missing."""

    def drawn(n: int, periods: int, missing: float) -> rt.Panel:
        data = rt.designs.finite_population(n, periods).draw()
        gaps = np.random.default_rng(0).random((n, periods)) < missing
        return data.replace(y=np.where(gaps, np.nan, data.y), unbalanced=True)

    def scaling(what: str, n: int, periods: int, missing: float, limit: float) -> list[bool]:
        one, two = drawn(n, periods, missing), drawn(2 * n, periods, missing)
        first, second = seconds(lambda: rt.crossfit_iv(one)), seconds(lambda: rt.crossfit_iv(two))
        memory = peak_memory(two, rt.crossfit_iv) / peak_memory(one, rt.crossfit_iv)
        return [
            at_most(f"{what}, {n:,} x {periods} (s)", first, limit),
            at_most("  time for twice the units / its time", second / first, 2.5),
            at_most("  memory for twice the units / its memory", memory, 2.5),
        ]

    small, fits = drawn(130, 40, 0.14), (rt.robust_iv(panel, 10), rt.crossfit_iv(panel))
    return [
        at_most(
            "Cross-fitted, 51 x 39 (ms)", 1000 * seconds(lambda: rt.crossfit_iv(panel), 21), 25
        ),
        *scaling("Cross-fitted", 100_000, 60, 0, 2),
        at_most("Cross-fitted with gaps, 130 x 40 (s)", seconds(lambda: rt.crossfit_iv(small)), 1),
        *scaling("Cross-fitted with gaps", 10_000, 50, 0.14, 20),
        at_most("Checks of the robust fit, 51 x 39 (s)", seconds(lambda: rt.check(fits[0])), 2),
        at_most("Checks of the cross-fitted fit (s)", seconds(lambda: rt.check(fits[1])), 2),
    ]


def import_target() -> list[bool]:
    """What importing the package adds to importing pandas and scipy."""
    code = (
        "import pandas, scipy, time; start = time.perf_counter(); import robiv_teach;"
        "print(time.perf_counter() - start)"
    )
    times = [float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(3)]
    return [at_most("Import, on top of pandas and scipy (s)", float(np.median(times)), 0.3)]


if __name__ == "__main__":
    try:
        states = rt.datasets.nakamura_steinsson()
    except rt.DataUnavailableError:
        print("Calibrating to the simulated stand-in, which has the same size.")
        states = rt.datasets.stand_in()
    with warnings.catch_warnings(record=True):
        met = monte_carlo_targets(states) + single_fit_targets(states)
        met += crossfit_targets(states) + import_target()
        for module in (wide_panels, responses, shift_share):
            met += module.speed_targets()
    sys.exit(not all(met))
