"""A model's response to shocks from year to year, linear in logarithms at the table's shares.

With x a year's shocks and s that year's change in the stocks, the change in some sums of variables is A x + B s, and
next year's change in the stocks is C x + D s. In the year after the table, the stocks change by their `drift`.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from johansen.closure.factorisation import Factorisation
from johansen.linalg.positions import distinct
from johansen.model.calibration import Calibration
from johansen.solve import years
from johansen.uncertainty.logarithms import to_logs


@dataclass(frozen=True)
class Dynamics:
    of_shocks: np.ndarray  # A
    of_stocks: np.ndarray  # B
    stocks_of_shocks: np.ndarray  # C
    stocks_of_stocks: np.ndarray  # D
    drift: np.ndarray

    def of(self, shocks: np.ndarray) -> "Dynamics":
        """For some of the shocks."""
        return replace(self, of_shocks=self.of_shocks[:, shocks], stocks_of_shocks=self.stocks_of_shocks[:, shocks])

    def changes(self, shocks: np.ndarray, stocks: np.ndarray) -> np.ndarray:
        """Years by sums, from years by shocks and the first year's change in the stocks."""
        found = np.zeros((len(shocks), len(self.of_shocks)))
        for year, moves in enumerate(shocks):
            found[year] = self.of_shocks @ moves + self.of_stocks @ stocks
            stocks = self.next_stocks(moves, stocks)
        return found

    def next_stocks(self, shocks: np.ndarray, stocks: np.ndarray) -> np.ndarray:
        return self.stocks_of_shocks @ shocks + self.stocks_of_stocks @ stocks


def linearised(
    calibration: Calibration, factorisation: Factorisation, sums: sp.csr_array, moves: sp.csr_array
) -> Dynamics:
    """`sums` is sums by variables, and `moves` variables by shocks."""
    system, forms, size = calibration.system, calibration.forms, calibration.system.variables.size
    stocks = np.concatenate([np.zeros(0, np.intp), *(positions for _, positions in years.stocks(system))])
    drift, carried = np.zeros(0), sp.csr_array((0, size))
    if len(stocks):
        moved = 100 * years.move(calibration, calibration.origin, np.zeros(size), True)[stocks]
        percent = forms.percent[stocks] & (moved > -100)
        drift = to_logs(moved, percent)
        carried = forms.stock_jacobian(calibration.at(calibration.origin))[:, :size]
        carried = sp.csr_array(sp.diags_array(1 / np.where(percent, 1 + moved / 100, 1)) @ carried)
    columns = sp.hstack([moves, sp.eye_array(size, format="csc")[:, stocks]], format="csr")
    rows = sp.vstack([sums, carried], format="csr")
    used = distinct(rows.indices)
    table = rows[:, used] @ factorisation.respond(used, sp.csr_array(factorisation.jacobian @ columns))
    table += (rows @ columns).toarray()
    (a, b), (c, d) = (np.hsplit(part, [moves.shape[1]]) for part in np.vsplit(table, [sums.shape[0]]))
    return Dynamics(a, b, c, d, drift)
