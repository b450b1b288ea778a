"""Johansen's solution has its own lean route, which must agree with one step of the integrator."""

import numpy as np
import pytest

from johansen import Closure
from johansen.closure.closure import partition_of
from johansen.solve.methods import Method
from johansen.solve.shocks import shock_vector
from johansen.solve.solution import simulate
from tests.economies import stylized_in_changes


def test_the_variables_and_the_updated_data_are_those_of_one_euler_step():
    closure = Closure(stylized_in_changes())
    shocks, calibration = shock_vector(closure, {"XFAC[labour]": 10}), partition_of(closure).calibration
    lean, stepped = (simulate(closure, shocks, Method(name)) for name in ("johansen", "euler"))
    np.testing.assert_allclose(lean.state, stepped.state, atol=1e-12)
    np.testing.assert_allclose(lean.changes, stepped.changes, atol=1e-10)
    # Income rises by 6 per cent, and with Cobb-Douglas demands so does every value.
    (spending,) = (each for each in calibration.forms.updated if each.name == "VH")
    assert lean.state[calibration.forms.spans[spending]] == pytest.approx([2.12, 4.24])
