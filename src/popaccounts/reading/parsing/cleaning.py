"""Reduces a published table to rows that count each person or event once.

Besides its details, a table may hold totals, flows from a region to itself, suppressed values and people of unknown
sex, region or age. Totals are checked against their details and dropped. The rest are dropped, filled in or
spread as the table's settings say, and the user gets a note of each change.

A missing value is NaN on the way in. None is left once `clean` returns.
"""

from collections.abc import Callable

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL, Age
from popaccounts.model.arrays import Flags, has_any, sum_by
from popaccounts.model.codes import Component, Sex, Triangle
from popaccounts.model.inputs import Period, Rows
from popaccounts.model.keys import combine, group, has_repeats, match
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import parse_period
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.parsing.open_ages import with_one_open_age
from popaccounts.reading.parsing.remedies import for_wrong_totals
from popaccounts.reading.parsing.summing import WHOLE, keys_of, part_names, without_parts
from popaccounts.reading.parsing.triangles import in_triangles
from popaccounts.reading.parsing.unknowns import UNKNOWN_REGION, without_unknowns
from popaccounts.reading.specification import TableSpec

ALL_REGIONS = -2
YOUNGEST_MOTHER = 10

TOTALS_MAY_DIFFER = 0.005
"""Offices round their cells, or disturb them to protect privacy. Beyond this share, something is misread."""


def clean(
    rows: Rows, spec: TableSpec, own: TableSettings, said: Complaints, for_repeats: Callable[[], str] = str
) -> Rows:
    """Return the detailed rows of a table of the kind `spec`, cleaned as its `own` settings say.

    Faults, such as a repeated row or a total that disagrees, are added to `said` and not raised. So are the notes.
    `for_repeats` gives the remedy for repeated rows.
    """
    rows = _without_repeats(rows, said, for_repeats)
    if spec.values and not spec.selects_cells:
        rows = _without_totals(rows, spec, own, said)
    if spec.is_stock:
        rows = with_one_open_age(rows, said)
    if spec.components == (Component.BIRTHS,):
        rows = _without_age_of_child(rows, said)
    if spec.is_matrix and (within := rows.origin == rows.destination).any():
        within &= rows.origin != UNKNOWN_REGION
        said.note(
            f"{within.sum():,} rows from a region to itself, adding up to {np.nansum(rows.value[within]):,.6g}, "
            "are left out. Stayers are estimated."
        )
        rows = rows.take(~within)
    rows = without_unknowns(_without_gaps(without_parts(rows), spec, own, said), spec, own, said)
    summed = _summed_into_periods(rows, own, said) if own.sum_into else rows
    if has_any(rows.triangle):
        summed = summed.with_columns(triangle=in_triangles(rows, summed, own, said))
    return summed.take(summed.start_year > 0) if own.sum_into else summed


def _without_repeats(rows: Rows, said: Complaints, remedy: Callable[[], str]) -> Rows:
    # Any order of the columns would do. This is the one in which large files are usually sorted.
    places = rows.start_year, rows.end_year, rows.origin, rows.destination
    labels = *places, rows.sex, rows.age, rows.triangle, rows.born, rows.died, rows.component, rows.group_no
    parts = [getattr(rows, part) for part in part_names(rows)]
    if not has_repeats(combine(*labels, *parts)):
        return rows
    order, starts = group(combine(*labels, *parts))
    first = np.empty(len(rows), np.intp)
    first[order] = np.repeat(order[starts], np.diff(starts, append=len(order)))
    repeats = first != np.arange(len(rows))
    said.each(
        rows.line, repeats, lambda row: f"The row repeats the key of {said.line(rows.line[first[row]])}.", remedy()
    )
    return rows.take(~repeats)


