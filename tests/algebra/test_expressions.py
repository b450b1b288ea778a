import math

import numpy as np
import pytest

from johansen import InputError, Mapping, total
from johansen.algebra.expressions import Symbol
from johansen.algebra.sets import Set

SECTOR = Set("sector", ["farm", "industry"])
i, j = SECTOR.indices("i j")
X, A, B = Symbol("X", [SECTOR]), Symbol("A", []), Symbol("B", [])


@pytest.mark.parametrize(
    ("node", "text"),
    [
        (A - (B - A), "A - (B - A)"),
        (A / (B * A) * -B, "A/(B*A)*(-B)"),
        ((A**B) ** -2 - 1, "(A^B)^(-2) - 1"),
        (np.float64(2) * X["farm"] * total(j, X[j] + 1), '2*X["farm"]*sum(j in sector, X[j] + 1)'),
    ],
)
def test_expressions_print_as_algebra(node, text):
    assert repr(node) == text


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: X["indstry"], 'sector has no element "indstry". Did you mean "industry"?'),
        (lambda: X[i, j], r"X\[sector\] takes 1 arguments"),
        (lambda: X + 1, "Give an index or an element"),
        (lambda: X[Set("other", ["farm", "mine"])], 'no element "mine"'),
        (lambda: A ^ 2, r"written with \*\*"),
        (lambda: X["a_" + i], "Mapping"),
        (lambda: X[Set("other", ["a_farm"])], "Mapping"),
        (lambda: max(A, B), "Use where"),
        (lambda: math.exp(A), "Use johansen's exp"),
        (lambda: X[i] * np.ones(2), "Declare arrays with model.data"),
        (lambda: X[i] * (i != j), "same"),
        (lambda: Set("s", ["a", "a"]), "lists a more than once"),
        (lambda: Mapping("m", SECTOR, SECTOR, {"farm": "farm"}), "gives nothing for industry"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_long_sums_stay_flat_and_deep_nesting_is_refused():
    assert sum(A * k for k in range(1, 1500)).depth == 2
    node = A
    with pytest.raises(InputError, match="nested more than 200 deep"):
        for _ in range(300):
            node = 1 / node
