"""Checks of the options that a user passes to the estimators, designs and figures."""

from collections.abc import Collection, Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from robiv_teach.core.variances import STANDARD_ERRORS
from robiv_teach.errors import PanelError

Order = tuple[int, int] | None
VOLATILITIES = ("constant", "changing")
CUMULATIONS = ("outcome", "both")


class _Default(str):
    """A default that can be told from the same word given by the user."""


# A shift-share panel has no design-based error. It gets another unless the user asked for this one.
DEFAULT_SE: str = _Default("design")


def is_default(se: str) -> bool:
    """Whether the user left the kind of standard error unsaid."""
    return isinstance(se, _Default)


class Inference(NamedTuple):
    """A fit's options for its uncertainty: the error to report, the model for Z, and any lags."""

    se: str = DEFAULT_SE
    order: Order = None
    volatility: str = "constant"
    hac_lags: int | None = None


def whole_number(value: Any, name: str, least: int) -> int:
    """Require an integer of at least the given size."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise PanelError(f"{name} cannot be {value!r}. Give a whole number of at least {least}.")
    return int(value)


def check_finite(**values: Any) -> None:
    """Require each keyword's value to be one finite number."""
    for name, value in values.items():
        number = np.asarray(value)
        if number.ndim or number.dtype.kind not in "biuf" or not np.isfinite(number):
            raise PanelError(f"{name} cannot be {value!r}. Give one finite number.")


def check_switches(**values: Any) -> None:
    """Require each keyword's value to be true or false, since text such as "no" counts as true."""
    for name, value in values.items():
        if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
            raise PanelError(f"{name} cannot be {value!r}. Give True or False.")


def check_type(value: Any, kind: type, source: str) -> None:
    """Require an object of one class, and name the functions that make one."""
    if not isinstance(value, kind):
        raise PanelError(
            f"Expected a {kind.__name__}, not {type(value).__name__}. Make one with {source}."
        )


def check_names(given: Iterable[str], known: Collection[str], owner: str) -> None:
    """Require every keyword to be one that its owner uses."""
    if unknown := [name for name in given if name not in known]:
        raise PanelError(f"{owner} has no {unknown[0]!r}. Choose from {', '.join(known)}.")


def check_cumulate(cumulate: Any) -> None:
    """Require one of the three kinds of path."""
    if cumulate is not None and not (isinstance(cumulate, str) and cumulate in CUMULATIONS):
        raise PanelError(
            f'cumulate cannot be {cumulate!r}. Give "outcome" for the level response, "both" for '
            "the cumulative multiplier, or None."
        )


def check_inference(inference: Inference, periods: int, estimation: int | None = None) -> None:
    """Require known choices, and an ARMA order and lags that the periods are enough for."""
    se, order, volatility, lags = inference
    estimation = estimation or periods
    if lags is not None and whole_number(lags, "hac_lags", 0) > estimation - 2:
        raise PanelError(
            f"hac_lags = {lags} is too many for {estimation} estimation periods. Give at most "
            f"{estimation - 2}, or leave it out to have it chosen."
        )
    if not isinstance(volatility, str) or volatility not in VOLATILITIES:
        raise PanelError(f'volatility cannot be {volatility!r}. Give "constant" or "changing".')
    if se not in STANDARD_ERRORS:
        raise PanelError(f"se cannot be {se!r}. Choose one of {', '.join(STANDARD_ERRORS)}.")
    if order is None:
        return
    is_pair = isinstance(order, tuple | list) and len(order) == 2
    if not is_pair or not all(isinstance(x, Integral) and int(x) >= 0 for x in order):
        raise PanelError(f"order cannot be {order!r}. Give two whole numbers (p, q), as in (0, 2).")
    if sum(order) > periods - 3:
        raise PanelError(
            f"order {order} is too large for {periods} periods. Keep p + q below {periods - 2}."
        )
