"""Programs written against the released commits keep working, and get the same numbers."""

import functools
import json
import pkgutil
from pathlib import Path

import pytest

from tests.released import snapshot

RELEASES = {
    commit: json.loads(Path(__file__).with_name(f"{commit}.json").read_text(encoding="utf-8"))
    for commit in ("c40b103", "9daae31")
}
NAMES = [
    pytest.param(path, before, id=f"{commit} {path}")
    for commit, record in RELEASES.items()
    for path, before in record["names"].items()
]
current = functools.cache(lambda part: getattr(snapshot, part)())


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def assert_accepts_the_same_calls(now, before):
    by_position = [x for x in before if x[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(by_position)] == by_position
    assert all(x in now for x in before)
    assert all(x in before or x[2] is not None or x[1].startswith("VAR") for x in now)


@pytest.mark.parametrize(("path", "before"), NAMES)
def test_names_and_signatures(path, before):
    now = snapshot.describe(pkgutil.resolve_name(path))
    if isinstance(before, list):
        assert_accepts_the_same_calls(now, before)
    elif before:
        assert before.keys() <= now.keys()
        for member in filter(before.get, before):
            assert_accepts_the_same_calls(now[member], before[member])


def test_flags(released):
    for command, flags in current("flags").items():
        assert set(released["flags"][command]) <= set(flags)


def assert_only_gains_keys(now, before, where=""):
    assert type(now) is type(before), where
    if isinstance(before, dict):
        for key, value in before.items():
            assert_only_gains_keys(now[key], value, f"{where}: {key}")
    elif isinstance(before, list):
        for pair in zip(now, before, strict=True):
            assert_only_gains_keys(*pair, where)
    else:
        expected = pytest.approx(before, rel=1e-4) if isinstance(before, float) else before
        assert now == expected, where


def test_json(released):
    assert_only_gains_keys(current("fit_json"), released["json"])


def test_estimates(released):
    for case, values in current("estimates").items():
        before = released["estimates"][case]
        assert values[0] == pytest.approx(before[0], rel=1e-7), case
        # The errors rest on a numerical search for the ARMA model.
        assert values == pytest.approx(before, rel=1e-4), case


@pytest.mark.slow
def test_cross_fitting_gaps_and_checks():
    now = json.loads(json.dumps(snapshot.later_results()))
    for case, before in RELEASES["9daae31"]["later_results"].items():
        has_controls = case.startswith(("controls", "everything"))
        if "balanced" in case and case.endswith("crossfit") and not has_controls:
            # These two left the unit effects in the instrument. test_against_linearmodels has them.
            before = {key: x for key, x in before.items() if key not in ("time", "hac")}
        assert_only_gains_keys(now[case], before, case)
