"""Plans the cohort model: works out the cohorts from the tables' age groups, and shares each group among them.

A group by age at the start of the period is a cohort. One by age at its end is the cohort below. One by age at the
event is crossed by two cohorts, which share it (1981 manual, 2.6), unless Lexis triangles tell them apart.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.codes import Component, Sex, Triangle
from popaccounts.model.inputs import Slice
from popaccounts.model.layout import Layout
from popaccounts.model.lexis import AgeAt, CohortBands, cohorts_between, younger_share
from popaccounts.model.options import Options
from popaccounts.model.plan import Share, Use
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.schemes.cohorts import Cohorts
from popaccounts.reading.labels import LabelError, parse_age
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS

TO_YOUNGER = {Triangle.LOWER: 1.0, Triangle.UPPER: 0.0}
"""The share of a triangle that goes to the younger of its two cohorts."""


class CohortPlanner(SchemePlanner):
    """One account for each cohort and sex, and for those born."""

    model = "cohort"

    def scheme(self, survey: Survey, draft: Draft, drafts: Sequence[Draft], sexes: tuple[Sex, ...]) -> AgeScheme | None:
        """Cohorts as wide as the period. A table whose groups straddle them is refused."""
        years = draft.period.years
        # Periods of one length share their open cohort, so that their figures can be compared.
        alike = [use for other in drafts if other.period.years == years for use in other.uses]
        cohorts = choose_cohorts(survey, [*(draft.anchor or draft).uses, *alike], years)
        has_born = draft.has_born and (survey.exists("births") or cohorts[0].lower == 0)
        fits = True
        for use in draft.uses:
            if use.needed and (strays := misfits(survey, use, CohortBands(cohorts, years))):
                fits = False
                survey.refuse(
                    use.table,
                    (piece for piece in survey.slices(use.table) if piece.age in strays),
                    f"The age groups {some(map(str, strays), 3)} do not fit {years}-year periods.",
                    "The cohort model needs groups as wide as the period, or finer ones that add up to that. "
                    "Regroup the ages, sum the flows into longer periods, or set model = 'age_group' or 'aggregate'.",
                )
        return Cohorts(Layout(sexes, (*cohorts, *[BORN] * has_born), survey.zones, years)) if fits else None

    def shares(
        self, survey: Survey, use: Use, pieces: Iterable[Slice], scheme: AgeScheme, infants: Options
    ) -> list[Share]:
        """By the Lexis diagram, or by the user's own `lexis_shares`."""
        bands = CohortBands(scheme.layout.cohorts, scheme.layout.years)
        shares = [share for piece in pieces for share in _by_cohort(survey, use, piece, bands, infants)]
        _check_coverage(survey, use, shares)
        return shares

    def can_show(self, survey: Survey, use: Use, layout: Layout) -> bool:
        """Only if none of its age groups straddles two cohorts."""
        return not misfits(survey, use, CohortBands(layout.cohorts, layout.years))


def needs_age_groups(survey: Survey, drafts: list[Draft]) -> bool:
    """Whether some table straddles cohorts, in a study that has all ages. Others are refused where they misfit."""
    trial = survey.afresh()
    for draft in drafts:
        cohorts = choose_cohorts(trial, (draft.anchor or draft).uses, draft.period.years)
        bands = CohortBands(cohorts, draft.period.years)
        if (
            cohorts[0].lower == 0
            and cohorts[-1].is_open
            and any(misfits(trial, u, bands) for u in draft.uses if u.needed)
        ):
            return True
    return False


def choose_cohorts(survey: Survey, uses: Sequence[Use], years: int) -> list[Age]:
    """The cohorts span the first stock that a period needs, and end where the coarsest table does."""
    stock = uses[0]
    ages = survey.ages(stock.table, stock.period)
    shift = years * (stock.component == Component.FINAL_POPULATION)
    narrower = years * (stock.timing in ("event", "before", "after"))
    youngest = max(ages[0].lower - shift, 0)
    if not ages[-1].is_open:
        span = max(ages[-1].upper - shift - narrower - youngest, 1)
        return cohorts_between(youngest, youngest + (span - 1) // years * years, years, is_open=False)

    limits = {}
    for use in uses:
        groups = survey.ages(use.table, use.period)
        if use.needed and use.table != "births" and groups and groups[-1].is_open:
            band = groups[-1].lower - (groups[-1].lower - youngest) % years
            oldest = [piece for piece in survey.slices(use.table, use.period) if piece.age == groups[-1]]
            is_exact = all(_is_placed(piece, youngest, years) for piece in oldest)
            limits[use] = max(band - years * (0 if is_exact else use.cohorts_lost()), youngest)
    cause = min(limits, key=limits.__getitem__)
    if limits[cause] < ages[-1].lower:
        last = survey.ages(cause.table, cause.period)[-1]
        survey.note(
            f"The last cohort is {Age(limits[cause], OPEN)}: {cause.table} ends at {last}, "
            "and cannot tell older starting ages apart."
        )
    return cohorts_between(youngest, limits[cause], years, is_open=True)


def misfits(survey: Survey, use: Use, bands: CohortBands) -> list[Age]:
    """The age groups of a table that straddle two cohorts."""
    return [age for age in survey.ages(use.table, use.period) if not bands.fits(age)]


def _is_placed(piece: Slice, youngest: int, years: int) -> bool:
    """Whether a slice's triangle settles its cohort. That of a finer group is within bands that start at age 0."""
    return piece.triangle in TO_YOUNGER and (piece.age.width == years or youngest % years == 0)


def _by_cohort(survey: Survey, use: Use, piece: Slice, bands: CohortBands, infants: Options) -> list[Share]:
    age = BORN if piece.born else piece.age
    if age == ALL:
        return [Share(ALL, False, ALL, True, 1, triangle=piece.triangle)]
    if use.table == "births" and age.is_open and age.lower < max(bands.cohorts).lower:
        age = Age(age.lower, bands.floor(age.lower) + bands.years)
        survey.note(f"Births to mothers aged {piece.age} are taken as to those aged {age}.")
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
    elif piece.is_rate:
        weights = bands.rate_weights(age, use.timing, max(survey.ages(use.table, use.period), default=age).lower)
        if any(weight != 1 for weight in weights.values()):
            survey.note(f"A cohort's rate of {use.table} is the plain mean over the ages that it spans.")
    elif _is_placed(piece, bands.youngest, bands.years):
        survey.note("Lexis triangles place events in their cohorts exactly.")
        weights = bands.shares(age, "event", TO_YOUNGER[piece.triangle])
    else:
        weights = bands.shares(age, use.timing, _younger_share(survey, use, age, use.timing, bands, infants))
    if use.table == "births":
        # Nobody is born and a parent in one period.
        if BORN in weights and (to_infants := weights.pop(BORN)) and not piece.is_rate:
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
    survey.note("Each age group at the event is shared evenly between two cohorts, unless lexis_shares say otherwise.")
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
