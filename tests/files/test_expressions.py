import math
import operator

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import robiv_teach as rt
from robiv_teach.data.long_table import selection, syntax

ROLES = {"unit": "state", "time": "year", "outcome": "y", "treatment": "w", "instrument": "z"}
RNG = np.random.default_rng(0)
X = RNG.uniform(1, 3, (4, 8))
FRAME = pd.DataFrame(
    {
        "state": np.repeat(list("ABCD"), 8),
        "year": np.tile(range(2000, 2008), 4),
        "y": RNG.standard_normal(32),
        "w": RNG.standard_normal(32),
        "z": np.tile(RNG.standard_normal(8), 4),
        "x": X.ravel(),
        "zone": np.repeat(["north", "south"], 16),
    }
)


def make(frame=FRAME, **options):
    return rt.Panel.from_frame(frame, **(ROLES | options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("100 * diff(log(x))", 100 * np.diff(np.log(X))),
        ("lag(x, 2)", X[:, :-2]),
        ("lead(lag(x, 2))", X[:, :-2]),
        ("(lead(x) - x) / x", np.diff(X) / X[:, :-1]),
        ("diff(x, 3)", X[:, 3:] - X[:, :-3]),
        ("x - mean(x)", X - X.mean(axis=1, keepdims=True)),
        ("x / mean(x, year < 2003)", X / X[:, :3].mean(axis=1, keepdims=True)),
        ("-x^2 + 2**-1", 0.5 - X**2),
        ("sqrt(abs(-X)) * exp(ln(x))", X**1.5),
        ("x * (year - 2000)", X * np.arange(8)),
        ("x * (zone == 'south')", X * [[0], [0], [1], [1]]),
        ("((x > 2) == TRUE) + False", X > 2),
        ("x > 2 & x < 2.5 | !x", (X > 2) & (X < 2.5)),
    ],
)
def test_values(text, expected):
    panel = make(FRAME.sample(frac=1, random_state=0), outcome=text)
    assert_allclose(panel.y, expected)
    assert panel.names.outcome == text


def test_periods_lost_to_a_lag_leave_the_panel_balanced():
    panel = make(instrument="lag(z)")
    assert panel.balanced
    assert panel.notes == ("Dropped 1 period(s) in which 'lag(z)' is empty for every unit: 2000.",)


@pytest.mark.parametrize(
    "labels",
    [
        range(1960, 2000, 5),
        [199910, 199911, 199912, 200001, 200002, 200003, 200004, 200005],
        pd.period_range("1999Q3", periods=8, freq="Q").astype(str),
        pd.date_range("1999-10-31", periods=8, freq="ME"),
        pd.date_range("1999-10-05", periods=8, freq="B"),
        pd.date_range("1999-10-05", periods=8, freq="W"),
        1990 + np.arange(8) / 4,
        [f"wave {k}" for k in range(5, 13)],
    ],
)
def test_a_lag_never_reaches_across_a_gap(labels):
    frame = FRAME.assign(year=np.tile(labels, 4))
    # No unit has the sixth period, and the first unit lacks the third.
    frame = frame[(frame.index % 8 != 5) & (frame.index != 2)]
    expected = X[:, [0, 1, 2, 3, 6]].copy()
    expected[0, 1:3] = np.nan
    assert_array_equal(make(frame, outcome="lag(x)", unbalanced=True).y, expected)
    assert_array_equal(make(frame, outcome="lag(x, 2)", unbalanced=True).y[1], X[1, [0, 1, 2, 4]])


def test_lags_and_means_come_before_the_filter():
    panel = make(outcome="lag(x)", exposure="mean(x)", where="year >= 2003 and state != 'B'")
    assert_array_equal(panel.y, X[[0, 2, 3], 2:-1])
    assert_allclose(panel.exposure, X[[0, 2, 3]].mean(axis=1))
    assert panel.left_out == (0, (), ())
    assert panel.notes[0].endswith("keeps 15 of 32 rows.")


@pytest.mark.parametrize(
    ("where", "units", "years"),
    [
        ("2002 <= year < 2005", "ABCD", [2002, 2003, 2004]),
        ("year > 2003.5 && year <= '2005'", "ABCD", [2004, 2005]),
        ("year % 2 == 0 and state not in ['A', \"C\"]", "BD", [2000, 2002, 2004, 2006]),
        ("year in (2001, 2002) and ('north' == zone or state in ('D'))", "ABD", [2001, 2002]),
        ("not missing(lag(x, 6)) and not missing(zone)", "ABCD", [2006, 2007]),
    ],
)
def test_filters(where, units, years):
    panel = make(where=where)
    assert (list(panel.units), list(panel.periods)) == (list(units), years)


