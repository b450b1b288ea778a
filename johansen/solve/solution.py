"""One simulation with certain shocks, by any method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from johansen.closure.closure import Closure, describe, factorise, partition_of
from johansen.errors import InputError, SolveError, located, warn
from johansen.model.calibration import Calibration
from johansen.model.catalogue import Selection
from johansen.model.forms import views
from johansen.solve.methods import Method, choose
from johansen.solve.moving import MovingSolver
from johansen.solve.newton import newton
from johansen.solve.regimes.states import constraint_states
from johansen.solve.regimes.steps import ROUGH_STEPS, integrate_across, needs_regimes
from johansen.solve.shocks import Shocks, chosen, coordinates, shock_vector, shockable
from johansen.solve.steps.each_step import suited
from johansen.solve.steps.integration import integrate
from johansen.solve.steps.validity import require_solution


@dataclass(frozen=True)
class Solution:
    """Vectors over all variables, in their own units. `Calibration.at(state)` gives the updated data."""

    state: np.ndarray
    changes: np.ndarray
    error: np.ndarray  # NaN where the method gives no estimate
    subtotals: np.ndarray  # groups by variables
    record: dict[str, Any]  # the method, residual and work done
    regime: np.ndarray  # of the model's kinks, at the end


def simulate(
    closure: Closure,
    shocks: np.ndarray,
    method: Method,
    groups: Sequence[np.ndarray] = (),
    advance: Callable[[float], object] | None = None,
    rough_steps: int = ROUGH_STEPS,
) -> Solution:
    """Solve for a vector of shocks, with a subtotal for each group of exogenous positions.

    `advance` is told the share of a multi-step solution that is done. Such a method finds the regime of any
    complementarities in so many `rough_steps`.
    """
    calibration, solver = partition_of(closure).calibration, MovingSolver(factorise(closure))
    if method.name == "johansen" and not (groups or calibration.kinks or calibration.system.stepwise):
        return _one_step(calibration, solver, shocks)
    origin, count = calibration.origin, len(shocks)
    if method.name == "newton":
        root = newton(calibration, solver, origin, origin + shocks / 100)
        state, error, subtotals = root.state, np.full(count, np.nan), np.zeros((0, count))
        work = {"residual": root.residual, "iterations": root.iterations}
    else:
        require_updates(calibration, method)
        method = suited(calibration, method, solver.factorisation.exogenous, np.flatnonzero(shocks))
        opening, move = solver.fork(), shocks / 100
        if needs_regimes(calibration, method):
            found, measured = integrate_across(calibration, solver, method, origin, move, groups, rough_steps)
        else:
            found = integrate(calibration, solver, method, origin, move, groups=groups, advance=advance)
            measured = 0.0 if method.name == "johansen" else require_solution(calibration, opening, origin, move, found)
        state, error, subtotals = found.state, 100 * found.error, 100 * found.subtotals
        work = {"residual": float(np.fmax(solver.residual, measured)), "passes": found.passes}
    warn_of_signs(calibration, state)
    changes = np.where(solver.factorisation.exogenous, shocks, 100 * (state[:count] - origin[:count]))
    record = {"method": str(method), **work, "factorisations": 1 + solver.factorisations}
    return Solution(state, changes, error, subtotals, record, solver.regime_at(calibration, state))


def _one_step(calibration: Calibration, solver: MovingSolver, shocks: np.ndarray) -> Solution:
    """Johansen's solution, without the many vectors of an integration, for which the largest models have no room."""
    forms, count, changes = calibration.forms, len(shocks), solver.solve(shocks)
    state, values = np.zeros(forms.size), {**calibration.values, **views(changes, forms.changes)}
    with np.errstate(all="ignore"):
        try:
            for update in calibration.system.updates:
                update.write(state[forms.spans[update.target.symbol]], values, np.zeros(0), {})
        except InputError as error:
            raise SolveError(f"part of the way through the shock, {error}") from None
    for symbol in forms.updated:
        state[forms.spans[symbol]] += calibration.initial[symbol].ravel()
    np.divide(changes, 100, out=state[:count])
    state[:count] += forms.percent
    idle = calibration.idle.flows
    calibration.require_still(idle[np.abs(state[idle] - 1) > 1e-8])
    warn_of_signs(calibration, state)
    record = {"method": "Johansen", "residual": solver.residual, "passes": 1, "factorisations": 1}
    return Solution(state, changes, np.broadcast_to(np.nan, count), np.zeros((0, count)), record, np.zeros(0, bool))


