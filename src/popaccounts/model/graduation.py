"""Shares the deaths of an age group between the two cohorts that cross it, by a smooth curve of mortality.

Even halves are right only if both cohorts are equally large, and mortality is level within the group. At old ages
neither holds. So each region and sex gets a small model of the period: its opening stock, in thin slices of age, grows
older under a hazard that rises or falls within each group. At the position u, from 0 to 1, of the group a,

    hazard = level[a] exp(gradient[a] (u - 1/2))

The gradient follows the death rates of the neighbouring groups, and the level is fitted to the group's own deaths.
Nobody migrates in this model. It gives only the shares, so the deaths of each age group stay as they were counted.
"""

import numpy as np

from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.inputs import Rows
from popaccounts.model.layout import Layout
from popaccounts.model.plan import Feed

SLICES = 5
STEPS = 2 * SLICES
"""In a period. A slice starts at its own middle, so it reaches the next age group at the end of a step."""
ROUNDS = 8
GRADIENT_VARIANCE = 0.2
"""How much true gradients vary. One that chance could move by more than this is mostly shrunk to zero."""
HIGHEST_HAZARD = 50
"""In a period. No level fits a group that has more deaths than people."""
LEAST_SHARE = 0.2
"""Of either cohort. Migrants die too, so even a cohort that starts empty has some of the deaths."""


def modelled_deaths(deaths: Rows, stock: Rows, feed: Feed, layout: Layout) -> Floats:
    """The model's deaths in each closed age group, from the rows of a period's deaths and of its opening stock.

    The shape is (2, groups, sexes, zones): first the deaths of the younger cohort, and then those of the older.
    """
    assert feed.graduation is not None
    ages = feed.graduation.ages
    shape = ages.width // layout.years, len(layout.sexes), layout.shape[1]

    def by_group(rows: Rows) -> Floats:
        rows = rows.take((rows.age // 1000 >= ages.lower) & (rows.age // 1000 < ages.upper))
        group = (rows.age.astype(np.int64) // 1000 - ages.lower) // layout.years
        sex = np.searchsorted(layout.sexes, rows.sex) if len(layout.sexes) > 1 else 0
        return sum_by((group * shape[1] + sex) * shape[2] + rows.origin, rows.value, shape)

    counted = by_group(deaths)
    # Most of the first group's deaths are of those born in the period, who are not in the stock.
    first = [own.share for own in feed.shares if own.cohort == layout.cohorts[0] and own.age.lower == ages.lower]
    counted[0] *= min(first, default=1)
    return deaths_by_triangle(by_group(stock), counted)


def deaths_by_triangle(people: Floats, deaths: Floats) -> Floats:
    """Fit the model to `people` and `deaths`, whose first axis is closed age groups as wide as the period.

    Returns two arrays of that shape, stacked: the deaths in the lower Lexis triangles, and in the upper ones.
    """
    slices, exposure = _slices(people), people
    level = (deaths + 0.5) / (people + 1)
    positions = ((np.arange(STEPS) + 0.5) / STEPS - 0.5).reshape(-1, *[1] * people.ndim)
    for _ in range(ROUNDS):
        hazards = level * np.exp(_gradients(deaths, exposure) * positions)
        triangles, exposure = _through_the_period(slices, np.exp(-hazards / STEPS))
        level = np.minimum(level * ratio(deaths, triangles.sum(axis=0)), HIGHEST_HAZARD)
    return triangles


def _slices(people: Floats) -> Floats:
    """Split each group into `SLICES`, on a new first axis, by monotone cubic interpolation of the running total."""
    # People per unit of age at each boundary. The harmonic mean keeps every slice from going negative.
    inner = ratio(2 * people[:-1] * people[1:], people[:-1] + people[1:])
    first, last = (np.maximum(3 * people[end] - people[beside], 0) / 2 for end, beside in ((0, 1), (-1, -2)))
    density = np.concatenate([first[None], inner, last[None]])
    u = np.linspace(0, 1, SLICES + 1).reshape(-1, *[1] * people.ndim)
    running = people * u**2 * (3 - 2 * u) + density[:-1] * u * (1 - u) ** 2 - density[1:] * u**2 * (1 - u)
    return np.maximum(np.diff(running, axis=0), 0)


def _gradients(deaths: Floats, exposure: Floats) -> Floats:
    """The rise of the log of the death rate across each group. The first group, with its infants, is never used."""
    groups = np.arange(len(deaths))
    below, above = (np.clip(groups + step, 1, groups[-1]) for step in (-1, 1))
    apart = np.maximum(above - below, 1).reshape(-1, *[1] * (deaths.ndim - 1))
    log_rate = np.log((deaths + 0.5) / (exposure + 1))
    variance = (1 / (deaths[above] + 0.5) + 1 / (deaths[below] + 0.5)) / apart**2
    return (log_rate[above] - log_rate[below]) / apart / (1 + variance / GRADIENT_VARIANCE)


def _through_the_period(slices: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """Age the slices by one group. `survival` is the chance of living through each of the `STEPS` parts of a group.

    Returns the deaths in both triangles of each group, and the time lived in it, in periods.
    """
    triangles, lived = np.zeros((2, *slices.shape[1:])), np.zeros(slices.shape[1:])

    def live(alive: Floats, step: int, triangle: int) -> Floats:
        dying = alive * (1 - survival[step])
        triangles[triangle] += dying
        lived[:] += (alive - dying / 2) / STEPS
        return alive - dying

    for number, alive in enumerate(slices):
        middle = 2 * number + 1
        for step in range(middle, STEPS):
            alive = live(alive, step, 1)
        alive = np.concatenate([np.zeros_like(alive[:1]), alive[:-1]])
        for step in range(middle):
            alive = live(alive, step, 0)
    return triangles, lived
