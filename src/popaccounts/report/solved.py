"""The results of a study that was solved in memory: it listens to the model's events, and keeps the sums by region."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from popaccounts.model.ages import BORN
from popaccounts.model.arrays import Floats, constant
from popaccounts.model.ensemble.draw import Ensemble
from popaccounts.model.events import EnsembleReady, Event, GroupBegun, LifeTablesMade, PeriodBegun, PeriodSolved
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import Knowns
from popaccounts.model.life_tables.rows import TableRows
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.smoothing import SmoothedCells
from popaccounts.model.projection.trend import MortalityTrend
from popaccounts.model.reliability.records import Adjustments, CellErrors, ErrorFit
from popaccounts.model.results import Accounts
from popaccounts.model.series import series
from popaccounts.model.zones import Shape
from popaccounts.reading.doubts import assumptions, doubts_among
from popaccounts.report.assumptions import assumptions_of
from popaccounts.report.interval_labels import IntervalLabels, no_intervals, walk_variances
from popaccounts.report.labelling import Labels, Lexicon
from popaccounts.service.drawing import drawn_intervals
from popaccounts.study.contents import Study
from popaccounts.study.planning.plan import RunPlan
from popaccounts.workers import Workers

PeriodRows = Callable[[], pa.Table]
"""One period's part of a table. It is labelled only when that table is asked for."""


