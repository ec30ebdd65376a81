"""All the doubts that are raised about a study once its run is planned."""

from popaccounts.model.plan import Plan
from popaccounts.study.planning.doubts.absences import Absences
from popaccounts.study.planning.doubts.few_deaths import FewDeaths
from popaccounts.study.planning.doubts.flows import flows_of
from popaccounts.study.planning.doubts.periods import doubt_periods
from popaccounts.study.planning.doubts.rates import RateLevels
from popaccounts.study.planning.doubts.stocks import Stocks, doubt_jumps, doubt_open_age
from popaccounts.study.planning.nested import doubt_nesting
from popaccounts.study.planning.survey import Survey


def doubt_study(survey: Survey, plan: Plan) -> None:
    """Raise a finding for whatever is implausible in the tables that the plan uses."""
    doubt_periods(survey, plan)
    stocks = Stocks(survey)
    doubt_nesting(survey, stocks)
    doubt_open_age(survey, stocks)
    checks = Absences(survey), RateLevels(survey, doubt_jumps(survey, stocks)), FewDeaths(survey, plan)
    for flow in flows_of(survey, plan, stocks):
        for check in checks:
            check.see(flow)
    for check in checks:
        check.conclude()
