"""What planning needs to know about an age scheme.

The answers given here hold where those born in the period have accounts of their own. A scheme overrides those that
differ for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from popaccounts.model.ages import BORN, Age
from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Period, Slice
from popaccounts.model.layout import Layout
from popaccounts.model.options import Closure, ModelName, Options
from popaccounts.model.plan import Share, Use
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.study.planning.closure import Available, choose_infant_closure
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.survey import Survey


class SchemePlanner(ABC):
    """Plans the periods of a study under one age scheme. Problems and notes go to the `survey`."""

    model: ClassVar[ModelName]

    @abstractmethod
    def scheme(self, survey: Survey, draft: Draft, drafts: Sequence[Draft], sexes: tuple[Sex, ...]) -> AgeScheme | None:
        """The accounts of one of the run's `drafts`, or None if the tables do not allow any."""

    @abstractmethod
    def shares(
        self, survey: Survey, use: Use, pieces: Iterable[Slice], scheme: AgeScheme, infants: Options
    ) -> list[Share]:
        """How the age groups of a table, one in each of `pieces`, are shared among the accounts."""

    def is_wide(self, survey: Survey, use: Use, piece: Slice, layout: Layout) -> bool:
        """Whether a slice of a flow has less detail by age than the accounts, and so must be spread over them."""
        return False

    def infant_closure(self, survey: Survey, period: Period, closure: Closure, have: Available) -> Closure | None:
        """The closure for those born in a period of history, or None if they have no account."""
        return choose_infant_closure(survey, period, closure, have)

    def infant_closure_beyond(self, closure: Closure) -> Closure:
        """The closure for those born in a projected or backcast period, where the others have `closure`."""
        return closure

    def check_methods(self, survey: Survey, period: Period, existed: Options, born: Options) -> None:
        """Refuse the methods of a period of history that the scheme cannot use."""
        self.check_exposure(survey, existed, born)

    def check_exposure(self, survey: Survey, existed: Options, born: Options) -> None:
        """Refuse a kind of exposure that the scheme does not have."""
        if "stayers" in (existed.death_exposure, born.death_exposure):
            message = "The simple rate 'stayers' is for the aggregate model."
            survey.refuse_setting("method.death_exposure", message, "Use multiregional, average or initial.")

    def note_backcast(self, survey: Survey, base: Period) -> None:
        """Say what going backward assumes about ages."""
        survey.note(
            f"Going backward, the open cohort is split as the survivors of the two oldest cohorts were in "
            f"{base}, and births are what the youngest stock requires."
        )

    def ages_needed(self, use: Use, scheme: AgeScheme, draft: Draft) -> Age:
        """The span of ages that a stock must cover."""
        layout = scheme.layout
        span = Age(layout.existing[0].lower, layout.existing[-1].upper)
        later = scheme.ages_at_end(span)
        if use.component == Component.INITIAL_POPULATION:
            return span
        if use.component == Component.MID_POPULATION:
            return Age(span.lower, later.upper)
        needs_infants = scheme.has_every_age or draft.born.uses_final or draft.stages or draft.reconciles
        return Age(0, later.upper) if BORN in layout.cohorts and span.lower == 0 and needs_infants else later

    def can_show(self, survey: Survey, use: Use, layout: Layout) -> bool:
        """Whether a published stock that the accounts do not need can be set beside them."""
        return True

    def check_births(self, survey: Survey, period: Period, layout: Layout) -> None:
        """Check that a period's births say enough about the mothers."""
        return

    def finds_mothers(self, survey: Survey, draft: Draft) -> bool:
        """Whether births that have no age of mother still give fertility rates."""
        return True

    def target_ages(self, layout: Layout) -> tuple[Age, ...]:
        """The ages that a row of `constraints` or `fixed_cells` can have."""
        return layout.cohorts

    def check_constraints(self, survey: Survey, piece: Slice) -> None:
        """Refuse the rows of a slice of `constraints` that name a total which the scheme does not have."""
        return
