"""A linearised system under one closure: its factors, and what they answer."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from johansen import memory
from johansen.errors import SolveError, listing
from johansen.linalg.condensation import Singular
from johansen.linalg.elimination import product
from johansen.linalg.factors import NEARLY_SINGULAR, Factors, Inaccurate, Solver, Updated
from johansen.linalg.scaling import column_scales
from johansen.model.system import System

_MOST_UPDATED = 32  # past this many swapped elements, factorising again is cheaper


def select(matrix: sp.csr_array, positions: np.ndarray) -> sp.csr_array:
    """The columns at distinct positions, with repeated entries added and zeros dropped."""
    width, integer = matrix.shape[1], matrix.indices.dtype
    pointers = np.zeros(width + 1, integer)
    pointers[positions + 1] = 1
    order = np.argsort(positions, kind="stable").astype(integer)
    entries = np.ones(len(positions)), order, np.cumsum(pointers, dtype=integer)
    return product(matrix, sp.csr_array(entries, shape=(width, len(positions))))


def block_width(size: int) -> int:
    """How many right sides to solve at once: enough to share the work, and few enough for the cache or memory."""
    size = max(size, 1)
    return max(700_000 // size, min(2**25 // size, 16), 1)


def worst_equations(system: System, residual: np.ndarray) -> str:
    sizes = np.nan_to_num(np.abs(residual), nan=np.inf, posinf=np.inf)
    worst = [k for k in np.argsort(-sizes, kind="stable")[:4] if sizes[k] > 0]
    return listing(
        f"{system.equations.label(k)} ({f'{sizes[k]:.2g}' if np.isfinite(sizes[k]) else 'undefined'})" for k in worst
    )


class Factorisation:
    """J z = 0, solved for the entries of z that are not `exogenous`. Raises `Singular` if it cannot be."""

    def __init__(
        self, system: System, jacobian: sp.csr_array, exogenous: np.ndarray, units: np.ndarray | None = None
    ) -> None:
        """`units` are the unknowns' natural units, if a nearby system has already found them."""
        self.system, self.jacobian, self.exogenous = system, jacobian, exogenous
        self.columns = np.flatnonzero(~exogenous)  # the variable that each unknown stands for
        if len(self.columns) != jacobian.shape[0]:
            raise Singular("the equations and the endogenous variables differ in number")
        matrix, changes = select(jacobian, self.columns), ~system.forms.percent[self.columns]
        if changes.any() and units is None:
            units = column_scales(matrix, changes)
        factors = Factors(matrix, units if changes.any() else None)
        self.solver: Solver = factors
        self._root = factors, exogenous, self.columns

    @cached_property
    def slots(self) -> np.ndarray:
        """Each variable's place among the unknowns, or -1."""
        slots = np.full(len(self.exogenous), -1)
        slots[self.columns] = np.arange(len(self.columns))
        return slots

    def updated(self, exogenous: np.ndarray) -> Factorisation:
        """Under another closure, by a low-rank update of the factors if few variables change sides."""
        factors, old, columns = self._root
        moved = np.flatnonzero(exogenous != old)
        fixed, freed = moved[exogenous[moved]], moved[~exogenous[moved]]
        if len(fixed) != len(freed) or len(freed) > _MOST_UPDATED or factors.magnification > NEARLY_SINGULAR:
            return Factorisation(self.system, self.jacobian, exogenous)
        new = copy.copy(self)
        new.__dict__.pop("slots", None)
        new.exogenous, new.columns, new.solver = exogenous, columns.copy(), factors
        if len(freed):
            slots = np.searchsorted(columns, fixed)
            new.columns[slots] = freed
            entering = self._dense_columns(freed)
            new.solver = Updated(factors, slots, entering, self._units(freed, entering))
        return new

    def swapped(self, exogenous: np.ndarray) -> Factorisation:
        """`updated`, but factorised afresh if the update would lose accuracy."""
        try:
            new = self.updated(exogenous)
            if new.solver.magnification < NEARLY_SINGULAR or isinstance(new.solver, Factors):
                return new
        except Singular:
            pass
        return Factorisation(self.system, self.jacobian, exogenous)

    def _dense_columns(self, positions: np.ndarray) -> np.ndarray:
        if len(positions) > 1:
            return select(self.jacobian, positions).toarray()
        column = np.zeros((self.jacobian.shape[0], 1))
        entries = np.flatnonzero(self.jacobian.indices == int(positions[0]))
        rows = np.searchsorted(self.jacobian.indptr, entries.astype(self.jacobian.indptr.dtype), "right") - 1
        np.add.at(column[:, 0], rows, self.jacobian.data[entries])
        return column

    def _units(self, positions: np.ndarray, columns: np.ndarray | sp.csr_array) -> np.ndarray:
        """The natural unit of each of some exogenous variables, given their columns."""
        units = np.ones(len(positions))
        changes = np.flatnonzero(~self.system.forms.percent[positions])
        if len(changes):
            scaled = sp.diags_array(self.solver.row_scale) @ sp.csr_array(columns[:, changes])
            sizes = abs(scaled).max(axis=0).toarray().ravel()
            units[changes] = 1 / np.where(sizes > 0, sizes, 1)
        return units

    def units(self) -> np.ndarray:
        """For each variable, a change that weighs as much in its equations as one per cent of another."""
        units, outside = np.ones(len(self.exogenous)), np.flatnonzero(self.exogenous)
        units[self.columns] = self.solver.column_scale
        units[outside] = self._units(outside, select(self.jacobian, outside))
        return units

    def inverse(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        """A checked solve. On the side of the unknowns, vectors are in the order of `columns`."""
        try:
            return self.solver.solve(b, transpose)
        except Inaccurate as error:
            if isinstance(self.solver, Updated):
                return self._inverse_afresh(b, transpose)
            where = "" if transpose else f" The worst equations are {worst_equations(self.system, error.residual)}."
            raise SolveError(f"{error}, so the system is too near to singular to trust.{where}") from None

    def _inverse_afresh(self, b: np.ndarray, transpose: bool) -> np.ndarray:
        try:
            fresh = Factorisation(self.system, self.jacobian, self.exogenous)
        except Singular as error:
            raise SolveError(f"the swapped system is too near to singular to trust: {error}.") from None
        if transpose:
            return fresh.inverse(b[self.slots[fresh.columns]], True)
        return fresh.inverse(b)[fresh.slots[self.columns]]

    def solve(self, shocks: np.ndarray, forcing: np.ndarray | None = None) -> np.ndarray:
        """Every variable, from a vector or columns that are zero but for the exogenous ones.

        With `forcing`, the equations solved are J z + forcing = 0.
        """
        if shocks.ndim == 1 and len(shocked := np.flatnonzero(shocks != 0)) == 1:
            right = self._dense_columns(shocked)[:, 0] * shocks[shocked]
        else:
            right = self.jacobian @ shocks
        if forcing is not None:
            right += forcing
        unknowns, changes = self.inverse(np.negative(right, out=right)), shocks.copy()
        changes[self.columns] = unknowns
        return changes

    def respond(self, outputs: np.ndarray, forcing: sp.csr_array | np.ndarray) -> np.ndarray:
        """The outputs' response to each column of `forcing`, by the fewer of forward and transposed solves."""
        size, count = forcing.shape
        memory.require(8 * len(outputs) * count, f"a table of {len(outputs):,} results by {count:,} inputs")
        response = np.zeros((len(outputs), count))
        inside = np.flatnonzero(~self.exogenous[outputs])
        slots, width = self.slots[outputs[inside]], block_width(size)
        if len(inside) < count:
            for start in range(0, len(inside), width):
                part = slots[start : start + width]
                picks = np.zeros((size, len(part)))
                picks[part, np.arange(len(part))] = -1
                response[inside[start : start + width]] = (forcing.T @ self.inverse(picks, True)).T
        else:
            for start in range(0, count, width):
                block = forcing[:, start : start + width]
                block = block if isinstance(block, np.ndarray) else block.toarray()
                response[inside, start : start + width] = -self.inverse(block)[slots]
        return response

    def elasticities(self, outputs: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Each output's change for a change of one in each of some distinct exogenous variables."""
        table = self.respond(outputs, select(self.jacobian, inputs))
        for row in np.flatnonzero(self.exogenous[outputs]):
            table[row] = inputs == outputs[row]
        return table
