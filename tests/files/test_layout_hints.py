"""A table that is laid out in another way is refused with the remedy."""

import numpy as np
import pandas as pd
import pytest

import robiv_teach as rt
from tests.files.support import make, read, table


def test_a_fred_table_is_refused_with_a_line_that_reshapes_it(tmp_path):
    frame = table(pd.date_range("1990-01-01", periods=120, freq="MS"), ["CAUR", "NYUR", "TXUR"])
    wide = frame.pivot(index="t", columns="unit", values="y").rename_axis("observation_date")
    wide.to_csv(tmp_path / "a.csv")
    for load, source in ((read, tmp_path / "a.csv"), (make, wide.reset_index())):
        with pytest.raises(rt.PanelError, match="each unit has a column") as error:
            load(source)
        line = str(error.value).partition("long form: ")[2]
        long = eval(line, {"frame": pd.read_csv(tmp_path / "a.csv")})
        assert np.array_equal(long[["unit", "value"]], frame[["unit", "y"]])


def test_a_long_table_gets_no_such_hint():
    with pytest.raises(rt.PanelError) as error:
        make(table().set_index("t").reset_index(), unit="country")
    assert "reshape" not in str(error.value)


@pytest.mark.parametrize("title", ["A line of the codebook", ""])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_header_below_the_limit_is_refused_with_the_limit(tmp_path, kind, title):
    def saved(titles):
        above = pd.DataFrame({0: ["Title", *[title] * (titles - 1)]})
        rows = pd.concat([above, pd.DataFrame([list(table()), *table().to_numpy().tolist()])])
        write = rows.to_csv if kind == "csv" else rows.to_excel
        write(tmp_path / f"a.{kind}", header=False, index=False)
        return tmp_path / f"a.{kind}"

    assert read(saved(99)).y.shape == (6, 8)
    with pytest.raises(rt.PanelError, match="first 100 rows, which is the limit"):
        read(saved(100))
    with pytest.raises(rt.PanelError, match=r"^There is no column 'yy'"):
        read(saved(99), outcome="yy")
