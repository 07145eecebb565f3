"""A rule's condition, such as `running and current > 20`. It is parsed into a tree, and never run as code.

An unknown signal makes a condition unknown, unless the rest settles it: `false and unknown` is false.
"""

import ast
import operator
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

# A tuple holds the fault codes that are active. None is unknown.
Value = float | bool | str | tuple[str, ...] | None
Signals = Mapping[str, Value]
_Term = Callable[[Signals], Any]

_LONGEST = 500
_CONSTANTS = {"true": True, "false": False}


def code_text(value: object) -> str:
    return str(int(value)) if isinstance(value, float | int) and value % 1 == 0 else str(value)


def _within(item: Any, group: Any) -> bool:
    """The code 110 matches the fault 110-3."""
    return any(code_text(item) in (text, text.partition("-")[0]) for text in map(code_text, tuple(group)))


_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: _within,
    ast.NotIn: lambda item, group: not _within(item, group),
    ast.Add: lambda left, right: float(left) + float(right),
    ast.Sub: lambda left, right: float(left) - float(right),
    ast.BitAnd: lambda left, right: int(left) & int(right),
}


@dataclass(frozen=True)
class Condition:
    text: str
    signals: frozenset[str]
    _term: _Term

    @classmethod
    def parse(cls, text: object) -> "Condition":
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise ValueError(f"a condition is text of up to {_LONGEST} characters")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(" ".join(text.split()), mode="eval").body
            term = _compile(tree)
        except (SyntaxError, RecursionError, MemoryError, UnicodeError):
            raise ValueError(
                f"cannot read {text!r}. Write it as: running and (current > 20 or mode == 3)"
            ) from None
        names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        return cls(text, frozenset(name for name in names if name.lower() not in _CONSTANTS), term)

    def __call__(self, signals: Signals) -> bool | None:
        value = self._term(signals)
        return None if value is None else bool(value)


def _compile(node: ast.expr) -> _Term:
    match node:
        case ast.Constant(value=int() | float() | str() as value):
            return lambda _: value
        case ast.Name(id=name):
            return lambda signals: _CONSTANTS.get(name.lower(), signals.get(name))
        case ast.List(elts=items) | ast.Tuple(elts=items):
            terms = list(map(_compile, items))
            return lambda signals: None if None in (values := [it(signals) for it in terms]) else values
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _applied(lambda value, _: not value, operand, ast.Constant(0))
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _applied(_OPERATORS[ast.Sub], ast.Constant(0), operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], left, right)
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _OPERATORS for op in ops):
            pairs = zip(ops, [left, *rest], rest, strict=False)
            return _joined([_applied(_OPERATORS[type(op)], *sides) for op, *sides in pairs], settled_by=False)
        case ast.BoolOp(op=op, values=values):
            return _joined(list(map(_compile, values)), settled_by=isinstance(op, ast.Or))
    raise ValueError(
        f"{ast.unparse(node)!r} is not allowed: use signals, numbers, text, comparisons, in, &, and, or, not"
    )


def _applied(function: Callable[[Any, Any], Any], *sides: ast.expr) -> _Term:
    left, right = map(_compile, sides)

    def term(signals: Signals) -> Any:
        first, second = left(signals), right(signals)
        try:
            return None if first is None or second is None else function(first, second)
        except (TypeError, ValueError, OverflowError):
            return None

    return term


def _joined(terms: list[_Term], settled_by: bool) -> _Term:
    def term(signals: Signals) -> bool | None:
        values = [it(signals) for it in terms]
        if any(value is not None and bool(value) is settled_by for value in values):
            return settled_by
        return None if None in values else not settled_by

    return term
