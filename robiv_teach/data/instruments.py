"""Check a panel's instrument: a single shock, or one that varies by unit and period."""

from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.core.projections import Array
from robiv_teach.data import products, validation
from robiv_teach.errors import PanelError


def as_shock(
    z: Any, exposure: Any, y: Array, units: pd.Index, periods: pd.Index, gaps: bool, name: str
) -> tuple[Array, Array | None, list[str]]:
    """Return Z, the exposure and any notes. A product of the two is split."""
    notes: list[str] = []
    if exposure is not None:
        exposure = validation.as_exposure(exposure, units)
    if validation.as_numbers(z, "instrument").shape == y.shape:
        z = validation.as_grid(z, "instrument", units, periods, gaps)
        validation.check_cells(np.where(np.isnan(y), 0, z), "instrument", units, periods)
        z, exposure, notes = products.split(z, exposure, units, periods, name)
        exposure = None if exposure is None else validation.read_only(exposure)
    z = validation.as_vector(z, "instrument", periods)
    if validation.is_constant(z):
        raise PanelError("The instrument is constant. Choose one that varies over time.")
    return z, exposure, notes


def as_cells(z: Any, exposure: Any, units: pd.Index, periods: pd.Index, gaps: bool) -> Array:
    """Require a shift-share instrument to have a value for each unit and period."""
    if exposure is not None:
        raise PanelError(
            "A shift-share instrument already holds each unit's exposure. Leave out the exposure "
            "(--exposure) or, for one shock times that exposure, shift_share (--shift-share)."
        )
    return validation.as_grid(z, "shift-share instrument", units, periods, gaps)


def as_shift_share(z: Array, y: Array, name: str) -> Array:
    """Give the instrument the outcome's gaps, and require that the fixed effects leave some."""
    z = validation.read_only(np.where(np.isnan(y), np.nan, z))
    if np.isfinite(z).any() and products.is_absorbed(z):
        raise PanelError(
            f"The fixed effects absorb the instrument {name!r}: up to rounding it is a unit's term "
            "plus a period's term, as an aggregate series or the log of a product is. Nothing is "
            "left to identify the effect. If you have one aggregate series, give it as the "
            "instrument without shift_share (--shift-share), and the unit-level part as exposure."
        )
    return z
