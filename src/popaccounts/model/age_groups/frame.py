"""The age-group accounts as matrices to balance.

Here people from several starting groups end in the same age group, so accounts cannot be balanced one by one. All those
of one sex form a single matrix, with rows by starting group and columns by final group.
"""

from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Ints
from popaccounts.model.balancing.frame import UNUSED, Frame, Lines
from popaccounts.model.codes import EXTERNAL, Side
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout


class AgeGroupFrame(Frame):
    """One matrix for each sex, as starting groups share their columns.

    Immigrants of all ages form one row, and emigrants two columns, filed under the first account. The gap
    between the stocks then finds its own way to the ages where it lies.
    """

    widenings = 6

    def __init__(self, layout: Layout, geometry: Geometry) -> None:
        self.layout, self.zones, self.geometry = layout, layout.shape[1], geometry
        self.accounts = np.arange(layout.shape[0])
        by_sex, ages = self.accounts.reshape(-1, len(layout.sexes)).T, self.geometry.ids.tolist()
        starts = [Side.BIRTHS if born else Side.INITIAL for born in layout.is_born[by_sex[0]]]
        rows = Lines.of(by_sex, starts, [NO_AGE] * len(starts), self.zones)
        ends = [Side.SURVIVED] * len(ages) + [Side.DIED] * len(ages)
        columns = Lines.of(np.tile(by_sex[:, : len(ages)], 2), ends, ages * 2, self.zones)

        def with_one_outside(lines: Lines) -> Lines:
            outside = lines.region == EXTERNAL
            region = np.where(outside & (lines.account >= len(layout.sexes)), UNUSED, lines.region)
            return Lines(lines.account, lines.side, np.where(outside, NO_AGE, lines.age), region)

        self.rows, self.columns = with_one_outside(rows), with_one_outside(columns)

    def filed(self, given: Knowns, side: Side) -> Knowns:
        """Deaths are a target for the column of their age at death, whichever cohort they were shared out to."""
        if side != Side.DIED:
            return given
        return given.with_columns(account=self.layout.account(self.layout.sex[given.account], given.final_age))

    def column_age(self, ages: Ints) -> Any:
        """A constraint on a column names the age at the end of the period, or at death."""
        return ages

    def age_of(self, lines: Lines, matrix: int, line: int) -> int:
        """A region's rows differ by their starting group, and its columns by their final one."""
        if lines.side[matrix, line] == Side.INITIAL and lines.region[matrix, line] != EXTERNAL:
            return int(self.layout.cohort[lines.account[matrix, line]])
        return super().age_of(lines, matrix, line)

    def matrix_of(self, account: Ints) -> Ints:
        """The matrix that each account is in, which is the position of its sex."""
        return account % len(self.layout.sexes)

    def place(self, cells: Cells) -> tuple[Ints, Ints]:
        """The row and the column of each cell, within the matrix of its sex."""
        cohort = (cells.account.astype(int) // len(self.layout.sexes)) * (cells.origin != EXTERNAL)
        age = self.geometry.position(cells.final_age) * (cells.destination != EXTERNAL)
        return cohort * self.zones + cells.origin, (
            cells.died * len(self.geometry.ids) + age
        ) * self.zones + cells.destination

    def empty_cells(self, matrix: int, row: Ints, column: Ints) -> Cells:
        """An immigrant takes the likeliest cohort for the column, and an emigrant the likeliest age for the row."""
        geometry = self.geometry
        (cohort, origin), (band, destination) = np.divmod(row, self.zones), np.divmod(column, self.zones)
        died, age = np.divmod(band, len(geometry.ids))
        possible = np.array([geometry.p, geometry.dying])[:, : len(self.layout.cohorts)]
        cohort = np.where(origin == EXTERNAL, possible.argmax(axis=1)[died, age], cohort)
        age = np.where(destination == EXTERNAL, possible.argmax(axis=2)[died, cohort], age)
        account = cohort * len(self.layout.sexes) + matrix
        born = self.layout.is_born[account]
        cells = Cells(account, born, origin, died == 1, destination, np.zeros(len(row)), 0, geometry.ids[age])
        both_outside = self.layout.zones.is_outside(origin) & self.layout.zones.is_outside(destination)
        return cells.take(~both_outside & (possible[died, cohort, age] > 0))
