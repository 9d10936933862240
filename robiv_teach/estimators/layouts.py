"""Choose, in one place, between the paper's balanced panel, one with gaps, and shift-share."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.estimators import gaps, learning, shift_share
from robiv_teach.estimators.learning import Fold, Method
from robiv_teach.estimators.windows import Window


class Layout(NamedTuple):
    """The steps that depend on the kind of instrument, and on which cells are observed."""

    learn: Callable[[Panel, Iterable[Fold], Method, int], Weighting]
    by_exposure: Callable[[Panel, Array, int], Weighting]
    slopes: Callable[[Window], Array]


BALANCED = Layout(learning.learn, learning.by_exposure, learning.slopes)
WITH_GAPS = Layout(gaps.learn, gaps.by_exposure, gaps.slopes)
SHIFT_SHARE = Layout(shift_share.learn, shift_share.by_exposure, shift_share.slopes)


def layout(panel: Panel) -> Layout:
    """The steps that suit a panel."""
    if panel.shift_share:
        return SHIFT_SHARE
    return BALANCED if panel.balanced else WITH_GAPS
