"""Applies layers of CZ gates to a graph state with local Cliffords, and keeps its phase.

The state is a pending one-qubit Clifford on each wire, times Σ_y i^f(y)|y⟩. A pending gate's first
powers of S go into f, which leaves X^k or S^k·H. A CZ then depends on how many wires have an H:

    none    It is an edge.
    one     It is a CX behind the pending gates, and so a substitution in f.
    two     It takes an update of rank one.

A layer's updates wait in a panel for one product, and its substitutions share one transposition.
Coefficients are a = low + 2·high, and the matrix's own diagonal is not kept right.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import PRODUCT, H, S, X, has_h
from z4core.f2 import (
    VECTOR_WORDS,
    Bytes,
    Panel,
    Words,
    add_product,
    count_ones,
    fetch_row,
    fill,
    flip_bit,
    get_bit,
    load,
    prepare_update,
    put_bit,
    store,
    trailing_zeros,
    transpose_rows,
)
from z4core.paths.layering import END, Layers
from z4core.runtime import helper, inline, kernel, signed, unsigned

SIDE, EIGHTHS, _WAITING, _QUEUED = range(4)
"""The entries of `Graph.tally`. The last two count a layer's updates and substitutions."""

_MOST_UNBLOCKED_WIRES = 128
_FEWEST_BLOCKED_GATES = 16


class Graph(NamedTuple):
    """A graph state while gates change it."""

    matrices: Words  # two, since a transposition needs a target
    low: Words
    high: Words
    pending: Bytes
    queue: NDArray[np.uint32]  # the control and the target of each substitution
    block: Words  # scratch for transposing
    tally: NDArray[np.int64]


@inline
def _words(graph: Graph) -> int:
    return (len(graph.pending) + 63) >> 6


@inline
def _coefficient(graph: Graph, wire: int) -> int:
    return get_bit(graph.low, wire) + 2 * get_bit(graph.high, wire)


@inline
def _add_to_coefficient(graph: Graph, wire: int, amount: int) -> None:
    total = _coefficient(graph, wire) + amount
    put_bit(total, graph.low, wire)
    put_bit(total >> 1, graph.high, wire)


@inline
def _absorb(graph: Graph, wire: int, gate: int) -> int:
    """Apply a one-qubit gate, move all that can be moved into f, and return what stays pending."""
    code = signed(PRODUCT[unsigned(gate), graph.pending[wire]])
    graph.tally[EIGHTHS] += code & 7
    _add_to_coefficient(graph, wire, code >> 3)
    graph.pending[wire] = code & -X
    return code & -X


@inline
def _add_row(target: Words, row: int, source: Words, other: int, words: int) -> None:
    for word in range(0, words, VECTOR_WORDS):
        store(load(target, row, word) ^ load(source, other, word), target, row, word)


@inline
def _weight(rows: Words, row: int, words: int) -> int:
    total = 0
    for word in range(words):
        total += count_ones(rows[np.uintp(row), np.uintp(word)])
    return total


@inline
def _fetch_neighbours(graph: Graph, matrix: Words, panel: Panel, wire: int, spare: int) -> None:
    count = graph.tally[_WAITING]
    fetch_row(matrix, panel, count, signed(wire), count + spare, 0, _words(graph))
    put_bit(0, panel.rows, count + spare, wire)


@inline
def _add_parity(graph: Graph, matrix: Words, panel: Panel, negative: int, blocked: bool) -> None:
    """f ± [u·y], for the panel's next row u. The edges gain u·uᵀ, at once if u is sparse."""
    rows, count, words = panel.rows, graph.tally[_WAITING], _words(graph)
    for word in range(0, words, VECTOR_WORDS):
        row, ones = load(rows, count, word), load(graph.low, word)
        store(load(graph.high, word) ^ row & (ones ^ fill(negative)), graph.high, word)
        store(ones ^ row, graph.low, word)
    if blocked and 16 * _weight(rows, count, words) > len(graph.pending):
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


@inline
def _take_hadamard(graph: Graph, wire: int) -> int:
    """Put a pending H into f, by local complementation. Return the sign for `_add_parity`.

    The coefficient a is odd, and Σ_y i^(ay) (−1)^(y(l + z)) = √2 ω^(2−a) i^(−a[l ⊕ z]).
    """
    is_three = get_bit(graph.high, wire)
    flip_bit(graph.high, wire)
    graph.tally[EIGHTHS] += 1 - 2 * is_three
    graph.pending[wire] = (graph.pending[wire] - H) >> 2
    return is_three ^ 1


