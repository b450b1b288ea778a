"""The derivatives of a path of equilibria in its inputs, for the cost of the fewer of its results and its inputs.

By the implicit function theorem, a year's variables z obey J dz + Fθ dθ = 0. One year reaches the next only through
the shocked levels, which are known functions of the inputs, and through the stocks, s' = h(z, θ).

Forwards, a year takes one solve for each input that has acted so far. Backwards, by the adjoint method, it takes one
transposed solve for each result still being followed or, if they are fewer, for each stock and each of that year's
results. No array of variables by inputs is made either way.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from johansen import memory
from johansen.algebra.derivatives import dense
from johansen.closure.factorisation import block_width
from johansen.linalg.factors import GOOD_RESIDUAL
from johansen.linalg.positions import distinct
from johansen.solve.moving import MovingSolver
from johansen.solve.simulation import Simulation


@dataclass(frozen=True)
class Year:
    """One year's linearisation, in states. The matrices by inputs are None where no parameter is an input."""

    solver: MovingSolver  # at the year's own Jacobian
    shocked: sp.csr_array  # the shocked variables by inputs
    residuals: sp.csr_array | None = None  # equations by inputs, through parameters
    carried: sp.csr_array | None = None  # the stocks by last year's variables; None in the first year
    stocks: sp.csr_array | None = None  # the stocks by inputs, through parameters


def gradient(
    simulation: Simulation, years: Sequence[Year], weights: sp.csr_array, tolerance: float = GOOD_RESIDUAL
) -> np.ndarray:
    """Results by inputs, where each result is a row of `weights` times the outputs of the `years`, end to end."""
    results, inputs = weights.shape[0], years[0].shocked.shape[1]
    memory.require(24 * results * inputs, f"a table of {results:,} results by {inputs:,} inputs")
    count = len(simulation.outputs)
    by_year = [weights[:, year * count : (year + 1) * count] for year in range(len(years))]
    acting, following = _acting(years), _following(by_year)
    reduced = [len(distinct(each.indices)) + len(simulation.stocks) for each in by_year]
    if sum(map(len, acting)) <= sum(map(min, map(len, following), reduced)):
        return 100 * _forwards(simulation, years, by_year, acting)
    return 100 * _backwards(simulation, years, by_year, following, tolerance)


def _acting(years: Sequence[Year]) -> list[np.ndarray]:
    """For each year, the inputs that have acted by then."""
    acted, found = np.zeros(years[0].shocked.shape[1], bool), []
    for year in years:
        for matrix in (year.shocked, year.residuals, year.stocks):
            if matrix is not None:
                acted[matrix.indices] = True
        found.append(np.flatnonzero(acted))
    return found


def _following(by_year: Sequence[sp.csr_array]) -> list[np.ndarray]:
    """For each year, the results that depend on that year or a later one."""
    used = np.array([np.diff(weights.indptr) > 0 for weights in by_year])
    return [np.flatnonzero(each) for each in np.logical_or.accumulate(used[::-1])[::-1]]


def _blocks(count: int, size: int) -> list[slice]:
    width = block_width(size)
    return [slice(start, start + width) for start in range(0, count, width)]


def _forwards(
    simulation: Simulation, years: Sequence[Year], by_year: Sequence[sp.csr_array], acting: Sequence[np.ndarray]
) -> np.ndarray:
    inputs, size = years[0].shocked.shape[1], len(simulation.exogenous)
    total, stocks = np.zeros((by_year[0].shape[0], inputs)), np.zeros((len(simulation.stocks), inputs))
    for year, later, weights, columns in zip(years, [*years[1:], None], by_year, acting, strict=True):
        if year.stocks is not None:
            stocks += dense(year.stocks)
        factorisation, moved = year.solver.current(), simulation.moved_columns(year.solver.jacobian)
        rows = np.flatnonzero(np.diff(weights.indptr))
        for block in (columns[part] for part in _blocks(len(columns), size)):
            exogenous = np.vstack([dense(year.shocked[:, block]), stocks[:, block]])
            forcing = moved @ exogenous
            if year.residuals is not None:
                forcing += dense(year.residuals[:, block])
            states = np.zeros((size, len(block)))
            states[simulation.moved] = exogenous
            states[factorisation.columns] = factorisation.inverse(np.negative(forcing, out=forcing))
            total[np.ix_(rows, block)] += (weights @ states[simulation.outputs])[rows]
            if later is not None and later.carried is not None:
                stocks[:, block] = later.carried @ states
        if later is not None and later.carried is None:
            stocks[:] = 0
    return total


def _backwards(
    simulation: Simulation,
    years: Sequence[Year],
    by_year: Sequence[sp.csr_array],
    following: Sequence[np.ndarray],
    tolerance: float,
) -> np.ndarray:
    results, size = by_year[0].shape[0], len(simulation.exogenous)
    total, on_stocks = np.zeros((results, years[0].shocked.shape[1])), np.zeros((results, len(simulation.stocks)))
    carried = None  # next year's stocks by this year's variables
    for year, weights, rows in zip(years[::-1], by_year[::-1], following[::-1], strict=True):
        used = distinct(weights.indices)
        basis = sp.csr_array((np.ones(len(used)), (np.arange(len(used)), simulation.outputs[used])), (len(used), size))
        blend = weights[rows][:, used]
        if carried is not None:
            basis = sp.vstack([basis, carried], format="csr")
            blend = sp.hstack([blend, sp.csr_array(on_stocks[rows])], format="csr")
        if len(rows) <= basis.shape[0]:
            by_input, by_stock = _responses(simulation, year, blend @ basis, tolerance)
        else:
            mixing = blend if carried is None else dense(blend)
            by_input, by_stock = (mixing @ each for each in _responses(simulation, year, basis, tolerance))
        total[rows] += by_input
        on_stocks[rows], carried = by_stock, year.carried
        if year.stocks is not None:
            total[rows] += by_stock @ year.stocks
    return total


def _responses(
    simulation: Simulation, year: Year, seeds: sp.csr_array, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of some blends of a year's variables: in the inputs at given stocks, and in the stocks."""
    count, first_stock = seeds.shape[0], len(simulation.shocked)
    by_input, by_stock = np.zeros((count, year.shocked.shape[1])), np.zeros((count, len(simulation.stocks)))
    moved = simulation.moved_columns(year.solver.jacobian).T
    year.solver.expect(count)
    for part in _blocks(count, len(simulation.exogenous)):
        block = seeds[part].T.tocsr()
        adjoint = year.solver.adjoint(block, tolerance)
        exogenous = moved @ adjoint + dense(block[simulation.moved])
        by_input[part], by_stock[part] = (year.shocked.T @ exogenous[:first_stock]).T, exogenous[first_stock:].T
        if year.residuals is not None:
            by_input[part] += (year.residuals.T @ adjoint).T
    return by_input, by_stock
