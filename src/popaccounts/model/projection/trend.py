"""The trend of mortality: a log-linear slope for each sex and cohort, fitted to the deaths of all regions together.

Take deaths d[t] and exposure e[t] over the periods t. Let x be the deaths expected at the pooled rate, and u the time
less its mean weighted by x. One step of a Poisson regression from a slope of zero gives U / I, with

    U = sum of u (d - x)        I = sum of u^2 x

A cohort with few deaths says little, so each slope is drawn towards the common one, and that towards zero:

    c = sum U / (sum I + w)     slope = (U + w c) / (I + w)     w = 1 / (0.01 * years in a period)^2
"""

from dataclasses import dataclass

import numpy as np

from popaccounts.model.arrays import Floats, Ints, ratio
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.knowns import Knowns
from popaccounts.model.schemes.base import AgeScheme

USUAL_SLOPE = 0.01
"""Per year. Before any deaths are seen, this is the standard deviation of a slope."""
LARGEST_EXPONENT = 30
"""Over many centuries the factor would otherwise overflow."""


@dataclass(frozen=True)
class MortalityTrend(Columns):
    """One row for each account. Slopes are per period, on the logarithm of the death rate."""

    account: Ints
    deaths: Floats
    """Of all regions and all the periods fitted."""
    score: Floats
    """U"""
    information: Floats
    """I"""
    common_slope: Floats
    slope: Floats

    def applied(self, deaths: Knowns, periods_on: float, scheme: AgeScheme) -> Knowns:
        """Held death rates or counts, as they are this many periods after the middle of their base."""
        factors = np.exp(np.clip(self.slope * periods_on, -LARGEST_EXPONENT, LARGEST_EXPONENT))
        factor = factors[scheme.account_at_event(deaths, Component.DEATHS)]
        return deaths.with_columns(value=deaths.value * factor, trend_factor=factor)


def prior_weight(years: int) -> float:
    """w: the information that the common slope is worth, in periods of this many years."""
    return 1 / (USUAL_SLOPE * years) ** 2


def fit_trend(times: Floats, deaths: Floats, exposure: Floats, years: int) -> MortalityTrend:
    """Fit the slopes to `deaths` and `exposure`, each (periods, accounts). `times` are counted in periods."""
    expected = exposure * ratio(deaths.sum(axis=0), exposure.sum(axis=0))
    centred = times[:, None] - ratio(times @ expected, expected.sum(axis=0))
    score = np.where(expected > 0, centred * (deaths - expected), 0).sum(axis=0)
    information, weight = (centred**2 * expected).sum(axis=0), prior_weight(years)
    common = np.full(len(score), score.sum() / (information.sum() + weight))
    slope = (score + weight * common) / (information + weight)
    return MortalityTrend(np.arange(len(slope), dtype=np.int32), deaths.sum(axis=0), score, information, common, slope)
