"""Reads the periods of the models that estimate no accounts."""

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.codes import Method, Sex
from popaccounts.model.findings import contradictions
from popaccounts.model.inputs import Inputs
from popaccounts.model.life_tables.experience import Experience
from popaccounts.model.life_tables.rates import Occurrences
from popaccounts.model.results import Accounts
from popaccounts.store.checks import checked
from popaccounts.store.recorder import Recorder
from popaccounts.study.planning.plan import PeriodPlan
from popaccounts.study.settings import Settings


def load_accounts(inputs: Inputs, plan: PeriodPlan, recorder: Recorder, first_account: int) -> Accounts:
    """Store a period of the table `accounts` as final cells."""
    layout, rows = plan.layout, inputs.rows("accounts", plan.period)
    account = layout.account(rows.sex, rows.age)
    cells = Cells(
        account, rows.born.astype(bool), rows.origin, rows.died.astype(bool), rows.destination, rows.value, Method.GIVEN
    ).take(rows.value != 0)
    accounts = Accounts(layout, plan.existed, plan.born)
    accounts.add([cells])
    with recorder.step(plan.period.start, first_account, layout.shape) as step:
        step.final_cells(checked([cells], layout.shape))
        step.totals(accounts)
        step.findings(contradictions(accounts, inputs.zones))
    return accounts


def given_rates(inputs: Inputs, plan: PeriodPlan, settings: Settings) -> list[Experience]:
    """The deaths, moves and exposures of a `life_table` run, by sex."""
    layout, period = plan.layout, plan.period
    sexes, regions = len(layout.sexes), layout.regions
    is_rate: dict[str, bool] = {
        table: pieces[0].is_rate
        for table in ("deaths", "migration", "mid_population")
        if table in inputs.files and (pieces := [piece for piece in inputs.slices(table) if piece.period == period])
    }

    def read(table: str, width: int = 1) -> Floats:
        shape = layout.shape[0], regions, width
        if table not in is_rate:
            return np.zeros(shape)
        rows = inputs.rows(table, period)
        index = layout.account(rows.sex, rows.age).astype(np.int64) * regions + rows.origin - 1
        return sum_by(index * width + (rows.destination - 1) % width, rows.value, shape)

    def events(table: str, width: int = 1) -> Floats:
        if not is_rate.get(table):
            return read(table, width)
        return read(table, width) * exposure / (1 if settings.table(table).per == "year" else period.years)

    # Rates alone need no population: any exposure gives them back.
    rates_alone = is_rate["deaths"] and is_rate.get("migration", True)
    exposure = np.ones((layout.shape[0], regions, 1)) if rates_alone else period.years * read("mid_population")
    deaths, moves = events("deaths")[..., 0], events("migration", regions)
    return [
        Experience(
            Occurrences(deaths[own::sexes], moves[own::sexes], exposure[own::sexes, :, 0]),
            _births(inputs, plan, sex) if settings.life_table.radix == "births" else np.zeros(regions),
        )
        for own, sex in enumerate(layout.sexes)
    ]


def _births(inputs: Inputs, plan: PeriodPlan, sex: Sex) -> Floats:
    rows = inputs.rows("births", plan.period)
    own = (rows.sex == sex) | (rows.sex == Sex.ALL) | (sex == Sex.ALL)
    return sum_by(rows.origin - 1, rows.value * own, (plan.layout.regions,))
