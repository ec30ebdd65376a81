"""Controlled rounding, on seeded random tables."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from popaccounts.model.least_cost_flow import arcs_used
from popaccounts.model.rounding import Sums, whole_people


def assert_up_or_down(rounded, exact):
    assert np.array_equal(rounded, np.rint(rounded))
    assert (rounded >= np.floor(exact + 1e-9)).all()
    assert (rounded <= np.ceil(exact - 1e-9)).all()


@pytest.mark.parametrize("seed", range(150))
def test_every_cell_and_sum_goes_up_or_down(seed):
    """Sparse tables with nested sums, negative and repeated cells, zeros, ties, and sums that are whole."""
    draw = np.random.default_rng(seed)
    cells = int(draw.choice([1, 2, 9, 60, 700]))
    people = draw.normal(draw.choice([0, 2]), draw.choice([0.2, 3, 1e5]), cells) * (draw.random(cells) < 0.8)
    if parts := draw.choice([0, 2, 3, 10]):
        people = np.rint(people * parts) / parts
    sides = [draw.integers(draw.integers(1, 9), size=(draw.integers(4), cells)) for _ in "rc"]
    rows, columns = ([Sums(label, draw.choice([0.5, 2, 100])) for label in side] for side in sides)

    rounded = whole_people(people, rows, columns)

    assert_up_or_down(rounded, people)
    assert_up_or_down(rounded.sum(), people.sum())
    for side in sides:
        for depth in range(1, len(side) + 1):
            line = np.unique(side[:depth], axis=1, return_inverse=True)[1].ravel()
            assert_up_or_down(np.bincount(line, rounded), np.bincount(line, people))
    assert np.array_equal(rounded, whole_people(people, rows, columns))


@pytest.mark.parametrize("seed", range(20))
def test_no_other_rounding_with_those_sums_is_nearer(seed):
    people = np.random.default_rng(seed).uniform(-2, 5, (3, 3)).round(2)
    row, column = np.indices(people.shape).reshape(2, -1)
    rounded = whole_people(people.ravel(), [Sums(row)], [Sums(column)]).reshape(3, 3)
    others = np.floor(people) + np.array(list(product((0, 1), repeat=9))).reshape(-1, 3, 3)
    alike = (others.sum(axis=1) == rounded.sum(axis=0)).all(1) & (others.sum(axis=2) == rounded.sum(axis=1)).all(1)
    assert np.abs(rounded - people).sum() == pytest.approx(np.abs(others[alike] - people).sum(axis=(1, 2)).min())


@pytest.mark.parametrize("seed", range(10))
def test_the_flow_costs_what_a_linear_program_finds(seed):
    draw = np.random.default_rng(seed)
    ends = np.array(np.triu_indices(25, 1))
    tail, head = np.where(draw.random(300) < 0.5, ends, ends[::-1])
    network, cost = np.eye(25)[:, head] - np.eye(25)[:, tail], draw.integers(50, size=300).astype(float)
    surplus = -network @ (draw.random(300) < 0.3)
    used = arcs_used(tail, head, cost, surplus)
    assert not (network @ used + surplus).any()
    assert cost @ used == pytest.approx(linprog(cost, A_eq=network, b_eq=-surplus, bounds=(0, 1)).fun)
