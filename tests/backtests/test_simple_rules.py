"""Hamilton and Perry's rule where the stocks are not as the textbook wants them. All figures are synthetic."""

from itertools import islice

import numpy as np
import pytest

from popaccounts.backtesting.published import common_groups
from popaccounts.model.codes import Sex
from popaccounts.model.projection.simple_rules import Headcount, hamilton_perry


def persons(ages, *regions):
    people = np.zeros((len(regions), len(Sex), len(ages)))
    people[:, Sex.ALL] = regions
    return Headcount(people, ages)


def ahead(earlier, latest, step, years):
    stock = next(islice(hamilton_perry(earlier, latest, step), years - 1, None))
    return stock.grouped(latest.ages).people.sum(axis=1)


def test_a_region_with_nobody_of_an_age_takes_the_ratio_of_all_regions():
    ages = 0, 15, 30
    earlier, latest = persons(ages, [100, 80, 120], [0, 10, 10]), persons(ages, [60, 90, 150], [20, 5, 10])
    young_adults, older = 20 * (90 + 5) / 100, (5 + 10) * 10 / 20

    assert ahead(earlier, latest, 15, 15)[1] == pytest.approx([(young_adults + older) * 20 / 15, young_adults, older])


def test_years_within_a_step_lie_on_a_straight_line():
    earlier, latest = persons((0,), [100]), persons((0,), [200])

    assert [ahead(earlier, latest, 10, years).item() for years in (5, 10, 12)] == pytest.approx([300, 400, 480])


@pytest.mark.parametrize("step", [1, 5, 10, 20])
def test_steady_growth_continues_whatever_the_age_groups(step):
    ages, people = (0, 1, 5, 18, 65), np.array([10, 38, 120, 400, 90])
    projected = ahead(persons(ages, people), persons(ages, people * 1.1), step, step)

    assert projected[0] == pytest.approx(people * 1.1**2)


def test_an_earlier_stock_without_ages_or_sexes_gives_only_growth():
    people = np.array([[[0, 0], [30, 40], [30, 20]]], float)
    projected = next(hamilton_perry(persons((0,), [100]), Headcount(people, (0, 40)), 1))

    assert not projected.has_ages
    assert projected.totals == pytest.approx([144])


@pytest.mark.parametrize(
    ("groupings", "expected"),
    [
        ([range(101), (0, 1, *range(5, 95, 5)), (0,)], tuple(range(0, 90, 5))),
        ([range(101), range(0, 80, 10)], tuple(range(0, 80, 10))),
        ([range(101), (0, 18, 65)], (0, 18, 65)),
        ([(0, 15, 60), (0, 18, 65)], (0,)),
    ],
)
def test_ages_are_compared_in_groups_that_every_stock_can_make(groupings, expected):
    assert common_groups(groupings) == expected
