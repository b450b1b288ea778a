"""A path's response to its inputs as a function that is linear in each regime.

About one solution, the outputs y and the kinks' margins w are linear in the inputs' deviations d and the excesses v:
y = y0 + A d + B v and w = w0 + C d + M v, with v >= 0, w >= 0 and v'w = 0. Columns of B and M are found only for the
kinks that some draw reaches. A year's excesses move only that year and later ones, so the years are taken in turn.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy.sparse as sp

from johansen.algebra.derivatives import dense
from johansen.linalg.complementarity import Tableau
from johansen.linalg.positions import distinct
from johansen.solve import sensitivity
from johansen.solve.paths import Drawn
from johansen.solve.regimes.swaps import KinkedYear
from johansen.solve.simulation import Simulation

_NOISE = 1e-12  # of an entry's terms


class Pieces:
    """Every vector and matrix has rows for all years' outputs, and then for all years' margins.

    `by_excess(year, kinks)` gives the columns of some kinks of one year.
    """

    is_linear = True

    def __init__(
        self,
        centre: np.ndarray,
        values: np.ndarray,
        years: Sequence[KinkedYear],
        gradient: np.ndarray,
        by_excess: Callable[[int, np.ndarray], np.ndarray],
    ) -> None:
        self.centre, self.gradient, self._years, self._shape = centre, gradient, years, values.shape
        self.levels = np.concatenate([values.ravel(), *(year.margins for year in years)])
        count, self._by_excess = len(years[0].regime), by_excess
        self._rows = [slice(values.size + k * count, values.size + (k + 1) * count) for k in range(len(years))]
        self._tableaus = [Tableau(count, partial(self._columns, k)) for k in range(len(years))]
        self._effects: dict[tuple[int, int], np.ndarray] = {}

    def _columns(self, year: int, chosen: np.ndarray) -> np.ndarray:
        return self.effects(year, chosen)[self._rows[year]]

    def effects(self, year: int, chosen: np.ndarray) -> np.ndarray:
        """The columns of B and M for some kinks of one year."""
        if new := [k for k in chosen.tolist() if (year, k) not in self._effects]:
            self._effects.update(zip(((year, k) for k in new), self._by_excess(year, np.array(new)).T, strict=True))
        return np.array([self._effects[year, k] for k in chosen.tolist()]).reshape(len(chosen), len(self.levels)).T

    def at(self, inputs: np.ndarray) -> Drawn:
        """The response to each column of `inputs`."""
        table = self.levels[:, None] + self.gradient @ (inputs - self.centre[:, None])
        regimes, solved = [], np.ones(inputs.shape[1], bool)
        for number, (year, rows, tableau) in enumerate(zip(self._years, self._rows, self._tableaus, strict=True)):
            found = tableau.solve(table[rows], year.tolerance)
            at_fault = table[rows] < -year.tolerance[:, None]
            if len(active := np.flatnonzero(found.excess.any(1))):
                table += self.effects(number, active) @ found.excess[active]
            regimes.append(year.regime[:, None] ^ np.where(found.solved, found.swapped, at_fault))
            solved &= found.solved
        return Drawn(table[: self._rows[0].start].reshape(*self._shape, -1), np.array(regimes), solved)


class Slanted:
    """The derivatives of a path's outputs and margins, from its years' linearisations."""

    def __init__(self, simulation: Simulation, years: Sequence[sensitivity.Year], kinked: Sequence[KinkedYear]) -> None:
        self._years, self._kinked, outputs = years, kinked, simulation.outputs
        used = distinct(np.concatenate([outputs, *(year.slopes.by_state.indices for year in kinked)]))
        self._simulation = Simulation(
            simulation.calibration, simulation.factorisation, simulation.reach, used, simulation.method
        )
        picks = sp.eye_array(len(used), format="csr")[np.searchsorted(used, outputs)]
        margins = [year.slopes.by_state[:, used] / 100 for year in kinked]
        self._weights = sp.vstack([sp.block_diag([picks] * len(years)), sp.block_diag(margins)], format="csr")
        self._first = len(outputs) * len(years)

    def _rows(self, year: int) -> slice:
        count = len(self._kinked[0].regime)
        return slice(self._first + year * count, self._first + (year + 1) * count)

    def by_input(self) -> np.ndarray:
        gradient = sensitivity.gradient(self._simulation, self._years, self._weights)
        for number, year in enumerate(self._kinked):
            if year.by_input is not None:
                gradient[self._rows(number)] += dense(year.by_input)
        return gradient

    def by_excess(self, number: int, chosen: np.ndarray) -> np.ndarray:
        slopes, still = self._kinked[number].slopes, sp.csr_array((len(self._simulation.shocked), len(chosen)))
        forcing = sp.csr_array(slopes.forcing[:, chosen])
        years = [
            sensitivity.Year(year.solver, still, forcing if k == number else None, year.carried)
            for k, year in enumerate(self._years)
        ]
        columns, direct = (
            sensitivity.gradient(self._simulation, years, self._weights),
            dense(slopes.by_excess[:, chosen]),
        )
        own = columns[self._rows(number)] + direct
        columns[self._rows(number)] = np.where(np.abs(own) > _NOISE * np.abs(direct).max(0), own, 0)
        return columns
