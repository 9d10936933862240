"""The paper's four simulation designs, calibrated to a panel."""

from importlib.resources import files

import numpy as np
import pandas as pd

from robiv_teach.core.arma_fit import fit_arma
from robiv_teach.core.projections import ROUNDING, Array, basis_with_constant, unit_slopes
from robiv_teach.core.weights import tsls_weights
from robiv_teach.data.panel import Panel, check_panel, needs_single_shock
from robiv_teach.errors import PanelError
from robiv_teach.estimators.exposure import choose_exposure
from robiv_teach.options import check_switches, whole_number
from robiv_teach.results import InstrumentModel
from robiv_teach.simulation.model import Design

PAPER_DESIGNS = {1: "Basic", 2: "Interactive effects", 3: "Confounder", 4: "Both"}


def paper(
    number: int,
    panel: Panel,
    *,
    noise: bool = True,
    as_printed: bool = False,
    loading_seed: int | None = None,
    rank: int | None = None,
) -> Design:
    """Calibrate one of the paper's four designs to a panel.

    Only the panel's outcome, treatment and instrument are used. The true effect is their
    TSLS estimate with estimated exposure. The instrument's model comes from a numerical search.
    Where its likelihood is flat, as for the stand-in data, results with the same seed can differ
    in the third decimal between processors.

    Parameters
    ----------
    number : {1, 2, 3, 4}
        1 has two-way effects alone, 2 adds interactive effects, 3 adds the confounder
        instead, and 4 has both.
    panel : Panel
    noise : bool
        If False, the baselines keep their full rank and there is no noise (the paper's Table 3).
    as_printed : bool
        If True the effect multiplies all of W, as the paper's equation says. The published
        tables need it to multiply only the part that Z and H drive.
    loading_seed : int, optional
        Draws the random part of the loadings afresh. By default a panel of 51 units gets the
        draws behind the published tables, and any other panel gets seed 0.
    rank : int, optional
        The rank of the baselines. By default a third of the smaller of n and T.

    Returns
    -------
    Design
    """
    if number not in list(PAPER_DESIGNS):
        raise PanelError(f"The paper has no design {number!r}. Choose 1, 2, 3 or 4.")
    check_panel(panel)
    if panel.shift_share:
        raise needs_single_shock("A design of the paper", "Use designs.several_shocks")
    check_switches(noise=noise, as_printed=as_printed)
    n, periods = panel.y.shape
    rank = max(2, min(n, periods) // 3) if rank is None else whole_number(rank, "rank", 1)
    z = panel.z - panel.z.mean()
    pi = choose_exposure(Panel.from_arrays(panel.y, panel.w, panel.z), "all", 0)
    delta = unit_slopes(panel.y, z, basis_with_constant(periods))
    tau = tsls_weights(pi) @ delta / n

    two_way_y, factors_y, rest_y = _split(panel.y - np.outer(delta, z), rank if noise else periods)
    two_way_w, factors_w, rest_w = _split(panel.w - np.outer(pi, z), rank if noise else periods)
    factor_size = np.sqrt(np.mean(factors_w**2))
    if factor_size <= ROUNDING * np.abs(panel.w).max():
        raise PanelError(
            "The treatment is exactly two-way effects plus slopes on the instrument, which leaves "
            "nothing to calibrate to. Use designs.finite_population instead."
        )
    pi = pi * factor_size / (pi.std() * z.std())
    xi_w, xi_y = pi.std() * _loading_draws(panel.units, loading_seed)
    has_factors, has_confounder = number in (2, 4), number in (3, 4)
    model = InstrumentModel.from_fit(fit_arma(z))
    noise_y, noise_w = np.sqrt(np.mean(rest_y**2)), np.sqrt(np.mean(rest_w**2))
    return Design(
        name=f"{number} {PAPER_DESIGNS[number]}" + ("" if noise else ", no noise"),
        effects=tau,
        pi=pi,
        theta_y=has_confounder * 3 * (0.3 * pi + np.sqrt(1 - 0.3**2) * xi_y),
        theta_w=has_confounder * (0.2 * pi + np.sqrt(1 - 0.2**2) * xi_w),
        baseline_y=two_way_y + has_factors * factors_y,
        baseline_w=two_way_w + has_factors * factors_w,
        exposure=None,
        t0=periods // 3,
        ar=model.ar,
        ma=model.ma,
        innovation_sd=np.sqrt(model.variance),
        noise_y=noise_y,
        noise_w=noise_w,
        noise_correlation=np.mean(rest_y * rest_w) / (noise_y * noise_w or 1),
        whole_treatment=as_printed,
    )


def _split(x: Array, rank: int) -> tuple[Array, Array, Array]:
    """Split into the two-way and interactive parts of a low-rank fit, and the remainder."""
    u, values, vt = np.linalg.svd(x, full_matrices=False)
    low_rank = x if rank >= len(values) else (u[:, :rank] * values[:rank]) @ vt[:rank]
    two_way = low_rank.mean(axis=0) + low_rank.mean(axis=1, keepdims=True) - low_rank.mean()
    return two_way, low_rank - two_way, x - low_rank


def _loading_draws(units: pd.Index, seed: int | None) -> Array:
    # The file holds the first 102 standard normal draws of R's generator with seed 1234.
    with (files(__package__) / "loading_draws.csv").open() as file:
        published = pd.read_csv(file, index_col="state")
    if seed is None and len(units) == len(published):
        by_label = units.isin(published.index).all()
        return (published.loc[units] if by_label else published).to_numpy().T
    rng = np.random.default_rng(whole_number(seed or 0, "loading_seed", 0))
    return rng.standard_normal((2, len(units)))
