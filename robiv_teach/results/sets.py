"""A confidence set, which need not be an interval."""

from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np


@dataclass(frozen=True, repr=False)
class ConfidenceSet:
    """An interval, two rays or the whole line. Test a value with ``value in confidence_set``.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The one or two pieces of the set, whose ends may be infinite.
    """

    intervals: tuple[tuple[float, float], ...]

    @classmethod
    def from_ends(cls, low: SupportsFloat, high: SupportsFloat) -> "ConfidenceSet":
        """The set that runs upwards from ``low`` to ``high``, through infinity if it must."""
        low, high = float(low), float(high)
        return cls(((low, high),) if low <= high else ((-np.inf, high), (low, np.inf)))

    @property
    def bounded(self) -> bool:
        """Whether the set is a finite interval."""
        return bool(np.isfinite(self.intervals).all())

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def __format__(self, spec: str) -> str:
        spec = spec or ".4g"
        return " and ".join(
            f"{'(' if np.isinf(low) else '['}{low:{spec}}, "
            f"{high:{spec}}{')' if np.isinf(high) else ']'}"
            for low, high in self.intervals
        )

    def __repr__(self) -> str:
        return format(self)
