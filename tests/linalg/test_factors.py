from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from johansen import InputError, memory
from johansen.linalg import condensation
from johansen.linalg.condensation import Singular
from johansen.linalg.factors import Factors, Inaccurate, Updated, largest
from johansen.linalg.krylov import gmres
from johansen.linalg.scaling import column_scales
from johansen.linalg.structure import match, null_spaces
from johansen.linalg.substitution import substitute


def system(seed, size):
    """Short definitions and a few long sums, shuffled, with rows on wildly different scales."""
    random = np.random.default_rng(seed)
    matrix = np.where(random.random((size, size)) < 2.5 / size, random.normal(size=(size, size)), 0)
    matrix[:3] = random.normal(size=(3, size))
    matrix[:, 3] = random.normal(size=size)
    matrix += np.diag(random.choice([-1, 1], size) * (0.3 + np.abs(matrix).sum(1) * random.uniform(0.7, 1.2, size)))
    return (matrix * 10 ** random.uniform(-6, 6, (size, 1)))[random.permutation(size)], random


def assert_solves(solver, matrix, random):
    scale = 1 / np.abs(matrix).max(1, keepdims=True)
    b = random.normal(size=(len(matrix), 3))
    np.testing.assert_allclose(solver.solve(b / scale), np.linalg.solve(scale * matrix, b), rtol=1e-6, atol=1e-8)
    found = solver.solve(b[:, 0], transpose=True) / scale[:, 0]
    np.testing.assert_allclose(found, np.linalg.solve((scale * matrix).T, b[:, 0]), rtol=1e-6, atol=1e-8)


