"""The linearised equations of all years, solved through each year's own factors.

Given its stocks and leads, a year stands alone. So its factors reduce it to how it passes those on, the reduced
equations are solved for the links of all years, and the years' other variables follow. No matrix of all years is made.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import scipy.sparse as sp

from johansen import memory
from johansen.algebra.derivatives import Matrix, dense
from johansen.closure.factorisation import Factorisation, block_width, select
from johansen.errors import SolveError
from johansen.linalg.condensation import Singular
from johansen.linalg.two_point import Period, TwoPoint, Undetermined
from johansen.model.calibration import Calibration, undefined_entry
from johansen.solve.foresight.links import Links
from johansen.solve.iteration import SharedInverse
from johansen.solve.regimes.chord import Chord


class LinearYear:
    """A year's equations, linearised at a state and in a regime."""

    def __init__(self, links: Links, calibration: Calibration, state: np.ndarray, regime: np.ndarray) -> None:
        self.links, self.state, self.regime, base = links, state, regime, links.simulation.factorisation
        values = {**calibration.at(state), **calibration.kinks.pins(regime)}
        if state is links.simulation.calibration.origin:
            self.factorisation = base
        else:
            self.factorisation = _factorised(links, calibration.forms.levels_jacobian(values))
        self.inverse, self.rules = SharedInverse(self.factorisation), links.jacobian(values)
        self.chord = Chord(calibration, state, regime, self.factorisation) if calibration.kinks else None
        self.by_link = self.columns(links.positions)
        reduced = self.response_to_links(self.rules)
        self.period = Period(reduced[links.forward], reduced[links.backward], reduced[links.last])

    def columns(self, positions: np.ndarray) -> sp.csr_array:
        return select(self.factorisation.jacobian, positions)

    def response(self, rows: sp.csr_array, forcing: Matrix) -> np.ndarray:
        """How some blends of the variables move with each column of `forcing`, by the fewer solves."""
        factorisation, (size, count) = self.factorisation, forcing.shape
        inside, width = rows[:, factorisation.columns], block_width(size)
        found, moving = np.zeros((rows.shape[0], count)), np.flatnonzero(np.diff(inside.indptr))
        if len(moving) < count:
            for part in (moving[start : start + width] for start in range(0, len(moving), width)):
                found[part] = -(forcing.T @ factorisation.inverse(inside[part].T.toarray(order="C"), True)).T
        else:
            forcing = forcing if isinstance(forcing, np.ndarray) else sp.csc_array(forcing)
            for block in (slice(start, start + width) for start in range(0, count, width)):
                found[:, block] = -(inside @ factorisation.inverse(np.ascontiguousarray(dense(forcing[:, block]))))
        return found

    def response_to_links(self, rows: sp.csr_array) -> np.ndarray:
        """For a natural unit of each link."""
        positions = self.links.positions
        return (self.response(rows, self.by_link) + dense(rows[:, positions])) * self.links.units[positions]

    def step(self, residuals: np.ndarray, gaps: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray | None]:
        """Newton's step in the endogenous variables, by columns. Given the kinks' `gaps`, the regimes it ends in."""
        scaled = residuals * self.inverse.row_scale
        if self.chord is None or gaps is None:
            return self.inverse(scaled) * -self.inverse.units, None
        step, swapped = self.chord.swapping(self.inverse, scaled, gaps)
        return step * self.inverse.units, self.regime[:, None] ^ swapped


def _factorised(links: Links, jacobian: sp.csr_array) -> Factorisation:
    if entry := undefined_entry(links.system, jacobian):
        raise SolveError(f"{entry}.")
    exogenous = links.simulation.exogenous
    try:
        return Factorisation(links.system, jacobian, exogenous, links.units[~exogenous])
    except Singular as error:
        raise SolveError(f"a year's equations become singular on the way: {error}.") from None


class Sweep:
    """The last years before the horizon. Neighbours may share a linearisation, which makes the steps approximate."""

    def __init__(self, links: Links, years: Sequence[LinearYear]) -> None:
        count = len(links.positions)
        memory.require(64 * len(years) * count**2, f"linking {len(years):,} years by {count:,} stocks and leads")
        self.links, self.years = links, list(years)
        try:
            self._reduced = TwoPoint([year.period for year in years])
        except Undetermined as error:
            raise self._undetermined(error) from None

    def _undetermined(self, error: Undetermined) -> SolveError:
        leads = self.links.named(error.direction, self.links.leads)
        return SolveError(
            f"the equations and the last conditions do not determine {leads}. "
            "Give model.lead another condition, with `last`."
        )

    def links_from(self, opening: np.ndarray, rules: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
        """How the links move, in the last years by links by columns and in natural units.

        `opening` is the first stocks' move, `rules` what the rules give at fixed links, and `own` the present links.
        """
        links, first = self.links, len(self.links.stocks)
        stocks = rules[:-1, links.forward]
        leads = np.concatenate([rules[1:, links.backward], rules[-1:, links.last]])
        if own is not None:
            stocks, leads = stocks - own[1:, :first], leads - own[:, first:]
        try:
            return self._reduced.solve(len(self.years) - len(rules), opening, stocks, leads)
        except Undetermined as error:
            raise self._undetermined(error) from None

    def groups(self, count: int) -> Iterator[tuple[LinearYear, slice]]:
        """Each linearisation, with those of the last `count` years that share it."""
        start = 0
        for year, alike in groupby(self.years[-count:]):
            yield year, slice(start, start := start + len(list(alike)))

    def resized(self, links: Links, count: int) -> "Sweep":
        """For `count` years from the same first one, with the last linearisation repeated if need be."""
        if links is self.links and count == len(self.years):
            return self
        return Sweep(links, (self.years + self.years[-1:] * count)[:count])
