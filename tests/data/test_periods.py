import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from robiv_teach.data.periods import MAX_PERIODS


def make(periods, **options):
    """A panel whose instrument is each period's place in `periods`, from shuffled rows."""
    one = pd.DataFrame({"t": periods, "z": range(len(periods)), "y": 1.0, "w": 2.0})
    frame = pd.concat([one.assign(i=1), one.assign(i=2)]).sample(frac=1, random_state=3)
    roles = {"unit": "i", "time": "t", "outcome": "y", "treatment": "w", "instrument": "z"}
    return rt.Panel.from_frame(frame, **roles, **options)


MONTH_ENDS = pd.date_range("1999-11-30", periods=5, freq="ME")
DATE_FORMS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y")
MONTH_FORMS = ("%Y-%m", "%Ym%m", "%YM%m", "%m/%Y", "%m.%Y", "%b %Y", "%B %Y", "%Y %b")


@pytest.mark.parametrize(
    ("periods", "first"),
    [
        ([-2, -1, 0, 1], "-2"),
        (["-2", "−1", "0", "+1"], "-2"),
        ([1968.0, 1969.0, 1970.0], "1968"),
        (["1968.0", "1969", "1970,0"], "1968"),
        (["2", "6", "10"], "2"),
        *(([f"1{mark}999", f"2{mark}000"], "1999") for mark in ".,\N{NO-BREAK SPACE}"),
        ([8, "9", 10.0], "8"),
        ([1970, 1975, 1980], "1970"),
        (np.float32(1990 + np.arange(14) / 12), "1990.0"),
        (["1990.5", "1990.75", "1991", "1991.25"], "1990.5"),
        ([199911, 199912, 200001], "199911"),
        ([19991130, 19991231, 20000131, 20000229], "19991130"),
        (["1990Q3", "1990q4", "1991-Q1", "1991 Q2"], "1990Q3"),
        (["Q3 1990", "Q4 1990", "Q1 1991"], "1990Q3"),
        (["1990m9", "1990m10", "1990m11"], "1990-09"),
        (["1990H1", "1990H2", "1991H1"], "1990H1"),
        (["1990w51", "1990w52", "1991w1", "1991w2"], "1990w51"),
        (["1990:3", "1990:4", "1991:1", "1991:2"], "1990:3"),
        (["1990:03", "1990:04", "1991:01"], "1990:03"),
        (["3/1990", "4/1990", "1/1991"], "3/1990"),
        (["3Q1990", "4Q1990", "1Q1991"], "1990Q3"),
        (["1990:III", "1990:IV", "1991:I"], "1990Q3"),
        (["1990T3", "1990T4", "1991T1"], "1990Q3"),
        (["2020-W52", "2020-W53", *(f"2021-W{k}" for k in range(1, 53)), "2022-W1"], "2020-W52"),
        ([19903, 19904, 19911], "19903"),
        ([199003, 199004, 199101], "199003"),
        ([19909, 199010, 199011, 199012, 19911], "19909"),
        ([111990, 121990, 11991], "111990"),
        ([1990.3, 1990.4, 1991.1], "1990.3"),
        ([11.1999, 12.1999, 1.2], "11.1999"),
        (np.float32([1990.09, 1990.1, 1990.11, 1990.12, 1991.01]), "1990.09"),
        ([f"1990.{month}" for month in range(1, 13)], "1990.1"),
        ([36161, 36192, 36220, 36251], "36161"),
        (["Aug. 1990", "Sept. 1990", "October 1990"], "1990-08"),
        (["1/31/1990 12:00:00 AM", "2/28/1990 12:00:00 AM"], "1990-01-31"),
        (["FY1998-99", "FY1999-00"], "FY1998-99"),
        (["1999 [YR1999]", "2000 [YR2000]"], "1999 [YR1999]"),
        (["1980s", "1990s", "2000s"], "1980s"),
        (range(0, 9950, 365), "0"),
        (range(100), "0"),
        (["1998-99", "1999-00", "2000-01"], "1998-99"),
        (["wave 9", "wave 10", "wave 11"], "wave 9"),
        (pd.Categorical(["pre", "mid", "end"], ["pre", "mid", "end"], ordered=True), "pre"),
        (pd.Categorical(["9", "10", "11"], ["10", "11", "9"], ordered=True), "9"),
        (pd.period_range("1990Q3", periods=4, freq="Q"), "1990Q3"),
        (MONTH_ENDS, "1999-11-30"),
        (MONTH_ENDS.tz_localize("Europe/Paris"), "1999-11-30 00:00:00+01:00"),
        ([date(1999, 1, 1), date(2000, 1, 1), date(2001, 1, 1)], "1999-01-01"),
        (["01/01/1999", "01/01/2000", "01/01/2001"], "1999-01-01"),
        (["1999-12-31T23:00:00", "2000-01-01T00:00:00", "2000-01-01T01:00"], "1999-12-31 23:00:00"),
        (pd.bdate_range("2024-01-04", periods=8), "2024-01-04"),
        *((MONTH_ENDS.strftime(form), "1999-11-30") for form in DATE_FORMS),
        (MONTH_ENDS.strftime("%d%b%Y 00:00:00").str.lower(), "1999-11-30"),
        *((MONTH_ENDS.strftime(form), "1999-11") for form in MONTH_FORMS),
    ],
)
def test_periods_come_out_in_time_order_with_no_gap(periods, first):
    with warnings.catch_warnings(action="error"):
        panel = make(periods)
    assert panel.z.tolist() == list(range(len(periods)))
    assert panel.periods.astype(str)[0] == first
    assert panel.notes == ()


