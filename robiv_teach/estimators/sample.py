"""Count what a fit used, and name what it left out."""

from robiv_teach.core.projections import Array
from robiv_teach.core.weighting import Weighting
from robiv_teach.data.panel import Panel
from robiv_teach.errors import first_few
from robiv_teach.results import Sample


def cells_used(panel: Panel, weighting: Weighting) -> Array:
    """Which cells were learned from or enter the IV: booleans of shape (n, T)."""
    t0 = weighting.t0
    used = (panel.observed if weighting.used is None else weighting.used).copy()
    if weighting.learned:  # A period that is too thin to weight plays no part in the IV.
        used[:, t0:] &= weighting.has_weights[t0:]
    else:
        used[:, :t0] = False
    return used


def count(panel: Panel, weighting: Weighting) -> Sample:
    """Count the cells, units and periods."""
    t0, used = weighting.t0, cells_used(panel, weighting)
    units, periods = used[:, t0:].sum(axis=1) > 0, used.sum(axis=0) > 0
    return Sample(
        cells=int(used[:, t0:].sum()),
        learning_cells=int(used[:, :t0].sum()),
        units=int(units.sum()),
        periods=int(periods[t0:].sum()),
        missing_cells=int((~panel.observed).sum()),
        left_out_cells=int((panel.observed & ~used).sum()),
        left_out_units=(*panel.left_out.units, *panel.units[~units]),
        left_out_periods=(*panel.left_out.periods, *panel.periods[~periods]),
    )


def notes(panel: Panel, weighting: Weighting, sample: Sample) -> list[str]:
    """Name what the estimator left out because of gaps. The panel's notes name the rest."""
    found = []
    if units := sample.left_out_units[len(panel.left_out.units) :]:
        found.append(
            f"Left out {len(units):,} unit(s) with too few learning periods or no "
            f"estimation period: {first_few(units, 12)}."
        )
    periods = sample.left_out_periods[len(panel.left_out.periods) :]
    if periods and weighting.learned:
        found.append(
            f"Left out {len(periods):,} period(s) whose units hardly differ in exposure: "
            f"{first_few(periods, 12)}."
        )
    return found
