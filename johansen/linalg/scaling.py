"""Natural units for columns, so that pivoting and the test for singularity do not depend on the user's."""

import numpy as np
import scipy.sparse as sp

from johansen.linalg.pivots import row_maxima


def column_scales(matrix: sp.csr_array, unknown: np.ndarray, scales: np.ndarray | None = None) -> np.ndarray:
    """Complete `scales` (default: ones) for the columns marked `unknown`.

    A column that its own row sets to zero, such as the change in a zero flow, takes its unit from the rows
    that use it. That keeps `(TINY + V) x = 100 dV`, the usual guard against V = 0, from looking singular.
    """
    scales = _matched(matrix, unknown, scales)
    if (unitless := unknown & (scales == 0)).any():
        using = (abs(matrix) @ unitless.astype(float) > 0) & (np.diff(matrix.indptr) > 1)
        scales = _matched(matrix[np.flatnonzero(using)], unitless, scales)
    return np.where(scales > 0, scales, 1.0)


def _matched(matrix: sp.csr_array, unknown: np.ndarray, scales: np.ndarray | None) -> np.ndarray:
    """Scale each unknown column to match the largest other entry of a row in which it is the only unknown one.

    That is the row that defines it. Columns that no row defines are matched to any row they share, or get zero.
    """
    scales = np.where(unknown, 0.0, 1.0 if scales is None else scales)
    if unknown.any():
        unknown, sizes = unknown.copy(), abs(matrix)
        strict = True
        while unknown.any():
            counts = sp.csr_array((np.ones(sizes.nnz), sizes.indices, sizes.indptr), sizes.shape) @ unknown
            sizes, counts = sizes[np.flatnonzero(counts)], counts[counts > 0]
            part = sizes[np.flatnonzero(counts == 1)] if strict else sizes
            known = row_maxima(sp.csr_array((part.data * scales[part.indices], part.indices, part.indptr), part.shape))
            rows = np.repeat(np.arange(part.shape[0]), np.diff(part.indptr))
            entries = np.flatnonzero(unknown[part.indices] & (strict | (known[rows] > 0)))
            if not len(entries) and not strict:
                break
            columns, wanted = part.indices[entries], known[rows[entries]] / part.data[entries]
            least = np.full(len(scales), np.inf)
            np.minimum.at(least, columns[wanted > 0], wanted[wanted > 0])
            scales[columns] = np.where(np.isfinite(least[columns]), least[columns], 0)
            unknown[columns] = False
            strict = bool(len(entries))
    return scales
