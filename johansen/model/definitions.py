"""Large equations that can be rearranged to give one variable outright, such as each industry's use of each product."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from johansen.algebra.expressions import ZERO, Call, Expression, Reference, add, is_call, times
from johansen.algebra.sets import Index
from johansen.model.equations import Equation


class Definition(NamedTuple):
    """The `equation` holds where the `target`, which covers a variable's states once each, has this `value`."""

    equation: Equation
    target: Reference
    value: Expression

    @property
    def axes(self) -> tuple[Index, ...]:
        """The equation's indices, in the variable's order."""
        return tuple(index for index in self.target.indices if index is not None)


def definitions_in(equation: Equation) -> Iterator[Definition]:
    """One for each state or datum that the equation can be solved for, from left to right."""
    for target in _references(equation.residual):
        is_whole = all(at is None for at in target.positions) and len(target.indices) == len(equation.indices)
        if not is_whole or set(target.free) != set(equation.indices):
            continue
        if (value := _isolated(equation.residual, ZERO, target)) is not None:
            yield Definition(equation, target, value)


def _references(root: Expression) -> list[Reference]:
    found: dict[object, Reference] = {}
    seen, waiting = set(), [root]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.children[::-1]
            if isinstance(node, Reference):
                found.setdefault(node.key, node)
    return list(found.values())


def _isolated(node: Expression, value: Expression, target: Reference) -> Expression | None:
    """The target at which the node has this value, if only operations with a single inverse lie between them."""
    if isinstance(node, Reference):
        return value if node.key == target.key else None
    inside = [k for k, child in enumerate(node.children) if target.symbol in child.symbols]
    if is_call(node, "where") and inside == [1, 2]:
        then, otherwise = (_isolated(child, value, target) for child in node.children[1:])
        return None if then is None or otherwise is None else Call("where", node.children[0], then, otherwise)
    if not isinstance(node, Call) or len(inside) != 1:
        return None
    place = inside[0]
    others = node.children[:place] + node.children[place + 1 :]
    if node.name == "+":
        value = add([value, *(-each for each in others)])
    elif node.name == "neg":
        value = -value
    elif node.name == "*":
        value = value / others[0]
    elif node.name == "/" and place == 0:
        value = times(value, others[0])
    elif node.name == "boxcox" and place == 0:
        value = Call("inverse_boxcox", value, others[0])
    elif node.name == "log":
        value = Call("exp", value)
    else:
        return None
    return _isolated(node.children[place], value, target)


def in_order(definitions: Sequence[Definition]) -> list[Definition] | None:
    """Each after those that it uses, or None if they go round in a circle."""
    places = {each.target.symbol: k for k, each in enumerate(definitions)}
    uses = {k: sorted(places[s] for s in each.value.symbols if s in places) for k, each in enumerate(definitions)}
    try:
        return [definitions[k] for k in TopologicalSorter(uses).static_order()]
    except CycleError:
        return None
