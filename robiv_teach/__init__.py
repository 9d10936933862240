"""Robust estimation with aggregate instruments, for learning and teaching.

The method is from Arkhangelsky and Korovkin, "On Policy Evaluation With Aggregate Time-Series
Instruments" (arXiv:1905.13660). This package is independent of its authors.
"""

from robiv_teach import _compat, replication
from robiv_teach.core.convex import weights_as_printed
from robiv_teach.data import datasets
from robiv_teach.data.panel import Panel
from robiv_teach.diagnostics import sensitivity as sensitivity
from robiv_teach.diagnostics.battery import check
from robiv_teach.diagnostics.difference import Difference, difference
from robiv_teach.diagnostics.report import Checks
from robiv_teach.diagnostics.sensitivity import sensitivity_to_t0, sensitivity_to_zeta
from robiv_teach.display import plots
from robiv_teach.display.banner import stand_in_banner
from robiv_teach.display.explorer import Explorer, Slider
from robiv_teach.display.quiz import Question, Quiz
from robiv_teach.display.style import COLOURS, setup_notebook
from robiv_teach.dynamics import Responses, responses
from robiv_teach.errors import (
    DataUnavailableError,
    MissingExtraError,
    PanelError,
    PersistenceWarning,
    RobivWarning,
    TrendWarning,
    VolatilityWarning,
    WeakFirstStageWarning,
)
from robiv_teach.estimators import crossfit_iv, factor_iv, ols, robust_iv, tsls, weighted_iv
from robiv_teach.files.reading import read_panel
from robiv_teach.results import ConfidenceSet, Fit, LeastSquares, compare
from robiv_teach.results.response import Response
from robiv_teach.simulation import designs, oracle
from robiv_teach.simulation.model import Design
from robiv_teach.simulation.monte_carlo import monte_carlo
from robiv_teach.simulation.summary import MonteCarlo
from robiv_teach.version import __version__ as __version__

__all__ = [
    "COLOURS",
    "Checks",
    "ConfidenceSet",
    "DataUnavailableError",
    "Design",
    "Difference",
    "Explorer",
    "Fit",
    "LeastSquares",
    "MissingExtraError",
    "MonteCarlo",
    "Panel",
    "PanelError",
    "PersistenceWarning",
    "Question",
    "Quiz",
    "Response",
    "Responses",
    "RobivWarning",
    "Slider",
    "TrendWarning",
    "VolatilityWarning",
    "WeakFirstStageWarning",
    "check",
    "compare",
    "crossfit_iv",
    "datasets",
    "designs",
    "difference",
    "factor_iv",
    "monte_carlo",
    "ols",
    "oracle",
    "plots",
    "read_panel",
    "replication",
    "responses",
    "robust_iv",
    "sensitivity_to_t0",
    "sensitivity_to_zeta",
    "setup_notebook",
    "stand_in_banner",
    "tsls",
    "weighted_iv",
    "weights_as_printed",
]

_compat.install()
