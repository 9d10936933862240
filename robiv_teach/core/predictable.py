"""Instruments that their own model predicts almost exactly. Not in the paper.

Design-based inference compares the history that happened with others that the model could have
drawn. For an election every second year, a season or a regular cycle, those others are all
multiples of much the same series. The residual is orthogonal to that series by construction, so
``e'Ce`` collapses: the sets shrink to a point, and noise passes for a strong instrument.

Such a model is replaced by one that cannot predict much: white noise, or an AR(1) if the
instrument is positively autocorrelated.
"""

import numpy as np

from robiv_teach.core.arma import Arma, autocovariances, whiten
from robiv_teach.core.arma_fit import ArmaFit
from robiv_teach.core.projections import Array, dot

# A model is replaced if it leaves under this share of the variance unpredicted,
LEAST_UNPREDICTED = 0.01
# or puts this much more of its variance along the observed history than the plain model does.
MOST_EXCESS_SHARE = 0.2
# The largest coefficient of the AR(1) that replaces it.
MOST_PERSISTENT = 0.8


def made_unpredictable(fit: ArmaFit, z: Array, time_basis: Array) -> tuple[ArmaFit, Array]:
    """Return the models to use for the demeaned series ``z``, and which of them were replaced."""
    # Mere persistence is no fault of the model, so the yardstick has all of it.
    yardstick = _plain_model(z, time_basis, most_persistent=1)
    excess = share_along(fit.model, z, time_basis) - share_along(yardstick, z, time_basis)
    unpredicted = fit.model.variance / np.mean(z**2, axis=-1)
    replaced = (excess > MOST_EXCESS_SHARE) | (unpredicted < LEAST_UNPREDICTED)
    if not replaced.any():
        return fit, replaced
    plain = _plain_model(z, time_basis, MOST_PERSISTENT)

    def choose(new: Array, old: Array) -> Array:
        """Take the new values where the model is replaced, with coefficients padded by zeros."""
        width = max(new.shape[-1], old.shape[-1])
        padding = [[(0, 0)] * replaced.ndim + [(0, width - x.shape[-1])] for x in (new, old)]
        return np.where(replaced[..., None], np.pad(new, padding[0]), np.pad(old, padding[1]))

    variance = np.where(replaced, plain.variance, fit.model.variance)
    model = Arma(choose(plain.ar, fit.model.ar), choose(plain.ma, fit.model.ma), variance)
    order = choose((plain.ar > 0).astype(int), fit.order)
    log_likelihood = np.where(replaced, _log_likelihood(plain, z), fit.log_likelihood)
    return ArmaFit(model, order, log_likelihood), replaced


def share_along(model: Arma, z: Array, time_basis: Array) -> Array:
    """``z'Cz / (z'z trace C)``: the share of the model's variance that lies along this history.

    It is about 1 / T for white noise, and one if the model can draw only multiples of z.
    """
    gamma = autocovariances(model.ar, model.ma, z.shape[-1])
    return dot(gamma, _lagged_products(z)) / (dot(z, z) * _trace(gamma, time_basis))


def _trace(gamma: Array, time_basis: Array) -> Array:
    """The trace of C once the constant and the time covariates are out."""
    return len(time_basis) * gamma[..., 0] - gamma @ _lagged_products(time_basis.T).sum(axis=0)


def _lagged_products(x: Array) -> Array:
    """For each lag k, the sum of ``x_s x_t`` over ``|s - t| = k``. Times gamma, that is x'Cx."""
    periods = x.shape[-1]
    products = np.fft.irfft(np.abs(np.fft.rfft(x, 2 * periods)) ** 2)[..., :periods]
    products[..., 1:] *= 2
    return products


def _plain_model(z: Array, time_basis: Array, most_persistent: float) -> Arma:
    """An AR(1) with the sample autocorrelation, or white noise if that is not clearly positive."""
    periods = z.shape[-1]
    autocorrelation = dot(z[..., 1:], z[..., :-1]) / dot(z, z)
    ar = np.where(autocorrelation > 2 / periods, np.minimum(autocorrelation, most_persistent), 0.0)
    ar, ma = ar[..., None], np.empty((*ar.shape, 0))
    # It is scaled to vary, once demeaned, as much as white noise with the sample variance does.
    white_trace = (periods - time_basis.shape[1]) * dot(z, z) / periods
    return Arma(ar, ma, white_trace / _trace(autocovariances(ar, ma, periods), time_basis))


def _log_likelihood(model: Arma, z: Array) -> Array:
    periods = z.shape[-1]
    rows, ar = z.reshape(-1, periods), model.ar.reshape(-1, 1)
    white, log_det = whiten(rows, ar, ar[:, :0])
    variance = np.ravel(model.variance)
    deviance = periods * np.log(2 * np.pi * variance) + log_det + dot(white, white) / variance
    return (-deviance / 2).reshape(z.shape[:-1])
