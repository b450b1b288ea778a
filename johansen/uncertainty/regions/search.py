"""A local search for one bound of one result over a region.

Over the convex shapes it maximises a quadratic model of the result, whose curvature starts at zero (so that
the first step is the exact linear maximiser) and is learnt from the gradients by secant updates. A step that
gains nothing, or where the model has no solution, is damped and tried again. It ends when the duality gap,
max over x of gradient · (x − current), is small beside the interval's width. Over finite shapes it tries the
outcomes that the gradient favours; and then a few that curvature might, as it does other corners of a box.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from johansen.errors import SolveError
from johansen.uncertainty.regions.shapes import Box, Region
from johansen.uncertainty.response import Anchor, Point, Response, solve

CONVERGED, UNSOLVED, UNCONVERGED = "converged", "limited by unsolved points", "not converged"
UNSEARCHED = "not searched"
MOST_STEPS = 100
SEARCH_SECONDS, _FEWEST_SOLVES = 10.0, 12  # one search is allowed so much nominal time, or so many solves
LONE_COST, _FAILURE_COST = 10, 4  # a solve with its gradient, in draws of a batch; and a failed one, in solves
MOST_FAILURES = 10
MOST_FLIPS = 4
_ROUGH = 1e-4  # the tolerance of a gradient that only measures curvature


def gradient_at(point: Point, outputs: np.ndarray, tolerance: float = 0.0) -> np.ndarray | None:
    """The gradient, or None where it does not exist."""
    try:
        gradient = np.asarray(point.gradient(outputs, tolerance), float)
    except SolveError:
        return None
    return gradient if np.isfinite(gradient).all() else None


@dataclass
class Problem:
    """What every search shares. The point solved at `origin` stays behind when this is sent to a worker."""

    response: Response
    region: Region
    outputs: np.ndarray
    origin: np.ndarray
    precision: float  # of each bound, as a share of its interval's width
    anchor: Point | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"anchor": None}

    def start(self) -> Point:
        if self.anchor is None:
            self.anchor = self.response.at(self.origin)
        if isinstance(self.anchor, Anchor):
            self.anchor.refresh_factors()
        return self.anchor


@dataclass(frozen=True)
class Goal:
    """To maximise sign × the result in this row, whose gradient at the origin is `gradient`."""

    row: int
    sign: int
    gradient: np.ndarray
    precision: float
    known: np.ndarray | None = None  # a local maximum that need not be found again
    known_height: float = -np.inf


@dataclass(frozen=True)
class Visit:
    """Solve at a point; then take every result's gradient there if `survey`, and search for each goal."""

    start: np.ndarray
    goals: tuple[Goal, ...] = ()
    survey: bool = False


@dataclass
class Log:
    """All that a visit learnt."""

    solved: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # inputs, results
    unsolved: list[tuple[np.ndarray, str]] = field(default_factory=list)  # inputs, reason
    ends: list[tuple[Goal, float, str]] = field(default_factory=list)  # with the height reached, and how
    gradient: np.ndarray | None = None


@dataclass(frozen=True)
class _Step:
    x: np.ndarray
    point: Point
    height: float
    gradient: np.ndarray


def in_bulk(problem: Problem, points: np.ndarray) -> np.ndarray:
    anchor = problem.start()
    assert isinstance(anchor, Anchor)
    return anchor.nearby(points)[:, problem.outputs]


def visit(problem: Problem, task: Visit) -> Log:
    """Warm starts run from the origin through this visit alone, so its log is the same on any worker."""
    anchor, log, x = problem.start(), Log(), task.start
    wanted = problem.outputs if task.survey or not task.goals else problem.outputs[[goal.row for goal in task.goals]]
    point = _evaluate(problem, log, x, anchor, wanted)
    if point is not None and task.survey:
        log.gradient = gradient_at(point, problem.outputs, _ROUGH)
    if not task.goals:
        return log
    gradient = None if point is None else gradient_at(point, wanted, problem.precision)
    for share in (0.7, 0.35, 0.0):  # retreat towards the origin until there is somewhere to start
        if gradient is None:
            x = problem.region.member(problem.origin + share * (task.start - problem.origin))
            point = _evaluate(problem, log, x, anchor, wanted)
            gradient = None if point is None else gradient_at(point, wanted, problem.precision)
    for number, goal in enumerate(task.goals):
        if point is None or gradient is None:
            log.ends.append((goal, -np.inf, UNSOLVED if log.unsolved else UNCONVERGED))
        else:
            first = _Step(x, point, goal.sign * point.values[wanted[number]], goal.sign * gradient[number])
            last, status = _Search(problem, log, goal).run(first)
            log.ends.append((goal, last.height, status))
    return log


