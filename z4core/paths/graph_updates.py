"""Applies layers of CZ gates to a wide graph state, by the rules of `graph_rules` in two steps.

The gates of a layer commute. So its updates of rank one come first, and wait in a panel for one
product. Its substitutions then share one transposition. Coefficients are low + 2·high, and the
matrix's own diagonal is not kept right.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import IntType, VectorType
from numba import types
from numpy.typing import NDArray

from z4core.circuits import PRODUCT, has_h
from z4core.f2 import (
    DEPTH_GROUP,
    I8,
    I64,
    VECTOR,
    VECTOR_BITS,
    VECTOR_WORDS,
    WORDS,
    Bytes,
    Emitter,
    Panel,
    Vector,
    Words,
    add_product,
    count_by_word,
    count_ones,
    fill,
    flip_bit,
    get_bit,
    instruction,
    load,
    put_bit,
    store,
    sum_words,
    trailing_zeros,
    transpose_rows,
)
from z4core.paths.graph_rules import BIT_A, BIT_B, ROW_A, ROW_B, coefficient, follow_rule
from z4core.paths.layering import END, Layers
from z4core.runtime import helper, inline, kernel, signed, unsigned

SIDE, _WAITING = range(2)
"""The entries of `Graph.tally`. The second counts the updates in the panel."""

_FEWEST_BLOCKED_GATES = 16
_BITS, _BYTES = VectorType(IntType(1), 64), VectorType(I8, 64)


class Graph(NamedTuple):
    """A graph state while gates change it."""

    matrices: Words  # two, since a transposition needs a target
    low: Words
    high: Words
    pending: Bytes
    rules: Bytes
    queues: NDArray[np.uint32]  # a layer's gates for the first step, and those for the second
    owed: Words  # for each of a gate's wires: the panel's rows that have its bit
    sums: Words  # all 16 sums of each four of the panel's rows
    block: Words  # scratch for transposing
    tally: NDArray[np.int64]


@inline
def _words(graph: Graph) -> int:
    return (len(graph.pending) + 63) >> 6


@inline
def _add_row(target: Words, row: int, source: Words, other: int, words: int) -> None:
    for word in range(0, words, VECTOR_WORDS):
        store(load(target, row, word) ^ load(source, other, word), target, row, word)


@instruction(types.void)
def _put_selectors(emit: Emitter, selectors: Any, row: Any, word: Any, bits: Any) -> None:
    """Write one word of the panel's last row, a bit into each of 64 bytes."""
    builder = emit.builder
    index = builder.lshr(row, I64(3)), builder.shl(word, I64(6))
    bit = emit.broadcast(builder.shl(I8(1), builder.trunc(builder.and_(row, I64(7)), I8)), _BYTES)
    old = builder.and_(emit.load(selectors, *index, of=_BYTES), builder.sub(bit, _BYTES([1] * 64)))
    new = builder.select(builder.bitcast(bits, _BITS), builder.or_(old, bit), old)
    emit.store(new, selectors, *index)


@instruction(VECTOR)
def _unit_row(emit: Emitter, column: Any, word: Any) -> Vector:
    """The vector from `word` on, of a row whose only one is in `column`."""
    builder = emit.builder
    place = emit.broadcast(builder.sub(column, builder.shl(word, I64(6))))
    places = builder.sub(place, WORDS([*range(0, VECTOR_BITS, 64)]))
    is_inside = builder.icmp_unsigned("<", places, WORDS([64] * VECTOR_WORDS))
    return builder.select(is_inside, builder.shl(WORDS([1] * VECTOR_WORDS), places), WORDS(None))


@inline
def _column(selectors: Bytes, wire: int, word: int) -> np.uint64:
    """One wire's bit in each of 64 of the panel's rows."""
    total = np.uint64(0)
    for byte in range(8):
        group = selectors[np.uintp(8 * word + byte), np.uintp(wire)]
        total |= np.uint64(group) << np.uint64(8 * byte)
    return total


