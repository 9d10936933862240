"""Find a column by the name that the user typed, and read its cells as labels."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.errors import PanelError, first_few

REQUIRED = ("unit", "time", "outcome", "treatment", "instrument")
NUMERIC = ("outcome", "treatment", "instrument", "exposure", "unit_weights")
COVARIATES = ("unit_covariates", "time_covariates", "controls")
_TIME_WORD = re.compile("date|time|period|year|quarter|month|week")


def listed(names: Any) -> list[Any]:
    """No name, one name or several, as a list."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(names)
    return [] if names is None else [names]


def plain(name: object) -> str:
    """A name without regard to letter case, spaces or the way its accents are encoded."""
    return "_".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def matches(name: Hashable, header: Sequence[Hashable]) -> list[int]:
    """Where a name is. An exact match comes before one that ignores case and spaces."""
    exact = [j for j, label in enumerate(header) if str(label).strip() == str(name)]
    return exact or [j for j, label in enumerate(header) if plain(label) == plain(name)]


def find(name: Hashable, header: Sequence[Hashable]) -> int:
    """The position of the one column with this name, which may be in backticks."""
    if not isinstance(name, Hashable):
        raise PanelError(f"Give the name of one column, not a {type(name).__name__}.")
    places = matches(name, header) or matches(str(name).strip().strip("`"), header)
    if len(places) > 1:
        raise PanelError(f"{len(places)} columns are called {name!r}. Rename all but one.")
    if not places:
        labels = [str(label).strip() for label in header if plain(label)]
        shown = first_few((f"{label!r:.40}" for label in labels), 10)
        raise PanelError(
            f"There is no column {name!r:.80}.{nearest(name, labels)} The columns are {shown}."
            + _how_to_reshape(labels)
        )
    return places[0]


def nearest(name: object, labels: Iterable[Any], cutoff: float = 0.6) -> str:
    """A sentence that suggests the most similar label, if any is close."""
    known = {plain(label): str(label) for label in labels}
    close = difflib.get_close_matches(plain(name), known, n=1, cutoff=cutoff)
    return f" Did you mean {known[close[0]]!r}?" if close else ""


def _how_to_reshape(labels: list[str]) -> str:
    """The line of pandas that makes a wide table long, if the columns seem to be periods."""
    dated = {x: found for x in labels if (found := re.search(r"(19|20)\d\d.*", x))}
    if len(dated) <= 4:
        return ""
    others = [x for x in labels if x not in dated]
    stubs = list(dict.fromkeys(x[: found.start()] for x, found in dated.items()))
    if "" in stubs or not others:
        line = f"frame.melt(id_vars={others}, var_name='year', value_name='value')"
    else:
        roles = f"i={others[0]!r}, j='year', suffix='[0-9].*'"
        line = f"pd.wide_to_long(frame, {stubs}, {roles}).reset_index()"
    return f" If each period has a column, reshape the table to long form: {line}"


def how_to_stack_units(header: Sequence[Hashable], time: Any) -> str:
    """The line of pandas that makes a table long, if it seems to have a column for each unit."""
    first, *others = [str(label).strip() for label in header] or [""]
    holds_periods = plain(first) in ("", plain(time)) or _TIME_WORD.search(plain(first))
    if not holds_periods or len(others) < 2:
        return ""
    # This is what pandas calls a first column that has no name.
    line = f"frame.melt(id_vars={first or 'Unnamed: 0'!r}, var_name='unit', value_name='value')"
    return f" If each unit has a column, reshape the table to long form: {line}"


def as_labels(column: pd.Series) -> pd.Categorical:
    """The cells as sorted labels without stray spaces. A blank or "." is missing; "NA" is not."""
    codes, distinct = pd.factorize(column)
    labels = pd.Index([_tidy(label) for label in distinct], dtype=object, tupleize_cols=False)
    if labels.dropna().inferred_type in ("mixed", "mixed-integer"):
        labels = labels.map(str, na_action="ignore")
    merged, levels = pd.factorize(labels, sort=True)
    return pd.Categorical.from_codes(np.append(merged, -1)[codes], levels.infer_objects())


def is_alphabetical(labels: pd.Index) -> bool:
    """Whether labels are text in the order that Stata's ``encode`` and pandas give by default."""
    return labels.inferred_type == "string" and labels.is_monotonic_increasing


def _tidy(label: Any) -> Any:
    if isinstance(label, str):
        label = " ".join(unicodedata.normalize("NFC", label).split())
        return None if label in ("", ".") else label
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return int(label) if is_whole else label
