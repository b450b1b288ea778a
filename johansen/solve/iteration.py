"""The equations of many draws, and the factors that they share, as Broyden's method needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from johansen.algebra.evaluation import Values
from johansen.algebra.expressions import Symbol
from johansen.closure.factorisation import Factorisation
from johansen.linalg.broyden import Precision, broyden, columns
from johansen.linalg.rows import Rows
from johansen.model import batch
from johansen.model.forms import Stack, views
from johansen.solve.regimes.chord import Chord
from johansen.solve.tearing import Torn, tear

_SMALL = 400  # equations, up to which the inverse itself is quicker than its factors


class SharedInverse:
    """One factorisation's inverse, in natural units, for blocks of draws."""

    def __init__(self, factorisation: Factorisation) -> None:
        self.factorisation, self.columns = factorisation, factorisation.columns
        self.row_scale, self.units = factorisation.solver.row_scale[:, None], factorisation.solver.column_scale[:, None]

    @cached_property
    def unknowns(self) -> Rows:
        return Rows(self.columns)

    @cached_property
    def torn(self) -> "TornInverse | None":
        return None if (found := tear(self.factorisation)) is None else TornInverse(self, found)

    @cached_property
    def _matrix(self) -> np.ndarray:
        return self._solve(np.eye(len(self.columns)))

    def _solve(self, residuals: np.ndarray) -> np.ndarray:
        return self.factorisation.solver.scaled_solve(residuals)

    def __call__(self, residuals: np.ndarray) -> np.ndarray:
        result = np.empty_like(residuals)
        if len(self.columns) <= _SMALL:
            return np.matmul(self._matrix, residuals, out=result)
        if residuals.flags.c_contiguous:
            return self._solve(residuals)
        result[:] = self._solve(residuals)
        return result


class TornInverse(SharedInverse):
    """The same, for the equations and unknowns that tearing leaves."""

    def __init__(self, whole: SharedInverse, parts: Torn) -> None:
        self.factorisation, self.columns, self.parts = whole.factorisation, whole.columns[parts.slots], parts
        self.row_scale, self.units = whole.row_scale[parts.rows], whole.units[parts.slots]

    def _solve(self, residuals: np.ndarray) -> np.ndarray:
        return self.parts.factors.scaled_solve(residuals * self.parts.factors.row_scale[:, None])


@dataclass(frozen=True)
class Equations:
    """Each draw's equations, as functions of its endogenous variables in natural units."""

    stack: Stack
    values: Values  # of all but the variables
    spans: dict[Symbol, slice]
    variables: np.ndarray  # by draws. The endogenous ones are overwritten
    inverse: SharedInverse
    offset: np.ndarray | None = None  # what the residuals are to be: equations by draws, or by one
    defined: Sequence[tuple[Stack, slice]] = ()  # variables that follow in turn from the unknowns, and their rows

    @cached_property
    def _arrays(self) -> tuple[Values, Values]:
        """All values, and those that move. What depends only on exogenous variables is worked out once."""
        every, exogenous = views(self.variables, self.spans), self.inverse.factorisation.exogenous
        moving = {key: every[key] for key, span in self.spans.items() if not exogenous[span].all()}
        return {**self.values, **every}, moving

    @cached_property
    def _fill(self) -> Callable[[], np.ndarray]:
        return self.stack.given(*self._arrays, np.empty_like(self.variables[: len(self.inverse.columns)]))

    @cached_property
    def _definitions(self) -> list[Callable[[], np.ndarray]]:
        return [stack.given(*self._arrays, self.variables[span]) for stack, span in self.defined]

    def _move_to(self, x: np.ndarray) -> None:
        self.inverse.unknowns.put(self.variables, x, self.inverse.units)
        for define in self._definitions:
            define()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        self._move_to(x)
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
        self._move_to(roots.x)
        for _, span in self.defined:
            roots.solved[~np.isfinite(self.variables[span].sum(0))] = False
        return roots.solved, roots.residual


@dataclass(frozen=True, kw_only=True)
class KinkedEquations(Equations):
    """Equations with kinks. Their residual is minus the chord's step, which is zero only at a solution."""

    chord: Chord

    @cached_property
    def _gaps(self) -> Callable[[], np.ndarray]:
        gaps = batch.table(self.chord.kinks.size, self.variables.shape[1])
        return self.chord.kinks.gaps.given(*self._arrays, gaps)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return -self.chord.step(self.inverse, super().__call__(x), self._gaps())

    def _preconditioned(self, residuals: np.ndarray) -> np.ndarray:
        return residuals.copy()
