"""What an expansion misses, as a quadratic in a few inputs that is fitted to the solved draws."""

from typing import NamedTuple

import numpy as np

MOST_INPUTS = 10
_REACH = 0.5  # how far past the solved draws, in their sds, the quadratic is trusted
_RIDGE = 1e-7  # settles the terms that repeat others, such as the square of an input with two outcomes


def draws_needed(inputs: int) -> int:
    """Two for each term."""
    return (inputs + 1) * (inputs + 2)


class Surface(NamedTuple):
    """The inputs that vary, by points."""

    solved: np.ndarray
    cheap: np.ndarray

    def gaps(self, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the `known` gaps, results by solved draws: the fitted ones at those draws and at the cheap points.

        Each draw's is fitted to the other draws alone, so that it is as far out as a new point's would be.
        """
        centre, spread = self.solved.mean(1, keepdims=True), self.solved.std(1, keepdims=True)
        spread = np.where(np.ptp(self.solved, axis=1, keepdims=True) > 0, spread, np.inf)
        scores = (self.solved - centre) / spread
        lowest, highest = scores.min(1, keepdims=True) - _REACH, scores.max(1, keepdims=True) + _REACH
        terms, wanted = _terms(scores), _terms(np.clip((self.cheap - centre) / spread, lowest, highest))
        fit = np.linalg.solve(terms @ terms.T + _RIDGE * terms.shape[1] * np.eye(len(terms)), terms)
        coefficients, leverage = known @ fit.T, (terms * fit).sum(0)
        return known - (known - coefficients @ terms) / (1 - leverage), coefficients @ wanted


def _terms(scores: np.ndarray) -> np.ndarray:
    factors = np.vstack([np.ones(scores.shape[1]), scores])
    first, second = np.triu_indices(len(factors))
    return factors[first] * factors[second]
