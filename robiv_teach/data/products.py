"""Split an instrument that is exposure times shock into its two factors.

Only what the unit and period effects leave of an instrument identifies anything. So a column
counts as a product only if the product fits that part too, however well it fits the level.
"""

import numpy as np
import pandas as pd

from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.effects import fixed_effects
from robiv_teach.core.projections import Array, basis_with_constant
from robiv_teach.errors import PanelError, first_few

# A few units in the last place of a float32, which is how Stata stores numbers by default.
FLOAT32_ROUNDING = 5e-7
# However few digits a file has, a misfit beyond this share of a typical value is not rounding.
MAX_MISFIT = 0.05
# Rescaling or differencing hides a file's digits, so a misfit below this share always passes.
MIN_MISFIT = 0.001
# The same, as a share of what the fixed effects leave. That is often a small part of the column.
MIN_MISFIT_WITHIN = 0.01
# Exposures that agree within this share of their size are taken to be the same.
_ALIKE = 0.01
_ROUNDS = 200
_TWO_COLUMNS = (
    "If you have one aggregate series, give it as the instrument, and the unit-level part as the "
    "exposure."
)


def differs_from_first(grid: Array) -> Array:
    """Which cells differ from the first known one of their row by more than float32 rounding."""
    first = grid[np.arange(len(grid)), np.isfinite(grid).argmax(axis=1), None]
    return np.abs(grid - first) > FLOAT32_ROUNDING * (np.abs(first) + np.median(np.abs(first)))


def split(
    cells: Array, exposure: Array | None, units: pd.Index, periods: pd.Index, name: str
) -> tuple[Array, Array | None, list[str]]:
    """Return Z, the exposure and any note, from an n x T instrument with NaN in its gaps."""
    varies = differs_from_first(cells.T).any(axis=1)
    if not varies.any():
        return cells[np.isfinite(cells).argmax(axis=0), np.arange(len(periods))], exposure, []
    names = periods.astype(str)
    complaint = f"The instrument {name!r} varies across units in {first_few(names[varies])}"
    d, z = _factors(cells)
    if np.isnan(d).any() or np.isnan(z).any():
        raise PanelError(
            f"{complaint}, and cannot be split into exposure times shock: no nonzero cells link "
            f"{first_few([*units[np.isnan(d)], *names[np.isnan(z)]])} to the rest. Leave those "
            "out, give the shock and the exposure as two columns or, to use the column as it is, "
            "pass shift_share=True (--shift-share)."
        )
    fitted, within = np.outer(d, z), without_effects(cells)
    if _is_absorbed(cells, fitted, within):
        raise PanelError(
            f"{complaint}, but only as a unit's term plus a period's term, as the log of a "
            "product does, up to rounding. The fixed effects absorb it, and nothing is left to "
            f"identify the effect. {_TWO_COLUMNS}"
        )
    if not _is_close(cells, fitted, within):
        misfit = without_effects(cells - fitted)
        i, t = np.unravel_index(np.nanargmax(np.abs(misfit)), misfit.shape)
        raise PanelError(
            f"{complaint}, and is not one exposure times one shock. Once the unit and period "
            f"effects are out, the closest such product misses by "
            f"{_size(misfit) / _size(within):.1%} of what is left, and by most for {units[i]} in "
            f"{names[t]}. The method does not cover several shocks, or exposure that changes over "
            f"time. To use the column as it is, pass shift_share=True (--shift-share). "
            f"{_TWO_COLUMNS}"
        )
    if np.ptp(d) < _ALIKE:
        raise PanelError(
            f"{complaint}, but by too little to tell exposure from error, which the method "
            f"does not cover. {_TWO_COLUMNS}"
        )
    return _scaled(d, z, exposure, name, complaint)


def without_effects(cells: Array) -> Array:
    """What unit and period effects leave of an n x T array, with NaN in its gaps."""
    n, periods = cells.shape
    seen = np.isfinite(cells)
    effects = fixed_effects(
        basis_with_constant(periods), CrossSection.of(n), None if seen.all() else seen
    )
    return np.where(seen, effects.remove(cells), np.nan)


def is_absorbed(cells: Array) -> bool:
    """Whether unit and period effects leave nothing of an instrument but its rounding."""
    within = without_effects(cells)
    if _size(within) > MAX_MISFIT * np.nanstd(cells) + FLOAT32_ROUNDING * _size(cells):
        return False
    if _size(within) <= FLOAT32_ROUNDING * _size(cells):
        return True
    return _is_absorbed(cells, np.nan_to_num(np.outer(*_factors(cells))), within)


