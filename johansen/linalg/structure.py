"""Why a matrix has no inverse: its Dulmage-Mendelsohn parts, and its null spaces."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from johansen.linalg.factors import Factors
from johansen.linalg.pivots import row_maxima

_NUDGE = 1e-11
_USABLE = 1e19  # factors that magnify more than this could hide one null vector behind another
_NULL = 1e-7  # a unit vector whose image is shorter than this is a null vector
MOST_NULL_VECTORS = 256


def reachable(graph: sp.csr_array, sources: np.ndarray) -> np.ndarray:
    """The nodes that a path from any source reaches, nearest first."""
    size = graph.shape[0]
    indices = np.concatenate([graph.indices, sources]).astype(np.int32)
    pointers = np.append(graph.indptr, len(indices)).astype(np.int32)
    rooted = sp.csr_array((np.ones(len(indices)), indices, pointers), shape=(size + 1, size + 1))
    return breadth_first_order(rooted, size, return_predecessors=False)[1:]


def _alternating(matrix: sp.csr_array, row_of: np.ndarray, loose: np.ndarray) -> np.ndarray:
    """The rows reached from `loose` ones by going to a column, and on to that column's matched row."""
    if not len(loose):
        return loose
    size = matrix.shape[0]
    onward = np.where(row_of < 0, loose[0], row_of)[matrix.indices]
    return reachable(sp.csr_array((matrix.data, onward, matrix.indptr), shape=(size, size)), loose)


@dataclass(frozen=True)
class Matching:
    """A largest pairing of rows with columns in which they have entries; -1 marks one left over."""

    matrix: sp.csr_array
    column_of: np.ndarray
    row_of: np.ndarray

    @property
    def spare_rows(self) -> np.ndarray:
        return np.flatnonzero(self.column_of < 0)

    @property
    def spare_columns(self) -> np.ndarray:
        return np.flatnonzero(self.row_of < 0)

    def overdetermined(self) -> np.ndarray:
        """The rows that, together, outnumber the columns in them."""
        return _alternating(self.matrix, self.row_of, self.spare_rows)

    def undetermined(self) -> np.ndarray:
        """The columns that, together, outnumber the rows they are in."""
        loose = self.spare_columns
        return _alternating(self.matrix.T.tocsr(), self.column_of, loose) if len(loose) else loose


def match(matrix: sp.csr_array) -> Matching:
    column_of = maximum_bipartite_matching(matrix, "column")
    row_of = np.full(matrix.shape[1], -1)
    row_of[column_of[column_of >= 0]] = np.flatnonzero(column_of >= 0)
    return Matching(matrix, column_of, row_of)


def _nudged(matrix: sp.csr_array, matching: Matching) -> sp.csr_array:
    """The matrix padded to be square, with a tiny entry added in every row and column."""
    (rows, columns), size, square = matrix.shape, max(matrix.shape), matrix.copy()
    square.resize((size, size))
    partner = np.append(matching.column_of, np.full(size - rows, -1))
    partner[partner < 0] = np.append(matching.spare_columns, np.arange(columns, size))
    places = partner.astype(square.indices.dtype), np.arange(size + 1, dtype=square.indptr.dtype)
    return square + sp.csr_array((_NUDGE * (1 + np.random.default_rng(0).random(size)), *places), shape=(size, size))


def null_spaces(matching: Matching, failed: Factors | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal left and right null vectors of a matrix whose columns are in natural units.

    Inverse iteration magnifies them. It uses the `failed` factors of the matrix if they are fit for that, and
    else those of the matrix nudged along the matching. The left ones are for rows whose largest entry is one.
    """
    size, random = max(matching.matrix.shape), np.random.default_rng(0)
    maxima = row_maxima(matching.matrix)
    matrix = sp.csr_array(sp.diags_array(1 / np.where(maxima > 0, maxima, 1)) @ matching.matrix)
    if failed is not None and failed.magnification < _USABLE:
        factors, scale = failed, np.ones((size, 1))
    else:
        factors = Factors(_nudged(matrix, matching), limit=np.inf)
        scale = factors.row_scale[:, None]

    def null(transpose: bool, spare: int) -> np.ndarray:
        image = matrix.T if transpose else matrix
        count = min(max(len(matching.spare_rows), len(matching.spare_columns)) + spare, size)
        block = random.random((size, count)) - 0.5
        block = scale * factors.scaled_solve(block, True) if transpose else factors.scaled_solve(scale * block)
        # Unit vectors of the padding are null too; they vanish when it is cut off.
        basis, lengths, _ = np.linalg.svd(block[: image.shape[1]], full_matrices=False)
        basis = basis[:, lengths > 1e-9 * np.abs(block).max()]
        images = np.vstack([image @ basis, np.zeros((basis.shape[1],) * 2)])
        _, lengths, turn = np.linalg.svd(images, full_matrices=False)
        found = basis @ turn[lengths < _NULL].T
        enough = found.shape[1] + size - image.shape[1] < count or count >= min(size, MOST_NULL_VECTORS)
        return found if enough else null(transpose, 4 * spare)

    return null(True, 2), null(False, 2)
