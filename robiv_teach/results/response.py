"""The response at one horizon."""

from dataclasses import dataclass, field

import numpy as np

from robiv_teach.core.hc3 import t_critical_value
from robiv_teach.core.inference import anderson_rubin_ends
from robiv_teach.core.projections import Array
from robiv_teach.core.variances import standard_error
from robiv_teach.results.sets import ConfidenceSet


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """The estimate at one horizon, with its uncertainty.

    Attributes
    ----------
    horizon : int
        The number of periods after the shock. A negative one is a placebo.
    tau : float
        The response, ``delta / pi``.
    pi : float
        The first-stage slope.
    delta : float
        The reduced-form slope.
    strength : float
        The first-stage F. Where exposure was estimated in sample, it is measured with exposure held
        out, and is NaN if no periods can be spared for that.
    weak_below : float
        The strength below which the first stage is called weak.
    degrees_of_freedom : float
        Those of the t critical value.
    periods : int
        The number of shocks that can be followed this far.
    cells : int
        The number of cells that the IV uses.
    """

    horizon: int
    tau: float
    pi: float
    delta: float
    strength: float
    weak_below: float
    degrees_of_freedom: float
    periods: int
    cells: int
    _first_stage: Array = field(kw_only=True)
    _variance: Array = field(kw_only=True)

    @property
    def se(self) -> float:
        """The standard error: HC3 over periods, with a jackknife term if cross-fitted."""
        return float(standard_error(self._variance[0, 0], self._first_stage))

    @property
    def is_weak(self) -> bool:
        """Whether the first stage is weak, or cannot be tested."""
        return not self.strength >= self.weak_below

    def conf_int(self, level: float = 0.95) -> tuple[float, float]:
        """Return the ends of the Wald interval, which relies on a strong first stage."""
        margin = t_critical_value(level, self.degrees_of_freedom) * self.se
        return self.tau - margin, self.tau + margin

    def anderson_rubin(self, level: float = 0.95) -> ConfidenceSet:
        """Return the Anderson-Rubin set, which does not rely on a strong first stage."""
        critical = t_critical_value(level, self.degrees_of_freedom)
        ends = anderson_rubin_ends(np.array(self.tau), self._first_stage, self._variance, critical)
        return ConfidenceSet.from_ends(*ends)

    def __repr__(self) -> str:
        return (
            f"Response at horizon {self.horizon}: {self.tau:#.4g}, "
            f"with 95% Anderson-Rubin set {self.anderson_rubin():#.3g}"
        )