@inline
def _follow_rule(graph: Graph, a: int, b: int, edge: int) -> tuple[int, int, int, int]:
    known = coefficient(graph.low, graph.high, a), coefficient(graph.low, graph.high, b)
    return follow_rule(graph.rules, graph.pending, a, b, known, edge)


@inline
def _find_owed(graph: Graph, selectors: Bytes, a: int, b: int) -> int:
    """Return whether the panel changes the edge between two wires."""
    count, shared = graph.tally[_WAITING], 0
    for k in range((count + 63) >> 6):
        filled = ~np.uint64(0) >> np.uint64(max(0, 64 * k + 64 - count))
        of_a, of_b = _column(selectors, a, k) & filled, _column(selectors, b, k) & filled
        graph.owed[0, k], graph.owed[1, k] = of_a, of_b
        shared += count_ones(of_a & of_b)
    return shared & 1


@inline
def _fetch_sum(graph: Graph, matrix: Words, rows: Words, a: int, b: int, terms: int) -> None:
    """Put u in the panel's next row.

    What it is owed comes from `sums`, four rows at a time, so that no branch depends on the bits.
    """
    count, sums = graph.tally[_WAITING], graph.sums
    with_a, with_b = np.uint64(-(terms & 1)), np.uint64(-(terms >> 1 & 1))
    first_sum, known_sums = 16 * (count >> 2), 1 << (count & 3)
    for word in range(0, _words(graph), VECTOR_WORDS):
        u = load(matrix, a, word) & fill(terms) ^ load(matrix, b, word) & fill(terms >> 1)
        for k in range((count + 15) >> 4):
            owed = signed(graph.owed[0, k >> 2] & with_a ^ graph.owed[1, k >> 2] & with_b)
            for table in range(4 * k, 4 * k + 4):
                u ^= load(sums, 16 * table + (owed >> (4 * table & 63) & 15), word)
        bit_a, bit_b = _unit_row(a, word), _unit_row(b, word)
        u = (u | bit_a | bit_b) ^ bit_a & fill(~terms >> 2) ^ bit_b & fill(~terms >> 3)
        store(u, rows, count, word)
        for entry in range(first_sum, first_sum + known_sums):
            store(load(sums, entry, word) ^ u, sums, entry + known_sums, word)


@inline
def _add_parity(graph: Graph, matrix: Words, panel: Panel, negative: int, blocked: bool) -> None:
    """f ± [u·y], for the panel's next row u. The edges gain u·uᵀ, at once if u is sparse."""
    rows, count, words, weights = panel.rows, graph.tally[_WAITING], _words(graph), fill(0)
    for word in range(words):
        _put_selectors(panel.selectors, count, word, rows[np.uintp(count), np.uintp(word)])
    for word in range(0, words, VECTOR_WORDS):
        row, ones = load(rows, count, word), load(graph.low, word)
        store(load(graph.high, word) ^ row & (ones ^ fill(negative)), graph.high, word)
        store(ones ^ row, graph.low, word)
        weights += count_by_word(row)
    if blocked and 16 * sum_words(weights) > len(graph.pending):
        graph.tally[_WAITING] += 1
        return
    for strip in range(0, words, VECTOR_WORDS):
        row = load(rows, count, strip)
        for word in range(words):
            members = rows[np.uintp(count), np.uintp(word)]
            while members:
                member = 64 * word + trailing_zeros(members)
                store(load(matrix, member, strip) ^ row, matrix, member, strip)
                members &= members - np.uint64(1)


@helper
def _apply_updates(graph: Graph, matrix: Words, panel: Panel) -> None:
    count, graph.tally[_WAITING], words = graph.tally[_WAITING], 0, _words(graph)
    picks = panel.mates[: count + DEPTH_GROUP - 1 & -DEPTH_GROUP]
    for row in range(count, len(picks)):
        for word in range(0, words, VECTOR_WORDS):
            store(fill(0), panel.rows, row, word)
    add_product(matrix, panel.selectors, panel.rows, picks, 0, len(matrix), 0, words, panel.scratch)


