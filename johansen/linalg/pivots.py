"""Choosing one round of pivots: cheap, numerically safe, and independent of one another."""

import numpy as np
import scipy.sparse as sp

THRESHOLD = 0.1  # a pivot is at least this share of its row's largest entry
_SLACK = 4  # and fills in at most this many times what the median candidate does
_SWEEPS = 4


def row_maxima(matrix: sp.csr_array) -> np.ndarray:
    """The largest size of an entry in each row, or zero for an empty row."""
    filled = np.flatnonzero(np.diff(matrix.indptr))
    maxima = np.zeros(matrix.shape[0])
    if len(filled):
        maxima[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[filled])
    return maxima


def choose(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray, float]:
    """Rows and columns whose crossing is diagonal, and the multiplications that eliminating them takes.

    Each row bids for its safe entry with the shortest column, at the Markowitz cost. No row may be empty.
    """
    size, starts = matrix.shape[0], matrix.indptr[:-1]
    row_lengths = np.diff(matrix.indptr)
    column_lengths = np.bincount(matrix.indices, minlength=size)
    sizes = np.abs(matrix.data)
    unsafe = sizes < np.repeat(THRESHOLD * np.maximum.reduceat(sizes, starts), row_lengths)
    bids = (column_lengths << 32 | np.arange(size)).take(matrix.indices)
    bids |= unsafe.astype(np.int64) << 62
    bids = np.minimum.reduceat(bids, starts)
    cost = (row_lengths - 1) * ((bids >> 32) - 1)
    typical = np.median(cost[:: max(size // 2003, 1)])
    rows = np.flatnonzero(cost <= _SLACK * max(typical, 1))
    columns = bids[rows] & 0xFFFFFFFF
    rank = cost[rows] + np.random.default_rng(0).random(len(rows))
    cheapest = np.full(size, np.inf)
    np.minimum.at(cheapest, columns, rank)
    won = np.flatnonzero(rank == cheapest[columns])
    rows, columns, rank = rows[won], columns[won], rank[won]
    apart = _independent(matrix, rows, columns, rank)
    return rows[apart], columns[apart], float(cost[rows[apart]].sum())


def _independent(matrix: sp.csr_array, rows: np.ndarray, columns: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Candidates none of which has another's column in its row, by Luby's sweeps. Low rank wins."""
    count = len(rows)
    numbers = np.arange(count, dtype=matrix.indices.dtype)
    candidate = np.full(matrix.shape[1], -1, numbers.dtype)
    candidate[columns] = numbers
    part = matrix[rows]
    first, second = np.repeat(numbers, np.diff(part.indptr)), candidate.take(part.indices)
    clash = np.flatnonzero((second >= 0) & (first != second))
    first, second = first[clash], second[clash]
    swap = rank[first] > rank[second]
    better, worse = np.where(swap, second, first), np.where(swap, first, second)
    undecided, chosen = np.ones(count, bool), np.zeros(count, bool)
    for _ in range(_SWEEPS):
        winners = undecided.copy()
        winners[worse] = False
        chosen |= winners
        undecided ^= winners
        undecided[worse[winners[better]]] = False
        if not undecided.any():
            break
        live = np.flatnonzero(undecided[better] & undecided[worse])
        better, worse = better[live], worse[live]
    return np.flatnonzero(chosen)
