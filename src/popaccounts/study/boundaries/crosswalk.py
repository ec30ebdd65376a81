"""The changes of boundaries as arrays, by which all the rows of one period are shared among the latest regions."""

from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import match
from popaccounts.study.boundaries.listing import Boundaries


class Parts(NamedTuple):
    """The parts into which some rows are cut: the position of each part's row, its new ends, and its share."""

    row: Ints
    origin: Ints
    destination: Ints
    share: Floats


class Crosswalk(NamedTuple):
    """For the figures of one year, the `share` of each zone `old` that is in the zone `new`.

    Zone 0 leads to itself, and stands for every end that is not a region.
    """

    old: Ints
    new: Ints
    share: Floats
    changed: Flags
    """By zone: whether any change applies to it."""
    dated: Flags
    """By zone: whether that change has a year, which then says that the figures are on the old boundaries."""

    @classmethod
    def of(cls, boundaries: Boundaries, year: int) -> "Crosswalk":
        """Compose the changes that come after this year."""
        changes, numbers = boundaries.changes, boundaries.numbers
        changed, dated = np.zeros((2, len(numbers) + 1), bool)
        links = []
        for code in changes.by_region:
            if following := changes.next_of(code, year):
                changed[numbers[code]], dated[numbers[code]] = True, bool(following[0].year)
                links += [(numbers[code], numbers[new], share) for new, share in changes.shares(code, year).items()]
        same = np.flatnonzero(~changed)
        old, new, share = np.vstack([np.column_stack([same, same, np.ones(len(same))]), *links]).T
        return cls(old.astype(np.int32), new.astype(np.int32), share, changed, dated)

    def named_in(self, rows: Rows) -> Flags:
        """By zone: whether it is a region at either end of one of the rows."""
        named = np.zeros(len(self.changed), bool)
        named[rows.origin.clip(0)] = named[rows.destination.clip(0)] = True
        named[0] = False
        return named

    def gather(self, values: Floats | Flags) -> Floats:
        """Values by old zone, summed into the new zones by their shares."""
        return sum_by(self.new, self.share * values[self.old], self.changed.shape)

    def count_parts(self, chosen: Flags) -> Ints:
        """By new zone: how many of the chosen old zones have a part in it."""
        return np.bincount(self.new[chosen[self.old]], minlength=len(chosen))

    def feeding(self, chosen: Flags) -> Flags:
        """By old zone: whether it has a part in one of the chosen new zones."""
        return np.bincount(self.old[chosen[self.new]], minlength=len(chosen)) > 0

    def parts(self, rows: Rows) -> Parts:
        """Cut up rows. A flow takes the product of its ends' shares, and any other figure its one region's share."""
        row, start = match([rows.origin.clip(0)], [self.old])
        is_one_place = (rows.origin == rows.destination)[row]
        part, end = match([np.where(is_one_place, 0, rows.destination.clip(0)[row])], [self.old])
        row, start, is_one_place = row[part], start[part], is_one_place[part]
        origin = np.where(rows.origin[row] > 0, self.new[start], rows.origin[row])
        destination = np.where(rows.destination[row] > 0, self.new[end], rows.destination[row])
        return Parts(row, origin, np.where(is_one_place, origin, destination), self.share[start] * self.share[end])
