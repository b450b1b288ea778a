import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import johansen
from johansen import Closure, InputError, Linearisation, Model, change, solve, total
from johansen.model.language import calibration_of
from tests.economies import bundled, stylized_in_changes


@pytest.fixture
def model():
    model = Model("test")
    model.i, model.r = model.set("goods", ["a", "b"]), model.set("places", ["n", "s", "F1, F2"])
    return model


TABLE = pd.DataFrame([[6, 5, 4], [3, 2, 1]], ["b", "a"], ["F1, F2", "s", "n"])


@pytest.mark.parametrize(
    "value",
    [TABLE, TABLE.stack(), TABLE.T.to_dict(), TABLE.stack().to_dict(), xr.DataArray(TABLE.T, dims=["places", "goods"])],
)
def test_values_align_by_label(model, value):
    model.data("V", model.i, model.r, value=value)
    assert model.values("V").values.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"a": 1}, "V: no value is given for b"),
        ({"a": 1, "b": 2, "c": 3}, 'goods has no element "c"'),
        (pd.Series([1, 2]), 'no element "a"'),
        ([1, np.nan], r"V\[b\] is nan"),
        ([1, 2, 3], r"shape \(3,\)"),
        ("1", "expected numbers"),
    ],
)
def test_bad_values_are_refused(model, value, message):
    with pytest.raises(InputError, match=message):
        model.data("V", model.i, value=value)


def test_a_formula_names_the_element_that_is_undefined(model):
    V = model.data("V", model.i, value=[1, 0])
    with pytest.raises(InputError, match=r"S\[b\] would be nan"):
        model.parameter("S", model.i, value=V[model.i] / V[model.i])


def test_labels_find_elements_subsets_and_codes_with_commas(model):
    model.variable("x", model.r, model.i, base=1)
    model.set("ends", ["n", "F1, F2"])
    variables = calibration_of(model).system.variables
    for label, positions in {
        "x[F1, F2,b]": [5],
        "x[F1,F2, *]": [4, 5],
        "x[ends,a]": [0, 4],
        " x[ s , a ]": [2],
    }.items():
        assert variables.find(label).tolist() == positions
        assert variables.find_all(variables.selection(np.array(positions))).tolist() == positions
    assert [variables.find(label)[0] for label in variables.labels(np.arange(6))] == list(range(6))


def test_equations_print_in_levels_and_linearised():
    morocco = bundled("morocco_1985")
    assert morocco.algebra("import_duties") == "import_duties: TAXM = tm*pwm*E*M"
    assert morocco.algebra("import_duties", "investment", linearised=True).splitlines() == [
        "import_duties: %TAXM = %pwm + %E + %M",
        "investment: IT*%IT = SM*%SM + SE*%SE + 100*ΔSG + E*F*(%E + %F)",
    ]


@pytest.mark.parametrize("name", ["morocco_1990", "morocco_1985", "orani"])
def test_the_linearised_equations_are_the_derivatives_of_the_levels(name):
    calibration = calibration_of(bundled(name))
    linear = calibration.forms.linear_jacobian()(calibration.values).toarray()
    np.testing.assert_allclose(linear, calibration.jacobian.toarray(), rtol=1e-12, atol=1e-9)


def test_levels_and_changes_mix(model):
    X, Y, z = model.variable("X", base=4), model.variable("Y", base=2, change=True), model.variable("z")
    model.equation("level", X == Y**2)
    model.equation("growth", z == 3 * change(X))
    found = solve(Closure(model, exogenous=[Y]), {"Y": 1}, accuracy=1e-9)["change"]
    np.testing.assert_allclose(found, [125, 1, 100 * (2.25**3 - 1)], rtol=1e-7)


@pytest.mark.parametrize(
    ("relation", "message"),
    [
        (lambda x, y, X: x == y + 1, "the term `1` has no variable's change"),
        (lambda x, y, X: x == y * x, "not linear"),
        (lambda x, y, X: x == X, r"write change\(X\)"),
        (lambda x, y, X: x + y, "left == right"),
    ],
)
def test_malformed_equations_are_refused(model, relation, message):
    with pytest.raises(InputError, match=f'equation "e": .*{message}'):
        model.equation("e", relation(model.variable("x"), model.variable("y"), model.variable("X", base=1)))