class SolvedStudy:
    """What `solve` returns. The tables are Arrow tables, with the columns of the views less those of the run."""

    def __init__(self, study: Study, plan: RunPlan, workers: Workers | None = None) -> None:
        self._study, self._plan, self._workers = study, plan, workers or Workers()
        names = {region.code: region.name for region in study.regions}
        lexicon = cache(partial(Lexicon, names=names))
        self._labels = {planned.period: Labels(planned, lexicon(planned.layout)) for planned in plan.periods}
        self.name = plan.settings.name
        self.model: str = plan.model
        self.periods = [str(period) for period in sorted(self._labels)]
        self.notes = assumptions(study.notes) + plan.notes
        """What was assumed."""
        self._parts: dict[str, dict[Period, list[PeriodRows]]] = defaultdict(lambda: defaultdict(list))
        self._published: list[Knowns] = []
        first = min(self._labels)
        self._add("findings", first, self._labels[first].findings, doubts_among(study.notes))
        for event in series(plan, study):
            self._keep(event)

    @cached_property
    def populations(self) -> pa.Table:
        """The stocks of each year by region, sex and age, as in `v_populations`."""
        return self._joined("populations", self._any.stocks(np.zeros(self._shape), False, ""))

    @cached_property
    def components(self) -> pa.Table:
        """Births, deaths and migration by period, region, sex and cohort, as in `v_components_of_growth`."""
        plan = self._plan.periods[0]
        sums = plan.scheme.new_accounts(plan.existed, plan.born).region_sums()
        return self._joined("components", self._any.components(sums, np.zeros(len(sums))))

    @cached_property
    def life_tables(self) -> pa.Table:
        """The life tables from their first age, as in `v_life_tables`. Empty unless `life_table.method` is set."""
        none: Any = np.zeros(0, np.int32)
        no_figures = np.zeros((6, 0))
        return self._joined("life_tables", self._any.life_table(TableRows(*[none] * 5, *no_figures)))

    @cached_property
    def findings(self) -> pa.Table:
        """What was found wrong with the inputs, or changed, as in `v_findings`."""
        return self._joined("findings", self._any.findings([]))

    @cached_property
    def assumptions(self) -> pa.Table:
        """The projection's changes with their factors and targets, as in `v_assumptions`."""
        return assumptions_of(self._plan)

    @cached_property
    def adjustments(self) -> pa.Table:
        """What least squares moved, as in `v_adjustments`."""
        none: Any = np.zeros(0, np.int32)
        like = Adjustments(*(none * 1.0 if field.type == Floats else none for field in fields(Adjustments)))
        return self._joined("adjustments", self._any.adjustments(like))

    @cached_property
    def error_fit(self) -> pa.Table:
        """The chi2 of each period that least squares reconciled, as in `v_error_fit`."""
        return self._joined("error_fit", self._any.error_fit([]))

    @cached_property
    def cell_intervals(self) -> pa.Table:
        """The cells with their standard errors, as in `v_cell_intervals`. Empty without `uncertainty.draws`."""
        return self._joined("cell_intervals", self._any.cell_intervals(Knowns.none().cells(), []))

    @cached_property
    def population_intervals(self) -> pa.Table:
        """The quantiles of the projected stocks, as in `v_population_intervals`. Empty without `uncertainty.draws`."""
        return self._joined("population_intervals", no_intervals(min(self._labels))[0])

    @cached_property
    def component_intervals(self) -> pa.Table:
        """Those of the projected births, deaths and migration, as in `v_component_intervals`."""
        return self._joined("component_intervals", no_intervals(min(self._labels))[1])

    @cached_property
    def walk_variances(self) -> pa.Table:
        """How far the rates wander in the draws, as in `v_walk_variances`."""
        return self._joined("walk_variances", no_intervals(min(self._labels))[2])

    @cached_property
    def mortality_trends(self) -> pa.Table:
        """The slopes of `projection.mortality_trend`, as in `v_mortality_trends`."""
        like = MortalityTrend(np.zeros(0, np.int32), *np.zeros((5, 0)))
        table = self._joined("mortality_trends", self._any.mortality_trends(like))
        # The age-group model has its slopes by age at death, and so none for those born.
        return table.filter(table["cohort"].to_numpy() != str(BORN)) if self.model == "age_group" else table

    @cached_property
    def smoothing(self) -> pa.Table:
        """What `projection.smoothing` did to the base, as in `v_smoothing`."""
        none: Any = np.zeros(0, np.int32)
        like = SmoothedCells(*(none * 1.0 if field.type == Floats else none for field in fields(SmoothedCells)))
        return self._joined("smoothing", self._any.smoothing(like))

    @cached_property
    def cells(self) -> pa.Table:
        """Every cell of the final accounts that is not zero, as in `v_cells`.

        The cells can be many times larger than all the rest, so none are kept. Asking for them solves the study again.
        """
        periods = [
            replace(own, reliability=own.reliability and replace(own.reliability, draws=0))
            for own in self._plan.periods
        ]
        for event in series(replace(self._plan, periods=periods, ensemble=None), self._study):
            if isinstance(event, PeriodSolved):
                period = event.plan.period
                self._parts["cells"][period] = [partial(self._labels[period].cells, event.accounts.cells)]
        return self._joined("cells", self._any.cells(Knowns.none().cells()))

    @property
    def _any(self) -> Labels:
        return self._labels[self._plan.periods[0].period]

    @property
    def _shape(self) -> Shape:
        return self._plan.periods[0].layout.shape

    def _joined(self, name: str, like: pa.Table) -> pa.Table:
        """The parts of a table in the order of the calendar. With none, it still has the columns of `like`."""
        parts = self._parts[name]
        table = pa.concat_tables([like.slice(0, 0), *(part() for period in sorted(parts) for part in parts[period])])
        # Only now, or Ctrl-C in a notebook would leave the table empty for the next time that it is asked for.
        parts.clear()
        return table

    def _add(self, name: str, period: Period, label: Callable[..., pa.Table], *figures: object) -> None:
        """Keep the `figures` that `label` will turn into a part of the table `name`."""
        self._parts[name][period].append(partial(label, *figures))

    def _keep(self, event: Event) -> None:
        period = event.plan.period
        labels = self._labels[period]
        match event:
            case PeriodBegun():
                self._published = [Knowns.none()]
            case GroupBegun():
                self._published.append(event.stated.published_finals())
            case PeriodSolved(accounts=accounts):
                self._add("components", period, labels.components, accounts.region_sums(), self._finals(accounts))
                self._add("findings", period, labels.findings, event.findings)
                self._keep_stocks(event.plan, accounts)
                self._keep_records(event)
            case LifeTablesMade():
                tables = [rows for rows in event.tables if isinstance(rows, TableRows)]
                for rows in tables:
                    if rows.origin_age[0] == tables[0].origin_age[0]:
                        self._add("life_tables", period, labels.life_table, rows)
                self._add("findings", period, labels.findings, event.findings)
            case EnsembleReady():
                self._add("walk_variances", period, walk_variances, event.ensemble.variances, period.years)
                self._keep_intervals(event.ensemble)

    def _finals(self, accounts: Accounts) -> Floats:
        """The period's published final population of each account and region, or NaN."""
        shape, published = accounts.layout.shape, Knowns.concat(self._published)
        if not len(published):
            return constant(np.nan, len(accounts.region_sums()))
        return shape.in_regions(accounts.published_finals(published))

    def _keep_intervals(self, ensemble: Ensemble) -> None:
        assert self._plan.ensemble
        labels = IntervalLabels(self._plan.ensemble.areas, self._study.names)
        with drawn_intervals(ensemble, self._workers) as intervals:
            for period, (populations, components) in zip(ensemble.periods, intervals, strict=True):
                self._add("population_intervals", period, labels.populations, period, populations)
                self._add("component_intervals", period, labels.components, period, components)

    def _keep_records(self, event: PeriodSolved) -> None:
        period, records = event.plan.period, event.records
        labels = self._labels[period]
        for own in records:
            if isinstance(own, Adjustments):
                self._add("adjustments", period, labels.adjustments, own)
            elif isinstance(own, MortalityTrend):
                self._add("mortality_trends", period, labels.mortality_trends, own)
            elif isinstance(own, SmoothedCells):
                self._add("smoothing", period, labels.smoothing, own)
        if fits := [own for own in records if isinstance(own, ErrorFit)]:
            self._add("error_fit", period, labels.error_fit, fits)
        if errors := [own for own in records if isinstance(own, CellErrors)]:
            self._add("cell_intervals", period, labels.cell_intervals, event.accounts.cells, errors)

    def _keep_stocks(self, plan: PeriodPlan, accounts: Accounts) -> None:
        """A year takes the initial population of the period that it opens, or else the final one of that before."""
        period, others = plan.period, self._plan.periods
        ends_history = any(other.kind == "historical" and other.period.end == period.start for other in others)
        keep = partial(self._add, "populations", period, self._labels[period].stocks)
        keep(accounts.existed.initial, False, "historical" if ends_history else plan.kind)
        if not any(other.period.start == period.end for other in others):
            keep(accounts.final_stocks(), True, plan.kind)
