"""Made-up files in the states in which researchers keep them, and the results they must give."""

import re

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from tests.support import ROOT

INPUTS = ROOT / "tests" / "inputs"
ROLES = {"unit": "unit", "time": "year", "outcome": "y", "treatment": "w"}


def read(name, **options):
    return rt.read_panel(INPUTS / name, **({"instrument": "z", "exposure": "d"} | ROLES | options))


def near(value):
    return pytest.approx(value, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("clean.csv", {}),
        ("clean.csv", {"unbalanced": True}),
        ("clean.csv", {"instrument": "d * z", "exposure": None}),
        ("title_trailing_space.csv", {}),
        ("panel.rds", {}),
        ("product_only.csv", {"instrument": "dz", "exposure": None}),
    ],
)
def test_the_same_panel_in_other_forms(name, options):
    panel = read(name, **options)
    assert (rt.tsls(panel).tau, rt.robust_iv(panel).tau) == near((1.226797, 1.310811))
    assert rt.robust_iv(panel).pi == near(rt.robust_iv(read("clean.csv")).pi)
    assert any("scale and sign are arbitrary" in x for x in panel.notes) == ("exposure" in options)


@pytest.mark.parametrize(
    ("name", "rows", "tau"),
    [("unbalanced.csv", 228, 1.195534), ("ragged_first_year.csv", 243, 1.218483)],
)
def test_every_row_of_a_panel_with_gaps_is_used(name, rows, tau):
    panel = read(name, unbalanced=True)
    assert (panel.observed.sum(), rt.tsls(panel).tau) == (rows, near(tau))


@pytest.mark.parametrize(("kind", "se"), [("unit", 0.065327), ("time", 0.057578)])
def test_a_control_that_moves_with_the_instrument(kind, se):
    fit = rt.tsls(read("control_like_instrument.csv", controls="x"), se=kind)
    assert (fit.tau, fit.pi, fit.se) == near((1.610534, 1.128605, se))


def test_gaps_are_an_error_that_gives_the_choices():
    with pytest.raises(rt.PanelError) as error:
        read("unbalanced.csv")
    assert "(--unbalanced) keeps all 228 usable rows, on 12 units" in str(error.value)
    assert "(--balance) keeps 4 of 12 units, and 84 rows" in str(error.value)
    assert read("unbalanced.csv", balance=True).y.shape == (4, 21)


def test_a_ragged_first_year_is_pointed_out():
    with pytest.raises(rt.PanelError, match="Dropping 1980 keeps every unit") as error:
        read("ragged_first_year.csv")
    balanced = read("ragged_first_year.csv", balance=True)
    assert balanced.n_units == 3
    assert balanced.notes[-1].startswith("Dropping 1980 keeps every unit")
    where = re.search('where="(.*)"', str(error.value))[1]
    assert read("ragged_first_year.csv", where=where).y.shape == (12, 20)


def reshaped(path):
    with pytest.raises(rt.PanelError, match="reshape") as error:
        read(path)
    line = str(error.value).partition("long form: ")[2]
    return eval(line, {"frame": pd.read_csv(path), "pd": pd}).sort_values(["unit", "year"])


def test_a_wide_table_is_refused_with_a_line_that_reshapes_it(tmp_path):
    clean = pd.read_csv(INPUTS / "clean.csv")
    assert reshaped(INPUTS / "wide.csv")["value"].tolist() == clean["y"].tolist()
    wide = clean.pivot(index="unit", columns="year", values=["y", "w"])
    wide.set_axis([f"{x}{year}" for x, year in wide], axis=1).to_csv(tmp_path / "wide.csv")
    assert (reshaped(tmp_path / "wide.csv")[["y", "w"]].to_numpy() == clean[["y", "w"]]).all(
        axis=None
    )


def food_aid(path, where="year >= 1971", **options):
    return rt.read_panel(
        path,
        unit="risocode",
        time="year",
        outcome="any_war",
        treatment="wheat_aid / 1000",
        instrument="lag(US_wheat_production) / 1000",
        exposure="fadum_avg",
        where=where,
        unbalanced=True,
        **options,
    )


def test_the_raw_food_aid_file_in_one_call(food_aid_file):
    panel = food_aid(food_aid_file)
    assert (panel.observed.sum(), rt.tsls(panel).tau) == (4161, near(0.004764))
    expected = rt.datasets.nunn_qian(unbalanced=True).to_frame()
    assert panel.to_frame().to_numpy().tolist() == expected.to_numpy().tolist()


def test_the_food_aid_file_with_regions_and_a_narrower_sample(food_aid_file):
    assert rt.tsls(food_aid(food_aid_file, unit_covariates="wb_region")).tau == near(0.003648)
    needed = [
        "cereal_pc_import_quantity_avg",
        "recipient_pc_cereals_prod_avg",
        "real_usmilaid_avg",
        "real_us_nonfoodaid_ecaid_avg",
    ]
    where = f"year >= 1971 and not missing({' + '.join(needed)})"
    panel = food_aid(food_aid_file, where, unit_covariates="wb_region")
    assert (panel.observed.sum(), panel.n_units, rt.tsls(panel).tau) == (4089, 125, near(0.003644))


def test_the_log_of_a_shift_share_instrument_is_not_taken_for_a_product():
    with pytest.raises(rt.PanelError, match=r"not one exposure times one shock.*--shift-share"):
        read("log_bartik.csv", instrument="log(predicted)", exposure=None)


