import numpy as np
import pytest

import robiv_teach as rt
from robiv_teach.core import dummy_regression
from robiv_teach.estimators import gaps, pipeline
from tests.support import long_frame, panel_from, with_gaps


def test_a_large_panel_that_is_mostly_gaps_gets_only_tsls(monkeypatch):
    frame = long_frame(n=60, periods=60)
    panel = panel_from(frame[(frame["time"] - frame["unit"]) % 60 < 10], unbalanced=True)
    monkeypatch.setattr(gaps, "LARGE", 1000)
    assert np.isfinite(rt.tsls(panel.replace(exposure=None)).tau)
    with pytest.raises(rt.PanelError, match=r"Only 16\.7% of .* needs 20%\. Use tsls"):
        rt.factor_iv(panel)


def test_too_many_effects_are_refused_before_any_work(monkeypatch):
    panel = panel_from(with_gaps(long_frame()), unit_covariates=["size", "zone"], unbalanced=True)
    monkeypatch.setattr(dummy_regression, "LARGEST_SYSTEMS", 1000)
    with pytest.raises(rt.PanelError, match=r"the limit is 1,000\. Use fewer covariates"):
        rt.tsls(panel)


def test_running_out_of_memory_names_the_remedy(monkeypatch):
    monkeypatch.setattr(pipeline, "moments", lambda *_: np.empty(2**58))
    with pytest.raises(rt.PanelError, match=r"not enough memory.*Use fewer"):
        rt.tsls(panel_from(long_frame()))
