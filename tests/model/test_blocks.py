import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from johansen import Closure, InputError, Linearisation, Model, solve

pytestmark = pytest.mark.filterwarnings("ignore:.* is zero in the base year")

GOODS = ["a", "b", "c"]


def nest(kind, flows, elasticity, prices=(1, 2, 0.5)):
    model = Model("nest")
    i = model.set("goods", GOODS)
    p, x = model.variable("p", i, base=prices), model.variable("x", i, base=flows)
    P, X = model.variable("P", base=2), model.variable("X", base=np.dot(prices, flows) / 2)
    getattr(model, kind)("nest", (X, P), [(x[i], p[i])], model.parameter("sigma", value=elasticity))
    return Closure(model, exogenous=[p, X])


def ratios(closure, shocks):
    change = solve(closure, {"p": shocks, "X": 10}, outputs=["P", "x"])["change"].values
    return 1 + change[0] / 100, 1 + change[1:] / 100


@given(
    st.sampled_from(["ces", "cet"]),
    st.lists(st.sampled_from([0, 0.5, 3, 40]), min_size=3, max_size=3),
    st.sampled_from([0, 0.4, 1, 1 + 1e-12, 2.5]),
    st.lists(st.floats(-40, 60), min_size=3, max_size=3),
)
def test_nests_equal_their_closed_form(kind, flows, elasticity, shocks):
    index, quantities = ratios(nest(kind, flows, elasticity), shocks)
    values, prices = np.multiply(flows, (1, 2, 0.5)), 1 + np.array(shocks) / 100
    shares = values / values.sum() if values.any() else np.full(3, 1 / 3)
    s = elasticity if kind == "ces" else -elasticity
    expected = np.prod(prices**shares) if abs(s - 1) < 1e-9 else (shares @ prices ** (1 - s)) ** (1 / (1 - s))
    assert index == pytest.approx(expected, rel=1e-9)
    np.testing.assert_allclose(quantities, 1.1 * (prices / expected) ** -s, rtol=1e-8)
    assert values @ (prices * quantities) == pytest.approx(values.sum() * 1.1 * index)


def test_ces_demands_minimise_cost():
    flows, shares, prices = np.array([4, 1, 8]), np.array([0.4, 0.2, 0.4]), np.array([1.3, 0.8, 1.0])
    output = {"type": "eq", "fun": lambda x: (shares @ x**-1.0) ** -1.0 - 1.1}
    best = minimize(lambda x: shares @ (prices * x), np.ones(3), constraints=output, tol=1e-14).x
    np.testing.assert_allclose(ratios(nest("ces", flows, 0.5), 100 * (prices - 1))[1], best, rtol=1e-5)


@pytest.mark.parametrize("elasticity", [0, 1])
def test_negative_fixed_shares_still_add_up(elasticity):
    index, quantities = ratios(nest("ces", [10, -1, 4], elasticity), [20, 10, -5])
    assert np.dot([10 * 1.2, -2 * 1.1, 2 * 0.95], quantities) == pytest.approx(10 * 1.1 * index)


@pytest.mark.parametrize(
    ("flows", "elasticity", "message"),
    [([1, 1, 1], -0.5, "sigma, must not be negative"), ([2, -1, 0], 1, "flows of nest cancel")],
)
def test_impossible_nests_are_refused(flows, elasticity, message):
    with pytest.raises(InputError, match=message):
        nest("ces", flows, elasticity)


def test_a_nest_must_add_up_in_the_base_year():
    model = Model("nest")
    x, X, p = (model.variable(name, base=value) for name, value in (("x", 3), ("X", 4), ("p", 1)))
    with pytest.raises(
        InputError, match=r'block "costs": the base value of costs, X\*p, must be the sum.*it is 4 and they sum to 3'
    ):
        model.leontief("costs", (X, p), [(x, p)])


def les(flows):
    model = Model("households")
    i = model.set("goods", GOODS)
    p, x, spending = (
        model.variable("p", i, base=1),
        model.variable("x", i, base=flows),
        model.variable("Y", base=sum(flows)),
    )
    model.les("demand", spending, (x[i], p[i]), model.parameter("eta", i, value=[0.5, 1.5, 1])[i], -2)
    return Closure(model, exogenous=[p, spending])


def test_les_is_stone_geary():
    flows, prices = np.array([30, 30, 40]), np.array([1.2, 0.9, 1])
    marginal = flows / 100 * [0.5, 1.5, 1]
    subsistence = flows - marginal * 50
    found = solve(les(flows), {"p": 100 * (prices - 1), "Y": 15}, outputs="x")["level"]
    np.testing.assert_allclose(found, subsistence + marginal * (115 - prices @ subsistence) / prices)
    np.testing.assert_allclose(Linearisation(les(flows)).elasticities("x", "Y")[:, 0], [0.5, 1.5, 1])


@pytest.mark.parametrize("flows", [[0, 30, 70], [0, 0, 0]])
def test_les_takes_zero_flows_and_is_homogeneous(flows):
    np.testing.assert_allclose(solve(les(flows), {"p": 10, "Y": 10}, outputs="x")["change"], 0, atol=1e-9)
