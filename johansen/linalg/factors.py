"""Reusable factors whose every solve is checked, and their low-rank update when columns are replaced."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from johansen.linalg.condensation import Condensation, Singular, dense_solve
from johansen.linalg.pivots import Band, over_bands

SINGULAR = 1e11  # how far a scaled solve may magnify its right side before the matrix counts as singular
NEARLY_SINGULAR = 1e7
GOOD_RESIDUAL, WORST_RESIDUAL = 1e-11, 1e-9
_REFINEMENTS = 4
_FEW_COLUMNS = 3  # more are first checked together


class Inaccurate(ArithmeticError):
    """A solve's residual stayed too large."""

    def __init__(self, residual: np.ndarray) -> None:
        super().__init__(f"a linear solve left a relative residual of {np.abs(residual).max():.1e}")
        self.residual = residual


def largest(block: np.ndarray) -> np.ndarray:
    """The largest size in each column. Folding the rows first lets numpy reduce along long runs."""
    rows, width = block.shape
    fold = max(min(1024 // max(width, 1), rows), 1)
    whole = rows - rows % fold
    folded = block[:whole].reshape(whole // fold, fold * width)
    tops = np.maximum(folded.max(0, initial=0), -folded.min(0, initial=0)).reshape(fold, width)
    return np.vstack([tops, np.abs(block[whole:])]).max(0)


def _scaled(block: np.ndarray, scale: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Most columns' scales are one, and for a wide block it is quicker to find that out than to multiply."""
    return block if block.shape[1] > 1 and (scale == 1).all() else np.multiply(block, scale[:, None], out=out)


class Solver(ABC):
    """Solves A x = b through the scaled matrix diag(row_scale) A diag(column_scale)."""

    row_scale: np.ndarray
    column_scale: np.ndarray
    magnification: float  # of a random right side: a lower estimate of the scaled inverse's norm
    residual = 0.0  # the largest relative residual of any solve so far

    @abstractmethod
    def scaled_solve(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        """The scaled matrix's inverse times a block of columns, unchecked."""

    @abstractmethod
    def scaled_product(self, x: np.ndarray, transpose: bool = False) -> np.ndarray:
        """The scaled matrix times a block of columns."""

    def solve(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        """Solve for a vector or a block of columns, refining until the residual is small."""
        before, after = (self.column_scale, self.row_scale) if transpose else (self.row_scale, self.column_scale)
        x = self.refined(_scaled(b if b.ndim == 2 else b[:, None], before), transpose)
        x = _scaled(x, after, out=x)
        return x.reshape(b.shape)

    def refined(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        """`scaled_solve`, checked."""
        with np.errstate(all="ignore"):
            x = self.scaled_solve(b, transpose)
            if b.shape[1] > _FEW_COLUMNS and (error := self._blended_error(b, x, transpose)) <= GOOD_RESIDUAL / 10:
                self.residual = max(self.residual, error)
                return x
            for attempt in range(_REFINEMENTS + 1):
                excess, size = self.scaled_product(x, transpose), largest(x) + 1e-300
                excess -= b
                error = (largest(excess) / size).max(initial=0)
                if error <= (GOOD_RESIDUAL if attempt < _REFINEMENTS else WORST_RESIDUAL):
                    self.residual = max(self.residual, float(error))
                    return x
                x -= self.scaled_solve(excess, transpose)
            raise Inaccurate(np.abs(excess / size).max(1))

    def _blended_error(self, b: np.ndarray, x: np.ndarray, transpose: bool) -> float:
        """The residual of a random blend of the columns, in which any one's would show (Freivalds, 1977)."""
        sizes = largest(x)
        weights = np.random.default_rng(0).uniform(0.5, 1, len(sizes)) / np.where(sizes > 0, sizes, 1)
        return float(np.abs(self.scaled_product(x @ weights[:, None], transpose)[:, 0] - b @ weights).max(initial=0))


class Factors(Solver):
    """The factors of a square matrix with no repeated or zero entries, whose values are scaled in place.

    Raises `Singular` if a solve magnifies a random vector by more than `limit`.
    """

    def __init__(self, matrix: sp.csr_array, column_scale: np.ndarray | None = None, limit: float = SINGULAR) -> None:
        size = matrix.shape[0]
        self.column_scale = np.broadcast_to(1.0, size) if column_scale is None else column_scale
        self.row_scale = np.zeros(size)

        def scale(band: Band) -> None:
            owners, entries, own = band.owners, matrix.data[band.entries], self.row_scale[band.rows]
            if column_scale is not None:
                entries *= column_scale.take(matrix.indices[band.entries])
            np.maximum.at(own, owners, np.abs(entries))
            np.divide(1, own, out=own, where=own != 0)
            entries *= own.take(owners)

        over_bands(matrix, scale)
        if not self.row_scale.all():
            raise Singular("an equation has vanished")
        self._matrices = matrix, matrix.T
        with np.errstate(all="ignore"):
            self._condensation = Condensation(matrix)
            self.probe = self.scaled_solve(np.random.default_rng(0).random((size, 1)) - 0.5)
        self.core_size = self._condensation.core_size
        self.magnification = float(2 * largest(self.probe)[0])
        if not self.magnification < limit:
            error = Singular(f"a solve magnifies its right side {self.magnification:.0e} times")
            error.factors = self
            raise error

    def scaled_solve(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        return self._condensation.solve(b, transpose)

    def scaled_product(self, x: np.ndarray, transpose: bool = False) -> np.ndarray:
        return self._matrices[transpose] @ x


class Updated(Solver):
    """Factors of the same matrix with the columns at `slots` replaced, by the Woodbury identity.

    With W = A^-1 (new columns), the new unknowns t solve W[slots] t = (A^-1 b)[slots].
    """

    def __init__(self, factors: Factors, slots: np.ndarray, columns: np.ndarray, scale: np.ndarray) -> None:
        self._factors, self._slots, self.row_scale = factors, slots, factors.row_scale
        self.column_scale = factors.column_scale.copy()
        self.column_scale[slots] = scale
        self._columns = columns  # scaled in place
        columns *= factors.row_scale[:, None]
        columns *= scale
        self._responses = factors.scaled_solve(self._columns)
        self._lu, self._order, status = lapack.dgetrf(self._responses[slots])
        self._responses[slots] = 0
        with np.errstate(all="ignore"):
            self.magnification = np.inf if status else float(2 * largest(self._corrected(factors.probe.copy()))[0])
        if not self.magnification < SINGULAR:
            raise Singular("the new columns do not take the place of the old")

    def _corrected(self, y: np.ndarray) -> np.ndarray:
        new = dense_solve(self._lu, self._order, y[self._slots])
        y = _plus_product(y, self._responses, -new)
        y[self._slots] = new
        return y

    def scaled_solve(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        if not transpose:
            return self._corrected(self._factors.scaled_solve(b))
        b = b.copy()
        b[self._slots] = dense_solve(self._lu, self._order, b[self._slots] - self._responses.T @ b, True)
        return self._factors.scaled_solve(b, True)

    def scaled_product(self, x: np.ndarray, transpose: bool = False) -> np.ndarray:
        if transpose:
            product = self._factors.scaled_product(x, True)
            product[self._slots] = self._columns.T @ x
            return product
        new, x[self._slots] = x[self._slots], 0
        product = self._factors.scaled_product(x)
        x[self._slots] = new
        return _plus_product(product, self._columns, new)


def _plus_product(block: np.ndarray, tall: np.ndarray, small: np.ndarray) -> np.ndarray:
    """block + tall @ small, in place. numpy is several times slower than BLAS's own call at an inner size of one."""
    if small.size == 1:
        return blas.daxpy(tall[:, 0], block[:, 0], a=small.item())[:, None]
    return blas.dgemm(1.0, small.T, tall.T, 1.0, block.T, overwrite_c=True).T
