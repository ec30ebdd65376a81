"""Checks that concern a table as a whole, or several tables together."""

from itertools import pairwise

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Period
from popaccounts.model.keys import combine
from popaccounts.reading.labels import LabelError
from popaccounts.study.planning.survey import Survey
from popaccounts.study.planning.triangles import implied_timing
from popaccounts.study.tables import FLOW_TABLES, SPECS, STOCK_TABLES, gross_tables

MOST_MISSING = 20


def study_sexes(survey: Survey) -> tuple[Sex, ...]:
    """The sexes that the stocks have. A flow may have fewer, and is spread to them, or more, and is summed."""
    sexes = {piece.sex for table in STOCK_TABLES for piece in survey.slices(table)}
    for table in (*STOCK_TABLES, *FLOW_TABLES):
        pieces = survey.slices(table)
        if strays := [piece for piece in pieces if piece.sex not in sexes]:
            if table == "births" and Sex.ALL in (*sexes, strays[0].sex):
                continue
            if table in FLOW_TABLES and sexes == {Sex.FEMALE, Sex.MALE}:
                continue
            if table in FLOW_TABLES and sexes == {Sex.ALL} and not any(piece.is_rate for piece in strays):
                survey.note(f"The stocks have no sexes, so those of {table} are summed.")
                continue
            theirs = " and ".join(sex.label for sex in sorted(sexes))
            message = f"The table has sex '{strays[0].sex.label}', but the stocks have {theirs}."
            survey.refuse(table, strays, message, "Give this table the same sexes as the stocks.")
    return tuple(sorted(sexes - {Sex.ALL} or sexes))


def check_tables(survey: Survey) -> None:
    """Record problems in the `survey`: ages that overlap, counts mixed with rates, net beside gross flows."""
    for table in (*STOCK_TABLES, *FLOW_TABLES):
        _check_age_setting(survey, table)
        _check_triangles(survey, table)
        _check_marked_infants(survey, table)
        _check_overlaps(survey, table)
        _check_forms(survey, table)
    for net, table in ((name, gross) for name in FLOW_TABLES for gross in gross_tables(name)):
        for period in survey.periods(net):
            if survey.has(table, period):
                message = f"{period} has both {net} and {table}."
                survey.refuse(table, survey.slices(table, period), message, "Keep the net or the gross flows.")
                break
    regions = survey.inputs.zones[1:]
    for births in (survey.settings.births, *(own.births for own in survey.settings.periods.values())):
        if isinstance(shares := births.male_share, dict):
            given: dict[str, str] = {}
            for text in shares:
                try:
                    if (other := given.setdefault(survey.region_code(text), text)) != text:
                        raise LabelError(f"'{other}' and '{text}' are the same region.", "Keep one of them.")
                except LabelError as error:
                    survey.refuse_setting("births.male_share", f"births.male_share: {error.message}", error.remedy)
            if lacking := [code for code in regions if code not in given]:
                message = f"births.male_share lacks {some(lacking)}."
                survey.refuse_setting("births.male_share", message, "Give one share, or one for each region.")


def _check_age_setting(survey: Survey, table: str) -> None:
    if SPECS[table].is_flow and survey.ages(table) and survey.settings.table(table).age is None:
        # A second line for a table that has one would not be valid TOML.
        entry = survey.settings.entry_of(table)
        is_declared = entry in survey.settings.tables
        edit = f'give {entry} age = "event"' if is_declared else f'write {entry} = {{ age = "event" }}'
        survey.refuse_setting(
            ("tables", entry),
            f"{survey.inputs.files[table]} has ages, but nothing says when they were measured.",
            f"Under [tables], {edit} for age at the event, "
            f'"start" for age at the start of the period, or "end" for age at its end.',
            cause="the timing of ages",
        )


def _check_triangles(survey: Survey, table: str) -> None:
    own, implied = survey.settings.table(table), implied_timing(survey.slices(table))
    has = "years of birth in place of ages" if implied == "end" else "Lexis triangles or years of birth"
    unplaced = any(piece.age.is_numeric and not piece.triangle for piece in survey.slices(table))
    for name, is_wrong in (("age", own.age != implied), ("lexis_shares", own.lexis_shares and not unplaced)):
        if implied and is_wrong:
            message = f"{survey.inputs.files[table]} has {has}, which settle the cohort of each event."
            survey.refuse_setting(("tables", table, name), message, f"Remove the setting `{name}`.")


def _check_marked_infants(survey: Survey, table: str) -> None:
    if marked := [piece for piece in survey.slices(table) if piece.born and piece.age.is_numeric]:
        survey.refuse(table, marked, "initial_state is for tables without ages.", "Use the age 'born' instead.")


