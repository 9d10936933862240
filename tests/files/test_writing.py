import pandas as pd
import pytest

from robiv_teach.files.writing import plain_names, write_table

READERS = {".csv": pd.read_csv, ".dta": pd.read_stata, ".parquet": pd.read_parquet}


def test_names_suit_a_formula_and_stay_distinct():
    long = "x" * 40
    columns = [
        "lag(w, 4)",
        "lag_w_4",
        "-infl",
        "infl",
        "2020",
        "in",
        "long",
        "année",
        long,
        long + "y",
    ]
    assert list(plain_names(columns).values()) == [
        *("lag_w_4_2", "lag_w_4", "minus_infl", "infl", "v_2020", "v_in", "v_long", "année"),
        *("x" * 32, "x" * 30 + "_2"),
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    "labels",
    [
        ["Zoë", "東京"],
        [1, "a"],
        [2**60, 2**60 + 1],
        pd.Categorical(["b", "a"]),
        pd.period_range("1990Q4", periods=2, freq="Q"),
        pd.period_range("1990-01-01", periods=2, freq="W"),
        pd.date_range("1990-01-01", periods=2),
        pd.date_range("1990-01-01", periods=2, freq="h", tz="Europe/Paris"),
    ],
)
def test_labels_stay_distinct_and_numbers_exact(labels, suffix, tmp_path):
    path = tmp_path / f"rows{suffix}"
    write_table(pd.DataFrame({"label": labels, "log(y)": [0.5, float("nan")]}), path)
    back = READERS[suffix](path)
    assert back["label"].nunique() == 2
    assert back["log_y"].dropna().tolist() == [0.5]


def test_stata_gets_its_own_dates_and_the_original_names(tmp_path):
    quarters = pd.period_range("1960Q2", periods=2, freq="Q")
    write_table(pd.DataFrame({"date": quarters, "log(y)": 1.0}), tmp_path / "a.dta")
    with pd.read_stata(tmp_path / "a.dta", iterator=True, convert_dates=False) as reader:
        assert reader.read()["date"].tolist() == [1, 2]
        assert reader.variable_labels()["log_y"] == "log(y)"
