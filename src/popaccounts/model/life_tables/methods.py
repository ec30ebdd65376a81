"""The five ways from a period's accounts to the chances of a life table.

Accounts follow cohorts, and a life table needs what happens between exact ages. Four methods are from Rees and Wilson
(1975), and differ in how they combine the two cohorts that cross an age. The fifth uses occurrence-exposure rates.
"""

from collections.abc import Sequence

import numpy as np

from popaccounts.model.ages import BORN, Age
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.life_tables.barred_ages import chances_at_open_ages, moves_at_open_ages
from popaccounts.model.life_tables.chances import Chances, Fallback, fixed_closing, from_transitions
from popaccounts.model.life_tables.exact_age_accounts import exact_age_accounts
from popaccounts.model.life_tables.experience import Experience
from popaccounts.model.life_tables.options import LifeTableOptions
from popaccounts.model.life_tables.rates import chances_from_rates, open_closing
from popaccounts.model.options import Options
from popaccounts.model.zones import Zones


def chances_by(
    wanted: LifeTableOptions,
    own: Experience,
    following: Experience,
    ages: Sequence[Age],
    zones: Zones,
    options: Options,
    fallbacks: list[Fallback],
) -> list[Chances]:
    """The chances in each interval of `ages`, from a period's `own` experience and that of the `following` one.

    Whatever had to be assumed is added to `fallbacks`.
    """
    method, years_lived = wanted.method, wanted.years_lived
    if method == "rates":
        by_age = own.by_age._replace(moves=moves_at_open_ages(own.by_age.moves, ages, zones))
        return chances_from_rates(by_age, ages, years_lived, fallbacks)
    assert own.cells is not None
    assert following.cells is not None
    width, first = ages[0].width, ages[0].lower
    if method == "interpolated":
        of_cohorts = _transition_rates(
            own.cells, [Age(first - width, first) if first else BORN, *ages[:-1]], zones, fallbacks
        )
        rates = (of_cohorts[:-1] + of_cohorts[1:]) / 2  # (50), (51)
    elif method == "flows":
        rates = _transition_rates((own.cells[:-1] + following.cells[1:]) / 2, ages[:-1], zones, fallbacks)  # (45), (46)
    elif method == "accounts":
        rates = _transition_rates(
            exact_age_accounts(own.cells, following.cells, first == 0, zones, options), ages[:-1], zones, fallbacks
        )
    else:
        rates = _transition_rates(own.cells[1:], ages[:-1], zones, fallbacks)
    rates = chances_at_open_ages(rates, ages, zones)
    chances = [
        from_transitions(survival, death, age, years_lived) for (survival, death), age in zip(rates, ages, strict=False)
    ]
    if ages[-1].is_open:
        return [*chances, open_closing(own.by_age.at(-1), ages[-1], width, fallbacks)]
    return [*chances, fixed_closing(chances[-1], ages[-1], years_lived)]


def _transition_rates(cells: Floats, ages: Sequence[Age], zones: Zones, fallbacks: list[Fallback]) -> Floats:
    """Each cell as a share of its row. Emigrants are censored: their cells are left out of the row."""
    internal = cells[:, :, zones.inside, zones.inside]
    for position, region in np.argwhere(internal.min(axis=(1, 3)) < -NOTICEABLE):
        message = f"Negative cells at {_named(ages[position])} are taken as 0 in the life table."
        fallbacks.append(Fallback("life_table_negative", message, max(ages[position].lower, 0), int(region)))
    internal = np.maximum(internal, 0)
    rows = internal.sum(axis=(1, 3))
    rates, pooled = ratio(internal, rows[:, None, :, None]), 0.0
    for position, age in enumerate(ages):
        (empty,) = np.nonzero(rows[position] <= NOTICEABLE)
        source = "that of the age before, if any"
        if len(empty) < rows.shape[1]:
            pooled, source = float(internal[position, 1].sum() / rows[position].sum()), "that of all regions together"
        rates[position][:, empty] = 0
        rates[position, 0, empty, empty], rates[position, 1, empty, empty] = 1 - pooled, pooled
        message = (
            f"Nobody is at risk at {_named(age)}. Nobody moves, and the chance of dying is {pooled:.4g}, {source}."
        )
        fallbacks += [Fallback("nobody_at_risk", message, max(age.lower, 0), int(region)) for region in empty]
    return rates


def _named(age: Age) -> str:
    return "birth" if age == BORN else f"ages {age}"
