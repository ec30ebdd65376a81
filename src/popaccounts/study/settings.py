"""The settings of `study.toml`, with their defaults and allowed values.

Each class is a section of that file, and each field a setting. `Settings` is the whole. The choices of method can be
overridden for one period, for infants, or for both, and its methods work out which value applies where. The manual
explains each choice, in docs/reference/settings.md.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator

from popaccounts.model import options
from popaccounts.model.ages import Age
from popaccounts.model.balancing.options import BalanceOptions, GapRule, Response, Test
from popaccounts.model.balancing.other_change import AddingOtherChange
from popaccounts.model.balancing.stage import Balancing
from popaccounts.model.inputs import Period
from popaccounts.model.life_tables.options import Closing, LifeTableMethod
from popaccounts.model.options import Form, ModelName, Options
from popaccounts.model.stages import Stage
from popaccounts.reading.declaration import Proportion, Section, TableSettings
from popaccounts.reading.labels import LabelError, parse_age, parse_period
from popaccounts.study.tables import COMPONENTS, SPECS

Tolerance = Annotated[float, Field(gt=0, lt=1)]
UNDECLARED = TableSettings()
"""The settings of a table that has no entry. Planning asks for them hundreds of times, so they are made once."""


class MethodChoices(Section):
    """How the unknown cells of an account are estimated, and when the iteration stops."""

    closure: Literal["auto", options.Closure] = "auto"
    death_exposure: options.DeathExposure = "multiregional"
    migrant_death_rate: options.MigrantDeathRate = "destination"
    migrant_deaths: options.MigrantDeaths = "half_period"
    stayer_deaths: options.StayerDeaths = "residual"
    immigration_base: options.ImmigrationBase = "initial"
    moves: options.Moves = "single_move"
    infant_death_share: Proportion = Options.infant_death_share
    infant_migration_share: Proportion = Options.infant_migration_share
    tolerance: Tolerance = Options.tolerance
    max_iterations: Annotated[int, Field(ge=1, le=10000)] = Options.max_iterations


class MethodSettings(MethodChoices):
    """`[method]`: the choices for all cohorts, with any that differ for those born in the period under `infants`."""

    destinations: Literal["pool", "fitted"] = "pool"
    lexis: Literal["even", "graduated"] = "even"
    infants: MethodChoices = MethodChoices()


class BirthSettings(Section):
    """`[births]`: the population at risk of giving birth, and the share of boys, overall or by region."""

    exposure: options.ExposureKind = "multiregional"
    fertile_sex: options.FertileSex = "female"
    male_share: Proportion | dict[str, Proportion] = 0.512


class BalanceSettings(Section):
    """`[balance]`: whether the estimated accounts are then scaled to meet known totals, and how."""

    enabled: bool = False
    method: Literal["scaling", "other_change", "least_squares"] = "scaling"
    reconcile: GapRule = "emigrants"
    infeasible: Response = "open"
    test: Test = "margins"
    tolerance: Annotated[float, Field(gt=0)] = BalanceOptions.tolerance
    max_iterations: Annotated[int, Field(ge=1)] | None = None

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The stages that balance a period in the way that these settings say.

        Least squares moves the known values before the estimate, and is no stage. Only a projection, whose figures
        have no stated errors, then asks for these, and it is scaled.
        """
        if self.adds_other_change:
            return (AddingOtherChange(),)
        return (Balancing(BalanceOptions(**self.model_dump(exclude={"enabled", "method"}))),)

    @property
    def reconciles(self) -> bool:
        """Whether the periods of history are reconciled by least squares."""
        return self.enabled and self.method == "least_squares"

    @property
    def adds_other_change(self) -> bool:
        """Whether the published stocks are met by other change."""
        return self.enabled and self.method == "other_change"


class ChangeSettings(Section):
    """One change to a projected component: a factor, `scale`, a yearly `trend`, or a `target` to reach `by` a year.

    The other settings limit it to some years, regions, ages or sexes.
    """

    component: Literal["migration", "immigration", "emigration", "deaths", "births"]
    scale: Annotated[float, Field(ge=0, le=1000)] = 1
    trend: Annotated[float, Field(gt=-1, le=0.5)] = 0
    target: Annotated[float, Field(ge=0, le=1e12)] | None = None
    by: Annotated[int, Field(le=9999)] | None = None
    first_year: Annotated[int | None, Field(alias="from")] = None
    until: int | None = None
    regions: list[str] | None = None
    destinations: list[str] | None = None
    ages: str | list[str] | None = None
    sexes: list[str] | None = None


