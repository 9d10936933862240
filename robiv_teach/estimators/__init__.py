"""Every estimator is a rule for weighting units, followed by the same steps.

::

    panel -> WeightProblem -> Weighting -> Moments -> Fit

To read the paper's algorithm, follow `robust`, `learning` and `pipeline`. What we add to it is
kept apart: `gaps`, `controls`, `shift_share` and the other rules, each in its own file.
"""

from robiv_teach.estimators.crossfit import crossfit_iv
from robiv_teach.estimators.factor import factor_iv
from robiv_teach.estimators.ordinary import ols
from robiv_teach.estimators.own import weighted_iv
from robiv_teach.estimators.robust import robust_iv
from robiv_teach.estimators.two_stage import tsls

__all__ = ["crossfit_iv", "factor_iv", "ols", "robust_iv", "tsls", "weighted_iv"]
