"""Options that are repeated, and values that begin with a minus."""

import json

import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from tests.support import ROOT

FILE = ROOT / "tests" / "inputs" / "region_codes.csv"
ROLES = "--unit unit --time year --outcome y --instrument z --exposure d --order 0 0"


@pytest.fixture
def fit(capsys):
    def run(*flags, treatment="w"):
        command = ["fit", str(FILE), *ROLES.split(), "--treatment", treatment, *flags, "--json"]
        assert main(command) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out), printed.err

    return run


def test_filters_are_combined(fit):
    result, _ = fit("--where", "year>=1991", "--where", "region!=1")
    assert result["tsls"]["tau"] == pytest.approx(2.225412, abs=5e-7)
    assert result["tsls"]["sample"]["cells"] == 600


def test_the_last_of_two_values_is_used_with_a_note(fit):
    result, said = fit("--instrument", "z2")
    note = "--instrument was given 2 times. Used the last, z2, and not z."
    assert note in result["notes"]
    assert note in said
    roles = {"unit": "unit", "time": "year", "outcome": "y", "treatment": "w", "exposure": "d"}
    assert result["tsls"]["tau"] == rt.tsls(rt.read_panel(FILE, **roles, instrument="z2")).tau


def test_the_same_value_twice_needs_no_note(fit):
    result, said = fit("--instrument", "z", "--order", "0", "0")
    assert (result["notes"], said) == (fit()[0]["notes"], "")


def test_other_subcommands_note_a_repeat_too(capsys):
    assert main(["simulate", "--reps", "500", "--re=4"]) == 0
    printed = capsys.readouterr()
    assert "--reps was given 2 times. Used the last, 4, and not 500." in printed.err
    assert "4 replications" in printed.out


@pytest.mark.parametrize("treatment", ["-1*w", "-w", "-(w)", "- w", "-.5*w*2"])
def test_a_value_may_begin_with_a_minus(fit, treatment):
    assert fit(treatment=treatment)[0]["tsls"]["tau"] == pytest.approx(-fit()[0]["tsls"]["tau"])


def test_so_may_each_of_a_list_of_values(fit):
    negated = fit("--time-covariates", "-z2", "-abs(z2)")[0]
    plain = fit("--time-covariates", "z2", "abs(z2)")[0]
    assert negated["tsls"]["tau"] == pytest.approx(plain["tsls"]["tau"])


@pytest.mark.parametrize(
    ("flags", "status", "text"),
    [(["-h"], 0, "usage"), (["-x"], 2, "unrecognized"), (["--t0", "--check"], 2, "expected one")],
)
def test_flags_are_still_flags(capsys, flags, status, text):
    with pytest.raises(SystemExit) as caught:
        main(["fit", str(FILE), *ROLES.split(), "--treatment", "w", *flags])
    assert caught.value.code == status
    assert text in "".join(capsys.readouterr())


def test_two_columns_for_one_problem_set_draw_a_note(capsys, tmp_path):
    main(["grade", "--course", str(tmp_path), "--column", "ps1=A", "--column", "ps1=B"])
    assert "--column names ps1 again. Used the last, not 'A'." in capsys.readouterr().err
