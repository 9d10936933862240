"""Which periods learn, and which get the weights."""

from numbers import Integral

import numpy as np

from robiv_teach.core.projections import Array
from robiv_teach.errors import PanelError

# The weights need a residual after the constant and Z. The design variance is finite only if
# three dimensions of Z are left after the constant.
FEWEST_LEARNING = 3
FEWEST_ESTIMATION = 4
FEWEST_TO_CROSS_FIT = 10
DEFAULT_FOLDS = 5


def check_t0(t0: object, periods: int, fewest: int, to_estimate: int = FEWEST_ESTIMATION) -> int:
    """Require a whole number of learning periods that leaves enough for estimation."""
    most = periods - to_estimate
    if most < fewest:
        raise PanelError(
            f"{periods} periods are too few for any t0: this estimator needs at least "
            f"{fewest + to_estimate}. Use a longer panel."
        )
    if isinstance(t0, bool) or not isinstance(t0, Integral) or not fewest <= int(t0) <= most:
        raise PanelError(
            f"t0 = {t0!r} is out of range. It counts the learning periods: with {periods} "
            f"periods, give a whole number from {fewest} to {most}."
        )
    return int(t0)


def check_folds(folds: object, periods: int) -> int:
    """Require a panel that is long enough to cross-fit, and a period for each fold."""
    if periods < FEWEST_TO_CROSS_FIT:
        raise PanelError(
            f"{periods} periods are too few to cross-fit, which needs at least "
            f"{FEWEST_TO_CROSS_FIT}. Use a longer panel, or another estimator."
        )
    if isinstance(folds, bool) or not isinstance(folds, Integral) or not 2 <= int(folds) <= periods:
        raise PanelError(
            f"folds = {folds!r} is out of range. Each fold needs a period of its own: with "
            f"{periods} periods, give a whole number from 2 to {periods}."
        )
    return int(folds)


def blocks(periods: int, folds: int, t0: int = 0) -> list[Array]:
    """Cut the periods after the first ``t0`` into contiguous blocks."""
    return np.array_split(np.arange(t0, periods), folds)