@inline
def _rotate(graph: Graph, panel: Panel, a: int, b: int) -> int:
    """CZ = S⊗S·i^(−[y ⊕ z]), which behind H⊗H is a function of X⊗X. Return the parity's sign.

    The coefficients agree mod 2, so X⊗X multiplies the state by (−1)^(s + u·y), with u the sum of
    their rows. The gate is then i^(−[s ⊕ u·y]).
    """
    rows, count, odd = panel.rows, graph.tally[_WAITING], get_bit(graph.low, a)
    edge = get_bit(rows, count, b)
    s = (odd + get_bit(graph.high, a) + get_bit(graph.high, b) + edge) & 1
    _add_row(rows, count, rows, count + 1, _words(graph))
    put_bit(edge ^ odd, rows, count, a)
    put_bit(edge ^ odd, rows, count, b)
    graph.tally[EIGHTHS] -= 2 * s
    graph.pending[a], graph.pending[b] = PRODUCT[S, graph.pending[a]], PRODUCT[S, graph.pending[b]]
    return s ^ 1


@inline
def _queue_substitution(graph: Graph, control: int, target: int) -> None:
    count = np.uintp(graph.tally[_QUEUED])
    graph.queue[count, 0], graph.queue[count, 1] = control, target
    graph.tally[_QUEUED] += 1


@inline
def _between_hadamards(
    graph: Graph, matrix: Words, panel: Panel, a: int, b: int, blocked: bool
) -> None:
    odd, other = (a, b) if get_bit(graph.low, a) else (b, a)
    _fetch_neighbours(graph, matrix, panel, odd, 0)
    if get_bit(graph.low, a) != get_bit(graph.low, b):
        negative = _take_hadamard(graph, odd)
        _queue_substitution(graph, odd, other)
    else:
        _fetch_neighbours(graph, matrix, panel, other, 1)
        negative = _rotate(graph, panel, odd, other)
    _add_parity(graph, matrix, panel, negative, blocked)


@inline
def _controlled_z(
    graph: Graph, matrix: Words, panel: Panel, a: int, b: int, codes: int, blocked: bool
) -> None:
    first, second = _absorb(graph, a, codes & 255), _absorb(graph, b, codes >> 8)
    if has_h(first) and has_h(second):
        _between_hadamards(graph, matrix, panel, a, b, blocked)
    elif has_h(first) or has_h(second):
        control, target = (a, b) if has_h(second) else (b, a)
        graph.pending[target] = PRODUCT[graph.pending[target], graph.pending[control]]  # X^k
        _queue_substitution(graph, control, target)
    else:  # (y ⊕ j)(z ⊕ k) = yz + ky + jz + jk
        flip_bit(matrix, a, b)
        flip_bit(matrix, b, a)
        _add_to_coefficient(graph, a, second >> 4)
        _add_to_coefficient(graph, b, first >> 4)
        graph.tally[EIGHTHS] += (first & second) >> 3


@helper
def _apply_updates(graph: Graph, matrix: Words, panel: Panel) -> None:
    count, graph.tally[_WAITING] = graph.tally[_WAITING], 0
    depth, top, bottom, left, right = prepare_update(panel, count, 0, _words(graph))
    picks, scratch = panel.mates[:depth], panel.scratch
    add_product(matrix, panel.selectors, panel.rows, picks, top, bottom, left, right, scratch)


@inline
def _add_column(matrix: Words, size: int, target: int, source: int) -> None:
    for row in range(size):
        put_bit(get_bit(matrix, row, target) ^ get_bit(matrix, row, source), matrix, row, target)


@inline
def _substitute(graph: Graph, matrix: Words) -> None:
    """y_t → y_t ⊕ y_c adds row and column t to row and column c. The matrix is symmetric, so the
    columns can be had as the rows of its transpose.
    """
    size, words = len(graph.pending), _words(graph)
    queue, graph.tally[_QUEUED] = graph.queue[: graph.tally[_QUEUED]], 0
    for k in range(len(queue)):
        control, target = queue[k, 0], queue[k, 1]
        gain = _coefficient(graph, target) + 2 * get_bit(matrix, target, control)
        _add_to_coefficient(graph, control, gain)
        put_bit(gain, matrix, target, target)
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
    is_wide = len(graph.pending) > _MOST_UNBLOCKED_WIRES
    for layer in range(start, stop):
        matrix, place = graph.matrices[graph.tally[SIDE]], layers.heads[layer]
        blocked = is_wide and layers.sizes[layer] >= _FEWEST_BLOCKED_GATES
        while place != END:
            gate = layers.gates[unsigned(place)]
            a, b, place = unsigned(gate[0]), unsigned(gate[1]), gate[3]
            _controlled_z(graph, matrix, panel, a, b, signed(gate[2]), blocked)
            if graph.tally[_WAITING] > (0 if place == END else len(panel.rows) - 3):
                _apply_updates(graph, matrix, panel)
        _substitute(graph, matrix)
