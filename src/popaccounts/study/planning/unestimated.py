"""Plans for the models that estimate no accounts: `given` loads them, and `life_table` needs none."""

from itertools import pairwise

import numpy as np

from popaccounts.errors import InputError, some
from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.codes import EXTERNAL, Component, Method, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.options import ModelName
from popaccounts.model.plan import Feed, PeriodPlan, Use
from popaccounts.model.schedules import people_within
from popaccounts.model.schemes.all_ages import AllAges
from popaccounts.model.schemes.cohorts import Cohorts
from popaccounts.study.planning.checks import check_stocks, check_tables
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.survey import Survey

RATE_TABLES = {"deaths": Component.DEATHS, "migration": Component.MIGRATION, "mid_population": Component.MID_POPULATION}


def plan_given(survey: Survey, scenario: str | None) -> RunPlan:
    """Plan the loading of finished accounts from the table `accounts`. Raises `InputError` if they are unfit."""
    pieces = survey.slices("accounts")
    if not pieces:
        remedy = "Add accounts.csv with the columns period,sex,age,initial_state,origin,final_state,destination,count."
        survey.refuse_setting("model", "The model 'given' needs finished accounts.", remedy)
    sexes = _sexes(survey, "accounts")
    has_ages = any(piece.age != ALL for piece in pieces)
    if has_ages and (totals := [piece for piece in pieces if piece.age == ALL]):
        survey.refuse("accounts", totals, "The age 'all' stands beside age groups.", "Remove the total rows.")
    if marked := [piece for piece in pieces if piece.born and piece.age.is_numeric]:
        survey.refuse("accounts", marked, "Those born in the period have no age at its start.", "Use the age 'born'.")
    for earlier, later in pairwise(survey.periods("accounts")):
        if later.start < earlier.end:
            message = f"The periods {earlier} and {later} overlap."
            survey.refuse("accounts", survey.slices("accounts", later), message, "Count each year once.")
    layouts = {}
    for period in survey.periods("accounts"):
        own, groups = survey.slices("accounts", period), survey.ages("accounts", period)
        for younger, older in pairwise(groups):
            if younger.upper > older.lower:
                message = f"The ages {younger} and {older} overlap in {period}."
                survey.refuse("accounts", (p for p in own if p.age == older), message, "Count each age once.")
        rows = survey.inputs.rows("accounts", period)
        if len(outside := rows.line[(rows.origin == EXTERNAL) & (rows.destination == EXTERNAL) & (rows.value != 0)]):
            message = "Those who start and end in the external zone are no part of the accounts."
            survey.refuse("accounts", [own[0]._replace(line=int(np.min(outside)))], message, "Remove the row.")
        cohorts = (*groups, *[BORN] * any(piece.age == BORN for piece in own)) if has_ages else (ALL,)
        layouts[period] = Layout(sexes, cohorts, survey.zones, period.years)
    survey.note("The accounts are taken as they are given. A cell with no row is zero.")
    return _plan(survey, "given", layouts, {}, scenario)


def plan_life_table(survey: Survey, scenario: str | None) -> RunPlan:
    """Plan life tables straight from deaths and migration by age. Raises `InputError` if those are unfit."""
    check_tables(survey)
    if not survey.slices("deaths"):
        remedy = "Add deaths.csv with the columns period,region,sex,age,rate, or counts and mid_population.csv."
        survey.refuse_setting("model", "The model 'life_table' needs deaths.", remedy)
    sexes = _sexes(survey, *RATE_TABLES)
    for table in RATE_TABLES:
        if ageless := [piece for piece in survey.slices(table) if not piece.age.is_numeric]:
            survey.refuse(table, ageless, "A life table needs ages in years.", "Give each row an age group.")
        elif table != "mid_population" and survey.settings.table(table).age in ("start", "end"):
            message = f"The model 'life_table' needs {table} by age at the event."
            survey.refuse_setting(("tables", table), message, "Use the cohort model, and set life_table.method.")
    survey.stop_at_problems()
    layouts = {}
    for period in survey.periods("deaths", "migration"):
        groups = _common_groups(survey, period)
        for sex in sexes:
            if not any(piece.sex == sex for piece in survey.slices("deaths", period)):
                message = f"There are no deaths for {period}, sex {sex.label}."
                survey.refuse("deaths", [], message, "A life table needs them.")
        if has_counts(survey, period) and not survey.has("mid_population", period):
            message = f"Counts need the mid-period population of {period} to become rates."
            survey.refuse("mid_population", [], message, "Add it, or give a rate column in place of count.")
        elif has_counts(survey, period):
            check_stocks(survey, "mid_population", period, sexes, Age(groups[0].lower, OPEN))
        layouts[period] = Layout(sexes, tuple(groups), survey.zones, period.years)
    if any(left.end > right.start for left, right in pairwise(layouts)):
        survey.refuse("deaths", survey.slices("deaths"), "The periods overlap.", "Give all tables the same periods.")
    if survey.slices("migration") and survey.settings.table("migration").counts != "moves":
        survey.note("Each migrant is taken as one move.")
    used = RATE_TABLES | ({"births": Component.BIRTHS} if survey.settings.life_table.radix == "births" else {})
    return _plan(survey, "life_table", layouts, used, scenario)


