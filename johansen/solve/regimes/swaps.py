"""Changing regime on the factors of the present one.

A kink's excess is exogenous at zero, and its margin endogenous. Moving it to its other branch swaps the two. With
J d + E v = 0, the margins move by G d + L v = M v, where M = L - G J^-1 E takes one solve for each kink that is tried.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from johansen.algebra.derivatives import dense
from johansen.closure.factorisation import Factorisation, block_width
from johansen.errors import SolveError
from johansen.linalg.complementarity import Tableau
from johansen.linalg.factors import largest
from johansen.linalg.positions import distinct
from johansen.model.calibration import Calibration
from johansen.model.forms import views
from johansen.model.regimes import Kinks, Slopes
from johansen.solve.moving import MovingSolver

_NOISE = 1e-12  # of the largest response, or of an entry's terms


class KinkedYear(NamedTuple):
    """A year's kinks at a solution."""

    regime: np.ndarray
    margins: np.ndarray
    tolerance: np.ndarray
    slopes: Slopes
    by_input: sp.csr_array | None = None  # the margins' derivatives through parameters


class Swapped(NamedTuple):
    excess: np.ndarray
    kinks: np.ndarray  # a mask of those that change branch


class Swaps:
    """What the kinks' excesses do to the variables and the margins, in one linearisation."""

    def __init__(self, factorisation: Factorisation, slopes: Slopes) -> None:
        self.factorisation, self.slopes = factorisation, slopes
        self.tableau = Tableau(slopes.by_excess.shape[0], self._columns)
        self._by_unknown = slopes.by_state[:, factorisation.columns]

    def _columns(self, chosen: np.ndarray) -> np.ndarray:
        """Rounding is cleared, so that a swap that cannot work is seen to be singular."""
        solver, width, parts = self.factorisation.solver, block_width(len(self.factorisation.columns)), []
        used = distinct(self._by_unknown.indices)
        by_used = self._by_unknown[:, used]
        for part in (chosen[start : start + width] for start in range(0, len(chosen), width)):
            forcing = self.slopes.forcing[:, part].multiply(solver.row_scale[:, None]).toarray(order="C")
            moves = solver.scaled_solve(forcing)
            moves = np.where(np.abs(moves[used]) > _NOISE * largest(moves), moves[used], 0)
            moves *= solver.column_scale[used, None]
            direct = dense(self.slopes.by_excess[:, part])
            found = direct - by_used @ moves
            parts.append(np.where(np.abs(found) > _NOISE * (np.abs(direct) + abs(by_used) @ np.abs(moves)), found, 0))
        return np.hstack(parts)

    def mend(self, kinks: Kinks, margins: np.ndarray, tolerance: np.ndarray) -> Swapped:
        """The swaps that leave no margin negative."""
        excess, swapped, solved = self.tableau.solve(margins[:, None], tolerance)
        if not solved[0]:
            violated = kinks.summary(np.flatnonzero(~(margins >= -tolerance)))
            raise SolveError(f"no regime was found in which every constraint holds. Those at fault are {violated}.")
        return Swapped(excess[:, 0], swapped[:, 0])

    def movement(self, excess: np.ndarray) -> np.ndarray:
        """Of every variable, for these excesses."""
        return self.factorisation.solve(np.zeros(len(self.factorisation.exogenous)), self.slopes.forcing @ excess)


def within_constraints(
    calibration: Calibration, solver: MovingSolver, changes: np.ndarray
) -> tuple[np.ndarray, Swapped, KinkedYear]:
    """Johansen's solution after the swaps that it needs; those swaps; and the kinks as they stood before them."""
    kinks, values, regime = calibration.kinks, calibration.values, calibration.regime
    slopes, tolerance = kinks.slopes(values, regime), kinks.tolerance(values)
    margins = kinks.margins(values, regime) + slopes.by_state @ changes / 100
    swapped = Swapped(np.zeros(kinks.size), np.zeros(kinks.size, bool))
    if not (margins >= -tolerance).all():
        swaps = Swaps(solver.current(), slopes)
        swapped = swaps.mend(kinks, margins, tolerance)
        changes = changes + 100 * swaps.movement(swapped.excess)
    state = calibration.origin.copy()
    state[: len(changes)] += changes / 100
    kinks.require_room({**values, **views(state, calibration.forms.spans)})
    return changes, swapped, KinkedYear(regime, margins, tolerance, slopes)
