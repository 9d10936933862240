"""Exact least squares on unit and period effects, for a panel with gaps, without any dummies.

There are three kinds of coefficient, and each is substituted out in turn:

1. Each unit's own, on the time basis. Given the rest, they are one small regression a unit.
2. Each group's period effects. Given the third kind, they are one T x T system a group.
3. Each period's coefficients on the other unit covariates, which all units share.

The work is linear in the number of units. The systems are factorised once, for all variables.
"""

from typing import Protocol

import numpy as np

from robiv_teach.core.cross_section import CrossSection
from robiv_teach.core.projections import Array, dot
from robiv_teach.errors import PanelError

# An eigenvalue this small belongs to a combination of effects that the cells do not identify.
UNIDENTIFIED = 1e-11
# The systems may hold this many numbers, which keeps their factorisation under about 3 GB.
LARGEST_SYSTEMS = 60_000_000
_NUMBERS_AT_ONCE = 4_000_000


class DummyRegression(Protocol):
    """A regression on the fixed effects, ready for any variable."""

    def fitted(self, x: Array) -> Array:
        """The fitted value in every cell, for ``x`` of shape (..., n, T)."""


def regress_on_dummies(
    time_basis: Array, units: CrossSection, observed: Array, own: Array | None = None
) -> DummyRegression:
    """Prepare the regression, solving for whichever side has the smaller systems.

    ``own``, of shape (n, T) with rows of length one, gives each unit one more regressor.
    """
    (n, periods), groups = observed.shape, len(units.group_sizes)
    covariates = units.covariate_basis.shape[1]
    by_period = (periods * covariates) ** 2 + groups * periods**2 * (1 + covariates)
    by_unit = (n * time_basis.shape[1]) ** 2 + (periods + n) * (groups + covariates) ** 2
    if own is not None:  # Units and periods can then no longer change places.
        by_unit = by_period
    if min(by_period, by_unit) > LARGEST_SYSTEMS:
        raise PanelError(
            f"With gaps, {n:,} units, {periods:,} periods, {groups:,} group(s) and {covariates:,} "
            f"other unit covariate(s) need systems of {min(by_period, by_unit):,} numbers for the "
            f"fixed effects, and the limit is {LARGEST_SYSTEMS:,}. Use fewer covariates or "
            "coarser groups, or keep the complete units (--balance)."
        )
    if by_unit < by_period:
        return SolvedByUnit(time_basis, units, observed)
    return SolvedByPeriod(time_basis, units, observed, own)


