"""The weighting rule of cross-fitting: each block of periods gets weights from all the others."""

from dataclasses import dataclass, field, replace

import numpy as np

from robiv_teach.core.projections import Array, is_constant
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import splits, windows
from robiv_teach.estimators.exposure import estimate_exposure, exposure_source, given_exposure
from robiv_teach.estimators.layouts import layout
from robiv_teach.estimators.learning import Fold, Method, Ridge

_NEEDS = replace(windows.TO_LEARN_EXPOSURE, remedy="Choose another number of folds")


@dataclass(frozen=True)
class Crossfit:
    """The rule of cross-fitting. Exposure is "given", or estimated within the "folds"."""

    folds: int = splits.DEFAULT_FOLDS
    method: Method = field(default_factory=Ridge)
    exposure: str = "folds"
    t0: int = 0

    def __call__(self, panel: Panel) -> Weighting:
        """Weight the units of a panel, or of a batch of them."""
        given = given_exposure(panel) if self.exposure == "given" else None

        def fold(block: Array) -> Fold:
            others = np.delete(np.arange(panel.n_periods), block)
            window = _NEEDS.check(panel, windows.for_learning(panel, others))
            return Fold(window, block, estimate_exposure(panel, window) if given is None else given)

        blocks = splits.blocks(panel.n_periods, self.folds, self.t0)
        return layout(panel).learn(panel, map(fold, blocks), self.method, self.t0)


def checked_rule(panel: Panel, folds: int, method: Method) -> Crossfit:
    """Require a panel that is long enough, and blocks in which the instrument moves."""
    folds = splits.check_folds(folds, panel.n_periods)
    for block in splits.blocks(panel.n_periods, folds):
        if not panel.shift_share and len(block) > 1 and is_constant(panel.z[block]):
            raise PanelError(
                f"The instrument is constant in the block {windows.describe(panel, block)}. "
                "Use fewer folds or, if it only starts to move later, robust_iv."
            )
    return Crossfit(folds, method, "given" if exposure_source(panel, None) == "given" else "folds")
