"""Plans the cohort model: works out the cohorts from the stocks' age groups, and shares each group among them.

A group by age at the start of the period is a cohort. One by age at its end is the cohort below. One by age at the
event is crossed by two cohorts, which share it (1981 manual, 2.6), unless Lexis triangles tell them apart.

The stocks set the cohorts. A flow with less detail is spread to them, as `wide_groups` describes.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN, OPEN, Age, have_mothers
from popaccounts.model.codes import Component, Sex, Triangle
from popaccounts.model.inputs import Period, Slice
from popaccounts.model.layout import Layout
from popaccounts.model.lexis import AgeAt, CohortBands, cohorts_between, younger_share
from popaccounts.model.options import Closure, Options
from popaccounts.model.plan import Share, Use
from popaccounts.model.schedules import mothers
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.schemes.cohorts import Cohorts
from popaccounts.reading.labels import LabelError, parse_age
from popaccounts.study.planning.closure import Available
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.schedules import Schedules
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.schemes.wide_groups import rate_shares, spread_count, takes_in_infants
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS

TO_YOUNGER = {Triangle.LOWER: 1.0, Triangle.UPPER: 0.0}
"""The share of a triangle that goes to the younger of its two cohorts."""


class CohortPlanner(SchemePlanner):
    """One account for each cohort and sex, and for those born."""

    model = "cohort"

    def scheme(self, survey: Survey, draft: Draft, drafts: Sequence[Draft], sexes: tuple[Sex, ...]) -> AgeScheme | None:
        """Cohorts as wide as the period. A stock whose groups straddle them is refused."""
        years = draft.period.years
        # Periods of one length share their open cohort, so that their figures can be compared.
        alike = [use for other in drafts if other.period.years == years for use in other.uses]
        cohorts = choose_cohorts(survey, [*(draft.anchor or draft).uses, *alike], years)
        has_born = draft.has_born and (survey.exists("births") or cohorts[0].lower == 0)
        fits = True
        for use in draft.uses:
            if (
                use.needed
                and SPECS[use.table].is_stock
                and (strays := misfits(survey, use, CohortBands(cohorts, years)))
            ):
                fits = False
                survey.refuse(
                    use.table,
                    (piece for piece in survey.slices(use.table) if piece.age in strays),
                    f"The age groups {some(map(str, strays), 3)} do not fit {years}-year periods.",
                    "The cohort model needs stocks in groups as wide as the period, or finer ones that add up to that. "
                    "Regroup the ages, sum the flows into longer periods, or set model = 'age_group' or 'aggregate'.",
                )
        return Cohorts(Layout(sexes, (*cohorts, *[BORN] * has_born), survey.zones, years)) if fits else None

    def shares(
        self, survey: Survey, use: Use, pieces: Iterable[Slice], scheme: AgeScheme, infants: Options
    ) -> list[Share]:
        """By the Lexis diagram, or by the user's own `lexis_shares`."""
        bands = scheme.layout.bands
        schedules, shares, rated = Schedules(survey, use, scheme, self, infants), list[Share](), {}
        timing = cast(AgeAt, use.timing)
        for piece in pieces:
            ages = _spanned(survey, use, piece, bands)
            if ages != piece.age:
                survey.note(f"Births to mothers aged {piece.age} are taken as to those aged {ages}.")
            if piece.is_rate and ages == ALL and use.table != "births":
                cohorts = scheme.layout.cohorts if takes_in_infants(survey, use) else scheme.layout.existing
                shares += [Share(ALL, False, cohort, cohort == BORN, 1) for cohort in cohorts]
            elif piece.is_rate and ages.is_numeric:
                rated[piece.age] = ages
            elif self.is_wide(survey, use, piece, scheme.layout):
                shares += spread_count(schedules, piece, ages, timing)
            else:
                shares += _by_cohort(survey, use, piece, ages, bands, infants)
        of_infants = use.table == "deaths" and timing == "event" and BORN in bands.cohorts and survey.exists("births")
        first = [age for age in rated if of_infants and age.upper <= bands.years and bands.youngest == 0]
        to_born = {age: _younger_share(survey, use, age, timing, bands, infants) for age in first}
        shares += rate_shares(survey, use, rated, scheme.layout, timing, to_born) if rated else []
        _check_coverage(survey, use, shares)
        return shares

    def infant_closure(self, survey: Survey, period: Period, closure: Closure, have: Available) -> Closure | None:
        """A study of only some cohorts has no births to work back, unless its final stock has infants."""
        chosen = super().infant_closure(survey, period, closure, have)
        ages = survey.ages("population", period.closing)
        is_asked_for = survey.settings.infant_closure(period) == "backcast"
        if chosen != "backcast" or is_asked_for or not ages or ages[-1].is_open:
            return chosen
        rows = survey.inputs.rows("population", period.closing)
        if rows.value[np.isin(rows.age, [age.id for age in ages if age.lower < period.years])].any():
            return chosen
        survey.note(f"The final stock has nobody under {period.years}, so no births are worked back.", period)
        return None

    def is_wide(self, survey: Survey, use: Use, piece: Slice, layout: Layout) -> bool:
        """Whether the Lexis diagram leaves it open which cohorts a slice belongs to."""
        bands, last = layout.bands, layout.existing[-1]
        ages = _spanned(survey, use, piece, bands)
        if not SPECS[use.table].is_flow or ages == BORN:
            return False
        if ages == ALL:
            return use.table != "births" or have_mothers(layout.existing)
        if not ages.is_open:
            return not bands.fits(ages)
        is_crossed = last.is_open and use.table != "births" and not _is_placed(piece, bands.youngest, bands.years)
        return bands.floor(ages.lower) < last.lower + layout.years * (is_crossed and use.timing != "start")

    def check_births(self, survey: Survey, period: Period, layout: Layout) -> None:
        """Births with no age of mother are spread over the mothers, if the cohorts tell those apart."""
        pieces = [piece for piece in survey.slices("births", period) if piece.age == ALL]
        if any(piece.is_rate for piece in pieces):
            message = "Fertility rates need the mother's age when the stocks have ages."
            survey.refuse("births", pieces, message, "Add an age column, or give counts.")
        elif pieces:
            rates = (
                "fertility rates by age are only modelled"
                if have_mothers(layout.existing)
                else "there are no fertility rates"
            )
            survey.note(
                f"Births have no age of mother, so {rates}, and any infant migrants that are estimated follow the "
                "youngest cohort."
            )

    def finds_mothers(self, survey: Survey, draft: Draft) -> bool:
        """Only if the cohorts tell mothers from children."""
        return have_mothers(choose_cohorts(survey.afresh(), (draft.anchor or draft).uses, draft.period.years))

    def can_show(self, survey: Survey, use: Use, layout: Layout) -> bool:
        """Only if none of its age groups straddles two cohorts."""
        return not misfits(survey, use, layout.bands)


