import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from johansen.algebra.derivatives import Chain, Jacobian
from johansen.algebra.evaluation import evaluate
from johansen.algebra.expressions import Call, Symbol, reduction
from johansen.algebra.functions import boxcox, exp, log, power_mean, product, same, total, where
from johansen.algebra.sets import Mapping, Set

GOODS, PLACES = Set("goods", ["a", "b", "c"]), Set("places", ["n", "s"])
SOME = Set("some", ["c", "a"])
(i, j), (r,), (k,) = GOODS.indices("i j"), PLACES.indices("r"), SOME.indices("k")
HOME = Mapping("home", GOODS, PLACES, {"a": "s", "b": "n", "c": "s"})
X, Y, Z = Symbol("X", [GOODS, GOODS]), Symbol("Y", [PLACES]), Symbol("Z", [])
COLUMNS = {X: 0, Y: 9, Z: 11}
LEAVES = [X[i, j], X[j, i], X[i, i], X["b", j], X[k, i], Y[r], Y[HOME[i]], Y[HOME[k]], Y["n"], Z[()], 1.5 * Z]


def extended(children):
    """Every combination keeps positive expressions positive, so all stay in their domains."""
    indices = st.sampled_from([i, j, r, k])
    return st.one_of(
        st.builds(lambda a, b: a + b, children, children),
        st.builds(lambda a, b: a * b, children, children),
        st.builds(lambda a, b: a / b, children, children),
        st.builds(lambda a, b: a ** (1 / (1 + b)), children, children),
        st.builds(lambda a, b: exp(-a / (a + b)), children, children),
        st.builds(lambda a, b: 0.1 + abs(log(a) - b), children, children),
        st.builds(lambda a, b: boxcox(1 + a, 1 / (1 + b) - 0.4), children, children),
        st.builds(lambda a, b: power_mean([(0.3, a), (0.7, 2)], 1 / (1 + b) - 0.4), children, children),
        st.builds(lambda a, b: where(same(i, j), a, b), children, children),
        st.builds(lambda a, b: Call("max", a, 1.01 * b) + Call("erf", a), children, children),
        st.builds(total, indices, children),
        st.builds(lambda index, a: product(index, a**0.3), indices, children),
        st.builds(lambda index, a: a / total(index, a, when=Y[HOME[i]] > 0), indices, children),
    )


def values_of(vector):
    return {symbol: vector[start : start + symbol.size].reshape(symbol.shape) for symbol, start in COLUMNS.items()}


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(LEAVES), extended, max_leaves=7), st.integers(0, 1000))
def test_derivatives_equal_finite_differences(node, seed):
    point = np.random.default_rng(seed).uniform(0.5, 1.5, 12)
    indices = node.free[::-1]
    exact = Jacobian([(node, indices)], COLUMNS, 12)(values_of(point)).toarray()
    steps = 1e-6 * np.eye(12)
    ends = [[evaluate(node, values_of(point + sign * step), indices).ravel() for step in steps] for sign in (1, -1)]
    np.testing.assert_allclose(exact, (np.array(ends[0]) - ends[1]).T / 2e-6, rtol=1e-5, atol=1e-6)


def test_values_equal_explicit_loops():
    values = values_of(np.random.default_rng(0).uniform(1, 2, 12))
    x, y = values[X], values[Y]
    node = X[k, j] / total(j, X[k, j]) * Y[HOME[j]] + reduction("max", i, X[i, i] * Y[r]) - total(r, 2)
    found = evaluate(node, values, [r, j, k])
    for place, good, (slot, row) in itertools.product(range(2), range(3), enumerate([2, 0])):
        expected = x[row, good] / x[row].sum() * y[[1, 0, 1][good]] + max(x.diagonal() * y[place]) - 4
        assert found[place, good, slot] == pytest.approx(expected)


def test_a_branch_not_taken_may_be_undefined():
    values = {Y: np.array([0.0, 2.0]), Z: np.array(3.0)}
    node = where(Y[r] > 0, Z / Y[r], 1)
    assert evaluate(node, values).tolist() == [1, 1.5]
    assert Jacobian([(node, (r,))], {Y: 0, Z: 2}, 3)(values).toarray().tolist() == [[0, 0, 0], [0, -0.75, 0.5]]


def test_an_undefined_condition_is_not_taken_for_false():
    assert np.isnan(evaluate(where(Z / Z > 1, 1, 2), {Z: np.array(0.0)}))


def test_empty_sets_sum_to_zero_and_multiply_to_one():
    (e,) = Set("none", []).indices("e")
    values = values_of(np.ones(12))
    assert evaluate(total(e, X[e, "a"]) + product(e, Z), values) == 1
    assert Jacobian([(total(e, X[e, "a"]) + Z, ()), (X[e, i], (e, i))], COLUMNS, 12)(values).shape == (1, 12)


@pytest.mark.parametrize("power", [0, 1e-9, -0.004, 0.7])
def test_boxcox_is_smooth_in_its_power_through_zero(power):
    slope = Jacobian([(boxcox(3, Z), ())], {Z: 0}, 1)({Z: np.array(float(power))}).toarray().item()
    series = sum(n * power ** (n - 1) * np.log(3) ** (n + 1) / np.prod(np.arange(1.0, n + 2)) for n in range(1, 25))
    assert slope == pytest.approx(series, rel=1e-11)


def test_the_chain_rule_takes_sparse_and_dense_tangents():
    values, chain = {Y: np.array([2.0, 3.0]), Z: np.array(5.0)}, Chain([(Y[r] * Z, (r,))])
    assert chain(values, {Y: sp.eye_array(2, format="csr"), Z: np.array([[1.0, 0]])}).tolist() == [[7, 0], [3, 5]]
    assert chain(values, {X: np.eye(9)}) is None