def test_the_log_of_a_product_is_absorbed():
    with pytest.raises(rt.PanelError, match="fixed effects absorb it"):
        read("log_of_product.csv", instrument="log(share*national)", exposure=None)
    product = read("log_of_product.csv", instrument="share*national", exposure=None)
    factors = read("log_of_product.csv", instrument="national", exposure="share")
    assert rt.tsls(product).tau == near(rt.tsls(factors).tau)


def test_two_filters():
    panel = read("region_codes.csv", where=["year>=1991", "region!=1"])
    assert (panel.y.size, rt.tsls(panel).tau) == (600, near(2.225412))


def test_region_codes_are_one_slope_with_a_note_or_categories_without():
    as_amounts = read("region_codes.csv", unit_covariates="region")
    assert rt.tsls(as_amounts).tau == pytest.approx(2.316, abs=5e-4)
    assert "--categorical" in as_amounts.notes[0]
    as_codes = read("region_codes.csv", unit_covariates="region", categorical="region")
    assert (rt.tsls(as_codes).tau, as_codes.notes) == (near(1.000056), ())


@pytest.mark.parametrize(
    ("sign", "date", "rows"), [("<=", "1992-06-30", 360), (">=", "6/1/1992", None)]
)
def test_a_date_needs_its_quotes(sign, date, rows):
    with pytest.raises(rt.PanelError, match=f"needs quotes: '{date}'"):
        read("monthly.csv", time="date", where=f"date {sign} {date}")
    quoted = {"time": "date", "where": f"date {sign} '{date}'"}
    if rows:
        assert read("monthly.csv", **quoted).y.size == rows
    else:  # It may be June or January.
        with pytest.raises(rt.PanelError, match="Write it like '1990-01-01'"):
            read("monthly.csv", **quoted)


def test_a_month_in_a_mean_needs_its_quotes():
    with pytest.raises(rt.PanelError, match="needs quotes: '1991-06'"):
        read("monthly.csv", time="date", exposure="mean(w, date < 1991-06)")
    panel = read("monthly.csv", time="date", exposure="mean(w, date < '1991-06')")
    assert rt.tsls(panel).tau == pytest.approx(1.605, abs=5e-4)


def test_dates_are_compared_with_a_column_of_years():
    panel = read("adopt.csv", time="t", outcome="y - 5*(t >= adopt)")
    assert rt.robust_iv(panel).tau == pytest.approx(1.290, abs=5e-4)


@pytest.mark.parametrize("outcome", ["y", "100*y", "diff(y)", "asinh(y)", "y > 50", "y - mean(y)"])
def test_a_code_for_missing_is_noted_whatever_the_expression(outcome):
    notes = read("missing_code.csv", time="t", outcome=outcome).notes
    assert "-999 in 'y' is a number. If it means missing, blank it." in notes


def labelled(**options):
    return read("labelled.dta", unit="st", time="t", **options)


@pytest.mark.parametrize("outcome", ["y", "y / 10", "y == 5"])
def test_a_labelled_value_is_noted(outcome):
    assert "99 = 'Refused'" in labelled(outcome=outcome).notes[0]


@pytest.mark.parametrize("where", ["y != 99", "y != 'Refused'"])
def test_a_labelled_value_can_be_left_out(where):
    panel = labelled(where=where, unbalanced=True)
    assert panel.to_frame()["y"].max() < 99
    assert not any("value label" in note for note in panel.notes)


@pytest.mark.parametrize("covariates", [[], ["region"]])
@pytest.mark.parametrize("where", ["region != 1", "region != 'North'", "region in [2, 'West']"])
def test_a_labelled_column_is_compared_with_its_codes_or_its_labels(where, covariates):
    panel = labelled(where=where, unit_covariates=covariates)
    table = pd.read_stata(INPUTS / "labelled.dta")
    assert set(panel.units) == set(table["st"][table["region"] != "North"])
    assert panel.unit_covariate_names == ("region=West",) * len(covariates)
    assert not any("'region' as numbers" in note for note in panel.notes)


def test_codes_that_lost_their_zero_are_refused():
    with pytest.raises(rt.PanelError, match=r"7 unit.* '01001' and '1001'"):
        read("fips_mixed.csv", time="t", unbalanced=True)
    panel = read("fips_mixed.csv", time="t", unit="unit + 0")
    assert (panel.n_units, rt.robust_iv(panel).tau) == (12, pytest.approx(1.290, abs=5e-4))


@pytest.mark.parametrize("form", ["{}w{}", "{}-W{:0>2}"])
def test_week_12_is_not_the_lag_of_week_1(form):
    frame = pd.read_csv(INPUTS / "weeks_1_12.csv")
    frame["t"] = [form.format(*week.split("w")) for week in frame["t"]]
    roles = ROLES | {"time": "t", "outcome": "lag(y)", "instrument": "z", "exposure": "d"}
    panel = rt.Panel.from_frame(frame, **roles)
    assert (panel.n_periods, rt.tsls(panel).tau) == (33, pytest.approx(1.518, abs=5e-4))
    assert "2 gap(s)" in panel.notes[-1]


def test_one_uneven_step_is_named():
    with pytest.raises(rt.PanelError, match=r"1 uneven step\(s\), between 2015 and 2019"):
        read("five_year.csv", time="t", outcome="diff(y)")
    assert "1 uneven step(s), between 2015 and 2019" in read("five_year.csv", time="t").notes[0]
    panel = read("five_year.csv", time="t", outcome="diff(y)", where="t <= 2015")
    assert panel.y == pytest.approx(np.diff(read("five_year.csv", time="t").y)[:, :-1])
