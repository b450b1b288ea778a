"""A system's equations and state as flat vectors and sparse matrices."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from johansen.algebra.derivatives import Chain, Family, Jacobian
from johansen.algebra.evaluation import Program, Values, arranged, magnitude
from johansen.algebra.expressions import Symbol, is_constant
from johansen.errors import InputError
from johansen.model.catalogue import Catalogue
from johansen.model.definitions import Definition, definitions_in
from johansen.model.equations import Equation
from johansen.model.statements import Assertion, Formula, Statement, Update
from johansen.model.symbols import Variable, base

_SHARED = 200_000  # elements of a stack that one program evaluates


class Stack:
    """Evaluates families of expressions into one vector."""

    def __init__(self, families: Sequence[Family]) -> None:
        self.families = families
        self._shapes = [tuple(index.size for index in indices) for _, indices in families]
        self._ends = np.cumsum([0, *(math.prod(shape) for shape in self._shapes)]).tolist()
        # Families in one program share their common parts, but all their values are held at once.
        runs = [list(run) for _, run in groupby(range(len(families)), lambda k: self._ends[k] // _SHARED)]
        self._programs = [(run, Program([families[k][0] for k in run])) for run in runs]

    def _parts(self, table: np.ndarray) -> list[np.ndarray]:
        spans = zip(pairwise(self._ends), self._shapes, strict=True)
        return [table[start:stop].reshape(shape + table.shape[1:]) for (start, stop), shape in spans]

    def _write(self, parts: list[np.ndarray], run: list[int], values: list[np.ndarray]) -> None:
        for k, value in zip(run, values, strict=True):
            node, indices = self.families[k]
            parts[k][...] = arranged(value, node.free, indices)

    def __call__(self, values: Values) -> np.ndarray:
        vector = np.empty(self._ends[-1])
        parts = self._parts(vector)
        for run, program in self._programs:
            self._write(parts, run, program(values))
        return vector

    def given(self, values: Values, moving: Values, table: np.ndarray) -> Callable[[], np.ndarray]:
        """A function that fills a table of elements by draws, from what the `moving` arrays hold by then."""
        parts, programs = self._parts(table), [(run, each.given(values, moving)) for run, each in self._programs]

        def fill() -> np.ndarray:
            for run, program in programs:
                self._write(parts, run, program())
            return table

        return fill


class Split(NamedTuple):
    """The equations in levels, as some definitions and the residuals of all others."""

    defined: list[tuple[Stack, slice]]  # in the order of evaluation, each with its place in the state
    rest: Stack


class Forms:
    """The state vector holds each variable's state, then the data that updates move."""

    def __init__(
        self,
        variables: Catalogue[Variable],
        equations: Catalogue[Equation],
        statements: Sequence[Statement],
        updates: Sequence[Update],
        stocks: Sequence[Formula],
    ) -> None:
        self._variables, self._equations = variables, equations
        self._stocks: list[Family] = [(rule.value, rule.indices) for rule in stocks]
        self.in_levels = all(equation.in_levels for equation in equations) and not updates
        self.spans: dict[Symbol, slice] = {each.state: variables.span(each) for each in variables}
        self.changes: dict[Symbol, slice] = {each.change: variables.span(each) for each in variables}
        self.updated = list(dict.fromkeys(update.target.symbol for update in updates))
        self.size = variables.size
        for symbol in self.updated:
            self.spans[symbol] = slice(self.size, self.size + symbol.size)
            self.size += symbol.size
        self.percent = variables.spread((each.percent for each in variables), bool)
        self._jacobians: dict[frozenset[Variable], Jacobian] = {}
        self._definitions: dict[Equation, list[Definition]] = {}
        self._splits: dict[tuple[tuple[Equation, Symbol], ...], Split] = {}
        self.repeated: list[Formula | Assertion] = []  # the statements that run at every step
        moving = {update.target.symbol for update in updates if not is_constant(update.value, 0)}
        for each in statements:
            if isinstance(each, Formula) and each.follows and not moving.isdisjoint(each.value.symbols):
                moving.add(each.target.symbol)
                self.repeated.append(each)
            elif isinstance(each, Formula | Assertion) and not each.initial:
                self.repeated.append(each)
        used = {symbol for each in equations for side in (each.left, each.right) for symbol in side.symbols}
        used |= {symbol for each in (*updates, *stocks) for symbol in each.uses}
        self.needed = sources(self.repeated, used)  # those of them that the equations, updates and stocks depend on
        tested = {symbol for each in self.repeated if isinstance(each, Assertion) for symbol in each.uses}
        self.asserted = sources(self.repeated, tested)
        for equation in equations:
            if equation.in_levels and (mixed := moving & (equation.left.symbols | equation.right.symbols)):
                raise InputError(
                    f'equation "{equation.name}" is in levels, and uses {min(each.name for each in mixed)}, which '
                    "moves as the data are updated. Declare a copy of its base value as data, and use that."
                )

    @cached_property
    def _levels(self) -> list[Family]:
        return [(each.residual, each.indices) for each in self._equations]

    @cached_property
    def residuals(self) -> Stack:
        return Stack(self._levels)

    def definitions(self, equation: Equation) -> list[Definition]:
        """The ways to solve an equation in levels for one whole variable."""
        if equation not in self._definitions:
            self._definitions[equation] = [
                each for each in definitions_in(equation) if each.target.symbol in self.spans
            ]
        return self._definitions[equation]

    def split(self, chosen: Sequence[Definition]) -> Split:
        if (key := tuple((each.equation, each.target.symbol) for each in chosen)) not in self._splits:
            defined = [(Stack([(each.value, each.axes)]), self.spans[each.target.symbol]) for each in chosen]
            rest = [(each.residual, each.indices) for each in self._equations if each not in dict(key)]
            self._splits[key] = Split(defined, Stack(rest))
        return self._splits[key]

    @cached_property
    def linear(self) -> list[Family]:
        return [(each.linear, each.indices) for each in self._equations]

    @cached_property
    def linear_residuals(self) -> Stack:
        return Stack(self.linear)

    @cached_property
    def residual_chain(self) -> Chain:
        return Chain(self._levels)

    @cached_property
    def linear_chain(self) -> Chain:
        return Chain(self.linear)

    @cached_property
    def levels_jacobian(self) -> Jacobian:
        """Of the residuals, in the states."""
        return Jacobian(self._levels, {key: span.start for key, span in self.spans.items()}, self._variables.size)

    @cached_property
    def stock_chain(self) -> Chain:
        return Chain(self._stocks)

    @cached_property
    def stock_jacobian(self) -> Jacobian:
        """Of next year's stocks, in this year's states."""
        return Jacobian(self._stocks, {key: span.start for key, span in self.spans.items()}, self.size)

    def linear_jacobian(self, ignored: frozenset[Variable] = frozenset()) -> Jacobian:
        """Of the linear forms, in the changes. The `ignored` variables' columns are left empty."""
        if ignored not in self._jacobians:
            columns: dict[Symbol, int] = {
                each.change: self._variables.span(each).start for each in self._variables if each not in ignored
            }
            recent = list(self._jacobians.items())[-2:]
            self._jacobians = dict([*recent, (ignored, Jacobian(self.linear, columns, self._variables.size))])
        return self._jacobians[ignored]

    @cached_property
    def base_checks(self) -> list[tuple[Equation, Program]]:
        """For each equation in levels: its two sides in the base year, and the scale of their terms."""
        sides = [(each, base(each.left), base(each.right)) for each in self._equations if each.in_levels]
        return [(each, Program([a, b, magnitude(a) + magnitude(b)])) for each, a, b in sides]


def sources(statements: Sequence[Formula | Assertion], used: set[Symbol]) -> set[Formula]:
    """The formulas on which the `used` symbols depend."""
    found = set()
    for each in reversed(statements):
        if isinstance(each, Formula) and each.target.symbol in used:
            found.add(each)
            used = used | each.uses
    return found


def views(vector: np.ndarray, spans: dict[Symbol, slice]) -> dict[Symbol, np.ndarray]:
    """Each symbol's array within a flat vector, which may have a second axis of draws."""
    return {symbol: vector[span].reshape(symbol.shape + vector.shape[1:]) for symbol, span in spans.items()}