class ProjectionSettings(Section):
    """`[projection]`: how many periods to project, forward and backward, and from how many observed ones.

    Each component of change is held constant either as rates or as counts. The base may first be smoothed, and
    mortality may follow the trend of history.
    """

    periods: Annotated[int, Field(ge=0, le=2000)] = 0
    backward_periods: Annotated[int, Field(ge=0, le=2000)] = 0
    base_periods: Annotated[int, Field(ge=1)] = 1
    method: Literal["accounts", "transition_rates"] = "accounts"
    migration: Form = "rates"
    emigration: Form = "rates"
    deaths: Form = "rates"
    births: Form = "rates"
    immigration: Form = "counts"
    mortality_trend: Literal["none", "fitted"] = "none"
    smoothing: Literal["none", "own_past"] = "none"
    targets: bool = True
    start: Literal["accounts", "published"] = "accounts"
    changes: list[ChangeSettings] = []


class ScenarioSettings(Section):
    """`[scenarios.NAME]`: a variant of the projection, as a list of changes."""

    description: str | None = None
    changes: list[ChangeSettings] = []


class ThetaSettings(Section):
    """One override of theta: the share of the period that the people of a kind of cell spend in one age group."""

    cell: Literal["survived", "died"]
    where: Literal["stayed", "origin", "destination"]
    cohort: str
    final_age: str
    age: str
    value: Proportion


class CoefficientSettings(Section):
    """`[coefficients]`: overrides of the shares by which the age-group model moves people between age groups.

    The names are the paper's, and docs/reference/settings.md defines them. The defaults come from the Lexis diagram.
    """

    p: dict[str, dict[str, Proportion]] = {}
    q: dict[str, dict[str, Proportion]] = {}
    pi: dict[str, Proportion] = {}
    c: dict[str, dict[str, Proportion]] = {}
    e: dict[str, Proportion] = {}
    theta: list[ThetaSettings] = []


class LifeTableSettings(Section):
    """`[life_table]`: by which method to make life tables, if any, how to close them, and where they start."""

    method: LifeTableMethod | None = None
    closing: Closing = "open"
    radix: Literal["one", "births"] = "one"
    origin_ages: list[Annotated[int, Field(ge=0)]] = [0]
    years_lived: dict[str, Annotated[float, Field(ge=0.001, le=200)]] = {}

    @field_validator("method", mode="before")
    @classmethod
    def _may_be_none(cls, method: object) -> object:
        """TOML has no null, and `--set` must be able to turn a study's life tables off."""
        return None if method == "none" else method

    @field_validator("years_lived")
    @classmethod
    def _fit_their_groups(cls, given: dict[str, float]) -> dict[str, float]:
        ages = [parse_age(label) for label in given]
        for age, years in zip(ages, given.values(), strict=True):
            if not age.is_numeric or ages.count(age) > 1:
                raise ValueError('Give each age group once, in years, like { "0" = 0.1, "1-4" = 1.5 }')
            if years > age.width:
                raise ValueError(f"Nobody can live {years:g} years at ages {age}. Give at most {age.width}")
        return given

    @property
    def years_by_age(self) -> dict[Age, float]:
        """`years_lived`, by age group, youngest first."""
        return dict(sorted((parse_age(label), years) for label, years in self.years_lived.items()))


class UncertaintySettings(Section):
    """`[uncertainty]`: how many random draws to make, and the seed that makes them the same in every run.

    The others are judgements for a projection's intervals: how much each national rate changes in a usual year.
    """

    draws: Annotated[int, Field(ge=0, le=100_000)] = 0
    seed: Annotated[int, Field(ge=0)] = 0
    deaths: Proportion = 0.02
    births: Proportion = 0.025
    migration: Proportion = 0.04
    emigration: Proportion = 0.07
    immigration: Proportion = 0.10


class PeriodSettings(Section):
    """The sections that one period can override, under `[periods.PERIOD]`."""

    balance: BalanceSettings = BalanceSettings()
    method: MethodSettings = MethodSettings()
    births: BirthSettings = BirthSettings()


class MapSettings(Section):
    """The file of the regions' shapes, the id or property that holds their codes, and where its north is."""

    file: Annotated[str, Field(min_length=1)] | None = None
    code: Annotated[str, Field(min_length=1)] | None = None
    north: Literal["auto", "up", "down"] = "auto"


class StateSettings(Section):
    """`[states]`: what the "regions" are, if they are states of another kind, and the state of every newborn."""

    name: Annotated[str, Field(min_length=1, max_length=60, pattern=r"\S")] | None = None
    born_into: Annotated[str, Field(min_length=1)] | None = None


