"""Applies gates one by one to a graph state of few qubits, whose whole matrix is a few vectors.

Each CZ follows one whole rule of `graph_rules`. Plane k of the matrix has word k of every row, so
that one instruction adds to eight rows.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import IntType, VectorType
from numba import types

from z4core import circuits as ir
from z4core.circuits import PRODUCT, H, Ops
from z4core.f2 import (
    EIGHT_WORDS,
    HAS_AVX512,
    I8,
    I64,
    Bytes,
    Emitter,
    Indices,
    Words,
    instruction,
)
from z4core.paths.graph_rules import coefficient, follow_rule, rule_table
from z4core.paths.layering import THEN
from z4core.runtime import inline, kernel, signed, unsigned

MOST_NARROW_QUBITS = 128 if HAS_AVX512 else 64  # without its masks, layers win on two words

_U, _W = range(2)
_EIGHT_BITS = VectorType(IntType(1), 8)


class NarrowGraph(NamedTuple):
    """A graph state while gates change it. The matrix's own diagonal is not kept right."""

    planes: Words
    low: Words
    high: Words
    pending: Bytes  # by qubit
    wires: Indices  # by qubit: its variable
    sums: Words  # scratch: u and w


@instruction(types.void)
def _add_where(emit: Emitter, planes: Any, plane: Any, first: Any, *terms: Any) -> None:
    """The terms are words, each followed by a mask of the 64 rows that it is added to."""
    builder = emit.builder
    for row in range(0, 64, 8):
        rows = emit.load(planes, plane, emit.offset(first, row), of=EIGHT_WORDS)
        for word, mask in zip(terms[::2], terms[1::2], strict=True):
            picked = builder.bitcast(builder.trunc(builder.lshr(mask, I64(row)), I8), _EIGHT_BITS)
            rows = builder.select(
                picked, builder.xor(rows, emit.broadcast(word, EIGHT_WORDS)), rows
            )
        emit.store(rows, planes, plane, emit.offset(first, row))


@inline
def _sum_of(terms: int, row_a: int, row_b: int, bit_a: int, bit_b: int) -> int:
    rows = row_a & -(terms & 1) ^ row_b & -(terms >> 1 & 1)
    return rows & ~(bit_a | bit_b) | bit_a & -(terms >> 2 & 1) | bit_b & -(terms >> 3)


@inline
def _controlled_z(graph: NarrowGraph, rules: Bytes, p: int, q: int, words: int) -> None:
    planes, low, high, pending, wires, sums = graph
    a, b = signed(unsigned(wires[p])), signed(unsigned(wires[q]))
    edge = signed(planes[unsigned(b >> 6), unsigned(a)]) >> (b & 63) & 1
    known = coefficient(low, high, a), coefficient(low, high, b)
    u_terms, w_terms, is_c_b, is_negative = follow_rule(rules, pending, p, q, known, edge)
    c, negative = b if is_c_b else a, -is_negative
    for k in range(words):
        bit_a, bit_b = signed(a >> 6 == k) << (a & 63), signed(b >> 6 == k) << (b & 63)
        row_a, row_b = signed(planes[k, unsigned(a)]), signed(planes[k, unsigned(b)])
        sums[_U, k] = u = _sum_of(u_terms, row_a, row_b, bit_a, bit_b)
        sums[_W, k] = _sum_of(w_terms, row_a, row_b, bit_a, bit_b)
        high[k] = signed(high[k]) ^ u & (signed(low[k]) ^ negative)
        low[k] = signed(low[k]) ^ u
    for j in range(words):
        for k in range(words):
            bit = signed(c >> 6 == k) << (c & 63)
            _add_where(planes, k, 64 * j, sums[_U, k], sums[_U, j], bit, sums[_W, j])
    for k in range(words):  # last, since a vector's load would wait for these stores
        planes[k, unsigned(c)] ^= sums[_W, k]


@kernel
def _apply(graph: NarrowGraph, ops: Ops, transposed: int, rules: Bytes) -> None:
    pending, wires, words, then = graph.pending, graph.wires, len(graph.planes), THEN[transposed]
    for step in range(len(ops)):
        index = np.uintp(len(ops) - 1 - step if transposed else step)
        code, a, b = unsigned(ops[index, 0]), unsigned(ops[index, 1]), unsigned(ops[index, 2])
        if ir.is_one_qubit_clifford(code):
            pending[a] = then[code, pending[a]]
        elif code == ir.SWAP:
            wires[a], wires[b], pending[a], pending[b] = wires[b], wires[a], pending[b], pending[a]
        elif ir.is_clifford_gate(code):
            around = np.uint8(H if code == ir.CX else ir.ID)
            pending[b] = PRODUCT[around, pending[b]]
            if words == 1:  # constants let LLVM unroll the loops
                _controlled_z(graph, rules, a, b, 1)
            else:
                _controlled_z(graph, rules, a, b, 2)
            pending[b] = PRODUCT[around, pending[b]]
        else:
            ir.unknown_operation()


def apply_one_by_one(graph: NarrowGraph, ops: Ops, *, transposed: bool) -> None:
    """The transpose of a circuit is read from its end."""
    _apply(graph, ops, int(transposed), rule_table(in_two_steps=False))
