"""Ready-made nests, which calibrate themselves from the base values of their prices and quantities.

Each is written in ratios to the base year (Rutherford's calibrated share form), so a zero flow has a
zero share and nothing is divided by it. An empty nest weighs its prices equally.
"""

from collections.abc import Sequence
from typing import Any

from johansen.algebra.expressions import Expression, Reference, add, expression, ordered
from johansen.algebra.functions import boxcox, total, where
from johansen.algebra.sets import Index
from johansen.errors import InputError
from johansen.model.calibration import BASE_TOLERANCE
from johansen.model.equations import Equation
from johansen.model.statements import Assertion, Formula
from johansen.model.symbols import Parameter, Variable, base, has_changes, ratio
from johansen.model.system import System

Flow = tuple[Any, Any]  # a quantity and its price


def calibrated(system: System, name: str, indices: Sequence[Index], value: Expression) -> Reference:
    """A new parameter, at the indices, that holds a formula's value."""
    parameter = system.add_parameter(name, [index.set for index in indices])[tuple(indices)]
    system.add_statement(Formula(parameter, value))
    return parameter


class _Part:
    """One kind of flow in a nest, over the nest's indices and perhaps some of its own."""

    def __init__(self, name: str, flow: Flow, outer: Sequence[Index]) -> None:
        if not isinstance(flow, tuple | list) or len(flow) != 2:
            raise InputError("give each flow as a pair, (quantity, price).")
        self.name, self.quantity, self.price = name, expression(flow[0]), expression(flow[1])
        self.value = base(self.quantity * self.price)
        if has_changes(self.value):
            raise InputError(f"`{self.value}`: a block calibrates from base values, so each variable needs a base.")
        self.indices = ordered([*outer, *self.value.free])
        self.own = tuple(index for index in self.indices if index not in outer)
        if missing := [index.name for index in self.indices if index not in self.quantity.free]:
            raise InputError(f"the quantity `{self.quantity}` must be over the index {missing[0]} too.")

    def total(self, body: object) -> Expression:
        return total(self.own, body)


def _parts(name: str, flows: Sequence[Flow], outer: Sequence[Index]) -> list[_Part]:
    if not isinstance(flows, list) or not flows:
        raise InputError("give the flows as a list of (quantity, price) pairs.")
    names = [f"{name}_{k + 1}" for k in range(len(flows))] if len(flows) > 1 else [name]
    return [_Part(each, flow, outer) for each, flow in zip(names, flows, strict=True)]


def _value(system: System, name: str, outer: Sequence[Index], whole: Expression, parts: list[_Part]) -> Expression:
    """The parts' total base value, which must be the whole's."""
    value = calibrated(system, f"{name}_value", outer, add(part.total(part.value) for part in parts))
    size = add(part.total(abs(part.value)) for part in parts)
    message = f"the base value of {name}, {whole}, must be the sum of its flows' base values"
    system.add_statement(
        Assertion(
            abs(base(whole) - value) <= BASE_TOLERANCE * size,
            message,
            figures={"it is": base(whole), "they sum to": value},
        )
    )
    message = f"the flows of {name} cancel, so they have no shares. Keep the negative ones out of the block"
    system.add_statement(Assertion((abs(value) > 1e-12 * size) | (size == 0), message))
    return value


def nest(system: System, name: str, whole: Flow, flows: Sequence[Flow], elasticity: object, sign: int) -> None:
    """A CES nest (`sign` 1) or a CET nest (`sign` -1). With s = sign * elasticity, in ratios to the base:

    x = X (p / P)^-s for each flow, and P^(1 - s) = sum of share * p^(1 - s), which is Cobb-Douglas at s = 1.
    """
    top = _Part(name, whole, ())
    outer, elasticity = top.indices, expression(elasticity)
    if loose := [index.name for index in elasticity.free if index not in outer]:
        raise InputError(f"the elasticity is over the index {loose[0]}, and `{top.quantity}` is not.")
    system.add_statement(Assertion(elasticity >= 0, f"the elasticity of {name}, {elasticity}, must not be negative"))
    parts = _parts(name, flows, outer)
    value = _value(system, name, outer, top.quantity * top.price, parts)
    count = add(part.total(1) for part in parts)
    substitution = elasticity if sign > 0 else -elasticity
    index, power, mean = ratio(top.price), 1 - substitution, []
    for part in parts:
        share = calibrated(system, f"{part.name}_share", part.indices, where(value == 0, 1 / count, part.value / value))
        mean.append(part.total(share * boxcox(ratio(part.price), power)))
        demand = ratio(top.quantity) * (ratio(part.price) / index) ** -substitution
        system.add_equation(Equation(part.name, ratio(part.quantity), demand, part.indices, generated=True))
    system.add_equation(Equation(f"{name}_price", boxcox(index, power), add(mean), outer, generated=True))


def linear_expenditure(
    system: System, name: str, spending: object, flow: Flow, income_elasticity: object, frisch: object
) -> None:
    """Stone-Geary demands: each good's subsistence quantity, plus a fixed share of the spending left over.

    Income elasticities are scaled so that their budget-weighted mean is one (Engel aggregation). The part
    of each good above subsistence is then -elasticity / frisch.
    """
    spending, elasticity, frisch = expression(spending), expression(income_elasticity), expression(frisch)
    outer = spending.free
    part, *others = _parts(name, flow if isinstance(flow, list) else [flow], outer)
    if others:
        raise InputError("give the goods as one pair over an index, (quantity[i], price[i]).")
    system.add_statement(Assertion(frisch < 0, f"the Frisch parameter of {name}, {frisch}, must be negative"))
    value = _value(system, name, outer, spending, [part])
    share = where(value == 0, 1 / part.total(1), part.value / value)
    mean = part.total(share * elasticity)
    luxury = calibrated(system, f"{name}_luxury_share", part.indices, -elasticity / (mean * frisch))
    over = [index.set for index in outer]
    left_over = Parameter(f"{name}_supernumerary0", over)
    system.add_statement(Formula(left_over[outer], -value / frisch))
    about = "spending above subsistence"
    variable = Variable(f"{name}_supernumerary", over, about, base=left_over, nominal=True)
    system.add_variable(variable)
    demand = 1 - luxury + luxury * ratio(variable[outer]) / ratio(part.price)
    system.add_equation(Equation(name, ratio(part.quantity), demand, part.indices, generated=True))
    weight = calibrated(system, f"{name}_share", part.indices, share)
    spent = part.total(weight * ratio(part.quantity) * ratio(part.price))
    system.add_equation(Equation(f"{name}_budget", ratio(spending), spent, outer, generated=True))
