"""Doubts about a column follow it through any expression."""

import pytest

from tests.files.support import make, read, table


def with_code(code, dtype=float):
    frame = table()
    return frame.assign(x=frame["w"].mask(frame.index == 10, code).astype(dtype))


def doubted(panel):
    return [note for note in panel.notes if "If it means missing" in note]


@pytest.mark.parametrize("dtype", [float, "float32", str])
@pytest.mark.parametrize("code", [-999, 9999, -99.99, 999.9, 9998, -888, 99, -666666666])
def test_a_far_code_is_noted(code, dtype):
    for outcome in ("x", "100 * x"):
        (note,) = doubted(make(with_code(code, dtype), outcome=outcome))
        assert float(note.split()[0]) == pytest.approx(code, rel=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"treatment": "lag(x)"},
        {"exposure": "mean(X)"},
        {"controls": "x > 0"},
        {"where": "x < 9", "unbalanced": True},
        {"outcome": "lag(x)", "where": "t >= 1993"},
    ],
)
def test_in_any_role(options):
    assert len(doubted(make(with_code(-999), **options))) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"where": "x != -999", "unbalanced": True},
        {"where": "t >= 1993"},
        {"outcome": "mean(x, t > 1993) + y"},
    ],
)
def test_a_code_that_is_not_used_draws_no_note(options):
    assert not doubted(make(with_code(-999), **({"outcome": "2 * x"} | options)))


def test_two_codes_do_not_hide_each_other():
    frame = with_code(9999)
    frame.loc[20, "x"] = 9998
    assert len(doubted(make(frame, outcome="x"))) == 2


@pytest.mark.parametrize("x", ["k + 92", "9 * (k > 3)", "k + 2", "9999 - 100 * k"])
def test_a_nine_among_its_neighbours_is_just_a_number(x):
    frame = table()
    assert make(frame.assign(x=frame.eval(x)), outcome="x").notes == ()


def test_a_label_on_a_continuous_stata_column(tmp_path):
    with_code(-7).to_stata(tmp_path / "a.dta", value_labels={"x": {-7: "Not asked", -8: "Other"}})
    (note,) = read(tmp_path / "a.dta", outcome="x / 2").notes
    assert "value labels: -7 = 'Not asked'." in note


def test_a_labelled_stata_dummy_needs_no_note(tmp_path):
    frame = table().assign(x=lambda f: (f.w > 0).astype(int))
    frame.to_stata(tmp_path / "a.dta", value_labels={"x": {0: "no", 1: "yes"}})
    assert read(tmp_path / "a.dta", outcome="x").notes == ()


CODES = table(region=[1, 2, 3, 1, 2, 3], size=[5, 80, 31, 12, 7, 44]).assign(
    season=lambda f: f.k % 4, party=lambda f: f.index % 3
)


@pytest.mark.parametrize(
    ("options", "is_noted"),
    [
        ({"unit_covariates": "region"}, True),
        ({"unit_covariates": "log(region)"}, True),
        ({"unit_covariates": "region * size"}, True),
        ({"time_covariates": "season"}, True),
        ({"time_covariates": "t % 4"}, True),
        ({"controls": "lag(party)"}, True),
        ({"unit_covariates": "size"}, False),
        ({"unit_covariates": "size * (region == 2)"}, False),
        ({"unit_covariates": "region > 1"}, False),
        ({"time_covariates": ["t", "t^2"]}, False),
        ({"controls": "lag(y)"}, False),
    ],
)
def test_codes_that_are_read_as_amounts(options, is_noted):
    assert any("--categorical" in note for note in make(CODES, **options).notes) == is_noted


def test_doubts_about_categories_follow_a_comparison():
    frame = table(zone=["north", "North", "south", "south", "n/a", "north"])
    assert make(frame, unit_covariates="zone == 'north'").notes == (
        "'North' in 'zone' is not 'north'.",
        "'n/a' in 'zone' is a category. If it means missing, blank it.",
    )
