"""The files are written here byte by byte, so that the reader is not its own judge."""

import gzip
import struct

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robiv_teach as rt
from robiv_teach.data import download
from tests.files.test_archives import zipped

ROLES = {"unit": "unit", "time": "time", "outcome": "y", "treatment": "w", "instrument": "z"}
NA = -(2**31)
Y = np.array([[1.5, 2, -3], [4, 5.125, 6]])


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(value):
    if value is None:
        return ints(9, -1)
    raw, flags = (value, 9) if isinstance(value, bytes) else (value.encode(), 0x8009)
    return ints(flags, len(raw)) + raw


def pairs(items):
    tagged = (
        ints(0x402, 1) + text(name.replace("_", ".").rstrip(".")) + x for name, x in items.items()
    )
    return b"".join(tagged) + ints(254)


def vector(kind, values, **attributes):
    code, pack = {
        "logical": (10, ints),
        "integer": (13, ints),
        "double": (14, lambda x: struct.pack(">d", x)),
        "character": (16, text),
        "list": (19, bytes),
    }[kind]
    flags = code | 0x200 * bool(attributes) | 0x100 * ("class_" in attributes)
    body = ints(flags, len(values)) + b"".join(map(pack, values))
    return body + (pairs(attributes) if attributes else b"")


def words(*values):
    return vector("character", values)


def factor(codes, levels, *classes):
    return vector("integer", codes, levels=words(*levels), class_=words(*classes, "factor"))


def data_frame(**changes):
    columns = {
        "unit": factor([2] * 3 + [1] * 3, ["Zürich", "NA"]),
        "time": vector("integer", [1999, 2000, 2001] * 2),
        "y": vector("double", Y.ravel()),
        "w": vector("logical", [0, 1, 1, 0, 0, 1]),
        "z": vector("double", [1, 3, 2] * 2),
        "shapes": vector("list", [vector("double", [1, 2])] * 6),
    } | changes
    classes = words("tbl_df", "tbl", "data.frame")
    rows = vector("integer", [NA, -6])
    return vector("list", columns.values(), names=words(*columns), class_=classes, row_names=rows)


def rds(contents):
    return gzip.compress(b"X\n" + ints(2, 0x40300, 0x20300) + contents)


def rda(**objects):
    return gzip.compress(b"RDX2\nX\n" + ints(2, 0x40300, 0x20300) + pairs(objects))


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        (tmp_path / "a").write_bytes(contents)
        return rt.read_panel(tmp_path / "a", **(ROLES | options))

    return read


@pytest.mark.parametrize(
    ("time", "first"),
    [
        (factor([1, 2, 3] * 2, ["1999", "2000", "2001"]), "1999"),
        (factor([1, 2, 3] * 2, ["spring", "summer", "autumn"], "ordered"), "spring"),
        (words(*["1999Q4", "2000Q1", "2000Q2"] * 2), "1999Q4"),
        (vector("double", [0, 31, 59] * 2, class_=words("Date")), "1970-01-01"),
        (vector("integer", [0, 31, 59] * 2, class_=words("IDate", "Date")), "1970-01-01"),
        (
            vector(
                "double",
                [86400 * day - 9 * 3600 for day in (0, 31, 59)] * 2,
                class_=words("POSIXct", "POSIXt"),
                tzone=words("Asia/Tokyo"),
            ),
            "1970-01-01",
        ),
    ],
    ids=["factor", "ordered", "text", "Date", "IDate", "POSIXct"],
)
def test_periods(read, time, first):
    panel = read(rds(data_frame(time=time)))
    assert (panel.periods.astype(str)[0], list(panel.units)) == (first, ["NA", "Zürich"])
    assert panel.notes == ()
    assert_array_equal(panel.y, Y)


@pytest.mark.parametrize(
    "column",
    [
        vector("integer", [7, NA, 9, 1, 2, 3]),
        vector("double", [7, np.nan, 9, 1, 2, 3], names=words(*"abcdef")),
        vector("double", [7, np.nan, 9, 1, 2, 3], dim=vector("integer", [6, 1])),
        vector("double", [7, np.nan, 9, 1, 2, 3], class_=words("haven_labelled")),
        vector(
            "double", np.array([7, -(2**63), 9, 1, 2, 3]).view(float), class_=words("integer64")
        ),
        factor([4, NA, 5, 1, 2, 3], ["1", "2", "3", "7", "9"]),
        words("7", None, "9", "1", "2", "3"),
    ],
    ids=["integer", "named", "scaled", "labelled", "integer64", "factor", "text"],
)
def test_numbers_with_a_missing_value(read, column):
    panel = read(rds(data_frame(y=column)), unbalanced=True)
    assert_array_equal(panel.y, [[7, np.nan, 9], [1, 2, 3]])


