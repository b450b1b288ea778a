import numpy as np
import pytest

from johansen.uncertainty.checking.estimation import Estimate, Figures
from johansen.uncertainty.checking.verdict import judge


def verdict(published, true, error=0.0, tolerance=0.05):
    """Each is one result's mean, sd, lower bound and upper bound."""
    ours, theirs, errors = (Figures.of(np.array([row], float)) for row in (published, true, [error] * 4))
    return judge(ours, Estimate(theirs, errors), tolerance, np.array([1e-6]))


@pytest.mark.parametrize(
    ("published", "true", "reason", "error"),
    [
        ([5, 3, 0.2, 10.4], [5, 3, 0.2, 10], "good enough", 0.04),
        ([5, 3, 0.2, 10.6], [5, 3, 0.2, 10], "size", 0.06),
        ([5.6, 3, 0.2, 10], [5, 3, 0.2, 10], "size", 0.06),
        ([5, 3.6, 0.2, 10], [5, 3, 0.2, 10], "size", 0.06),
        ([-5, 3, -10.6, -1], [-5, 3, -10, -1], "size", 0.06),
        ([5, 3, -0.4, 10], [5, 3, 0.2, 10], "sign", 0.06),
        ([5, 3, -0.1, 10], [5, 3, 0.2, 10], "good enough", 0.03),
        ([9.5, 0.3, 9.3, 10], [9.5, 0.3, 9, 10], "interval", 0.03),
        ([9.5, 0.3, 9.2, 10], [9.5, 0.3, 9, 10], "good enough", 0.02),
        ([10.4, 0, 10.4, 10.4], [10, 0, 10, 10], "good enough", 0.04),
        ([1e-7, 0, 1e-7, 1e-7], [0, 0, 0, 0], "good enough", 0),
        ([5, np.nan, np.nan, np.nan], [5, 3, 0.2, 10], "good enough", 0),
        ([0, 0, 0, 0], [0.5, 2, 0, 0], "size", 1),
    ],
)
def test_the_error_is_the_largest_gap_over_the_largest_bound(published, true, reason, error):
    found = verdict(published, true)
    assert (found.reason.item(), found.error.item()) == (reason, pytest.approx(error))
    assert found.good_enough.item() == (reason == "good enough")
    assert found.settled.item()


def test_the_tolerance_is_the_limit():
    assert verdict([5, 3, 0.2, 10.6], [5, 3, 0.2, 10], tolerance=0.07).good_enough.item()


def test_a_verdict_near_its_limit_is_unsettled_and_a_vague_estimate_passes_nothing():
    published, true = [5, 3, 0.2, 10.4], [5, 3, 0.2, 10]
    assert verdict(published, true, error=0.01).settled.item()
    assert not verdict(published, true, error=0.1).settled.item()
    assert verdict([5, 3, 0.2, 10.499], true, error=0.01).settled.item()  # at the very limit, either verdict will do
    assert verdict(published, true, error=0.4).reason.item() == "unchecked"
    unknown = verdict(published, [np.nan] * 4)
    assert unknown.reason.item() == "unchecked"
    assert np.isnan(unknown.error.item())
