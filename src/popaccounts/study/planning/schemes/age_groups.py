"""Plans the age-group model: its groups, its coefficients, and how each table is shared among its cells."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from popaccounts.errors import some
from popaccounts.model.age_groups.geometry import CELLS, PLACES, Geometry
from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.codes import EXTERNAL, FLOWS, Component, Sex
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.inputs import Period, Slice
from popaccounts.model.layout import Layout
from popaccounts.model.options import Closure, Options
from popaccounts.model.plan import Share, Use
from popaccounts.model.schedules import STANDARD_BIRTHS, mothers
from popaccounts.model.schemes.age_groups import AgeGroups
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.spreading import STOCKS
from popaccounts.study.planning.closure import Available
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.schedules import Schedules
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.schemes.group_closures import check_closure
from popaccounts.study.planning.schemes.group_parts import GroupPart, parts_of_groups, reaches_infants
from popaccounts.study.planning.schemes.wide_groups import spread_count
from popaccounts.study.planning.survey import Survey

FIXED = ("death_exposure", "migrant_death_rate", "migrant_deaths", "stayer_deaths", "immigration_base")


class AgeGroupPlanner(SchemePlanner):
    """One account for each starting group and sex, and for those born."""

    model = "age_group"

    def scheme(self, survey: Survey, draft: Draft, drafts: Sequence[Draft], sexes: tuple[Sex, ...]) -> AgeScheme | None:
        """The finest groups that all the tables have in common, with their coefficients."""
        stock = (draft.anchor or draft).uses[0]
        groups = _common_groups(survey, [use for other in drafts for use in other.uses if use.needed])
        if not _is_supported(survey, draft, stock.table, groups):
            return None
        rows = survey.inputs.rows(stock.table, stock.period)
        within = np.searchsorted([group.lower for group in groups], rows.age // 1000, "right") - 1
        sizes = sum_by(within, rows.value, (len(groups),))
        geometry = Geometry(groups, draft.period.years, sizes, draft.born.infant_death_share)
        _override(survey, geometry)
        survey.note("Ages are taken as evenly spread within each group. v_coefficients has the shares that follow.")
        cohorts = (*groups, BORN) if draft.has_born else tuple(groups)
        scheme = AgeGroups(Layout(sexes, cohorts, survey.zones, draft.period.years), geometry)
        check_closure(survey, draft, drafts, scheme)
        return scheme

    def infant_closure(self, survey: Survey, period: Period, closure: Closure, have: Available) -> Closure | None:
        """Births cannot be worked back. A table of them with no rows says that there are none."""
        chosen = super().infant_closure(survey, period, closure, have)
        has_none = survey.exists("births") and not survey.periods("births")
        return None if chosen == "backcast" and has_none else chosen

    def infant_closure_beyond(self, closure: Closure) -> Closure:
        """Forward from the births, also in a backcast."""
        return "forward"

    def note_backcast(self, survey: Survey, base: Period) -> None:
        """The youngest stock is not only of those born, so it cannot give the births."""
        survey.note(f"Going backward, births are held from {base} like the other flows.")

    def shares(
        self, survey: Survey, use: Use, pieces: Iterable[Slice], scheme: AgeScheme, infants: Options
    ) -> list[Share]:
        """By the coefficients, among the starting groups and the final ages."""
        assert isinstance(scheme, AgeGroups)
        pieces, shares = list(pieces), list[Share]()
        parts = parts_of_groups(survey, use, pieces, scheme.layout)
        for piece in pieces:
            if self.is_wide(survey, use, piece, scheme.layout):
                by_cohort = spread_count(Schedules(survey, use, scheme, self, infants), piece, ALL, "event")
                shares += [part for share in by_cohort for part in _by_age_at_birth(share, scheme.geometry)]
            else:
                shares += [share for part in parts[piece.age] for share in _shares(survey, use, piece, part, scheme)]
        return shares

    def is_wide(self, survey: Survey, use: Use, piece: Slice, layout: Layout) -> bool:
        """Only a count of births can come without ages, as it does in a components file."""
        return _lacks_mothers(use, piece)

    def check_constraints(self, survey: Survey, piece: Slice) -> None:
        """The external zone has one row and two columns for all ages, and infants have no columns."""
        rows = survey.inputs.rows("constraints", piece.period)
        unfit = (np.maximum(rows.origin, rows.destination) == EXTERNAL) | ((rows.age == BORN.id) & (rows.origin < 0))
        if unfit.any():
            message = "In the age-group model, the external zone and infants have no column or row totals by age."
            survey.refuse("constraints", [piece._replace(line=int(rows.line[unfit][0]))], message, "Remove the row.")


def _common_groups(survey: Survey, uses: Sequence[Use]) -> list[Age]:
    """The finest groups that the stocks have and no table straddles. A first or last group of mothers may."""
    stocks = [survey.ages(use.table, use.period) for use in uses if use.table in ("population", "mid_population")]
    if not stocks or not all(ages and ages[0].lower == 0 and ages[-1].is_open for ages in stocks):
        return []
    ages = {
        age
        for use in uses
        for age in survey.ages(use.table, use.period)
        if use.table != "births" or not (age.is_open or mothers(age) != age)
    }
    bounds = [group.lower for group in stocks[0] if not any(age.lower < group.lower < age.upper for age in ages)]
    groups = [Age(*pair) for pair in zip(bounds, [*bounds[1:], OPEN], strict=True)]
    if len(groups) < len(stocks[0]):
        survey.note(f"The tables' age groups differ, and are summed to {some(map(str, groups), 30)}.")
    return groups


def _is_supported(survey: Survey, draft: Draft, stocks: str, groups: list[Age]) -> bool:
    before = len(survey.problems)
    remedy = "Remove the setting, or regroup the ages to fit the period for the cohort model."
    if len(groups) < 2 or groups[-1].lower < draft.period.years:
        message = (
            "The age-group model needs every age from 0, and an open last group that starts beyond the period's length."
        )
        survey.refuse(stocks, [], message, "Add those ages, or regroup them to fit the period.")
    if draft.existed.by_transitions:
        survey.refuse_setting("projection", "The age-group model projects only by 'accounts'.", remedy)
    for options in (draft.existed, draft.born):
        unfit = [name for name in FIXED if getattr(options, name) != getattr(Options(), name)]
        for name in unfit + ["moves"] * move_rule(options).has_own_exposure:
            survey.refuse_setting(
                f"method.{name}", f"The age-group model cannot use {name} '{getattr(options, name)}'.", remedy
            )
    if draft.existed.birth_exposure != "multiregional" and not draft.existed.by_transitions:
        survey.refuse_setting("births.exposure", "The age-group model has its own exposures.", remedy)
    for use in draft.uses:
        pieces, table = survey.slices(use.table, use.period), survey.settings.table(use.table)
        if table.lexis_shares:
            survey.refuse_setting(
                ("tables", use.table), "The age-group model takes no lexis_shares.", "Set coefficients.c."
            )
        if any(piece.age == ALL and not (piece.born or _lacks_mothers(use, piece)) for piece in pieces):
            survey.refuse(use.table, pieces, f"The age-group model needs ages in {use.table}.", "Add them.")
        elif use.table in ("deaths", "births") and use.timing != "event" and any(piece.is_rate for piece in pieces):
            survey.refuse(
                use.table, pieces, "The age-group model takes period rates, by age at the event.", "Give counts."
            )
    return len(survey.problems) == before


def _lacks_mothers(use: Use, piece: Slice) -> bool:
    return use.table == "births" and piece.age == ALL and not (piece.born or piece.is_rate)


def _by_age_at_birth(share: Share, geometry: Geometry) -> list[Share]:
    """Divides a cohort's share of the births among the ages that it passes through, by the standard schedule."""
    if share.cohort is None or share.spread is None:
        return [share]
    rates = [STANDARD_BIRTHS[group.lower : group.upper].mean() for group in geometry.groups]
    births = geometry.time[geometry.cohorts.index(share.cohort)] * rates
    return [
        share._replace(
            final_age=group.id,
            spread=share.spread._replace(weights=tuple(weight * part for weight in share.spread.weights)),
        )
        for group, part in zip(geometry.groups, (births / births.sum()).tolist(), strict=True)
        if part
    ]