def _check_overlaps(survey: Survey, table: str) -> None:
    seen = set()
    for period in survey.periods(table):
        for younger, older in _neighbours(survey, table, period):
            if younger.upper > older.lower and (younger, older) not in seen:
                seen.add((younger, older))
                pieces = [piece for piece in survey.slices(table, period) if piece.age in (younger, older)]
                rarer = min((younger, older), key=lambda age: sum(p.rows for p in pieces if p.age == age))
                message = f"The ages {younger} and {older} overlap in {period}."
                survey.refuse(table, (p for p in pieces if p.age == rarer), message, "Count each age once.")


def _neighbours(survey: Survey, table: str, period: Period) -> list[tuple[Age, Age]]:
    """Pairs of age groups that follow one another. A flow's counts may have other groups in each region and sex."""
    pairs = list(pairwise(survey.ages(table, period)))
    is_counted = SPECS[table].is_flow and not any(piece.is_rate for piece in survey.slices(table, period))
    if not is_counted or all(younger.upper <= older.lower for younger, older in pairs):
        return pairs
    rows = survey.inputs.rows(table, period)
    rows = rows.take(rows.age > 0).summed("value", "origin", "destination", "sex", "age")
    is_next = np.diff(combine(rows.origin, rows.destination, rows.sex)) == 0
    ids = np.unique([rows.age[:-1][is_next], rows.age[1:][is_next]], axis=1).T
    return [(Age.from_id(younger), Age.from_id(older)) for younger, older in ids]


def _check_forms(survey: Survey, table: str) -> None:
    """Counts and rates cannot be added, so they must not meet in one cohort."""
    infants_apart = survey.settings.table(table).age in (None, "start")
    for period in survey.periods(table):
        pieces = survey.slices(table, period)
        for born in (False, True):
            alike = [p for p in pieces if (infants_apart and (p.born or p.age == BORN)) == born]
            if len({piece.is_rate for piece in alike}) > 1:
                rates = [piece for piece in alike if piece.is_rate]
                survey.refuse(table, rates, f"{period} has both counts and rates.", "Give one or the other.")


def check_stocks(survey: Survey, table: str, period: Period, sexes: tuple[Sex, ...], needed: Age) -> None:
    """Every region and sex must have a stock at all the ages that the accounts need."""
    pieces = survey.slices(table, period)
    groups = sorted({p.age for p in pieces if p.age == ALL or needed == ALL or _overlap(p.age, needed)})
    if ALL not in groups:
        first, last = (groups[0].lower, groups[-1].upper) if needed == ALL and groups else needed
        bounds = [first, *(bound for age in groups for bound in age), last]
        for lower, upper in zip(bounds[::2], bounds[1::2], strict=True):
            if lower < upper:
                after = [piece for piece in pieces if piece.age.lower == upper] or pieces
                message = f"The stocks of {period} have a gap at ages {Age(lower, upper)}."
                remedy = "Add rows for those ages, with 0 where there is nobody."
                if lower == 0:
                    remedy = "Add rows for those ages. Births may be worked back from them, so 0 is no stand-in."
                survey.refuse(table, after, message, remedy)

    zones = survey.inputs.zones
    # A table may give one stock in several rows, so these are merged before they are counted.
    rows = survey.inputs.rows(table, period).summed("value", "origin", "sex", "age")
    counts = {(piece.sex, piece.age): piece.rows for piece in rows.slices()}
    short = [(sex, age) for sex in sexes for age in groups if counts.get((sex, age), 0) < len(zones) - 1]
    for sex, age in short[:MOST_MISSING]:
        absent = np.setdiff1d(np.arange(1, len(zones)), rows.origin[(rows.sex == sex) & (rows.age == age.id)])
        whom = [some(zones[zone] for zone in absent)]
        whom += [sex.label] * (sex != Sex.ALL) + [f"age {age}"] * (age != ALL)
        near = [piece for piece in pieces if (piece.sex, piece.age) == (sex, age)] or pieces
        message = f"The stock of {period} is missing for {', '.join(whom)}."
        survey.refuse(table, near, message, "Add the row, with 0 if there is nobody.")
    if len(short) > MOST_MISSING:
        message = f"The stock of {period} is missing in {len(short) - MOST_MISSING} more groups of sex and age."
        survey.refuse(table, pieces, message, "Add the row, with 0 if there is nobody.")


def _overlap(one: Age, other: Age) -> bool:
    return one.lower < other.upper and other.lower < one.upper
