"""Whether published figures are good enough, judged against the nonlinear model's own."""

from typing import NamedTuple

import numpy as np

from johansen.errors import InputError
from johansen.uncertainty.checking.estimation import Estimate, Figures

GOOD = "good enough"
USUAL_TOLERANCE = 0.05
_SURE = 2.5  # standard errors between an error and its limit, for a verdict to be settled
_EDGE = 0.1  # of the limit: an error known to be so near it may be called either way


class Verdict(NamedTuple):
    """For each result."""

    error: np.ndarray  # the largest gap in the mean, the sd or a bound, over the largest nonlinear bound in magnitude
    doubt: np.ndarray  # the largest standard error of a nonlinear figure, on the same scale
    reason: np.ndarray
    settled: np.ndarray  # whether more draws would hardly change the reason, or the error is at its very limit

    @property
    def good_enough(self) -> np.ndarray:
        return self.reason == GOOD


def is_tolerance(tolerance: float) -> bool:
    return 0 < tolerance < 1


def require_tolerance(tolerance: float) -> None:
    if not is_tolerance(tolerance):
        raise InputError(f"tolerance must lie between 0 and 1, as 0.05 does, but is {tolerance!r}.")


def judge(published: Figures, nonlinear: Estimate, tolerance: float, negligible: np.ndarray) -> Verdict:
    """A result fails for the first of these reasons. Gaps below `negligible`, and figures not published, do not count.

    - "size": its error exceeds the tolerance;
    - "interval": a bound is out by more than a quarter of the nonlinear interval's width;
    - "unchecked": the nonlinear figures are unknown, or too uncertain to rule out an error of twice the tolerance.

    Either of the first two is called "sign" if a bound is also on the wrong side of zero.
    """
    true, floor = nonlinear.figures, negligible[:, None]
    known = ~np.isnan(published.table)
    gaps, errors = np.nan_to_num(np.abs(published.table - true.table)), np.nan_to_num(nonlinear.errors.table) * known
    gaps[gaps <= floor], errors[errors <= floor] = 0, 0
    bounds = np.hstack([true.lower, true.upper])
    size = np.abs(bounds).max(1)
    size = np.where(size > negligible, size, np.fmax(np.fmax(np.abs(true.mean), true.sd), negligible))
    size = np.where(size > 0, size, 1)
    width = np.tile(true.upper - true.lower, 2)
    allowed = np.tile(tolerance * size[:, None], gaps.shape[1])
    too_large = (gaps > allowed).any(1)
    allowed[:, 2:] = np.minimum(allowed[:, 2:], np.where(width > floor, width / 4, np.inf))
    ours = np.hstack([published.lower, published.upper])
    flipped = (np.sign(ours * (np.abs(ours) > floor)) != np.sign(bounds * (np.abs(bounds) > floor))) & (gaps[:, 2:] > 0)

    reason = np.full(len(size), GOOD)
    reason[(gaps + 2 * errors > 2 * tolerance * size[:, None]).any(1)] = "unchecked"
    reason[failed := (gaps > allowed).any(1)] = "interval"
    reason[too_large] = "size"
    reason[failed & flipped.any(1)] = "sign"
    reason[unknown := np.isnan(true.mean)] = "unchecked"
    within = (gaps + _SURE * errors <= allowed) | (_SURE * errors <= _EDGE * allowed)
    settled = (gaps - _SURE * errors > allowed).any(1) | within.all(1) | unknown
    return Verdict(np.where(unknown, np.nan, gaps.max(1) / size), errors.max(1) / size, reason, settled)
