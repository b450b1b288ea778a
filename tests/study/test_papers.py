"""The bundled studies against the published tables."""

import numpy as np
import pandas as pd
import pytest

import johansen
from johansen import Closure, solve
from tests.economies import bounds, bundled, normal


def table(references, name):
    return pd.read_csv(references / name)


def levels(results, changes):
    return np.where(results["unit"] == "percent", results["base"] * (1 + changes / 100), results["base"] + changes)


@pytest.mark.parametrize("kind", ["discrete", "continuous"])
@pytest.mark.parametrize("case", ["independent", "dependent"])
def test_higgs_tables_4_and_8(references, case, kind):
    expected = table(references, "higgs-1987/moments.csv").query("case == @case").set_index("variable")
    results = johansen.run(f"higgs_{case}_{kind}").sel(variable=expected.index.values)
    for name in ("mean", "variance", "sd", *(["third_moment"] if kind == "discrete" else [])):
        np.testing.assert_allclose(results[name], expected[name], atol=1e-4, rtol=0)
    assert results["skewness"].isnull().all() == (kind == "continuous")
    assert results["unit"].sel(variable="trade_balance") == "change"


def test_higgs_table_5(references):
    results = johansen.run("higgs_independent_discrete")
    for row in table(references, "higgs-1987/intervals-independent.csv").itertuples():
        found = [side.sel(variable=row.variable) for side in bounds(results, row.method, row.level)]
        assert found == pytest.approx([row.lower, row.upper], abs=5e-4)


def test_morocco_1990_under_each_closure(references):
    expected = table(references, "morocco-1990/by-closure.csv").set_index("variable")
    results = johansen.run("morocco_closures")
    assert results["mean"].shape == (16, 3)
    np.testing.assert_allclose(
        results["mean"].to_pandas().loc[expected.index, expected.columns], expected, atol=0.002, rtol=0
    )
    assert results["variable"][results["sign_changes"]].size == 0
    np.testing.assert_allclose(johansen.run("morocco_remittances")["mean"], expected["classical"], atol=0.002, rtol=0)


@pytest.mark.parametrize(("number", "chances"), [(1, "0.5 0.2 0.3"), (2, "0.3 0.2 0.5"), (3, "1/3 1/3 1/3")])
def test_morocco_1990_mixtures(references, number, chances):
    expected = table(references, "morocco-1990/mixtures.csv").query("probabilities == @chances").set_index("variable")
    results = johansen.run(f"morocco_mixture_{number}").sel(variable=expected.index.values)
    for name in ("mean", "sd"):
        np.testing.assert_allclose(results[name], expected[name], atol=0.002, rtol=0)
    doubtful = {"VA[agriculture]", "VA[industry]", "SG", "w", "w3", "r[industry]"}
    assert set(results["variable"].values[~results["significant"].values]) == doubtful
    assert results["significant"].sum() == 10


def test_morocco_1985_table_1(references):
    expected = table(references, "morocco-1985/simulation.csv").set_index("variable")
    found = solve(Closure(bundled("morocco_1985")), {"TRM": 25}, outputs=list(expected.index))
    tolerance = np.where(expected["base"].abs() < 2, 1e-5, 0.002)
    assert (abs(found["base"].values - expected["base"]) <= tolerance).all()
    assert (abs(found["level"].values - expected["after"]) <= tolerance).all()


def test_morocco_1985_table_2(references):
    expected = table(references, "morocco-1985/derivatives.csv").set_index("variable")
    expected.loc["E"] = [0.00940, 0.01261]
    results = johansen.run("morocco_1985_ellipse").sel(variable=expected.index.values, input=["omega", "sigma"])
    scale = np.where(results["unit"] == "percent", results["base"] / 100, 1)
    np.testing.assert_allclose(results["elasticity"] * scale[:, None], expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "study", "method", "tolerance"),
    [
        ("wald", "ellipse", "normal", 0.6),
        ("rectangle", "rectangle", "projection", 0.15),
        ("ellipse", "ellipse", "projection", 0.05),
    ],
)
def test_morocco_1985_intervals(references, name, study, method, tolerance):
    expected = table(references, "morocco-1985/intervals.csv").query("table == @name").set_index("variable")
    if name == "wald":
        expected.loc["E", ["lower", "upper"]] = [0.96829, 0.98404]
    results = johansen.run(f"morocco_1985_{study}", check=method == "projection").sel(variable=expected.index.values)
    for side, found in zip(("lower", "upper"), bounds(results, method), strict=True):
        assert (abs(levels(results, found) - expected[side]) <= np.where(expected.index == "E", 1e-5, tolerance)).all()


def test_calibrated_parameters_of_the_2000_paper(references):
    for row in table(references, "calibration/armington.csv").itertuples():
        model = johansen.Model("Armington")
        sigma, ratio = model.parameter("sigma", value=1), row.M0 / row.D0  # the derivative at exactly one is needed
        odds = (1 + row.TAXM0 / row.M0) * ratio ** (1 / sigma)
        delta = model.parameter("delta", value=odds / (1 + odds))
        composite = (1 + ratio) / johansen.power_mean([(delta, ratio), (1 - delta, 1)], 1 - 1 / sigma)
        model.parameter("B", value=composite)
        model.equation("unit", model.variable("x", base=1) == 1)
        study = {"model": model, "endogenous": "x", "report": ["delta", "B"], "parameters": {"sigma": normal(1, 0.1)}}
        study["region"] = {"shape": "box", "bounds": {"sigma": [row.sigma_lower, row.sigma_upper]}}
        lower, upper = bounds(johansen.run(study, check=True), "projection")
        assert [*lower, *upper] == pytest.approx([row.delta_lower, row.B_lower, row.delta_upper, row.B_upper], abs=1e-3)


def test_the_bundled_calibration_study_gives_table_1():
    lower, upper = bounds(johansen.run("morocco_1985_calibration", check=True), "projection")
    assert [*lower, *upper] == pytest.approx([0.137, 1.568, 0.361, 1.862], abs=1e-3)


def test_second_order_matches_converged_quadrature():
    sds = {"TRH": 10, "pwm[industry]": 8, "pwe[industry]": 6}
    study = {"model": "morocco_1990", "closure": "classical", "shocks": {k: normal(0, sd) for k, sd in sds.items()}}
    results = johansen.run({**study, "propagation": "second-order"})
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    closure, names = Closure(bundled("morocco_1990"), "classical"), list(results["variable"].values)
    grid = np.stack(np.meshgrid(*[range(5)] * 3), -1).reshape(-1, 3)
    shocks = [dict(zip(sds, nodes[point] * list(sds.values()), strict=True)) for point in grid]
    outcomes = np.array([solve(closure, each, outputs=names)["change"] for each in shocks])
    chances = weights[grid].prod(1) / weights.sum() ** 3
    mean = chances @ outcomes
    sd = np.sqrt(chances @ (outcomes - mean) ** 2)
    assert (abs(results["mean"] - mean) < 0.005 * sd).all()
    np.testing.assert_allclose(results["sd"], sd, rtol=0.025)
    np.testing.assert_allclose(results["skewness"], chances @ (outcomes - mean) ** 3 / sd**3, atol=0.06)
