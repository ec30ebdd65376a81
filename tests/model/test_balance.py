"""The solver on plain matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from popaccounts import InputError, balance

seeds = st.integers(0, 2**32)


def pattern(random, density):
    return random.random(random.integers(1, 7, 2)) < density


@settings(max_examples=150)
@given(seed=seeds, spread=st.sampled_from([0.1, 2, 5]))
def test_known_factors_are_undone(seed, spread):
    random = np.random.default_rng(seed)
    nonzero = pattern(random, 0.6)
    wanted = nonzero * random.lognormal(0, spread / 2, nonzero.shape)
    prior = wanted * np.outer(*(random.lognormal(0, spread, size) for size in wanted.shape))

    result = balance(sparse.csr_array(prior), wanted.sum(axis=1), wanted.sum(axis=0), tolerance=1e-11)

    assert result.converged
    np.testing.assert_allclose(result.matrix.toarray(), wanted, rtol=1e-6, atol=1e-9 * wanted.sum())


@settings(max_examples=40)
@given(seed=seeds, test=st.sampled_from(["factors", "cells_relative", "cells_absolute"]))
def test_both_solvers_agree_and_zeros_stay_zero(seed, test):
    random = np.random.default_rng(seed)
    nonzero = pattern(random, 0.7)
    prior, other = nonzero * random.uniform(1, 10, (2, *nonzero.shape))
    targets = other.sum(axis=1), other.sum(axis=0)

    newton, sweeps = balance(prior, *targets), balance(prior, *targets, test=test, tolerance=1e-12)

    assert newton.converged and sweeps.converged
    np.testing.assert_allclose(newton.matrix, sweeps.matrix, atol=1e-6)
    assert not newton.matrix[~nonzero].any()


@settings(max_examples=200)
@given(seed=seeds, test=st.sampled_from(["margins", "factors"]), scale=st.sampled_from([1, 0.1, 1234567.89]))
def test_a_problem_is_called_balanced_just_when_linear_programming_finds_it_possible(seed, test, scale):
    random = np.random.default_rng(seed)
    prior = pattern(random, 0.6).astype(float)
    height, width = prior.shape
    rows = random.integers(0, 6, height)
    columns = random.multinomial(rows.sum(), np.ones(width) / width)
    sums = np.vstack([np.kron(np.eye(height), np.ones(width)), np.tile(np.eye(width), height)])
    bounds = [(0, None if cell else 0) for cell in prior.flat]
    possible = linprog(np.zeros(prior.size), A_eq=sums, b_eq=np.r_[rows, columns], bounds=bounds).success

    result = balance(prior, rows * scale, columns * scale, test=test)

    assert result.converged == possible
    if possible:
        np.testing.assert_allclose(sums @ result.matrix.ravel(), np.r_[rows, columns] * scale, rtol=1e-6)
    else:
        at_fault = result.rows_at_fault
        assert rows[at_fault].sum() > columns[prior[at_fault].any(axis=0)].sum()


def test_rows_that_are_at_fault_only_together():
    result = balance([[1, 0], [1, 0], [1, 1]], [6, 6, 3], [10, 5])

    assert (result.converged, result.rows_at_fault, result.columns_at_fault) == (False, [0, 1], [1])


def test_a_cell_that_is_forced_to_zero_becomes_exactly_zero():
    assert balance([[1, 1], [0, 1]], [3, 4], [3, 4]).matrix.tolist() == [[3, 0], [0, 4]]


@pytest.mark.parametrize("matrix", [[[1, -1]], [[1, np.nan]], [[1, 1, 1]]])
def test_bad_matrices_are_refused(matrix):
    with pytest.raises(InputError):
        balance(matrix, [2], [1, 1])
