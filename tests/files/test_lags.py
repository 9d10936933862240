"""A lag never crosses a gap in the calendar, however the periods are written."""

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from tests.files.support import make, table


def parts(form, count, years=(2010, 2011, 2012)):
    return [form.format(y=year, p=part) for year in years for part in range(1, count + 1)]


def lagged(periods, **options):
    """The places of the periods that serve as a lag, and the notes."""
    panel = make(table(periods), outcome="lag(k)", **options)
    return panel.y[0].tolist(), " ".join(panel.notes)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize(
    "form", ["{y}{p:02}", "{y}.{p:02}", "{p:02}{y}", "{y}w{p}", "{y}-W{p:02}", "{y}m{p}"]
)
def test_the_first_months_or_weeks_of_each_year(form, count):
    places, notes = lagged(parts(form, count))
    assert places == [k for k in range(3 * count) if (k + 1) % count]
    assert "2 gap(s)" in notes or count == 2  # One period of each year is evenly spaced.


@pytest.mark.parametrize(("form", "date_format"), [("{y}{p:02}", "%Y%q"), ("{p}/{y}", "%q/%Y")])
def test_a_format_says_that_they_are_quarters(form, date_format):
    assert "date_format" in lagged(parts(form, 4))[1]
    places, notes = lagged(parts(form, 4), date_format=date_format)
    assert places == list(range(11))
    assert "gap" not in notes
    with pytest.raises(rt.PanelError, match="does not fit"):
        lagged(parts(form, 5), date_format=date_format)


@pytest.mark.parametrize("form", ["{y}{p}", "{y}.{p}", "{y}:{p:02}", "{y}-{p}", "{p}/{y}"])
@pytest.mark.parametrize(("count", "kind"), [(2, "halves"), (4, "quarters")])
def test_a_guess_that_a_lag_rests_on_is_noted(form, count, kind):
    places, notes = lagged(parts(form, count))
    assert places == list(range(3 * count - 1))
    assert f"as {kind}. If they are not" in notes


def test_week_53_is_a_gap_if_an_iso_year_lacks_it():
    assert lagged(["2020-W51", "2020-W52", "2021-W01", "2021-W02"])[0] == [0, 2]
    assert lagged(["2019-W51", "2019-W52", "2020-W01", "2020-W02"])[0] == [0, 1, 2]
    places, notes = lagged(["2020w51", "2020w52", "2021w1", "2021w2"])
    assert places == [0, 1, 2]
    assert "Took 2020 to have 52 weeks" in notes


YEARS = [*range(1980, 2020, 5), 2019]


@pytest.mark.parametrize(
    "periods",
    [
        YEARS,
        [*YEARS[:-1], 2016],
        [*YEARS, 2023],
        [year + 0.25 for year in YEARS],
        [f"{year}-07-01" for year in YEARS],
        [f"{year}-07-0{1 + year % 2}" for year in YEARS],
        [f"{year}Q1" for year in YEARS],
        [(pd.Timestamp(f"{year}") - pd.Timestamp("1899-12-30")).days for year in YEARS],
    ],
)
def test_a_short_last_step_is_never_taken_for_the_usual_one(periods):
    with pytest.raises(rt.PanelError, match=r"[12] uneven step"):
        lagged(periods)


def test_fiscal_years_in_one_number():
    periods = [100 * year + (year + 1) % 100 for year in range(1994, 2004)]
    with pytest.raises(rt.PanelError, match=r'between 199899 and 199900.*"t // 100"'):
        lagged(periods)
    assert lagged(periods, time="t // 100")[0] == list(range(9))


def test_a_survey_that_became_biennial_has_lags_in_its_annual_years():
    periods = np.r_[1990:1997, 1997:2015:2]
    assert lagged(periods)[0] == list(range(7))
