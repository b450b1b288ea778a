"""Eliminating chains of definitions, which make up most of a general equilibrium model, in one stage.

A few variables, such as basic prices and outputs, appear in many equations. Call them the border. An equation with
just one other variable defines it in terms of the border, after which more equations have just one. Each such level
is found by one product with a vector, and every row is substituted into only once, where rounds of ordinary pivots
would search and copy it again and again. The order is bordered triangular: this is tearing (Steward, 1965).
"""

from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from johansen.linalg import pivots
from johansen.linalg.elimination import Stage, others_last, product, renumbered, row_view

_SHORT = 12  # entries in a column that is not of the border
_LONGEST = 12  # entries in a definition, before and after substitution
_FEWEST = 0.02  # the share of the equations that a level must define, to be worth the search for another
_MOST_LEVELS = 10
_ENTRIES = 2**17  # worked on at once
_ONE = 2.0**40  # added to an open column's number, so that a row's sum tells how many it has and, if one, which


class _Level(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    inverse: np.ndarray
    lower: sp.csr_array  # its rows' entries in the earlier levels' columns


class _Known:
    """Rows that give columns in terms of the border. They grow in place, as a copy would double their memory."""

    def __init__(self, integer: np.dtype) -> None:
        self.count, self._arrays = 1, [np.zeros(0), np.zeros(0, integer), np.zeros(2, integer)]  # the first is empty

    def extend(self, block: sp.csr_array) -> None:
        entries = len(self._arrays[0])
        if entries + block.nnz >= 2**31:
            self._arrays[1:] = (each.astype(np.int64, copy=False) for each in self._arrays[1:])
        ends = block.indptr[1:] + self._arrays[2][-1]
        for k, more in enumerate((block.data[: block.nnz], block.indices[: block.nnz], ends)):
            if (length := len(self._arrays[k])) > len(more):
                with suppress(ValueError):  # something still refers to the array, as a debugger might
                    self._arrays[k].resize(length + len(more))
                    self._arrays[k][length:] = more
                    continue
            self._arrays[k] = np.concatenate([self._arrays[k], more])
        self.count += block.shape[0]

    def matrix(self, width: int) -> sp.csr_array:
        return sp.csr_array(tuple(self._arrays), shape=(self.count, width))


def _pattern(matrix: sp.csr_array) -> list[sp.csr_array]:
    """The matrix with ones for its entries, in runs of rows that all share one array of them."""
    cuts = np.searchsorted(matrix.indptr, np.arange(_ENTRIES, matrix.nnz, _ENTRIES, dtype=matrix.indptr.dtype))
    runs = [row_view(matrix, start, stop) for start, stop in pairwise([0, *cuts.tolist(), matrix.shape[0]])]
    ones = np.ones(max(len(run.data) for run in runs))
    for run in runs:
        run.data = ones[: len(run.data)]
    return runs


def _lone_entries(
    pattern: list[sp.csr_array], marks: np.ndarray, eligible: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The eligible rows that have just one marked column, and those columns. No column is given twice."""
    sums = np.concatenate([run @ marks for run in pattern])
    rows = np.flatnonzero((sums >= _ONE) & (sums < 2 * _ONE) & eligible)
    columns = (sums.take(rows) - _ONE).astype(np.intp)
    first = np.full(len(marks), len(marks))
    np.minimum.at(first, columns, rows)
    if (kept := first.take(columns) == rows).all():
        return rows, columns
    return rows[kept], columns[kept]


def _acceptable(definitions: sp.csr_array, inverse: np.ndarray) -> np.ndarray:
    """Which definitions are short, and have a pivot that is not small beside their other coefficients."""
    good = (np.diff(definitions.indptr) <= _LONGEST) & np.isfinite(inverse)
    large = np.flatnonzero(~(np.abs(definitions.data) <= 1 / pivots.THRESHOLD)).astype(definitions.indptr.dtype)
    good[np.searchsorted(definitions.indptr, large, "right") - 1] = False
    return good


def _identity(count: int, first: int, width: int, integer: np.dtype) -> sp.csr_array:
    """Rows that say of `count` columns, from the `first`, that each is itself."""
    entries = np.ones(count), np.arange(first, first + count, dtype=integer), np.arange(count + 1, dtype=integer)
    return sp.csr_array(entries, shape=(count, width))


def substitute(matrix: sp.csr_array) -> tuple[Stage, sp.csr_array] | None:
    """The stage for the matrix's chains of definitions and the matrix that is left, or None if it has few."""
    size, integer = matrix.shape[0], matrix.indices.dtype
    is_open = pivots.column_lengths(matrix) <= _SHORT  # neither of the border, nor yet defined
    border = np.flatnonzero(~is_open)
    pattern = _pattern(matrix)
    marks, eligible = (np.arange(size) + _ONE) * is_open, np.diff(matrix.indptr) <= _LONGEST + 1
    # Row places[j] of `known` gives column j in terms of the border. The open columns share its first, empty row.
    start, width = 1 + len(border), len(border)
    known = _Known(integer)
    known.extend(_identity(len(border), 0, width, integer))
    places = np.zeros(size, integer)
    places[border] = np.arange(1, start)
    levels: list[_Level] = []
    while len(levels) < _MOST_LEVELS:
        rows, columns = _lone_entries(pattern, marks, eligible)
        if len(rows) < _FEWEST * size:
            break
        eligible[rows] = False
        block = renumbered(matrix[rows], places, known.count)
        inverse, definitions = 1 / block.data.compress(block.indices == 0), product(block, known.matrix(width))
        definitions.data *= np.repeat(-inverse, np.diff(definitions.indptr))
        lower = block[:, start:]
        if len(good := np.flatnonzero(_acceptable(definitions, inverse))) < len(rows):
            if len(good) < _FEWEST * size:
                break
            rows, columns, inverse = rows[good], columns[good], inverse[good]
            definitions, lower = definitions[good], lower[good]
        places[columns], marks[columns] = np.arange(known.count, known.count + len(rows), dtype=integer), 0
        del block
        known.extend(definitions)
        levels.append(_Level(rows.astype(integer), columns.astype(integer), inverse, lower))
        del definitions
    if not levels:
        return None
    left_open = np.flatnonzero(marks)
    del pattern, marks
    return _stage(matrix, levels, known, places, border, left_open)


def _stage(
    matrix: sp.csr_array,
    levels: list[_Level],
    known: _Known,
    places: np.ndarray,
    border: np.ndarray,
    left_open: np.ndarray,
) -> tuple[Stage, sp.csr_array]:
    """Substitute the definitions into the other rows. The columns left open follow those of the border."""
    size, integer, counts = matrix.shape[0], matrix.indices.dtype, [len(level.rows) for level in levels]
    start, count = 1 + len(border), sum(counts)
    rows = others_last(np.concatenate([level.rows for level in levels]), size, integer)
    columns = np.concatenate([*(level.columns for level in levels), border, left_open], dtype=integer)
    places[left_open] = np.arange(start + count, size + 1)
    known.extend(_identity(len(left_open), len(border), size - count, integer))
    upper = row_view(every := known.matrix(size - count), start, start + count)
    rest = renumbered(matrix[rows[count:]], places, size + 1)
    complement, blocks = product(rest, every), [*(level.lower for level in levels[1:]), rest[:, start : start + count]]
    inverse = np.concatenate([level.inverse for level in levels])
    del rest, levels[:]
    for block in blocks:
        block.resize(block.shape[0], count)
    lower = sp.vstack(blocks, format="csr")
    del blocks[:], block
    return Stage(counts, inverse, lower.tocsc(), upper, rows, columns), complement
