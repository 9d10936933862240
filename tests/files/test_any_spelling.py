"""However its periods and units are spelt, a panel gives the same estimate, a note or a refusal.

The right estimate comes from arrays, with the lag taken on the true calendar.
"""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from tests.files.support import read

UNITS, YEARS = 6, range(2008, 2020)
FORMS = {
    1: ["{y}", "{y}.0", "FY{y}", "{y}-12-31", "31/12/{y}", "{y}-{n:02}", "{y}{n:02}", "{y}0701"],
    2: ["{y}H{p}", "{y}h{p}", "{y}S{p}", "{y}{p}", "{y}.{p}", "{y}-{m:02}-01", "{y}{p:02}"],
    4: ["{y}Q{p}", "Q{p} {y}", "{y}{p}", "{y}{p:02}", "{y}:{p}", "{y}.{p}", "{y}-{m:02}-01"],
    12: ["{y}-{p:02}", "{y}m{p}", "{y}{p:02}", "{y}{p}", "{p}/{y}", "{y}.{p:02}", "15.{p}.{y}"],
    52: ["{y}w{p}", "{y}w{p:02}", "{y}-W{p:02}", "{y} w{p}"],
}
UNIT_FORMS = ["{}", "{:05}", "{}.0", "u{:02}", "U{:02}", "u{}", "U-{}", " u{:02} "]
# These say what a lag costs, and give no warning of a misreading.
ROUTINE = ("Dropped", "The periods have")


def random_calendar(rng):
    """The parts in a year, and each period's year and part. Often only some parts are there."""
    per_year = rng.choice(list(FORMS))
    last = per_year if rng.random() < 0.4 else rng.integers(min(2, per_year), per_year + 1)
    periods = [(year, part) for year in YEARS for part in range(1, last + 1)]
    periods = periods[rng.integers(3) : 30]
    if rng.random() < 0.3:
        del periods[rng.integers(2, len(periods) - 2)]
    return per_year, periods


def random_case(seed):
    """A spelt table, and the panel of lagged outcomes that it stands for."""
    rng = np.random.default_rng(seed)
    per_year, periods = random_calendar(rng)
    d, z = rng.uniform(0.5, 2, UNITS), rng.standard_normal(len(periods))
    y, w = np.outer(d, z) + rng.standard_normal((2, UNITS, len(periods)))
    has_lag = np.flatnonzero(np.diff([per_year * year + part for year, part in periods]) == 1) + 1
    truth = rt.Panel.from_arrays(y[:, has_lag - 1], w[:, has_lag], z[has_lag], d)

    form, month = rng.choice(FORMS[per_year]), 12 // per_year
    names = [form.format(y=a, p=b, m=b * month, n=(a + 1) % 100) for a, b in periods]
    # In some tables a second source takes over part-way, and spells the units in its own way.
    forms = rng.choice(UNIT_FORMS[:3] if rng.random() < 0.5 else UNIT_FORMS[3:], 2)
    change = len(periods) // 2 if rng.random() < 0.25 else len(periods)
    rows = [
        (forms[int(t >= change)].format(i + 1), names[t], y[i, t], w[i, t], z[t], d[i])
        for i, t in np.ndindex(y.shape)
    ]
    frame = pd.DataFrame(rows, columns=["unit", "t", "y", "w", "z", "d"])
    return frame.sample(frac=1, random_state=seed), truth


def estimates(panel):
    """TSLS on the later periods too, since only that depends on their order."""
    return [rt.tsls(panel, t0, se="unit", order=(0, 0)).tau for t0 in (0, 1)]


def outcome_of(seed, path):
    frame, truth = random_case(seed)
    frame.to_csv(path, index=False)
    try:
        panel = read(path, outcome="lag(y)", exposure="d", unbalanced=True)
    except rt.PanelError:
        return "refused"
    if panel.y.shape == truth.y.shape and estimates(panel) == pytest.approx(estimates(truth)):
        return "same"
    assert any(not note.startswith(ROUTINE) for note in panel.notes), (seed, panel, frame.head())
    return "noted"


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_the_same_estimate_or_a_note_or_a_refusal(first_seed, tmp_path):
    seeds = range(first_seed, first_seed + 50)
    outcomes = Counter(outcome_of(seed, tmp_path / "panel.csv") for seed in seeds)
    assert outcomes["same"] > len(seeds) / 2  # Refusing everything would pass the rest.
