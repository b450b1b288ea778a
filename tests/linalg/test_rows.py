import numpy as np
import pytest

from johansen.linalg.broyden import Precision, broyden
from johansen.linalg.rows import Rows

SHORT_RUNS, LONG_RUNS = np.array([5, 6, 2, 900, 3]), np.r_[2000:3000, 10:900, 1500]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("positions", [SHORT_RUNS, LONG_RUNS, np.zeros(0, int)])
def test_rows_are_read_and_written_as_by_an_index(positions, order):
    random = np.random.default_rng(0)
    table = np.array(random.random((3000, 4)), order=order)
    block, scale, expected = random.random((len(positions), 4)), random.random((len(positions), 1)), table.copy()
    np.testing.assert_array_equal(Rows(positions).of(table), table[positions])
    Rows(positions).put(table, block, scale)
    expected[positions] = block * scale
    np.testing.assert_array_equal(table, expected)


class Cubes:
    def __init__(self, targets):
        self.targets = targets

    def __call__(self, x):
        return x**3 - self.targets

    def only(self, kept):
        return Cubes(self.targets[:, kept])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("size", [50, 5000])
def test_broyden_finds_the_roots_of_long_and_short_systems_in_either_layout(size, order):
    targets = np.array(1 + np.random.default_rng(0).uniform(-1, 1, (size, 3)) * [0.001, 0.05, 0.3], order=order)
    roots = broyden(Cubes(targets), lambda residuals: residuals / 3, np.ones_like(targets), Precision(1e-12))
    assert roots.solved.all()
    np.testing.assert_allclose(roots.x, np.cbrt(targets), atol=1e-12)


@pytest.mark.parametrize("step", [1e-3, 1e-5, 1e-8])
def test_stopping_by_the_steps_to_come_leaves_about_that_error(step):
    targets = 1 + np.random.default_rng(0).uniform(-1, 1, (50, 40)) * np.geomspace(0.001, 0.5, 40)
    roots = broyden(Cubes(targets), lambda residuals: residuals / 3, np.ones_like(targets), Precision(0, step))
    assert roots.solved.all()
    assert np.abs(roots.x - np.cbrt(targets)).max() <= 2 * step
