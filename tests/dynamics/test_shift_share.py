"""Responses to an instrument that varies by unit and period."""

import numpy as np
import pytest

import robiv_teach as rt
from tests.dynamics.support import dated
from tests.shift_share.support import LAYOUTS, on_dummies, read, shares_frame
from tests.support import OPTIONS, long_frame, panel_from

pytestmark = pytest.mark.filterwarnings("ignore::robiv_teach.RobivWarning")
NAMES = ["tsls", "robust", "crossfit", "factor"]


@pytest.mark.parametrize("case", ["plain", "everything"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_tsls_is_least_squares_on_dummies_and_the_lags(case, layout):
    frame = LAYOUTS[layout](shares_frame())
    frame = frame[(frame["unit"] != 7) | (frame["time"] % 2 == 0) | (layout == "balanced")]
    for found in rt.responses(read(frame, **OPTIONS[case]), (-3, 0, 3), 2, "tsls"):
        lags = {"z1": dated(frame, "z", -1), "z2": dated(frame, "z", -2)}
        rows = frame.assign(y=dated(frame, "y", found.horizon), **lags).dropna()
        y, w, z, *earlier = on_dummies(rows, ["y", "w", "z", *lags], OPTIONS[case])
        z -= np.linalg.lstsq(np.transpose(earlier), z)[0] @ earlier
        assert (found.tau, found.cells) == (pytest.approx(z @ y / (z @ w)), len(rows))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_exact_product_has_the_path_of_a_single_shock(name, layout):
    frame = LAYOUTS[layout](long_frame(periods=30))
    product = read(frame.assign(z=frame["z"] * frame["exposure"]))
    one, other = (
        rt.responses(x, 2, 2, name) for x in (product, panel_from(frame, unbalanced=True))
    )
    assert (one[2].tau, one[2].se) == pytest.approx((other[2].tau, other[2].se), rel=1e-5)


def test_near_a_product_tsls_has_nearly_the_path_and_errors_of_a_single_shock():
    frame = long_frame()
    product = read(frame.assign(z=frame["z"] * frame["exposure"] + 1e-5 * frame["wind"]))
    one, other = (rt.responses(x, 3, 2, "tsls", "both") for x in (product, panel_from(frame)))
    assert one.panel.shift_share
    for a, b in zip(one, other, strict=True):
        assert (a.tau, a.se, a.strength) == pytest.approx((b.tau, b.se, b.strength), rel=1e-3)
        assert a.conf_int() == pytest.approx(b.conf_int(), rel=1e-3)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_with_no_lags_impact_is_the_fit(name, layout):
    panel = read(LAYOUTS[layout](shares_frame(periods=36)), **OPTIONS["everything"])
    fit = getattr(rt, name if name == "tsls" else f"{name}_iv")(panel)
    assert rt.responses(panel, 2, 0, name)[0].tau == pytest.approx(fit.tau)
    assert np.isfinite(rt.responses(panel, 2, 2, name).tidy()[["tau", "se"]]).all(axis=None)


def test_an_instrument_that_its_lags_explain_is_refused():
    frame = shares_frame()
    cycle = frame.assign(z=frame["exposure"] * (-1) ** frame["time"] + frame["size"])
    with pytest.raises(rt.PanelError, match=r"absorb the instrument.*fewer lags"):
        rt.responses(read(cycle), 1, 1)


def test_units_that_never_have_the_lags_are_refused():
    frame = shares_frame()
    with pytest.raises(rt.PanelError, match=r"2 periods in a row.*fewer lags"):
        rt.responses(read(frame[(frame["unit"] + frame["time"]) % 2 == 0]), 1, 1)
