"""Choose, in one place, between the paper's balanced panel and one with gaps."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.estimators import gaps, learning
from robiv_teach.estimators.learning import Fold, Method
from robiv_teach.estimators.windows import Window


class Layout(NamedTuple):
    """The steps that depend on which cells are observed."""

    learn: Callable[[Panel, Iterable[Fold], Method, int], Weighting]
    by_exposure: Callable[[Panel, Array, int], Weighting]
    slopes: Callable[[Window], Array]


BALANCED = Layout(learning.learn, learning.by_exposure, learning.slopes)
WITH_GAPS = Layout(gaps.learn, gaps.by_exposure, gaps.slopes)


def layout(panel: Panel) -> Layout:
    """The steps that suit a panel."""
    return BALANCED if panel.balanced else WITH_GAPS
