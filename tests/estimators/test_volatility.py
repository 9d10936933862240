import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robiv_teach as rt
from robiv_teach.core.arma import Arma
from robiv_teach.core.volatility import chance_of_positive_sum

BURST = rt.designs.volatility_burst(30, size=4).draw()
ESTIMATORS = [
    rt.tsls,
    rt.robust_iv,
    rt.crossfit_iv,
    rt.factor_iv,
    lambda panel, **options: rt.weighted_iv(panel, panel.exposure - 2, **options),
]


def test_the_plugin_error_follows_the_formula():
    fit = rt.robust_iv(BURST, se="plugin", volatility="changing")
    model = fit.z_model
    root = np.linalg.cholesky(
        Arma(*map(np.array, (model.ar, model.ma, model.variance))).covariance(60)
    )
    squares, t = np.linalg.solve(root, BURST.z - BURST.z.mean()) ** 2, np.arange(60)
    smoothed = [np.average(squares, weights=stats.norm.pdf(t, centre, 2)) for centre in t]
    c = (root @ np.diag(smoothed) @ root.T)[20:, 20:]
    late = fit.series.iloc[20:] - fit.series.iloc[20:].mean()
    e = late["y"] - fit.tau * late["w"]
    assert fit.se == pytest.approx(np.sqrt(e @ c @ e) / abs(late["w"] @ late["z"]))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_option_reaches_everything_but_the_estimate(estimator):
    constant, changing = (estimator(BURST, volatility=x) for x in ("constant", "changing"))
    assert changing.tau == constant.tau
    assert changing.standard_errors["unit"] == constant.standard_errors["unit"]
    for kind in ("design", "plugin"):
        assert changing.standard_errors[kind] > constant.standard_errors[kind]
    assert np.ptp(changing.anderson_rubin().intervals) > np.ptp(constant.anderson_rubin().intervals)
    assert changing.confounding_set(0.2) != constant.confounding_set(0.2)
    assert changing.strength != constant.strength


def test_a_fit_that_ignores_a_burst_warns_and_fails_its_check():
    with pytest.warns(rt.VolatilityWarning, match='volatility="changing"'):
        constant = rt.tsls(BURST)
    changing = rt.tsls(BURST, volatility="changing")
    assert not changing.warnings
    first, second = (rt.check(fit).table for fit in (constant, changing))
    assert [x.loc["Volatility", "verdict"] for x in (first, second)] == ["fail", "pass"]
    assert first.loc["Led instrument", "statistic"] != second.loc["Led instrument", "statistic"]


def test_only_the_new_estimator_lets_volatility_change_by_default():
    assert [f(BURST).volatility for f in ESTIMATORS[:4]] == [*["constant"] * 3, "changing"]
    with pytest.raises(rt.PanelError, match='"constant" or "changing"'):
        rt.tsls(BURST, volatility="garch")
    with pytest.raises(rt.PanelError, match='"constant" or "changing"'):
        rt.monte_carlo(rt.designs.finite_population(), volatility="")


@pytest.mark.parametrize(("top", "bottom"), [(1, 4), (3, 20), (30, 300)])
def test_imhofs_integral_gives_the_f_distribution(top, bottom):
    values = stats.f.ppf([0.1, 0.5, 0.95, 0.995], top, bottom)
    weights = np.array([[1 / top] * top + [-value / bottom] * bottom for value in values])
    assert_allclose(chance_of_positive_sum(weights), [0.9, 0.5, 0.05, 0.005], atol=2e-4)


def test_the_burst_design_triples_the_innovations_and_the_shared_baseline():
    calm, burst = (rt.designs.volatility_burst(20, size=size, ar=(), at=10) for size in (1, 3))
    expected = np.where((np.arange(60) >= 10) & (np.arange(60) < 18), 3, 1)
    assert_allclose(burst.draw().z / calm.draw().z, expected)
    assert (np.ptp(burst.baseline_y - calm.baseline_y, axis=0) > 1e-9).tolist() == list(
        expected > 1
    )
    with pytest.raises(rt.PanelError, match="within the 60 periods"):
        rt.designs.volatility_burst(at=55)
