import json

import numpy as np
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from tests.support import COLUMNS, long_frame, panel_from

FLAGS = [word for role, name in COLUMNS.items() for word in (f"--{role}", name)]


@pytest.fixture
def run(tmp_path, capsys):
    def run(frame, *flags):
        frame.to_csv(tmp_path / "a.csv", index=False)
        assert main(["fit", str(tmp_path / "a.csv"), *FLAGS, *flags]) == 0
        out = capsys.readouterr().out
        return json.loads(out, parse_constant=pytest.fail) if "--json" in flags else out

    return run


def test_the_fiscal_data_with_checks_and_with_a_noise_instrument(run, states):
    frame = rt.replication.main_sample(states).to_frame().set_axis(COLUMNS.values(), axis=1)
    lines = run(frame, "--t0", "10", "--check").splitlines()
    factor = rt.factor_iv(panel_from(frame, exposure=None))
    assert lines[4].split()[2:] == ["1.225", "1.708", "1.721", "1.070", f"{factor.tau:#.4g}"]
    assert max(map(len, lines)) <= 100
    assert sum(line.startswith(("Strength", "Breakdown rho")) for line in lines) == 6
    p_values = next(line for line in lines if line.startswith("Its p-value")).split()[2:]
    assert p_values[2:] == [f"{rt.difference(factor).p_value:.3f}"]
    report = run(frame, "--t0", "10", "--json")
    assert not any(
        report[x]["warnings"] for x in ("tsls", "tsls_same_periods", "robust", "crossfit")
    )

    noise = np.random.default_rng(0).standard_normal(39)
    report = run(frame.assign(z=np.tile(noise, 48)), "--t0", "10", "--json")
    for name in ("tsls", "tsls_same_periods", "robust", "crossfit", "factor"):
        assert "weak" in report[name]["warnings"][0]


def test_folds_exposure_and_checks_reach_the_json(run):
    frame = long_frame()
    report = run(frame, "--folds", "3", "--exposure-from", "learning", "--check", "--json")
    panel = panel_from(frame, exposure=None)
    fits = {
        "tsls_same_periods": rt.tsls(panel, 7, exposure="learning"),
        "robust": rt.robust_iv(panel, exposure="learning"),
        "crossfit": rt.crossfit_iv(panel, 3),
        "factor": rt.factor_iv(panel, 3),
    }
    for name, fit in fits.items():
        assert (report[name]["tau"], report[name]["strength"]) == pytest.approx(
            (fit.tau, fit.strength)
        )
    findings = [row["finding"] for row in report["checks"]["crossfit"]]
    assert findings == rt.check(fits["crossfit"]).table["finding"].tolist()


def test_volatility_and_the_differences_reach_the_json(run):
    frame = long_frame()
    default, changing = (run(frame, *x, "--json") for x in ((), ("--volatility", "changing")))
    keys = ("tsls", "tsls_same_periods", "robust", "crossfit", "factor")
    assert [default[key]["volatility"] for key in keys] == [*["constant"] * 4, "changing"]
    assert {changing[key]["volatility"] for key in keys} == {"changing"}
    test = rt.difference(rt.robust_iv(panel_from(frame, exposure=None), volatility="changing"))
    found = changing["differences"]["robust"]
    assert (found["estimate"], found["se"]) == pytest.approx((test.estimate, test.se))
    assert found["tsls"] == pytest.approx(changing["tsls_same_periods"]["tau"])


@pytest.mark.parametrize(
    ("design", "advice"),
    [
        (
            rt.designs.finite_population(interactive=0),
            "column Factor, and its Anderson-Rubin set. The estimate differs clearly",
        ),
        (rt.designs.finite_population(loading_scale=0, interactive=0), "could be chance"),
        (rt.designs.weak_first_stage(strength=0.01), "No column with learned weights has a strong"),
    ],
)
def test_the_output_says_which_column_to_read(run, design, advice):
    out = run(design.draw().to_frame(), "--exposure", "exposure")
    assert advice in " ".join(out.split("Which column to read")[1].split())


def test_a_table_that_mixes_kinds_of_error_says_so(run):
    assert "design-based" not in run(long_frame())
    assert 'are of the kind "unit"' in " ".join(run(long_frame(), "--se", "unit").split())


def test_a_panel_too_short_to_cross_fit_gets_the_other_columns(run, tmp_path):
    frame = long_frame(periods=8)
    out = run(frame, "--check", "--figures", str(tmp_path), "--figure-format", "svg")
    assert "Robust" in out.splitlines()[1]
    assert "No cross-fitted estimate: 8 periods are too few" in out
    assert [path.stem for path in tmp_path.glob("checks*")] == ["checks_robust"]
    report = run(frame, "--json")
    assert report["crossfit"] is None
    assert "too few" in report["not_estimated"]["crossfit"]


def test_gaps_that_defeat_the_robust_estimator_leave_tsls(run, tmp_path):
    frame = long_frame()
    frame = frame[(frame["time"] - frame["unit"]) % 21 < 4]
    flags = ["--exposure", "exposure", "--unbalanced", "--check"]
    out = run(frame, *flags, "--figures", str(tmp_path), "--weights-csv", str(tmp_path / "w.csv"))
    assert "No robust estimate: Fewer than two units" in out
    assert {x.stem for x in tmp_path.glob("*.png")} == {"gaps", "series_tsls"}
    report = run(frame, *flags, "--json")
    assert report["tsls"]["tau"] == pytest.approx(rt.tsls(panel_from(frame, unbalanced=True)).tau)
    assert report["robust"] is None


def test_the_raw_food_aid_file_takes_one_command(food_aid_file, capsys):
    flags = "--unit risocode --time year --outcome any_war --exposure fadum_avg --unbalanced --json"
    expressions = ["--treatment", "wheat_aid / 1000", "--where", "year >= 1971"]
    expressions += ["--instrument", "lag(US_wheat_production) / 1000"]
    assert main(["fit", str(food_aid_file), *flags.split(), *expressions]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["tsls"]["tau"] == pytest.approx(0.004764, abs=5e-7)
    assert report["tsls"]["sample"]["cells"] == 4161
    assert report["crossfit"]["sample"]["left_out_units"] == ["ERI", "TLS"]
