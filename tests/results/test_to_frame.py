"""Other programs, given only the rows of `to_frame`, return our numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS

import robiv_teach as rt
from robiv_teach.data.panel import Names
from tests.results.fits import ESTIMATORS, ORDER, example, fitted
from tests.support import OPTIONS, long_frame, panel_from

GAPS = pytest.mark.parametrize("gaps", [False, True], ids=["balanced", "gaps"])


def exogenous(rows, panel):
    """A basis for the controls and every fixed effect, from the exported columns alone."""
    unit, time = (pd.get_dummies(rows[key], dtype=float).to_numpy() for key in ("unit", "time"))
    blocks = [rows[list(panel.control_names)].to_numpy(), unit, time]
    blocks += [time * rows[[name]].to_numpy() for name in panel.unit_covariate_names]
    blocks += [unit * rows[[name]].to_numpy() for name in panel.time_covariate_names]
    u, values, _ = np.linalg.svd(np.hstack(blocks), full_matrices=False)
    return u[:, values > 1e-8]


def linearmodels(rows, panel, left="y", right="w", instrument="instrument", cluster="unit"):
    """The slope of one column on another, and its clustered error."""
    weights = rows.get("unit_weight")
    model = IV2SLS(
        rows[left], exogenous(rows, panel), rows[[right]], rows[[instrument]], weights=weights
    )
    found = model.fit(cov_type="clustered", clusters=rows[cluster])
    return found.params[right], found.std_errors[right]


@GAPS
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", ["plain", "everything"])
def test_linearmodels_returns_the_estimate_and_the_clustered_error(name, estimator, gaps):
    fit = fitted(estimator, name, gaps)
    rows = fit.to_frame()
    assert len(rows) == fit.sample.cells
    assert list(rows) == [*fit.panel.to_frame(), "instrument"]
    assert linearmodels(rows, fit.panel) == pytest.approx((fit.tau, fit.standard_errors["unit"]))


def pyfixest(rows, controls=()):
    import pyfixest as pf

    formula = f"y ~ {' + '.join(controls) or 1} | unit + time | w ~ instrument"
    weights = "unit_weight" if "unit_weight" in rows else None
    return pf.feols(formula, rows, weights=weights, vcov="iid").coef()["w"]


@pytest.mark.slow
@GAPS
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", OPTIONS)
def test_two_way_tsls_in_pyfixest_returns_the_estimate(name, estimator, gaps):
    fit = fitted(estimator, name, gaps)
    assert pyfixest(fit.to_frame(), fit.panel.control_names) == pytest.approx(fit.tau, rel=1e-6)


@pytest.mark.parametrize("estimator", ["tsls", "robust", "crossfit", "factor"])
def test_estimated_exposure_and_a_period_too_thin_to_weight(estimator):
    frame = long_frame()
    frame = frame[(frame["time"] != 15) | (frame["unit"] < 2)]
    panel = panel_from(frame, exposure=None, unbalanced=True, unit_covariates=["size"])
    fit = ESTIMATORS[estimator](panel, **ORDER)
    assert linearmodels(fit.to_frame(), panel)[0] == pytest.approx(fit.tau)


@GAPS
@pytest.mark.parametrize("cluster", ["unit", "time"])
@pytest.mark.parametrize("estimator", ["tsls", "robust", "factor"])
def test_the_two_slopes_and_their_errors_are_those_of_linearmodels(estimator, cluster, gaps):
    fit = fitted(estimator, "everything", gaps, cluster)
    rows = fit.to_frame().eval("dz = exposure * z")
    first_stage = linearmodels(rows, fit.panel, "w", "dz", cluster=cluster)
    reduced_form = linearmodels(rows, fit.panel, "y", "dz", cluster=cluster)
    assert first_stage == pytest.approx((fit.pi, fit.pi_se))
    assert reduced_form == pytest.approx((fit.delta, fit.delta_se))


def test_the_panels_own_names_give_way_and_nothing_is_lost():
    panel = example().replace(names=Names(treatment="exposure", instrument="instrument"))
    rows = rt.tsls(panel, **ORDER).to_frame()
    assert list(rows)[3:] == ["exposure", "panel_instrument", "panel_exposure", "instrument"]
    assert rows["panel_instrument"].tolist() == np.tile(panel.z, panel.n_units).tolist()


def test_a_stored_fit_still_gives_its_rows():
    fit = fitted("robust", "everything", True)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).to_frame(), fit.to_frame())


@GAPS
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_drivers_split_the_estimate(estimator, gaps):
    fit = fitted(estimator, "everything", gaps)
    table = fit.drivers()
    assert len(table) == fit.sample.units
    assert table["share"].abs().is_monotonic_decreasing
    assert table["share"].sum() == pytest.approx(1)
    assert table["contribution"].sum() == pytest.approx(fit.tau)
    assert (table["share"] * table["tau"]).sum() == pytest.approx(fit.tau)
    # The units' scores are those of the error clustered by unit.
    scores = (1 - table["share"]) * (fit.tau - table["tau_of_others"])
    assert np.linalg.norm(scores) == pytest.approx(fit.standard_errors["unit"])


def test_drivers_find_a_planted_unit_and_what_a_refit_without_it_gives():
    rng = np.random.default_rng(0)
    d, z = np.r_[8, rng.standard_normal(99)], rng.standard_normal(40)
    w = np.outer(d, z) + 0.1 * rng.standard_normal((100, 40))
    panel = rt.Panel.from_arrays(np.r_[3, np.ones(99)][:, None] * w, w, z, d)
    fit = rt.tsls(panel, **ORDER)
    top = fit.drivers().iloc[0]
    assert top.name == 0
    assert top["share"] == pytest.approx((8 - d.mean()) ** 2 / (100 * d.var()), abs=0.01)
    assert top["tau"] == pytest.approx(3, abs=0.05)
    assert top["tau_of_others"] == pytest.approx(rt.tsls(panel.drop_units(0), **ORDER).tau, 0.05)


def test_a_unit_of_no_weight_has_no_estimate_of_its_own():
    weights = np.r_[1, -1, np.zeros(22)]
    table = rt.weighted_iv(example(), weights, **ORDER).drivers()
    assert sorted(table["tau"].dropna().index) == [0, 1]
