"""Multi-step solutions for many draws at once, in the subintervals of a nearby solution and with its factors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from johansen.algebra.expressions import Symbol
from johansen.linalg.broyden import Precision
from johansen.model import batch
from johansen.model.batch import Calibrations
from johansen.model.forms import views
from johansen.solve.bulk import SolvedYear, calibrations, exogenous_states, zero_flows_stay
from johansen.solve.iteration import Equations, SharedInverse
from johansen.solve.methods import Method
from johansen.solve.simulation import Simulation
from johansen.solve.steps.each_step import counts_steps, step_size
from johansen.solve.steps.guesses import Guesses
from johansen.solve.steps.integration import abrupt, linear_tolerance, natural_units, telling_units
from johansen.solve.steps.rates import weights
from johansen.solve.steps.renewal import renewed_draws
from johansen.solve.steps.schemes import error_weights, excess_error, richardson, stepped

_FINER = (2, 4)  # a draw that is not accurate enough has each subinterval cut in so many
_MOST_PACE = 10  # times the shocks: a tiny flow's huge percentage change must not leave the others inexact


class Stretch(NamedTuple):
    """A subinterval, with the factors of a Jacobian near it."""

    length: float
    inverse: SharedInverse
    noise: np.ndarray | float = 0.0  # the rounding in the rates, which the accuracy allows for


class Plan(NamedTuple):
    opening: SharedInverse  # for the very first pass, where all draws are at the base year
    years: Sequence[Sequence[Stretch]]


def solve_draws(
    simulation: Simulation, plan: Plan, inputs: np.ndarray, precision: Precision | None = None
) -> Iterator[SolvedYear]:
    """Each year's state for each column of `inputs`.

    A draw is marked as not solved if a linear system stalls, its rates turn abruptly, or it misses the accuracy.
    """
    method, draws = simulation.method, calibrations(simulation, inputs, simulation.calibration)
    precision = precision or Precision(linear_tolerance(method), (method.accuracy or 0) / 100, iterations=40)
    states = draws.origin()
    for year, stretches in enumerate(plan.years):
        with np.errstate(all="ignore"):
            states = renewed_draws(simulation.calibration.system.renewal, draws, states) if year else states
            move = exogenous_states(simulation, draws, year, states, inputs) - states[simulation.moved]
            for number, stretch in enumerate(stretches):
                rate = _Rates(simulation, draws, move, stretch.inverse, precision)
                states = _extrapolated(rate, states, stretch, method, plan.opening if year == number == 0 else None)
            draws.valid &= np.isfinite(states).all(0) & zero_flows_stay(simulation, states)
        yield SolvedYear(states, draws.valid.copy(), draws.values)


def finer(plan: Plan) -> Iterator[Plan]:
    """The plan, with ever shorter subintervals."""
    for parts in _FINER:
        cut = [
            [each._replace(length=each.length / parts) for each in year for _ in range(parts)] for year in plan.years
        ]
        yield plan._replace(years=cut)


class _Rates:
    """`rates.Rate` for many draws. The linearised equations are evaluated, and never assembled as a matrix."""

    def __init__(
        self,
        simulation: Simulation,
        draws: Calibrations,
        move: np.ndarray,
        inverse: SharedInverse,
        precision: Precision,
    ) -> None:
        self.simulation, self.draws, self.move = simulation, draws, move
        self.inverse, self.precision = inverse, precision
        self.guesses = Guesses()
        self.pace: np.ndarray | None = None  # each draw's largest percentage change in the first pass
        self.step: dict[Symbol, np.ndarray] = {}

    def __call__(self, states: np.ndarray, opening: SharedInverse | None = None) -> np.ndarray:
        """The very first pass has its own `opening` factors."""
        forms, moved, draws = self.draws.forms, self.simulation.moved, self.draws
        at_base = opening is not None and self.simulation.method.is_as_gempack
        values = dict(draws.values) if at_base else draws.at(states)
        values.update(self.step)
        weight = weights(forms.percent[:, None], states)
        shocks = np.where(self.move == 0, 0, self.move / weight[moved])
        draws.valid &= ~((self.move != 0) & (np.abs(weight[moved]) < 1e-12)).any(0)
        # The equations are linear, so each draw is scaled to a size of one, which makes the tolerance relative.
        size = np.abs(shocks / self.simulation.moved_units[:, None]).max(0, initial=1e-300)
        size = size if self.pace is None else np.fmin(np.fmax(size, self.pace), _MOST_PACE * size)
        changes = batch.table(len(weight), draws.draws)
        np.divide(self.guesses.next(), size, out=changes)
        changes[moved] = shocks / size
        equations = Equations(forms.linear_residuals, values, forms.changes, changes, opening or self.inverse)
        draws.valid &= equations.solve(self.precision)[0]
        changes *= size
        self.guesses.note(changes)
        if self.pace is None:
            self.pace = np.abs(changes).max(0, initial=0, where=forms.percent[:, None])
        rate = np.zeros_like(states)
        np.multiply(weight, changes, out=rate[: len(weight)])
        values.update(views(changes, forms.changes))
        for update in self.simulation.calibration.system.updates:
            draws.write(update, values, rate[forms.spans[update.target.symbol]])
        return rate


def _extrapolated(
    rate: _Rates, start: np.ndarray, stretch: Stretch, method: Method, opening: SharedInverse | None
) -> np.ndarray:
    first, length, noise = rate(start, opening), stretch.length, np.reshape(stretch.noise, (-1, 1))
    percent = rate.draws.forms.percent[:, None]
    count, units = len(percent), natural_units(rate.inverse.factorisation)[:, None]
    telling = telling_units(rate.inverse.factorisation)[:, None]
    has_limit = not counts_steps(rate.simulation.calibration, rate.simulation.shocked)

    def watched(states: np.ndarray) -> np.ndarray:
        found = rate(states)
        if method.accuracy is None and rate.precision.must_converge and has_limit:
            rate.draws.valid &= ~abrupt(first[:count] / telling, found[:count] / telling)
        return found

    end, error = start.copy(order="K"), np.zeros_like(start[:count])
    each = zip(method.steps, richardson(method.steps, method.order), error_weights(method), strict=True)
    for steps, weight, share in each:
        rate.step = step_size(rate.simulation.calibration.system, method, length / steps)
        rate.guesses.begin(steps, again=bool(rate.step))
        own_first = rate(start, opening) if rate.step else first
        movement = stepped(watched, start, own_first, length / steps, steps, method) - start
        end += weight * movement
        error += share * movement[:count]
    if method.accuracy is not None:
        rate.draws.valid &= (
            excess_error(
                error,
                end[:count] - percent,
                telling if method.percentages_only else units,
                method.accuracy,
                length,
                noise,
            ).max(0)
            <= 1
        )
    return end
