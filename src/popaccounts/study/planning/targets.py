"""Checks the `constraints` and `fixed_cells` tables against the accounts that they speak of."""

from collections.abc import Mapping

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS


def check_targets(
    survey: Survey, layouts: Mapping[Period, Layout], balanced: set[Period], planner: SchemePlanner
) -> None:
    """Record a problem for rows whose period, sex or cohort has no account. `balanced` are the periods to balance."""
    for table in ("constraints", "fixed_cells"):
        blanks = SPECS[table].blank_means_all
        if survey.exists(table) and not balanced:
            survey.note(f"{table} is not used, as balance.enabled is false.")
            continue
        for piece in survey.slices(table):
            everywhere = blanks and not piece.period.years
            if not everywhere and piece.period not in layouts:
                remedy = f"The periods are {some(map(str, sorted(layouts)))}."
                survey.refuse(table, [piece], f"The run has no period {piece.period}.", remedy)
                continue
            layout = next(iter(layouts.values())) if everywhere else layouts[piece.period]
            if piece.sex not in layout.sexes and not (blanks and piece.sex == Sex.ALL):
                remedy = f"Give each row the sex of an account: {' or '.join(sex.label for sex in layout.sexes)}."
                survey.refuse(table, [piece], f"No account has the sex '{piece.sex.label}'.", remedy)
            cohorts = planner.target_ages(layout)
            if (BORN if piece.born else piece.age) not in cohorts and not (blanks and piece.age == ALL):
                remedy = f"Here an age names a cohort, by its ages at the start: {some(map(str, cohorts), 25)}."
                survey.refuse(table, [piece], f"No account has the cohort '{piece.age}'.", remedy)
            if not blanks:
                planner.check_constraints(survey, piece)
