"""A period's finished accounts, and the rates that describe them.

The cells are the result, and all else follows from their sums: stocks, exposures, death rates and fertility rates.
Arrays are (accounts, zones). Exposure is in person-periods, so rates are per period.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Flags, Floats, Ints, ratio, read_only, sum_by
from popaccounts.model.births import births_by_parent, births_from_rates, fertility, of_parents, parent_index, rescaled
from popaccounts.model.columns import Columns
from popaccounts.model.converged import Converged
from popaccounts.model.core import death_rate, exposure
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout, successors, summed_into_successors
from popaccounts.model.options import ExposureKind, Options
from popaccounts.model.region_sums import RegionSums, Tally, cell_sums


@dataclass(frozen=True)
class VitalRates(Columns):
    """Death and fertility rates per period, with their exposures, by account and region."""

    account: Ints
    region: Ints
    death_exposure: Floats
    death_rate: Floats
    births: Floats
    birth_exposure: Floats
    fertility_rate: Floats


@dataclass(frozen=True)
class ParentBirths(Columns):
    """Births by the parents' cohort, the child's sex and the region."""

    account: Ints
    """That of the parents' cohort and the child's sex."""
    region: Ints
    births: Floats


class VitalEvents(NamedTuple):
    """Births or deaths, and the exposure that gave rise to them, each (accounts, zones)."""

    events: Floats
    at_risk: Floats
    born: Flags
    """For each account, whether they befell those born in the period."""


class Ageing(NamedTuple):
    """How survivors start the next period: a `share`, by zone, of each `account`'s goes to a `successor`."""

    account: Ints
    successor: Ints
    share: Floats

    def of(self, survivors: Floats) -> Floats:
        """The next period's initial stocks, from any survivors by account. Both are (accounts, zones)."""
        place = self.successor[:, None] * survivors.shape[1] + np.arange(survivors.shape[1])
        return sum_by(place.ravel(), (survivors[self.account] * self.share).ravel(), survivors.shape)


class EventsAtRisk(NamedTuple):
    """What total fertility and life expectancy are made from, each (accounts, zones)."""

    deaths: Floats
    exposure: Floats
    births: Floats
    """To the parents of each account."""
    birth_exposure: Floats
    are_by_age: bool
    """Whether an account stands for its ages, whoever passes through them, and not for a cohort."""


