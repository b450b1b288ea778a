"""The estimator against closed forms. The expansion is x, for x standard normal, and z is another such input."""

import numpy as np
import pytest
from scipy import stats

from johansen.uncertainty.checking.estimation import Sample, estimate, listed, normal_grid
from johansen.uncertainty.checking.probes import latin_hypercube
from johansen.uncertainty.checking.surface import Surface

LEVELS = np.array([0.9])


def sample(model, count, seed=0, probability=1.0, log_weight=None):
    x, z = stats.norm.ppf(latin_hypercube(count, 2, np.random.default_rng(seed))).T
    grid = normal_grid(np.zeros(1), np.ones(1), 4096)
    return Sample(probability, model(x, z)[None], x[None], grid, True, log_weight and log_weight(x))


def figures(law):
    return [law.mean(), law.std(), *law.interval(0.9)]


def test_a_few_solves_find_a_smooth_curves_figures():
    found = estimate([sample(lambda x, z: 5 * np.expm1(x / 5), 32)], LEVELS, None, errors=True)
    np.testing.assert_allclose(found.figures.table[0], figures(stats.lognorm(0.2, -5, 5)), atol=5e-3)
    assert found.errors.table.max() < 0.2 * 32**-0.5  # a fifth of the error of so many plain draws


def test_many_solves_find_the_figures_when_the_expansion_says_nothing():
    found = estimate([sample(lambda x, z: z**2, 8192)], LEVELS, None, errors=False)
    np.testing.assert_allclose(found.figures.table[0], figures(stats.chi2(1)), rtol=0.02, atol=0.04)


def test_the_standard_errors_are_of_the_size_of_the_true_errors():
    found = [estimate([sample(lambda x, z: x + x * z / 2, 128, seed)], LEVELS, None, True) for seed in range(40)]
    actual = np.sqrt(np.mean([(each.figures.table[0, :2] - [0, 1.25**0.5]) ** 2 for each in found], axis=0))
    claimed = np.sqrt(np.mean([each.errors.table[0, :2] ** 2 for each in found], axis=0))
    assert (actual < 1.5 * claimed).all()
    assert (claimed < 2 * actual).all()


def test_closures_are_mixed_by_their_probabilities():
    parts = [sample(lambda x, z: x, 32, probability=0.8), sample(lambda x, z: x + 20, 32, probability=0.2)]
    expected = [4, np.sqrt(1 + 0.16 * 400), stats.norm.ppf(0.05 / 0.8), 20 + stats.norm.isf(0.05 / 0.2)]
    np.testing.assert_allclose(estimate(parts, LEVELS, None, False).figures.table[0], expected, atol=2e-3)


def test_weights_tilt_the_distribution():
    tilted = sample(lambda x, z: x, 512, log_weight=lambda x: 0.3 * x)
    found = estimate([tilted], LEVELS, None, errors=False)
    np.testing.assert_allclose(found.figures.table[0], figures(stats.norm(0.3)), atol=5e-3)


def test_listed_outcomes_are_exact():
    found = listed(np.array([[0.0, 1, -10]]), np.array([0.46, 0.46, 0.08]), LEVELS)
    assert found.figures.table[0] == pytest.approx([-0.34, np.sqrt(8.46 - 0.34**2), -10, 1])
    assert not found.errors.table.any()


def with_surface(model, count, seed):
    few, many = (stats.norm.ppf(latin_hypercube(n, 2, np.random.default_rng([seed, n]))).T for n in (count, 8192))
    return Sample(1.0, model(*few)[None], few[:1], many[:1], surface=Surface(few, many))


def test_a_surface_finds_an_interaction_that_the_expansion_hides():
    def model(x, z):
        return x + x * z / 2 + z**2 / 4

    plain, fitted = (estimate([each(model, 24, 0)], LEVELS, None, True) for each in (sample, with_surface))
    found = plain.sharpened(fitted)
    assert found.figures.table[0, :2] == pytest.approx([0.25, 1.375**0.5], abs=0.03)
    assert found.errors.table.max() < plain.errors.table.max() / 2


def test_a_surface_does_not_understate_its_errors_at_a_kink():
    found = [estimate([with_surface(lambda x, z: x + abs(z), 32, seed)], LEVELS, None, True) for seed in range(30)]
    true = [(2 / np.pi) ** 0.5, (2 - 2 / np.pi) ** 0.5]
    actual = np.sqrt(np.mean([(each.figures.table[0, :2] - true) ** 2 for each in found], axis=0))
    assert (actual < 1.5 * np.sqrt(np.mean([each.errors.table[0, :2] ** 2 for each in found], axis=0))).all()


def test_each_draws_fitted_gap_is_that_of_the_other_draws():
    random = np.random.default_rng(0)
    points, gaps = random.uniform(size=(2, 20)), random.normal(size=(1, 20))
    without = Surface(points[:, 1:], points[:, :1]).gaps(gaps[:, 1:])[1]
    assert Surface(points, points).gaps(gaps)[0][0, 0] == pytest.approx(without.item(), rel=1e-4)
