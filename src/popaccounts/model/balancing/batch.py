"""A batch of matrices to balance, and the factors that balance them.

A period has hundreds of accounts. Setting their matrices along the diagonal of one sparse matrix lets a single product
serve them all. Each is called a block here. Row factors are (blocks, rows), and column factors (blocks, columns).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from popaccounts.model.arrays import Flags, Floats, Ints, ratio

DENSE = 0.25
"""From this share of nonzero entries on, a dense product is faster, and takes little more memory."""


@dataclass(frozen=True)
class MatrixBatch:
    """Matrices of one shape, as the blocks of one block-diagonal CSR array with no negative entry."""

    prior: Any
    row_targets: Floats
    """(blocks, rows)"""
    column_targets: Floats

    @property
    def blocks(self) -> int:
        """How many matrices there are."""
        return len(self.row_targets)

    @cached_property
    def _operator(self) -> tuple[Any, Any]:
        """The matrix and its transpose, in the form that multiplies fastest."""
        height, width = self.prior.shape
        matrix = self.prior.toarray() if self.prior.nnz > DENSE * height * width else self.prior
        return matrix, matrix.T

    @cached_property
    def entry_rows(self) -> Ints:
        """The row of each stored entry, counted through all the blocks."""
        return np.repeat(np.arange(self.prior.shape[0]), np.diff(self.prior.indptr))

    def row_sums(self, column_factors: Floats) -> Floats:
        """The row sums, (blocks, rows), once each column is multiplied by its factor."""
        return (self._operator[0] @ column_factors.ravel()).reshape(self.row_targets.shape)

    def column_sums(self, row_factors: Floats) -> Floats:
        """The column sums, (blocks, columns), once each row is multiplied by its factor."""
        return (self._operator[1] @ row_factors.ravel()).reshape(self.column_targets.shape)

    def entries(self, row_factors: Floats, column_factors: Floats) -> Floats:
        """Each stored entry times the factors of its row and its column."""
        by_row = np.repeat(row_factors.ravel(), np.diff(self.prior.indptr))
        by_row *= self.prior.data
        by_row *= column_factors.take(self.prior.indices)
        return by_row

    def squared_row_sums(self, column_factors: Floats) -> Floats:
        """Row sums with every entry squared."""
        return (self._squared @ column_factors.ravel()).reshape(self.row_targets.shape)

    @cached_property
    def _squared(self) -> Any:
        return self.with_entries(np.square(self.prior.data)).prior

    def margin_error(self, row_factors: Floats, column_factors: Floats) -> Floats:
        """The largest miss of a row or column in each block, as a share of its target."""
        rows = relative_error(row_factors * self.row_sums(column_factors), self.row_targets)
        return np.maximum(rows, relative_error(column_factors * self.column_sums(row_factors), self.column_targets))

    def people_missed(self) -> Floats:
        """The largest miss of a row or column in each block as it stands, in people."""
        rows = self.row_sums(np.ones_like(self.column_targets)) - self.row_targets
        columns = self.column_sums(np.ones_like(self.row_targets)) - self.column_targets
        return np.maximum(np.abs(rows).max(axis=1), np.abs(columns).max(axis=1))

    def with_entries(self, data: Floats) -> "MatrixBatch":
        """The same batch, with other values in the places of its stored entries."""
        prior = sparse.csr_array((data, self.prior.indices, self.prior.indptr), shape=self.prior.shape)
        return MatrixBatch(prior, self.row_targets, self.column_targets)

    def span(self, block: int) -> slice:
        """Where a block's entries are."""
        rows = self.row_targets.shape[1]
        return slice(self.prior.indptr[block * rows], self.prior.indptr[(block + 1) * rows])

    def take(self, keep: Flags) -> "MatrixBatch":
        """The batch of the blocks marked in `keep`."""
        if keep.all():
            return self
        (_, rows), (_, columns) = self.row_targets.shape, self.column_targets.shape
        kept = self.prior[np.flatnonzero(np.repeat(keep, rows))]
        dropped_before = (np.cumsum(~keep)[keep] * columns).astype(kept.indices.dtype)
        indices = kept.indices - np.repeat(dropped_before, np.diff(kept.indptr[::rows]))
        prior = sparse.csr_array((kept.data, indices, kept.indptr), shape=(keep.sum() * rows, keep.sum() * columns))
        return MatrixBatch(prior, self.row_targets[keep], self.column_targets[keep])


class Factors(NamedTuple):
    """What a solver found for each block: the row and column factors, and the steps that it took."""

    rows: Floats
    columns: Floats
    steps: Ints
    stopped: Flags
    """Whether each block passed its stopping test."""

    def put(self, where: Flags, part: "Factors") -> None:
        """Overwrite the blocks marked in `where` with `part`, which has just those blocks."""
        for mine, theirs in zip(self, part, strict=True):
            mine[where] = theirs


def relative_error(sums: Floats, targets: Floats) -> Floats:
    """Each block's largest gap between sum and target, as a share of the target. Targets of zero are skipped."""
    return ratio(np.abs(sums - targets), targets).max(axis=1)