def is_at_rest(problem: Problem, goal: Goal, x: np.ndarray, gradients: np.ndarray) -> bool:
    """Whether a search from x would try no other point, given all results' gradients there."""
    search, here = _Search(problem, Log(), goal), _Step(x, problem.start(), np.inf, goal.sign * gradients[goal.row])
    return search.gap(here) <= goal.precision and next(chain(search.jumps(here), search.flips(here)), None) is None


def _evaluate(problem: Problem, log: Log, x: np.ndarray, near: Point, needed: np.ndarray) -> Point | None:
    """Solve for the `needed` outputs. Any others that come with them count too."""
    if any(np.array_equal(x, failed) for failed, _ in log.unsolved):
        return None
    try:
        point = solve(problem.response, x, near, needed)
    except SolveError as error:
        log.unsolved.append((x, str(error)))
        return None
    log.solved.append((x, np.asarray(point.values, float)[problem.outputs]))
    return point


class _Search:
    def __init__(self, problem: Problem, log: Log, goal: Goal) -> None:
        self.problem, self.region, self.log, self.goal = problem, problem.region, log, goal
        self.failures, self.solves_left = 0, np.inf
        if isinstance(problem.anchor, Anchor):
            self.solves_left = max(SEARCH_SECONDS / (LONE_COST * problem.anchor.seconds_a_draw), _FEWEST_SOLVES)
        size = len(self.region.locate(problem.origin))
        self.left, self.right = np.empty((0, size)), np.empty((0, size))  # the curvature is left' right

    def run(self, here: _Step) -> tuple[_Step, str]:
        self.learn(self.problem.origin, self.goal.sign * self.goal.gradient, here)
        for _ in range(MOST_STEPS):
            here, status = self.climb(here)
            failures = self.failures
            if self.solves_left <= 0:
                return here, status
            for x in chain(self.jumps(here), self.flips(here)):
                there = self.step(x, here)
                if there is not None and there.height > here.height:
                    here = there
                    break
            else:
                return here, UNSOLVED if self.failures > failures else status
        return here, UNCONVERGED

    def step(self, x: np.ndarray, here: _Step) -> _Step | None:
        output = self.problem.outputs[[self.goal.row]]
        point = _evaluate(self.problem, self.log, x, here.point, output)
        self.failures += point is None
        self.solves_left -= _FAILURE_COST if point is None else 1
        if point is None or (gradient := gradient_at(point, output, self.problem.precision)) is None:
            return None
        return _Step(x, point, self.goal.sign * point.values[output[0]], self.goal.sign * gradient[0])

    def jumps(self, here: _Step) -> Iterator[np.ndarray]:
        """Moves that the gradient favours: every finite shape at once, then each to its nearest few outcomes."""
        together, singly = here.x.copy(), []
        for shape in self.region.finite:
            own = here.x[shape.positions]
            gains = (shape.points - own) @ here.gradient[shape.positions]
            better = np.flatnonzero(gains > self.goal.precision / len(self.region.finite))
            if len(better):
                together[shape.positions] = shape.points[gains.argmax()]
                near = better[np.argsort(shape.distances(own)[better], kind="stable")]
                tried = dict.fromkeys([near[len(near) // 2], *near[: 4 * len(own)]])
                singly += [(shape, choice) for choice in tried]
        if singly:
            yield together
        for shape, choice in singly:
            x = here.x.copy()
            x[shape.positions] = shape.points[choice]
            if not np.array_equal(x, together):
                yield x

    def flips(self, here: _Step) -> Iterator[np.ndarray]:
        """Moves against the gradient that could gain, were it to change twice as much as since the origin."""
        change, hopes = 2 * abs(here.gradient - self.goal.sign * self.goal.gradient), []
        for shape in self.region.finite:
            moves = shape.points - here.x[shape.positions]
            gains = moves @ here.gradient[shape.positions]
            hope = np.where(gains <= 0, gains + abs(moves) @ change[shape.positions], 0)
            hopes.append((hope.max(), shape.positions, shape.points[hope.argmax()]))
        for box in (shape for shape in self.region.shapes if isinstance(shape, Box)):
            own = box.positions
            ends = np.where(2 * here.x[own] < box.lower + box.upper, box.upper, box.lower)
            hope = (ends - here.x[own]) * here.gradient[own] + abs(ends - here.x[own]) * change[own]
            hopes += zip(hope, own, ends, strict=True)
        for hope, positions, values in sorted(hopes, key=lambda entry: -entry[0])[:MOST_FLIPS]:
            if hope > 250 * self.goal.precision and not self.repeats(here):
                x = here.x.copy()
                x[positions] = values
                yield x

    def gap(self, here: _Step) -> float:
        """The most that the gradient promises over the convex shapes."""
        z, gradient = self.region.locate(here.x), self.region.pull(here.gradient)
        return sum(gradient[p] @ (s.farthest(gradient[None, p])[0] - z[p]) for s, p in self.region.convex)

    def climb(self, here: _Step) -> tuple[_Step, str]:
        region, goal, failures, damping = self.region, self.goal, self.failures, 0.0
        for _ in range(MOST_STEPS):
            gap = self.gap(here)
            if gap <= goal.precision or self.repeats(here):
                return here, CONVERGED
            if self.solves_left <= 0:
                break
            z = region.locate(here.x)
            move, gain = self.propose(z, region.pull(here.gradient), damping)
            if gain <= goal.precision / 100:
                if gap <= 100 * goal.precision:  # at an interior maximum the gap overstates what is left
                    return here, CONVERGED
                if move @ move < 1e-18:
                    break
            there = self.step(region.place(z + move, here.x), here)
            if self.failures - failures >= MOST_FAILURES:
                break
            if there is not None:
                self.learn(here.x, here.gradient, there)
            if there is not None and there.height > here.height:
                damping /= 4 if there.height - here.height > gain / 2 else 1
                here = there
            else:
                damping = max(4 * damping, (2 if there is None else 0.5) * gain / (move @ move))
        return here, UNSOLVED if self.failures > failures else UNCONVERGED

    def repeats(self, here: _Step) -> bool:
        """Whether this search has all but arrived where another ended."""
        if self.goal.known is None or here.height > self.goal.known_height:
            return False
        apart = self.region.locate(here.x) - self.region.locate(self.goal.known)
        return bool(apart @ apart < 0.05**2) and all(
            np.array_equal(here.x[s.positions], self.goal.known[s.positions]) for s in self.region.finite
        )

    def learn(self, x: np.ndarray, gradient: np.ndarray, there: _Step) -> None:
        """A symmetric rank-one update where that is well conditioned, otherwise Powell's symmetric one."""
        move = self.region.locate(there.x) - self.region.locate(x)
        miss = self.region.pull(there.gradient - gradient) - (self.right @ move) @ self.left
        length, along = move @ move, miss @ move
        if length < 1e-20 or not miss.any():
            return
        if along**2 > 0.05 * length * (miss @ miss):
            left, right = [miss / along], [miss]
        else:
            half = (miss - along / (2 * length) * move) / length
            left, right = [half, move], [move, half]
        self.left, self.right = np.vstack([self.left, *left]), np.vstack([self.right, *right])

    def propose(self, z: np.ndarray, gradient: np.ndarray, damping: float) -> tuple[np.ndarray, float]:
        """The move that maximises the damped model, and its gain, by spectral projected gradients."""
        move, gain, stride = np.zeros_like(z), 0.0, np.inf
        for _ in range(50):
            stride = min(stride, 1e6 / max(float(np.linalg.norm(gradient)), 1e-100))
            direction = self.region.nearest(z + move + stride * gradient) - z - move
            change = (self.right @ direction) @ self.left - damping * direction
            rise, curvature = gradient @ direction, change @ direction
            if rise <= 1e-4 * gain:
                break
            share = min(1.0, -rise / curvature) if curvature < 0 else 1.0
            move, gradient = move + share * direction, gradient + share * change
            gain += share * rise + share**2 * curvature / 2
            stride = -(direction @ direction) / curvature if curvature < 0 else np.inf
        return move, gain
