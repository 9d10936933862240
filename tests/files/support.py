"""A small panel whose periods, units and columns a test can respell."""

import numpy as np
import pandas as pd

import robiv_teach as rt

ROLES = {"unit": "unit", "time": "t", "outcome": "y", "treatment": "w", "instrument": "z"}


def table(periods=range(1990, 1998), units=tuple("ABCDEF"), **by_unit):
    """The outcome is 100 times the unit's place, plus the period's place and a half."""
    rng, size = np.random.default_rng(0), len(periods)
    i, k = np.divmod(np.arange(len(units) * size), size)
    columns = {"unit": pd.Index(units)[i], "t": pd.Index(periods)[k], "k": k}
    columns |= {"y": 100 * i + k + 0.5, "w": rng.standard_normal(len(i))}
    columns["z"] = rng.standard_normal(size)[k]
    return pd.DataFrame(columns | {name: pd.Index(x)[i] for name, x in by_unit.items()})


def make(frame, **options):
    return rt.Panel.from_frame(frame, **(ROLES | options))


def read(path, **options):
    return rt.read_panel(path, **(ROLES | options))