def _shares(survey: Survey, use: Use, piece: Slice, part: GroupPart, scheme: AgeGroups) -> list[Share]:
    """Shares out the `part` of a slice that lies in one of the model's groups."""
    geometry, layout = scheme.geometry, scheme.layout
    cohorts, groups, group = geometry.cohorts, geometry.groups, part.group
    if use.component in STOCKS:
        # A stock that is interpolated is the mean of those of the same ages on either side.
        stock = Share(piece.age, False, groups[group], False, 0.5 if use.timing in ("before", "after") else 1)
        return [stock if use.component == Component.INITIAL_POPULATION else stock._replace(final_age=groups[group].id)]

    if piece.born or piece.age == BORN:
        weights = _weights(geometry, use, len(groups), "start", piece.is_rate)
    else:
        weights = _weights(geometry, use, group, use.timing, piece.is_rate)
        if use.table != "births" and weights[-1].any() and not reaches_infants(survey, use, groups[group]):
            weights = _without_infants(weights, group, piece.is_rate)
    return [
        Share(
            piece.age,
            piece.born,
            cohorts[cohort] if cohorts[cohort] in layout.cohorts else None,
            cohorts[cohort] == BORN or use.table == "births",
            float(weights[cohort, age]) * part.weight,
            final_age=groups[age].id,
            triangle=piece.triangle,
            spread=part.spread and part.spread._replace(pool=(group, cohort, age)),
        )
        for cohort, age in np.argwhere(weights).tolist()
    ]


