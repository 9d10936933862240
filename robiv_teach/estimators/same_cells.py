"""TSLS on the very cells, and with the very exposure, that another fit used."""

from dataclasses import dataclass

import numpy as np

from robiv_teach.core.weighting import Weighting
from robiv_teach.core.weights import closed_form, tsls_problem
from robiv_teach.data.panel import Panel
from robiv_teach.estimators import gaps, sample, shift_share
from robiv_teach.estimators.fitting import fit
from robiv_teach.estimators.rules import Rule
from robiv_teach.results import Fit


def tsls_weighting(panel: Panel, weighting: Weighting) -> Weighting:
    """Weight the cells of another weighting by its exposure alone."""
    exposure = weighting.exposure
    if panel.shift_share:
        used = sample.cells_used(panel, weighting)
        return shift_share.by_exposure(panel, exposure, weighting.t0, used)
    if weighting.used is None:
        weights = closed_form(tsls_problem(exposure, panel.cross_section))
        return Weighting(weights, exposure, weighting.group, weighting.t0)
    by_period = exposure[weighting.group]
    used = weighting.used & np.isfinite(by_period.T)
    used[:, weighting.t0 :] &= sample.cells_used(panel, weighting)[:, weighting.t0 :]
    weights = np.stack(
        [gaps.demeaned(panel, *pair) for pair in zip(by_period, used.T, strict=True)]
    )
    return gaps.rescaled(Weighting(weights, by_period, np.arange(len(weights)), weighting.t0, used))


@dataclass(frozen=True)
class SameCells:
    """The weighting rule of TSLS on the cells that another rule uses."""

    other: Rule

    @property
    def t0(self) -> int:
        """That of the other rule."""
        return self.other.t0

    @property
    def exposure(self) -> str:
        """That of the other rule."""
        return self.other.exposure

    def __call__(self, panel: Panel) -> Weighting:
        """Weight the units of a panel."""
        return tsls_weighting(panel, self.other(panel))


def tsls_beside(other: Fit) -> Fit:
    """Run TSLS on the cells of a fit with learned weights, with its exposure and options."""
    weighting = tsls_weighting(other.panel, other.weighting)
    return fit("TSLS", other.panel, SameCells(other.rule), other.inference, weighting=weighting)
