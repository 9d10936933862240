"""Learn the weights once, and follow each shock over time."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel, check_panel
from robiv_teach.dynamics import choices, remarks
from robiv_teach.dynamics.condensing import condensed
from robiv_teach.dynamics.horizon import Horizon
from robiv_teach.dynamics.lags import as_single_shock, as_surprise, to_learn_from, with_lags
from robiv_teach.dynamics.path import Responses
from robiv_teach.dynamics.shifting import Dates, Shocks
from robiv_teach.errors import PanelError, enough_memory
from robiv_teach.estimators import pipeline, strength
from robiv_teach.estimators.folds import Crossfit
from robiv_teach.estimators.robust import Robust
from robiv_teach.estimators.rules import Rule
from robiv_teach.options import check_cumulate, whole_number
from robiv_teach.results import Fit
from robiv_teach.results.response import Response

DEFAULT_LAGS = 4


@enough_memory()
def responses(
    panel: Panel,
    horizons: int | Iterable[int] = 4,
    lags: int = DEFAULT_LAGS,
    estimator: str | Fit = "factor",
    cumulate: str | None = None,
    **options: Any,
) -> Responses:
    """Estimate how the outcome responds over time, with one set of weights for the whole path.

    This is not in the paper, and no theorem covers it: the evidence is simulation. The path is the
    response to a surprise in the instrument, which includes the instrument's own later course, for
    each unit of treatment on impact. Lags and horizons follow the calendar. The panel's covariates,
    controls and unit weights are all used, at the date of the shock.

    Parameters
    ----------
    panel : Panel
    horizons : int or iterable of int
        The last horizon, counted from zero, or a list such as ``range(-2, 5)``. Negative horizons
        are placebos.
    lags : int
        How many lags of the instrument to allow for. The first periods are lost to them. They
        are time covariates or, in a shift-share panel, controls.
    estimator : {"factor", "crossfit", "robust", "tsls"} or Fit
        A fit, such as one from `weighted_iv`, stands for its estimator and options.
    cumulate : {None, "outcome", "both"}
        Sum the outcome up to each horizon, which turns changes into a level response, or the
        treatment too, which gives the cumulative multiplier.
    **options
        The estimator's ``t0``, ``folds``, ``zeta``, ``nonnegative`` or ``exposure``. Here ``t0``
        counts from the first period that has every lag.

    Returns
    -------
    Responses
        Index it by horizon, print it for the table, or call ``plot()``.

    Raises
    ------
    PanelError
        If an option is invalid, or the panel is too short for the horizons and lags.

    Examples
    --------
    >>> import robiv_teach as rt
    >>> design = rt.designs.lagged_responses()
    >>> path = rt.responses(design.draw(seed=0), horizons=4, lags=4)
    >>> path.horizons
    (0, 1, 2, 3, 4)
    >>> path[2].anderson_rubin().bounded
    True
    """
    check_panel(panel)
    name = choices.checked_name(panel, estimator, options)
    check_cumulate(cumulate)
    lags = whole_number(lags, "lags", 0)
    dates = Dates.of(panel.periods)
    horizons = choices.checked_horizons(horizons, int(dates.steps[-1]))

    # Steps 1 and 2: allow for the instrument's past, and learn the weights at horizon zero.
    panel = as_single_shock(panel)
    lagged = with_lags(panel, dates, lags)
    with _blaming_the_lags(lags, lagged.n_periods):
        rule = choices.rule_for(lagged, lags, estimator, options)
        lagged, weighting = _weighted(lagged, lags, rule)
        late = pipeline.estimation_window(lagged, weighting)
        pipeline.time_series(lagged, late, weighting)  # It requires a first stage.
    shocks = Shocks.of(panel, dates, lags, lagged, weighting)

    # Steps 3 and 4: one IV for each horizon, with those weights.
    path = _Follower(shocks, rule, cumulate, pipeline.rounding(lagged.y, late, weighting))
    found = [path.response(horizon) for horizon in horizons]
    found = remarks.without_empty_placebos(found, path.without_residual)

    doubts = remarks.doubts(found, path.without_residual, shocks, rule, late)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return Responses(
        name=name,
        lags=lags,
        cumulate=cumulate,
        panel=lagged,
        weighting=weighting,
        notes=remarks.notes(panel, shocks, rule, late, found, path.without_residual),
        warnings=tuple(map(str, doubts)),
        _by_horizon={response.horizon: response for response in found},
    )


def _weighted(lagged: Panel, lags: int, rule: Rule) -> tuple[Panel, Weighting]:
    """Apply the rule. Lags that are controls, and not time covariates, need two steps first."""
    if not (lagged.shift_share and lags):
        return lagged, rule(lagged)
    lagged = as_surprise(lagged)
    if isinstance(rule, Robust | Crossfit):
        return lagged, rule(to_learn_from(lagged, lags, rule.t0))
    return lagged, rule(lagged)


@contextmanager
def _blaming_the_lags(lags: int, periods: int) -> Iterator[None]:
    """The estimators' errors speak of periods and covariates, so say what the lags did to those."""
    try:
        yield
    except PanelError as error:
        if not lags or not any(word in str(error) for word in ("period", "covariate", "control")):
            raise
        raise PanelError(
            f"{error} The instrument's {lags} lag(s) count among the covariates, and leave "
            f"{periods} periods, so fewer lags (--lags) may help."
        ) from error


class _Follower:
    """Estimates any horizon, and remembers those that left no residual."""

    def __init__(self, shocks: Shocks, rule: Rule, cumulate: str | None, rounding: Array) -> None:
        self.units, self.shocks = shocks.lagged.n_units, condensed(shocks)
        self.rule, self.cumulate, self.rounding = rule, cumulate, rounding
        self.held_out = _with_exposure_held_out(shocks, rule) if rule.exposure == "all" else None
        self.without_residual: set[int] = set()

    def response(self, horizon: int) -> Response:
        try:
            iv = Horizon.of(self.shocks, horizon, self.cumulate)
        except PanelError as error:
            raise PanelError(f"At horizon {horizon}: {error}") from error
        late, series = iv.late, iv.series
        if series.residual.std() <= self.rounding:
            self.without_residual.add(horizon)
        weighted = iv.weighting.has_weights | (not iv.weighting.learned)
        units = self.units if late.observed is None else late.observed.sum(axis=0)
        value, weak_below = self._strength(iv, horizon)
        return Response(
            horizon=horizon,
            tau=float(series.tau),
            pi=float(series.pi),
            delta=float(series.delta),
            strength=value,
            weak_below=weak_below,
            degrees_of_freedom=iv.degrees_of_freedom,
            periods=int(weighted.sum()),
            cells=int((units * weighted).sum()),
            _first_stage=series.first_stage,
            _variance=iv.variance,
        )

    def _strength(self, iv: Horizon, horizon: int) -> tuple[float, float]:
        """The first-stage F and its threshold, with exposure that never saw the tested periods."""
        if self.rule.exposure != "all":
            return iv.strength, iv.weak_below(self.rule)
        if self.held_out is not None:
            shocks, rule = self.held_out
            with suppress(PanelError):
                iv = Horizon.of(shocks, horizon, self.cumulate)
                return iv.strength, iv.weak_below(rule)
        return np.nan, strength.WEAK_F


def _with_exposure_held_out(shocks: Shocks, rule: Rule) -> tuple[Shocks, Rule] | None:
    for other in strength.with_exposure_held_out(shocks.lagged, rule, shocks.weighting):
        with suppress(PanelError):
            return condensed(shocks._replace(weighting=other(shocks.lagged))), other
    return None