@pytest.mark.parametrize(
    ("where", "months"),
    [
        ("year >= 2000", [1, 2, 3, 4, 5]),
        ("year <= '1999-11'", [10, 11]),
        ("year == '2000Q1'", [1, 2, 3]),
        ("year > '2000-03-31'", [4, 5]),
    ],
)
def test_dates_are_compared_with_whole_years_quarters_and_months(where, months):
    ends = pd.date_range("1999-10-31", periods=8, freq="ME")
    assert list(make(FRAME.assign(year=np.tile(ends, 4)), where=where).periods.month) == months


def test_a_year_is_not_compared_with_periods_that_pack_a_month():
    frame = FRAME.assign(year=FRAME.year + 197_001)
    assert make(frame, where="year >= 199004").n_periods == 5
    with pytest.raises(rt.PanelError, match="Write it like 199001"):
        make(frame, where="year >= 1991")


def test_a_filter_can_choose_among_rows_for_the_same_cell():
    frame = pd.concat([FRAME.assign(sector=1, y=0), FRAME.assign(sector=2)])
    assert_array_equal(make(frame, where="sector == 2").y, make().y)
    with pytest.raises(rt.PanelError, match="before any filter"):
        make(frame, where="sector == 2", outcome="lag(y)")


def test_a_missing_value_meets_no_condition():
    frame = FRAME.assign(x=FRAME.x.mask(FRAME.state == "A"))
    for where in ("x > 0", "not x < 0", "x != 0", "x not in [0]"):
        panel = make(frame, where=where)
        assert list(panel.units) == list("BCD")
        assert "missing, so not met, in 8" in panel.notes[0]
    assert make(frame, where="x > 0 or state == 'A'").n_units == 4


def test_a_number_stored_as_float32_equals_what_was_typed():
    frame = FRAME.assign(share=np.repeat([0.1, 0.1, 0.7, 0.9], 8).astype("float32"))
    assert (
        make(frame, where="share <= 0.1").n_units == make(frame, where="share >= .7").n_units == 2
    )


def test_text_that_matches_nothing_draws_a_note():
    assert make(where="zone != 'North'").notes[0] == "No 'zone' is 'North'. Did you mean 'north'?"


def test_a_real_column_wins_and_backticks_quote():
    odd = {"log(x)": 1.0 + FRAME.x, "GDP per head": FRAME.x, "yield": FRAME.x, "x.pc": FRAME.x}
    frame = FRAME.assign(**odd)
    assert_array_equal(make(frame, outcome="log(x)").y, 1 + X)
    assert_array_equal(make(frame, outcome="`log(x)` * 1").y, 1 + X)
    assert_array_equal(make(frame, outcome="`gdp per head`").y, X)
    assert_allclose(make(frame, outcome="`GDP per head` + yield + x.pc").y, 3 * X)