@pytest.mark.parametrize(
    ("periods", "gap"),
    [
        ([1990, 1991, 1993], "1991 and 1993"),
        ([1970, 1975, 1981], "1975 and 1981"),
        ([0.5, 1.0, 2.0], "1.0 and 2.0"),
        (["1990Q3", "1990Q4", "1991Q2"], "1990Q4 and 1991Q2"),
        ([199911, 199912, 200002], "199912 and 200002"),
        (MONTH_ENDS.delete(2), "1999-12-31 and 2000-02-29"),
        (["2024-01-04", "2024-01-05", "2024-01-09"], "2024-01-05 and 2024-01-09"),
        ([19903, 19904, 19912], "19904 and 19912"),
        (["t1", "t2", "t10"], "t2 and t10"),
    ],
)
def test_a_gap_is_reported(periods, gap):
    with pytest.warns(rt.RobivWarning, match=f"1 gap.*{gap}"):
        panel = make(periods)
    assert gap in panel.notes[0]
    assert panel.z.tolist() == list(range(len(periods)))


@pytest.mark.parametrize(
    ("periods", "date_format"),
    [
        (["01/12/2023", "01/01/2024", "01/02/2024"], "%d/%m/%Y"),
        (["12/01/2023", "01/01/2024", "02/01/2024"], "%m/%d/%Y"),
        (["Dec-99", "Jan-00", "Feb-00"], "%b-%y"),
        ([1122023, 1012024, 1022024], "%d%m%Y"),
    ],
)
def test_ambiguous_dates_need_a_format(periods, date_format):
    with pytest.raises(rt.PanelError, match="date_format"):
        make(periods)
    panel = make(periods, date_format=date_format)
    assert panel.z.tolist() == [0, 1, 2]
    assert panel.periods.month.tolist() == [12, 1, 2]


def test_october_is_not_january_when_it_loses_its_zero():
    assert make([1990.09, 1990.1, 1990.11], date_format="%Y.%m").periods.month.tolist() == [
        9,
        10,
        11,
    ]


@pytest.mark.parametrize(
    "periods",
    [[1999, 2000, 2001], [199911, 199912, 200001], ["1990Q3", "1990Q4", "1991Q1"], MONTH_ENDS],
)
def test_the_time_column_as_a_covariate_is_a_straight_line(periods):
    panel = make(periods, time_covariates="t")
    assert panel.time_covariate_names == ("t",)
    assert set(np.diff(panel.time_covariates[:, 0])) == {1}


@pytest.mark.parametrize(
    ("periods", "date_format", "message"),
    [
        (["01.02.2024", "01.03.2024"], None, r"'01.02.2024'. Pass date_format=\"%d.%m.%Y\" or"),
        (["13/01/2024", "01/14/2024"], None, "Cannot put column 't' in time order"),
        (["1990", "1991", "Total"], None, "it holds 'Total'"),
        (["1990", "1990Q1"], None, "in one form"),
        (["spring", "autumn"], None, "in one form"),
        (["98", "99", "00", "01"], None, "two-digit years"),
        ([70, 80, 90, 0, 10], None, "two-digit years"),
        ([year % 100 for year in range(1929, 2024)], None, "two-digit years"),
        ([9911, 9912, 1, 2], None, "two-digit years"),
        ([991130, 991231, 131], None, "two-digit years"),
        (pd.Categorical(["Dec-99", "Jan-00", "Feb-00"], ordered=True), None, "date_format"),
        (["FY98", "FY99", "FY00"], None, "FY00 before FY99"),
        (["01/02/03", "01/02/04"], None, "date_format"),
        (["", "."], None, "no values"),
        (["t-2", "t-1"], None, "in one form"),
        ([pd.Timestamp("2024-02-01"), "13/01/2024"], None, "in one form"),
        (["Dec-68", "Jan-69"], "%b-%y", "would fall in 2068"),
        (["2024-01-31", "2024-02-30"], "%Y-%m-%d", "'2024-02-30' does not fit"),
        (["2024", "2025"], "%Q", "Cannot use the date format"),
        (["01/02/2024", "13/02/2024"], "mixed", "does not fit"),
        ([1.0, 2.0, np.inf], None, "infinite"),
        (range(MAX_PERIODS + 1), None, "the limit is"),
    ],
)
def test_an_order_that_cannot_be_told_is_refused(periods, date_format, message):
    with pytest.raises(rt.PanelError, match=message):
        make(periods, date_format=date_format)
