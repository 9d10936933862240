import pytest
from numpy.testing import assert_allclose

import robiv_teach as rt
from tests.support import COLUMNS, long_frame


def instrument(frame, expression, **options):
    return rt.Panel.from_frame(frame, **(COLUMNS | {"instrument": expression}), **options).z


def test_it_averages_over_the_units_before_any_filter():
    frame = long_frame().sample(frac=1, random_state=0)
    grid = frame.pivot(index="unit", columns="time", values="w").to_numpy()
    assert_allclose(instrument(frame, "period_mean(w)", where="unit > 3"), grid.mean(axis=0))
    assert_allclose(instrument(frame, "period_mean(w, unit > 3)"), grid[4:].mean(axis=0))
    changes = grid[:, 1:] - grid[:, :-1]
    assert_allclose(instrument(frame, "period_mean(diff(w))"), changes.mean(axis=0))


def test_the_time_cannot_use_it():
    with pytest.raises(rt.PanelError, match="cannot use period_mean"):
        rt.Panel.from_frame(long_frame(), **(COLUMNS | {"time": "period_mean(time)"}))
