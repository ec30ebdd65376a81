"""The plan of a run: its periods, their accounts and methods, and which rows of which tables feed them.

A plan holds every choice, and no figures of the tables. `study/planning` makes it from the settings and from what the
tables cover. The model then carries it out without looking at any setting again.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from popaccounts.model.ages import NO_AGE, Age
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import Component, Method, ScheduleSource, Sex, Split, Triangle
from popaccounts.model.ensemble.options import EnsemblePlan
from popaccounts.model.findings import Finding
from popaccounts.model.fitting.patterns import Fitting
from popaccounts.model.groups import Group
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.options import LifeTableOptions
from popaccounts.model.options import Form, ModelName, Options
from popaccounts.model.projection.scenarios import Change
from popaccounts.model.reliability.stated import Reliability
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.stages import Stage

Timing = Literal["start", "end", "event", "before", "after"]
"""`before` and `after` are the mid-period stocks on either side of a stock that is interpolated."""


@dataclass(frozen=True)
class Use:
    """One table's rows for one period, read as one component. `timing` says when their ages were measured."""

    component: Component
    table: str
    period: Period
    timing: Timing
    needed: bool = True
    """False for a published stock that is only shown beside the result."""
    net_sign: int = 0
    """For a table of net flows, the sign of the values that go to this component."""
    includes_matrix: bool = False
    """Whether the table has totals, of which a matrix of flows gives a part."""
    by_ends: bool = False
    """Whether the table is a matrix in which some origins or destinations are the pool."""

    def cohorts_lost(self) -> int:
        """How many of the oldest starting groups this use cannot tell apart from the open one."""
        return (self.timing in ("end", "event", "after")) + (
            self.timing in ("before", "after") and self.component == Component.FINAL_POPULATION
        )


class Spread(NamedTuple):
    """How a share varies by region and sex: in proportion to weight x people, among the shares of one `pool`."""

    pool: tuple[object, ...]
    """Any label. The shares of a feed that have the same one add up to 1."""
    weights: tuple[float, ...]
    """For each of the layout's sexes, the events that the schedule gives one person."""
    source: ScheduleSource
    year: int = 0
    """For a schedule from another period, the year in which that starts."""
    people: tuple[tuple[Age, float], ...] = ()
    """For a rate, the parts of a stock's age groups that it applies to. A count follows the people of its cohort."""


class Share(NamedTuple):
    """The part of an age group that goes to a cohort. For births, that is the mother's cohort."""

    age: Age
    marked_born: bool
    cohort: Age | None
    """None for ages that the study does not cover."""
    born: bool
    share: float
    split: Split = Split.WHOLE
    final_age: int = NO_AGE
    """In the age-group model, the id of the group at the end of the period or at the event."""
    triangle: Triangle = Triangle.NONE
    """The share is of the age group's rows that have this Lexis triangle."""
    spread: Spread | None = None
    """Where the table has less detail than the accounts, what `share` is further multiplied by."""

    @property
    def is_graduated(self) -> bool:
        """Whether a curve of mortality gives the weights of its `spread`."""
        return self.spread is not None and self.spread.source == ScheduleSource.GRADUATED


class Graduation(NamedTuple):
    """What a curve of mortality is fitted to: an opening stock, and the deaths, at these closed `ages`."""

    stock: Use
    ages: Age


@dataclass(frozen=True)
class Feed:
    """How the rows of one `use` become known values: the share of each age group for each cohort, and any factors."""

    use: Use
    shares: tuple[Share, ...]
    method: Method
    is_moves: bool
    per_period: float
    """Multiplies rates."""
    per_migrant: tuple[float | None, float | None]
    """Moves per migrant for those who existed and those born, where moves are converted by ratio."""
    male_share: Floats | None = None
    """By zone, for births that have no sex in a study that has."""
    sexes: tuple[Sex, ...] = tuple(Sex)
    """Those that the rows have."""
    first_share: int = 0
    """The shares of a period are numbered through all its feeds."""
    stock: Use | None = None
    """The stock whose people weigh any rates that are pooled."""
    graduation: Graduation | None = None


Kind = Literal["historical", "projected", "backcast"]


class Held(NamedTuple):
    """A component that a period beyond history takes from earlier ones."""

    component: Component
    form: Form | Literal["shares"]
    base: tuple[Period, ...]
    is_replaced: bool
    """Whether a table has new values for the period."""
    trend_over: tuple[Period, ...] = ()
    """The periods to which its trend in mortality is fitted, if it follows one."""
    smoothed_with: tuple[Period, ...] | None = None
    """If it is smoothed, the periods that its prior pools besides the base. With none, the prior is all regions'."""


@dataclass(frozen=True)
class PeriodPlan:
    """How one period is solved."""

    period: Period
    scheme: AgeScheme
    existed: Options
    """The method for those alive at the start of the period."""
    born: Options
    feeds: tuple[Feed, ...] = ()
    estimated_infants: tuple[Component, ...] = ()
    """The flows for which the tables have no infants."""
    stages: tuple[Stage, ...] = ()
    kind: Kind = "historical"
    held: tuple[Held, ...] = ()
    follows_on: bool = False
    """Whether it starts with the survivors of the period before, as a projected period does."""
    findings: tuple[Finding, ...] = ()
    """Doubts about the period's inputs, which planning has raised."""
    fitting: Fitting | None = None
    """How its in and out totals become a matrix, if they do."""
    reliability: Reliability | None = None
    """The errors of its tables, if it is to be reconciled by them, or they are to be drawn."""

    @property
    def totals_are_net(self) -> bool:
        """Whether the totals of migration that include a matrix are net figures."""
        return any(feed.use.includes_matrix and feed.use.net_sign for feed in self.feeds)

    @property
    def reads_inputs(self) -> bool:
        """Whether solving it reads any table. Most projected periods need only the periods before them."""
        return bool(self.feeds or self.stages or self.fitting)

    @property
    def layout(self) -> Layout:
        """Which accounts it has."""
        return self.scheme.layout

    def group(self, infants: bool) -> Group:
        """The accounts of the cohort `born`, or all the others."""
        existed, born = map(self.scheme.for_estimator, (self.existed, self.born))
        return Group(self.scheme, existed, born, infants)


@dataclass(frozen=True)
class Plan:
    """All that the model needs, beside the rows of the tables."""

    model: ModelName
    periods: list[PeriodPlan]
    """In the order in which they are solved: history, then forward from it, then backward."""
    changes: list[Change]
    life_table: LifeTableOptions | None
    ensemble: EnsemblePlan | None = field(default=None, kw_only=True)
    """The draws that give the projection its intervals, if it is to have any."""
