import numpy as np
import pytest
import statsmodels.api as sm

import robiv_teach as rt
from tests.results.fits import example, fitted
from tests.results.test_to_frame import GAPS, exogenous
from tests.support import OPTIONS


@GAPS
@pytest.mark.parametrize("t0", [0, 7])
@pytest.mark.parametrize("name", OPTIONS)
def test_it_is_least_squares_on_dummies(name, t0, gaps):
    fit = rt.ols(example(name, gaps), t0)
    rows = fit.to_frame()
    assert (rows["time"].min(), len(rows)) == (t0, fit.n_cells)
    right = np.column_stack([rows["w"], exogenous(rows, fit.panel)])
    model = sm.WLS(rows["y"].to_numpy(), right, weights=rows.get("unit_weight", 1.0))
    for kind, key in {"unit": "unit", "time": "time", "twoway": ["unit", "time"]}.items():
        options = {"groups": rows[key].to_numpy(), "use_correction": False}
        theirs = model.fit(cov_type="cluster", cov_kwds=options)
        expected = (theirs.params[0], theirs.cov_params()[0, 0])
        assert (fit.tau, fit.standard_errors[kind] ** 2) == pytest.approx(expected)


@GAPS
def test_an_absorbed_treatment_is_refused(gaps):
    panel = example("controls", gaps)
    additive = np.add.outer(panel.exposure, panel.z)
    for w in (additive, additive + 2 * panel.controls[..., 0]):
        with pytest.raises(rt.PanelError, match="explain the treatment entirely"):
            rt.ols(panel.replace(w=w))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": "design"}, "no instrument"),
        ({"t0": 20}, "at most 19"),
        ({"t0": -1}, "whole number"),
        ({"t0": 19, "se": "time"}, "from unit"),
        ({"hac_lags": 20}, "too many"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rt.PanelError, match=message):
        rt.ols(example(), **options)


def test_driscoll_kraay_with_chosen_lags():
    fit = rt.ols(example(), se="hac", hac_lags=5)
    rows = fit.to_frame()
    model = sm.OLS(rows["y"].to_numpy(), np.column_stack([rows["w"], exogenous(rows, fit.panel)]))
    options = {"time": rows["time"].to_numpy(), "maxlags": 5, "use_correction": False}
    theirs = model.fit(cov_type="hac-groupsum", cov_kwds=options)
    assert fit.se**2 == pytest.approx(theirs.cov_params()[0, 0])


def test_it_can_be_the_first_column_of_a_table():
    ols, tsls = rt.ols(example(), se="unit"), fitted("tsls", se="unit")
    table = rt.compare(ols, tsls)
    assert [row[0] for row in table.rows] == [row[0] for row in tsls.summary().rows]
    rows = {label: cells for label, *cells in table.rows}
    assert rows["Effect (tau)"] == [f"{ols.tau:#.4g}", f"{tsls.tau:#.4g}"]
    assert rows["First stage (pi)"] == ["", f"{tsls.pi:#.4g}"]
    assert ols.tidy().loc["OLS", "se"] == ols.standard_errors["unit"]
