"""Run every estimator that ``robiv fit`` shows, and say why any cannot be run."""

import argparse
from collections.abc import Callable
from typing import Any

from robiv_teach.cli.fit_exports import least_squares
from robiv_teach.cli.fit_output import LEARNED, Results
from robiv_teach.data.panel import Panel
from robiv_teach.diagnostics.battery import check
from robiv_teach.diagnostics.difference import difference
from robiv_teach.errors import PanelError
from robiv_teach.estimators import crossfit_iv, factor_iv, robust_iv, tsls
from robiv_teach.estimators.same_cells import tsls_beside
from robiv_teach.estimators.splits import DEFAULT_FOLDS, FEWEST_TO_CROSS_FIT
from robiv_teach.options import DEFAULT_SE
from robiv_teach.results import Fit


def estimate(panel: Panel, arguments: argparse.Namespace, doubts: list[str]) -> Results:
    """Fit the estimators, test them against TSLS and, if asked, check them."""
    shared: dict[str, Any] = {
        "se": arguments.se or DEFAULT_SE,
        "hac_lags": arguments.hac_lags,
        "order": arguments.order and tuple(arguments.order),
    }
    if arguments.volatility:  # Otherwise each estimator keeps its own default.
        shared["volatility"] = arguments.volatility
    signed = shared | {"nonnegative": arguments.nonnegative}
    # TSLS on all periods has none to spare for exposure, so it always uses them all.
    fits, absent = {"tsls": tsls(panel, **shared)}, {}

    try:
        source = arguments.exposure_from
        robust = robust_iv(panel, arguments.t0, arguments.zeta, exposure=source, **signed)
        fits |= {"tsls_same_periods": tsls_beside(robust), "robust": robust}
    except PanelError as error:
        # Gaps or a short shift-share panel can leave only TSLS, which is still worth showing.
        is_plain = panel.balanced and not panel.shift_share
        if is_plain or arguments.t0 is not None or arguments.zeta is not None:
            raise
        absent = dict.fromkeys(("tsls_same_periods", "robust"), str(error))

    folds = DEFAULT_FOLDS if arguments.folds is None else arguments.folds
    cross_fitted: dict[str, Callable[[], Fit]] = {
        "crossfit": lambda: crossfit_iv(panel, folds, arguments.zeta, **signed),
        "factor": lambda: factor_iv(panel, folds, **signed),
    }
    for key, run in cross_fitted.items():
        try:
            fits[key] = run()
        except PanelError as error:
            chose_folds = arguments.folds is not None and panel.n_periods >= FEWEST_TO_CROSS_FIT
            if chose_folds and key == "crossfit":
                raise
            absent[key] = str(error)

    learned = {key: fits[key] for key in LEARNED if key in fits}
    differences = {key: difference(fit) for key, fit in learned.items()}
    checks = {key: check(fit) for key, fit in learned.items() if arguments.check}
    ols = least_squares(fits["tsls"])
    return Results(fits, absent, differences, checks, doubts, ols, arguments.drivers)
