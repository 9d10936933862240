"""The time-series model of the instrument, which all estimators on one panel can share."""

from functools import cached_property, lru_cache

import numpy as np

from robiv_teach.core.arma_fit import ArmaFit, fit_arma
from robiv_teach.core.predictable import made_unpredictable
from robiv_teach.core.projections import Array, basis_with_constant, is_constant, residualise
from robiv_teach.core.shock_covariance import ShockCovariance
from robiv_teach.core.volatility import Innovations
from robiv_teach.data.panel import Panel
from robiv_teach.estimators.splits import FEWEST_LEARNING
from robiv_teach.estimators.windows import Window
from robiv_teach.options import Order


@lru_cache(maxsize=32)
def fitted(values: bytes, shape: tuple[int, ...], order: Order) -> ArmaFit:
    """Remember recent models, for they are slow to fit.

    Estimators on one panel have the same instrument, as do the paper's designs under one seed.
    """
    return fit_arma(np.frombuffer(values).reshape(shape), order)


class Shock:
    """The instrument less its mean and time covariates. Its model is fitted when first needed."""

    def __init__(self, panel: Panel, order: Order = None, t0: int = 0) -> None:
        """Take the instrument from all periods, or from ``t0`` on if it is constant until then."""
        start = t0 if t0 >= FEWEST_LEARNING and is_constant(panel.z[..., :t0]).all() else 0
        self._basis = basis_with_constant(panel.n_periods - start, panel.time_covariates[start:])
        self.surprise: Array = residualise(panel.z[..., start:], self._basis)
        self.order = order
        self._covariances: dict[tuple[int, str], ShockCovariance] = {}

    @property
    def fit(self) -> ArmaFit:
        """The ARMA model."""
        return self._model[0]

    @property
    def is_predictable(self) -> Array:
        """Whether the best model predicted Z almost exactly, and so gave way to a plain one."""
        return self._model[1]

    @cached_property
    def _model(self) -> tuple[ArmaFit, Array]:
        z = self.surprise
        best = fitted(z.tobytes(), z.shape, self.order and tuple(self.order))
        return made_unpredictable(best, z, self._basis)

    @cached_property
    def innovations(self) -> Innovations:
        """What was new in each period, according to the model."""
        return Innovations.of(self.surprise, self.fit.model.covariance(self.surprise.shape[-1]))

    def covariance(self, late: Window, volatility: str = "constant") -> ShockCovariance:
        """C: the covariance of Z in the estimation periods, less its mean and time covariates."""
        count = len(late.time_basis)
        if (count, volatility) not in self._covariances:
            if volatility == "changing":
                c = self.innovations.covariance[..., -count:, -count:]
            else:
                c = self.fit.model.covariance(count)
            self._covariances[count, volatility] = ShockCovariance.demeaned(c, late.time_basis)
        return self._covariances[count, volatility]
