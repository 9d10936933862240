"""Reading shift-share panels, bad input, and everything else that takes their fits."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from tests.shift_share.support import ESTIMATORS, LAYOUTS, read, shares_frame
from tests.support import COLUMNS, ROOT

PANEL = rt.designs.several_shocks(24, 30).draw()
INPUTS = ROOT / "tests" / "inputs"
BY_YEAR = ["--unit", "unit", "--time", "year", "--outcome", "y", "--treatment", "w"]


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, frame=None):
        (shares_frame() if frame is None else frame).to_csv("a.csv", index=False)
        roles = [x for role, column in COLUMNS.items() for x in (f"--{role}", column)]
        return main(["fit", "a.csv", *roles, "--shift-share", *flags]), *capsys.readouterr()

    return run


def test_the_log_of_two_shocks(capsys):
    flags = [*BY_YEAR, "--instrument", "log(predicted)", "--shift-share", "--json"]
    assert main(["fit", str(INPUTS / "log_bartik.csv"), *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["tsls"]["tau"] == pytest.approx(0.978905, abs=5e-7)
    assert (report["shift_share"], report["not_estimated"]) == (True, {})


@pytest.mark.parametrize("instrument", ["log(share*national)", "national", "share"])
def test_what_the_fixed_effects_absorb_is_refused(instrument, capsys):
    flags = [*BY_YEAR, "--instrument", instrument, "--shift-share"]
    assert main(["fit", str(INPUTS / "log_of_product.csv"), *flags]) != 0
    assert "fixed effects absorb the instrument" in capsys.readouterr().err


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("instrument", "options"),
    [("rain", {"controls": ["rain"]}), ("size * oil", {"unit_covariates": ["size"]})],
)
def test_so_is_what_the_covariates_absorb(estimator, layout, instrument, options):
    panel = read(LAYOUTS[layout](shares_frame()).eval(f"z = {instrument}"), **options)
    with pytest.raises(rt.PanelError, match=r"\((rain|size)\), absorb the instrument"):
        estimator(panel)


def test_a_panel_keeps_its_kind_and_shares_its_gaps():
    z = PANEL.z.copy()
    z[3, 5] = np.nan
    with pytest.raises(rt.PanelError, match=r"3 in 5.*unbalanced=True"):
        PANEL.replace(z=z)
    panel = PANEL.replace(z=z, unbalanced=True).drop_units([0]).between(2, 20)
    assert panel.shift_share
    np.testing.assert_array_equal(panel.z, z[1:, 2:21])
    np.testing.assert_array_equal(panel.observed, np.isfinite(panel.z))
    np.testing.assert_array_equal(panel.to_frame()["z"], panel.z[panel.observed])


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: rt.tsls(PANEL, se="design"),
        lambda: rt.factor_iv(PANEL, se="plugin"),
        lambda: rt.tsls(PANEL, order=(1, 0)),
        lambda: rt.robust_iv(PANEL, exposure="learning"),
        lambda: rt.robust_iv(PANEL, nonnegative=True),
        lambda: rt.factor_iv(PANEL, nonnegative=True),
        lambda: rt.weighted_iv(PANEL, np.arange(24) - 11.5),
        lambda: rt.tsls(PANEL).confounding_set(),
        lambda: rt.tsls(PANEL).breakdown_rho(),
        lambda: rt.tsls(PANEL).standard_errors["design"],
        lambda: rt.tsls(PANEL).weights,
        lambda: rt.tsls(PANEL).exposure,
        lambda: rt.plots.unit_coefficients(rt.tsls(PANEL)),
        lambda: rt.plots.aggregate_series(rt.tsls(PANEL)),
        lambda: rt.plots.weights(rt.robust_iv(PANEL), rt.tsls(PANEL)),
        lambda: rt.plots.confounding(rt.tsls(PANEL)),
        lambda: rt.designs.paper(1, PANEL),
    ],
)
def test_what_needs_a_single_shock_says_so(attempt):
    with pytest.raises(rt.PanelError, match="needs a single shock"):
        attempt()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: rt.tsls(PANEL, hac_lags=29), "too many for 30 estimation periods"),
        (lambda: rt.robust_iv(PANEL, hac_lags=19), "at most 18"),
        (lambda: rt.tsls(PANEL, hac_lags=-1), "whole number"),
        (lambda: rt.tsls(PANEL, hac_lags=1.5), "whole number"),
        (lambda: rt.tsls(PANEL.between(0, 2), se="hac"), "cluster by unit"),
        (lambda: rt.robust_iv(PANEL.between(0, 2)), "at least 7"),
        (lambda: rt.factor_iv(PANEL.between(0, 2)), "at least 10"),
        (lambda: rt.difference(rt.tsls(PANEL.between(0, 2))), "too few periods"),
        (lambda: PANEL.replace(exposure=np.arange(24)), "Leave out the exposure"),
        (lambda: PANEL.replace(z=PANEL.z[0]), r"needs \(24, 30\)"),
        (lambda: PANEL.replace(shift_share="no"), "True or False"),
        (lambda: PANEL.replace(shift_share=False), "--shift-share"),
        (lambda: rt.tsls(PANEL.replace(w=np.ones((24, 30)))), "no first stage"),
        (lambda: rt.designs.several_shocks(shocks=0), "at least 1"),
        (lambda: rt.designs.several_shocks(persistence=1), "between -1 and 1"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(rt.PanelError, match=message):
        attempt()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_check_refits_and_leaves_out_what_needs_a_single_shock(layout):
    panel = read(LAYOUTS[layout](shares_frame()), controls=["rain"])
    checks = rt.check(rt.robust_iv(panel))
    assert not {"Volatility", "Breakdown rho"} & set(checks.table.index)
    assert all(len(estimates) for estimates in checks.estimates.values())
    unit, tau = next(checks.estimates["Leave out a unit"].items())
    assert tau == pytest.approx(rt.robust_iv(panel.drop_units([unit])).tau)
    assert len(checks.plot().axes) == 1
    plt.close("all")


def test_check_finds_a_lagged_effect_unless_the_lag_is_a_control():
    panel = rt.designs.several_shocks(20, 80, confounders=0).draw()
    lagged = np.roll(panel.z, 1, axis=1)
    delayed = panel.replace(y=panel.y + lagged)
    cases = (panel, delayed, delayed.replace(controls=lagged))
    verdicts = [rt.check(rt.tsls(x)).table.loc["Lagged instrument", "verdict"] for x in cases]
    assert verdicts == ["pass", "fail", "report"]


def test_the_monte_carlo_runs_the_estimators_on_the_designs_draws():
    design = rt.designs.several_shocks(20, 24, drift=1, missing=0.05)
    names = ["tsls", "robust", "crossfit", "factor"]
    draws = rt.monte_carlo(design, 3, seed=5, estimators=names, hac_lags=2).draws
    panel = design.draw(5, rep=2)
    for name, estimator in zip(names, ESTIMATORS, strict=True):
        fit = estimator(panel, hac_lags=2, **({"t0": 8} if name == "tsls" else {}))
        assert tuple(draws.loc[(name, 2), ["tau", "se"]]) == pytest.approx((fit.tau, fit.se))


def test_the_command_writes_what_applies(fit, tmp_path):
    flags = ["--hac-lags", "2", "--check", "--figures", "plots", "--json", "a.json"]
    status, out, err = fit(*flags, "--latex", "a.tex")
    assert status == 0
    assert "Newey-West lags" in out
    assert "need a single shock" in err
    drawn = {path.stem for path in (tmp_path / "plots").iterdir()}
    assert drawn == {"spectrum_factor", "checks_robust", "checks_crossfit", "checks_factor"}
    report = json.loads((tmp_path / "a.json").read_text())
    expected = rt.factor_iv(read(shares_frame()), hac_lags=2)
    assert report["factor"]["se"] == pytest.approx(expected.se)
    assert (report["factor"]["hac_lags"], report["factor"]["breakdown_rho"]) == (2, None)


@pytest.mark.parametrize(
    "flags", ["--se design", "--nonnegative", "--weights-csv w.csv", "--exposure-from learning"]
)
def test_the_command_refuses_what_needs_a_single_shock(fit, flags):
    status, _, err = fit(*flags.split())
    assert status != 0
    assert "needs a single shock" in err


@pytest.mark.parametrize("periods", [2, 3])
def test_a_short_panel_gets_tsls_and_the_reason_for_the_rest(fit, periods):
    frame = shares_frame().query(f"time < {periods}")
    status, out, _ = fit("--check", "--drivers", "--figures", "plots", frame=frame)
    assert status == 0
    assert f"{rt.tsls(read(frame)).tau:#.4g}" in out
    for name in ("robust", "cross-fitted", "factor"):
        assert f"No {name} estimate: {periods} periods are too few" in out
