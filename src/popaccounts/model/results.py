"""A period's finished accounts, and the rates that describe them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popaccounts.model.accounts import Cells, Margins, in_regions, regions_of
from popaccounts.model.age_groups.rates import AgeRates, ByAge, by_age
from popaccounts.model.arrays import Floats, Ints, ratio
from popaccounts.model.births import fertility
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.rounds import Operands
from popaccounts.model.exposure import death_rate, exposure
from popaccounts.model.layout import Layout
from popaccounts.model.options import ExposureKind, Options
from popaccounts.model.region_sums import RegionSums, region_sums


@dataclass(frozen=True)
class VitalRates(Columns):
    account: Ints
    region: Ints
    death_exposure: Floats
    death_rate: Floats
    births: Floats
    birth_exposure: Floats
    fertility_rate: Floats


@dataclass(frozen=True)
class ParentBirths(Columns):
    account: Ints
    """That of the parents' cohort and the child's sex."""
    region: Ints
    births: Floats


class Accounts:
    """The final cells of a period, gathered as each group of accounts is settled."""

    def __init__(self, layout: Layout, existed: Options, born: Options) -> None:
        self.layout = layout
        self.options = existed, born
        self.parts: list[Cells] = []
        self.existed = self.born = Margins(*np.zeros((6, *layout.shape)))
        self._sums = region_sums([], layout.shape)
        self.markov_exposure = np.full((2, *layout.shape), np.nan)
        """By initial state. It replaces the exposure that the cells give, wherever it is set."""
        self.births = np.zeros(layout.shape)
        """By the parents' cohort and the child's sex. Those with no age of mother stand under `born`."""
        self.time_at_age = np.zeros((layout.shape[0], len(layout.existing) if layout.geometry else 0, layout.shape[1]))
        """In the age-group model: each account's exposure in each age group, before any balancing."""
        self.children = np.zeros(layout.shape)
        """In the age-group model: the same, by the parents' age at the birth."""

    def add(self, parts: list[Cells]) -> None:
        self.parts += parts
        self._sums += region_sums(parts, self.layout.shape)
        for part in parts:
            self.existed += Margins.of(part.take(~part.born), self.layout.shape)
            self.born += Margins.of(part.take(part.born), self.layout.shape)

    def use_exposure(self, operands: Operands) -> None:
        """Take the exposure that an iteration gave, where the cells alone do not determine it."""
        if geometry := self.layout.geometry:
            self.time_at_age[operands.account, geometry.position(operands.age), operands.region] = operands.new_exposure
        else:
            self.markov_exposure[operands.born.astype(int), operands.account, operands.region] = operands.new_exposure

    @property
    def cells(self) -> Cells:
        return Cells.concat(self.parts)

    @property
    def margins(self) -> Margins:
        return self.existed + self.born

    @property
    def birth_exposure(self) -> Floats:
        return self.exposure_for_births(self.options[0].birth_exposure)

    def exposure_for_births(self, kind: ExposureKind) -> Floats:
        return exposure(self.existed, kind, born=False)

    @property
    def death_exposure(self) -> Floats:
        from_cells = [
            exposure(margins, options.death_exposure, born)
            for margins, options, born in zip((self.existed, self.born), self.options, (False, True), strict=True)
        ]
        return np.where(np.isnan(self.markov_exposure), from_cells, self.markov_exposure).sum(axis=0)

    @property
    def death_rate(self) -> Floats:
        simple = self.options[0].death_exposure == "stayers"
        deaths, at_risk = self.existed.stayer_deaths if simple else self.margins.deaths, self.death_exposure
        is_born = self.layout.is_born[:, None]
        return np.where(is_born, death_rate(deaths, at_risk, True), death_rate(deaths, at_risk, False))

    @cached_property
    def by_age(self) -> ByAge:
        """For finished accounts of the age-group model."""
        return by_age(self.cells, self.layout)

    def age_rates(self) -> AgeRates:
        own = self.by_age
        births = fertility(self.children, own.birth_exposure, self.layout, self.options[0].fertile_sex)
        figures = own.deaths, own.exposure, births, own.birth_exposure, self.children
        return AgeRates(*regions_of(self.layout.shape), *map(in_regions, figures))

    def parent_births(self) -> ParentBirths:
        births = ParentBirths(*regions_of(self.layout.shape), in_regions(self.births))
        return births.take(births.births != 0)

    def region_sums(self) -> RegionSums:
        return RegionSums(*regions_of(self.layout.shape), *map(in_regions, self._sums))

    def vital_rates(self) -> VitalRates:
        at_risk, layout = self.birth_exposure, self.layout
        births = fertility(self.births * ~layout.is_born[:, None], at_risk, layout, self.options[0].fertile_sex)
        figures = self.death_exposure, self.death_rate, births, at_risk, ratio(births, at_risk)
        return VitalRates(*regions_of(self.layout.shape), *map(in_regions, figures))
