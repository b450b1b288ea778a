"""Solving many nearby systems at once, all with the factors of one Jacobian.

This is Broyden's (1965) method, with its inverse kept as the product of one factor for each past step (Kelley, 1995).
With H the shared inverse and s[j] a system's past steps, its next step is z / (1 - s[k]·z / |s[k]|²), where
z = -H F(x) has first been multiplied by each I + s[j+1] s[j]' / |s[j]|². It converges faster than linearly if
H is close enough, and there is no line search: a system that stalls is left to the caller.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.linalg import blas

_DIVERGED = 30  # times the least residual so far
_FASTEST = 0.02  # no step is expected to be a smaller share of the one before
_LONG = 4000  # unknowns, from which each system's vectors are worked on by themselves, and so stay in the cache


class Systems(Protocol):
    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The residuals, equations by systems, at unknowns by systems. The next call may overwrite them."""

    def only(self, kept: np.ndarray) -> Self:
        """Some of the systems."""


class Precision(NamedTuple):
    """A system is solved when no residual exceeds `residual`, or no part of the steps to come should exceed `step`.

    Those are expected to shrink no faster than any step has so far (Hairer and Wanner, 1996).
    """

    residual: float
    step: float = 0.0
    iterations: int = 30
    must_converge: bool = True  # if not, the last iterate counts so long as its steps were shrinking


class Roots(NamedTuple):
    x: np.ndarray
    solved: np.ndarray
    residual: float  # the largest last seen in a system that was solved


def _largest(block: np.ndarray) -> np.ndarray:
    return np.maximum(block.max(0, initial=0), -block.min(0, initial=0))


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


def columns(block: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Some entries of the last axis, laid out in memory as the block is."""
    return block[..., kept] if block.strides[-1] > block.itemsize else block.take(kept, axis=-1)


def broyden(
    systems: Systems, inverse: Callable[[np.ndarray], np.ndarray], start: np.ndarray, precision: Precision
) -> Roots:
    """Each system's iterates depend on no other's, so neither does its root. `start` is overwritten."""
    count = start.shape[1]
    roots, solved, worst = np.empty_like(start), np.zeros(count, bool), 0.0
    x, places, waiting, least = start, np.arange(count), np.ones(count, bool), np.full(count, np.inf)
    steps: list[np.ndarray] = []
    lengths: list[np.ndarray] = []  # squared
    last, slowest = np.zeros(count), np.full(count, _FASTEST)  # the last step's size; and a size over the one before

    def accept(done: np.ndarray, errors: np.ndarray) -> None:
        nonlocal worst
        if len(chosen := np.flatnonzero(done & waiting)):
            roots[:, places[chosen]], solved[places[chosen]], waiting[chosen] = x[:, chosen], True, False
            worst = max(worst, errors[chosen].max())

    with np.errstate(all="ignore"):
        for iteration in range(precision.iterations):
            residual = systems(x)
            errors = _largest(residual)
            accept(errors <= precision.residual, errors)
            least = np.minimum(least, errors)
            waiting &= np.isfinite(errors) & (errors <= _DIVERGED * least)
            if not waiting.any():
                break
            if 2 * waiting.sum() <= len(waiting):
                kept = np.flatnonzero(waiting)
                systems, steps, lengths = (
                    systems.only(kept),
                    [columns(s, kept) for s in steps],
                    [n[kept] for n in lengths],
                )
                x, residual, errors, least = columns(x, kept), columns(residual, kept), errors[kept], least[kept]
                places, waiting = places[kept], waiting[kept]
            step = _step(inverse(residual), steps, lengths)
            x += step
            steps.append(step)
            lengths.append(_dots(step, step))
            if precision.step:
                size = _largest(step)
                if iteration:
                    slowest[places] = np.maximum(slowest[places], size / last[places])
                rate = np.minimum(slowest[places], 0.5) if iteration else 0.5
                accept(size * rate / (1 - rate) <= precision.step, errors)
                last[places] = size
            if iteration == precision.iterations - 1 and not precision.must_converge:
                accept(lengths[-1] <= lengths[0], errors)
            if not waiting.any():
                break
    roots[:, ~solved] = np.nan
    return Roots(roots, solved, worst)


def _step(z: np.ndarray, steps: list[np.ndarray], lengths: list[np.ndarray]) -> np.ndarray:
    """The next step, from z = H F(x), which is overwritten."""
    factors = list(zip(steps, steps[1:], lengths, strict=False))
    if len(z) >= _LONG and z.flags.f_contiguous:
        for k, own in enumerate(z.T):
            for earlier, later, length in factors:
                blas.daxpy(later[:, k], own, a=np.einsum("i,i", earlier[:, k], own) / length[k])
    else:
        scratch = np.empty_like(z)
        for earlier, later, length in factors:
            z += np.multiply(later, _dots(earlier, z) / length, out=scratch)
    z *= -1 / (1 + _dots(steps[-1], z) / lengths[-1]) if steps else -1
    return z
