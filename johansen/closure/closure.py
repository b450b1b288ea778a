"""The closure that users hold: which of a model's variables are exogenous."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from johansen.closure import diagnosis, graph
from johansen.closure.factorisation import Factorisation
from johansen.closure.mends import guess
from johansen.closure.partition import Partition
from johansen.errors import InputError, listing, suggestion
from johansen.linalg.positions import common, without
from johansen.model.catalogue import Selection
from johansen.model.language import Model, calibration_of
from johansen.model.system import System

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Mend:
    """Moves that make a closure valid. Each variable is listed under the side that it moves to."""

    exogenous: list[str]
    endogenous: list[str]
    closure: Closure


@dataclass(frozen=True)
class Diagnosis:
    """The verdict on a closure. Names are grouped by block."""

    valid: bool
    message: str
    overdetermined: tuple[str, ...] = ()  # equations
    causes: tuple[str, ...] = ()  # the exogenous variables that overdetermine them, likeliest first
    undetermined: tuple[str, ...] = ()  # variables
    mends: tuple[Mend, ...] = ()

    def __repr__(self) -> str:
        return self.message


class Closure:
    """Which of a model's variables are exogenous. It is a value: a swap returns a new one.

    With a `name`, the two lists move variables from that closure. Without, either list states a whole closure: a
    variable that it leaves out is on its default side if it has one, and else on the other side. With nothing, it
    is the model's only closure.

    Args:
        model: the model.
        name: one of the model's closures.
        exogenous: variables to fix, by name or as the model's own objects.
        endogenous: variables to free.

    Example:
        >>> Closure(load_model("morocco_1990"), "classical", exogenous="IQ", endogenous="G").name
        'johansen'
    """

    def __init__(
        self,
        model: Model,
        name: str | None = None,
        *,
        exogenous: Selection | None = None,
        endogenous: Selection | None = None,
    ) -> None:
        self.model, system = model, calibration_of(model).system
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
        if name is None:
            self._mask = _whole(system, exogenous, endogenous)
        else:
            start = np.zeros(system.variables.size, bool)
            start[system.closures[name]] = True
            self._mask = _moved(system, start, exogenous, endogenous)
        self._mask.flags.writeable = False

    @property
    def name(self) -> str | None:
        """The model's name for this closure, or None if it has none.

        Example:
            >>> closure = Closure(load_model("morocco_1990"), "classical")
            >>> closure.name
            'classical'
        """
        return Partition(calibration_of(self.model), self._mask).name

    @property
    def exogenous(self) -> list[str]:
        """The exogenous variables, as a list of names that states the whole closure.

        Example:
            >>> closure = Closure(load_model("morocco_1990"), "classical")
            >>> "G" in closure.exogenous
            True
        """
        return calibration_of(self.model).system.variables.selection(np.flatnonzero(self._mask))

    @property
    def endogenous(self) -> list[str]:
        """The endogenous variables, as a list of names that states the whole closure.

        Example:
            >>> closure = Closure(load_model("morocco_1990"), "classical")
            >>> "IQ" in closure.endogenous
            True
        """
        return calibration_of(self.model).system.variables.selection(np.flatnonzero(~self._mask))

    def move(self, exogenous: Selection | None = None, endogenous: Selection | None = None) -> Closure:
        """Put variables on a side, which need not leave the closure valid.

        Args:
            exogenous: variables to fix, by name or as the model's own objects.
            endogenous: variables to free.

        Returns:
            The new closure.

        Example:
            >>> closure = Closure(load_model("morocco_1990"), "classical")
            >>> closure.move(exogenous="IQ").diagnose().valid
            False
        """
        return with_mask(self.model, _moved(calibration_of(self.model).system, self._mask, exogenous, endogenous))

    def swap(self, exogenous: Selection, endogenous: Selection) -> Closure:
        """Let equal numbers of variables change sides. Each is named by its side afterwards.

        Args:
            exogenous: variables to fix, by name or as the model's own objects.
            endogenous: variables to free.

        Returns:
            The new closure.

        Example:
            >>> closure = Closure(load_model("morocco_1990"), "classical")
            >>> closure.swap(exogenous="IQ", endogenous="G").name
            'johansen'
        """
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
        """Say whether the closure is valid and, if not, why and what mends it.

        Returns:
            A `Diagnosis`: `valid`, a `message`, the names at fault, and `mends`, each with a valid closure.

        Example:
            >>> closure = Closure(load_model("morocco_1990"), "classical")
            >>> closure.move(exogenous="IQ").diagnose().mends[1].closure.name
            'johansen'
        """
        valid, message, overdetermined, causes, undetermined, masks = diagnosis.diagnose(partition_of(self))
        mends = tuple(Mend(*diagnosis.moves(partition_of(self), mask), with_mask(self.model, mask)) for mask in masks)
        return Diagnosis(valid, message, overdetermined, causes, undetermined, mends)

    def graph(self, by: str = "block") -> nx.Graph:
        """Link each equation to the variables in it.

        Args:
            by: "block" for whole equations and variables, or "element".

        Returns:
            A NetworkX graph.

        Example:
            >>> closure = Closure(load_model("orani"), "short_run")
            >>> closure.graph().number_of_edges() > 100
            True
        """
        return graph.as_networkx(*partition_of(self), by)

    def reaching(self, result: Selection) -> list[str]:
        """Find the exogenous variables that the equations link to a result.

        Args:
            result: a variable or one of its elements.

        Returns:
            Their names.

        Example:
            >>> closure = Closure(load_model("orani"), "short_run")
            >>> closure.reaching("price[export,imported]")
            ['tariff[export]', 'exchange_rate', 'import_price[export]']
        """
        return graph.reaching(*partition_of(self), result)

    def chain(self, source: Selection, result: Selection) -> list[tuple[str, str]]:
        """Find a shortest way in which an exogenous variable reaches a result.

        Args:
            source: an exogenous variable or element.
            result: an endogenous one.

        Returns:
            The steps, each as an equation and the variable that it passes on to.

        Example:
            >>> closure = Closure(load_model("orani"), "short_run")
            >>> closure.chain("tariff[export]", "price[export,imported]")
            [('import_pricing[export]', 'price[export,imported]')]
        """
        return graph.chain(*partition_of(self), source, result)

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


def _moved(system: System, start: np.ndarray, exogenous: object, endogenous: object) -> np.ndarray:
    variables, mask = system.variables, start.copy()
    fixed, freed = (variables.find_all([] if side is None else side) for side in (exogenous, endogenous))
    if len(both := common(fixed, freed)):
        raise InputError(f"{variables.summary(both)} is listed as both exogenous and endogenous. Choose one.")
    mask[variables.find_all(system.omitted)] = True
    mask[fixed], mask[freed] = True, False
    return mask


def _whole(system: System, exogenous: object, endogenous: object) -> np.ndarray:
    """The closure that lists state alone. What they leave out is on its default side, or else on the other side.

    A list that has just the right count as it stands is complete, as those of `Closure.exogenous` are.
    """
    variables = system.variables
    other_side = np.full(variables.size, exogenous is None)
    has_default = variables.spread((each.default is not None for each in variables), bool)
    default = variables.spread((each.default == "exogenous" for each in variables), bool)
    mask = _moved(system, np.where(has_default, default, other_side), exogenous, endogenous)
    if exogenous is not None and endogenous is not None:
        if len(rest := without(np.flatnonzero(~mask & ~has_default), variables.find_all(endogenous))):
            raise InputError(
                f"neither list has {variables.summary(rest, 5)}. Name a closure to start from, or give only "
                "the exogenous variables."
            )
        return mask
    literal, needed = _moved(system, other_side, exogenous, endogenous), variables.size - system.equations.size
    names_defaults = (has_default & (literal != other_side)).any()
    return literal if names_defaults and literal.sum() == needed != mask.sum() else mask


def in_policy(closure: Closure) -> Closure:
    """The closure after those of the model's policy swaps whose variables are on the sides that they leave."""
    for swap in calibration_of(closure.model).system.policy_swaps:
        if closure._mask[swap.endogenous].all() and not closure._mask[swap.exogenous].any():
            closure = closure.move(swap.exogenous, swap.endogenous)
    return closure


