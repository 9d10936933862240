"""Check the options of `responses`, and turn an estimator's name into its weighting rule."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

from robiv_teach.data.panel import Panel
from robiv_teach.errors import PanelError
from robiv_teach.estimators import splits
from robiv_teach.estimators.exposure import exposure_source
from robiv_teach.estimators.factor import Factors
from robiv_teach.estimators.folds import checked_rule
from robiv_teach.estimators.learning import Ridge
from robiv_teach.estimators.robust import Robust
from robiv_teach.estimators.rules import Rule
from robiv_teach.estimators.two_stage import TwoStage
from robiv_teach.options import check_names, check_switches
from robiv_teach.results import Fit

NAMES = {"tsls": "TSLS", "robust": "Robust", "crossfit": "Cross-fitted", "factor": "Factor"}
OPTIONS = {
    "tsls": ("t0", "exposure"),
    "robust": ("t0", "zeta", "nonnegative", "exposure"),
    "crossfit": ("folds", "zeta", "nonnegative"),
    "factor": ("folds", "nonnegative"),
}


def checked_horizons(horizons: Any, span: int) -> list[int]:
    """List the horizons in order. ``span`` is the number of steps that the panel covers."""

    def checked(horizon: Any) -> int:
        if isinstance(horizon, bool) or not isinstance(horizon, Integral):
            raise PanelError(
                f"horizons cannot be {horizons!r}. Give the last as a whole number, such as 4, "
                "or list them, as in range(-2, 5)."
            )
        if abs(int(horizon)) > span:
            raise PanelError(
                f"Horizon {horizon} is beyond the panel, whose last period is {span} after its "
                "first. Ask for fewer horizons (--horizons), or use a longer panel."
            )
        return int(horizon)

    if isinstance(horizons, str) or not isinstance(horizons, Iterable):
        furthest = checked(horizons)
        return list(range(min(furthest, 0), max(furthest, 0) + 1))
    if not (listed := sorted(set(map(checked, horizons)))):
        raise PanelError("There are no horizons. Give the last, such as 4, or list them.")
    return listed


def checked_name(panel: Panel, estimator: Any, options: dict[str, Any]) -> str:
    """Require an estimator and options that it takes, and name it for tables and figures."""
    if isinstance(estimator, Fit):
        if options or not estimator.panel.units.equals(panel.units):
            raise PanelError(
                "A fit that stands for the estimator brings its own options, and must be of the "
                'same units. To change either, name the estimator, as in estimator="robust".'
            )
        return estimator.name
    if not isinstance(estimator, str) or estimator not in NAMES:
        raise PanelError(
            f"estimator cannot be {estimator!r}. Choose from {', '.join(NAMES)}, or give a fit."
        )
    check_names(options, OPTIONS[estimator], f"For responses, {estimator!r}")
    nonnegative = options.get("nonnegative", False)
    check_switches(nonnegative=nonnegative)
    return NAMES[estimator] + (", non-negative" if nonnegative else "")


def rule_for(lagged: Panel, lags: int, estimator: str | Fit, options: dict[str, Any]) -> Rule:
    """The estimator's rule, for the panel that has the lags."""
    periods = lagged.n_periods
    if isinstance(estimator, Fit):
        if estimator.folds:
            return checked_rule(lagged, estimator.folds, estimator.rule.method)
        splits.check_t0(estimator.t0, periods, 0)
        return estimator.rule

    nonnegative = options.get("nonnegative", False)
    ridge = Ridge(options.get("zeta"), nonnegative)
    if estimator in ("crossfit", "factor"):
        method = ridge if estimator == "crossfit" else Factors(nonnegative)
        return checked_rule(lagged, options.get("folds", splits.DEFAULT_FOLDS), method)

    exposure = exposure_source(lagged, options.get("exposure"))
    if estimator == "tsls":
        return TwoStage(splits.check_t0(options.get("t0", 0), periods, 0), exposure)
    t0 = options.get("t0")
    if t0 is None:
        slopes = len(lagged.time_covariate_names) + (lags if lagged.shift_share else 0)
        t0 = max(periods // 3, splits.FEWEST_LEARNING + slopes)
    return Robust(splits.check_t0(t0, periods, splits.FEWEST_LEARNING), ridge, exposure)
