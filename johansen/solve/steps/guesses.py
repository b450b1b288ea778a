"""Where each pass's linear solve starts. The nearer that is, the fewer iterations it takes."""

import math

import numpy as np


class Guesses:
    """The changes along a subinterval, from its passes so far. A pass's place is the share of the way that it is at.

    A run of steps follows the parabola through the start, middle and end of the run before, if there was one.
    What that missed in the last two passes is carried on in a straight line.
    """

    def __init__(self) -> None:
        self._steps, self._step = 1, 0
        self._earlier: dict[float, np.ndarray] = {}  # changes by place
        self._marks: dict[float, np.ndarray] = {}  # the same for this run
        self._followed: np.ndarray | float = 0.0
        self._missed: list[np.ndarray | float] = [0.0]

    def begin(self, steps: int, again: bool) -> None:
        """Start a run, which may make the subinterval's first pass `again`."""
        self._steps, self._step, first = steps, int(not again), self._marks[0]
        self._earlier, self._marks = self._marks if len(self._marks) == 3 else {}, {0.0: first}
        self._missed = [0.0 if self._earlier else first]

    def next(self) -> np.ndarray | float:
        place = self._step / self._steps
        self._followed = sum(
            math.prod((place - other) / (own - other) for other in self._earlier if other != own) * changes
            for own, changes in self._earlier.items()
        )
        return self._followed + (self._missed[0] if len(self._missed) == 1 else 2 * self._missed[1] - self._missed[0])

    def note(self, changes: np.ndarray) -> None:
        """What the pass found."""
        self._missed = [*self._missed[-1:], changes - self._followed] if self._step else [changes - self._followed]
        if len(self._marks) == 3:
            self._marks.popitem()
        if self._step == 0 or self._step >= self._steps // 2:
            self._marks[self._step / self._steps] = changes
        self._step += 1
