"""Merges the initial and final populations of a 1981 deck into one stock for each year.

A deck gives populations by period and cohort, so a year between two periods may appear twice. A study has one stock
for each year, by age. The two must therefore agree, once each cohort has moved up one age group.
"""

import math

from popaccounts.reading.abm.deck import Deck, DeckPeriod, Values
from popaccounts.reading.abm.records import refuse


def stocks_by_year(deck: Deck, notes: list[str]) -> dict[int, Values]:
    """Return the stock of each year: one value for each region, by (age group, sex), both counted from 0.

    A final stock has one age group more than an initial one, as the infants have joined it. Raises `InputError` if a
    period does not start with the stock that the one before ended with. What is assumed is added to `notes`.
    """
    stocks: dict[int, Values] = {}
    before = None
    for period in deck.periods:
        year = period.period.start
        if initial := period.existing.data.get("initial_population"):
            if year in stocks:
                _check_same(deck, period, stocks[year], initial)
            elif before and before.period.end == year and before.existing.model.icon:
                stocks[year] = _split_open_group(deck, initial, before.both("column_constraints"))
                notes.append(f"The oldest stock of {year} is split in two like the constraints. Only its sum is used.")
            else:
                stocks[year] = initial
        if final := period.both("final_population"):
            stocks[period.period.end] = {(cohort + 1, sex): values for (cohort, sex), values in final.items()}
        before = period
    return stocks


def _check_same(deck: Deck, period: DeckPeriod, final: Values, initial: Values) -> None:
    for (age, sex), values in initial.items():
        for region, value in enumerate(values):
            ended = final[age, sex][region] + (final[age + 1, sex][region] if age + 1 == deck.analysis.ncohrt else 0)
            if not math.isclose(value, ended, rel_tol=1e-12):
                message = (
                    f"Cohort {age + 1} of {deck.regions[region]} starts {period.period.start} with {value:.15g} "
                    f"people, but the period before ended with {ended:.15g}. A study has one stock for each year."
                )
                refuse(deck.file, period.existing.model.record, message, "Make them agree, or import them apart.")


def _split_open_group(deck: Deck, initial: Values, constraints: Values) -> Values:
    """Split a stock's oldest age group in two, in the proportions of the constraints of the period before.

    That period would otherwise have to merge its two oldest cohorts, to fit this stock.
    """
    last, stock = deck.analysis.ncohrt - 1, dict(initial)
    for sex in range(deck.analysis.sexes):
        sizes = zip(initial[last, sex], constraints[last - 1, sex], constraints[last, sex], strict=False)
        parts = [(total, total * (older / (younger + older or 1))) for total, younger, older in sizes]
        stock[last, sex] = [total - older for total, older in parts]
        stock[last + 1, sex] = [older for _, older in parts]
    return stock