@inline
def _add_column(matrix: Words, size: int, target: int, source: int) -> None:
    for row in range(size):
        put_bit(get_bit(matrix, row, target) ^ get_bit(matrix, row, source), matrix, row, target)


@inline
def _second_step(graph: Graph, matrix: Words, queue: NDArray[np.uint32]) -> int:
    """Add the edges. Leave each substitution's control and target in the queue, and count those."""
    count = 0
    for k in range(len(queue)):
        a, b = signed(queue[k, 0]), signed(queue[k, 1])
        _, terms, is_b, _ = _follow_rule(graph, unsigned(a), unsigned(b), get_bit(matrix, a, b))
        if terms == BIT_B:
            flip_bit(matrix, a, b)
            flip_bit(matrix, b, a)
            continue
        control = a ^ (a ^ b) & -is_b
        target = control ^ a ^ b
        put_bit(terms >= BIT_A, matrix, target, target)
        queue[np.uintp(count), 0], queue[np.uintp(count), 1] = control, target
        count += 1
    return count


@inline
def _substitute(graph: Graph, matrix: Words, queue: NDArray[np.uint32]) -> None:
    """Add rows and columns. The matrix is symmetric, so the columns are its transpose's rows."""
    size, words = len(graph.pending), _words(graph)
    for k in range(len(queue)):
        _add_row(matrix, queue[k, 0], matrix, queue[k, 1], words)
    if len(queue) * size < 64 * words * (4 + words):
        for k in range(len(queue)):
            _add_column(matrix, size, queue[k, 0], queue[k, 1])
        return
    graph.tally[SIDE] ^= 1
    transposed = graph.matrices[graph.tally[SIDE]]
    transpose_rows(matrix, transposed, graph.block, 0, size)
    for k in range(len(queue)):
        _add_row(transposed, queue[k, 0], transposed, queue[k, 1], words)


@kernel
def apply_layers(graph: Graph, panel: Panel, layers: Layers, start: int, stop: int) -> None:
    pending, firsts, seconds = graph.pending, graph.queues[0], graph.queues[1]
    for layer in range(start, stop):
        matrix, place = graph.matrices[graph.tally[SIDE]], layers.heads[layer]
        updates, others = np.uintp(0), np.uintp(0)
        while place != END:
            gate = layers.gates[unsigned(place)]
            a, b, place = unsigned(gate[0]), unsigned(gate[1]), gate[3]
            pending[a] = PRODUCT[np.uint8(gate[2]), pending[a]]
            pending[b] = PRODUCT[np.uint8(gate[2] >> 8), pending[b]]
            firsts[updates, 0], firsts[updates, 1] = a, b
            seconds[others, 0], seconds[others, 1] = a, b
            is_update = has_h(pending[a]) & has_h(pending[b])
            updates, others = updates + np.uintp(is_update), others + np.uintp(not is_update)
        blocked = layers.sizes[layer] >= _FEWEST_BLOCKED_GATES
        for k in range(updates):
            a, b = firsts[k, 0], firsts[k, 1]
            edge = get_bit(matrix, a, b) ^ _find_owed(graph, panel.selectors, signed(a), signed(b))
            terms, _, _, negative = _follow_rule(graph, a, b, edge)
            _fetch_sum(graph, matrix, panel.rows, signed(a), signed(b), terms)
            _add_parity(graph, matrix, panel, negative, blocked)
            seconds[others, 0], seconds[others, 1] = a, b
            others += np.uintp(terms & (ROW_A | ROW_B) != ROW_A | ROW_B)  # it took an H
            if graph.tally[_WAITING] > (0 if k + 1 == updates else len(panel.rows) - 2):
                _apply_updates(graph, matrix, panel)
        _substitute(graph, matrix, seconds[: _second_step(graph, matrix, seconds[:others])])
