"""Draws whose definitions are evaluated outright, against Newton's method on the whole system."""

import numpy as np
import pytest

from johansen import Model, log, total, where
from johansen.solve import tearing
from johansen.study.spec.reading import read
from johansen.study.stages import respond
from johansen.study.stages.setup import Setup
from tests.economies import bundled, normal, stylized_in_levels


@pytest.fixture(autouse=True)
def small_models_too(monkeypatch):
    monkeypatch.setattr(tearing, "FEWEST", 0)
    monkeypatch.setattr(tearing, "_MOST_LEFT", 0.9)


def solved(study):
    setup = Setup(read({"solution": "nonlinear", **study}))
    response = respond.response(setup, *setup.closures.values(), setup.method)
    return response, response.at(setup.inputs.distribution.centre), setup.inputs.distribution


def defining(centre):
    torn, equations = centre.baseline.anchors[0].inverse.torn, centre.baseline.calibration.system.equations
    return set() if torn is None else {equations.owner(row).name for row in torn.parts.defining}


def assert_as_alone(response, centre, inputs):
    draws = inputs.transform(np.random.default_rng(0).random((5, inputs.dimension)))
    np.testing.assert_allclose(centre.nearby(draws), [response.at(x).values for x in draws], rtol=1e-8, atol=1e-8)


def chain(gap=0.0):
    """One equation for each way of rearranging, in an order that is not that of evaluation."""
    model = Model("Chain")
    i, j = model.set("rows", ["a", "b", "c"]).index("i"), model.set("columns", ["p", "q"]).index("j")
    weight = model.data("weight", i, j, value=[[1, 0], [2, 3], [0.5, 4]])
    z, t = model.variable("z", i, base=1), model.variable("t", base=1)
    turned, quotient = model.variable("turned", j, i, base=2), model.variable("quotient", i, j, base=2)
    flow, logged = model.variable("flow", i, j, base=2 * weight[i, j]), model.variable("logged", i, base=1)
    squared, mean = model.variable("squared", i, base=2), model.variable("mean", base=2)
    model.equation("zero_flows", flow[i, j] == weight[i, j] * turned[j, i] + weight[i, j] * (t - 1))
    model.equation("turned", 5 + gap - turned[j, i] == quotient[i, j] + t**0.5)
    model.equation("quotient", quotient[i, j] / (1 + t) + 1 == logged[i] + where(weight[i, j] > 1, t, 1))
    model.equation("logged", log(logged[i]) + mean == squared[i])
    model.equation("squared", squared[i] ** 2 == 3 + z[i] ** 0.3)
    model.equation("mean", 21 * mean**3 == 8 * total((i, j), flow[i, j]))
    model.closure("standard", [z, t])
    model.report(flow, turned, mean, logged)
    return {"model": model, "shocks": {"z": normal(2, 3, independent=True), "t": normal(1, 2)}}


def test_each_operation_is_undone_and_a_power_is_left_to_the_iteration():
    response, centre, inputs = solved(chain())
    assert defining(centre) == {"zero_flows", "turned", "quotient", "logged"}
    assert_as_alone(response, centre, inputs)


def test_a_variable_with_an_exogenous_element_is_not_defined():
    swap = {"exogenous": "logged[a]", "endogenous": "z[a]"}
    response, centre, inputs = solved({**chain(), "swap": swap, "shocks": {"logged[a]": normal(1, 1)}})
    torn, variables = centre.baseline.anchors[0].inverse.torn, centre.baseline.calibration.system.variables
    assert {"logged[b]", "logged[c]"} <= set(variables.labels(torn.columns))
    assert_as_alone(response, centre, inputs)


def test_a_base_year_that_is_slightly_out_keeps_its_gap():
    assert_as_alone(*solved(chain(gap=3e-7)))


@pytest.mark.parametrize("elasticity", [0.0, 0.5, 1.0, 3.0])
def test_prices_of_ces_nests(elasticity):
    shocks = {"XFAC": normal(0, 3, independent=True)} if elasticity else {"PC[s1]": normal(0, 3)}
    response, centre, inputs = solved({"model": stylized_in_levels([elasticity, 1]), "shocks": shocks})
    assert defining(centre)
    assert_as_alone(response, centre, inputs)


def test_a_forecast_with_uncertain_parameters():
    study = {"model": bundled("orani"), "closure": "forecast", "years": [2020, 2021], "report": ["real_gdp", "use"]}
    shocks = {"import_price": normal(1, 3, independent=True), "openness": normal(1, 1)}
    response, centre, inputs = solved({**study, "shocks": shocks, "parameters": {"armington": normal(2, 0.2)}})
    assert {"input_source", "input_source_price"} <= defining(centre)
    assert_as_alone(response, centre, inputs)


def test_a_draw_at_which_a_definition_is_undefined_is_not_solved():
    model = Model("Leaf")
    x, y, z = (model.variable(name, base=1) for name in "xyz")
    model.equation("leaf", y + 1 == log(2 * x - 1) + 2)
    model.equation("root", x**3 == z)
    model.closure("standard", [z])
    _, centre, _ = solved({"model": model, "report": "x", "shocks": {"z": normal(-86, 1)}})
    assert defining(centre) == {"leaf"}
    assert centre.nearby(np.array([[-87.0], [-88.0]]))[:, 0] == pytest.approx(
        [100 * (0.13 ** (1 / 3) - 1), np.nan], nan_ok=True
    )
