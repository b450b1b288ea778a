"""Solving a model in levels for many draws of its inputs at once, on whole arrays with shared factors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from johansen.algebra.evaluation import Values
from johansen.algebra.expressions import Symbol
from johansen.closure.factorisation import Factorisation
from johansen.linalg.broyden import Precision, broyden, columns
from johansen.linalg.rows import Rows
from johansen.model import batch
from johansen.model.batch import Calibrations
from johansen.model.calibration import Calibration
from johansen.model.forms import Forms, Stack, views
from johansen.solve import years
from johansen.solve.moving import MovingSolver
from johansen.solve.newton import TOLERANCE
from johansen.solve.regimes.chord import Chord
from johansen.solve.simulation import Simulation

EXACT = Precision(TOLERANCE)
USUAL_ITERATIONS = 10
_CACHED = 160_000  # numbers in an array of variables by draws, few enough for the work to stay in the cache
_SMALL = 400  # equations, up to which the inverse itself is quicker than its factors


def batch_size(simulation: Simulation) -> int:
    """How many draws to solve together."""
    size = simulation.calibration.forms.size
    return int(np.clip(max(_CACHED // size, min(1_000_000 // size, 16)), 1, 1024))


class Cost(NamedTuple):
    """The nominal seconds of one iteration, for each batch and for each draw in it."""

    batch: float
    draw: float


def iteration_cost(simulation: Simulation) -> Cost:
    calibration = simulation.calibration
    return Cost(4e-5 * len(calibration.system.equations) + 1e-4, 5e-9 * calibration.jacobian.nnz + 1e-6)


class SharedInverse:
    """One factorisation's inverse, in natural units, for blocks of draws."""

    def __init__(self, factorisation: Factorisation) -> None:
        self.factorisation, self.columns = factorisation, factorisation.columns
        self.unknowns = Rows(self.columns)
        self.row_scale, self.units = factorisation.solver.row_scale[:, None], factorisation.solver.column_scale[:, None]

    @cached_property
    def _matrix(self) -> np.ndarray:
        return self.factorisation.solver.scaled_solve(np.eye(len(self.columns)))

    def __call__(self, residuals: np.ndarray) -> np.ndarray:
        result = np.empty_like(residuals)
        if len(self.columns) <= _SMALL:
            return np.matmul(self._matrix, residuals, out=result)
        if residuals.flags.c_contiguous:
            return self.factorisation.solver.scaled_solve(residuals)
        result[:] = self.factorisation.solver.scaled_solve(residuals)
        return result


@dataclass(frozen=True)
class Equations:
    """Each draw's equations, as functions of its endogenous variables in natural units."""

    stack: Stack
    values: Values  # of all but the variables
    spans: dict[Symbol, slice]
    variables: np.ndarray  # by draws. The endogenous ones are overwritten
    inverse: SharedInverse
    offset: np.ndarray | None = None  # what the residuals are to be: equations by draws, or by one

    @cached_property
    def _fill(self) -> Callable[[], np.ndarray]:
        residuals = np.empty_like(self.variables[: len(self.inverse.columns)])
        return self.stack.given(self.values, views(self.variables, self.spans), residuals)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        self.inverse.unknowns.put(self.variables, x, self.inverse.units)
        residuals = self._fill()
        if self.offset is not None:
            residuals -= self.offset
        residuals *= self.inverse.row_scale
        return residuals

    def only(self, kept: np.ndarray) -> Self:
        offset = self.offset if self.offset is None or self.offset.shape[1] == 1 else columns(self.offset, kept)
        values = batch.only({key: array for key, array in self.values.items() if key not in self.spans}, kept)
        return replace(self, values=values, variables=columns(self.variables, kept), offset=offset)

    def _preconditioned(self, residuals: np.ndarray) -> np.ndarray:
        return self.inverse(residuals)

    def solve(self, precision: Precision) -> tuple[np.ndarray, float]:
        """Move the variables to the roots. Returns which draws have one, and the largest residual."""
        start = self.inverse.unknowns.of(self.variables)
        start /= self.inverse.units
        roots = broyden(self, self._preconditioned, start, precision)
        self.inverse.unknowns.put(self.variables, roots.x, self.inverse.units)
        return roots.solved, roots.residual


@dataclass(frozen=True, kw_only=True)
class KinkedEquations(Equations):
    """Equations with kinks. Their residual is minus the chord's step, which is zero only at a solution."""

    chord: Chord

    @cached_property
    def _gaps(self) -> Callable[[], np.ndarray]:
        gaps = batch.table(self.chord.kinks.size, self.variables.shape[1])
        return self.chord.kinks.gaps.given(self.values, views(self.variables, self.spans), gaps)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return -self.chord.step(self.inverse, super().__call__(x), self._gaps())

    def _preconditioned(self, residuals: np.ndarray) -> np.ndarray:
        return residuals.copy()