class Accounts:
    """The final cells of a period, gathered as each group of accounts is settled."""

    def __init__(self, layout: Layout, existed: Options, born: Options) -> None:
        self.layout = layout
        self.options = existed, born
        self._listings: list[Callable[[], list[Cells]]] = []
        self._tally = Tally(layout.shape)
        self.existed, self.born = map(self._tally.margins, (False, True))
        self.negative: list[Cells] = []
        """The cells that are below zero."""
        self.own_exposure = np.full((2, *layout.shape), np.nan)
        """By initial state: the exposure that the move rule gave, where it takes the place of that from the cells."""
        self.has_hazards = np.zeros(layout.shape[0], bool)
        """For each account, whether its migrants died by fitted hazards."""
        self.births = np.zeros(layout.shape)
        """By the parents' cohort and the child's sex. Those with no age of mother stand under `born`."""

    def add(self, parts: list[Cells]) -> None:
        """Take in more final cells, and add them to the sums."""
        for part in parts:
            self._tally.add(cell_sums(part, self.layout.shape))
            self.negative.append(part.take(part.people < 0))
        self._added(lambda: parts)

    def add_estimate(self, estimate: Converged) -> None:
        """Take in an estimate as final. Its cells are not listed if its sums can be had without."""
        if (found := estimate.sums()) is None:
            self.add(estimate.cells())
            return
        for accounts, sums, negative in found:
            self._tally.add(sums, accounts)
            self.negative += negative
        self._added(estimate.cells)

    def _added(self, listing: Callable[[], list[Cells]]) -> None:
        """Keep the way to list the new cells, and forget what was worked out from the sums as they were."""
        self._listings.append(listing)
        self.existed, self.born = map(self._tally.margins, (False, True))
        for name in ("margins", "birth_exposure", "death_exposure", "death_rate", "_region_sums"):
            vars(self).pop(name, None)

    def note(self, iteration: Iteration, options: Options) -> None:
        """Keep what the cells alone will not tell of an iteration: whether it fitted hazards, and its own exposure."""
        self.has_hazards[iteration.accounts] = False
        for rows in iteration.hazards:
            self.has_hazards[rows.account] = True
        if move_rule(options).has_own_exposure:
            operands = iteration.operands
            self.own_exposure[operands.born.astype(int), operands.account, operands.region] = operands.new_exposure

    def credit_births(self, births: Knowns) -> None:
        """Credit the births of the finished accounts to the parents' cohorts, in the shares that `births` have."""
        self.births = self._by_parent(births)

    def _by_parent(self, births: Knowns) -> Floats:
        """The finished accounts may have other births than were given, if these were solved for or balanced."""
        layout, sexes = self.layout, len(self.layout.sexes)
        totals = layout.shape.without_outside(np.maximum(self.born.initial[-sexes:], 0))
        if layout.zones.states.born_into is not None:
            totals = self._by_mothers_state(totals, births)
        with_ages = births.take(~births.is_rate & (births.mother_age != ALL.id))
        by_parent = rescaled(births_by_parent(with_ages, layout), totals, layout)
        if layout.has_births:
            placed = by_parent.reshape(len(layout.cohorts), *totals.shape).sum(axis=0) > 0
            by_parent[-sexes:] = np.where(placed, 0, totals)
        return by_parent

    def _by_mothers_state(self, totals: Floats, births: Knowns) -> Floats:
        """Share the newborn, (sexes, zones), among their mothers' states as any known `births` are."""
        layout, counts = self.layout, births.take(~births.is_rate)
        if layout.cohorts == (ALL,):
            # Here the estimate itself applies the fertility rates, so no counts have been made from them.
            rates = births.take(births.is_rate)
            counts = Knowns.concat([counts, births_from_rates(rates, self.parents_at_risk(rates))])
        known = counts.by_region(layout.shape)[-len(layout.sexes) :]
        in_all = known.sum(axis=1, keepdims=True)
        return np.where(in_all > 0, ratio(known, in_all) * totals.sum(axis=1, keepdims=True), totals)

    @property
    def parts(self) -> list[Cells]:
        """All the cells so far, in several tables. Asking for them may list millions."""
        return [part for listing in self._listings for part in listing()]

    @property
    def cells(self) -> Cells:
        """All the cells so far, as one table."""
        return Cells.concat(self.parts or [Knowns.none().cells()])

    def cells_of(self, sex: int) -> Cells:
        """The cells of the sex at this position in the layout, with the accounts numbered by cohort alone."""
        sexes, cells = len(self.layout.sexes), self.cells
        cells = cells.take(cells.account % sexes == sex)
        return cells.with_columns(account=cells.account // sexes)

    @cached_property
    def margins(self) -> Margins:
        """The sums by zone of those who existed and those born together."""
        return self.existed + self.born

    @cached_property
    def birth_exposure(self) -> Floats:
        """The population at risk of giving birth, of the kind that this period's settings choose."""
        return read_only(self.exposure_for_births(self.options[0].birth_exposure))

    def exposure_for_births(self, kind: ExposureKind) -> Floats:
        """The exposure of this `kind` of those alive at the start, as infants cannot be parents."""
        return exposure(self.existed, kind, False, self.layout.shape)

    @cached_property
    def death_exposure(self) -> Floats:
        """The population at risk of dying, including those born in the period."""
        from_cells = [
            exposure(margins, options.death_exposure, born, self.layout.shape)
            for margins, options, born in zip((self.existed, self.born), self.options, (False, True), strict=True)
        ]
        if any(move_rule(options).has_own_exposure for options in self.options):
            from_cells = list(np.where(np.isnan(self.own_exposure), from_cells, self.own_exposure))
        return read_only(np.add(*from_cells))

    @cached_property
    def death_rate(self) -> Floats:
        """Deaths over their exposure. For the simple rate `stayers`, only the deaths of stayers count."""
        simple = self.options[0].death_exposure == "stayers"
        deaths, at_risk = self.existed.stayer_deaths if simple else self.margins.deaths, self.death_exposure
        rate, is_born = death_rate(deaths, at_risk, False), self.layout.is_born
        rate[is_born] = death_rate(deaths[is_born], at_risk[is_born], True)
        return read_only(rate)

    def parents_at_risk(self, rates: Knowns) -> Floats:
        """For each of these fertility rates, the exposure of the parents that it applies to."""
        parents = of_parents(self.birth_exposure, self.layout, self.options[0].fertile_sex)
        return parents[parent_index(rates, self.layout), rates.origin]

    def observed_births(self, options: Options) -> VitalEvents:
        """Births by the parents' cohort and the child's sex, against the exposure that `options` choose."""
        layout = self.layout
        parents = of_parents(self.exposure_for_births(options.birth_exposure), layout, options.fertile_sex)
        return VitalEvents(self.births, parents * ~layout.is_born[:, None], np.zeros(layout.shape[0], bool))

    def observed_deaths(self, for_rates: bool) -> VitalEvents:
        """Deaths against their exposure. `for_rates` leaves out the deaths that had nobody at risk."""
        at_risk = np.maximum(self.death_exposure, 0)
        return VitalEvents(
            self.death_rate * at_risk if for_rates else self.margins.deaths, at_risk, self.layout.is_born
        )

    def events_at_risk(self) -> EventsAtRisk:
        """The deaths and births behind the stored rates, with their exposures."""
        exposure, parents, layout = self.death_exposure, self.birth_exposure, self.layout
        deaths = np.where(exposure > 0, self.death_rate * exposure, self.margins.deaths)
        births = fertility(self.births * ~layout.is_born[:, None], parents, layout, self.options[0].fertile_sex)
        return EventsAtRisk(deaths, exposure, births, parents, are_by_age=False)

    def final_stocks(self) -> Floats:
        """The survivors, (accounts, zones), of the ages that the scheme's `ages_at_end` gives for each account."""
        return self.margins.final

    def published_finals(self, stocks: Knowns) -> Floats:
        """Published final `stocks` beside each account's survivors, (accounts, zones). NaN where there is none."""
        return np.where(stocks.covers(self.layout.shape), stocks.by_region(self.layout.shape), np.nan)

    def next_stocks(self) -> Floats:
        """The survivors, (accounts, zones), each under the account in which they start the next period."""
        return summed_into_successors(self.margins.final, self.layout)

    def ageing(self) -> Ageing:
        """The rule that leads from these survivors to `next_stocks`, for use on others."""
        return Ageing(np.arange(self.layout.shape[0]), successors(self.layout), np.ones((1, 1)))

    def summaries(self) -> list[Columns]:
        """The tables by account and region that are kept beside the cells."""
        return [self.region_sums(), self.vital_rates(), self.parent_births()]

    def in_place_of_cells(self) -> list[Columns]:
        """Any further sums that must be kept where the cells are not."""
        return []

    def parent_births(self) -> ParentBirths:
        """The births as rows, without the zeros."""
        births = ParentBirths(*self.layout.shape.entries(), self.layout.shape.in_regions(self.births))
        return births.take(births.births != 0)

    def region_sums(self) -> RegionSums:
        """The components of growth as rows, one for each account and region."""
        return self._region_sums

    @cached_property
    def _region_sums(self) -> RegionSums:
        shape = self.layout.shape
        return RegionSums(*shape.entries(), *map(shape.in_regions, self._tally.figures(self.existed, self.born)))

    def vital_rates(self) -> VitalRates:
        """The death and fertility rates as rows, one for each account and region."""
        at_risk, layout = self.birth_exposure, self.layout
        births = fertility(self.births * ~layout.is_born[:, None], at_risk, layout, self.options[0].fertile_sex)
        figures = self.death_exposure, self.death_rate, births, at_risk, ratio(births, at_risk)
        return VitalRates(*self.layout.shape.entries(), *map(self.layout.shape.in_regions, figures))
