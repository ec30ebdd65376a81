"""The coefficients of the age-group model against simulated lifelines."""

import numpy as np
import pytest

from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.ages import OPEN, Age

BOUNDS = np.array([0, 1, 5, 15, 18, 40])
GROUPS = [Age(*pair) for pair in zip(BOUNDS.tolist(), [*BOUNDS[1:].tolist(), OPEN], strict=True)]
LIVES = 400_000


def group_at(age):
    return np.searchsorted(BOUNDS, age, "right") - 1


def geometry(years, infant_death_share=0.5):
    """An even population of one person for each year of age, up to 60."""
    return Geometry(GROUPS, years, np.diff([*BOUNDS, 60]).astype(float), infant_death_share)


def shares(rows, columns, axis):
    counts = np.zeros((len(GROUPS) + 1, len(GROUPS)))
    np.add.at(counts, (rows, columns), 1)
    return counts / counts.sum(axis=axis, keepdims=True)


@pytest.mark.parametrize("years", [1, 5])
def test_p_q_pi_and_c(years):
    random = np.random.default_rng(0)
    start = random.uniform(-years, 60, 5 * LIVES)
    cohort = np.where(start < 0, len(GROUPS), group_at(start))
    at_event = start + random.uniform(0, years, len(start))
    own = geometry(years)

    np.testing.assert_allclose(own.p, shares(cohort, group_at(start + years), 1), atol=0.01)
    np.testing.assert_allclose(own.q, shares(cohort, group_at(start + years), 0), atol=0.01)
    np.testing.assert_allclose(own.c, shares(cohort[at_event > 0], group_at(at_event[at_event > 0]), 0), atol=0.01)
    np.testing.assert_allclose(own.c_deaths, own.c)


@pytest.mark.parametrize("years", [1, 5])
@pytest.mark.parametrize("died", [0, 1])
@pytest.mark.parametrize("cohort", [0, 1, 3, 6])
def test_theta(years, died, cohort):
    """Look at each life at one random instant of the period, and count where it is."""
    random = np.random.default_rng(1)
    born = cohort == len(GROUPS)
    begins = random.uniform(0, years, LIVES) * born
    start = -begins if born else random.uniform(*GROUPS[cohort], LIVES)
    ends = random.uniform(begins, years) if died else np.full(LIVES, years)
    moves, instant = random.uniform(begins, ends), random.uniform(0, years, LIVES)
    alive, own = (begins < instant) & (instant < ends), geometry(years)
    final, current = (group_at(start + time) - own.first[cohort] for time in (ends, instant))

    for place, there in enumerate([alive, alive & (instant < moves), alive & (instant > moves)]):
        for cell in np.unique(final):
            seen = np.bincount(current[there & (final == cell)], minlength=own.span) / (final == cell).sum()
            np.testing.assert_allclose(
                own.theta[died, place, cohort, cell], seen, atol=2 / np.sqrt((final == cell).sum())
            )


def test_theta_adds_up_to_the_weights_of_the_cohort_model():
    own = geometry(5)
    weights = np.einsum("dcw,dpcwu->cdp", [own.banded(own.p), own.banded(own.dying)], own.theta)

    expected = np.array([[1, 0.5, 0.5], [0.5, 0.25, 0.25]])
    np.testing.assert_allclose(weights, [expected] * len(GROUPS) + [expected / 2], atol=1e-9)


def test_infants_take_their_share_of_a_first_group_as_wide_as_the_period():
    assert geometry(1, infant_death_share=0.9).c_deaths[:, 0].tolist() == pytest.approx([0.1, 0, 0, 0, 0, 0, 0.9])
