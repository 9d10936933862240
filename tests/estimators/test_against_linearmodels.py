"""Every estimator is an IV regression on dummies, with instrument weight_it Z_t."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS
from statsmodels.stats import sandwich_covariance as sandwich

import robiv_teach as rt
from robiv_teach.core.newey_west import hac_lags
from robiv_teach.core.variances import two_way
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

ESTIMATORS = {
    "tsls": rt.tsls,
    "late tsls": lambda panel: rt.tsls(panel, 7),
    "robust": lambda panel: rt.robust_iv(panel, 7),
    "nonnegative": lambda panel: rt.robust_iv(panel, 7, nonnegative=True),
    "crossfit": rt.crossfit_iv,
    "factor": rt.factor_iv,
}


def exogenous(frame, options):
    unit, time = (pd.get_dummies(frame[key], dtype=float).to_numpy() for key in ("unit", "time"))
    blocks = [frame[options.get("controls", [])].to_numpy(), unit, time]
    if names := options.get("unit_covariates"):
        blocks += [time * x[:, None] for x in pd.get_dummies(frame[names], dtype=float).values.T]
    blocks += [unit * frame[[name]].to_numpy() for name in options.get("time_covariates", [])]
    u, values, _ = np.linalg.svd(np.hstack(blocks), full_matrices=False)
    return u[:, values > 1e-8]


@pytest.mark.parametrize("gaps", [False, True], ids=["balanced", "gaps"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", OPTIONS)
def test_estimate_first_stage_and_clustered_errors(name, estimator, gaps):
    frame, options = with_gaps(long_frame()) if gaps else long_frame(), OPTIONS[name]
    fit = ESTIMATORS[estimator](panel_from(frame, **options, unbalanced=gaps))
    frame = frame[(frame["time"] >= fit.t0) & ~frame["unit"].isin(fit.sample.left_out_units)]
    assert len(frame) == fit.sample.cells
    p = frame["population"] if "unit_weights" in options else np.ones(len(frame))
    dz = frame["exposure"] * frame["z"]
    instrument = dz
    if "tsls" not in estimator:
        series = frame.groupby("time")[["z", *options.get("time_covariates", [])]].first()
        z = sm.OLS(series.pop("z"), series.assign(one=1.0)).fit().resid
        instrument = fit.period_weights.to_numpy()[frame["unit"], frame["time"]] / p
        instrument = instrument * frame["time"].map(z)

    # The dummies are partialled out first, which leaves the estimates and errors as they are.
    root = np.sqrt(np.asarray(p))[:, None]
    columns = root * np.column_stack([frame["y"], frame["w"], dz, instrument])
    basis = np.linalg.qr(root * exogenous(frame, options))[0]
    y, w, dz, instrument = (columns - basis @ (basis.T @ columns)).T
    model = IV2SLS(y, None, w, instrument)
    clusters = {key: frame[key].to_numpy() for key in ("unit", "time")}
    clusters["twoway"] = frame[["unit", "time"]].to_numpy()
    theirs = {x: model.fit(cov_type="clustered", clusters=clusters[x]) for x in clusters}
    assert fit.tau == pytest.approx(theirs["unit"].params.iloc[0], rel=1e-8)
    expected = {x: result.std_errors.iloc[0] for x, result in theirs.items()}
    scores = instrument * theirs["unit"].resids.to_numpy() / (instrument @ w)
    lags = hac_lags(21 - fit.t0)
    expected["hac"] = np.sqrt(
        sandwich.S_hac_groupsum(scores, clusters["time"] - fit.t0, lags).item()
    )

    assert fit.pi == pytest.approx(IV2SLS(w, None, dz, instrument).fit().params.iloc[0])
    assert {x: fit.standard_errors[x] for x in expected} == pytest.approx(expected, rel=1e-7)


def test_tsls_with_the_dummies_written_out():
    frame, options = with_gaps(long_frame()), OPTIONS["everything"]
    fit = rt.tsls(panel_from(frame, **options, unbalanced=True))
    exog = pd.DataFrame(exogenous(frame, options), frame.index).add_prefix("x")
    dz = (frame["exposure"] * frame["z"]).rename("dz")
    model = IV2SLS(frame["y"], exog, frame["w"], dz, weights=frame["population"])
    theirs = model.fit(cov_type="clustered", clusters=frame["unit"])
    first_stage = theirs.first_stage.individual["w"].params["dz"]
    ours = fit.tau, fit.pi, fit.standard_errors["unit"]
    assert ours == pytest.approx((theirs.params["w"], first_stage, theirs.std_errors["w"]))


def test_a_negative_two_way_variance_gives_way_to_the_larger_one_way():
    assert two_way(np.array([[2.0, -1.0], [-2.0, 1.5]])) == pytest.approx(1.25)