class SolvedByPeriod:
    """The three steps above."""

    def __init__(
        self, time_basis: Array, units: CrossSection, observed: Array, own: Array | None = None
    ) -> None:
        self.time_basis, self.units, self.observed = time_basis, units, observed
        periods, columns = time_basis.shape
        products = (time_basis[:, :, None] * time_basis[:, None, :]).reshape(periods, columns**2)
        grams = (observed @ products).reshape(units.size, columns, columns)
        self.unit_roots = _inverse_root(grams)
        self.unit_inverses = self.unit_roots @ self.unit_roots.mT
        self.own: Array | None = None
        if own is not None:  # Made orthonormal to the time basis in each unit's observed cells.
            left = own - self._unit_part(observed * own)
            squares = np.sum(observed * left**2, axis=1, keepdims=True)
            self.own = left / np.sqrt(np.where(squares > UNIDENTIFIED, squares, np.inf))

        # Dummies of unit length keep every system on the scale that UNIDENTIFIED assumes.
        self.dummy = 1 / np.sqrt(np.where(units.group_sizes > 0, units.group_sizes, np.inf))
        regressors = np.column_stack([self.dummy[units.groups], units.covariate_basis])
        regressors = units.scaled(regressors)
        order = np.argsort(units.groups, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(units.groups))[:-1])
        shared = np.zeros((periods * (regressors.shape[1] - 1),) * 2)
        roots, links = [], []
        for rows in members:
            normal = self._normal_matrix(regressors, rows)
            roots.append(_inverse_root(normal[:periods, :periods]))
            links.append(roots[-1].T @ normal[:periods, periods:])
            shared += normal[periods:, periods:]
            shared -= links[-1].T @ links[-1]
        self.group_roots, self.links = np.stack(roots), np.stack(links)
        self.shared_root = _inverse_root(shared)

    def fitted(self, x: Array) -> Array:
        """The fitted value in every cell."""
        fitted = np.zeros(x.shape)
        for index in np.ndindex(x.shape[:-2]):
            for _ in range(2):  # The second pass removes what rounding left over from the first.
                left = np.where(self.observed, x[index] - fitted[index], 0.0)
                period_part = self._period_part(self.observed * (left - self._unit_part(left)))
                fitted[index] += period_part
                fitted[index] += self._unit_part(left - self.observed * period_part)
        return fitted

    def _unit_part(self, x: Array) -> Array:
        """Each unit's fit on the time basis. The gaps of ``x`` must hold zeros."""
        fit = np.einsum("iab,ib->ia", self.unit_inverses, x @ self.time_basis) @ self.time_basis.T
        return fit if self.own is None else fit + self.own * dot(self.own, x)[:, None]

    def _period_part(self, within: Array) -> Array:
        """The period effects in every cell, given a variable less each unit's own fit."""
        units, basis = self.units, self.units.covariate_basis
        by_group = self.dummy[:, None] * units.group_sums(within)
        by_group = np.einsum("gts,gt->gs", self.group_roots, by_group)
        shared = ((basis.T * units.unit_weights) @ within).ravel()
        shared -= np.einsum("gsj,gs->j", self.links, by_group)
        shared = self.shared_root @ (shared @ self.shared_root)
        by_group = np.einsum("gts,gs->gt", self.group_roots, by_group - self.links @ shared)
        effects = (self.dummy[:, None] * by_group)[units.groups]
        if basis.shape[1]:
            effects += basis @ shared.reshape(basis.shape[1], -1)
        return effects

    def _normal_matrix(self, regressors: Array, rows: Array) -> Array:
        """X'X for some units' period effects, once each unit's own coefficients are out."""
        (periods, columns), k = self.time_basis.shape, regressors.shape[1]
        normal, t = np.zeros((k, periods, k, periods)), np.arange(periods)
        at_once = max(1, _NUMBERS_AT_ONCE // (periods * k * max(columns, 1)))
        for start in range(0, len(rows), at_once):
            some = rows[start : start + at_once]
            x, seen = regressors[some], self.observed[some]
            normal[:, t, :, t] += (seen.T[:, None] * x.T) @ x
            own = (self.unit_roots[some].mT @ self.time_basis.T) * seen[:, None]
            if self.own is not None:
                own = np.concatenate([own, (self.own[some] * seen)[:, None]], axis=1)
            overlap = (own[:, :, None] * x[:, None, :, None]).reshape(-1, k * periods)
            normal -= (overlap.T @ overlap).reshape(normal.shape)
        return normal.reshape(k * periods, k * periods)


class SolvedByUnit:
    """The problem is symmetric, so with few units the periods and the units change places."""

    def __init__(self, time_basis: Array, units: CrossSection, observed: Array) -> None:
        present = np.flatnonzero(units.group_sizes)
        dummies = (units.groups[:, None] == present) / np.sqrt(units.group_sizes[present])
        unit_basis = units.scaled(np.hstack([dummies, units.covariate_basis]))
        periods = CrossSection.of(len(time_basis), time_basis)
        self.units, self.transposed = units, SolvedByPeriod(unit_basis, periods, observed.T)

    def fitted(self, x: Array) -> Array:
        """The fitted value in every cell."""
        return self.units.unscaled(self.transposed.fitted(self.units.scaled(x).mT).mT)


def _inverse_root(gram: Array) -> Array:
    """R such that R R' is the pseudo-inverse. The bases are orthonormal, which sets the scale."""
    values, vectors = np.linalg.eigh(gram)
    return vectors / np.sqrt(np.where(values > UNIDENTIFIED, values, np.inf))[..., None, :]
