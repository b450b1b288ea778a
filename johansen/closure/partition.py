"""The closure: a partition of a model's variables into exogenous and endogenous."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from johansen.errors import InputError, listing, suggestion
from johansen.model.calibration import Calibration
from johansen.model.language import Model, calibration_of

if TYPE_CHECKING:
    import networkx as nx

    from johansen.closure.diagnosis import Diagnosis


class Closure:
    """Which of a model's variables are exogenous. It is a value: a swap returns a new one.

    With the `name` of one of the model's closures, `exogenous` and `endogenous` move variables from there.
    Without, either list states a whole closure. With nothing, it is the model's only closure.
    """

    def __init__(self, model: Model, name: str | None = None, *, exogenous: Any = None, endogenous: Any = None) -> None:
        self.model, system = model, calibration_of(model).system
        variables = system.variables
        if name is None and exogenous is None and endogenous is None:
            if len(system.closures) != 1:
                raise InputError(
                    f"name a closure. The model has {listing(system.closures, 12)}."
                    if system.closures
                    else "the model names no closure, so list what is exogenous. `johansen closure` proposes a list."
                )
            (name,) = system.closures
        if name is not None and name not in system.closures:
            raise InputError(f'the model has no closure "{name}". {suggestion(name, system.closures)}')
        start = np.full(variables.size, name is None and exogenous is None)
        start[system.closures.get(name or "", [])] = True
        self._mask = start
        self._mask = mask = self.move(exogenous, endogenous)._mask
        whole = name is None and exogenous is not None and endogenous is not None
        if whole and len(rest := np.setdiff1d(np.flatnonzero(~mask), variables.find_all(endogenous))):
            raise InputError(
                f"neither list has {variables.summary(rest, 5)}. Name a closure to start from, or give only "
                "the exogenous variables."
            )

    @property
    def name(self) -> str | None:
        """The model's name for this closure, if it has one."""
        masks = named_masks(calibration_of(self.model))
        return next((name for name, mask in masks.items() if np.array_equal(mask, self._mask)), None)

    @property
    def exogenous(self) -> list[str]:
        return calibration_of(self.model).system.variables.selection(np.flatnonzero(self._mask))

    @property
    def endogenous(self) -> list[str]:
        return calibration_of(self.model).system.variables.selection(np.flatnonzero(~self._mask))

    def move(self, exogenous: Any = None, endogenous: Any = None) -> Closure:
        """The closure with these variables put on these sides, which need not leave it valid."""
        system = calibration_of(self.model).system
        variables, mask = system.variables, self._mask.copy()
        fixed, freed = (variables.find_all([] if side is None else side) for side in (exogenous, endogenous))
        if len(both := np.intersect1d(fixed, freed)):
            raise InputError(f"{variables.summary(both)} is listed as both exogenous and endogenous. Choose one.")
        mask[variables.find_all(system.omitted)] = True
        mask[fixed], mask[freed] = True, False
        return with_mask(self.model, mask)

    def swap(self, exogenous: Any, endogenous: Any) -> Closure:
        """The closure in which these variables have changed sides. Each is named by its side afterwards."""
        variables = calibration_of(self.model).system.variables
        fixed, freed = variables.find_all(exogenous), variables.find_all(endogenous)
        for already, side in ((fixed[self._mask[fixed]], "exogenous"), (freed[~self._mask[freed]], "endogenous")):
            if len(already):
                raise InputError(
                    f"{variables.summary(already)} is already {side}. A swap names each variable by the side "
                    "that it is on afterwards."
                )
        if len(fixed) != len(freed):
            raise InputError(
                f"the swap fixes {len(fixed):,} variables ({variables.summary(fixed)}) and frees {len(freed):,} "
                f"({variables.summary(freed)}). The two sides must have the same number of elements."
            )
        return self.move(fixed, freed)

    def diagnose(self) -> Diagnosis:
        """Whether the closure is valid and, if not, why and what mends it."""
        from johansen.closure.diagnosis import diagnose

        return diagnose(self)

    def graph(self, by: str = "block") -> nx.Graph:
        """Equations against variables, by "block" or by "element"."""
        from johansen.closure import graph

        return graph.as_networkx(*parts(self), by)

    def reaching(self, result: Any) -> list[str]:
        """The exogenous variables that the equations link to a result."""
        from johansen.closure import graph

        return graph.reaching(*parts(self), result)

    def chain(self, source: Any, result: Any) -> list[tuple[str, str]]:
        """A shortest chain from an exogenous variable to a result: each equation, and what it passes on to."""
        from johansen.closure import graph

        return graph.chain(*parts(self), source, result)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Closure)
            and calibration_of(self.model).system is calibration_of(other.model).system
            and np.array_equal(self._mask, other._mask)
        )

    def __hash__(self) -> int:
        return hash(self._mask.tobytes())

    def __repr__(self) -> str:
        variables = calibration_of(self.model).system.variables
        return f"Closure({self.name or 'unnamed'}; exogenous: {variables.summary(np.flatnonzero(self._mask), 30)})"


def with_mask(model: Model, exogenous: np.ndarray) -> Closure:
    closure = Closure.__new__(Closure)
    exogenous.flags.writeable = False
    closure.model, closure._mask = model, exogenous
    return closure


def parts(closure: Closure) -> tuple[Calibration, np.ndarray]:
    """The calibrated model, and the mask of its exogenous variables."""
    if not isinstance(closure, Closure):
        raise InputError(f'expected a closure, such as Closure(model, "name"), and found {closure!r}.')
    calibration = calibration_of(closure.model)
    if len(closure._mask) != calibration.system.variables.size:
        raise InputError("the model has gained variables since this closure was made. Make it again.")
    return calibration, closure._mask


def named_masks(calibration: Calibration) -> dict[str, np.ndarray]:
    system = calibration.system
    masks = {name: np.zeros(system.variables.size, bool) for name in system.closures}
    for name, mask in masks.items():
        mask[system.closures[name]] = mask[system.variables.find_all(system.omitted)] = True
    return masks


def describe(closure: Closure) -> str:
    """The closure's name, or how it differs from the nearest named one."""
    calibration, mask = parts(closure)
    variables, masks = calibration.system.variables, named_masks(calibration)
    if not masks:
        return f"exogenous: {variables.summary(np.flatnonzero(mask))}"
    name = min(masks, key=lambda each: np.count_nonzero(masks[each] != mask))
    sides = (("exogenous", mask & ~masks[name]), ("endogenous", ~mask & masks[name]))
    moves = [f"{variables.summary(np.flatnonzero(moved), 5)} {side}" for side, moved in sides if moved.any()]
    return f"{name} with {' and '.join(moves)}" if moves else name
