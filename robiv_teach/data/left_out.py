"""The record of what a panel lost while it was made."""

from collections.abc import Hashable
from typing import NamedTuple


class LeftOut(NamedTuple):
    """What missing values and balancing cost. Rows that a filter excludes are not counted."""

    rows: int = 0
    units: tuple[Hashable, ...] = ()
    periods: tuple[Hashable, ...] = ()