def test_a_model_must_reproduce_its_base_year(model):
    X, Y = model.variable("X", model.i, base=[2, 3.5]), model.variable("Y", base=1)
    model.equation("demand", X[model.i] == model.parameter("a", model.i, value=[2, 3])[model.i] * Y)
    with pytest.raises(
        InputError, match=r"does not reproduce its base year(.|\n)*demand\[b\]: left 3.5, right 3, gap 0.5"
    ):
        Linearisation(Closure(model, exogenous=[Y]))


def test_a_sum_of_zero_flows_stays_at_zero(model):
    i, r = model.i, model.r
    x = model.variable("x", i, r, base=[[1, 2, 3], [0, 0, 0]])
    whole = model.variable("whole", i, base=total(r, x[i, r]))
    model.equation("sum", whole[i] == total(r, x[i, r]))
    for method in ("johansen", "newton", "gragg"):
        found = solve(Closure(model, exogenous=[x]), {"x[*,n]": 12}, outputs="whole", method=method)
        np.testing.assert_allclose(found["level"], [6.12, 0])


def test_a_zero_that_can_move_must_be_a_change_variable(model):
    exports, imports, balance = (model.variable(name, base=v) for name, v in (("E", 5), ("M", 5), ("balance", 0)))
    model.equation("trade", balance == exports - imports)
    with pytest.raises(InputError, match=r"balance is zero in the base year but can move.*change=True"):
        Linearisation(Closure(model, exogenous=[exports, imports]))


def test_a_zero_that_moves_only_at_second_order_is_caught(model):
    a, b = (model.variable(name, base=0, change=True) for name in "ab")
    model.equation("product", model.variable("X", base=0) == a * b)
    with pytest.raises(InputError, match="X is zero in the base year but can move"):
        solve(Closure(model, exogenous=[a, b]), {"a": 1, "b": 1})


def test_units_of_change_variables_do_not_matter(model):
    X, gap = model.variable("X", base=3e16), model.variable("gap", base=1e16, change=True)
    Y = model.variable("Y", base=2e16)
    model.equation("gap", gap == X - Y)
    linear = Linearisation(Closure(model, exogenous=[X, Y]))
    assert linear.solve({"X": 1}, "gap").item() == pytest.approx(3e14)
    assert linear.swap("gap", "X").solve({"gap": 3e14}, "X").item() == pytest.approx(1)


def test_setting_a_parameter_recalibrates_and_leaves_the_model_alone():
    morocco = bundled("morocco_1985")
    odds = (1 + 9046.7 / 42806) * (42806 / 209847) ** (1 / 0.5)
    assert morocco.recalibrated({"sigma": 0.5}).values("delta").item() == pytest.approx(odds / (1 + odds))
    assert morocco.values("sigma").item() == 1.432371
    with pytest.raises(InputError, match=r"tm is data or is calibrated.*free parameters are: omega, sigma"):
        morocco.recalibrated({"tm": 0.1})


def test_a_levels_equation_cannot_use_data_that_moves(model):
    X, Y, V = model.variable("X", base=2), model.variable("Y", base=1), model.data("V", value=2)
    model.equation("e", X == model.parameter("a", value=V + 0) * Y)
    model.update(V, percent=change(X))
    with pytest.raises(InputError, match='equation "e" is in levels, and uses a, which moves'):
        Closure(model, exogenous=[Y])


def test_a_model_survives_pickling():
    copy = pickle.loads(pickle.dumps(stylized_in_changes()))
    assert solve(Closure(copy), {"XFAC[labour]": 10}, outputs="Y")["change"].item() == pytest.approx(5.88528, abs=1e-5)


def test_a_model_too_large_for_memory_is_refused_before_it_is_built():
    model = Model("huge")
    i, j, k = model.set("many", range(20_000)).indices("i j k")
    with pytest.raises(InputError, match=r"8,000,000,000,000 elements, needs about [\d,.]+ GB"):
        model.variable("x", i, j, k, base=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from johansen import Model\nmodel = Model('m')\nmodel.variable('x', base=y)", r"m.py, line 3: NameError"),
        ("model = (", r"m.py, line 1: '\(' was never closed"),
        ("x = 1", "does not define a model"),
    ],
)
def test_errors_in_a_model_file_give_its_line(tmp_path, text, message):
    (tmp_path / "m.py").write_text(text)
    with pytest.raises(InputError, match=message):
        johansen.load_model(tmp_path / "m.py")


def test_data_that_the_model_would_not_read_is_refused(references):
    with pytest.raises(InputError, match="reads no file"):
        johansen.load_model("stylized_johansen", references / "morocco-1990/sam.csv")
