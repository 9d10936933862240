"""Made-up files on which inference must not fail in silence."""

import json

import numpy as np
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from tests.support import ROOT

COLUMNS = ("tsls", "tsls_same_periods", "robust", "crossfit", "factor")


@pytest.fixture
def report(capsys):
    def run(name, time, *flags):
        roles = f"--unit unit --time {time} --outcome y --treatment w --instrument z --exposure d"
        path = ROOT / "tests" / "inputs" / name
        assert main(["fit", str(path), *roles.split(), *flags, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_an_election_gets_a_warning_and_an_error_that_needs_no_model(report):
    found = report("election_2.csv", "year")
    assert found["tsls"]["se"] == pytest.approx(0.058, abs=5e-4)
    assert found["tsls"]["arma_order"] == [0, 0]
    for key in COLUMNS:
        assert any("predicted almost exactly" in text for text in found[key]["warnings"])
        ((low, high),) = found[key]["anderson_rubin"]
        assert 0.15 < high - low < 0.5
        assert found[key]["strength"] < 1000


def test_noise_does_not_pass_for_a_first_stage_of_an_election(report):
    found = report("election_2_noise.csv", "year")
    assert all("first stage is weak" in found[key]["warnings"][0] for key in COLUMNS)


def test_an_outcome_that_stops_moving_is_named(report):
    found = report("early_event.csv", "t")
    assert "does not vary in the estimation periods" in found["robust"]["warnings"][-1]
    assert not found["crossfit"]["warnings"]


def test_tsls_on_the_same_periods_has_the_same_cells(report):
    found = report("late_entrants.csv", "year", "--unbalanced")
    assert found["tsls_same_periods"]["tau"] == pytest.approx(0.992121, abs=5e-7)
    assert found["tsls_same_periods"]["sample"]["cells"] == found["robust"]["sample"]["cells"]


def test_a_chosen_order_that_predicts_the_seasons_is_replaced_too():
    panel = rt.designs.finite_population(20, 48).draw().replace(z=np.arange(48) % 4 == 0)
    fit = rt.tsls(panel, order=(4, 0))
    assert fit.se == pytest.approx(rt.tsls(panel, order=(0, 0)).se)
    assert "predicted almost exactly" in fit.warnings[-1]


def test_an_outcome_computed_from_the_treatment_is_named():
    panel = rt.designs.finite_population(20, 24).draw()
    assert "exact multiple" in rt.tsls(panel.replace(y=2 * panel.w)).warnings[0]


def test_the_checks_say_when_rho_is_net_of_time_covariates():
    panel = rt.designs.finite_population(10, 24).draw()
    findings = [
        rt.check(rt.tsls(x)).table.loc["Breakdown rho", "finding"]
        for x in (panel, panel.replace(time_covariates=np.arange(24)))
    ]
    assert ["net of the time covariates" in text for text in findings] == [False, True]