@given(st.integers(0, 10**6), st.sampled_from([5, 150, 300, 600]))
def test_the_condensed_solve_equals_a_dense_one(seed, size):
    matrix, random = system(seed, size)
    with patch.multiple(condensation, _SMALL_CORE=size // 4, _DENSE_FLOP=1):  # condense even when it does not pay
        factors = Factors(sp.csr_array(matrix))
    assert factors.core_size <= size // 4
    assert_solves(factors, matrix, random)
    with patch.object(condensation, "_SPARSE", 1):  # right sides that are nearly empty take a path of their own
        picks = np.asfortranarray(np.eye(size)[:, random.choice(size, 3)])
        np.testing.assert_allclose(factors.solve(picks, True), np.linalg.solve(matrix.T, picks), rtol=1e-6, atol=1e-8)
        scaled = picks * np.abs(matrix).max(1, keepdims=True)
        np.testing.assert_allclose(factors.solve(scaled), np.linalg.solve(matrix, scaled), rtol=1e-6, atol=1e-8)


def chained(seed, border=8, levels=4, width=60):
    """Levels of definitions, each from the border and the level before. Some pivots are too small to take."""
    random, size = np.random.default_rng(seed), border + levels * width
    matrix = np.diag(np.where(random.random(size) < 0.03, 0.02, random.uniform(1, 2, size)))
    matrix[:border] += random.normal(size=(border, size)) * (random.random((border, size)) < 0.3)
    rows = np.arange(border, size)
    matrix[rows, random.integers(border, size=len(rows))] = random.normal(size=len(rows))
    later = rows[width:]
    matrix[later, later - (later - border) % width - 1 - random.integers(width, size=len(later))] = 0.7
    return matrix[random.permutation(size)][:, random.permutation(size)], random


@given(st.integers(0, 10**6))
def test_chains_of_definitions_are_substituted_out_exactly(seed):
    matrix, random = chained(seed)
    stage, rest = substitute(sp.csr_array(matrix))
    with patch("johansen.linalg.substitution._ENTRIES", 50):  # as a large matrix is, in many runs of rows
        assert (substitute(sp.csr_array(matrix))[1] != rest).nnz == 0
    assert len(stage.levels) >= 3
    assert rest.shape[0] < len(matrix) / 2
    with patch.multiple(condensation, _CHAINED=0, _SMALL_CORE=5, _DENSE_FLOP=1):
        unrefined, b = condensation.Condensation(sp.csr_array(matrix)), random.normal(size=(len(matrix), 2))
    for transpose in (False, True):
        expected = np.linalg.solve(matrix.T if transpose else matrix, b)
        np.testing.assert_allclose(unrefined.solve(b, transpose), expected, atol=1e-9 * np.abs(expected).max())


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_an_update_equals_a_fresh_factorisation(seed, count):
    matrix, random = system(seed, 500)
    factors, slots = Factors(sp.csr_array(matrix)), random.choice(500, count, replace=False)
    matrix[:, slots] = columns = np.abs(matrix).max(1, keepdims=True) * random.normal(size=(500, count))
    assert_solves(Updated(factors, slots, columns.copy(), random.uniform(0.1, 10, count)), matrix, random)


@given(st.integers(0, 10**6), st.sampled_from([20, 600]), st.booleans())
def test_singular_systems_are_detected_and_their_null_vectors_found(seed, size, by_rows):
    matrix, _ = system(seed, size)
    matrix /= np.abs(matrix).max(1, keepdims=True)
    view = matrix if by_rows else matrix.T
    view[7] = 0.3 * view[8] - 0.7 * view[9]
    with pytest.raises(Singular):
        Factors(sp.csr_array(matrix))
    left, right = null_spaces(match(sp.csr_array(matrix)))
    assert left.shape[1] == right.shape[1] == 1
    assert np.abs(matrix @ right).max() < 1e-7
    assert np.flatnonzero(np.abs(left if by_rows else right) > 1e-6).tolist() == [7, 8, 9]


def test_a_column_that_repeats_another_is_no_update():
    matrix, _ = system(0, 300)
    with pytest.raises(Singular):
        Updated(Factors(sp.csr_array(matrix)), np.array([4]), matrix[:, [5]], np.ones(1))


def test_a_large_sparse_core_goes_to_a_sparse_solver(monkeypatch):
    monkeypatch.setattr(condensation, "_LARGEST_DENSE_CORE", 100)
    monkeypatch.setattr(condensation, "_SMALL_CORE", 5000)
    size = 3000
    matrix = sp.diags_array([-1.0, 3.0, -1.5], offsets=[-1, 0, 1], shape=(size, size), format="csr")
    expected = np.sin(np.arange(size))
    factors = Factors(matrix.copy())
    np.testing.assert_allclose(factors.solve(matrix @ expected), expected, atol=1e-12)
    np.testing.assert_allclose(factors.solve(matrix.T @ expected, True), expected, atol=1e-12)


def test_wrong_factors_never_pass_the_residual_check():
    factors = Factors(sp.csr_array(system(1, 50)[0]))
    factors._condensation = Factors(sp.csr_array(system(2, 50)[0]))._condensation
    with pytest.raises(Inaccurate):
        factors.solve(np.ones(50))


def test_old_factors_precondition_a_nearby_matrix():
    matrix, random = system(3, 400)
    matrix /= np.abs(matrix).max(1, keepdims=True)
    factors, b = Factors(sp.csr_array(matrix)), random.normal(size=400)
    near = matrix * random.uniform(0.95, 1.05, matrix.shape)
    found, _, iterations = gmres(near.__matmul__, factors.solve, b, 0, 1e-12, 24)
    np.testing.assert_allclose(found, np.linalg.solve(near, b), atol=1e-9)
    assert iterations < 15
    assert gmres(random.normal(size=(400, 400)).__matmul__, factors.solve, b, 0, 1e-12, 24) is None


def test_columns_in_odd_units_are_scaled_by_the_rows_that_define_them():
    # revenue = 1e12 x, total = revenue + other, other = 3e12 x
    matrix = sp.csr_array(np.array([[1, 0, 0, 0], [1e12, -1, 0, 0], [0, 1, -1, 1], [3e12, 0, 0, -1]]))
    scales = column_scales(matrix, np.array([False, True, True, True]))
    assert scales.tolist() == [1, 1e12, 3e12, 3e12]
    assert Factors(matrix, scales).magnification < 10


def test_dulmage_mendelsohn_parts():
    matching = match(sp.csr_array(np.array([[1.0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 1, 1]])))
    assert sorted(matching.overdetermined()) == [0, 1]
    assert sorted(matching.undetermined()) == [2, 3]


@given(st.integers(0, 3000), st.integers(1, 9))
def test_largest_is_the_column_maximum(rows, width):
    block = np.random.default_rng(rows).normal(size=(rows, width))
    assert largest(block).tolist() == np.abs(block).max(0, initial=0).tolist()


def test_work_that_would_not_fit_is_refused_with_an_estimate(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: memory.Room(3e8))
    with pytest.raises(
        InputError, match=r"core of 9,000 equations needs about 0\.65 GB of memory, and 0\.30 GB is free"
    ):
        condensation._factorise_core(sp.eye_array(9000, format="csr"))


def test_threads_may_solve_with_the_same_factors():
    random = np.random.default_rng(0)
    matrix, b = random.normal(size=(300, 300)), random.normal(size=(300, 8))
    factors = Factors(sp.csr_array(matrix))
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(factors.solve, [b] * 200))
    np.testing.assert_allclose(solutions, [np.linalg.solve(matrix, b)] * 200, atol=1e-8)