def _without_infants(weights: Floats, group: int, is_rate: bool) -> Floats:
    """The same weights with none for those born in the period. Their part of a count goes to the other cohorts."""
    others = weights.copy()
    others[-1] = 0
    if is_rate:
        return others
    if not others.any():
        others[group, group] = 1
    return others / others.sum()


def _weights(geometry: Geometry, use: Use, group: int, timing: str, is_rate: bool) -> Floats:
    """What one group of a table gives to each cohort and final age: the age at the end, or at the event."""
    is_flow, is_births = use.component in FLOWS, use.table == "births"
    spread = geometry.p if is_flow else geometry.dying
    here = np.arange(len(geometry.groups)) == group
    if timing == "start":
        return spread * (np.arange(len(geometry.cohorts)) == group)[:, None]
    if timing == "end" and is_flow:
        return (geometry.p if is_rate else geometry.q) * here
    if timing == "end":
        starts = geometry.q[:, group].copy()
        if is_births:
            # Nobody is born and a parent in one period.
            starts[0], starts[-1] = starts[0] + starts[-1], 0
        return starts[:, None] * spread
    if is_flow:
        shares = ratio(geometry.time, geometry.time.sum(axis=1, keepdims=True)) if is_rate else geometry.c
        return shares[:, group, None] * spread
    shares = (geometry.time > 0).astype(float) if is_rate else geometry.c_births if is_births else geometry.c_deaths
    return shares[: len(geometry.groups) if is_births else None] * here


def _override(survey: Survey, geometry: Geometry) -> None:
    """Put the user's coefficients in place of the geometric ones. They may not open a cell that no life can reach."""
    own = survey.settings.coefficients
    rows = {str(cohort): index for index, cohort in enumerate(geometry.cohorts)}
    columns = {str(group): index for index, group in enumerate(geometry.groups)}

    def shares(name: str, label: str, given: Mapping[str, float], labels: dict[str, int], default: Floats) -> Floats:
        allowed = [other for other, index in labels.items() if default[index] > 0]
        if set(given) - set(allowed) or abs(sum(given.values()) - 1) > 1e-9:
            message = f"coefficients.{name}{label and ' for ' + label} must share 1 among {some(allowed, 12)}."
            survey.refuse_setting(("coefficients", name), message, "Correct its labels or its sum.")
            return default
        survey.note(f"coefficients.{name} replaces the geometric shares.")
        return np.array([given.get(other, 0.0) for other in labels])

    for name in ("p", "q", "c"):
        for label, given in getattr(own, name).items():
            if label not in columns:
                survey.refuse_setting(
                    ("coefficients", name), f"There is no age group {label}.", f"They are {some(columns, 30)}."
                )
            elif name == "p":
                geometry.p[rows[label]] = shares(name, label, given, columns, geometry.p[rows[label]])
            elif name == "q":
                geometry.q[:, columns[label]] = shares(name, label, given, rows, geometry.q[:, columns[label]])
            else:
                column = shares(name, label, given, rows, geometry.c[:, columns[label]])
                geometry.c[:, columns[label]] = geometry.c_deaths[:, columns[label]] = column
                if column[:-1].any():
                    geometry.c_births[:, columns[label]] = column[:-1] / column[:-1].sum()
    if own.pi:
        geometry.p[-1] = shares("pi", "", own.pi, columns, geometry.p[-1])
    if own.e:
        geometry.e = shares("e", "", own.e, columns, np.ones(len(columns)))
    for theta in own.theta:
        cohort = rows.get(theta.cohort, 0)
        band = {str(geometry.groups[g]): at for at, g in enumerate(geometry.band[cohort][geometry.in_band[cohort]])}
        if theta.cohort in rows and theta.final_age in band and band.get(theta.age, OPEN) <= band[theta.final_age]:
            place = CELLS.index(theta.cell), PLACES.index(theta.where), cohort, band[theta.final_age], band[theta.age]
            geometry.theta[place] = theta.value
            survey.note("coefficients.theta replaces some of the geometric weights.")
        else:
            message = f"Nobody of the cohort {theta.cohort} passes through {theta.age} to end at {theta.final_age}."
            survey.refuse_setting(("coefficients", "theta"), message, "Use the labels in v_coefficients.")
