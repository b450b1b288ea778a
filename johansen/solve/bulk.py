"""Solving a model in levels for many draws of its inputs at once, on whole arrays with shared factors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from johansen.algebra.evaluation import Values
from johansen.linalg.broyden import Precision
from johansen.model import batch
from johansen.model.batch import Calibrations
from johansen.model.calibration import Calibration
from johansen.model.forms import Forms
from johansen.solve import years
from johansen.solve.iteration import Equations, KinkedEquations, SharedInverse
from johansen.solve.moving import MovingSolver
from johansen.solve.newton import TOLERANCE
from johansen.solve.regimes.chord import Chord
from johansen.solve.simulation import Simulation

EXACT = Precision(TOLERANCE)
USUAL_ITERATIONS = 10
_CACHED = 160_000  # numbers in an array of variables by draws, few enough for the work to stay in the cache
_ROUNDING = 1e-13  # of a residual, in natural units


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


class Anchor(NamedTuple):
    """A year of the path that all draws start from, with the factors of a Jacobian near it."""

    state: np.ndarray
    inverse: SharedInverse
    chord: Chord | None = None  # if the model has kinks

    def equations(self, forms: Forms, values: Values, states: np.ndarray, offset: np.ndarray, tear: bool) -> Equations:
        """With `tear`, large definitions are evaluated outright, if the base year meets them exactly."""
        parts = forms.residuals, values, forms.spans, states, self.inverse, offset
        if self.chord is not None:
            return KinkedEquations(*parts, chord=self.chord)
        if tear and (inverse := self.inverse.torn) is not None:
            (defined, rest), defining, rows, *_ = inverse.parts
            if not (np.abs(offset[defining] * self.inverse.row_scale[defining]) > _ROUNDING).any():
                return Equations(rest, values, forms.spans, states, inverse, offset[rows], defined)
        return Equations(*parts)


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
            equations = anchors[year].equations(forms, draws.at(states), states, offset, precision.must_converge)
            solved, residual = equations.solve(precision)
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
