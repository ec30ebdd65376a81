"""Finds the regions in a list that are totals of others, as when a country stands beside its provinces.

A total is known by its figures, which are the sums of those of its parts. Trying every set of regions would find such
sums by chance, so only the sets that offices use are tried: codes that begin alike, regions that share a label, rows
that adjoin the total, and all the others together.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints

ROUNDED = 0.001
"""How far a published total may be from the sum of its parts, as a share of it."""


def adds_up(total: Floats, parts: Floats) -> bool:
    """Whether the figures of a total, shape (figures,), are the sums of those of its `parts`, (parts, figures)."""
    allowed = np.maximum(ROUNDED * np.abs(parts).sum(axis=0), (len(parts) - 1) / 2)
    return bool((np.abs(total - parts.sum(axis=0)) <= allowed).all())


class Nesting:
    """A search for totals among regions with these `codes` and `figures`, shape (regions, figures).

    The first figure is a population. Afterwards `parts` gives, for the position of each total, those of the smallest
    regions within it.
    """

    def __init__(self, codes: Sequence[str], figures: Floats) -> None:
        self.codes, self.figures = codes, figures
        self.parts: dict[int, Ints] = {}
        self.is_detail: Flags = np.ones(len(codes), bool)

    def accept(self, total: int, candidates: Ints, fewest: int = 2) -> bool:
        """Record a total, if the details among the `candidates` add up to it and are at least `fewest`."""
        parts = candidates[self.is_detail[candidates] & (candidates != total)]
        if len(parts) < fewest or self.figures[total, 0] <= 0 or not adds_up(self.figures[total], self.figures[parts]):
            return False
        self.parts[total], self.is_detail[total] = parts, False
        return True

    def by_code(self) -> None:
        """Find the totals whose code begins those of their parts, like UKC for UKC1, or 06000 for 06037."""
        for total, candidates in self._begun():
            # Region 1 and region 10 may be of one size by chance, if there is little else to compare.
            alone = self.figures.shape[1] > 2 or not self.codes[total].isdigit()
            self.accept(total, candidates, 1 if alone else 2)

    def _begun(self) -> Iterator[tuple[int, Ints]]:
        order = np.argsort(np.array(self.codes))
        ordered = [self.codes[at] for at in order]
        stems = {at: [code, *[code.rstrip("0")] * code.endswith("0")] for at, code in enumerate(self.codes)}
        for at in sorted(stems, key=lambda at: -len(stems[at][-1])):
            code = self.codes[at]
            for length in range(len(code), max(len(stems[at][-1]), 1) - 1, -1):
                first, end = (bisect_left(ordered, code[:length] + last) for last in ("", "\U0010ffff"))
                if end - first > 1 and at not in self.parts:
                    yield at, order[first:end]

    def by_label(self, labels: Sequence[str]) -> None:
        """Find the totals that share a label with their parts, as a state's row has the name of the state."""
        _, group, sizes = np.unique(np.array(labels), return_inverse=True, return_counts=True)
        for shared in np.flatnonzero(sizes > 2):
            self._largest_of(np.flatnonzero(group == shared))

    def of_all(self) -> None:
        """Find a total of all the other regions."""
        self._largest_of(np.arange(len(self.codes)))

    def _largest_of(self, members: Ints) -> None:
        members = members[self.is_detail[members]]
        if len(members) > 2:
            self.accept(int(members[self.figures[members, 0].argmax()]), members)

    def by_position(self, known: Sequence[int] = ()) -> None:
        """Find the totals that stand just above their parts, or just below them.

        Those `known` to be totals may have a single part.
        """
        for order in (np.arange(len(self.codes)), np.arange(len(self.codes))[::-1]):
            while self._adjoining(order, known):
                pass

    def _adjoining(self, order: Ints, known: Sequence[int]) -> bool:
        """One pass for the totals that come before their parts in this `order`. Returns whether it found any."""
        people = self.figures[order, 0]
        running = np.cumsum(np.where(self.is_detail[order], np.maximum(people, 0), 0))
        # For each row, the run of rows after it whose people come nearest to its own.
        over = np.searchsorted(running, running + people, "right").clip(max=len(order) - 1)
        misses = [np.abs(running[last] - running - people) for last in (over - 1, over)]
        last = np.where(misses[0] <= misses[1], over - 1, over)
        is_open = self.is_detail[order] | np.isin(order, [at for at in known if at not in self.parts])
        near = is_open & (np.minimum(*misses) <= np.maximum(ROUNDED * people, (last - np.arange(len(order))) / 2))
        found = [
            self.accept(int(order[at]), order[at + 1 : last[at] + 1], 1 if order[at] in known else 2)
            for at in np.flatnonzero(near)[::-1]
        ]
        return any(found)
