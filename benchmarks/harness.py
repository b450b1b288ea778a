"""What every benchmark shares: a row of the table, and a timer."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    """One ratio, measured in one run, with the bound it should keep."""

    work: str  # says what is divided by what
    ratio: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.ratio >= self.at_least) and (
            self.at_most is None or self.ratio <= self.at_most
        )


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least elapsed seconds over the repeats, and the last result."""
    best, result = float("inf"), None
    for _ in range(repeats):
        result = None  # free the last result before making the next
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result
