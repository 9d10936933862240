import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from robiv_teach.files.reading import read_panel

EXAMPLE = Path(__file__).parents[2] / "data" / "example_panel.csv"
ROLES = {
    "unit": "region",
    "time": "year",
    "outcome": "output",
    "treatment": "spending",
    "instrument": "shock",
    "exposure": "exposure",
}
FLAGS = [word for role, name in ROLES.items() for word in (f"--{role}", name)]


@pytest.fixture
def frame():
    return pd.read_csv(EXAMPLE)


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder. The ARMA order is fixed only to save time."""
    monkeypatch.chdir(tmp_path)

    def fit(*flags, file=EXAMPLE):
        status = main(["fit", str(file), *FLAGS, "--order", "1", "0", *flags])
        return status, *capsys.readouterr()

    return fit


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_from_a_real_process_without_the_optional_readers(frame):
    script = (
        "import sys; sys.modules.update(pyarrow=None, python_calamine=None, xlrd=None);"
        "from robiv_teach.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, "fit", EXAMPLE, *FLAGS, "--t0", "10", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=EXAMPLE.parents[1])
    assert (done.returncode, done.stderr) == (0, "")
    report = strict_json(done.stdout)
    y, w, z, d = (frame[x].to_numpy().reshape(30, 36) for x in list(ROLES.values())[2:])
    instrument = (d - d.mean()) * (z - z.mean())
    assert report["tsls"]["tau"] == pytest.approx((instrument * y).sum() / (instrument * w).sum())
    robust = rt.robust_iv(rt.Panel.from_arrays(y, w, z[0], d[:, 0]), t0=10)
    assert [report["robust"][x] for x in ("tau", "se")] == pytest.approx([robust.tau, robust.se])
    assert (report["format_version"], report["notes"], report["warnings"]) == (1, [], [])
    assert list(report["panel"].values()) == [30, 36, "1985", "2020"]


def test_every_option_reaches_the_estimators(fit, frame):
    frame["rain"] = np.random.default_rng(0).standard_normal(len(frame))
    frame["zone"] = frame["zone"].map({"north": 1, "centre": 2, "south": 3})
    frame[1:].to_csv("a.csv", sep=";", decimal=",", encoding="cp1252")
    flags = (
        "--unit-covariates zone --categorical zone --time-covariates year --controls rain "
        "--unit-weights population --balance --t0 14 --zeta 0.3 --nonnegative --se time "
        "--encoding cp1252 --decimal , --date-format %Y --json"
    )
    report = strict_json(fit(*flags.split(), file="a.csv")[1])
    panel = rt.Panel.from_frame(
        frame[36:].astype({"zone": "category"}),
        **ROLES,
        unit_covariates="zone",
        time_covariates="year",
        controls="rain",
        unit_weights="population",
    )
    fits = {"robust": rt.robust_iv(panel, 14, 0.3, True, "time"), "tsls": rt.tsls(panel, se="time")}
    for name, expected in fits.items():
        assert [report[name]["tau"], report[name]["se"]] == pytest.approx(
            [expected.tau, expected.se]
        )
    assert "Dropped 1 incomplete unit(s) of 30: R01." in report["notes"]


def test_json_has_the_warnings_and_no_infinity(fit, frame):
    frame["spending"] = np.random.default_rng(0).standard_normal(len(frame))
    frame[frame["year"] != 2000].to_csv("a.csv")
    report = strict_json(fit("--zeta", "inf", "--json", file="a.csv")[1])
    assert report["robust"]["zeta"] is None
    assert report["robust"]["anderson_rubin"][0][0] is None
    assert "between 1999 and 2001" in report["warnings"][0]
    assert "weak" in report["warnings"][1]


def test_the_table_and_the_files(fit):
    status, out, _ = fit("--json", "out/a.json", "--latex", "a.tex", "--weights-csv", "a.csv")
    panel = read_panel(EXAMPLE, **ROLES)
    fits = [x(panel, order=(1, 0)) for x in (rt.tsls, rt.robust_iv, rt.crossfit_iv, rt.factor_iv)]
    later = rt.tsls(panel, 12, order=(1, 0))
    names = ["TSLS", "TSLS (same periods)", "Robust", "Cross-fitted", "Factor"]
    table = rt.compare(fits[0], later, *fits[1:], names=names)
    assert status == 0
    assert out.splitlines()[4].split() == ["Effect", "(tau)", *table.rows[0][1:]]
    assert max(map(len, out.splitlines())) <= 100
    assert all(cell in Path("a.tex").read_text() for cell in table.rows[0])
    report = strict_json(Path("out/a.json").read_text())
    taus = [report[x]["tau"] for x in ("tsls", "robust", "crossfit", "factor")]
    assert taus == [x.tau for x in fits]
    assert report["tsls_same_periods"]["tau"] == pytest.approx(later.tau, rel=1e-12)
    weights = pd.read_csv("a.csv", index_col="region")
    for name, expected in zip(("tsls", "robust", "crossfit", "factor"), fits, strict=True):
        assert weights[name].to_dict() == pytest.approx(expected.weights.to_dict())


def test_names_stay_text(fit, frame):
    names = {"R13": "<b>", "R24": "R&D_50%", "R28": "$x$", "R07": "=1+1"}
    roles = {"unit": "=2+2", "outcome": "$y$ <i>", "treatment": "w_1 & 5%"}
    frame = frame.replace({"region": names}).rename(columns={ROLES[x]: roles[x] for x in roles})
    frame.to_csv("a.csv")
    flags = [word for role, name in roles.items() for word in (f"--{role}", name)]
    flags += [
        "--latex",
        "a.tex",
        "--weights-csv",
        "w.csv",
        "--figures",
        ".",
        "--figure-format",
        "svg",
    ]
    with mpl.rc_context({"svg.fonttype": "none"}):
        assert fit(*flags, file="a.csv")[0] == 0

    latex = Path("a.tex").read_text()
    for escaped in (r"\textless{}b\textgreater{}", r"R\&D\_50\%", r"\$x\$", r"w\_1 \& 5\%"):
        assert escaped in latex
    weights = pd.read_csv("w.csv")
    assert {"<b>", "R&D_50%", "$x$", "'=1+1"} <= set(weights["'=2+2"])
    assert len(list(Path().glob("*.svg"))) == 6
    assert set(names.values()) <= set(ElementTree.parse("weights.svg").getroot().itertext())
    assert "Robust: $y$ <i>" in ElementTree.parse("series_robust.svg").getroot().itertext()
    html = rt.robust_iv(read_panel("a.csv", **(ROLES | roles)), order=(1, 0))._repr_html_()
    shown = "".join(ElementTree.fromstring(html).itertext())
    assert all(name in shown for name in ("<b>", "R&D_50%", "$x$", "$y$ <i>"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--latex old.tex", "--force"),
        ("--figures .", "weights.png exists"),
        ("--latex ./a.csv --force", "is the input file"),
        ("--latex link.csv --force", "is the input file"),
        ("--latex new.json", "two outputs"),
        ("--figures new.json", "two outputs"),
        ("--latex folder --force", "is a folder"),
        ("--figures old.tex --force", "not a folder"),
        ("--t0 35", "out of range"),
        ("--zeta -1", "zeta"),
        ("--folds 37", "from 2 to 36"),
        ("--exposure-from learning", "Pick one"),
        ("--outcome outptu", "Did you mean 'output'"),
    ],
)
def test_a_refusal_writes_nothing(fit, flags, message):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    for name in ("a.csv", "old.tex", "weights.png"):
        Path(name).write_bytes(EXAMPLE.read_bytes())
    Path("link.csv").hardlink_to("a.csv")
    Path("folder").mkdir()
    before = contents()
    status, out, err = fit("--json", "new.json", *flags.split(), file="a.csv")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert contents() == before


def test_force_replaces_a_file(fit):
    Path("a.tex").write_text("old")
    assert fit("--latex", "a.tex", "--force")[0] == 0
    assert Path("a.tex").read_text().startswith(r"\begin{table}")


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("absent.csv", None, "does not exist"),
        (".", None, "is a folder"),
        ("a.csv", b"", "is empty"),
        ("a.csv", bytes(range(256)), "not plain text"),
        ("a.xlsx", b"PK\x03\x04broken", "as Excel"),
        ("a.xls", b"\xd0\xcf\x11\xe0broken", "as Excel"),
        ("a.dta", b"<stata_dta>broken", "as Stata"),
        ("a.parquet", b"PAR1broken", "as Parquet"),
        ("a.dta", b"<html>\n<p>Not found</p>\n</html>", "no column 'region'"),
    ],
)
def test_a_bad_file_gets_one_line(fit, name, contents, message):
    if contents is not None:
        Path(name).write_bytes(contents)
    status, out, err = fit("--json", file=name)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
