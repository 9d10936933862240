import numpy as np
import pytest

import robiv_teach as rt
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

PANEL = rt.designs.finite_population(30, 45).draw()


def test_the_error_follows_the_formula():
    fits = rt.robust_iv(PANEL), rt.tsls(PANEL, 15)
    late = [fit.series.iloc[15:] - fit.series.iloc[15:].mean() for fit in fits]
    u1, u2 = ((x.y - f.tau * x.w) / (x.w @ x.z) for f, x in zip(fits, late, strict=True))
    z, c = late[0].z, fits[0].moments.c
    c = c * (z @ z) / np.trace(c)
    test = rt.difference(fits[0])
    assert test.estimate == pytest.approx(fits[0].tau - fits[1].tau)
    assert test.se**2 == pytest.approx((u1 - u2) @ c @ (u1 - u2) / (1 - z @ c @ z / (z @ z) ** 2))


@pytest.mark.parametrize("estimator", [rt.robust_iv, rt.crossfit_iv, rt.factor_iv])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_comparison_is_tsls_on_the_cells_that_the_fit_used(estimator, gaps):
    frame = with_gaps(long_frame()) if gaps else long_frame()
    fit = estimator(panel_from(frame, **OPTIONS["everything"], unbalanced=gaps))
    rows = frame[(frame["time"] >= fit.t0) & ~frame["unit"].isin(fit.sample.left_out_units)]
    assert len(rows) == fit.sample.cells
    same = rt.tsls(panel_from(rows, **OPTIONS["everything"], unbalanced=gaps))
    assert rt.difference(fit).tsls == pytest.approx(same.tau)


def test_exposure_that_was_held_out_is_held_out_for_tsls_too():
    panel = PANEL.replace(exposure=None)
    test = rt.difference(rt.crossfit_iv(panel))
    assert test.tsls == pytest.approx(rt.crossfit_iv(panel, zeta=np.inf).tau)
    assert test.tsls != pytest.approx(rt.tsls(panel).tau, rel=1e-4)


def test_own_weights_are_set_against_the_panels_exposure():
    robust = rt.robust_iv(PANEL)
    own, expected = rt.difference(rt.weighted_iv(PANEL, robust.weights, 15)), rt.difference(robust)
    assert (own.estimate, own.se) == pytest.approx((expected.estimate, expected.se))


def test_tsls_does_not_differ_from_itself_and_a_panel_is_no_fit():
    assert rt.difference(rt.tsls(PANEL)).p_value == 1
    with pytest.raises(rt.PanelError, match="Expected a Fit"):
        rt.difference(PANEL)