def needs_age_groups(survey: Survey, drafts: list[Draft]) -> bool:
    """Whether some stock straddles cohorts, in a study that has all ages. Others are refused where they misfit."""
    trial = survey.afresh()
    for draft in drafts:
        cohorts = choose_cohorts(trial, (draft.anchor or draft).uses, draft.period.years)
        bands = CohortBands(cohorts, draft.period.years)
        if (
            cohorts[0].lower == 0
            and cohorts[-1].is_open
            and any(misfits(trial, u, bands) for u in draft.uses if u.needed and SPECS[u.table].is_stock)
        ):
            return True
    return False


def choose_cohorts(survey: Survey, uses: Sequence[Use], years: int) -> list[Age]:
    """The cohorts span the first stock that a period needs, and end where the stocks do.

    A table by age at the event or at the end cannot tell the open group from the cohort that enters it, so the two are
    merged. A flow with a lower open age than the stocks is spread, and counts as if it had theirs.
    """
    stock = uses[0]
    ages = survey.ages(stock.table, stock.period)
    shift = years * (stock.component == Component.FINAL_POPULATION)
    narrower = years * (stock.timing in ("event", "before", "after"))
    youngest = max(ages[0].lower - shift, 0)
    if not ages[-1].is_open:
        span = max(ages[-1].upper - shift - narrower - youngest, 1)
        return cohorts_between(youngest, youngest + (span - 1) // years * years, years, is_open=False)

    limits = {}
    for use in dict.fromkeys(uses):
        groups = survey.ages(use.table, use.period)
        if use.needed and use.table != "births" and groups and groups[-1].is_open:
            end = max(groups[-1].lower, ages[-1].lower * SPECS[use.table].is_flow)
            band = end - (end - youngest) % years
            oldest = (piece for piece in reversed(survey.slices(use.table, use.period)) if piece.age == groups[-1])
            is_exact = all(_is_placed(piece, youngest, years) for piece in oldest)
            limits[use] = max(band - years * (0 if is_exact else use.cohorts_lost()), youngest)
    cause = min(limits, key=limits.__getitem__)
    if limits[cause] < ages[-1].lower:
        last = survey.ages(cause.table, cause.period)[-1]
        if SPECS[cause.table].is_flow and last.lower < ages[-1].lower:
            reason = f"the stocks end at {ages[-1]}, which the cohort below enters during the period"
        else:
            reason = f"{cause.table} ends at {last}, and cannot tell older starting ages apart"
        survey.note(f"The last cohort is {Age(limits[cause], OPEN)}: {reason}.")
    return cohorts_between(youngest, limits[cause], years, is_open=True)


def misfits(survey: Survey, use: Use, bands: CohortBands) -> list[Age]:
    """The age groups of a table that straddle two cohorts."""
    return [age for age in survey.ages(use.table, use.period) if not bands.fits(age)]


def _is_placed(piece: Slice, youngest: int, years: int) -> bool:
    """Whether a slice's triangle settles its cohort. That of a finer group is within bands that start at age 0."""
    return piece.triangle in TO_YOUNGER and (piece.age.width == years or youngest % years == 0)


def _spanned(survey: Survey, use: Use, piece: Slice, bands: CohortBands) -> Age:
    """The ages that a slice stands for. The first and last groups of mothers are narrower than their labels."""
    age = piece.age
    if piece.born or use.table != "births" or not age.is_numeric:
        return BORN if piece.born else age
    if age.lower < bands.oldest.lower if age.is_open else not bands.fits(age):
        younger = [other for other in survey.ages(use.table, use.period) if other.upper == age.lower]
        return mothers(age, younger[0] if younger else None)
    return age


def _by_cohort(survey: Survey, use: Use, piece: Slice, age: Age, bands: CohortBands, infants: Options) -> list[Share]:
    if age == ALL:
        return [Share(ALL, False, ALL, True, 1, triangle=piece.triangle)]
    weights: dict[Age | None, float]
    if use.timing == "before" or use.timing == "after":
        at_end = use.component == Component.FINAL_POPULATION
        weights = {
            cohort: bands.interpolation_weights(
                age, cohort.after(bands.years) if at_end else cohort, use.timing == "before"
            )
            for cohort in bands.cohorts
            if at_end or cohort != BORN
        }
    elif _is_placed(piece, bands.youngest, bands.years):
        survey.note("Lexis triangles place events in their cohorts exactly.")
        weights = bands.shares(age, "event", TO_YOUNGER[piece.triangle])
    elif (
        use.timing == "event"
        and SPECS[use.table].is_flow
        and 0 <= age.lower < bands.years
        and _nobody_is_born(survey, bands)
    ):
        survey.note("As nobody is born, all the events of the youngest age group go to the youngest cohort.")
        weights = {bands.cohorts[0]: 1.0}
    else:
        weights = bands.shares(age, use.timing, _younger_share(survey, use, age, use.timing, bands, infants))
    if use.table == "births":
        # Nobody is born and a parent in one period.
        if BORN in weights and (to_infants := weights.pop(BORN)):
            weights[bands.cohorts[0]] = weights.get(bands.cohorts[0], 0) + to_infants
    elif not SPECS[use.table].is_flow:
        weights.pop(None, None)
        if use.component != Component.FINAL_POPULATION:
            weights.pop(BORN, None)
    return [
        Share(piece.age, piece.born, cohort, cohort == BORN or use.table == "births", weight, triangle=piece.triangle)
        for cohort, weight in weights.items()
        if weight
    ]


def _nobody_is_born(survey: Survey, bands: CohortBands) -> bool:
    """A study of only some cohorts is different: its tables may well count infants whom it leaves out."""
    has_every_age = bands.youngest == 0 and bands.oldest.is_open
    return has_every_age and BORN not in bands.cohorts and not survey.exists("births")


def _younger_share(survey: Survey, use: Use, age: Age, timing: AgeAt, bands: CohortBands, infants: Options) -> float:
    own = {}
    for label, share in survey.settings.table(use.table).lexis_shares.items():
        try:
            own[parse_age(label)] = share
        except LabelError:
            continue  # Reported with the settings.
    key = ("tables", use.table, "lexis_shares")
    if own and timing != "event":
        survey.refuse_setting(key, "lexis_shares apply to ages at the event only.", "Remove them.")
    for ages in own:
        if not any(ages.contains(group) for group in survey.ages(use.table)):
            survey.refuse_setting(key, f"No age group of {use.table} lies within {ages}.", "Use the table's ages.")
    if timing != "event" or age == BORN:
        return 0.5
    first_deaths = use.table == "deaths" and age.lower < bands.years
    evenly = "at the event is shared evenly between two cohorts, unless lexis_shares say otherwise."
    if not survey.settings.graduates(use.period):
        survey.note(f"Each age group {evenly}")
    elif use.table != "deaths":
        survey.note(f"In tables other than deaths, each age group {evenly}")
    if first_deaths and not any(ages.contains(age) for ages in own):
        survey.note(f"Those born in the period take {infants.infant_death_share:g} of the youngest group's deaths.")
    return younger_share(age, own, infants.infant_death_share if first_deaths else 0.5)


def _check_coverage(survey: Survey, use: Use, shares: list[Share]) -> None:
    """A flow at ages for which there are no people has a stock missing. Infants without births do not."""
    if not SPECS[use.table].is_flow:
        return
    placed = {share.age for share in shares if share.cohort is not None}
    infant = {share.age for share in shares if use.timing != "start" and share.age.lower < use.period.years}
    ages = survey.ages(use.table, use.period)
    if strays := [age for age in ages if age not in placed and age not in infant]:
        pieces = [piece for piece in survey.slices(use.table, use.period) if piece.age in strays]
        message = f"There is no stock for the {use.table} of {use.period} at ages {some(map(str, strays))}."
        survey.refuse(use.table, pieces, message, "Add those ages to the population, or remove these rows.")
    elif use.table == "deaths" and any(one.upper < other.lower for one, other in pairwise(ages)):
        survey.note("deaths has no rows for some ages. Nobody dies at those ages.", use.period)
