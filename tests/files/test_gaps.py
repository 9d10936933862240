import re

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.data.long_table import grids
from tests.support import long_frame, panel_from

FRAME = long_frame(n=8, periods=10)


def test_what_is_left_out_is_counted():
    frame = FRAME.drop(index=[3, 4])
    frame.loc[frame.unit == 7, "w"] = np.nan
    frame.loc[[11, 12], "y"] = np.nan
    panel = panel_from(frame, controls="lag(rain)", unbalanced=True)
    # Unit 0 also loses period 5, whose lag falls in its gap.
    assert panel.observed.sum() == 7 * 9 - 5
    assert panel.left_out == (len(frame) - panel.observed.sum(), (7,), (0,))
    assert (
        "Left out 12 row(s) with a missing value: 'lag(rain)' in 1, 'y' in 2, 'w' in 9."
        in panel.notes
    )
    assert "Dropped 1 unit(s) with no usable cell: 7." in panel.notes
    assert panel_from(frame, balance=True).left_out == (28, (0, 1, 7), ())


def test_a_period_whose_rows_each_lack_something_is_dropped():
    frame = FRAME.copy()
    frame.loc[(frame.time == 9) & (frame.unit < 4), "y"] = np.nan
    frame.loc[(frame.time == 9) & (frame.unit >= 4), "w"] = np.nan
    panel = panel_from(frame, unbalanced=True)
    assert (panel.balanced, panel.left_out) == (True, (8, (), (9,)))


@pytest.mark.parametrize("seed", range(20))
def test_each_offered_span_keeps_what_it_promises_and_none_keeps_more(seed):
    rng = np.random.default_rng(seed)
    seen = rng.random((8, 10)) > np.r_[0.5, 0.2, [0.02] * 7, 0.3]
    seen[0], seen[1, 0] = True, False
    labels = [range(1990, 2000), pd.period_range("1990", periods=10, freq="Q").astype(str)][
        seed % 2
    ]
    frame = FRAME.assign(time=np.tile(labels, 8))[seen.ravel()]
    with pytest.raises(rt.PanelError) as error:
        panel_from(frame)
    sizes = [10 * seen.all(axis=1).sum()]
    for rows, where, balance in re.findall(
        r'(\d+) rows: where="(.*)" \S+?(, with|\.)', str(error.value)
    ):
        sizes.append(panel_from(frame, where=where, balance=balance != ".").y.size)
        assert sizes[-1] == int(rows)
    spans = [seen[:, a:b] for a in range(10) for b in range(a + 5, 11)]
    assert max(sizes) == max(x.all(axis=1).sum() * x.shape[1] for x in spans)


def test_the_two_options_exclude_each_other():
    with pytest.raises(rt.PanelError, match="Choose one"):
        panel_from(FRAME, balance=True, unbalanced=True)


def test_a_grid_that_is_nearly_all_gaps_is_refused(monkeypatch):
    monkeypatch.setattr(grids, "MAX_CELLS", 50)
    with pytest.raises(rt.PanelError, match="counting the empty ones"):
        panel_from(FRAME[FRAME.unit == FRAME.time], unbalanced=True)