def _without_totals(rows: Rows, spec: TableSpec, own: TableSettings, said: Complaints) -> Rows:
    """Check the totals against their details, and drop them.

    A sex or age of 'all' is a total only if the table also has rows by sex, or by age. A flow may have that
    detail in some periods or regions only.
    """
    totals: dict[tuple[str, ...], Flags] = {}
    if (rows.sex != Sex.ALL).any():
        totals["sex",] = _beside_details(rows, rows.sex == Sex.ALL, spec)
    if (rows.age > 0).any():
        totals["age",] = _beside_details(rows, rows.age == ALL.id, spec)
        if spec.has_groups:
            # Control totals may have ages for one sex only.
            own_sex = combine(rows.start_year, rows.group_no, rows.sex)
            totals["age",] &= (rows.sex == Sex.ALL) | np.isin(own_sex, own_sex[rows.age != ALL.id])
    if has_any(rows.triangle):
        totals["triangle",] = rows.triangle == Triangle.NONE
    totals["start_year", "end_year"] = rows.start_year == 0
    ends = rows.origin == ALL_REGIONS, rows.destination == ALL_REGIONS
    if np.array_equal(*ends):
        totals["origin", "destination"] = ends[0]
    else:
        totals |= {("origin",): ends[0], ("destination",): ends[1]}
    totals |= {(part,): getattr(rows, part) == WHOLE for part in part_names(rows)}
    totals = {names: is_total for names, is_total in totals.items() if is_total.any()}
    if not totals:
        return rows
    depth = np.sum(list(totals.values()), axis=0)
    details, worst = rows.take(depth == 0), 0.0
    patterns = np.sum([is_total.astype(int) << bit for bit, is_total in enumerate(totals.values())], axis=0)
    # After another fault, such as a row that could not be read, a wrong total would only say it again.
    if own.totals == "check" and not said.problems:
        kinds = {}
        for pattern in np.unique(patterns[depth > 0]).tolist():
            names = tuple(name for bit, dimension in enumerate(totals) if pattern >> bit & 1 for name in dimension)
            kinds[names] = rows.take((patterns == pattern) & ~rows.is_rate)
        worst = _check_totals(kinds, details, own, said)
    count, within = int((depth > 0).sum()), f", within {worst:,.6g}" * (worst > 1e-6)
    if own.totals == "ignore" or rows.is_rate.all():
        said.note("1 total is left out, unchecked." if count == 1 else f"{count:,} totals are left out, unchecked.")
    elif count == 1:
        said.note(f"1 total agrees with its details{within}, and is left out.")
    else:
        said.note(f"{count:,} totals agree with their details{within}, and are left out.")
    return details


def _beside_details(rows: Rows, for_all: Flags, spec: TableSpec) -> Flags:
    """Of the rows that are `for_all` sexes or ages, those whose period and place also have details."""
    if not (spec.is_flow or spec.has_groups) or not for_all.any():
        return for_all
    place = combine(rows.start_year, rows.end_year, rows.origin, rows.destination, rows.group_no)
    # Many files leave out details that are zero.
    is_empty = (np.nan_to_num(rows.value) == 0) & spec.is_flow
    is_grand_total = (rows.start_year == 0) | (rows.origin == ALL_REGIONS) | (rows.destination == ALL_REGIONS)
    return for_all & (np.isin(place, place[~for_all]) | is_empty | is_grand_total)


def _check_totals(kinds: dict[tuple[str, ...], Rows], details: Rows, own: TableSettings, said: Complaints) -> float:
    """Compare totals with the sums of their details, and report those that disagree.

    `kinds` has the totals by the columns that they are over. Returns the largest difference that was accepted. A
    total with a missing detail cannot be checked.
    """
    words = {"origin": "regions", "destination": "regions", "start_year": "periods", "end_year": "periods"}
    words |= zip(part_names(details), own.sum_over, strict=True)
    by_kind = []
    overs: list[str] = []
    for names, totals in kinds.items():
        which, parts = match(keys_of(totals, *names), keys_of(details, *names))
        sums, counts = sum_by(which, details.value[parts], (len(totals),)), np.bincount(which, minlength=len(totals))
        by_kind.append((totals.line, totals.value, sums, counts, np.full(len(totals), len(overs))))
        overs.append(" and ".join(dict.fromkeys(words.get(name, name) for name in names)))
    lines, given, sums, counts, kind = map(np.concatenate, zip(*by_kind, strict=True))
    difference = np.nan_to_num(np.abs(given - sums))
    wrong = difference > np.maximum(TOTALS_MAY_DIFFER * np.abs(given), counts / 2)
    if wrong.any():
        # The worst comes first. One remedy serves all, since ignoring the near misses would ignore the rest too.
        worst = np.flatnonzero(wrong)[np.argsort(-(difference / np.maximum(np.abs(given), 1))[wrong], kind="stable")]

        def message(rank: int) -> str:
            row = worst[rank]
            return (
                f"The total over {overs[kind[row]]} is {given[row]:,.10g}, but its details add up to {sums[row]:,.10g}."
            )

        said.each(lines[worst], wrong[worst], message, for_wrong_totals(given[wrong], sums[wrong]))
    return float(difference[~wrong].max(initial=0))


