"""Choosing one round of pivots: cheap, numerically safe, and independent of one another."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

THRESHOLD = 0.1  # a pivot is at least this share of its row's largest entry
_SLACK = 4  # and fills in at most this many times what the median candidate does
_SWEEPS = 4
_BAND = 1 << 15  # entries worked on at once, few enough for every temporary to stay in the cache


def bands(matrix: sp.csr_array) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """Runs of rows, each with its entries and, for every entry, its row within the run."""
    pointers = matrix.indptr
    cuts = np.searchsorted(pointers, np.arange(_BAND, matrix.nnz, _BAND, dtype=pointers.dtype)).tolist()
    for start, stop in pairwise([0, *cuts, matrix.shape[0]]):
        if start < stop:
            rows = np.repeat(np.arange(stop - start), pointers[start + 1 : stop + 1] - pointers[start:stop])
            yield slice(start, stop), slice(pointers[start], pointers[stop]), rows


def row_maxima(matrix: sp.csr_array) -> np.ndarray:
    """The largest size of an entry in each row, or zero for an empty row."""
    maxima = np.zeros(matrix.shape[0])
    with np.errstate(invalid="ignore"):
        for run, entries, rows in bands(matrix):
            np.maximum.at(maxima[run], rows, np.abs(matrix.data[entries]))
    return maxima


def choose(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray, float]:
    """Rows and columns whose crossing is diagonal, and the multiplications that eliminating them takes.

    Each row bids for its safe entry with the shortest column, at the Markowitz cost. No row may be empty.
    """
    size = matrix.shape[0]
    lengths = np.zeros(size, np.int64)
    np.add.at(lengths, matrix.indices, 1)
    prices = lengths << 32 | np.arange(size)  # the least is the shortest column's, and holds its number
    bids = np.full(size, 1 << 62)
    for run, entries, within in bands(matrix):
        sizes, floor = np.abs(matrix.data[entries]), np.zeros(run.stop - run.start)
        np.maximum.at(floor, within, sizes)
        floor *= THRESHOLD
        offers = prices.take(matrix.indices[entries])
        offers |= (sizes < floor.take(within)).astype(np.int64) << 62
        np.minimum.at(bids[run], within, offers)
    cost = bids >> 32
    cost -= 1
    cost *= np.diff(matrix.indptr) - 1
    rows = np.flatnonzero(cost <= _SLACK * max(np.median(cost[:: max(size // 2003, 1)]), 1))
    columns = bids.take(rows)
    columns &= 0xFFFFFFFF
    rank = np.random.default_rng(0).random(len(rows))
    rank += cost.take(rows)
    cheapest = np.full(size, np.inf)
    np.minimum.at(cheapest, columns, rank)
    won = np.flatnonzero(rank == cheapest.take(columns))
    rows, columns = rows.take(won), columns.take(won)
    apart = _independent(_clashes(matrix, rows, columns), rank.take(won))
    rows = rows.take(apart)
    return rows, columns.take(apart), float(cost.take(rows).sum())


def _clashes(matrix: sp.csr_array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The pairs of candidates in which one's row has an entry in the other's column."""
    by_row, by_column = np.full((2, matrix.shape[0]), -1, matrix.indices.dtype)
    by_row[rows] = by_column[columns] = np.arange(len(rows), dtype=by_row.dtype)
    pairs = []
    for run, entries, within in bands(matrix):
        first, second = by_row[run].take(within), by_column.take(matrix.indices[entries])
        clash = np.flatnonzero(((first | second) >= 0) & (first != second))
        pairs.append(np.array([first.take(clash), second.take(clash)]))
    return np.concatenate(pairs, axis=1, dtype=np.intp)


def _independent(clashes: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Candidates that do not clash, by Luby's sweeps. Low rank wins."""
    first, second = clashes[0], clashes[1]
    worse = np.where(rank.take(first) > rank.take(second), first, second)
    better = first + second - worse
    undecided, chosen = np.ones(len(rank), bool), np.zeros(len(rank), bool)
    for _ in range(_SWEEPS):
        winners = undecided.copy()
        winners[worse] = False
        chosen |= winners
        undecided ^= winners
        undecided[worse.compress(winners.take(better))] = False
        if not undecided.any():
            break
        live = np.flatnonzero(undecided.take(better) & undecided.take(worse))
        better, worse = better.take(live), worse.take(live)
    return np.flatnonzero(chosen)