def _scaled(
    d: Array, z: Array, exposure: Array | None, name: str, complaint: str
) -> tuple[Array, Array, list[str]]:
    """Z, the exposure and a note. A given exposure must match D, and sets the scale."""
    if exposure is None:
        note = (
            f"Split {name!r} into exposure times shock. The shock's scale and sign are arbitrary "
            "(exposure has a mean square of one and a positive mean). They rescale the weights and "
            "the units' slopes, and leave the estimates as they are."
        )
        return z, d, [note]
    scale = exposure @ d / len(d)
    misfit = exposure - scale * d
    # The period effects absorb the exposure's level, so its spread must match too.
    if (
        np.abs(misfit).max() > _ALIKE * np.abs(exposure).max()
        or misfit.std() > MAX_MISFIT * exposure.std()
    ):
        raise PanelError(
            f"{complaint}. It is an exposure times a shock, but not the exposure that you gave. "
            "Leave that out, or give the shock itself as the instrument."
        )
    return z / scale, exposure, [f"Divided {name!r} by the exposure, to get the shock."]


def _is_absorbed(cells: Array, fitted: Array, within: Array) -> bool:
    """Whether the fixed effects leave nothing but the rounding of the cells."""
    # A rounding error is spread evenly over half a unit either way, so it is well within this.
    rounding = min(_size(_rounding(cells, cells)) / 4, MAX_MISFIT * np.nanstd(cells))
    # Whole numbers that a product fits exactly, such as an event's dummy, were never rounded.
    rounding = min(rounding, 2 * _size(cells - fitted))
    return _size(within) <= max(rounding, FLOAT32_ROUNDING * _size(cells))


def _is_close(cells: Array, fitted: Array, within: Array) -> bool:
    """Whether rounding explains the misfit, both cell by cell and once the effects are out."""
    misfit, rounding, typical = cells - fitted, _rounding(cells, fitted), _size(cells)
    allowed = np.minimum(rounding, MAX_MISFIT * np.maximum(typical, np.abs(fitted)))
    if (np.abs(misfit) > np.maximum(allowed, MIN_MISFIT * typical)).any():
        return False
    allowed_share = np.clip(_size(rounding) / _size(within), MIN_MISFIT_WITHIN, MAX_MISFIT)
    return bool(_size(without_effects(misfit)) <= allowed_share * _size(within))


def _size(values: Array) -> float:
    """The root mean square of the known values."""
    return float(np.sqrt(np.nanmean(values**2)))


def _factors(cells: Array) -> tuple[Array, Array]:
    """Fit D Z to the known cells by alternating least squares. NaN marks what they leave open."""
    seen, x = np.isfinite(cells).astype(float), np.nan_to_num(cells)

    def slopes(x: Array, seen: Array, on: Array) -> Array:
        on = np.nan_to_num(on)
        size = seen @ on**2
        return np.divide(x @ on, size, out=np.full(len(x), np.nan), where=size > 0)

    # From one period the fit spreads through the units that link it to the others.
    z = np.where(np.arange(x.shape[1]) == (x**2).sum(axis=0).argmax(), 1.0, np.nan)
    for _ in range(_ROUNDS + len(z)):
        d = slopes(x, seen, z)
        z, before = slopes(x.T, seen.T, d), z
        if np.allclose(z, before, rtol=0, atol=1e-10 * np.nanmax(np.abs(z)), equal_nan=True):
            break
    scale = np.copysign(np.sqrt(np.nanmean(d**2)), np.nanmean(d))
    return d / scale, z * scale


def _rounding(cells: Array, fitted: Array) -> Array:
    """How far rounding can leave a cell from the fit, going by the digits that the cells have."""
    x = np.abs(cells[np.isfinite(cells) & (cells != 0)])
    x = x[:: 1 + len(x) // 10_000]

    def last_place(values: Array, places: range) -> float:
        for step in 10.0 ** -np.array(places):
            error = np.abs(values - step * np.round(values / step))
            if (error <= np.finfo(np.float32).eps * values).all():
                return float(step)
        return 0.0

    decimals = last_place(x, range(-9, 13))
    digits = last_place(x / 10 ** np.floor(np.log10(x)), range(7))
    # The fit is itself off by a little, so allow three times the half unit that rounding adds.
    return 1.5 * (decimals + (digits + FLOAT32_ROUNDING) * np.abs(fitted)) + 1e-9 * x.max()
