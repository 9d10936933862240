"""Work out which of a file's columns the user's names and expressions need."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from robiv_teach.data.columns import COVARIATES, NUMERIC, find, listed, plain
from robiv_teach.data.long_table import syntax
from robiv_teach.errors import PanelError, first_few


class Needs(NamedTuple):
    """The columns to load, as the user spelt them, and what some of them must be."""

    names: list[Any]
    numbers: list[Any]
    labels: list[Any]
    covariates: list[Any]
    periods: list[Any]


class Wanted:
    """What the keywords of `Panel.from_frame` ask for, before any header has been seen."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        """Sort the names by their roles."""
        self.unit, self.time = keywords["unit"], keywords["time"]
        self.numeric = [x for role in NUMERIC for x in listed(keywords.get(role))]
        self.covariates = [x for role in COVARIATES for x in listed(keywords.get(role))]
        typed = [self.unit, self.time, *self.numeric, *self.covariates]
        self.typed = list(dict.fromkeys([*typed, *listed(keywords.get("where"))]))
        self._parts = {plain(name): {plain(name)} for name in self.typed}
        for name in self.typed:
            with suppress(PanelError):
                self._parts[plain(name)] = set(map(plain, syntax.parse(str(name)).names))

    def share_in(self, header: Iterable[Any]) -> float:
        """How much of what is wanted a row of cells could be the header for, from 0 to 1."""
        cells = set(map(plain, header))
        shares = [x in cells or len(parts & cells) / len(parts) for x, parts in self._parts.items()]
        return sum(shares) / len(shares)

    def needs(self, header: Sequence[Hashable]) -> Needs:
        """Find every column in this header, or say which is not there."""
        syntax.check_not_wide(header, self.unit, self.time, self.numeric[:3])
        found = {name: syntax.resolve(name, header) for name in self.typed}
        places = {name: j for name, j in found.items() if isinstance(j, int)}
        # A trend is read as periods.
        covariates = [x for x in self.covariates if x in places and x != self.time]
        numbers = [x for x in self.numeric if x in places]
        labels = [x for x in (self.unit, *covariates) if x not in (self.time, *numbers)]
        expressions = [x for x in found.values() if isinstance(x, syntax.Expression)]
        as_text = [(name, labels) for x in expressions for name in x.labels]
        # A column that is compared with the time may hold dates, so it is left as it is.
        periods: list[Any] = []
        as_periods = [
            (name, periods)
            for x in expressions
            for name, other in syntax.compared_columns(x.tree)
            if find(other, header) == places.get(self.time)
        ]
        as_numbers = [(name, numbers) for x in expressions for name in x.numbers]
        for name, kind in as_text + as_periods + as_numbers:
            if (j := find(name, header)) not in places.values():
                places[name] = j
                kind.append(name)
        return Needs(list(places), numbers, labels, covariates, periods)

    def choose(self, headers: Mapping[str, Sequence[Any]], what: str, option: str) -> str:
        """Name the only table that has the wanted columns, or else the one that comes closest."""
        shares = {name: self.share_in(header) for name, header in headers.items()}
        if len(fitting := [repr(name) for name in shares if shares[name] == 1]) > 1:
            raise PanelError(
                f"The {what}s {first_few(fitting, 10)} all have these columns. "
                f"Choose one with {option}= (--{option})."
            )
        return max(shares, key=shares.__getitem__)


def named(names: Iterable[str], choice: str | None, what: str) -> list[str]:
    """The sheet or table with this name, or all of them if there is no choice."""
    names = list(names)
    exact = [name for name in names if choice is None or name == choice]
    if chosen := exact or [name for name in names if plain(name) == plain(choice)]:
        return chosen
    raise PanelError(
        f"There is no {what} {choice!r}. Choose from {first_few(map(repr, names), 20)}."
    )
