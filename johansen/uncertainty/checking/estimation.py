"""A result's nonlinear mean, sd and bounds, from few solves and an expansion that costs nothing to evaluate.

Let L be the expansion's value at a draw, and y the model's. The gap y - L is fitted by a low polynomial in L. A large,
cheap sample of L then stands for y: each point gets the fitted gap, and the residual of a solved draw of about the
same rank. As the solves grow this becomes their plain distribution, so it is consistent however poor the expansion.
Where the expansion's own figures are known exactly, they serve as control variates. Where inputs are few, a quadratic
in them can first be added to L.

Standard errors come from leaving out each eighth of the draws in turn (the jackknife).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from johansen.uncertainty.checking.surface import Surface
from johansen.uncertainty.logarithms import from_logs
from johansen.uncertainty.propagation.laws import Atoms
from johansen.uncertainty.propagation.summary import weighted_moments

_GROUPS = 8
_REACH = 0.5  # how far past the solved draws, in their sds, the fitted gap is trusted


class Figures(NamedTuple):
    mean: np.ndarray  # by result
    sd: np.ndarray
    lower: np.ndarray  # results by confidence levels
    upper: np.ndarray

    @property
    def table(self) -> np.ndarray:
        """Results by figures."""
        return np.column_stack(self)

    @classmethod
    def of(cls, table: np.ndarray) -> "Figures":
        return cls(table[:, 0], table[:, 1], *np.hsplit(table[:, 2:], 2))


class Estimate(NamedTuple):
    figures: Figures
    errors: Figures  # standard errors, or zeros if every outcome was solved

    def sharpened(self, other: "Estimate") -> "Estimate":
        """With the other's figures for each result whose error that halves. A smaller gain may be chance."""
        better = 2 * other.errors.table.max(1, keepdims=True) < self.errors.table.max(1, keepdims=True)
        return Estimate(*(Figures.of(np.where(better, b.table, a.table)) for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Sample:
    """One closure's draws, each array results by draws."""

    probability: float
    solved: np.ndarray  # the model's values
    expanded: np.ndarray  # the expansion's, at the same draws
    cheap: np.ndarray  # the expansion's, at many more
    is_grid: bool = False  # whether those are its own quantiles in order, and so have no sampling error
    log_weights: np.ndarray | None = None  # of the solved draws, if they are not equally likely
    logarithms: np.ndarray | bool = False  # marks the results whose values here are 100 × logarithms
    surface: Surface | None = None  # the inputs of the draws and the cheap points, to fit a quadratic in


def normal_grid(mean: np.ndarray, sd: np.ndarray, count: int) -> np.ndarray:
    """Evenly spaced quantiles of each result's normal distribution."""
    scores = ndtri((np.arange(count) + 0.5) / count)
    return mean[:, None] + sd[:, None] * scores / scores.std()


def listed(outcomes: np.ndarray, probabilities: np.ndarray, levels: np.ndarray) -> Estimate:
    """The exact figures of results by outcomes."""
    mean, variance, _ = weighted_moments(outcomes, probabilities)
    bounds = Atoms(outcomes, probabilities).quantile(np.r_[1 - levels, 1 + levels] / 2)
    table = np.column_stack([mean, np.sqrt(variance), bounds])
    return Estimate(Figures.of(table), Figures.of(np.zeros_like(table)))


def estimate(samples: Sequence[Sample], levels: np.ndarray, control: Figures | None, errors: bool) -> Estimate:
    """The figures of the closures' mixture. `control` has the expansion's own exact figures, if they are known."""
    table = _figures(samples, levels, control)
    spread = np.zeros_like(table)
    if errors:
        each = [_figures([_without(sample, group) for sample in samples], levels, control) for group in range(_GROUPS)]
        spread = np.std(each, axis=0) * np.sqrt(_GROUPS - 1)
    return Estimate(Figures.of(table), Figures.of(spread))


def _without(sample: Sample, group: int) -> Sample:
    def rest(table: np.ndarray) -> np.ndarray:
        return table[..., np.arange(table.shape[-1]) % _GROUPS != group]

    return replace(
        sample,
        solved=rest(sample.solved),
        expanded=rest(sample.expanded),
        cheap=sample.cheap if sample.is_grid else rest(sample.cheap),
        log_weights=None if sample.log_weights is None else rest(sample.log_weights),
        surface=None if sample.surface is None else Surface(*map(rest, sample.surface)),
    )


def _figures(samples: Sequence[Sample], levels: np.ndarray, control: Figures | None) -> np.ndarray:
    imitated, cheap = zip(*map(_at_cheap_points, samples), strict=True)
    shares = np.concatenate(
        [np.full(c.shape[1], s.probability / c.shape[1]) for s, c in zip(samples, cheap, strict=True)]
    )
    values, linear = np.hstack([each.values for each in imitated]), np.hstack(cheap)
    if (logarithms := np.reshape(samples[0].logarithms, (-1, 1))).any():
        values, linear = from_logs(values, logarithms), from_logs(linear, logarithms)
    table = _summary(values, shares * np.hstack([each.weights for each in imitated]), levels)
    if control is None:
        return table
    deviations = linear - (linear @ shares)[:, None]
    variance = deviations**2 @ shares
    slope = np.divide((deviations * values) @ shares, variance, out=np.zeros(len(table)), where=variance > 0)
    miss = np.nan_to_num(control.table - _summary(linear, shares[None], levels))
    table += slope.clip(0, 1.5)[:, None] * miss
    table[:, 1] = table[:, 1].clip(0)
    return table


class _Imitation(NamedTuple):
    values: np.ndarray
    weights: np.ndarray  # whose mean is one; one row if all results share them


def _at_cheap_points(sample: Sample) -> tuple[_Imitation, np.ndarray]:
    """What the model would give there, and what the expansion does."""
    if sample.surface is None:
        cheap = sample.cheap if sample.is_grid else np.sort(sample.cheap)
        return _imitated(sample, cheap), cheap
    at_draws, at_points = sample.surface.gaps(sample.solved - sample.expanded)
    order = np.argsort(better := sample.cheap + at_points)
    better, cheap = (np.take_along_axis(each, order, 1) for each in (better, sample.cheap))
    return _imitated(replace(sample, expanded=sample.expanded + at_draws), better), cheap


def _imitated(sample: Sample, cheap: np.ndarray) -> _Imitation:
    """What the model would give at the cheap points, which are in order."""
    order = np.argsort(sample.expanded, kind="stable")
    linear, solved = (np.take_along_axis(each, order, 1) for each in (sample.expanded, sample.solved))
    count, points = linear.shape[1], cheap.shape[1]
    centre, spread = linear.mean(1, keepdims=True), linear.std(1, keepdims=True)
    spread = np.where(spread > 1e-12 * np.abs(centre), spread, np.inf)
    known = (linear - centre) / spread
    wanted = np.clip((cheap - centre) / spread, known[:, :1] - _REACH, known[:, -1:] + _REACH)
    degree = 2 if count < 24 else 3
    gap = _fit(known, solved - linear, degree)
    residuals = (solved - linear - _polynomial(gap, known)) * np.sqrt(count / max(count - degree - 1, count / 2))
    # Each point takes its residual from within √count ranks of its own, in a pattern that uses all alike.
    jitter = (np.arange(points) * (5**0.5 - 1) / 2 % 1 - 0.5) * np.sqrt(count)
    ranks = np.abs((np.arange(points) + 0.5) * count / points + jitter)
    ranks = np.minimum(np.minimum(ranks, 2 * count - ranks).astype(int), count - 1)
    values = cheap + _polynomial(gap, wanted) + residuals[:, ranks]
    if sample.log_weights is None:
        return _Imitation(values, np.ones((1, points)))
    logs = sample.log_weights[order]
    tilt = _fit(known, logs, 2)
    logs = _polynomial(tilt, wanted) + (logs - _polynomial(tilt, known))[:, ranks]
    weights = np.exp(logs - logs.max(1, keepdims=True))
    return _Imitation(values, weights / weights.mean(1, keepdims=True))


def _fit(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    """Each row's least-squares polynomial, lowest power first. A slight ridge settles rows with few distinct x."""
    powers = np.ones((len(x), degree + 1, x.shape[1]))
    for power in range(degree):
        powers[:, power + 1] = powers[:, power] * x
    normal = powers @ powers.transpose(0, 2, 1) + x.shape[1] * np.diag([0, 1e-10, 1e-7, 1e-5][: degree + 1])
    return np.linalg.solve(normal, powers @ y[..., None])[..., 0]


def _polynomial(coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    total = np.zeros_like(x)
    for coefficient in coefficients.T[::-1]:
        total *= x
        total += coefficient[:, None]
    return total


def _summary(values: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Results by figures. `weights` has a row for each result, or one for all."""
    mean = (values * weights).sum(1)
    sd = np.sqrt(((values - mean[:, None]) ** 2 * weights).sum(1))
    tails, count = np.r_[1 - levels, 1 + levels] / 2, values.shape[1]
    if np.ptp(weights) == 0:
        ordered, places = np.sort(values), np.tile(tails * count - 0.5, (len(values), 1))
    else:
        order = np.argsort(values)
        ordered, own = (np.take_along_axis(each, order, 1) for each in np.broadcast_arrays(values, weights))
        middles = np.cumsum(own, axis=1) - own / 2
        places = np.array([np.interp(tails, row, np.arange(count)) for row in middles])
    below = np.clip(places.astype(int), 0, count - 2)
    low, high = np.take_along_axis(ordered, below, 1), np.take_along_axis(ordered, below + 1, 1)
    return np.column_stack([mean, sd, low + (places - below).clip(0, 1) * (high - low)])
