"""Leaving the large definitions out of the iteration, as the linear solver leaves them out of its core.

Most equations of a national model give one flow or price from a few others. They are evaluated in turn, so they hold
exactly, and only the other variables are iterated on. The Jacobian of the other equations in those is the Schur
complement, which is small. This is tearing (Steward, 1965).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from johansen.algebra.evaluation import arranged
from johansen.closure.factorisation import Factorisation, select
from johansen.linalg.condensation import Singular
from johansen.linalg.factors import Factors
from johansen.model.definitions import Definition, in_order
from johansen.model.forms import Split

FEWEST = 2000  # equations, from which tearing pays
_LARGE, _MOST_LEFT = 0.01, 0.5  # shares of the equations: in one definition, and in none
_FILL = 4  # times the entries of the whole system
_PIVOT = 1e-3  # of its row's largest entry, at least


class Torn(NamedTuple):
    split: Split
    defining: np.ndarray  # the rows that are left out
    rows: np.ndarray  # those that are left
    slots: np.ndarray  # the unknowns that are left, as places among all unknowns
    factors: Factors  # of the Schur complement, in the units of the whole system's factors


class _Pivots(NamedTuple):
    rows: np.ndarray
    slots: np.ndarray
    values: np.ndarray


def tear(factorisation: Factorisation) -> Torn | None:
    """None if the system is small, or is not mostly definitions under this closure."""
    size, forms, solver = len(factorisation.columns), factorisation.system.forms, factorisation.solver
    large = [each for each in factorisation.system.equations if each.size >= _LARGE * size] if size >= FEWEST else []
    candidates = [each for equation in large for each in forms.definitions(equation)]
    if sum({each.equation: each.equation.size for each in candidates}.values()) < (1 - _MOST_LEFT) * size:
        return None
    matrix = select(factorisation.jacobian, factorisation.columns)
    matrix.data *= np.repeat(solver.row_scale, np.diff(matrix.indptr)) * solver.column_scale.take(matrix.indices)
    chosen: list[Definition] = []
    pivots: dict[object, _Pivots] = {}
    for new in candidates:
        if any(new.equation is each.equation or new.target.symbol is each.target.symbol for each in chosen):
            continue
        if (own := _pivots(factorisation, matrix, new)) is not None and (ordered := in_order([*chosen, new])):
            chosen, pivots[new.equation] = ordered, own
    if sum(each.equation.size for each in chosen) < (1 - _MOST_LEFT) * size:
        return None
    return _torn(forms.split(chosen), matrix, [pivots[each.equation] for each in chosen])


def _pivots(factorisation: Factorisation, matrix: sp.csr_array, definition: Definition) -> _Pivots | None:
    """Each row's entry for the element that it defines, if all those are endogenous and none is small."""
    system, (equation, target, _) = factorisation.system, definition
    elements = arranged(target.flat(), target.free, equation.indices).ravel()
    slots = factorisation.slots[system.forms.spans[target.symbol].start + elements]
    if (slots < 0).any():
        return None
    span = system.equations.span(equation)
    rows = np.arange(span.start, span.stop)
    values = matrix[rows, slots]
    return _Pivots(rows, slots, values) if (np.abs(values) >= _PIVOT).all() else None


def _torn(split: Split, matrix: sp.csr_array, levels: list[_Pivots]) -> Torn | None:
    size = matrix.shape[0]
    defining, defined = (np.concatenate(each) for each in list(zip(*levels, strict=True))[:2])
    rows, slots = (np.delete(np.arange(size), each) for each in (defining, defined))
    known = _placed(sp.eye_array(len(slots), format="csr"), slots, size)  # each unknown in terms of those left
    for level in levels:
        if (block := _substituted(matrix, level.rows, known)) is None:
            return None
        known = known + _placed(sp.diags_array(-1 / level.values) @ block, level.slots, size)
    try:
        complement = _substituted(matrix, rows, known)
        return None if complement is None else Torn(split, defining, rows, slots, Factors(complement))
    except Singular:
        return None


def _substituted(matrix: sp.csr_array, rows: np.ndarray, known: sp.csr_array) -> sp.csr_array | None:
    """Some rows in terms of the unknowns that are left, unless that could fill in too much."""
    block = matrix[rows]
    return block @ known if np.diff(known.indptr).take(block.indices).sum() <= _FILL * matrix.nnz else None


def _placed(block: sp.csr_array, rows: np.ndarray, size: int) -> sp.csr_array:
    """A matrix of this many rows, which is empty but for the block's."""
    picks = sp.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(size, len(rows)))
    return picks @ block
