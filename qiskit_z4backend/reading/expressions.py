"""Qiskit's classical expressions, evaluated for many shots at once.

An expression compiles to nested `partial`s of this module's functions, so that programs pickle.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CASE_DEFAULT, Clbit, Store
from qiskit.circuit.classical import expr, types

from z4core.arguments import Bits
from z4core.circuits import Assign, Selector, matching
from z4core.translation import Refusal, Site

Values = NDArray[np.object_]  # a Python int for each shot, since a register has any width
Compiled = Callable[[Bits], Values]

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.invert,
    "BIT_AND": operator.and_,
    "LOGIC_AND": operator.and_,
    "BIT_OR": operator.or_,
    "LOGIC_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.floordiv,
}


def width_of_type(kind: types.Type) -> int:
    return getattr(kind, "width", 1)


def _constant(value: int, rows: Bits) -> Values:
    return np.full(rows.shape[1], value, object)


def _as_integers(span: slice, rows: Bits) -> Values:
    """The number that each column of some rows spells, lowest bit first."""
    total, rows = np.zeros(rows.shape[1], object), rows[span]
    for low in range(0, len(rows), 62):
        part = rows[low : low + 62]
        total |= ((1 << np.arange(len(part))) @ part).astype(object) << low
    return total


def _applied(
    function: Callable[..., Any], operands: Sequence[Compiled], width: int, site: Site, rows: Bits
) -> Values:
    values = [each(rows) for each in operands]
    if function is operator.lshift:  # a huge shift would build a huge integer before the mask
        values[1] = np.minimum(values[1], width)
    if function is operator.floordiv and not values[1].all():
        raise ValueError(f"{site.subject} ({site.trail}) divides by zero.")
    return function(*values).astype(object) + 0 & (1 << width) - 1  # adding turns bools into ints


def _in_range(index: Compiled, width: int, site: Site, rows: Bits) -> Values:
    if (places := index(rows)).max() >= width:
        raise ValueError(f"{site.trail}: bit {places.max()} of {width} does not exist.")
    return places


def _with_bit(whole: Values, place: Values, bit: Values) -> Values:
    return whole & ~(1 << place) | bit << place


def _is_nonzero(evaluate: Compiled, rows: Bits) -> NDArray[np.bool_]:
    return evaluate(rows) != 0


def _case_of(
    evaluate: Compiled, table: dict[int, int], default: int, rows: Bits
) -> NDArray[np.intp]:
    values, choices = evaluate(rows), np.full(rows.shape[1], default)
    for value, case in table.items():
        choices[values == value] = case
    return choices


def _as_rows(evaluate: Compiled, width: int, rows: Bits, _: np.random.Generator) -> Bits:
    return (evaluate(rows) >> np.arange(width).astype(object)[:, None] & 1) != 0


class Expressions:
    """Compiles the expressions of one instruction, and notes the bits that they read."""

    def __init__(self, bits_of: Callable[[Any], Sequence[int]], site: Site) -> None:
        self._bits_of, self._site = bits_of, site
        self._sources: list[int] = []

    def condition(self, condition: Any) -> Selector:
        if isinstance(condition, expr.Expr):
            return Selector(self._sources, partial(_is_nonzero, self._compile(condition)))
        holder, wanted = condition
        value = int(bool(wanted) if isinstance(holder, Clbit) else wanted)
        if value >> len(bits := self._bits_of(holder)):  # no shot can have it
            return Selector(bits, partial(_is_nonzero, partial(_constant, 0)))
        return matching(bits, [value >> k & 1 for k in range(len(bits))])

    def switch(self, target: Any, cases: Sequence[Sequence[Any]]) -> Selector:
        """Gives each shot the index of its case, or one past the last."""
        evaluate = self._compile(expr.lift(target))
        table = {value: k for k, case in enumerate(cases) for value in case}
        default = table.pop(CASE_DEFAULT, len(cases))
        return Selector(self._sources, partial(_case_of, evaluate, table, default))

    def store(self, store: Store) -> Assign:
        place, evaluate = store.lvalue, self._compile(store.rvalue)
        if isinstance(place, expr.Index):
            operands = [self._compile(place.target), self._index(place), evaluate]
            place = place.target
            evaluate = self._apply(_with_bit, operands, place)
        targets = self._bits_of(place if place.standalone else place.var)
        return Assign(self._sources, targets, partial(_as_rows, evaluate, len(targets)))

    def _index(self, node: expr.Index) -> Compiled:
        width = width_of_type(node.target.type)
        return partial(_in_range, self._compile(node.index), width, self._site)

    def _apply(
        self, function: Callable[..., Any], operands: Sequence[Compiled], result: expr.Expr
    ) -> Compiled:
        """A function of some operands, cut to the width of its result."""
        return partial(_applied, function, operands, width_of_type(result.type), self._site)

    def _compile(self, node: expr.Expr) -> Compiled:
        if not isinstance(node.type, types.Bool | types.Uint):
            raise Refusal(self._site, f"has an expression of type {node.type}. Use Bool or Uint.")
        if isinstance(node, expr.Value):
            return partial(_constant, int(node.value))
        if isinstance(node, expr.Var):
            start = len(self._sources)
            self._sources += self._bits_of(node if node.standalone else node.var)
            return partial(_as_integers, slice(start, len(self._sources)))
        if isinstance(node, expr.Index):
            operands = [self._compile(node.target), self._index(node)]
            return self._apply(operator.rshift, operands, node)
        if isinstance(node, expr.Cast):
            cast = operator.ne if isinstance(node.type, types.Bool) else operator.add
            return self._apply(cast, [self._compile(node.operand), partial(_constant, 0)], node)
        if not isinstance(node, expr.Unary | expr.Binary) or node.op.name not in _OPERATORS:
            raise Refusal(self._site, f"has the unsupported expression {node}. Rewrite it.")
        children = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        return self._apply(_OPERATORS[node.op.name], list(map(self._compile, children)), node)
