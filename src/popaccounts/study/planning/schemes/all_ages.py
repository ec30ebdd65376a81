"""Plans the aggregate model, which sums every table over its ages.

The one thing to decide is how much of each flow belongs to infants. A count of moves includes them. A census question
on where people lived before cannot.
"""

from collections.abc import Iterable, Sequence

from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.codes import FLOWS, MIGRANTS, Component, Sex, Split
from popaccounts.model.inputs import Period, Slice
from popaccounts.model.layout import Layout
from popaccounts.model.options import Closure, Options
from popaccounts.model.plan import Share, Use
from popaccounts.model.schemes.all_ages import AllAges
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.study.planning.closure import Available
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey


class AllAgesPlanner(SchemePlanner):
    """One account for each sex."""

    model = "aggregate"

    def scheme(self, survey: Survey, draft: Draft, drafts: Sequence[Draft], sexes: tuple[Sex, ...]) -> AgeScheme:
        """The same accounts, whatever the tables."""
        return AllAges(Layout(sexes, (ALL,), survey.zones, draft.period.years))

    def shares(
        self, survey: Survey, use: Use, pieces: Iterable[Slice], scheme: AgeScheme, infants: Options
    ) -> list[Share]:
        """Every age group goes wholly to the one cohort."""
        return [share for piece in pieces for share in _all_ages(survey, use, piece, scheme.layout)]

    def infant_closure(self, survey: Survey, period: Period, closure: Closure, have: Available) -> Closure:
        """Infants have no final stock or deaths of their own, so they are always worked forward from the births."""
        return "forward"

    def infant_closure_beyond(self, closure: Closure) -> Closure:
        """Forward, also in a backcast."""
        return "forward"

    def check_methods(self, survey: Survey, period: Period, existed: Options, born: Options) -> None:
        """Infants cannot differ from the others in anything that bears on the death rate."""
        differing = [name for name in ("death_exposure", "moves") if getattr(existed, name) != getattr(born, name)]
        if survey.settings.infant_closure(period) not in (None, "auto", "forward"):
            differing.append("closure")
        for name in differing:
            message = f"In the aggregate model all ages share one death rate, so infants cannot have their own {name}."
            survey.refuse_setting(f"method.infants.{name}", message, "Set it under [method] instead.")

    def check_exposure(self, survey: Survey, existed: Options, born: Options) -> None:
        """Every kind is allowed."""

    def note_backcast(self, survey: Survey, base: Period) -> None:
        """There are no ages to assume anything about."""

    def ages_needed(self, use: Use, scheme: AgeScheme, draft: Draft) -> Age:
        """Whatever ages the stock has, without a gap."""
        return ALL

    def target_ages(self, layout: Layout) -> tuple[Age, ...]:
        """The age `born` names the rows of the infants."""
        return ALL, BORN

    def check_constraints(self, survey: Survey, piece: Slice) -> None:
        """Infants have a row total, and no column totals."""
        if piece.born or piece.age == BORN:
            rows = survey.inputs.rows("constraints", piece.period)
            if len(lines := rows.line[((rows.born == 1) | (rows.age == BORN.id)) & (rows.destination >= 0)]):
                message = "In the aggregate model, infants have no column totals of their own."
                survey.refuse(
                    "constraints", [piece._replace(line=int(lines[0]))], message, "Give the total of all ages."
                )


def _all_ages(survey: Survey, use: Use, piece: Slice, layout: Layout) -> list[Share]:
    table = survey.settings.table(use.table)
    if piece.is_rate and piece.age != ALL:
        remedy = "Give counts, or one rate for all ages, or give every table ages."
        survey.refuse(use.table, survey.slices(use.table), "Rates by age cannot be summed over ages.", remedy)
    whole = Share(piece.age, piece.born, ALL, use.table == "births", 0.5 if use.timing in ("before", "after") else 1)
    whole = whole._replace(triangle=piece.triangle)
    if use.component not in (*FLOWS, Component.IMMIGRATION_TOTAL):
        return [whole]
    if piece.born or piece.age == BORN or (table.age == "end" and 0 < piece.age.upper <= layout.years):
        return [whole._replace(born=True)]
    marked = any(p.born or p.age == BORN for p in survey.slices(use.table))
    by_end = table.age == "end" and any(age.upper <= layout.years for age in survey.ages(use.table))
    if marked or by_end or use.component not in MIGRANTS:
        return [whole]
    if (survey.settings.counts_moves(use.table) and table.age != "start") or (
        table.age == "event" and piece.age != ALL
    ):
        survey.note("Infants are taken to be among the moves of all ages, in proportion to their time at risk.")
        return [whole._replace(split=Split.WITHOUT_INFANTS), whole._replace(born=True, split=Split.INFANTS_WITHIN)]
    survey.note(f"{use.table} has no infants, so they are estimated from the rate of all ages.")
    return [whole, whole._replace(born=True, split=Split.INFANTS_BESIDE)]
