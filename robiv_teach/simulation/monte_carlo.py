"""Run estimators on many draws from a design."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.core.algorithm import Zeta
from robiv_teach.core.inference import critical_value
from robiv_teach.data.columns import listed
from robiv_teach.errors import PanelError
from robiv_teach.estimators.splits import DEFAULT_FOLDS, FEWEST_LEARNING, check_t0
from robiv_teach.options import (
    DEFAULT_SE,
    Inference,
    Order,
    check_inference,
    check_switches,
    whole_number,
)
from robiv_teach.simulation.batches import Estimator, Experiment
from robiv_teach.simulation.model import Design, check_design
from robiv_teach.simulation.shift_share import ShiftShareDesign
from robiv_teach.simulation.shift_share_runs import ShiftShareExperiment
from robiv_teach.simulation.summary import MonteCarlo

BUILT_IN = ("robust", "tsls", "nonnegative", "crossfit", "factor")
# Chunk sizes depend on the design alone, never on the number of workers.
CHUNK_CELLS, MOST_REPS_PER_CHUNK = 500_000, 250


def monte_carlo(
    design: Design | ShiftShareDesign,
    reps: int = 1000,
    seed: int = 0,
    *,
    estimators: Sequence[str] | Mapping[str, str | Estimator] = ("robust", "tsls"),
    t0: int | None = None,
    folds: int = DEFAULT_FOLDS,
    zeta: Zeta = None,
    nonnegative: bool = False,
    se: str = DEFAULT_SE,
    order: Order = None,
    volatility: str | None = None,
    hac_lags: int | None = None,
    level: float = 0.95,
    inference: bool = True,
    n_jobs: int = 1,
    progress: bool = True,
) -> MonteCarlo:
    """Estimate the effect in many panels drawn from a design.

    As in the paper, TSLS and the robust estimator both use the periods after ``t0``, and the
    model for the instrument is refitted in every replication. Cross-fitting, with the paper's
    weights or with factor weights, uses all periods.

    Parameters
    ----------
    design : Design or ShiftShareDesign
    reps : int
    seed : int
        Replication ``r`` sees the panel ``design.draw(seed, r)``.
    estimators : sequence of str, or dict
        Any of "robust", "tsls", "nonnegative", "crossfit" and "factor". A dict maps labels to
        those names or to your own functions, which take a Panel and return a Fit, an estimate, or
        (estimate, se).
    t0 : int, optional
        By default the design's.
    folds : int
        As in `crossfit_iv`.
    zeta, se, order, hac_lags
        As in `robust_iv`.
    volatility : {"constant", "changing"}, optional
        As in `robust_iv`. By default each estimator's own: "changing" for "factor".
    nonnegative : bool
        Whether "robust" itself gets the sign constraint.
    level : float
        The confidence level.
    inference : bool
        If False the built-in estimators skip standard errors and sets, which is much faster.
    n_jobs : int
        The number of worker processes; -1 uses every core. Results do not depend on it.
    progress : bool
        Whether a run shows a progress bar once it has taken three seconds.

    Returns
    -------
    MonteCarlo
        With ``draws`` and ``summary()``.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> result = rt.monte_carlo(rt.designs.finite_population(), reps=100)
    >>> list(result.summary().index)
    ['robust', 'tsls']
    """
    from joblib import Parallel, delayed
    from tqdm import tqdm

    shift_share = isinstance(design, ShiftShareDesign)
    if not shift_share:
        check_design(design)
    check_switches(nonnegative=nonnegative)
    reps, seed = whole_number(reps, "reps", 2), whole_number(seed, "seed", 0)
    if n_jobs != -1:
        whole_number(n_jobs, "n_jobs", 1)
    options = Inference(se, order, "constant" if volatility is None else volatility, hac_lags)
    check_inference(options, design.n_periods)
    critical_value(level)  # A bad level is better found before a long run.
    chosen = _label(estimators, nonnegative)
    learns = any(x in ("robust", "nonnegative") for x in chosen.values())
    learns |= isinstance(design, Design) and design.exposure is None
    t0 = check_t0(design.t0 if t0 is None else t0, design.n_periods, FEWEST_LEARNING * learns)
    run = (ShiftShareExperiment if shift_share else Experiment)(
        design,
        design.draw(seed),
        seed,
        chosen,
        t0,
        folds,
        zeta,
        se,
        order,
        volatility,
        level,
        inference,
        hac_lags,
    )
    cells = design.n_units * design.n_periods
    size = int(np.clip(CHUNK_CELLS // cells, 1, MOST_REPS_PER_CHUNK))
    jobs = (delayed(run.chunk)(first, min(size, reps - first)) for first in range(0, reps, size))
    chunks = []
    with tqdm(total=reps, unit="rep", delay=3, leave=False, disable=not progress) as bar:
        for chunk in Parallel(n_jobs, return_as="generator")(jobs):
            chunks.append(chunk)
            bar.update(len(chunk[next(iter(chosen))]["tau"]))
    frames = {
        label: pd.DataFrame(
            {key: np.concatenate([c[label][key] for c in chunks]) for key in chunks[0][label]}
        )
        for label in chosen
    }
    return MonteCarlo(design, level, pd.concat(frames, names=["estimator", "rep"]))


def _label(estimators: Any, nonnegative: bool) -> dict[str, str | Estimator]:
    if not isinstance(estimators, Mapping):
        estimators = listed(estimators)
        labels = [getattr(x, "__name__", str(x)) for x in estimators]
        if len(set(labels)) < len(labels):
            raise PanelError("Two estimators share a name. Pass a dict that labels each one.")
        estimators = dict(zip(labels, estimators, strict=True))
    if not estimators or not all(callable(x) or x in BUILT_IN for x in estimators.values()):
        raise PanelError(f"Each estimator must be a function or one of {', '.join(BUILT_IN)}.")
    return {k: "nonnegative" if nonnegative and x == "robust" else x for k, x in estimators.items()}
