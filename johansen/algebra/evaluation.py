"""The values of expressions, a whole array at a time."""

import functools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from johansen import memory
from johansen.algebra.expressions import Call, Constant, Expression, Reduction, Reference, Symbol, is_call, is_constant
from johansen.algebra.sets import Index
from johansen.errors import InputError

Values = Mapping[Symbol, np.ndarray]

_SHORT = 3  # elements of a set, such as the sources, along which numpy's own loops are slow


def _boxcox(x: np.ndarray, power: np.ndarray) -> np.ndarray:
    logarithm = np.log(x)
    result = np.expm1(power * logarithm)
    result *= 1 / power
    return result if power.all() else np.where(power == 0, logarithm, result)


def _less_one(x: np.ndarray) -> np.ndarray:
    """`_boxcox` at a power of one, with the same domain."""
    return x - 1 if x.min(initial=0) >= 0 else np.where(x < 0, np.nan, x - 1)


def _boxcox_slope(x: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The derivative of `_boxcox` in its power, by its series where the closed form cancels."""
    logarithm = np.log(x)
    t = power * logarithm
    series = 1 / 2 + t * (1 / 3 + t * (1 / 8 + t * (1 / 30 + t / 144)))
    return logarithm**2 * np.where(np.abs(t) < 1e-2, series, (t * np.exp(t) - np.expm1(t)) / t**2)


def _inverse_boxcox(u: np.ndarray, power: np.ndarray) -> np.ndarray:
    logarithm = np.log1p(power * u) / power
    return np.exp(logarithm if power.all() else np.where(power == 0, u, logarithm))


def _erf(x: np.ndarray) -> np.ndarray:
    from scipy.special import erf

    return erf(x)


def _comparison(compare: Callable[..., Any]) -> Callable[..., Any]:
    """Conditions are ones and zeros, so they add and multiply, and an undefined one stays undefined."""

    def condition(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        truth, undefined = compare(a, b).astype(float), np.isnan(a) | np.isnan(b)
        return np.where(undefined, np.nan, truth) if undefined.any() else truth

    return condition


def _where(condition: np.ndarray, then: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    chosen, undefined = np.where(condition, then, otherwise), np.isnan(condition)
    return np.where(undefined, np.nan, chosen) if undefined.any() else chosen


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: functools.reduce(np.add, terms),
    "neg": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "max": np.maximum,
    "min": np.minimum,
    "floor": np.floor,
    "held": np.positive,
    "erf": _erf,
    "boxcox": _boxcox,
    "less_one": _less_one,
    "-": np.subtract,
    "boxcox_slope": _boxcox_slope,
    "inverse_boxcox": _inverse_boxcox,
    "where": _where,
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "and": lambda a, b: np.where((a == 0) | (b == 0), 0.0, np.abs(np.sign(a * b))),
    "or": lambda a, b: np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, np.abs(a + b)),
    "not": lambda a: 1 - np.abs(np.sign(a)),
}
_REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "max": (np.maximum, -np.inf),
    "min": (np.minimum, np.inf),
}


def arranged(array: np.ndarray, free: Sequence[Index], indices: Sequence[Index]) -> np.ndarray:
    """An array over `free`, with its axes in the order of `indices` and length one where it lacks one.

    A last axis of draws, if it has one, stays last.
    """
    if free == indices or not free:
        return array
    order = [free.index(index) for index in indices if index in free]
    turned = array.transpose([*order, *range(len(order), array.ndim)])
    return turned[tuple(slice(None) if index in free else None for index in indices)]


def _is_run(positions: np.ndarray) -> bool:
    return len(positions) > 0 and bool((np.diff(positions) == 1).all())


def _is_view(node: Expression) -> bool:
    """Whether it is a reference whose elements slices can pick."""
    if not isinstance(node, Reference) or sum(index is not None for index in node.indices) > len(node.free):
        return False
    return all(at is None or _is_run(at) for at in node.positions)


def _gatherer(node: Reference) -> Callable[[np.ndarray], np.ndarray]:
    """Picks a reference's elements, as a view of the symbol's array wherever slices will do."""
    kept = [index for index in node.indices if index is not None]
    if len(kept) > len(node.free):
        return lambda array: array[node.grid]
    slices: list[Any] = []
    takes = []
    for index, at in zip(node.indices, node.positions, strict=True):
        if at is None or index is None:
            slices.append(slice(None) if at is None else int(at[0]))
        elif _is_run(at):
            slices.append(slice(at[0], at[-1] + 1))
        else:
            slices.append(slice(None))
            takes.append((at, kept.index(index)))
    selector, order = (*slices, ...), [kept.index(index) for index in node.free]
    turned = order != sorted(order)

    def gather(array: np.ndarray) -> np.ndarray:
        array = array[selector]
        for at, axis in takes:
            array = array.take(at, axis)
        return array.transpose([*order, *range(len(order), array.ndim)]) if turned else array

    return gather


def _operation(node: Expression) -> Callable[..., np.ndarray]:
    """The function from the values of a node's children, or of its symbol, to its own."""
    if isinstance(node, Reference):
        return _gatherer(node)
    if isinstance(node, Constant):
        value = np.array(node.value)
        return lambda: value
    if isinstance(node, Reduction):
        reduce, empty = _REDUCTIONS[node.name]
        free = node.children[0].free
        if node.index in free and 1 < node.index.size <= _SHORT:
            before = (slice(None),) * free.index(node.index)
            parts = [(*before, k, ...) for k in range(node.index.size)]
            return lambda body: np.asarray(functools.reduce(reduce, [body[part] for part in parts]))
        if node.index in free:
            return functools.partial(reduce.reduce, axis=free.index(node.index), initial=empty)
        count = node.index.size
        return lambda body: reduce.reduce(np.broadcast_to(body, (count, *body.shape)), 0, initial=empty)
    assert isinstance(node, Call)
    memory.require(16 * math.prod(index.size for index in node.free), f"an expression over {node.free}")
    function = FUNCTIONS[node.name]
    if node.name == "+" and len(node.children) == 2:
        function = np.add
    if all(child.free in (node.free, ()) for child in node.children):
        return function
    views = [(*(slice(None) if i in child.free else None for i in node.free), ...) for child in node.children]
    if len(views) == 2:
        first, second = views
        return lambda a, b: function(a[first], b[second])
    return lambda *arrays: function(*[array[view] for array, view in zip(arrays, views, strict=True)])


def _cheaper(node: Expression) -> Expression:
    """A node with the same value and indices that takes fewer passes over its array."""
    if is_call(node, "boxcox") and is_constant(node.children[1], 1):
        return Call("less_one", node.children[0])
    if is_call(node, "+") and len(node.children) == 2 and is_call(node.children[1], "neg"):
        return Call("-", node.children[0], node.children[1].children[0])
    if is_call(node, "*") and _is_one(node.children[1]):  # as in a Leontief nest
        kept = node.children[0]
        return Call("+", kept, *(_axis(index) for index in node.free if index not in kept.free))
    return node


def _is_one(node: Expression) -> bool:
    return is_call(node, "^") and is_constant(node.children[1], 0)


def _axis(index: Index) -> Expression:
    return Symbol("axis", [index.set], np.zeros(index.size))[index]


class _Step(NamedTuple):
    slot: int  # where its value is kept
    operation: Callable[..., np.ndarray]
    symbol: Symbol | None  # that it reads, if it is a reference
    sources: list[int]
    spent: list[int]  # the slots that nothing later needs
    is_view: bool  # whether its value is a view of its symbol's array


def _with_lifetimes(steps: Sequence[_Step], kept: Collection[int]) -> list[_Step]:
    last_use = {source: step.slot for step in steps for source in step.sources if source not in kept}
    return [step._replace(spent=[each for each in step.sources if last_use.get(each) == step.slot]) for step in steps]


def _run(steps: Sequence[_Step], slots: list[Any], values: Values, batched: bool) -> None:
    with np.errstate(all="ignore"):
        for slot, operation, symbol, sources, spent, _ in steps:
            if symbol is None:
                slots[slot] = operation(*[slots[source] for source in sources])
                for source in spent:
                    slots[source] = None
            elif (array := values.get(symbol, symbol.constant)) is None:
                raise InputError(f"{symbol.name} is used before it has values. Give them first.")
            else:
                slots[slot] = operation(array[..., None] if batched and array.ndim == len(symbol.shape) else array)


class Program:
    """Expressions as a list of array operations. Shared parts run once, and are freed after their last use.

    When `batched`, a symbol's array may have a further, last axis of draws, and so do the results.
    """

    def __init__(self, nodes: Sequence[Expression]) -> None:
        self.nodes = tuple(nodes)
        self._uses: list[frozenset[Symbol]] = []
        steps: list[_Step] = []
        slots: dict[object, int] = {}

        def visit(node: Expression) -> int:
            if node not in slots:
                run = _cheaper(node)
                sources = [visit(child) for child in run.children]
                symbol = run.symbol if isinstance(run, Reference) else None
                key = _identity(run, sources)
                if key not in slots:
                    slots[key] = len(steps)
                    steps.append(_Step(len(steps), _operation(run), symbol, sources, [], _is_view(run)))
                    self._uses.append(run.symbols)
                slots[node] = slots[key]
            return slots[node]

        self._results = [visit(node) for node in nodes]
        self._steps = _with_lifetimes(steps, set(self._results))
        self._halves: dict[frozenset[Symbol], tuple[list[_Step], list[_Step]]] = {}

    def __call__(self, values: Values, batched: bool = False) -> list[np.ndarray]:
        """Each expression over its free indices. Undefined elements are NaN or infinite: callers check."""
        slots: list[Any] = [None] * len(self._steps)
        _run(self._steps, slots, values, batched)
        return [slots[k] for k in self._results]

    def given(self, values: Values, moving: Values) -> Callable[[], list[np.ndarray]]:
        """The batched program, for `moving` arrays that will be changed in place. All else is worked out now."""
        if (key := frozenset(moving)) not in self._halves:
            later = [step for step in self._steps if not (self._uses[step.slot].isdisjoint(key) or step.is_view)]
            first = [step for step in self._steps if self._uses[step.slot].isdisjoint(key) or step.is_view]
            needed = {*self._results, *(source for step in later for source in step.sources)}
            self._halves[key] = _with_lifetimes(first, needed), _with_lifetimes(later, set(self._results))
        first, later = self._halves[key]
        known: list[Any] = [None] * len(self._steps)
        _run(first, known, {**values, **moving}, True)

        def finish() -> list[np.ndarray]:
            slots = known.copy()
            _run(later, slots, moving, True)
            return [slots[k] for k in self._results]

        return finish

    def __reduce__(self) -> tuple[type, tuple]:
        return Program, (self.nodes,)


def _identity(node: Expression, sources: list[int]) -> object:
    if isinstance(node, Reference):
        return node.key
    if isinstance(node, Constant):
        return node.value
    return getattr(node, "name", ""), getattr(node, "index", None), *sources


def evaluate(node: Expression, values: Values, indices: Sequence[Index] | None = None) -> np.ndarray:
    """The expression's value over `indices`, or over its free indices. The array may be read-only."""
    indices = node.free if indices is None else tuple(indices)
    value = arranged(Program([node])(values)[0], node.free, indices)
    return np.broadcast_to(value, [index.size for index in indices])


def magnitude(node: Expression) -> Expression:
    """The sum of the sizes of an expression's terms: the scale on which its rounding errors lie."""
    if is_call(node, "+", "*") or (isinstance(node, Reduction) and node.name == "sum"):
        return node.rebuilt([magnitude(child) for child in node.children])
    if is_call(node, "neg"):
        return magnitude(node.children[0])
    if is_call(node, "max", "min"):
        return Call("where", node.children[0] == node, *map(magnitude, node.children))
    if is_call(node, "/"):
        return magnitude(node.children[0]) / abs(node.children[1])
    return abs(node) + 1 if is_call(node, "log", "boxcox") else abs(node)