def test_the_time_can_be_built_from_two_columns():
    frame = FRAME.assign(year=FRAME.year // 4 + 1490, quarter=FRAME.year % 4 + 1)
    panel = make(frame, time="10 * year + quarter", outcome="lag(x)")
    assert_array_equal(panel.y, X[:, :-1])


def test_a_bad_log_names_its_rows_unless_they_are_not_used():
    frame = FRAME.assign(x=FRAME.x.mask(FRAME.index == 9, 0))
    with pytest.raises(
        rt.PanelError, match=r"negative number in 1 row\(s\), first 9 \(B in 2001\)"
    ):
        make(frame, outcome="diff(log(x))", where="year >= 2002")
    assert make(frame, outcome="diff(log(x))", where="year >= 2003").n_periods == 5
    assert make(frame, where="x > 0 and log(x) > 0", unbalanced=True).observed.sum() == 31


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcome": "log(xx)"}, "no column 'xx'. Did you mean 'x'"),
        ({"outcome": "logg(x)"}, "did you mean log"),
        ({"outcome": "log(x"}, "missing operator or bracket"),
        ({"outcome": "x # half"}, "'#' has no meaning"),
        ({"outcome": "1 + 1"}, "uses no column"),
        ({"outcome": "x + 'a'"}, "can only be compared"),
        ({"outcome": "x[0]"}, "can only follow 'in'"),
        ({"outcome": "lag(x, -1)"}, "whole number"),
        ({"outcome": "log(x, 10)"}, "takes one column"),
        ({"outcome": "lag(x, 8)"}, "has no values"),
        ({"outcome": "log(zone)"}, "not plain numbers"),
        ({"outcome": "x / (year - 2001)"}, "divisor is zero in 4 row"),
        ({"outcome": "(-x) ** 0.5"}, "not a real number"),
        ({"outcome": "x * 1e999"}, "too large"),
        ({"outcome": "x" + " + x" * 200}, "limit of 500 characters"),
        ({"outcome": "-" * 400 + "x"}, "limit of 40 levels"),
        ({"outcome": "__import__('os').getcwd()"}, "not an expression"),
        ({"outcome": "x.__class__ + 1"}, "no column 'x.__class__'"),
        ({"outcome": "log(x)", "treatment": "log( x )"}, "two roles"),
        ({"time": "lag(year)"}, "cannot use lag"),
        ({"where": "year = 2001"}, "== compares"),
        ({"where": "state == A"}, "Text goes in quotes"),
        ({"where": "state > 'A'"}, "has no order"),
        ({"where": "year > 'soon'"}, "Write it like 2000"),
        ({"where": "year - 2001"}, "not true or false"),
        ({"where": "year > 2020"}, "No row meets"),
        ({"where": FRAME.year > 2001}, "cannot be a Series"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_expressions_name_the_cause(options, message):
    with pytest.raises(rt.PanelError, match=message):
        make(**options)


WRITERS = {
    "csv": lambda f, path: f.to_csv(path, index=False),
    "decimal commas": lambda f, path: path.write_text("Title\n" + f.to_csv(sep=";", decimal=",")),
    "xlsx": lambda f, path: f.to_excel(path, startrow=2, engine="openpyxl"),
    "dta": lambda f, path: f.astype({"zone": "category"}).to_stata(path),
    "parquet": lambda f, path: f.set_index(["state", "year"]).to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_give_what_the_table_gives(tmp_path, name):
    frame = FRAME.assign(code=np.repeat([1, 2, 2, 3], 8), v=FRAME.x.mask(FRAME.index == 4))
    options = {
        "outcome": "diff(log(X))",
        "instrument": "lag(z) / 10",
        "exposure": "mean(x)",
        "unit_covariates": "code",
        "where": "(zone == 'north' or code == 2) and Year > 2001 and not missing(v)",
        "unbalanced": True,
    }
    WRITERS[name](frame, tmp_path / "a")
    panel = rt.read_panel(tmp_path / "a", **(ROLES | options), categorical="code")
    expected = make(frame.astype({"code": "category"}), **options)
    assert panel.observed.sum() == 17
    pd.testing.assert_frame_equal(panel.to_frame(), expected.to_frame(), check_dtype=False)


# Each random expression comes with a slow function that works it out for one unit and year.
RAGGED = FRAME.assign(x=FRAME.x.mask(FRAME.index % 7 == 0)).sample(frac=0.8, random_state=1)
CELLS = {(row.state, row.year): row for row in RAGGED.itertuples()}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "<": operator.lt}


def column(name):
    return name, lambda i, t: getattr(CELLS[i, t], name)


def combined(left, sign, right):
    def value(i, t):
        a, b = left[1](i, t), right[1](i, t)
        return math.nan if math.isnan(a + b) else float(OPERATORS[sign](a, b))

    return f"({left[0]} {sign} {right[0]})", value


def called(name, inner, k):
    text, f = inner

    def at(i, t):
        return f(i, t) if (i, t) in CELLS else math.nan

    return {
        "lag": (f"lag({text}, {k})", lambda i, t: at(i, t - k)),
        "lead": (f"lead({text}, {k})", lambda i, t: at(i, t + k)),
        "diff": (f"diff({text}, {k})", lambda i, t: f(i, t) - at(i, t - k)),
        "log": (f"log(1 + abs({text}))", lambda i, t: math.log(1 + abs(f(i, t)))),
        "mean": (
            f"mean({text})",
            lambda i, t: pd.Series([at(i, s) for s in range(2000, 2008)]).mean(),
        ),
    }[name]


def trees(signs):
    functions = st.sampled_from(["lag", "lead", "diff", "log", "mean"])
    return st.recursive(
        st.sampled_from([column("x"), column("y"), ("2.5", lambda i, t: 2.5)]),
        lambda inner: (
            st.builds(called, functions, inner, st.integers(1, 2))
            | st.builds(combined, inner, st.sampled_from(signs), inner)
        ),
        max_leaves=5,
    )


def calculated(text):
    return selection.select(RAGGED, ["state", "year", "w", "z", text], None, None, [])[0][text]


@settings(max_examples=100)
@given(trees("+-*"), st.sampled_from(list(OPERATORS)))
def test_any_nesting_equals_a_loop_over_cells(tree, sign):
    text, value = combined(tree, sign, column("w"))
    assert_allclose(calculated(text), [value(*cell) for cell in CELLS], atol=1e-9)


TOKENS = [*syntax.FUNCTIONS, *"xy()[],+-*/^%<>!&|`'.=", "==", "zone", "year", "'a'", "2", "0"]
TOKENS += ["and", "or", "not", "in", "lambda", "if", "for", ":", "\\", "\0", "é"]


@settings(max_examples=400)
@given(trees("+-*<"), st.integers(0, 60), st.lists(st.sampled_from(TOKENS), max_size=3))
def test_damaged_text_gives_numbers_or_a_panel_error(tree, place, tokens):
    text = " ".join([tree[0][:place], *tokens, tree[0][place + 1 :], "+ x"])
    try:
        values = calculated(text)
    except rt.PanelError:
        return
    assert values.dtype == float
    assert not np.isinf(values).any()
