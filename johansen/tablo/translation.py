"""TABLO statements, in order, into a system."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from johansen.algebra.evaluation import Values, arranged
from johansen.algebra.expressions import ZERO, Call, Expression, Reference, Symbol
from johansen.algebra.functions import position, where
from johansen.algebra.sets import Index, Set, locate
from johansen.errors import InputError, listing, located
from johansen.model.equations import Equation
from johansen.model.statements import Assertion, Formula
from johansen.model.symbols import Parameter, Variable
from johansen.model.system import System
from johansen.tablo import equations, sets
from johansen.tablo.assignments import Assignments
from johansen.tablo.expressions import RELATIONS, Reader
from johansen.tablo.files import File
from johansen.tablo.scope import Bound, Coefficient, Qualifiers, Scope, SetMapping
from johansen.tablo.source import Parsed, Statement, number
from johansen.tablo.transfers import Transfers

MOST_LOOPED = 100_000  # statements run inside loops
_DEFAULTS: dict[str, list[tuple[str, ...]]] = {
    "coefficient": [("non_parameter", "parameter")],
    "variable": [("linear", "levels"), ("percent_change", "change")],
    "formula": [("always", "initial")],
    "equation": [("linear", "levels"), ("not_add_homotopy",)],
    "update": [("product", "change", "explicit")],
}
_NOT_POSTSIM = ("variable", "equation", "formula_and_equation", "update", "omit", "substitute")


@contextmanager
def at(statement: Statement) -> Iterator[None]:
    with located(statement.place):
        try:
            yield
        except RecursionError:
            raise InputError("the statement is nested too deeply. Name some of its parts.") from None


class Translation:
    """`paths` finds a logical file's path from its name and whether it is new; `options` are the command file's."""

    def __init__(self, name: str, paths: Callable[[str, bool], Path | None], options: Mapping[str, str]) -> None:
        self.system, self.paths, self.options = System(name, ignore_case=True), paths, options
        self.scope = Scope(self.system, zero_by_zero=ZERO)
        self.assignments = Assignments(self.scope, set())
        self.transfers = Transfers(self.scope, self.assignments, options.get("check-on-read elements"))
        self.condensed: list[Variable] = []  # substituted or backsolved, so endogenous unless a closure says otherwise
        self.deferred: list[Parsed] = []  # PostSim statements
        self._defaults = {(kind, choices): choices[0] for kind, groups in _DEFAULTS.items() for choices in groups}
        self._default_bounds: dict[str, list[tuple[str, float]]] = {}
        self._equations: list[tuple[Statement, Equation]] = []
        self._updates: list[tuple[Statement, Any, Any, Any, str]] = []
        self._levels: list[tuple[Statement, Variable, str]] = []
        self._loops: Bound = {}
        self._looped = 0

    def build(self, statements: Sequence[Parsed]) -> None:
        ordinary, opened = [], None
        for statement, tree in statements:
            with at(statement):
                if tree.data == "postsim":
                    if not Qualifiers(tree.children[0]).flag("end" if opened else "begin"):
                        raise InputError(f"expected PostSim ({'end' if opened else 'begin'}).")
                    opened = None if opened else statement
                elif opened and tree.data in _NOT_POSTSIM:
                    raise InputError("this statement is not allowed in a PostSim section.")
                elif opened or _is_postsim(tree):
                    self.deferred.append((statement, tree))
                else:
                    ordinary.append((statement, tree))
                    if tree.data == "update" and tree.children[1] is not None:
                        self.assignments.updated.add(tree.children[1].children[0].casefold())  # type: ignore[union-attr]
        if opened:
            raise InputError(f"{opened.place}: the section is never ended. Add PostSim (end).")
        self._run(ordinary)
        self._complete()

    def run_postsim(self, values: Values) -> None:
        """Run the PostSim statements on the updated data and the results, leaving the model as it is."""
        self.scope.system = after = System(self.system.name, ignore_case=True)
        after.values, after.variables = dict(values), self.system.variables
        self.scope.postsim, self.scope.zero_by_zero, self.scope.nonzero_by_zero = True, ZERO, None
        self._run(self.deferred)

    def _run(self, statements: Sequence[Parsed]) -> None:
        rest = iter(statements)
        for statement, tree in rest:
            if tree.data == "loop":
                self._loop(statement, tree.children[0], rest)
                continue
            with at(statement):
                if self._loops and tree.data not in ("formula", "assertion", "zerodivide"):
                    raise InputError("only Formula, Assertion and Zerodivide statements are supported in a loop.")
                getattr(self, f"_{tree.data}")(statement, *tree.children)

    def _loop(self, statement: Statement, prefix: Any, rest: Iterator[Parsed]) -> None:
        """Loops are unrolled."""
        with at(statement):
            bound, indices, condition = Reader(self.scope).quantified(prefix.children, self._loops)
            if len(indices) != 1 or condition is not None or len(bound) > 10:
                raise InputError("a loop begins with one quantifier that has no condition, and nests at most 10 deep.")
            body, depth = [], 1
            for inner, tree in rest:
                if tree.data == "loop":
                    depth += -1 if Qualifiers(tree.children[0]).take("end") else 1
                if not depth:
                    break
                body.append((inner, tree))
            else:
                raise InputError("the loop is never ended. Add Loop (end).")
            (index,), outer = indices, self._loops
            self._looped += index.size * (len(body) + 1)
            if self._looped > MOST_LOOPED:
                raise InputError(f"loops would run more than the limit of {MOST_LOOPED:,} statements.")
        for element in index.set:
            self._loops = {**outer, index.name.casefold(): (element, index.set)}
            self._run(body)
        self._loops = outer

    def _complete(self) -> None:
        """Equations and updates see the values after every formula, wherever they stand in the file."""
        system, values = self.system, self.system.values
        for coefficient in self.coefficients():
            if coefficient.variable is not None and coefficient.symbol not in values:
                if coefficient.symbol.size:
                    raise InputError(
                        f"{coefficient.place}: {coefficient.name} has no initial value. Read it, or give it a formula."
                    )
                system.give(coefficient.symbol, np.zeros(coefficient.symbol.shape))
        moving = self._moving()
        for statement, equation in self._equations:
            with at(statement):
                self._require_values(used := equation.left.symbols | equation.right.symbols)
                if equation.in_levels and (names := sorted(each.name for each in used & moving)):
                    raise InputError(f"a levels equation can use only parameters, and {listing(names)} can move.")
                system.add_equation(equations.as_gempack_solves(equation, values, statement.place))
        for statement, *parts in self._updates:
            with at(statement):
                update = equations.update(self.scope, statement.place, *parts)
                self._require_values(update.value.symbols | update.target.symbols)
                system.add_update(update)
        for statement, variable, level in self._levels:
            with at(statement):
                self._original_level(variable, level)
        for assertion in self.range_tests("initial"):
            system.add_statement(assertion)
        system.free = {each for each in self.assignments.free if each not in self.scope.structural}
        system.files += [file.path for file in self.scope.files.values() if file.path and not file.new]

    def coefficients(self) -> list[Coefficient]:
        return [each for each in self.scope.names.values() if isinstance(each, Coefficient)]

    def _moving(self) -> set[Symbol]:
        """The coefficients whose values change from step to step."""
        moving: set[Symbol] = {each.symbol for each in self.coefficients() if self.assignments.moves(each)}
        moving |= {variable.state for variable in self.system.variables}
        for each in self.system.statements:
            if isinstance(each, Formula) and not each.initial:
                tested = frozenset() if each.when is None else each.when.symbols
                if not moving.isdisjoint(each.value.symbols | tested):
                    moving.add(each.target.symbol)
        return moving

    def _require_values(self, symbols: frozenset[Symbol]) -> None:
        for symbol in sorted(symbols, key=lambda each: each.name):
            if isinstance(symbol, Parameter) and symbol not in self.system.values:
                if symbol.size:
                    raise InputError(f"{symbol.name} has no values. Read it, or give it a formula.")
                self.system.give(symbol, np.zeros(symbol.shape))

    def _original_level(self, variable: Variable, level: str) -> None:
        """ORIG_LEVEL gives a linear variable a base, so that its level can be reported and shocked."""
        indices = tuple(Index(each.name, each) for each in variable.sets)
        value: Any = number(level) if not level[:1].isalpha() else self.scope.coefficient(level).symbol
        if isinstance(value, Parameter):
            if value not in self.system.values:
                return
            value = value[indices]
        if variable.base is None:
            variable.base = Parameter(f"{variable.name}0", variable.sets)
            self.system.add_statement(Formula(variable.base[indices], value))

    def range_tests(self, which: str) -> Iterator[Assertion]:
        """The bounds on the "initial" or the "updated" values. They warn, unless the command file says otherwise."""
        setting = self.options.get(f"range test {which} values", "warn")
        for each in self.coefficients() if setting != "no" else ():
            if each.symbol in self.system.values and (which == "initial" or self.assignments.moves(each)):
                value = each.level([Index(over.name, over) for over in each.symbol.sets])
                for word, limit in each.bounds:
                    message = f"the {which} values of {each.name} should be {RELATIONS[word]} {limit:g}"
                    condition = Call(RELATIONS[word], value, limit)
                    yield Assertion(condition, message, fatal=setting != "warn", place=f"{each.place}: ")

    def _choice(self, kind: str, qualifiers: Qualifiers, group: int = 0) -> str:
        choices = _DEFAULTS[kind][group]
        return qualifiers.flag(*choices) or self._defaults[kind, choices]

    def _default(self, kind: str, tree: Any) -> None:
        """A statement of qualifiers alone, which sets defaults."""
        qualifiers = Qualifiers(tree)
        if kind == "variable" and qualifiers.take("begins", "name"):  # VPQ types serve only homogeneity tests
            return qualifiers.finish()
        if not qualifiers.left:
            raise InputError("the statement ends too soon.")
        while (words := qualifiers.take("default")) is not None:
            word, *rest = [each.lower() for each in words[1:]] or [""]
            group = next((choices for choices in _DEFAULTS[kind] if word in choices), None)
            if word in ("lower_bound", "upper_bound") and rest and rest[0] in ("ge", "gt", "le", "lt", "off"):
                self._default_bounds[word] = [] if rest[0] == "off" else [(rest[0], number("".join(rest[1:])))]
            elif group is None or rest:
                raise InputError(f'the default "{" ".join(words[1:])}" is not supported.')
            else:
                self._defaults[kind, group] = word
        qualifiers.finish()

    def _file(self, statement: Statement, tree: Any, name: str) -> None:
        qualifiers = Qualifiers(tree)
        new = qualifiers.flag("old", "new", "for_updates")
        text = qualifiers.flag("header", "text") == "text"
        text = bool(qualifiers.flag("row_order", "col_order", "spreadsheet", "sse")) or text
        qualifiers.take("separator")
        qualifiers.finish()
        file = File(str(name), self.paths(name, new in ("new", "for_updates")), new == "new", text)
        if new == "for_updates":
            file.path, file.contents = None, {}
        self.scope.files.add(name, file)

    def _set(self, statement: Statement, tree: Any, name: str, *parts: Any) -> None:
        qualifiers = Qualifiers(tree)
        qualifiers.flag("non_intertemporal")
        qualifiers.finish()
        self.scope.system.sets[str(name)] = self.scope.sets.add(name, sets.define(self.scope, name, list(parts)))

    def _subset(self, statement: Statement, tree: Any, inner: str, outer: str) -> None:
        qualifiers = Qualifiers(tree)
        qualifiers.flag("by_elements")
        qualifiers.finish()
        locate(self.scope.sets[outer], self.scope.sets[inner])

    def _mapping(self, statement: Statement, tree: Any, name: str, source: str, target: str) -> None:
        qualifiers, domain, codomain = Qualifiers(tree), self.scope.sets[source], self.scope.sets[target]
        onto, project = qualifiers.flag("onto"), qualifiers.flag("project")
        qualifiers.finish()
        self.scope.names.add(
            name, new := SetMapping(str(name), domain, codomain, bool(onto), np.zeros(len(domain), int))
        )
        if project:
            if codomain not in (factors := list(self.scope.factors.get(domain, ()))):
                raise InputError(
                    f"{source} is not a product of {target} and another set, so it has no such projection."
                )
            second, first = np.divmod(every := np.arange(len(domain)), len(factors[0]) or 1)
            new.assign(every, 1 + (first if codomain is factors[0] else second))

    def _over(self, prefix: Any, reference: Any) -> list[Set]:
        """The sets of a declaration, in the order of its arguments."""
        reader = Reader(self.scope)
        bound, indices, condition = reader.quantified(prefix.children, {})
        arguments = [reader.argument(tree, bound) for tree in reference.children[1:]]
        if (
            condition is not None
            or len(arguments) != len(indices)
            or set(arguments) != set(indices)
            or len(indices) > 12
        ):
            raise InputError(
                "a declaration has each of its indices (at most 12) once as an argument, and no conditions."
            )
        return [index.set for index in arguments if isinstance(index, Index)]

    def _bounds(self, qualifiers: Qualifiers) -> list[tuple[str, float]]:
        bounds = []
        for side, words in (("lower_bound", ("ge", "gt")), ("upper_bound", ("le", "lt"))):
            own = qualifiers.take(*words)
            bounds += [(own[0], number("".join(own[1:])))] if own else self._default_bounds.get(side, [])
        return bounds

    def _coefficient(self, statement: Statement, prefix: Any, reference: Any) -> None:
        if reference is None:
            return self._default("coefficient", prefix)
        qualifiers, name = Qualifiers(prefix), str(reference.children[0])
        integer = qualifiers.flag("real", "integer") == "integer"
        fixed = (
            (qualifiers.flag("parameter", "non_parameter") or "parameter")
            if integer
            else self._choice("coefficient", qualifiers)
        )
        bounds = self._bounds(qualifiers)
        qualifiers.finish()
        symbol = self.scope.system.add_parameter(name, self._over(prefix, reference), statement.label)
        self.scope.names.add(
            name, Coefficient(name, symbol, integer, fixed == "parameter", None, bounds, statement.place)
        )
        if not symbol.size:
            self.scope.system.give(symbol, np.zeros(symbol.shape))

    def _variable(self, statement: Statement, prefix: Any, reference: Any) -> None:
        if reference is None:
            return self._default("variable", prefix)
        qualifiers, name, over = Qualifiers(prefix), str(reference.children[0]), self._over(prefix, reference)
        levels, percent = (
            self._choice("variable", qualifiers) == "levels",
            self._choice("variable", qualifiers, 1) != "change",
        )
        qualifiers.flag("no_split")
        nominal = (qualifiers.value("vpqtype") or "").lower() in ("value", "price")
        if not levels:
            variable = Variable(name, over, statement.label, percent=percent, nominal=nominal)
            self.scope.names.add(name, self.system.add_variable(variable))
            if (level := qualifiers.value("orig_level")) is not None:
                self._levels.append((statement, variable, level))
            return qualifiers.finish()
        symbol, bounds = Parameter(name, over, statement.label), self._bounds(qualifiers)
        if (linked := qualifiers.value("linear_var")) is not None:
            variable = self.scope.variable(linked)
            if variable.base is not None or [each.elements for each in variable.sets] != [
                each.elements for each in over
            ]:
                raise InputError(f"{linked} must be a linear variable over the same sets as {name}.")
            variable.base = symbol
        else:
            linear = qualifiers.value("linear_name") or f"{'p' if percent else 'c'}_{name}"
            variable = Variable(linear, over, statement.label, base=symbol, percent=percent, nominal=nominal)
            self.scope.names.add(linear, self.system.add_variable(variable))
        qualifiers.finish()
        self.scope.names.add(name, Coefficient(name, symbol, False, False, variable, bounds, statement.place))
        self.system.variables.alias(name, variable)

    def _read(self, statement: Statement, *parts: Any) -> None:
        self.transfers.read(statement.place, *parts)

    def _write(self, statement: Statement, *parts: Any) -> None:
        self.transfers.write(*parts)

    _display = _write

    def _transfer(self, statement: Statement, tree: Any, what: Any, source: str, target: str) -> None:
        self.transfers.transfer(Qualifiers(tree), what, self.scope.files[source], self.scope.files[target])

    def _formula(self, statement: Statement, prefix: Any, left: Any, right: Any, initial: bool = False) -> None:
        if left is None:
            return self._default("formula", prefix)
        qualifiers = Qualifiers(prefix)
        initial = self._choice("formula", qualifiers) == "initial" or initial
        saved = qualifiers.take("write")
        qualifiers.flag("by_elements")
        qualifiers.finish()
        quantifiers = [tree for tree in prefix.children if tree.data == "quantifier"]
        if isinstance(mapped := self.scope.names[left.children[0]], SetMapping):
            return self._mapping_formula(mapped, quantifiers, left, right)
        to = self.scope.coefficient(left.children[0])
        initial = initial or to.parameter or to.variable is not None
        self.assignments.formula(quantifiers, left, right, self._loops, initial, statement.place)
        if saved:
            self.transfers.write_updated(to, saved)

    def _mapping_formula(self, mapped: SetMapping, quantifiers: list[Any], left: Any, right: Any) -> None:
        reader = Reader(self.scope)
        bound, indices, when = reader.quantified(quantifiers, self._loops)
        target = Reference(
            Symbol(mapped.name, [mapped.domain]), [reader.argument(tree, bound) for tree in left.children[1:]]
        )
        label = reader.label(right, bound)
        value = reader.value(right, bound) if label is None else position(label[0], mapped.codomain)
        chosen = self.scope.now(ZERO + 1 if when is None else when, indices) != 0
        images = self.scope.now(value if when is None else where(when, value, 0), indices)
        positions = np.broadcast_to(arranged(target.flat(), target.free, tuple(indices)), chosen.shape)
        mapped.assign(positions[chosen], images[chosen])

    def _equation(self, statement: Statement, tree: Any, name: str | None, quantifiers: Any, *sides: Any) -> None:
        if name is None:
            return self._default("equation", tree)
        qualifiers = Qualifiers(tree)
        levels = self._choice("equation", qualifiers) == "levels"
        self._choice("equation", qualifiers, 1)
        qualifiers.finish()
        if sides[0] is None:
            if name.lower() != "none":
                raise InputError("the statement ends too soon.")
            return
        self._equations.append((statement, equations.equation(self.scope, statement, name, quantifiers, sides, levels)))

    def _formula_and_equation(self, statement: Statement, tree: Any, name: str, quantifiers: Any, *sides: Any) -> None:
        qualifiers = Qualifiers(tree)
        qualifiers.flag("initial")
        qualifiers.flag("levels")
        qualifiers.finish()
        self._formula(statement, quantifiers, sides[0], sides[1], initial=True)
        self._equations.append((statement, equations.equation(self.scope, statement, name, quantifiers, sides, True)))

    def _update(self, statement: Statement, prefix: Any, left: Any, right: Any) -> None:
        if left is None:
            return self._default("update", prefix)
        qualifiers = Qualifiers(prefix)
        self._updates.append((statement, prefix, left, right, self._choice("update", qualifiers)))
        qualifiers.finish()

    def _zerodivide(self, statement: Statement, tree: Any, default: Any = None) -> None:
        qualifiers = Qualifiers(tree)
        kind = qualifiers.flag("zero_by_zero", "nonzero_by_zero") or "zero_by_zero"
        qualifiers.finish()
        setattr(self.scope, kind, None if default is None else Reader(self.scope).value(default, {}))

    def _assertion(self, statement: Statement, *parts: Any) -> None:
        *timings, quantifiers, test = parts
        reader, setting = Reader(self.scope, "assertion", statement.place), self.options.get("assertions", "yes")
        bound, indices, when = reader.quantified(quantifiers.children, self._loops)
        condition: Expression = reader.value(test, bound) if when is None else where(when, reader.value(test, bound), 1)
        if setting != "no" and all(index.size for index in indices):
            initial = setting == "warn" or any("initial" in timing.lower() for timing in timings)
            message = f'the assertion "{statement.label}" does not hold' if statement.label else "it does not hold"
            assertion = Assertion(
                condition, message, initial=initial, fatal=setting != "warn", place=f"{statement.place}: "
            )
            self.assignments.check(assertion, condition)

    def _omit(self, statement: Statement, *names: str) -> None:
        self.system.omitted += [self.scope.variable(name) for name in names]

    def _substitute(self, statement: Statement, name: str, equation: str) -> None:
        self.condensed.append(self.scope.variable(name))


def _is_postsim(tree: Any) -> bool:
    """Whether a statement outside a PostSim section has that qualifier."""
    if tree.data == "assertion":
        return any("postsim" in timing.lower() for timing in tree.children[:-2])
    return tree.data in ("write", "display") and Qualifiers(tree.children[0]).flag("postsim") is not None
