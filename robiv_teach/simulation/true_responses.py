"""The path that `responses` estimates, worked out from a design's coefficients."""

from collections.abc import Sequence

import numpy as np

from robiv_teach.core.projections import Array


def true_paths(
    last: int,
    ar: Sequence[float],
    ma: Sequence[float],
    first_stages: Sequence[float],
    effects: Sequence[float],
) -> tuple[Array, Array]:
    """The outcome and the treatment, from horizon 0 to ``last``, after one innovation in Z.

    ``first_stages`` and ``effects`` hold the coefficients on impact and at each lag.
    """
    from scipy.signal import lfilter

    innovation = np.zeros(last + 1)
    innovation[0] = 1
    z = lfilter([1, *ma], [1, *(-x for x in ar)], innovation)
    w = np.convolve(z, first_stages)[: last + 1]
    return np.convolve(w, effects)[: last + 1], w
