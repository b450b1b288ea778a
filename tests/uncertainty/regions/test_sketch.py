"""A rough model shows where to look, and never gives a bound."""

import numpy as np
import pytest

import johansen
from johansen.uncertainty.regions.projection import project
from johansen.uncertainty.regions.sketch import Rough
from tests.economies import normal, stylized_in_changes, stylized_in_levels
from tests.uncertainty.closed_forms import Formula, Solved, normals
from tests.uncertainty.forecasts import region
from tests.uncertainty.regions.test_projection import box, converged, ends, wavy


class InBulk(Solved):
    batch_size, seconds_a_draw = 7, 1e-4

    def refresh_factors(self):
        pass

    def nearby(self, draws):
        return self.formula.function(draws)


def sketched(function, rough, area):
    response = Formula(function)
    centre, stand_in = (InBulk(each, area.centre, 0) for each in (response, Formula(rough)))
    found = project(response, area, outputs=[0, 1, 2], centre=centre, accuracy=1e-5, rough=Rough(stand_in, np.zeros(3)))
    return found, response


@pytest.mark.parametrize("area", [region(normals(2), 0.9), box([-2, 1], [-1, 2])], ids=["ellipse", "box"])
@pytest.mark.parametrize("size", [0.05, 1])
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_are_those_of_the_exact_search(seed, size, area):
    def function(x):
        return wavy(seed)(size * x)

    expected = ends(project(Formula(function), area, outputs=[0, 1, 2]))
    found, _ = sketched(function, lambda x: 1.001 * function(x) + 0.002, area)
    assert np.abs(ends(found) - expected).max() <= 2e-5 * np.ptp(expected, axis=1).max()
    assert converged(found)


def test_a_mild_response_needs_no_lone_solve_or_gradient():
    def function(x):
        return wavy(0)(0.01 * x)

    _, response = sketched(function, function, region(normals(2), 0.9))
    assert (response.solves, response.gradients) == (0, 0)


def test_points_that_the_rough_model_cannot_solve_are_left_to_the_exact_one():
    area = region(normals(2), 0.9)
    found, _ = sketched(wavy(1), lambda x: np.where(x[..., :1] > 1, np.nan, wavy(1)(x)), area)
    assert ends(found) == pytest.approx(ends(project(Formula(wavy(1)), area, outputs=[0, 1, 2])), abs=1e-4)


def test_a_model_in_changes_has_the_projection_of_the_same_model_in_levels():
    shocks = {"XFAC[labour]": normal(5, 4), "XFAC[capital]": normal(0, 3), "PC[s1]": normal(0, 5)}
    in_changes, in_levels = (
        johansen.run({"model": model, "shocks": shocks, "tolerance": 0.5}, check=True).sel(interval="projection")
        for model in (stylized_in_changes(), stylized_in_levels())
    )
    for side in ("lower", "upper"):
        np.testing.assert_allclose(in_changes[side], in_levels[side], atol=5e-4)
        assert (in_changes[f"projection_{side}_status"] == "converged").all()
