"""Released functions that no fit calls any more still compute what they did."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robiv_teach as rt
from robiv_teach.core import inference, projections


@pytest.mark.parametrize("gaps", [False, True])
def test_removing_effects_and_controls_is_weighted_least_squares(gaps):
    rng, n, periods = np.random.default_rng(0), 9, 8
    x, controls = rng.normal(size=(n, periods)), rng.normal(size=(n, periods, 2))
    scale, trait = rng.uniform(0.5, 2, n), rng.normal(size=n)
    seen = rng.random((n, periods)) < (0.9 if gaps else 1)
    by_time = projections.basis_with_constant(periods)
    by_unit = projections.basis_with_constant(n, trait, scale)
    dummies = np.hstack([np.kron(np.eye(n), by_time), np.kron(by_unit, np.eye(periods))])
    dummies, observed = dummies[seen.ravel()], seen if gaps else None

    expected = x[seen] - dummies @ np.linalg.lstsq(dummies, x[seen], rcond=None)[0]
    assert_allclose(projections.remove_effects(x, by_time, by_unit, observed)[seen], expected)

    regressors = np.hstack([(controls * scale[:, None, None])[seen], dummies])
    beta = np.linalg.lstsq(regressors, (x * scale[:, None])[seen], rcond=None)[0][:2]
    left, kept = projections.remove_controls(x, controls, by_time, by_unit, scale, observed)
    assert_allclose(left[seen], (x - controls @ beta)[seen])
    assert kept == [0, 1]


def test_a_series_gives_a_fits_errors_and_set():
    fit = rt.robust_iv(rt.designs.finite_population(20, 24).draw())
    y, w, z = fit.series[["y", "w", "z"]].to_numpy()[fit.t0 :].T
    series = inference.Series.demeaned(y, w, z, fit.moments.c, projections.basis_with_constant(16))
    errors = {kind: function(series) for kind, function in inference.FROM_SERIES.items()}
    assert errors == pytest.approx({kind: fit.standard_errors[kind] for kind in errors})
    assert inference.Score.of(series).first_stage_f == pytest.approx(fit.first_stage_f)
    assert_allclose(inference.anderson_rubin(series, 0.95), fit.anderson_rubin().intervals[0])

    units = fit.unit_coefficients
    slopes = units["delta"] - fit.tau * units["pi"]
    by_unit = inference.unit_clustered_se(
        fit.weights.to_numpy(), (slopes - slopes.mean()).to_numpy(), fit.pi
    )
    assert by_unit == pytest.approx(fit.standard_errors["unit"])
