"""Stone's and Byron's adjustment: the least change to some figures, in standard errors, that closes some gaps.

    V    = diag(own^2) + for each table (common)(common)'
    best = x - V A' (A V A')^-1 gaps

A V A' is never formed, as one common error would fill it. Its sparse part, S = A diag(own^2) A', is factored, and each
table's shift, in common errors, is one more unknown of a small dense system.

S can be singular. Flows between regions only pass a gap on, so a set of regions whose other figures have no errors of
their own cannot change its total gap. Such a set is called closed here. Only shifts can take up its total, and what
they leave is unexplained. This module knows no more demography than that.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from popaccounts.model.arrays import Flags, Floats, Ints, ratio, sum_by

DUST = 1e-12
PASSES = 40
"""After this many, a figure that is held at zero is no longer let go, so that the search must end."""


class Measured(NamedTuple):
    """Figures with their two standard errors. Those of one `table` share their common error."""

    stated: Floats
    own: Floats
    common: Floats
    table: Ints
    tables: int
    is_signed: Flags

    def by_table(self, common: Floats) -> Any:
        """A sparse matrix, (figures, tables), with these values."""
        return csr_array((common, self.table, np.arange(len(common) + 1)), shape=(len(common), self.tables))

    def gap_variance(self, matrix: Any) -> Floats:
        """The diagonal of A V A'."""
        shared = (matrix @ self.by_table(self.common)).toarray()
        return np.asarray(matrix.power(2) @ self.own**2 + (shared**2).sum(axis=1))


class ClosedGaps(NamedTuple):
    """How some gaps are closed."""

    change: Floats
    """Of each figure, were none held at zero."""
    multipliers: Floats
    shifts: Floats
    unexplained: Floats
    """For each gap, the part that no error can take up."""


class GapCloser:
    """The factored system for one matrix A, with the figures `held` at zero. `size` is the scale of each gap."""

    def __init__(self, matrix: Any, figures: Measured, held: Flags, size: Floats) -> None:
        self.matrix, self.figures, self.held, self._size = matrix, figures, held, size
        variance = figures.own**2 * ~held
        sparse = (matrix @ diags_array(variance) @ matrix.T).tocsc()
        sparse.eliminate_zeros()
        count, part = connected_components(sparse, directed=False)
        leaves = (np.bincount(matrix.indices, minlength=len(held)) == 1) & (variance > 0)
        is_closed = sum_by(part, abs(matrix) @ (1.0 * leaves), (count,)) == 0
        rows = np.flatnonzero(is_closed[part])
        _, first, which = np.unique(part[rows], return_index=True, return_inverse=True)
        # This sums the gaps of each closed set, as a share of its size.
        set_size = sum_by(which, size[rows], first.shape)
        self._closed = csr_array((1 / set_size[which], (which, rows)), shape=(len(first), len(size)))
        # Tying down one region of each closed set makes S invertible, and changes no solution whose total is zero.
        tie = np.zeros(len(size))
        tie[rows[first]] = np.maximum(sparse.diagonal()[rows[first]], 1)
        self._factors = splu(
            (sparse + diags_array(tie)).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

        # A held figure must undo its table's shift by its own error, which makes that shift dearer.
        self._stiffness = held * ratio(np.ones(len(held)), np.maximum(figures.own**2, DUST * figures.common**2))
        self._precision = 1 + self._by_table(self._stiffness * figures.common**2)
        self._shared = (matrix @ figures.by_table(figures.common * ~held)).toarray()
        self._solved = self._factors.solve(self._shared)
        self._normal = np.diag(self._precision) + self._shared.T @ self._solved
        totals = np.vstack([self._closed @ self._shared, np.zeros((figures.tables, figures.tables))])
        left, strengths, right = np.linalg.svd(totals, full_matrices=False)
        rank = int((strengths > DUST).sum())
        self._inverse = right[:rank].T @ (left[: len(first), :rank] / strengths[:rank]).T
        self._free = right[rank:].T
        self.independent_gaps = len(size) - len(first) + rank

    def from_stated(self, gaps: Floats) -> ClosedGaps:
        """Close the gaps that the stated figures have."""
        stated = self.figures.stated
        drag = self._by_table(self._stiffness * self.figures.common * stated)
        return self._close(gaps - self.matrix @ (stated * self.held), drag)

    def drawn(self, random: np.random.Generator) -> Floats:
        """A random change of the figures that opens no gap: e - V A' (A V A')^-1 A e, where e is Normal(0, V)."""
        figures = self.figures
        shifts = random.standard_normal(figures.tables) / np.sqrt(self._precision)
        errors = figures.own * random.standard_normal(len(figures.own)) + figures.common * shifts[figures.table]
        return (errors + self._close(self.matrix @ (errors * ~self.held), np.zeros(figures.tables)).change) * ~self.held

    def _close(self, gaps: Floats, drag: Floats) -> ClosedGaps:
        figures, shared, free = self.figures, self._shared, self._free
        # The closed sets fix some combinations of the shifts, and the others are chosen to cost least.
        slope = -drag - self._solved.T @ gaps
        shifts = -self._inverse @ (self._closed @ gaps)
        shifts += free @ np.linalg.solve(free.T @ self._normal @ free, free.T @ (slope - self._normal @ shifts))
        left = gaps + shared @ shifts
        unexplained = self._size * ((self._closed.T > 0) @ (self._closed @ left))
        multipliers = self._factors.solve(left - unexplained)
        multipliers += self._closed.T @ (self._inverse.T @ (-drag - self._precision * shifts - shared.T @ multipliers))
        change = figures.common * shifts[figures.table] - figures.own**2 * (self.matrix.T @ multipliers)
        return ClosedGaps(change, multipliers, shifts, unexplained)

    def _by_table(self, values: Floats) -> Floats:
        return sum_by(self.figures.table, values, (self.figures.tables,))


def best_figures(
    matrix: Any, figures: Measured, gaps: Floats, size: Floats, held: Flags
) -> tuple[Floats, ClosedGaps, GapCloser]:
    """The figures nearest to those stated that close the `gaps`, with no unsigned one negative.

    Any that would go negative is held at zero, and the rest are solved for again. One is let go when the gaps would
    rather have it positive. `held` is the guess to start from.
    """
    passes = 0
    while True:
        closer = GapCloser(matrix, figures, held, size)
        closing = closer.from_stated(gaps)
        wanted = figures.stated + closing.change
        # An unexplained gap pulls without limit on the held figures that could close it.
        pull = -(matrix.T @ (closing.unexplained / size))
        stays = np.where(np.abs(pull) > DUST, pull < 0, wanted <= 0) | (passes > PASSES)
        holding = np.where(held, stays, wanted < -DUST * (figures.stated + figures.own)) & ~figures.is_signed
        if (holding == held).all():
            return np.where(figures.is_signed, wanted, np.maximum(wanted, 0) * ~held), closing, closer
        held, passes = holding, passes + 1
