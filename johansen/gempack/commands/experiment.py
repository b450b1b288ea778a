"""A command file's closure, shocks and subtotals, as positions among the model's variables.

GEMPACK numbers a variable's components, and orders a list of shocks, with the first index running fastest.
"""

from typing import Any

import numpy as np
import xarray as xr

from johansen.algebra.expressions import Symbol
from johansen.algebra.sets import Set, locate
from johansen.errors import InputError, located, suggestion, warn
from johansen.gempack.commands.statements import NONE_EXOGENOUS, Commands
from johansen.gempack.har.reading import read_har
from johansen.gempack.tablo.files import File, fitted, labelled, numbers, read_text_data
from johansen.gempack.tablo.source import unquoted
from johansen.gempack.tablo.translation import Translation
from johansen.linalg.positions import common, distinct
from johansen.model.symbols import Variable


class Experiment:
    def __init__(self, translation: Translation, commands: Commands) -> None:
        self.translation, self.commands, self.scope = translation, commands, translation.scope
        self.system, self.variables = translation.system, translation.system.variables
        self.omitted = self.variables.find_all(self.system.omitted)
        self.inputs: list[Any] = []  # the further files that were read
        self.notes: list[str] = []

    def _select(self, tree: Any) -> tuple[Variable, np.ndarray, list[Set] | None]:
        """A variable, the positions named in GEMPACK's order, and their sets unless components are numbered."""
        name, arguments, components = tree.children
        variable = self.scope.variable(name)
        over = self._sets(variable, arguments)
        positions = self._positions(variable, over)
        if not components.children:
            return variable, positions, over
        picked = []
        for text in components.children:
            first, _, last = text.partition("-")
            if not 1 <= int(first) <= int(last or first) <= len(positions):
                raise InputError(f"{name} has components 1 to {len(positions):,}, so {text} does not fit.")
            picked.append(positions[int(first) - 1 : int(last or first)])
        return variable, np.concatenate(picked), None

    def _sets(self, symbol: Symbol, arguments: Any) -> list[Set]:
        """The sets and single elements that some arguments name, or else the symbol's own."""
        if arguments is None:
            return list(symbol.sets)
        if len(arguments.children) != len(symbol.sets):
            raise InputError(f"{symbol!r} takes {len(symbol.sets)} arguments, not {len(arguments.children)}.")
        return [
            Set(str(word), [self.scope.element(word)]) if word.type == "STRING" else self.scope.sets[word]
            for word in arguments.children
        ]

    def _positions(self, variable: Variable, over: Any) -> np.ndarray:
        axes = [locate(whole, part) for whole, part in zip(variable.sets, over, strict=True)]
        flat = (
            np.ravel_multi_index(np.ix_(*axes), variable.shape) if axes and variable.size else np.arange(variable.size)
        )
        return self.variables.span(variable).start + flat.ravel("F")

    def _selections(self, tree: Any) -> np.ndarray:
        *selections, source = tree.children
        parts = [self._select(each) for each in selections]
        if source is None:
            return np.concatenate([np.zeros(0, np.intp), *(positions for _, positions, _ in parts)])
        if len(parts) != 1:
            raise InputError("name one variable whose components the file chooses.")
        (_, positions, over), test = parts[0], source.children[0].lower().split()[0]
        values = self._values(source.children[1], [(positions, over)])[1]
        return positions[
            {"positive": values > 0, "negative": values < 0, "zero": values == 0, "nonzero": values != 0}[test]
        ]

    def closure(self) -> np.ndarray:
        """The mask of the exogenous variables."""
        variables = self.variables
        exogenous, stated = np.zeros(variables.size, bool), np.zeros(variables.size, bool)
        exogenous[self.omitted] = stated[self.omitted] = True
        condensed, complete = variables.find_all(self.translation.condensed), False
        for statement, kind, tree in self.commands.closure:
            with located(statement.place):
                if tree is None:
                    stated[condensed] = True
                    exogenous[~stated], stated[:], complete = kind == "rest exogenous", True, True
                elif kind == "swap":
                    self._swap(exogenous, stated, *(self._select(side)[1] for side in tree.children))
                else:
                    positions, side = self._selections(tree), kind == "exogenous"
                    if not complete and len(both := positions[stated[positions] & (exogenous[positions] != side)]):
                        self._require_present(both)
                        raise InputError(f"{variables.summary(both)} is listed as both exogenous and endogenous.")
                    exogenous[positions], stated[positions] = side, True
                self._require_present(self.omitted[~exogenous[self.omitted]])
        stated[condensed] = True
        if not stated.all():
            raise InputError(
                f"{self.commands.path}: the closure leaves out {variables.summary(np.flatnonzero(~stated), 5)}. "
                'List the exogenous variables, and then add "rest endogenous;".'
            )
        return exogenous

    def _require_present(self, positions: np.ndarray) -> None:
        if len(omitted := common(positions, self.omitted)):
            raise InputError(
                f"{self.variables.summary(omitted)} is omitted, so it is exogenous and cannot be shocked or freed. "
                "Take it out of the Omit statement or the .sti file."
            )

    def _swap(self, exogenous: np.ndarray, stated: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
        summary = self.variables.summary
        for side in (left, right):
            if exogenous[side].any() and not exogenous[side].all():
                raise InputError(f"{summary(side)} is partly exogenous and partly endogenous. Name the part to swap.")
        if len(left) != len(right):
            raise InputError(f"{summary(left)} has {len(left):,} components, and {summary(right)} has {len(right):,}.")
        if len(left) and exogenous[left[0]] == exogenous[right[0]]:
            both = "exogenous" if exogenous[left[0]] else "endogenous"
            raise InputError(f"{summary(left)} and {summary(right)} are both {both}, so they cannot be swapped.")
        exogenous[left], exogenous[right] = exogenous[right], exogenous[left]
        stated[left] = stated[right] = True

    def _values(self, tree: Any, layouts: list[tuple[np.ndarray, Any]]) -> tuple[np.ndarray, np.ndarray]:
        """Numbers from a list, a file or a coefficient, with the positions of the first layout that they fill."""
        array = None
        if tree.data == "numbers":
            values, what = numbers(tree.children, self.variables.size), "the list"
        elif tree.data == "coefficient":
            symbol = self.scope.coefficient(what := tree.children[0]).symbol
            if symbol not in self.system.values:
                raise InputError(f"{what} has no values.")
            part = self._sets(symbol, tree.children[1])
            axes = [locate(whole, each) for whole, each in zip(symbol.sets, part, strict=True)]
            array = labelled(self.system.values[symbol][np.ix_(*axes)], part, what, "")
        else:
            name, header, *slices = tree.children
            self.inputs.append(path := self.commands.locate(name))
            file = File(name, path, text=header is None, contents=read_har(path) if header else read_text_data(path))
            array, what = file.take(header)[1], f"{header or 'the array'} in {path}"
            for element in slices:
                array = _sliced(array, unquoted(element), what)
        count = len(values) if array is None else array.size
        for positions, over in layouts:
            if len(positions) == count:
                if array is None:
                    return positions, values
                if over is None or (not array.coords and max(array.shape, default=1) == count):
                    over = [Set("components", range(1, size + 1)) for size in array.shape]
                return positions, fitted(array, over, what, self.commands.options.get("check-on-read elements")).ravel(
                    "F"
                )
        remedy = ' For one value throughout, write "uniform".' if count == 1 else ""
        raise InputError(f"{what} has {count:,} values, and {len(layouts[0][0]):,} are needed.{remedy}")

    def _amounts(self, tree: Any, exogenous: np.ndarray) -> tuple[Variable, np.ndarray, np.ndarray]:
        """A variable named whole stands for its exogenous components, as does any part after `select from`."""
        selection, amounts = tree.children
        variable, named, over = self._select(selection)
        self._require_present(named)
        select = amounts.data == "taxes" or (amounts.data != "uniform" and amounts.children[0] is not None)
        whole = selection.children[1] is None and over is not None
        shocked = named[exogenous[named]]
        if self.commands.says(NONE_EXOGENOUS) and not exogenous[self.variables.span(variable)].any():
            self.notes.append(f"No part of {variable.name} is exogenous, so its shock is ignored, as the file allows.")
            return variable, shocked, np.zeros(0)
        if len(shocked) < len(named) and not (len(shocked) and (whole or select)):
            raise InputError(
                f"{self.variables.summary(named[~exogenous[named]])} is endogenous, so it cannot be shocked. "
                "Swap it with an exogenous variable first."
            )
        if amounts.data == "uniform":
            return variable, shocked, np.full(len(shocked), numbers(amounts.children, 1)[0])
        layouts: list[tuple[np.ndarray, Any]] = [(shocked, over if len(shocked) == len(named) else None)]
        if select:
            layouts = [(self._positions(variable, variable.sets), variable.sets), (named, over)]
        positions, values = self._values(amounts.children[-1], layouts)
        if amounts.data == "taxes":
            values = _tax_shocks(variable, amounts.children[0].lower(), numbers(amounts.children[1:2], 1)[0], values)
        kept = np.isin(positions, shocked)
        return variable, positions[kept], values[kept]

    def shocks(self, exogenous: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """An ashock comes on top of a shock, and a tshock replaces both. `levels` are the variables' bases."""
        size = self.variables.size
        layers = {mode: np.full(size, np.nan) for mode in ("", "a", "t")}
        total = np.zeros(size)
        ordered = sorted(self.commands.shocks, key=lambda shock: {"a": 1, "t": 2}.get(shock[1][0], 0))
        for statement, kind, tree in ordered:
            with located(statement.place):
                mode = kind[0] if kind[0] in "at" else ""
                if tree.children[1].data == "taxes" and kind[len(mode) :] != "shock":
                    raise InputError('rate% and target% give percentage shocks, so begin the statement with "shock".')
                variable, positions, values = self._amounts(tree, exogenous)
                values = self._in_own_unit(variable, kind[len(mode) :], values, levels[positions])
                twice = positions[~np.isnan(layers[mode][positions])] if mode != "a" else positions[:0]
                if len(twice) or len(distinct(positions)) < len(positions):
                    raise InputError(
                        f"{self.variables.summary(distinct(twice if len(twice) else positions))} is shocked twice."
                    )
                layers[mode][positions] = values
                if mode == "a":
                    cross = variable.percent * total[positions] * values / 100
                    if cross.any():
                        warn(f"{statement.place}: the percentages are compounded, so 3 and then 2 make 5.06.")
                    values = total[positions] + values + cross
                total[positions] = values
        return total

    @staticmethod
    def _in_own_unit(variable: Variable, kind: str, values: np.ndarray, levels: np.ndarray) -> np.ndarray:
        if kind == "shock" or kind == ("percent_change" if variable.percent else "change"):
            return values
        if np.isnan(levels).any():
            raise InputError(
                f"{kind} needs the level of {variable.name}. Declare it in levels, or give its ORIG_LEVEL."
            )
        change = {"final_level": values - levels, "change": values, "percent_change": values * levels / 100}[kind]
        if variable.percent and ((levels == 0) & (change != 0)).any():
            raise InputError(f"{variable.name} starts at zero, so no percentage change can move it.")
        return 100 * change / np.where(levels == 0, 1, levels) if variable.percent else change

    def subtotals(self, exogenous: np.ndarray) -> dict[str, np.ndarray]:
        groups: dict[str, np.ndarray] = {}
        for statement, description, tree in self.commands.subtotals:
            with located(statement.place):
                positions = distinct(self._selections(tree))
                if len(positions) and not exogenous[positions].any():
                    raise InputError(f"{self.variables.summary(positions)} is endogenous, so it has no shock to total.")
                name = description if description not in groups else f"{description} ({len(groups) + 1})"
                groups[name] = positions[exogenous[positions]]
        return groups


def _sliced(array: xr.DataArray, element: str, what: str) -> xr.DataArray:
    """The part of an array at one element of the last dimension that has it."""
    labels = {dim: [str(each) for each in array[dim].values] for dim in array.dims if dim in array.coords}
    for dim in reversed(labels):
        if element.casefold() in (folded := [each.casefold() for each in labels[dim]]):
            return array.isel({dim: folded.index(element.casefold())}, drop=True)
    known = (each for own in reversed(labels.values()) for each in own)
    raise InputError(f'{what} has no slice "{element}". {suggestion(element, known)}')


def _tax_shocks(variable: Variable, kind: str, amount: float, abolishing: np.ndarray) -> np.ndarray:
    """RunGTAP's shocks to the power of a tax, from those that would abolish it.

    `rate% r` changes the ad valorem rate by r per cent, and `target% t` sets it to t per cent.
    """
    if not variable.percent:
        raise InputError(f"{variable.name} is not a percentage change in the power of a tax.")
    if kind.startswith("rate"):
        return -abolishing * amount / 100
    if amount and variable.name.casefold() in ("to", "tx", "txs"):
        warn(
            f"target% sets the power {variable.name} to {1 + amount / 100:g}. In GTAP it can be one over the power "
            "of the tax, so check that this is the rate that you mean."
        )
    return abolishing + amount + abolishing * amount / 100
