import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robiv_teach as rt

OTHERS = ("paper", "on_baselines", "several_shocks")
TEACHING = [name for name in rt.designs.__all__ if name not in OTHERS]


@pytest.mark.parametrize("name", TEACHING)
def test_is_seeded_immutable_and_the_same_in_any_batch(name):
    make = getattr(rt.designs, name)
    design = make(seed=3)
    assert_allclose(design.draw_batch(4, seed=1).y[2], make(seed=3).draw(1, rep=2).y, atol=1e-12)
    assert not np.allclose(design.draw(1).z, design.draw(2).z)
    assert not np.allclose(design.baseline_y, make(seed=4).baseline_y)
    with pytest.raises(ValueError, match="read-only"):
        design.theta_y[0] = 0


def test_several_shocks_is_seeded_and_has_that_many():
    design = rt.designs.several_shocks(shocks=4, confounders=0, noise=0, tau=2, seed=3)
    panel = design.draw(1, rep=2)
    assert_array_equal(panel.z, design.replace().draw(1, rep=2).z)
    assert not np.allclose(panel.z, design.draw(1).z)
    assert not np.allclose(panel.z, design.replace(seed=4).draw(1, rep=2).z)
    assert np.linalg.matrix_rank(panel.z) == 4
    assert_allclose(panel.y, 2 * panel.z)


def test_draws_obey_the_structural_equations():
    design = rt.designs.finite_population(9, 12, tau=2, confounders=3)
    panel, h = design.draw(5), design.confounder(5)
    assert_allclose(panel.y, design.baseline_y + 2 * panel.w + design.theta_y @ h.T)
    assert_allclose(
        panel.w, design.baseline_w + np.outer(design.pi, panel.z) + design.theta_w @ h.T
    )


def test_shocks_and_noise_have_the_stated_moments():
    design = rt.designs.finite_population(2, 10, rho=0.3, ar=(0.7,), tau=0, loading_scale=0)
    design = design.replace(noise_y=2, noise_w=0.5, noise_correlation=-0.4, pi=0)
    y, w, z, h = design.draw_batch(8000)
    assert np.corrcoef(z.ravel(), h.ravel())[0, 1] == pytest.approx(0.3, abs=0.02)
    assert np.mean(z[:, 1:] * z[:, :-1]) == pytest.approx(0.7 / (1 - 0.7**2), rel=0.04)
    noise = np.cov((y - design.baseline_y).ravel(), (w - design.baseline_w).ravel())
    assert_allclose(noise, [[4, -0.4], [-0.4, 0.25]], rtol=0.03)


def test_local_equilibrium_solves_both_equations():
    panel = rt.designs.local_equilibrium(tau=1.5, feedback=0.3).draw()
    baseline = rt.designs.finite_population().baseline_w
    assert_allclose(panel.w, baseline + 0.3 * panel.y + np.outer(panel.exposure, panel.z))


@pytest.mark.parametrize(("overlap", "gap"), [(1, 0), (0.5, 1), (0, 2)])
def test_overlap_sets_the_tsls_imbalance(overlap, gap):
    design = rt.designs.binary_exposure(overlap=overlap)
    assert rt.oracle.imbalance(design, rt.oracle.tsls_weights(design)) == pytest.approx([gap])


def test_paper_designs_switch_their_parts_on_any_panel():
    panel = rt.designs.finite_population(30, 24).draw()
    for number, factors, confounder in [(1, 0, 0), (2, 1, 0), (3, 0, 1), (4, 1, 1)]:
        design = rt.designs.paper(number, panel)
        assert (np.linalg.matrix_rank(design.baseline_y) > 2) == factors
        assert design.theta_y.any() == confounder
    assert rt.designs.paper(4, panel, noise=False).noise_y == 0
    redrawn = rt.designs.paper(4, panel, loading_seed=1)
    assert_array_equal(redrawn.pi, design.pi)
    assert not np.allclose(redrawn.theta_y, design.theta_y)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rt.designs.paper(5, rt.datasets.stand_in()), "Choose 1, 2, 3 or 4"),
        (lambda: rt.designs.finite_population(n=1), "at least 2"),
        (lambda: rt.designs.finite_population(rho=1.2), "correlations"),
        (lambda: rt.designs.finite_population(ar=(1.0,)), "not stationary"),
        (lambda: rt.designs.local_equilibrium(feedback=1), "no equilibrium"),
        (lambda: rt.designs.two_units().replace(pi=[1, 2, 3]), "pi has shape"),
        (lambda: rt.designs.two_units().replace(colour=1), "has no 'colour'"),
        (lambda: rt.designs.two_units().draw(seed=-1), "seed cannot be"),
        (lambda: rt.designs.binary_exposure(interactive=0.5), "has no 'interactive'"),
        (lambda: rt.designs.two_units(confounders=2), "has no 'confounders'"),
        (lambda: rt.designs.heterogeneous_effects(loading_scale=0), "has no 'loading_scale'"),
        (lambda: rt.designs.heterogeneous_effects(binary=False, loading_scale=0), "all equal"),
        (lambda: rt.designs.proportional_loadings(loading_correlation=0), "has no 'loading_corr"),
        (lambda: rt.designs.dynamic_effects(overlap=1), "has no 'overlap'"),
        (lambda: rt.designs.dynamic_effects(lag_effect=np.nan), "lag_effect cannot be"),
        (lambda: rt.designs.finite_population(rho=None), "rho cannot be"),
        (lambda: rt.designs.finite_population(ar=(np.nan,)), "one finite number"),
        (lambda: rt.designs.structural_break(at=10.5), "whole number"),
        (lambda: rt.designs.two_units().replace(theta_y_shift=1), "Give a break_period"),
        (lambda: rt.designs.paper(1, rt.datasets.stand_in(), noise="no"), "True or False"),
    ],
)
def test_names_the_cause(call, cause):
    with pytest.raises(rt.PanelError, match=cause):
        call()
