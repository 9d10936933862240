import numpy as np
import pytest

import robiv_teach as rt
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

PANEL = rt.designs.finite_population(12, 24).draw()
COMMON = ["Leave out a unit", "Leave out a period", "Lagged instrument", "Led instrument"]
COMMON += ["Trends", "Volatility", "Breakdown rho"]


def test_the_refits_are_what_a_user_would_get():
    options = {"nonnegative": True, "exposure": "learning"}
    fit = rt.robust_iv(PANEL, 9, **options)
    found = rt.check(fit).estimates
    kept = np.arange(24) != 4
    expected = {
        ("Learning periods", 6): (PANEL, 6),
        ("Penalty", 3 * fit.zeta): (PANEL, 9, 3 * fit.zeta),
        ("Leave out a unit", 5): (PANEL.drop_units(5), 9),
        ("Leave out a period", 4): (
            rt.Panel.from_arrays(PANEL.y[:, kept], PANEL.w[:, kept], PANEL.z[kept]),
            8,
        ),
        ("Lagged instrument", 1): (PANEL.between(1, 23).replace(time_covariates=PANEL.z[:-1]), 8),
        ("Led instrument", -1): (PANEL.between(0, 22).replace(time_covariates=PANEL.z[1:]), 9),
        ("Trends", "linear"): (PANEL.replace(time_covariates=np.arange(24)), 9),
    }
    for (name, change), arguments in expected.items():
        assert found[name].loc[change] == pytest.approx(rt.robust_iv(*arguments, **options).tau)


@pytest.mark.parametrize(
    ("estimator", "tuning"),
    [
        (rt.tsls, []),
        (lambda panel: rt.weighted_iv(panel, rt.robust_iv(PANEL).weights), []),
        (rt.robust_iv, ["Learning periods", "Penalty"]),
        (rt.crossfit_iv, ["Folds", "Penalty"]),
        (rt.factor_iv, ["Folds", "Noise edge"]),
    ],
)
def test_every_estimator_gets_its_rows(estimator, tuning):
    checks = rt.check(estimator(PANEL))
    table = checks.table
    assert table.index.tolist() == ["Strength", *tuning, *COMMON]
    judged = table.index[table["verdict"] != "report"].tolist()
    assert judged == ["Strength", "Lagged instrument", "Led instrument", "Trends", "Volatility"]
    assert len(checks.estimates["Leave out a unit"]) == 12
    for finding in table["finding"]:
        assert finding in " ".join(repr(checks).split())
    assert checks._repr_html_().count("<tr>") == len(table) + 1


@pytest.mark.parametrize("estimator", [rt.tsls, rt.robust_iv, rt.crossfit_iv])
def test_a_lag_that_is_already_a_covariate_is_not_tested(estimator):
    lagged = PANEL.between(1, 23).replace(time_covariates=3 + 2 * PANEL.z[:-1])
    checks = rt.check(estimator(lagged))
    lag, lead = checks.table.loc["Lagged instrument"], checks.table.loc["Led instrument"]
    assert lag["verdict"] == "report"
    assert "already a covariate" in lag["finding"]
    assert lead["verdict"] in ("pass", "fail")
    assert checks.plot().axes


def test_the_fiscal_data(states):
    table = rt.check(rt.robust_iv(rt.replication.main_sample(states), 10)).table
    assert table.loc[["Lagged instrument", "Trends"], "low"].tolist() == pytest.approx(
        [0.05, 1.85], abs=0.005
    )
    assert table.loc["Learning periods", ["low", "high"]].tolist() == pytest.approx(
        [0.57, 2.09], abs=0.005
    )
    assert "without MO" in table.loc["Leave out a unit", "finding"]


def test_each_fault_fails_its_own_row():
    panel = rt.designs.finite_population(12, 60, ar=()).draw()
    trend = np.arange(60) / 15
    moved = np.outer(panel.exposure, trend)
    faults = {
        "Strength": rt.designs.weak_first_stage(12, strength=0.01).draw(),
        "Lagged instrument": panel.replace(y=panel.y + np.roll(panel.w, 1, axis=1)),
        "Led instrument": panel.replace(y=panel.y + np.roll(panel.w, -1, axis=1)),
        "Trends": panel.replace(z=panel.z + trend, w=panel.w + moved, y=panel.y + moved),
    }
    for name, faulty in faults.items():
        verdicts = rt.check(rt.tsls(faulty)).table["verdict"]
        assert verdicts.index[verdicts == "fail"].tolist() == [name]


def test_gaps_and_every_covariate():
    panel = panel_from(with_gaps(long_frame()), **OPTIONS["everything"], unbalanced=True)
    checks = rt.check(rt.robust_iv(panel, 9))
    unit, tau = next(checks.estimates["Leave out a unit"].items())
    assert tau == pytest.approx(rt.robust_iv(panel.drop_units(unit), 9).tau)
    assert "15 of 21 refitted" in checks.table.loc["Leave out a period", "finding"]


def test_a_refit_that_is_undefined_says_so():
    table = rt.check(rt.robust_iv(rt.designs.two_units(7).draw())).table
    assert "not defined" in table.loc["Leave out a unit", "finding"]
    assert "undefined" in table.loc["Trends", "finding"]
    with pytest.raises(rt.PanelError, match="Expected a Fit"):
        rt.check(PANEL)
