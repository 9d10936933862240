"""The result of a Monte Carlo: its draws, and their summary with Monte Carlo errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robiv_teach.core.inference import covers, critical_value
from robiv_teach.core.projections import Array
from robiv_teach.errors import PanelError
from robiv_teach.simulation.model import Design
from robiv_teach.simulation.shift_share import ShiftShareDesign

_HEADLINE = ("tau_bias", "tau_rmse", "tau_mae", "coverage", "ar_coverage", "width", "ar_width")


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo:
    """Estimates from many replications of a design.

    Attributes
    ----------
    design : Design
    level : float
        The confidence level of the intervals and sets.
    """

    design: Design | ShiftShareDesign
    level: float
    _draws: pd.DataFrame

    @property
    def draws(self) -> pd.DataFrame:
        """One row for each estimator and replication, so ``draws.loc["robust"]`` picks one.

        The columns are ``tau``, ``pi``, ``delta``, ``se``, ``strength``, ``first_stage_f``,
        ``effective_units``, the targets ``pi_target = mean(w pi)`` and ``delta_target``
        (whose ratio is the estimand), ``imbalance = mean(w theta_y)`` summed over the
        confounders, and ``ar_low`` and ``ar_high``. Where ``ar_low > ar_high`` the
        Anderson-Rubin set is the two rays outside them.
        A shift-share design has no ``imbalance``.
        """
        return self._draws.copy()

    def errors(self, estimator: str) -> Array:
        """Return one estimator's estimates less the true effect."""
        if estimator not in (labels := list(self._draws.index.unique("estimator"))):
            raise PanelError(f"This run has no estimator {estimator!r}. Choose from {labels}.")
        return self._draws.loc[estimator, "tau"].to_numpy() - self.design.tau

    def summary(self) -> pd.DataFrame:
        """Summarise each estimator's performance.

        Returns
        -------
        pandas.DataFrame
            Indexed by estimator. For each of ``tau``, ``pi`` and ``delta`` there are ``_bias``,
            ``_rmse`` and ``_mae`` (median absolute error), and there is ``tau_median_bias``.
            ``coverage`` and ``width`` (the median) describe Wald intervals; ``ar_coverage``,
            ``ar_width`` and ``ar_unbounded`` (a share) describe Anderson-Rubin sets;
            ``strength`` and ``first_stage_f`` are medians. Each column has its Monte Carlo error
            in a twin that ends in ``_mcse``. What an estimator does not report is left missing.
        """
        rows = {}
        for label, draws in self._draws.groupby("estimator", sort=False):
            measures = self._measure(draws.dropna(axis="columns", how="all"))
            rows[label] = {name: value for name, (value, _) in measures.items()}
            rows[label] |= {f"{name}_mcse": error for name, (_, error) in measures.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")

    def _measure(self, draws: pd.DataFrame) -> dict[str, tuple[float, float]]:
        column = {name: values.to_numpy() for name, values in draws.items()}
        errors = {"tau": column["tau"] - self.design.tau}
        errors |= {
            x: column[x] - column[f"{x}_target"] for x in ("pi", "delta") if f"{x}_target" in column
        }
        measures = {}
        for name, error in errors.items():
            mse, mse_error = _mean(error**2)
            measures[f"{name}_bias"] = _mean(error)
            measures[f"{name}_rmse"] = np.sqrt(mse), mse_error / (2 * np.sqrt(mse)) if mse else 0.0
            measures[f"{name}_mae"] = _median(np.abs(error))
        measures["tau_median_bias"] = _median(errors["tau"])
        # In a design with no error at all, rounding must not decide coverage.
        exact = np.abs(errors["tau"]) <= 1e-10 * abs(self.design.tau)
        if "se" in column:
            margin = critical_value(self.level) * column["se"]
            measures["coverage"] = _mean(exact | (np.abs(errors["tau"]) <= margin))
            measures["width"] = _median(2 * margin)
        if "ar_low" in column:
            low, high = column["ar_low"], column["ar_high"]
            width = np.where(low <= high, high - low, np.inf)
            measures["ar_coverage"] = _mean(exact | covers(low, high, self.design.tau))
            measures["ar_width"] = _median(width)
            measures["ar_unbounded"] = _mean(np.isinf(width))
            measures |= {
                x: _median(column[x]) for x in ("first_stage_f", "strength") if x in column
            }
        return measures

    def __repr__(self) -> str:
        headline = self.summary().filter(_HEADLINE).to_string(float_format="{:.3f}".format)
        return f"{self.design}\n{self._draws.index.levshape[1]:,} replications\n{headline}"


def _mean(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _median(values: Array) -> tuple[float, float]:
    """The median, with a standard error from the order statistics around it."""
    step = min(0.5, 1 / np.sqrt(len(values)))  # Two standard errors of a share near one half.
    low, median, high = np.quantile(
        values, [0.5 - step, 0.5, 0.5 + step], method="inverted_cdf"
    ).tolist()
    return median, np.inf if np.isinf(high) else (high - low) / 4
