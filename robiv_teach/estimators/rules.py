"""What an estimator must supply."""

from typing import Protocol

from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel


class Rule(Protocol):
    """An estimator: a frozen dataclass of options that weights a panel, or a batch of them."""

    @property
    def t0(self) -> int:
        """The number of early periods to leave out of the estimation."""

    @property
    def exposure(self) -> str:
        """Where exposure comes from: "given", "all", "learning" or "folds"."""

    def __call__(self, panel: Panel) -> Weighting:
        """Weight the units."""
