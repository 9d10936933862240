import sys
from pathlib import Path

import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from tests.cli.test_fit import strict_json
from tests.files.test_writing import READERS
from tests.results.test_to_frame import linearmodels
from tests.support import COLUMNS, long_frame, panel_from, with_gaps

OPTIONS = {"controls": ["rain"], "unit_weights": "population", "unbalanced": True}
KEYS = ["tsls", "tsls_same_periods", "robust", "crossfit", "factor"]
FRAME = with_gaps(long_frame()).replace({"unit": {7: "=1+1", 8: "Zoë"}}).astype({"unit": str})


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("panel.csv", index=False)
    flags = [word for role, name in COLUMNS.items() for word in (f"--{role}", name)]
    flags += ["--exposure", "exposure", "--controls", "rain", "--unit-weights", "population"]

    def fit(*more):
        status = main(["fit", "panel.csv", *flags, "--unbalanced", "--order", "0", "0", *more])
        return status, *capsys.readouterr()

    return fit


@pytest.mark.parametrize("suffix", READERS)
def test_each_instrument_in_the_file_gives_its_estimate(fit, suffix):
    _, out, err = fit("--export", f"rows{suffix}", "--json", "--outcome", "-y")
    report, frame = strict_json(out), READERS[suffix](f"rows{suffix}")
    assert "minus_y is -y" in err
    for key in KEYS:
        rows = frame.dropna(subset=f"instrument_{key}")
        assert len(rows) == report[key]["sample"]["cells"]
        found = linearmodels(
            rows, panel_from(FRAME, **OPTIONS), "minus_y", "w", f"instrument_{key}"
        )
        assert found[0] == pytest.approx(report[key]["tau"])
    assert {"Zoë", "'=1+1" if suffix == ".csv" else "=1+1"} <= set(frame["unit"])


def test_a_bad_export_is_refused_and_nothing_is_written(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    Path("old.dta").write_text("mine")
    refusals = {
        "rows.xlsx": ".csv, .dta (Stata) or .parquet",
        "rows.parquet": "pip install pyarrow",
        "panel.csv": "is the input file",
        "old.dta": "--force",
    }
    for name, message in refusals.items():
        status, _, err = fit("--export", name, "--latex", "table.tex")
        assert status == 1
        assert message in err
    assert sorted(x.name for x in Path().iterdir()) == ["old.dta", "panel.csv"]
    assert Path("old.dta").read_text() == "mine"


def test_ols_the_slopes_errors_and_the_drivers(fit):
    _, out, _ = fit("--drivers", "--drivers-csv", "units.csv", "--json", "a.json", "--se", "unit")
    report, panel = strict_json(Path("a.json").read_text()), panel_from(FRAME, **OPTIONS)
    ols, tsls = rt.ols(panel, se="unit"), rt.tsls(panel, se="unit", order=(0, 0))
    assert report["version"] == rt.__version__
    assert (report["ols"]["tau"], report["ols"]["se"]) == pytest.approx((ols.tau, ols.se))
    assert report["tsls"]["pi_se"] == pytest.approx(tsls.pi_se)
    assert f"OLS, with no instrument: {ols.tau:#.4g}" in out
    assert max(map(len, out.splitlines())) <= 100

    top = tsls.drivers().iloc[0]
    assert report["drivers"]["tsls"][0] == pytest.approx({"unit": top.name, **top})
    assert f"{top['share']:.1%}" in out.partition("Which units drive")[2]
    sums = pd.read_csv("units.csv").groupby("estimator")["contribution"].sum()
    assert sums.to_dict() == pytest.approx({key: report[key]["tau"] for key in KEYS})
