"""Fits of every estimator, on panels with every option."""

import functools

import robiv_teach as rt
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

ORDER = {"order": (0, 0)}  # Only to save time.


def own_weights(panel, **options):
    units = panel.replace(unit_weights=None).cross_section
    return rt.weighted_iv(panel, units.residuals(panel.exposure[:, None] ** 3)[:, 0], 3, **options)


ESTIMATORS = {
    "tsls": rt.tsls,
    "late tsls": functools.partial(rt.tsls, t0=7),
    "robust": functools.partial(rt.robust_iv, t0=7),
    "nonnegative": functools.partial(rt.robust_iv, t0=7, nonnegative=True),
    "crossfit": rt.crossfit_iv,
    "factor": rt.factor_iv,
    "own": own_weights,
}


def example(name="plain", gaps=False):
    frame = with_gaps(long_frame()) if gaps else long_frame()
    return panel_from(frame, **OPTIONS[name], unbalanced=gaps)


@functools.cache
def fitted(estimator, name="plain", gaps=False, se="design"):
    return ESTIMATORS[estimator](example(name, gaps), se=se, **ORDER)
