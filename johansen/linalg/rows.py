"""Reading and writing the same rows of many tables."""

from itertools import pairwise

import numpy as np

_LONG_RUN = 500  # numbers, on average, from which a slice for each run is quicker than an index for each row


class Rows:
    """Some rows, in order. A closure's endogenous variables are a few long runs of them, which slices copy quickly."""

    def __init__(self, positions: np.ndarray) -> None:
        self.positions = positions
        self._starts = np.flatnonzero(np.diff(positions, prepend=-2) != 1)

    def _runs(self, table: np.ndarray) -> list[tuple[slice, slice]] | None:
        """Each run's place in the table and among the rows, if they are long."""
        count = len(self.positions)
        if count * table.shape[1] < _LONG_RUN * len(self._starts):
            return None
        spans = zip(self.positions[self._starts].tolist(), pairwise([*self._starts.tolist(), count]), strict=True)
        return [(slice(first, first + stop - start), slice(start, stop)) for first, (start, stop) in spans]

    def of(self, table: np.ndarray) -> np.ndarray:
        """A copy of the rows, laid out in memory as the table is."""
        block = np.empty_like(table[: len(self.positions)])
        if (runs := self._runs(table)) is None:
            block[:] = table[self.positions]
        for there, here in runs or ():
            block[here] = table[there]
        return block

    def put(self, table: np.ndarray, block: np.ndarray, scale: np.ndarray) -> None:
        """Write the block, times a column of scales, into the table's rows."""
        if (runs := self._runs(table)) is None:
            table[self.positions] = block * scale
        for there, here in runs or ():
            np.multiply(block[here], scale[here], out=table[there])