def require_updates(calibration: Calibration, method: Method) -> None:
    """Warn when steps cannot follow the data, because the model does not say how they move."""
    system = calibration.system
    if method.name != "johansen" and not system.updates and not any(e.in_levels for e in system.equations):
        warn(
            "the model is written in changes and has no updates, so its coefficients stay at their base values "
            "and this is not a nonlinear solution of it. Say how its data move with model.update."
        )


def warn_of_signs(calibration: Calibration, state: np.ndarray) -> None:
    percent = calibration.forms.percent
    crossed = np.flatnonzero(percent & (state[: len(percent)] < -1e-9))
    if len(crossed := crossed[calibration.base_levels[crossed] != 0]):
        warn(
            f"{calibration.system.variables.summary(crossed, 5)} falls by more than 100 per cent, so it changes "
            "sign. That makes sense only for a balance, such as savings."
        )


def solve(
    closure: Closure,
    shocks: Shocks,
    *,
    outputs: Selection | None = None,
    method: str | None = None,
    steps: int | Sequence[int] | None = None,
    subintervals: int | None = None,
    accuracy: float | None = None,
    subtotals: Mapping[str, Selection] | None = None,
) -> xr.Dataset:
    """Solve a model for some shocks. By default the solution is the nonlinear one.

    Args:
        closure: the model, with its exogenous variables.
        shocks: by exogenous variable, a number or, for a whole variable, values by label.
        outputs: the variables wanted. By default, all.
        method: "johansen", "newton", "euler", "midpoint" or "gragg".
        steps: for the last three, a step count, or several to extrapolate from.
        subintervals: the parts of the shock, over each of which those steps are taken.
        accuracy: the relative error at which subintervals stop adapting.
        subtotals: named groups of shocks, such as {"prices": ["pwm", "pwe"]}.

    Returns:
        A Dataset of each output's `change` and new `level`, with the `error` estimate and any `subtotal`.

    Example:
        >>> closure = Closure(load_model("stylized_johansen"))
        >>> solve(closure, {"XFAC[labour]": 10}, outputs="Y")["change"].round(5).item()
        5.88529
    """
    calibration = partition_of(closure).calibration
    groups = subtotal_groups(closure, subtotals or {})
    if groups and method == "newton":
        raise InputError('subtotals follow the path of the shocks, so they need the method "gragg", not "newton".')
    way = choose(calibration.forms.in_levels and not groups, method, steps, subintervals, accuracy)
    found, positions = (simulate(closure, shock_vector(closure, shocks), way, groups), chosen(calibration, outputs))
    changes, base = found.changes[positions], calibration.base_levels[positions]
    level = np.where(calibration.forms.percent[positions], base * (1 + changes / 100), base + changes)
    dataset = xr.Dataset(
        {"change": ("variable", changes), "level": ("variable", level), "error": ("variable", found.error[positions])},
        coordinates(calibration, positions),
        {"model": calibration.system.name, "closure": describe(closure), **found.record},
    )
    if subtotals:
        dataset["subtotal"] = ("variable", "group"), found.subtotals[:, positions].T
        dataset.coords["group"] = list(subtotals)
    return dataset.assign(constraint_states(calibration, found.regime)) if calibration.kinks else dataset


def subtotal_groups(closure: Closure, subtotals: Mapping[str, object]) -> list[np.ndarray]:
    groups = []
    for name, members in subtotals.items():
        with located(f'subtotal "{name}"'):
            listed = members if isinstance(members, list | tuple) else [members]
            groups.append(np.concatenate([np.zeros(0, np.intp), *(shockable(closure, each) for each in listed)]))
    return groups
