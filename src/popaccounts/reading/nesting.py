"""Finds the regions in a list that are totals of others, as when a country stands beside its provinces.

A total is known by its figures, which are the sums of those of its parts. Trying every set of regions would find such
sums by chance, so only the sets that offices use are tried: codes that begin alike, regions that share a label, rows
that adjoin the total, and all the others together. Even so, a long list has rows that add up by chance. Such a match is
believed only if it is too exact for chance, or if every region then lies within a total.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints

ROUNDED = 0.001
"""How far a published total may be from the sum of its parts, as a share of it."""
CHANCE = 0.01
"""The largest expected number of totals, in one search, that are found by chance."""
MOST_LEVELS, MOST_SEARCHED = 8, 16


def find_nesting(
    codes: Sequence[str],
    figures: Floats,
    labels: Sequence[Sequence[str]] = (),
    known: Mapping[int, Ints] | None = None,
) -> "Nesting":
    """Find the totals among regions with these `codes` and `figures`, as `Nesting` takes them, in the file's order.

    Each of the `labels` gives every region's group. `known` has the totals that their codes give away, each with the
    regions that could lie within it.
    """
    for is_wary in (False, True):
        nesting = Nesting(codes, figures, is_wary)
        nesting.is_detail[list(known or ())] = False
        for total, candidates in (known or {}).items():
            nesting.accept(total, candidates, 1)
        nesting.by_code()
        for own in labels:
            nesting.by_label(own)
        if not is_wary and nesting.times_counted() > 2:
            nesting.by_search()
        nesting.by_position(list(known or ()))
        nesting.of_all()
        if not nesting.parts or (nesting.holds_all() and len(codes) > 2):
            break
    return nesting


def adds_up(total: Floats, parts: Floats) -> bool:
    """Whether the figures of a total, shape (figures,), are the sums of those of its `parts`, (parts, figures)."""
    allowed = np.maximum(ROUNDED * np.abs(parts).sum(axis=0), (len(parts) - 1) / 2)
    return bool((np.abs(total - parts.sum(axis=0)) <= allowed).all())


class Nesting:
    """A search for totals among regions with these `codes` and `figures`, shape (regions, figures).

    The first figure is a population. Afterwards `parts` gives, for the position of each total, those of the smallest
    regions within it. A search that `is_wary` passes over matches that chance could give.
    """

    def __init__(self, codes: Sequence[str], figures: Floats, is_wary: bool = True) -> None:
        self.codes, self.figures, self.is_wary = codes, figures, is_wary
        self.parts: dict[int, Ints] = {}
        self.is_detail: Flags = np.ones(len(codes), bool)

    def accept(self, total: int, candidates: Ints, fewest: int = 2, tries: int = 0) -> bool:
        """Record a total, if the details among the `candidates` add up to it and are at least `fewest`.

        `tries` is the number of such sets that the search looks at, where only the figures speak for this one.
        """
        parts = candidates[self.is_detail[candidates] & (candidates != total)]
        if len(parts) < fewest or self.figures[total, 0] <= 0 or not adds_up(self.figures[total], self.figures[parts]):
            return False
        if self.is_wary and tries * self._chance(total, parts) > CHANCE:
            return False
        self.parts[total], self.is_detail[total] = parts, False
        return True

    def _chance(self, total: int, parts: Ints) -> float:
        """Roughly, how likely unrelated regions are to come as near to a total as these `parts` do."""
        own, peopled = self.figures[[total, *parts]], self.figures[self.figures[:, 0] > 0]
        # People may miss by the size of a part. Other figures go with the people, as closely as regions are alike.
        spread = (peopled / peopled[:, :1]).std(axis=0) * own[0, 0] / np.sqrt(len(parts))
        spread[0] = own[0, 0] / len(parts)
        step = np.maximum(np.gcd.reduce(np.rint(own).astype(np.int64), axis=0), 1)
        near = 2 * np.abs(own[0] - own[1:].sum(axis=0)) + step
        return float((near / np.maximum(spread, near)).prod())

    def holds_all(self) -> bool:
        """Whether every detail lies within some total."""
        return bool(np.isin(np.flatnonzero(self.is_detail), np.concatenate(list(self.parts.values()))).all())

    def times_counted(self) -> int:
        """How often the details still count each person, if the largest is the whole and they add up to a multiple."""
        own = self.figures[self.is_detail]
        if len(own) < 3 or (whole := own[own[:, 0].argmax()])[0] <= 0:
            return 1
        times = round(own[:, 0].sum() / whole[0])
        if not 1 < times <= min(MOST_LEVELS, (len(own) + 1) // 2) or (own[:, 0] == whole[0]).sum() > 1:
            return 1
        is_exact = abs(own[:, 0].sum() - times * whole[0]) <= len(own) / 2
        return times if (is_exact or times == 2) and adds_up(times * whole, own) else 1

    def by_search(self) -> None:
        """Try every set of a few details, smallest total first. Only for a list that is known to hold totals."""
        order = np.flatnonzero(self.is_detail)
        order = order[np.argsort(self.figures[order, 0], kind="stable")]
        before = dict(self.parts), self.is_detail.copy()
        for at, total in enumerate(order[:-1].tolist()):
            smaller = order[:at][self.is_detail[order[:at]]]
            if len(smaller) > MOST_SEARCHED or self.times_counted() == 2:
                break
            sets = (np.arange(1 << len(smaller))[:, None] >> np.arange(len(smaller)) & 1).astype(bool)
            misses = np.abs(sets @ self.figures[smaller, :4] - self.figures[total, :4]).sum(axis=1)
            self.accept(total, smaller[sets[misses.argmin()]])
        if self.times_counted() != 2:
            self.parts, self.is_detail = before

    def by_code(self) -> None:
        """Find the totals whose code begins those of their parts, like UKC for UKC1, or 06000 for 06037."""
        begun = list(self._begun())
        for total, candidates in begun:
            # Region 1 and region 10 may be of one size by chance, if there is little else to compare.
            if total not in self.parts:
                self.accept(total, candidates, 1, len(begun) * self.codes[total][-1].isdigit())

    def _begun(self) -> Iterator[tuple[int, Ints]]:
        order = np.argsort(np.array(self.codes))
        ordered = [self.codes[at] for at in order]
        stems = {at: [code, *[code.rstrip("0")] * code.endswith("0")] for at, code in enumerate(self.codes)}
        for at in sorted(stems, key=lambda at: -len(stems[at][-1])):
            code = self.codes[at]
            for length in range(len(code), max(len(stems[at][-1]), 1) - 1, -1):
                first, end = (bisect_left(ordered, code[:length] + last) for last in ("", "\U0010ffff"))
                if end - first > 1:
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
        tries = 2 * len(order)
        found = [
            self.accept(int(order[at]), order[at + 1 : last[at] + 1], *((1, 0) if order[at] in known else (2, tries)))
            for at in np.flatnonzero(near)[::-1]
        ]
        return any(found)
