"""A simulation solved by a multi-step method, year after year."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from johansen import memory
from johansen.algebra.derivatives import dense
from johansen.algebra.expressions import Symbol
from johansen.errors import InputError, SolveError
from johansen.linalg.broyden import Precision
from johansen.linalg.factors import GOOD_RESIDUAL
from johansen.model.calibration import Calibration
from johansen.solve import years
from johansen.solve.bulk import USUAL_ITERATIONS
from johansen.solve.iteration import SharedInverse
from johansen.solve.moving import MovingSolver
from johansen.solve.paths import Draws, Path
from johansen.solve.simulation import Simulation
from johansen.solve.steps import bulk
from johansen.solve.steps.adjoint import Backwards
from johansen.solve.steps.each_step import step_size
from johansen.solve.steps.integration import Integrated, integrate
from johansen.solve.steps.rates import Derivatives, linearised
from johansen.solve.steps.renewal import pull_renewal, renewed, renewed_derivatives
from johansen.solve.steps.validity import require_solution

_KEPT = 500_000  # numbers in a state, times years, up to which a solve keeps its passes for a gradient
_CARRIED = 2**24  # the most numbers in one array of the state by inputs or by results


class SteppedPath(Path):
    """The first `horizon` years. An adaptive solve begins with the subintervals of a `near` path."""

    def __init__(
        self, simulation: Simulation, calibration: Calibration, inputs: np.ndarray, near: Path | None, horizon: int
    ) -> None:
        super().__init__(simulation, calibration, inputs)
        solver, method = self._base_solver(), simulation.method
        earlier = near.years if isinstance(near, SteppedPath) else []
        keep, residuals = horizon * calibration.forms.size <= _KEPT, []
        self.years: list[Integrated] = []
        if earlier and self._take_earlier_years(near, horizon):
            self.years, solver, residuals = earlier[: horizon - 1], self.solvers[-1].fork(), [self.residual]
        for year in range(len(self.years), horizon):
            state = self._start(year)
            move, opening = self._move(year, state), solver.fork()
            length = earlier[year].subintervals[0].length if year < len(earlier) else None
            found = integrate(calibration, solver, method, state, move, first_length=length, keep_passes=keep)
            if method.name != "johansen":
                residuals.append(require_solution(calibration, opening, state, move, found))
            self.years.append(found)
            self.states.append(found.state)
            self.solvers.append(solver.fork())
        self.residual = float(np.nanmax([solver.residual, *residuals]))
        self.error = np.cumsum([100 * each.error[simulation.outputs] for each in self.years], axis=0).ravel()

    @cached_property
    def plan(self) -> bulk.Plan:
        """The subintervals in which to solve other draws, with the factors at hand."""
        parts = [year.subintervals for year in self.years]
        inverses = {id(each.factorisation): SharedInverse(each.factorisation) for year in parts for each in year}
        stretches = [
            [bulk.Stretch(each.length, inverses[id(each.factorisation)], each.noise) for each in year] for year in parts
        ]
        return bulk.Plan(stretches[0][0].inverse, stretches)

    @cached_property
    def closer_plan(self) -> bulk.Plan:
        """The same, but a year that made do with the factors of its start gets those of its middle."""
        opening, planned = self.plan.opening, []
        for year, stretches in enumerate(self.plan.years):
            if all(each.inverse is stretches[0].inverse for each in stretches):
                middle = self._inverse_at((self._start(year) + self.states[year]) / 2, stretches[0].inverse)
                stretches = [each._replace(inverse=middle) for each in stretches]
            planned.append(stretches)
        if not self.simulation.method.is_as_gempack:
            opening = self._inverse_at(self.calibration.origin, opening)
        return bulk.Plan(opening, planned)

    def _inverse_at(self, state: np.ndarray, old: SharedInverse) -> SharedInverse:
        """The state need not be a solution. If it has no factors, the `old` ones will do."""
        calibration, solver = self.calibration, MovingSolver(old.factorisation)
        active = ~self.simulation.exogenous
        active[self.simulation.moved] = True
        try:
            with np.errstate(all="ignore"):
                values = {**calibration.at(state), **step_size(calibration.system, self.simulation.method, 0.0)}
                solver.move(linearised(calibration, active)(values))
                return SharedInverse(solver.current())
        except (InputError, SolveError):
            return old

    @property
    def iterations_a_draw(self) -> int:
        passes = 1 + sum(self.simulation.method.steps)
        return USUAL_ITERATIONS * passes * sum(len(year.subintervals) for year in self.years)

    def refresh_factors(self) -> None:
        """`nearby` does that, for draws that are solved to the end."""

    def nearby(self, inputs: np.ndarray, precision: Precision | None = None) -> Draws:
        """This method's solutions at many other inputs, each a column."""
        first = self.closer_plan if precision is None or precision.must_converge else self.plan
        found = self._collected(bulk.solve_draws(self.simulation, first, inputs, precision))
        for plan in bulk.finer(first) if self.simulation.method.accuracy is not None else ():
            if len(left := np.flatnonzero(~found.solved)):
                again = self._collected(bulk.solve_draws(self.simulation, plan, inputs[:, left], precision))
                found.values[..., left], found.solved[left] = again.values, again.solved
        return found

    def gradient(self, weights: sp.csr_array, tolerance: float = GOOD_RESIDUAL) -> np.ndarray:
        """Forwards for each input or backwards for each result, whichever are fewer, a block at a time."""
        (results, _), inputs = weights.shape, len(self.inputs)
        memory.require(16 * results * inputs, f"a table of {results:,} results by {inputs:,} inputs")
        width = max(_CARRIED // self.calibration.forms.size, 1)
        if inputs <= results:
            blocks = [np.arange(start, min(start + width, inputs)) for start in range(0, inputs, width)]
            return np.hstack([self._forwards(weights, block) for block in blocks])
        parts = [weights[start : start + width] for start in range(0, results, width)]
        return np.vstack([self._backwards(part, tolerance) for part in parts])

    def _again(self, year: int, derivatives: Derivatives | None = None) -> Integrated:
        """A year in the same subintervals: with derivatives in tow or, if there are none, keeping its passes."""
        start, first = self._start(year), self.years[year]
        solver = self.solvers[year - 1].fork() if year else self._base_solver()
        lengths, move = [each.length for each in first.subintervals], self._move(year, start)
        if derivatives is None:
            memory.require(16 * first.passes * len(start), f"going back through {first.passes:,} passes")
        return integrate(
            self.calibration,
            solver,
            first.method,
            start,
            move,
            derivatives=derivatives,
            lengths=lengths,
            keep_passes=derivatives is None,
        )

    def _start(self, year: int) -> np.ndarray:
        return renewed(self.calibration, self.states[year - 1]) if year else self.calibration.origin

    def _forwards(self, weights: sp.csr_array, inputs: np.ndarray) -> np.ndarray:
        calibration, reach, outputs = self.calibration, self.simulation.reach, self.simulation.outputs
        initial = {symbol: tangent[:, inputs] for symbol, tangent in self.tangents.initial.items()}
        state, total = np.zeros((calibration.forms.size, len(inputs))), np.zeros((weights.shape[0], len(inputs)))
        for symbol in initial.keys() & calibration.forms.updated:
            state[calibration.forms.spans[symbol]] = dense(initial[symbol])
        for year in range(self._horizon(weights)):
            effect, start = reach.shocks[year][:, inputs], self._start(year)
            if year:
                state = renewed_derivatives(calibration, self.states[year - 1], state, initial)
            move = years.move_derivatives(calibration, start, self.shocks(year), effect, state, initial, reach.carries)
            state = self._again(year, Derivatives(state, move, initial)).derivatives
            total += weights[:, year * len(outputs) : (year + 1) * len(outputs)] @ state[outputs]
        return 100 * total

    def _backwards(self, weights: sp.csr_array, tolerance: float) -> np.ndarray:
        calibration, simulation, outputs = self.calibration, self.simulation, self.simulation.outputs
        uncertain, results = self.tangents.initial, weights.shape[0]
        total, on_state = np.zeros((len(self.inputs), results)), np.zeros((calibration.forms.size, results))
        on_initial: dict[Symbol, np.ndarray] = {}
        for year in reversed(range(self._horizon(weights))):
            np.add.at(on_state, outputs, dense(weights[:, year * len(outputs) : (year + 1) * len(outputs)]).T)
            solution = self.years[year] if self.years[year].subintervals[0].first else self._again(year)
            backwards = Backwards(calibration, simulation.moved, uncertain, on_initial, results, tolerance)
            on_state = backwards.through(solution, on_state)
            on_shocks, on_start = years.pull_move(
                calibration,
                self._start(year),
                self.shocks(year),
                backwards.on_move,
                on_initial,
                uncertain,
                simulation.reach.carries,
            )
            on_state += on_start
            if year:
                on_state = pull_renewal(calibration, self.states[year - 1], on_state, on_initial, uncertain)
            total += simulation.reach.shocks[year].T @ on_shocks
        on_initial |= {each: on_state[calibration.forms.spans[each]] for each in calibration.forms.updated}
        for symbol in (each for each in uncertain if each in on_initial):
            total += uncertain[symbol].T @ on_initial[symbol]
        return 100 * total.T
