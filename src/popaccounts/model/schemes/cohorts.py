"""Cohorts as wide as the period (1981 manual), such as five-year age groups over five years.

Everyone in a cohort is in the next age group one period later. So each cohort and sex is an account of its own, and
those born in the period are one more cohort.
"""

from popaccounts.model.columns import Columns
from popaccounts.model.estimation.block import Block
from popaccounts.model.estimation.cohort import CohortEstimator
from popaccounts.model.estimation.iteration import Estimator
from popaccounts.model.knowns import KnownParts
from popaccounts.model.life_tables.rows import fertility_rows
from popaccounts.model.options import Options
from popaccounts.model.results import Accounts
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.zones import Shape


class Cohorts(AgeScheme):
    """The scheme of the cohort model."""

    def estimator(self, knowns: KnownParts, shape: Shape, existed: Options, born: Options, infants: bool) -> Estimator:
        """The four steps of `core`, for each account on its own."""
        return CohortEstimator(self.with_bars(Block.of(knowns, shape, infants, born if infants else existed), infants))

    def exact_age_births(self, accounts: Accounts) -> list[Columns]:
        """Births and exposure between exact ages, unless nobody is born."""
        return [fertility_rows(accounts)] if accounts.births.any() else []
