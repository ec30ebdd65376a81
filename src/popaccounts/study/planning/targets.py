"""Checks the `constraints` and `fixed_cells` tables against the accounts that they speak of."""

from collections.abc import Mapping

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN
from popaccounts.model.codes import EXTERNAL, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.study.planning.survey import Survey


def check_targets(survey: Survey, layouts: Mapping[Period, Layout], balanced: set[Period]) -> None:
    for table in ("constraints", "fixed_cells"):
        blanks = table == "fixed_cells"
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
            cohorts = (ALL, BORN) if layout.is_aggregate else layout.cohorts
            if (BORN if piece.born else piece.age) not in cohorts and not (blanks and piece.age == ALL):
                remedy = f"Here an age names a cohort, by its ages at the start: {some(map(str, cohorts), 25)}."
                survey.refuse(table, [piece], f"No account has the cohort '{piece.age}'.", remedy)
            if layout.geometry and not blanks:
                rows = survey.inputs.rows(table, piece.period)
                unfit = (np.maximum(rows.origin, rows.destination) == EXTERNAL) | (
                    (rows.age == BORN.id) & (rows.origin < 0)
                )
                if unfit.any():
                    message = (
                        "In the age-group model, the external zone and infants have no column or row totals by age."
                    )
                    survey.refuse(table, [piece._replace(line=int(rows.line[unfit][0]))], message, "Remove the row.")
            if layout.is_aggregate and not blanks and (piece.born or piece.age == BORN):
                rows = survey.inputs.rows(table, piece.period)
                if len(lines := rows.line[((rows.born == 1) | (rows.age == BORN.id)) & (rows.destination >= 0)]):
                    message = "In the aggregate model, infants have no column totals of their own."
                    survey.refuse(table, [piece._replace(line=int(lines[0]))], message, "Give the total of all ages.")
