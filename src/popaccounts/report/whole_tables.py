"""Rounds the standard tables to whole people that add up, across and down, for the terminal and the workbook.

Each table is rounded by itself, so every figure and total in it is less than one person from its true value.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.rounding import SLIGHT, STOCK, SUM, TOTAL, Sums, whole_people
from popaccounts.model.zones import OUTSIDE_ZONES

BETWEEN_PERIODS = "between_periods"
"""The stocks that open later periods, less those that closed the ones before."""
TERMS = {
    "initial_population": 1,
    "births": 1,
    "deaths": -1,
    "internal_in": 1,
    "internal_out": -1,
    "immigration": 1,
    "emigration": -1,
    "other_change": 1,
    "final_population": -1,
    BETWEEN_PERIODS: 1,
}
"""With these signs, a region's components of growth add up to zero."""
BALANCES = {
    "natural_increase": ("births", "deaths"),
    "net_internal": ("internal_in", "internal_out"),
    "net_external": ("immigration", "emigration"),
    "net_migration": ("internal_in", "internal_out", "immigration", "emigration"),
}


def whole_accounts(table: pa.Table) -> pa.Table:
    """Round the table of `tables.accounts`, keeping the sum of each row and column of its matrix."""
    survived = pc.equal(table["final_state"], "survived").to_numpy()
    # Of these coarse sums only the final population is printed, so the others give way to the cells.
    rows = [Sums(numbered(table["initial_state"]), SLIGHT), Sums(_is_outside(table["origin"]), SLIGHT)]
    columns = [Sums(survived, SLIGHT), Sums(_is_outside(table["destination"]), np.where(survived, TOTAL, SLIGHT))]
    rows.append(Sums(numbered(table["origin"])))
    columns.append(Sums(numbered(table["destination"]), np.where(survived, STOCK, SUM)))
    return _with_columns(table, people=whole_people(table["people"].to_numpy(), rows, columns))


def whole_growth(table: pa.Table) -> pa.Table:
    """Round the table of `tables.growth`, and add the column `BETWEEN_PERIODS`, which it needs to add up across."""
    names, signs = list(TERMS), np.array(list(TERMS.values()))
    signed = np.column_stack([table[name].to_numpy() for name in names[:-1]]) * signs[:-1]
    signed = np.column_stack([signed, -signed.sum(axis=1)])
    region, term = np.indices(signed.shape).reshape(2, -1)
    # Each balance is a sum too. A term that is in none stands alone.
    coarse, fine = (
        np.array([next((names.index(parts[0]) for parts in own if name in parts), names.index(name)) for name in names])
        for own in (list(BALANCES.values())[::-1], BALANCES.values())
    )
    is_final = term == names.index("final_population")
    rows = [Sums(region), Sums(coarse[term]), Sums(fine[term], np.where(is_final, STOCK, SUM))]
    columns = [Sums(coarse[term]), Sums(fine[term]), Sums(term, np.where(is_final, TOTAL, STOCK))]
    rounded = dict(zip(names, whole_people(signed.ravel(), rows, columns).reshape(signed.shape).T, strict=True))
    figures = {name: rounded[name] * sign + 0.0 for name, sign in TERMS.items()}
    figures |= {name: np.sum([rounded[part] for part in parts], axis=0) for name, parts in BALANCES.items()}

    published = np.array(table["published_final_population"].to_pylist(), float)
    known = ~np.isnan(published)
    published[known] = whole_people(published[known])
    return _with_columns(table, **figures, published_final_population=published)


def whole_populations(table: pa.Table) -> pa.Table:
    """Round the table of `tables.populations`, keeping each year's total."""
    people, years = table["people"].to_numpy().copy(), table["year"].to_numpy()
    for year in np.unique(years):
        people[years == year] = whole_people(people[years == year])
    return _with_columns(table, people=people)


def numbered(labels: pa.ChunkedArray) -> Ints:
    """A number for each label, in the order in which they first appear."""
    return np.asarray(pc.index_in(labels, pc.unique(labels)))


def _is_outside(zones: pa.ChunkedArray) -> Flags:
    return np.asarray(pc.is_in(zones, pa.array([zone.code for zone in OUTSIDE_ZONES])))


def _with_columns(table: pa.Table, **columns: Floats) -> pa.Table:
    """The table with these columns replaced or added. NaN is stored as no value."""
    new = {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
    return pa.table(dict(zip(table.column_names, table.columns, strict=True)) | new)