def _without_age_of_child(rows: Rows, said: Complaints) -> Rows:
    """In a table of all components by age, births stand in the row of the newborn, and the other rows are empty."""
    filled = np.nan_to_num(rows.value) != 0
    ages = np.unique(rows.age[filled]).tolist()
    if len(ages) != 1 or rows.is_rate.any():
        return rows
    age = Age.from_id(ages[0])
    if not age.is_numeric or age.lower > 0 or age.upper > YOUNGEST_MOTHER:
        return rows
    said.note(f"births stand only in the rows of age {age}, which is the child's, so they have no age of mother.")
    rows = rows.take(rows.age == age.id)
    return rows.with_columns(age=np.full(len(rows), ALL.id, rows.age.dtype))


def _without_gaps(rows: Rows, spec: TableSpec, own: TableSettings, said: Complaints) -> Rows:
    missing = np.isnan(rows.value)
    if not missing.any():
        return rows
    count = f"{missing.sum():,} missing or suppressed values, the first on {said.line(rows.line[missing][0])},"
    if own.missing is not None:
        value = 0 if own.missing == "zero" else own.missing
        said.note(f"{count} are taken as {value:g}.")
        return rows.with_columns(value=np.where(missing, value, rows.value))
    if spec.is_stock:
        said.note(f"{count} are left out.")
        if own.sum_over:
            # A stock that lacks one of its parts is missing as a whole.
            key = combine(*keys_of(rows))
            missing = np.isin(key, key[missing])
    else:
        remedy = f'Fill it in. Or, under [tables], give {spec.name} missing = "zero", or the number to take.'
        said.once(rows.line[missing], "The value is blank, or marked as missing or suppressed.", remedy)
    return rows.take(~missing)


def _summed_into_periods(rows: Rows, own: TableSettings, said: Complaints) -> Rows:
    """Give each row the longer period of `sum_into` that it falls in, and the year 0 if it falls in none.

    Nothing is added up yet, so each row keeps its line. The sums are taken later, when the cohorts are made.
    """
    if (
        rows.is_rate.any()
        or ((rows.age > 0).any() and own.age in ("start", "end"))
        or (rows.triangle == Triangle.BOTH).any()
    ):
        message = "Only counts with no ages, or by age at the event, can be summed into longer periods."
        said.once(rows.line[:1], message, "Remove sum_into, and give the table for the whole periods.")
    start, end = np.zeros((2, len(rows)), np.int16)
    for period in map(parse_period, own.sum_into):
        inside = (rows.start_year >= period.start) & (rows.end_year <= period.end)
        spans = np.unique([rows.start_year[inside], rows.end_year[inside]], axis=1).T.tolist()
        years = sorted(year for first, last in spans for year in range(first, last))
        if years != list(range(*period)) or start[inside].any():
            have = some(str(Period(*span)) for span in spans) or "none"
            said.once(
                rows.line[:1],
                f"The rows do not cover each year of {period} once: they have {have}.",
                "Correct sum_into.",
            )
        start[inside], end[inside] = period
    left_out = f" {(start == 0).sum():,} rows of other years are left out." * (not start.all())
    said.note(f"the rows are summed into {some(own.sum_into)}.{left_out}")
    return rows.with_columns(start_year=start, end_year=end)
