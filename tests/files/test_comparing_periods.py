"""A period is never compared with a number of another kind, and a date is never arithmetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robiv_teach as rt
from tests.files.support import make, read, table

MONTHS = pd.period_range("1990-10", periods=8, freq="M")
DATES = MONTHS.to_timestamp()
PACKED = MONTHS.strftime("%Y%m").astype(int)
QUARTERS = pd.period_range("1990Q2", periods=8, freq="Q")
WAVES = [f"wave {k}" for k in range(5, 13)]
# In every case the three units adopt in the fourth period, the first, and the fourth.
ADOPTED = np.arange(8) >= np.array([[3], [0], [3]])


def adopting(periods, late, early):
    return table(periods, list("ABC"), adopt=[late, early, late])


@pytest.mark.parametrize("condition", ["t >= adopt", "adopt <= t", "not t < adopt"])
@pytest.mark.parametrize(
    ("periods", "late", "early"),
    [
        (DATES, 1991, 1990),
        (DATES, "1991-01-01", "1990-10-01"),
        (DATES, pd.Timestamp("1990-12-15"), pd.Timestamp("1980-01-01")),
        (DATES, "15/12/1990", "01/02/1990"),
        (MONTHS, "1991m1", "1990m2"),
        (QUARTERS, 1991.0, 1990.0),
        (QUARTERS, "1991q1", "1990q2"),
        (PACKED, 199101, 0),
        (WAVES, "wave 8", "wave 5"),
        (range(1990, 1998), 1993, 0),
        (range(1, 9), 4, 1),
    ],
)
def test_the_time_is_compared_with_a_column_of_periods(periods, late, early, condition, tmp_path):
    frame = adopting(periods, late, early)
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert_array_equal(make(frame, outcome=condition).y, ADOPTED)
    assert_array_equal(read(tmp_path / "a.csv", outcome=condition).y, ADOPTED)


def test_years_may_be_worked_out_first():
    assert_array_equal(make(adopting(DATES, 1989, 1988), outcome="t >= adopt + 2").y, ADOPTED)
    assert_array_equal(make(adopting(PACKED, 1991, 1990), outcome="t // 100 >= adopt").y, ADOPTED)


@pytest.mark.parametrize("never", [np.nan, "NA", 0])
def test_units_that_never_adopt_can_be_set_aside(never):
    known = "adopt > 0" if never == 0 else "not missing(adopt)"
    panel = make(adopting(DATES, 1991, never), outcome=f"{known} and t >= adopt")
    assert_array_equal(panel.y, ADOPTED * [[1], [0], [1]])


@pytest.mark.parametrize(("kind", "first"), [("tm", 4), ("td", 4), ("tq", 6), ("ty", 8)])
def test_a_stata_date_is_as_long_as_its_format(tmp_path, kind, first):
    january = pd.Timestamp("1991-01-01")
    frame = adopting(DATES, january, january)
    frame.to_stata(tmp_path / "a.dta", convert_dates={"t": "tm", "adopt": kind})
    assert_array_equal(read(tmp_path / "a.dta", outcome="t > adopt").y[0], np.arange(8) >= first)


@pytest.mark.parametrize(
    ("periods", "outcome"),
    [
        *((x, "t >= adopt") for x in (PACKED, WAVES, range(1, 9), range(360, 368))),
        *((x, "t >= 1991") for x in (range(1, 9), [1990.3, 1990.4, 1991.1], [19904, 19911])),
        *((x, "t >= k") for x in (DATES, QUARTERS, PACKED, WAVES, range(1990, 1998))),
        *((range(1990, 1998), f"t >= {x}") for x in (93, 199301, "'1993-06'")),
        *((PACKED, f"t >= {x}") for x in (19910101, 19911)),
        *((DATES, x) for x in ("t - adopt", "adopt - t", "t - 1990", "t + 1 > adopt")),
        *((DATES, x) for x in ("lag(t) >= adopt", "(t - adopt) * w", "t > 1992 - 6 - 30")),
        (PACKED, "t - adopt"),
        (range(1, 9), "t - adopt"),
    ],
)
def test_a_number_of_another_kind_is_refused(periods, outcome):
    with pytest.raises(rt.PanelError, match=r"Write it like|sets years against"):
        make(adopting(periods, 1991, 1990), outcome=outcome)


def test_a_trend_in_dates_says_what_it_counts():
    panel = make(table(DATES), outcome="y - t")
    assert_array_equal(np.ptp(panel.y, axis=1), 0)
    assert panel.notes == ("In arithmetic, 't' counts periods from 0 in 1990-10-01.",)
    assert "as written" in make(table(PACKED), outcome="y - t").notes[0]
    assert make(table(), outcome="y - t").notes == ()


@pytest.mark.parametrize("periods", [DATES, range(1990, 1998)], ids=["dates", "years"])
@pytest.mark.parametrize("form", ["t <= {}", "{} >= t", "t in [{}]", "w > 0 & (t>{})"])
@pytest.mark.parametrize(
    "date",
    [
        *("1991-02-28", "1991-2-28", "1991/02/28", "28/2/1991", "2/28/91", "28-02-1991"),
        *("28.02.1991", "1991-02", "1991/2", "02/1991", "2-1991", "1990-91", "1990/1991"),
        *("1991Q1", "1991m2", "28feb1991"),
    ],
)
def test_a_date_without_quotes_is_refused(date, form, periods):
    with pytest.raises(rt.PanelError, match=f"needs quotes: '{date}'"):
        make(table(periods), where=form.format(date))


@pytest.mark.parametrize("periods", [DATES, range(1990, 1998)], ids=["dates", "years"])
def test_nor_is_a_month_over_a_year_a_fraction(periods):
    with pytest.raises(rt.PanelError, match="quotes"):
        make(table(periods), where="t >= 2/1991")


@pytest.mark.parametrize("date", ["1991-2-28", "28/2/1991", "1991m2", "Feb 1991", "28feb1991"])
def test_the_same_dates_work_in_quotes(date):
    assert make(table(DATES), where=f"t <= '{date}'").n_periods == 5


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y/1000/12", lambda f: f.y / 12_000),
        ("y*1/2/2000", lambda f: f.y / 4000),
        ("2000-1+y", lambda f: 1999 + f.y),
        ("w > 1/2000", lambda f: f.w > 0.0005),
        ("t >= 1998 - 5", lambda f: f.t >= 1993),
        ("(t - 1990) * y", lambda f: f.k * f.y),
        ("t > mean(t)", lambda f: f.k > 3),
        ("asinh(w)", lambda f: np.log(f.w + np.sqrt(f.w**2 + 1))),
        ("(!k) * y", lambda f: (f.k == 0) * f.y),
        ("!(k * y)", lambda f: f.k == 0),
        ("!missing(y) & !k", lambda f: f.k == 0),
        ("(k^2)^3 + k^(1^2)", lambda f: f.k**6 + f.k),
    ],
)
def test_plain_arithmetic_is_left_alone(text, expected):
    assert_allclose(make(table(), outcome=text).y.ravel(), expected(table()))


@pytest.mark.parametrize(
    "text", ["!k * y", "!k + 1", "!k == 1", "!missing(w) * y", "!(k > 1) * y", "!!k^2", "k^2^3"]
)
def test_what_stata_and_r_read_differently_is_refused(text):
    with pytest.raises(rt.PanelError, match=r"Stata.* R "):
        make(table(), outcome=text)
