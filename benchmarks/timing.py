"""Measure time and memory, and report them against targets."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import robiv_teach as rt
from robiv_teach.estimators import shock


def seconds(task: Callable[[], object], repeats: int = 3) -> float:
    """The median wall time, with no model for Z remembered from an earlier repeat."""
    times = []
    for _ in range(repeats):
        shock.fitted.cache_clear()
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_memory(panel: rt.Panel, estimator: Callable[[rt.Panel], object]) -> int:
    """The most memory that one fit holds, in bytes."""
    tracemalloc.start()
    estimator(panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(what: str, value: float, target: str, met: bool) -> bool:
    """Print one line, and pass on whether its target was met."""
    print(f"{what:<56}{value:>8.3g}   {target:<13}{'met' if met else 'MISSED'}")
    return met


def at_most(what: str, value: float, limit: float) -> bool:
    """Report a value that has a ceiling."""
    return report(what, value, f"at most {limit:g}", value <= limit)
