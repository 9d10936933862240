"""Weighted regressions across units, on a constant and the unit covariates.

The period effects and the weights' constraints both need them. Dummies for groups are never
treated as a matrix: regressing on them is subtracting group means, whatever their number.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robiv_teach.core.projections import Array, independent_columns


@dataclass(frozen=True, eq=False)
class CrossSection:
    """What is known of n units, apart from their exposure.

    Attributes
    ----------
    groups : ndarray of int, shape (n,)
        Each unit's group, counted from zero. Without groups, every unit is in group zero.
    covariates : ndarray, shape (n, k)
        The other unit covariates.
    unit_weights : ndarray, shape (n,)
        The weights p of the regressions, which are ones by default.
    """

    groups: Array
    covariates: Array
    unit_weights: Array

    @classmethod
    def of(
        cls, n: int, covariates: Array | None = None, unit_weights: Array | None = None
    ) -> CrossSection:
        """Describe n units, recognising any covariates that are dummies for groups."""
        columns = np.empty((n, 0)) if covariates is None else np.reshape(covariates, (n, -1))
        dummies = _longest_run_of_dummies(columns)
        groups = columns[:, dummies] @ np.arange(1.0, dummies.stop - dummies.start + 1)
        others = np.hstack([columns[:, : dummies.start], columns[:, dummies.stop :]])
        return cls(groups.astype(int), others, np.ones(n) if unit_weights is None else unit_weights)

    def among(self, rows: Array) -> CrossSection:
        """Keep some of the units, chosen by a mask."""
        return CrossSection(self.groups[rows], self.covariates[rows], self.unit_weights[rows])

    def with_weights(self, unit_weights: Array) -> CrossSection:
        """Give the same units other weights."""
        return CrossSection(self.groups, self.covariates, unit_weights)

    @property
    def size(self) -> int:
        """The number of units."""
        return len(self.groups)

    @property
    def has_groups(self) -> bool:
        """Whether any unit is outside group zero."""
        return len(self.group_sizes) > 1

    @property
    def rank(self) -> int:
        """How many coefficients a regression on the groups and covariates has."""
        return int(np.count_nonzero(self.group_sizes)) + self.covariate_basis.shape[1]

    @cached_property
    def group_sizes(self) -> Array:
        """The sum of p in each group."""
        return np.bincount(self.groups, self.unit_weights, minlength=1)

    def residuals(self, x: Array) -> Array:
        """What the groups and covariates leave of each column of ``x``, of shape (..., n, c)."""
        left = self._within_groups(x)
        if self.covariates.shape[1]:
            basis = self.covariate_basis
            left -= basis @ ((basis.T * self.unit_weights) @ left)
        return left

    def residuals_of_one(self, x: Array) -> Array:
        """The same for one variable, of shape (..., n)."""
        return self.residuals(x[..., None])[..., 0]

    def spread(self, x: Array) -> float:
        """The weighted sum of squares of one variable's residuals."""
        return float(self.unit_weights @ self.residuals_of_one(x) ** 2)

    def scaled(self, x: Array) -> Array:
        """Multiply row i by the root of p_i, which turns weighted least squares into plain."""
        return x * np.sqrt(self.unit_weights)[:, None] if self._is_weighted else x

    def unscaled(self, x: Array) -> Array:
        """Undo `scaled`."""
        if not self._is_weighted:
            return x
        return x / np.sqrt(np.where(self.unit_weights > 0, self.unit_weights, 1))[:, None]

    @cached_property
    def covariate_basis(self) -> Array:
        """The covariates less their group means, made orthonormal under the unit weights."""
        basis = self.covariates
        if not basis.shape[1]:
            return basis
        for _ in range(2):  # The second pass removes what rounding left over from the first.
            within = self._within_groups(basis)
            lengths = np.linalg.norm(self.scaled(basis), axis=0)
            orthonormal, kept = independent_columns(self.scaled(within), lengths)
            # The change of basis is applied to the unscaled rows, so it serves where p is zero.
            basis = within[:, kept] @ np.linalg.inv(orthonormal.T @ self.scaled(within[:, kept]))
        return basis

    def group_sums(self, x: Array) -> Array:
        """Add up the rows of ``x`` within each group, weighted by p."""
        if not self.has_groups:
            return (self.unit_weights @ x)[..., None, :]
        sums = np.empty((*x.shape[:-2], len(self.group_sizes), x.shape[-1]))
        for index in np.ndindex(x.shape[:-2]):
            sums[index] = self._membership @ x[index]
        return sums

    def _within_groups(self, x: Array) -> Array:
        means = self.group_sums(x) / np.where(self.group_sizes > 0, self.group_sizes, 1)[:, None]
        if not self.has_groups:
            return x - means
        left = np.take(means, self.groups, axis=-2)
        return np.subtract(x, left, out=left)  # In place, for a panel can be large.

    @cached_property
    def _membership(self) -> Any:
        """A sparse matrix with p_i in column i and the row of that unit's group."""
        from scipy.sparse import csc_array

        layout = (self.unit_weights, self.groups, np.arange(self.size + 1))
        return csc_array(layout, shape=(len(self.group_sizes), self.size))

    @cached_property
    def _is_weighted(self) -> bool:
        return bool((self.unit_weights != 1).any())


def _longest_run_of_dummies(columns: Array) -> slice:
    """The most neighbouring columns that hold only 0 and 1, with at most one 1 in any row."""
    ones = np.ascontiguousarray((columns == 1).T)
    is_dummy = ones.sum(axis=1) + (columns == 0).sum(axis=0) == len(columns)
    best, start, taken = slice(0, 0), 0, np.zeros(len(columns), dtype=bool)
    for j, members in enumerate(ones):
        if not is_dummy[j]:
            start, taken = j + 1, np.zeros_like(taken)
            continue
        if (taken & members).any():
            start, taken = j, np.zeros_like(taken)
        taken |= members
        if j + 1 - start > best.stop - best.start:
            best = slice(start, j + 1)
    return best
