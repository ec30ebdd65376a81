"""Finds the totals in a list of regions that holds several whole levels, when neither codes nor order give them away.

If each person is counted at L levels, every figure adds up to a multiple of L. That costs almost nothing to test, and
few other lists pass. The totals are then the fewest regions that hold all but one L-th of each figure.
"""

from math import comb

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.reading.nesting import CHANCE, MOST_LEVELS

FEWEST_REGIONS = 6
MOST_FIGURES, MOST_SWAPPED = 120, 200
"""The figures of each region that are used, and the regions that are tried on the other side of the divide."""
BEYOND_CHANCE = 1e-6


class WholeLevels:
    """A search among regions with these `figures`, shape (regions, figures). The first figure is a population."""

    def __init__(self, figures: Floats) -> None:
        whole = np.rint(figures).astype(np.int64)
        whole = whole[:, (np.abs(figures - whole) < 1e-6).all(axis=0) & (whole >= 0).all(axis=0) & whole.any(axis=0)]
        # Figures that are all rounded, or in proportion to others, add up alike for no further reason.
        whole //= np.gcd.reduce(whole, axis=0)
        distinct = {column.tobytes(): at for at, column in reversed(list(enumerate(whole.T)))}
        self._figures: Ints = whole[:, sorted(distinct.values())[:MOST_FIGURES]]
        self._divisor = int(np.gcd.reduce(self._figures.sum(axis=0)))
        is_varied = len(np.unique(figures[:, 0])) >= max(FEWEST_REGIONS, len(figures) / 2)
        self.possible = [n for n in range(MOST_LEVELS, 1, -1) if is_varied and self._divisor and self._divisor % n == 0]
        """The numbers of levels that the sums allow, the most first."""

    @property
    def certain(self) -> int | None:
        """The number of levels, if the sums leave no doubt. Figures that were scaled to round totals would mislead."""
        levels = self._divisor
        is_sure = levels in self.possible and levels % 5 and float(levels) ** -self._figures.shape[1] < BEYOND_CHANCE
        return levels if is_sure else None

    def totals(self) -> Flags | None:
        """Which regions are totals. None if no set is found that adds up too exactly for chance."""
        for levels in self.possible:
            target = self._figures.sum(axis=0) // levels * (levels - 1)
            for search in (self._by_swaps, self._by_programme):
                found = search(target)
                if found is not None and (self._figures[found].sum(axis=0) == target).all():
                    # Each total has two parts or more, save for a few.
                    return found if 0 < found.sum() < 0.45 * len(found) else None
        return None

    def _by_swaps(self, target: Ints) -> Flags | None:
        """Take the largest regions for the totals, and then move up to four across the divide."""
        figures = self._figures
        order = np.argsort(-figures[:, 0], kind="stable")
        count = int(np.abs(figures[order, 0].cumsum() - target[0]).argmin()) + 1
        is_total = np.isin(np.arange(len(figures)), order[:count])
        near = order[max(count - MOST_SWAPPED // 4, 0) :][:MOST_SWAPPED]
        # One number stands for all of a region's figures, so that the two halves of a move can be matched by sorting.
        weights = np.random.default_rng(0).integers(1, 2**62, figures.shape[1])
        moves = np.append((figures[near] @ weights) * np.where(is_total[near], -1, 1), 0)
        first, second = np.triu_indices(len(moves), 1)
        first, second = np.append(first, len(near)), np.append(second, len(near))
        halves = moves[first] + moves[second]
        wanted = (target - figures[is_total].sum(axis=0)) @ weights - halves
        by_size = np.argsort(halves)
        other = by_size[np.searchsorted(halves[by_size], wanted).clip(max=len(halves) - 1)]
        met = np.flatnonzero(halves[other] == wanted)[:1000]
        chosen = np.column_stack([first[met], second[met], first[other[met]], second[other[met]]])
        sets = [own[own < len(near)] for own in chosen]
        moved = min((own for own in sets if len(set(own)) == len(own)), key=len, default=None)
        if moved is None or comb(len(near), len(moved)) * self._chance(order[count - 1]) > CHANCE:
            return None
        is_total[near[moved]] ^= True
        return is_total

    def _by_programme(self, target: Ints) -> Flags | None:
        """With many figures, the least sum of fractions of regions that meets the target takes only whole ones."""
        if self.certain is None:
            return None
        from scipy.optimize import linprog  # Slow to import, and seldom needed.

        shares = (self._figures / target).T
        solved = linprog(np.ones(shares.shape[1]), A_eq=shares, b_eq=np.ones(len(shares)), bounds=(0, 1))
        return solved.x > 0.5 if solved.success else None

    def _chance(self, region: int) -> float:
        """Roughly, how likely a set of regions of about this one's size is to meet every figure exactly."""
        peopled, people = self._figures[self._figures[:, 0] > 0], self._figures[region, 0]
        spread = np.median(np.abs((ratios := peopled / peopled[:, :1]) - np.median(ratios, axis=0)), axis=0) * people
        spread[0] = people
        return float(np.exp(-np.log(np.maximum(spread, 1)).sum()))
