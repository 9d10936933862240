"""What the estimators return."""

from robiv_teach.results.fit import Fit, InstrumentModel, Sample
from robiv_teach.results.least_squares import LeastSquares
from robiv_teach.results.sets import ConfidenceSet
from robiv_teach.results.summary import compare

__all__ = ["ConfidenceSet", "Fit", "InstrumentModel", "LeastSquares", "Sample", "compare"]
