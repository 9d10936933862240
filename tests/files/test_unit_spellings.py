"""Two spellings of one unit never become two units in silence."""

import pytest

import robiv_teach as rt
from tests.files.support import make, table


def respelt(before, after):
    frame = table(units=[before, "B", "C"]).astype({"unit": object})
    return frame.assign(unit=frame["unit"].mask((frame["unit"] == before) & (frame.k > 3), after))


@pytest.mark.parametrize(
    "options",
    [{}, {"unbalanced": True}, {"balance": True}, {"exposure": "mean(w)", "where": "t > 1993"}],
)
@pytest.mark.parametrize(
    "pair",
    [
        ("01001", "1001"),
        ("1001", "1001.0"),
        ("1,001", "1001"),
        ("100000", "1e+05"),
        ("U01", "u01"),
        ("u01", "u1"),
        ("Zurich", "Zürich"),
        ("St Louis", "St. Louis"),
        ("New York", "New_York"),
        ("Ohio", "Ohio*"),
        ("Ohio", "Ohio\N{ZERO WIDTH SPACE}"),
    ],
)
def test_two_spellings_of_a_unit_are_refused(pair, options):
    with pytest.raises(rt.PanelError) as error:
        make(respelt(*pair), **options)
    assert f"{pair[0]!r} and {pair[1]!r}" in str(error.value)


@pytest.mark.parametrize(
    "pair", [("1-11", "11-1"), ("-1", "1"), ("10", "100"), ("u10", "u1"), ("कम", "काम"), ("+", "*")]
)
def test_units_that_only_look_alike_are_left_alone(pair):
    panel = make(respelt(*pair), unbalanced=True)
    assert (panel.n_units, panel.notes) == (4, ())


def test_spellings_that_share_a_period_are_two_units_with_a_note():
    panel = make(table(units=["aB", "Ab", "C"]))
    assert panel.n_units == 3
    assert panel.notes[0].startswith("Took 'Ab' and 'aB' in 'unit' as different units")
