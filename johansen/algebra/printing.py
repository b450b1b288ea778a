"""Expressions as text."""

from johansen.algebra.expressions import Call, Constant, Expression, Reduction, Reference, is_call
from johansen.algebra.sets import argument_text

_COMPARISONS = dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], 3)
_BINDING = {"or": 1, "and": 2, **_COMPARISONS, "+": 4, "neg": 5, "*": 6, "/": 6, "^": 7}


def text(node: Expression, outer: int = 0) -> str:
    """The expression as algebra, bracketed if it binds less tightly than `outer`."""
    if isinstance(node, Constant):
        return f"({node.value:.10g})" if node.value < 0 and outer > 5 else f"{node.value:.10g}"
    if isinstance(node, Reference):
        arguments = ",".join(map(argument_text, node.arguments))
        return f"{node.symbol.name}[{arguments}]" if arguments else node.symbol.name
    if isinstance(node, Reduction):
        return f"{node.name}({node.index.name} in {node.index.set.name}, {text(node.children[0])})"
    assert isinstance(node, Call)
    if node.name not in _BINDING:
        return f"{node.name}({', '.join(map(text, node.children))})"
    binding = _BINDING[node.name]
    first, *rest = node.children
    if node.name == "neg":
        body = f"-{text(first, binding)}"
    elif node.name == "+":
        body = text(first, binding) + "".join(map(_signed, rest))
    else:
        symbol = {"^": "^", "/": "/", "*": "*"}.get(node.name, f" {node.name} ")
        left, right = binding + (node.name == "^"), binding + (node.name != "*")
        body = f"{text(first, left)}{symbol}{text(rest[0], right)}"
    return f"({body})" if binding < outer else body


def _signed(term: Expression) -> str:
    if is_call(term, "neg") or (isinstance(term, Constant) and term.value < 0):
        return f" - {text(-term, 5)}"
    return f" + {text(term, 4)}"
