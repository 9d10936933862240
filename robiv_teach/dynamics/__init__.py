"""Responses over time, by local projections. They are ours and not the paper's.

::

    panel -> with lags of Z -> Weighting, learned once -> one IV for each horizon -> Responses

Read `estimate`, then `lags`, `shifting` and `horizon`.
"""

from robiv_teach.dynamics.estimate import responses
from robiv_teach.dynamics.path import Responses

__all__ = ["Responses", "responses"]