def with_mask(model: Model, exogenous: np.ndarray) -> Closure:
    closure = Closure.__new__(Closure)
    exogenous.flags.writeable = False
    closure.model, closure._mask = model, exogenous
    return closure


def partition_of(closure: Closure) -> Partition:
    """The calibrated model, and the mask of its exogenous variables."""
    if not isinstance(closure, Closure):
        raise InputError(f'expected a closure, such as Closure(model, "name"), and found {closure!r}.')
    calibration = calibration_of(closure.model)
    if len(closure._mask) != calibration.system.variables.size:
        raise InputError("the model has gained variables since this closure was made. Make it again.")
    return Partition(calibration, closure._mask)


def describe(closure: Closure) -> str:
    """The closure's name, or how it differs from the nearest named one."""
    return partition_of(closure).describe()


def factorise(closure: Closure, near: Factorisation | None = None) -> Factorisation:
    """The closure's factors, from those of a `near` closure if given. An invalid one is refused with its diagnosis."""
    return diagnosis.checked_factors(partition_of(closure), near)


def propose(model: Model) -> Diagnosis:
    """A valid closure for a model that names none, as the one mend of a diagnosis."""
    first = with_mask(model, guess(calibration_of(model)))
    verdict = first.diagnose()
    found = first if verdict.valid else verdict.mends[0].closure if verdict.mends else None
    if found is None:
        return Diagnosis(False, f"No closure is given, and no valid one was found. In the nearest, {verdict.message}")
    message = (
        "No closure is given. This one is valid; check that it is the economics you intend:\n"
        f"exogenous = {json.dumps(found.exogenous, ensure_ascii=False)}"
    )
    return Diagnosis(False, message, mends=(Mend(found.exogenous, [], found),))
