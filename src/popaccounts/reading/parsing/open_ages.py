"""Gives all the regions and sexes of a stock one open age group, where the table ends at different ages for them."""

import numpy as np

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import combine
from popaccounts.reading.parsing.complaints import Complaints


def with_one_open_age(rows: Rows, said: Complaints) -> Rows:
    """Count each year's rows from its lowest open age on under that group. Each keeps its line.

    Nothing changes in a year where one region's own groups overlap or leave a gap there: planning refuses that.
    """
    lower, upper = np.divmod(rows.age, 1000)
    if len(np.unique(lower[upper == OPEN])) < 2:
        return rows
    ages = rows.age.copy()
    for year in np.unique(rows.start_year).tolist():
        open_ages = np.unique(lower[(rows.start_year == year) & (upper == OPEN)])
        if len(open_ages) < 2:
            continue
        group = Age(int(open_ages[0]), OPEN)
        older = np.flatnonzero((rows.start_year == year) & (lower >= group.lower))
        distinct = older[np.unique(combine(rows.origin[older], rows.sex[older], rows.age[older]), return_index=True)[1]]
        _, place = np.unique(combine(rows.origin[distinct], rows.sex[distinct]), return_inverse=True)
        if (np.bincount(place, (upper - lower)[distinct]) == group.width).all():
            ages[older] = group.id
            said.note(
                f"the open age differs by region or sex in {year}, so all from {group.lower} on count as {group}."
            )
    return rows.with_columns(age=ages)