class Settings(PeriodSettings):
    """All the settings of a study."""

    name: Annotated[str, Field(min_length=1)]
    title: str | None = None
    model: ModelName | None = None
    history: Literal["cells", "regions", "totals"] = "cells"
    projection: ProjectionSettings = ProjectionSettings()
    scenarios: dict[str, ScenarioSettings] = {}
    coefficients: CoefficientSettings = CoefficientSettings()
    life_table: LifeTableSettings = LifeTableSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    map: MapSettings = MapSettings()
    states: StateSettings = StateSettings()
    tables: dict[str, TableSettings] = {}
    periods: dict[str, PeriodSettings] = {}
    _within_components: frozenset[str] = PrivateAttr(frozenset())

    def with_components(self, names: Iterable[str]) -> Self:
        """The settings of a study whose components file gives these tables, unless they declare a file of their own.

        Each inherits the settings of `components` that apply to it, and any entry of its own is laid over those.
        """
        given = [name for name in names if self.table(name).file is None]
        tables = {name: TableSettings(**self._inherited(name) | self.table(name).written()) for name in given}
        settings = self.model_copy(update={"tables": self.tables | tables})
        settings._within_components = frozenset(given)
        return settings

    def _inherited(self, name: str) -> dict[str, Any]:
        spec, unfit = SPECS[name], {"names"}
        unfit |= set() if spec.is_flow else {"age", "per", "lexis_shares", "sum_into", "measure"}
        unfit |= set() if spec.is_movement else {"counts", "moves_per_migrant"}
        shared = {"counts": "moves"} | self.table(COMPONENTS.name).written()
        return {key: value for key, value in shared.items() if key not in unfit}

    def entry_of(self, name: str) -> str:
        """The entry of `[tables]` that a table is read by: `components` if that file gives it, or else its own."""
        return COMPONENTS.name if name in self._within_components else name

    def table(self, name: str) -> TableSettings:
        """The settings of the table with this name, or the defaults if it is not declared."""
        return self.tables.get(name, UNDECLARED)

    def counts_moves(self, name: str) -> bool:
        """Whether a table of migrants counts moves, as its settings say or else as is usual for its kind."""
        own = self.table(name)
        return (own.counts if "counts" in own.model_fields_set else SPECS[name].counts) == "moves"

    @property
    def named_periods(self) -> list[Period]:
        """The periods that have settings of their own. A label that is no period is reported with the settings."""
        periods = []
        for label in self.periods:
            with suppress(LabelError):
                periods.append(parse_period(label))
        return periods

    def of_period(self, period: Period) -> PeriodSettings:
        """The overrides for one period. In each section, only the values that are `written()` apply."""
        return self.periods.get(str(period), PeriodSettings())

    def births_in(self, period: Period) -> BirthSettings:
        """The settings for births in a period: the study's, with that period's overrides."""
        return self.births.model_copy(update=self.of_period(period).births.written())

    def balance_in(self, period: Period) -> BalanceSettings:
        """The settings for balancing in a period: the study's, with that period's overrides."""
        return self.balance.model_copy(update=self.of_period(period).balance.written())

    def method_in(self, period: Period, born: bool) -> MethodChoices:
        """The choices of method in a period, for those `born` in it or for those alive at its start.

        A period's settings override the study's, and those for infants override both.
        """
        own = self.of_period(period).method
        layers = [self.method, own, self.method.infants, own.infants] if born else [self.method, own]
        chosen = {name: value for layer in layers for name, value in layer.written().items()}
        return MethodChoices(**{name: value for name, value in chosen.items() if name in MethodChoices.model_fields})

    def fits_totals(self, period: Period) -> bool:
        """Whether a matrix is to be fitted to any totals of internal migration that this period has."""
        destinations = self.of_period(period).method.written().get("destinations", self.method.destinations)
        return destinations == "fitted" and self.model not in ("given", "life_table")

    def graduates(self, period: Period) -> bool:
        """Whether this period's deaths are to be shared between cohorts by a curve of mortality."""
        return self.of_period(period).method.written().get("lexis", self.method.lexis) == "graduated"

    def infant_closure(self, period: Period) -> str | None:
        """The closure that is set for this period's infants in particular, or None if they have none of their own."""
        chosen = self.method.infants.written() | self.of_period(period).method.infants.written()
        return chosen.get("closure")

    def options_in(self, period: Period, born: bool, closure: options.Closure) -> Options:
        """The options that the model takes for a period, for those `born` in it or for those alive at its start.

        The caller gives the `closure`, since the setting may be "auto", which only the study's tables can settle.
        """
        method, births = self.method_in(period, born), self.births_in(period)
        chosen = {f.name: getattr(method, f.name) for f in fields(Options) if hasattr(method, f.name)}
        return replace(
            Options(**chosen), closure=closure, birth_exposure=births.exposure, fertile_sex=births.fertile_sex
        )