class Anchor(NamedTuple):
    """A year of the path that all draws start from, with the factors of a Jacobian near it."""

    state: np.ndarray
    inverse: SharedInverse
    chord: Chord | None = None  # if the model has kinks

    def equations(self, forms: Forms, values: Values, states: np.ndarray, offset: np.ndarray) -> Equations:
        parts = forms.residuals, values, forms.spans, states, self.inverse, offset
        return Equations(*parts) if self.chord is None else KinkedEquations(*parts, chord=self.chord)


def anchor_at(calibration: Calibration, state: np.ndarray, solver: MovingSolver) -> Anchor:
    if not calibration.kinks:
        return Anchor(state, SharedInverse(solver.factorisation))
    chord = Chord(calibration, state, solver.regime_at(calibration, state), solver.factorisation)
    return Anchor(state, SharedInverse(solver.factorisation), chord)


class SolvedYear(NamedTuple):
    states: np.ndarray  # variables by draws
    solved: np.ndarray  # the draws that have a solution in this year and all before
    calibrated: Values
    residual: float = 0.0


def calibrations(simulation: Simulation, inputs: np.ndarray, known: Calibration) -> Calibrations:
    """The model at the parameters of each draw, which is a column of `inputs`. They may be the `known` ones."""
    positions, settings = simulation.reach.parameters, simulation.reach.settings @ inputs
    if (settings == known.free_values(positions)[:, None]).all():
        positions, settings = positions[:0], settings[:0]
    return Calibrations(known, positions, settings)


def exogenous_states(
    simulation: Simulation, draws: Calibrations, year: int, last: np.ndarray, inputs: np.ndarray
) -> np.ndarray:
    """The states of the `moved` variables in a year that begins at the states `last`."""
    shocked = last[simulation.shocked]
    weights = np.where(draws.forms.percent[simulation.shocked, None], shocked, 1)
    parts = [shocked + weights * (simulation.effects[year] @ inputs) / 100]
    if len(simulation.stocks):
        values = draws.at(last)
        parts += [draws.evaluated(rule, values)[0] for rule, _ in years.stocks(simulation.calibration.system)]
    return np.vstack(parts)


def zero_flows_stay(simulation: Simulation, states: np.ndarray) -> np.ndarray:
    return (np.abs(states[simulation.calibration.idle.flows] - 1) <= 1e-8).all(0)


def solve_draws(
    simulation: Simulation,
    anchors: Sequence[Anchor],
    inputs: np.ndarray,
    precision: Precision = EXACT,
    known: Calibration | None = None,
) -> Iterator[SolvedYear]:
    """Each year's equilibrium for each column of `inputs`, by Broyden's method from the linear prediction.

    A draw that stalls is marked as not solved. Newton's method may still find its solution.
    """
    known = known or simulation.calibration
    draws, forms = calibrations(simulation, inputs, known), known.forms
    offset = known.base_residual[:, None]
    if draws.recalibrated:
        offset = forms.residuals.given(draws.values, {}, batch.table(len(offset), draws.draws))()
    last, last_anchor = draws.origin(), simulation.calibration.origin
    for year, (anchor, inverse, _) in enumerate(anchors):
        with np.errstate(all="ignore"):
            exogenous = exogenous_states(simulation, draws, year, last, inputs)
            states = _carried_on(last, last_anchor, anchor, forms.percent)
            forcing = simulation.moved_columns(inverse.factorisation.jacobian) @ (exogenous - states[simulation.moved])
            predicted = inverse.unknowns.of(states)
            predicted -= inverse.units * inverse(forcing * inverse.row_scale)
            inverse.unknowns.put(states, predicted, np.ones_like(inverse.units))
            states[simulation.moved] = exogenous
            solved, residual = anchors[year].equations(forms, draws.at(states), states, offset).solve(precision)
            draws.valid &= solved & zero_flows_stay(simulation, states)
            found = inverse.unknowns.of(states)
            draws.valid &= _on_branch(found, predicted, anchor[inverse.columns], forms.percent[inverse.columns])
        yield SolvedYear(states, draws.valid.copy(), draws.values, residual)
        last, last_anchor = states, anchor


def _carried_on(last: np.ndarray, last_anchor: np.ndarray, anchor: np.ndarray, percent: np.ndarray) -> np.ndarray:
    """Last year's states, each moved on as the anchor's has: in proportion, unless that is near zero."""
    growth = anchor / last_anchor
    growth = np.where(percent & (growth > 0.5) & (growth < 2), growth, 1)
    states = last * growth[:, None]
    states += (anchor - last_anchor * growth)[:, None]
    return states


def _on_branch(found: np.ndarray, predicted: np.ndarray, anchor: np.ndarray, percent: np.ndarray) -> np.ndarray:
    """A long jump can land on a root that no path leads to, such as one with negative prices.

    So a level may have changed sign only if the linear prediction took it most of the way.
    """
    rows = np.flatnonzero(percent & (~(found.min(1) >= 0) | (anchor < 0)))
    found, predicted, anchor = found[rows], predicted[rows], anchor[rows, None]
    return ~((found * anchor < -1e-9) & (np.abs(found - predicted) > np.abs(found - anchor) / 2)).any(0)
