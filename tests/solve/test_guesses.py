import numpy as np
import pytest

from johansen.solve.steps.guesses import Guesses


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("last", [0, 1], ids=["midpoint", "gragg"])
def test_a_later_run_foresees_changes_that_lie_on_a_parabola(again, last):
    def changes(place):
        return np.array([1 + 2 * place - 3 * place**2])

    guesses = Guesses()
    assert guesses.next() == 0
    guesses.note(changes(0))
    for steps in (4, 7):
        guesses.begin(steps, again)
        misses = []
        for step in range(not again, steps + last):
            misses.append(abs(guesses.next() - changes(step / steps)).item())
            guesses.note(changes(step / steps))
    assert max(misses) < 1e-12
