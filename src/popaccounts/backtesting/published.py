"""Finds the stocks that a backtest can start from and compare with, and the age groups in which to compare."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Inputs, Period
from popaccounts.model.plan import Plan
from popaccounts.model.projection.simple_rules import Headcount

GROUP_YEARS = 5
OPEN_AGE = 85


class PublishedStocks:
    """The study's stocks that count everyone. `years` lists them, and `notes` say which were passed over."""

    def __init__(self, inputs: Inputs, plan: Plan) -> None:
        self._inputs, self._regions = inputs, len(inputs.zones) - 1
        self._groups: dict[int, set[Age]] = defaultdict(set)
        self._sexes: dict[int, set[Sex]] = defaultdict(set)
        for piece in inputs.slices("population") if "population" in inputs.files else ():
            if piece.age != BORN:
                self._groups[piece.period.start].add(piece.age)
                self._sexes[piece.period.start].add(piece.sex)
        self._all_groups = set[Age]().union(*self._groups.values()) - {ALL}
        self._all_sexes = set[Sex]().union(*self._sexes.values()) - {Sex.ALL}
        targets = sorted(
            own.period.end
            for own in plan.periods
            for feed in own.feeds
            if own.kind == "projected" and feed.use.component == Component.FINAL_POPULATION and feed.use.needed
        )
        partial = [year for year in sorted(self._groups) if not self._is_complete(year)]
        self.years = sorted(set(self._groups) - {*targets, *partial})
        self.notes = []
        if targets:
            self.notes.append(
                f"The stocks of {some(map(str, targets))} are targets of the study's projection, so they are not "
                "compared with. If they are published figures, set projection.targets = false."
            )
        if partial:
            self.notes.append(
                f"The stocks of {some(map(str, partial))} lack some regions, sexes or ages, so they are not used."
            )

    def __getitem__(self, year: int) -> Headcount:
        rows = self._inputs.rows("population", Period(year, year))
        rows = rows.take(rows.age != BORN.id)
        return headcount(rows.origin - 1, rows.sex, rows.age, rows.value, self._regions)

    def ages(self, year: int) -> tuple[int, ...]:
        """The age at which each group of a year's stock starts."""
        return first_ages(self._groups[year])

    def _is_complete(self, year: int) -> bool:
        groups, sexes = sorted(self._groups[year]), self._sexes[year]
        has_every_age = groups == [ALL] or (
            all(younger.upper == older.lower for younger, older in pairwise(groups))
            and groups[0].lower == min(age.lower for age in self._all_groups)
            and groups[-1].upper == max(age.upper for age in self._all_groups)
        )
        rows = self._inputs.rows("population", Period(year, year))
        cells = len(rows.take(rows.age != BORN.id).summed("value", "origin", "sex", "age"))
        has_every_cell = cells == self._regions * len(sexes) * len(groups)
        return has_every_age and has_every_cell and sexes in ({Sex.ALL}, self._all_sexes)


def first_ages(groups: Iterable[Age]) -> tuple[int, ...]:
    """The age at which each group starts. Groups that do not begin at birth count as one, as `all` does."""
    ages = sorted({group.lower for group in groups})
    return tuple(ages) if ages[0] == 0 else (0,)


def headcount(region: Ints, sex: Ints, age_id: Ints, people: Floats, regions: int) -> Headcount:
    """Sum rows of people into a `Headcount`. Regions are numbered from 0."""
    ids, which = np.unique(age_id, return_inverse=True)
    groups = [Age.from_id(own) for own in ids]
    ages = first_ages(groups)
    group = (np.searchsorted(ages, [own.lower for own in groups], side="right") - 1).clip(0)[which]
    place = (region.astype(np.int64) * len(Sex) + sex) * len(ages) + group
    return Headcount(sum_by(place, people, (regions, len(Sex), len(ages))), ages)


def common_groups(groupings: Iterable[Sequence[int]]) -> tuple[int, ...]:
    """Five-year groups to 85+, or the nearest that can be summed from all of those `groupings` that have ages.

    Each grouping, and the result, gives the age at which each of its groups starts.
    """
    aged = [set(ages) for ages in groupings if len(ages) > 1]
    kept = [0]
    for age in sorted(set.intersection(*aged)) if aged else ():
        if age // GROUP_YEARS > kept[-1] // GROUP_YEARS and kept[-1] < OPEN_AGE:
            kept.append(age)
    return tuple(kept)
