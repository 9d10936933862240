"""A small panel with several shocks, and least squares on dummies to check it against."""

import numpy as np
import pandas as pd

import robiv_teach as rt
from tests.support import COLUMNS, long_frame, with_gaps

ESTIMATORS = [rt.tsls, rt.robust_iv, rt.crossfit_iv, rt.factor_iv]
LAYOUTS = {"balanced": lambda frame: frame, "gaps": with_gaps}


def shares_frame(n=24, periods=21):
    """`long_frame` with three more shocks in the instrument, which move the treatment."""
    frame, rng = long_frame(n=n, periods=periods), np.random.default_rng(1)
    more = (rng.uniform(0, 2, (n, 3)) @ rng.standard_normal((3, periods))).ravel()
    z = frame["z"] * frame["exposure"] + more
    return frame.assign(z=z, w=frame["w"] + more, y=frame["y"] + more)


def read(frame, **options):
    return rt.Panel.from_frame(frame, **COLUMNS, shift_share=True, unbalanced=True, **options)


def on_dummies(frame, columns, options):
    """The columns' residuals on every effect and control, times the root of the unit weight."""
    numbers = pd.get_dummies(frame[["zone", "size", "oil", "rain", "wind"]]).astype(float)

    def named(role):
        return [
            numbers[x].to_numpy() for x in numbers if x.startswith(tuple(options.get(role, ())))
        ]

    unit, time = (pd.get_dummies(frame[x]).to_numpy(float) for x in ("unit", "time"))
    known = [unit, time, *named("controls")]
    known += [time * x[:, None] for x in named("unit_covariates")]
    known += [unit * x[:, None] for x in named("time_covariates")]
    root = np.sqrt(frame[["population"]].to_numpy()) if "unit_weights" in options else 1
    known, x = root * np.column_stack(known), root * frame[columns].to_numpy()
    return (x - known @ np.linalg.lstsq(known, x)[0]).T
