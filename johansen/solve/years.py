"""From one year to the next: annual shocks compound, and stocks follow from last year's levels."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from johansen.algebra.derivatives import dense
from johansen.errors import InputError, SolveError
from johansen.model.calibration import Calibration, Tangents
from johansen.model.statements import Formula
from johansen.model.system import System


def stocks(system: System) -> Iterator[tuple[Formula, np.ndarray]]:
    """Each rule for a stock, with the positions of the variables that it sets."""
    for rule in system.stocks:
        yield rule, system.variables.span(rule.target.symbol).start + rule.positions  # type: ignore[arg-type]


def move(calibration: Calibration, start: np.ndarray, shocks: np.ndarray, carries: bool) -> np.ndarray:
    """How far each exogenous state moves in a year that begins at the state `start`."""
    movement = np.where(calibration.forms.percent, start[: len(shocks)], 1) * shocks / 100
    if carries:
        values = calibration.at(start)
        for rule, positions in stocks(calibration.system):
            try:
                movement[positions] = rule.evaluated(values)[0].ravel() - start[positions]
            except InputError as error:
                raise SolveError(f"a stock cannot be carried over: {error}") from None
    return movement


def move_slopes(
    calibration: Calibration,
    start: np.ndarray,
    shocks: np.ndarray,
    effect: sp.csr_array,
    slopes: np.ndarray,
    initial: Tangents,
    carries: bool,
) -> np.ndarray:
    """The derivatives of `move` by input, given those of the shocks (`effect`) and of the start (`slopes`)."""
    forms, count = calibration.forms, len(shocks)
    movement = dense(sp.diags_array(np.where(forms.percent, start[:count], 1) / 100) @ effect)
    compounding = np.flatnonzero(forms.percent & (shocks != 0))
    movement[compounding] += slopes[compounding] * shocks[compounding, None] / 100
    if carries:
        tangents = {**initial, **{key: slopes[span] for key, span in forms.spans.items()}}
        values = calibration.at(start, tangents)
        for rule, positions in stocks(calibration.system):
            pushed = rule.chain(values, tangents)
            movement[positions] = (0 if pushed is None else dense(pushed)) - slopes[positions]
    return movement