def test_a_factor_is_a_set_of_categories_even_if_they_are_numbers(read):
    contents = rds(data_frame(g=factor([1, 2, 3, 3, 1, 2], ["10", "20", "30"])))
    assert read(contents, controls="g").control_names == ("g=20", "g=30")


def test_the_table_is_found_or_asked_for(read):
    other = data_frame(y=vector("double", -Y.ravel()), extra=vector("double", range(6)))
    contents = rda(
        n=vector("double", [1]), a=data_frame(), fit=vector("list", [other], names=words("b"))
    )
    with pytest.raises(rt.PanelError, match=r"'a', 'fit\$b' all have these columns.*table="):
        read(contents)
    with pytest.raises(rt.PanelError, match="no table 'c'"):
        read(contents, table="c")
    assert_array_equal(read(contents, table="a").y, Y)
    assert_array_equal(read(contents, controls="extra").y, -Y)
    assert_array_equal(read(zipped({"x.rda": contents, "y.csv": "y"}), table="x.rda:a").y, Y)


def test_a_function_in_the_workspace_is_passed_over(read):
    global_environment, no_arguments = ints(253), ints(254)
    function = ints(0x403) + global_environment + no_arguments + vector("double", [1])
    assert_array_equal(read(rda(f=function, a=data_frame(), g=function)).y, Y)


def test_a_code_page_is_asked_for(read):
    contents = rds(data_frame(unit=words(*[b"A"] * 3, *["é".encode("cp1252")] * 3)))
    with pytest.raises(rt.PanelError, match="encoding="):
        read(contents)
    assert list(read(contents, encoding="cp1252").units) == ["A", "é"]


def one_to(n):
    names = [ints(1) + text(x) for x in ("compact_intseq", "base")]
    info = b"".join(ints(2) + x for x in [*names, vector("integer", [13])]) + ints(254)
    return ints(238) + info + vector("double", [n, 1, 1]) + ints(254)


def test_a_sequence_stored_as_its_ends(read):
    assert_array_equal(read(rds(data_frame(y=one_to(6)))).y, [[1, 2, 3], [4, 5, 6]])
    with pytest.raises(rt.PanelError, match="the limit is 5,000,000"):
        read(rds(data_frame(y=one_to(6_000_000))))


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        (rds(vector("double", [1, 2])), {}, "holds no data frame"),
        (rds(data_frame()[:-40]), {}, "as R .* damaged"),
        (rda(a=data_frame(), raw=ints(24, 4, 0)), {}, "data frame alone with saveRDS"),
        (rds(data_frame()), {"outcome": "shapes"}, "list or a matrix"),
        (rds(data_frame()), {"outcome": "yy"}, "Did you mean 'y'"),
        (rds(data_frame()), {"table": "a"}, "one table, with no name"),
    ],
    ids=range(6),
)
def test_bad_files_name_the_cause(read, contents, options, message):
    with pytest.raises(rt.PanelError, match=message):
        read(contents, **options)


def test_a_file_that_r_wrote():
    try:
        path = download.locate(download.HOUSE_PRICES)
    except rt.DataUnavailableError as error:
        pytest.skip(f"needs the real data: {error}")
    panel = rt.read_panel(
        path,
        unit="state",
        time="date",
        outcome="diff(unemploy_perc)",
        treatment="100 * diff(log(house_price_index))",
        instrument="date + 0",
    )
    assert panel.periods[0] == pd.Timestamp("1976-02-01")
    assert_allclose(panel.w, rt.datasets.house_prices("month").w, atol=1e-10)


@pytest.mark.parametrize("kind", ["double", "integer"])
def test_value_labels_that_haven_kept(read, kind):
    labels = vector(kind, [-7, -8], names=words("Refused", "Not asked"))
    classes = words("haven_labelled", "vctrs_vctr", kind)
    contents = rds(data_frame(y=vector(kind, [1, 2, -7, 4, 5, 6], labels=labels, class_=classes)))
    assert "value labels: -7 = 'Refused'." in read(contents, outcome="10 * y").notes[0]
    assert read(contents, where="y != 'Refused'", unbalanced=True).observed.sum() == 5
