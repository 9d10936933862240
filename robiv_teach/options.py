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


class Inference(NamedTuple):
    """A fit's options for its uncertainty: the error to report, and the model for Z."""

    se: str = "design"
    order: Order = None
    volatility: str = "constant"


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


def check_inference(inference: Inference, periods: int) -> None:
    """Require known choices, and an ARMA order that the series is long enough for."""
    se, order, volatility = inference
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
