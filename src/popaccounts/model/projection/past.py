"""What a projection learns from the history before its base: the trend of mortality, and the priors for smoothing.

Each period is added to running sums as it is solved, so the memory needed does not grow with the length of history.
"""

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import KNOWN_KEY, Knowns
from popaccounts.model.plan import Held, PeriodPlan, Plan
from popaccounts.model.projection.base import observe
from popaccounts.model.projection.smoothing import Earlier, Smoother
from popaccounts.model.projection.trend import MortalityTrend, fit_trend
from popaccounts.model.results import Accounts


class Past:
    """The sums over history that the plan's trend and smoothing ask for. With neither, it keeps nothing."""

    def __init__(self, plan: Plan) -> None:
        holdings = [(held, later) for later in plan.periods for held in later.held]
        self._wanted = {_prior_key(held, later): (held, later) for held, later in holdings if held.smoothed_with}
        self._trend_periods = next((held.trend_over for held, _ in holdings if held.trend_over), ())
        self._earlier: dict[tuple[object, ...], Earlier] = {}
        self._mortality: list[Floats] = []
        self._trend: MortalityTrend | None = None
        self._records: list[Columns] = []

    def remember(self, solved: PeriodPlan, accounts: Accounts) -> None:
        """Add a period's finished accounts to the sums that want it."""
        for key, (held, later) in self._wanted.items():
            if solved.period in (held.smoothed_with or ()):
                seen = observe(accounts, held.component, held.form == "rates", later.existed)
                events, at_risk, periods = self._earlier.get(key, (Knowns.none(), 0.0, 0))
                events = Knowns.concat([events, seen.events]).summed("value", *KNOWN_KEY)
                self._earlier[key] = Earlier(events, at_risk + seen.at_risk, periods + 1)
        if solved.period in self._trend_periods:
            deaths, inside = accounts.observed_deaths(for_rates=True), solved.layout.zones.inside
            self._mortality.append(np.maximum(np.stack([deaths.events, deaths.at_risk])[:, :, inside].sum(axis=2), 0))

    def smoother(self, held: Held, plan: PeriodPlan) -> Smoother | None:
        """What smooths this component, if the plan smooths it."""
        if held.smoothed_with is None:
            return None
        earlier = self._earlier[_prior_key(held, plan)] if held.smoothed_with else None
        return Smoother(held.component, held.form == "rates", plan.layout, len(held.base), earlier, self._records)

    def with_trend(self, values: Knowns, held: Held, plan: PeriodPlan) -> Knowns:
        """The `values` of a component in this period, after any trend that the plan gives it."""
        if not held.trend_over:
            return values
        years = plan.period.years
        if self._trend is None:
            deaths, exposure = np.stack(self._mortality, axis=1)
            self._trend = fit_trend(_times(held.trend_over, plan.period), deaths, exposure, years)
            self._records.append(self._trend)
        return self._trend.applied(values, -float(_times(held.base, plan.period).mean()), plan.scheme)

    def new_records(self) -> list[Columns]:
        """The slopes and the smoothed cells found since the last call. They are stored once, where first used."""
        records, self._records = self._records, []
        return records


def _prior_key(held: Held, plan: PeriodPlan) -> tuple[object, ...]:
    """All that the events and exposures of the earlier periods depend on."""
    options = plan.existed
    how = {
        Component.BIRTHS: (options.birth_exposure, options.fertile_sex),
        Component.IMMIGRATION: options.immigration_base,
    }
    return held.component, held.form, held.smoothed_with, how.get(held.component)


def _times(periods: tuple[Period, ...], origin: Period) -> Floats:
    """How many periods each lies after `origin`."""
    return (np.array([period.start for period in periods], float) - origin.start) / origin.years