def _common_groups(survey: Survey, period: Period) -> list[Age]:
    """The finest groups that no table straddles. A population that no count needs merges none."""
    events = {age for table in ("deaths", "migration") for age in survey.ages(table, period)}
    stocks = survey.ages("mid_population", period)
    if not has_counts(survey, period):
        stocks = [age for age in stocks if not any(people_within(age, other) for other in events)]
    ages, groups = sorted({*events, *stocks}), list[Age]()
    for age in ages:
        if groups and age.lower < groups[-1].upper:
            groups[-1] = Age(groups[-1].lower, max(age.upper, groups[-1].upper))
        else:
            groups.append(age)
    if groups != ages:
        survey.note(
            f"The tables' age groups differ, and are summed to {some(map(str, groups), 30)}. "
            "Wide groups make a life table less exact.",
            period,
        )
    for table in ("deaths", "migration"):
        if any(piece.is_rate and piece.age not in groups for piece in survey.slices(table, period)):
            survey.note(
                f"Rates of {table} within one group are weighted by their people. Where mid_population does not tell "
                "those apart, ages are evenly spread, and follow standard survival in the open group.",
                period,
            )
    return groups


def has_counts(survey: Survey, period: Period) -> bool:
    """Whether any of a period's deaths or migration are counts, which need a population to become rates."""
    return any(not piece.is_rate for table in ("deaths", "migration") for piece in survey.slices(table, period))


def _sexes(survey: Survey, *tables: str) -> tuple[Sex, ...]:
    sexes = {piece.sex for table in tables for piece in survey.slices(table)}
    for table in tables if len(sexes) > 1 else ():
        if totals := [piece for piece in survey.slices(table) if piece.sex == Sex.ALL]:
            survey.refuse(table, totals, "The sex 'all' stands beside female or male.", "Give every row a sex.")
    return tuple(sorted(sexes))


def _plan(
    survey: Survey, model: ModelName, layouts: dict[Period, Layout], fed: dict[str, Component], scenario: str | None
) -> RunPlan:
    settings = survey.settings
    if scenario is not None:
        raise InputError(f"The model '{model}' makes no projection, so it takes no scenario.")
    for key, wanted in (
        ("projection.periods", settings.projection.periods),
        ("projection.backward_periods", settings.projection.backward_periods),
        ("balance.enabled", any(settings.balance_in(period).enabled for period in layouts)),
    ):
        if wanted:
            survey.refuse_setting(key, f"{key} does not apply to the model '{model}'.", "Remove it.")
    for label in sorted(set(settings.periods) - set(map(str, layouts))):
        remedy = f"Its periods are {some(map(str, layouts))}."
        survey.refuse_setting(("periods", label), f"The study has no period {label}.", remedy)
    survey.stop_at_problems()
    if settings.uncertainty.draws:
        survey.note("Cells get no standard errors, which are only for the cohort and aggregate models.")
    used = [*(fed or ["accounts"]), "barred"]
    if unused := sorted(file for table, file in survey.inputs.files.items() if table not in used):
        survey.note(f"The model '{model}' does not use {some(unused, 12)}.")
    periods = []
    for period, layout in layouts.items():
        existed, born = (settings.options_in(period, state, "forward") for state in (False, True))
        scheme = AllAges(layout) if layout.cohorts == (ALL,) else Cohorts(layout)
        uses = [Use(component, table, period, "event") for table, component in fed.items() if survey.has(table, period)]
        feeds = tuple(
            Feed(
                use,
                (),
                Method.GIVEN,
                False,
                period.years if settings.table(use.table).per == "year" else 1,
                (None, None),
            )
            for use in uses
        )
        periods.append(PeriodPlan(period, scheme, existed, born, feeds))
    return RunPlan(model, periods, [], None, settings, None, [])
