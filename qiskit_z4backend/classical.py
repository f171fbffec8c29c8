"""Qiskit's classical expressions, evaluated for many shots at once."""

import copyreg
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CASE_DEFAULT, Clbit, Store
from qiskit.circuit.classical import expr, types

from z4core.simulation.program import Assign, Selector
from z4core.translation.fragment import Refusal, Site
from z4core.validation import Bits

Values = NDArray[np.object_]  # a Python int for each shot, since a register has any width
Evaluator = Callable[[Bits], Values]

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


def _default_case() -> object:
    return CASE_DEFAULT


# Qiskit knows this object by its identity, and would refuse a copy that was pickled for a worker.
copyreg.pickle(type(CASE_DEFAULT), lambda _: (_default_case, ()))


def _as_integers(rows: Bits) -> Values:
    """The number that each column spells, lowest bit first."""
    total = np.zeros(rows.shape[1], object)
    for low in range(0, len(rows), 62):
        part = rows[low : low + 62]
        total |= ((1 << np.arange(len(part))) @ part).astype(object) << low
    return total


def _width(kind: types.Type) -> int:
    return 1 if isinstance(kind, types.Bool) else kind.width


class Expressions:
    """Compiles the expressions of one instruction, and notes the bits that they read."""

    def __init__(self, bits_of: Callable[[Any], Sequence[int]], site: Site) -> None:
        self._bits_of, self._site = bits_of, site
        self._sources: list[int] = []

    def condition(self, condition: Any) -> Selector:
        if not isinstance(condition, expr.Expr):
            holder, wanted = condition
            bits, wanted = (
                self._bits_of(holder),
                bool(wanted) if isinstance(holder, Clbit) else wanted,
            )
            pattern = np.array([int(wanted) >> k & 1 for k in range(len(bits))], np.uint8)[:, None]
            fits = int(wanted) >> len(bits) == 0
            return Selector(bits, lambda rows: (rows == pattern).all(axis=0) & fits)
        evaluate = self._compile(condition)
        return Selector(self._sources, lambda rows: evaluate(rows) != 0)

    def switch(self, target: Any, cases: Sequence[Sequence[Any]]) -> Selector:
        """Gives each shot the index of its case, or one past the last."""
        evaluate = self._compile(expr.lift(target))
        default = next((k for k, case in enumerate(cases) if CASE_DEFAULT in case), len(cases))
        table = {value: k for k, case in enumerate(cases) for value in case}

        def choose(rows: Bits) -> NDArray[np.intp]:
            values, choices = evaluate(rows), np.full(rows.shape[1], default)
            for value, case in table.items():
                choices[values == value] = case
            return choices

        return Selector(self._sources, choose)

    def store(self, store: Store) -> Assign:
        place, evaluate = store.lvalue, self._compile(store.rvalue)
        if isinstance(place, expr.Index):
            whole, shift = self._compile(place.target), self._index(place)
            place, bit = place.target, evaluate
            evaluate = lambda rows: whole(rows) & ~(1 << shift(rows)) | bit(rows) << shift(rows)  # noqa: E731
        targets = self._bits_of(place.var if not place.standalone else place)
        shifts = np.arange(len(targets)).astype(object)[:, None]
        return Assign(self._sources, targets, lambda rows, _: (evaluate(rows) >> shifts & 1) != 0)

    def _index(self, node: expr.Index) -> Evaluator:
        index, width = self._compile(node.index), _width(node.target.type)

        def checked(rows: Bits) -> Values:
            if (places := index(rows)).max() >= width:
                raise ValueError(
                    f"{self._site.trail}: bit {places.max()} of {width} does not exist."
                )
            return places

        return checked

    def _compile(self, node: expr.Expr) -> Evaluator:
        if not isinstance(node.type, types.Bool | types.Uint):
            raise Refusal(self._site, f"has an expression of type {node.type}. Use Bool or Uint.")
        mask = (1 << _width(node.type)) - 1
        if isinstance(node, expr.Value):
            return lambda rows: np.full(rows.shape[1], int(node.value), object)
        if isinstance(node, expr.Var):
            start = len(self._sources)
            self._sources += self._bits_of(node if node.standalone else node.var)
            span = slice(start, len(self._sources))
            return lambda rows: _as_integers(rows[span])
        if isinstance(node, expr.Index):
            target, index = self._compile(node.target), self._index(node)
            return lambda rows: target(rows) >> index(rows) & 1
        if isinstance(node, expr.Cast):
            inner = self._compile(node.operand)
            if isinstance(node.type, types.Bool):
                return lambda rows: np.minimum(inner(rows), 1)
            return lambda rows: inner(rows) & mask
        if not isinstance(node, expr.Unary | expr.Binary) or node.op.name not in _OPERATORS:
            raise Refusal(self._site, f"has the unsupported expression {node}. Rewrite it.")
        children = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        apply, operands = _OPERATORS[node.op.name], [self._compile(child) for child in children]

        def evaluate(rows: Bits) -> Values:
            values = [each(rows) for each in operands]
            if apply is operator.lshift:  # a huge shift would build a huge integer before the mask
                values[1] = np.minimum(values[1], mask.bit_length())
            if apply is operator.floordiv and not values[1].all():
                raise ValueError(f"{self._site.subject} ({self._site.trail}) divides by zero.")
            return apply(*values).astype(object) + 0 & mask  # adding turns booleans into integers

        return evaluate
