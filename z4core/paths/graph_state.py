"""A stabilizer state as a graph state with local Cliffords, for circuits that are deep and dense.

There a front holds about one variable for each qubit anyway. A graph state holds exactly one, and
needs a third as many updates. Its phase is exact.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from z4core import f2
from z4core.arguments import Bits
from z4core.circuits import CZ, PRODUCT, TRANSPOSED, H, Ops, S, X, has_h, join, layer
from z4core.forms import dense_sum, predicted_cost
from z4core.numbers import ExactComplex, polar
from z4core.paths.feynman_paths import trace
from z4core.paths.graph_rules import rule_table
from z4core.paths.graph_updates import SIDE, Graph, apply_layers
from z4core.paths.layering import new_layers, sort_into_layers
from z4core.paths.narrow_updates import MOST_NARROW_QUBITS, NarrowGraph, apply_one_by_one
from z4core.runtime import (
    checkpoint,
    memory_limit,
    progress,
    side_by_side,
    thread_count,
)

_MOST_QUBITS = 2**15  # one layer must not keep Ctrl-C waiting
_WORK_PER_CALL = 2**38
_FEWEST_OPS, _FEWEST_OPS_PER_QUBIT = 2**12, 16
_NARROW = 256  # up to this width, even a layer with one gate costs little
_MOST_UNORDERED_QUBITS = 1536  # up to this width, no other order would repay its search
_FEWEST_HALVED_OPS, _FEWEST_HALVED_OPS_PER_QUBIT = 2**15, 48


def _stretch(num_qubits: int) -> int:
    """How many operations are sorted into layers at a time."""
    return max(2**15, 64 * num_qubits)


def _stretches(ops: Ops, num_qubits: int) -> deque[Ops]:
    length = _stretch(num_qubits)
    return deque(ops[start : start + length] for start in range(0, len(ops), length))


def _taken(stretches: deque[Ops], *, from_end: bool) -> Iterator[Ops]:
    """Another thread may be taking from the other end."""
    total = len(stretches)
    with progress(total, "Applying", "stretches of gates") as report, suppress(IndexError):
        while True:
            checkpoint()
            yield stretches.pop() if from_end else stretches.popleft()
            report(total - len(stretches))


def has_room_for_graph(num_qubits: int) -> bool:
    needed = 24 * f2.storage_bytes(num_qubits, num_qubits) + 64 * _stretch(num_qubits)
    return 0 < num_qubits <= _MOST_QUBITS and needed < memory_limit()


def is_deep(ops: Ops, num_qubits: int) -> bool:
    """Whether Clifford gates go sooner by a graph state than by a front. Their middle decides."""
    length, fewest = _stretch(num_qubits) // 8, max(_FEWEST_OPS, _FEWEST_OPS_PER_QUBIT * num_qubits)
    if len(ops) < fewest or not has_room_for_graph(num_qubits):
        return False
    layers = new_layers(num_qubits, length)
    depth = sort_into_layers(_middle(ops, length), 0, layers)
    layers = layers._replace(sizes=layers.sizes[:depth])
    hadamards = layers.hadamards()
    if num_qubits <= _NARROW:
        return 4 * hadamards >= int(layers.sizes.sum())
    if 8 * hadamards < depth * num_qubits:
        return False
    return num_qubits <= _MOST_UNORDERED_QUBITS or any(
        _needs_wide_front(part, num_qubits)
        for part in (_middle(ops, _FEWEST_OPS_PER_QUBIT * num_qubits), ops)
    )


def _middle(ops: Ops, length: int) -> Ops:
    return ops[(len(ops) - length) // 2 :][:length]


def _needs_wide_front(ops: Ops, num_qubits: int) -> bool:
    """Whether no order is narrow. A few layers show that for random pairs, but not on a lattice."""
    start = layer(H, np.arange(num_qubits))
    form = trace(join([start, ops]), num_qubits, np.zeros(num_qubits, np.uint8)).form
    return 3 * predicted_cost(form) > len(form.diagonal) * num_qubits**2


@dataclass(frozen=True, eq=False)
class GraphState:
    """The `pending` gates times Σ_y i^f(y)|y⟩, normalised."""

    matrix: f2.BitMatrix  # the edges of f, with each coefficient's parity on the diagonal
    diagonal: f2.Bytes
    pending: f2.Bytes  # by variable
    wires: f2.Indices  # by qubit: its variable

    @staticmethod
    def of_basis_state(bits: Bits) -> GraphState:
        size = len(bits)
        empty = f2.from_words(f2.zero_rows(size, size), size, size)
        wires = np.arange(size, dtype=np.int32)
        return GraphState(empty, np.zeros(size, np.uint8), PRODUCT[X * bits, H], wires)

    def evolved(self, ops: Ops, *, transposed: bool = False) -> GraphState:
        """The state after Clifford gates, or after the transpose of their product."""
        stretches = _stretches(ops, len(self.wires))
        return self._through(_taken(stretches, from_end=transposed), transposed)

    def _through(self, stretches: Iterator[Ops], transposed: bool) -> GraphState:
        if len(self.wires) <= MOST_NARROW_QUBITS:
            return self._one_by_one(stretches, transposed)
        return self._by_layers(stretches, transposed)

    def _by_layers(self, stretches: Iterator[Ops], transposed: bool) -> GraphState:
        size, graph = len(self.wires), self._working_copy()
        layers, panel = (
            new_layers(size, _stretch(size)),
            f2.new_panel(self.matrix._words, f2.panel_depth(size)),
        )
        layers.wires[:], panel.mates[:] = self.wires, np.arange(len(panel.mates))
        stride = max(1, _WORK_PER_CALL // size**3)
        for ops in stretches:
            depth = sort_into_layers(ops, int(transposed), layers)
            for first in range(0, depth, stride):
                checkpoint()
                apply_layers(graph, panel, layers, first, min(depth, first + stride))
        graph.pending[layers.wires] = PRODUCT[layers.trailing, graph.pending[layers.wires]]
        rows = graph.matrices[graph.tally[SIDE]]
        return _from_parts(rows, graph.low, graph.high, graph.pending, layers.wires)

    def _one_by_one(self, stretches: Iterator[Ops], transposed: bool) -> GraphState:
        size, words = len(self.wires), -(-len(self.wires) // 64)
        planes, sums = f2.aligned_zeros(words, 64 * words), f2.aligned_zeros(2, words)
        planes[:, :size] = self.matrix._words[:size, :words].T
        low, high = (f2.pack_row(self.diagonal & bit) for bit in (1, 2))
        by_qubit = f2.unshared(self.pending[self.wires]), f2.unshared(self.wires)
        graph = NarrowGraph(planes, low, high, *by_qubit, sums)
        for ops in stretches:
            apply_one_by_one(graph, ops, transposed=transposed)
        rows, pending = f2.zero_rows(size, size), np.empty_like(self.pending)
        rows[:size, :words], pending[graph.wires] = planes[:, :size].T, graph.pending
        return _from_parts(rows, low, high, pending, graph.wires)

    def amplitude(self, outcome: Bits) -> ExactComplex:
        """An outcome fixes each variable with X^k·S^j pending, and signs those with S^k·H·S^j."""
        ends, codes = np.empty_like(outcome), self.pending
        ends[self.wires] = outcome
        with_h = has_h(codes)
        diagonal, constant = _shifted(
            self.matrix, self.diagonal + (codes >> 3), ~with_h * (ends ^ codes >> 5)
        )
        constant += int((with_h * ends * ((codes >> 5) + 2)).sum())
        words = self.matrix[with_h].T[with_h]._words
        scalar = polar(-len(ends) - int(with_h.sum()), int((codes & 7).sum()) + 2 * constant)
        return scalar * _sum(words, (diagonal + 2 * ends)[with_h])

    def contract(self, other: GraphState) -> ExactComplex:
        """Σ_z self(z)·other(z), with no conjugate.

        A qubit's two pending gates meet as one. With an H it is an edge between the qubit's two
        variables, and without one it makes them equal, up to a flip.
        """
        size, partners = len(self.wires), np.empty_like(self.wires)
        partners[self.wires] = other.wires
        codes = PRODUCT[TRANSPOSED[other.pending[partners]], self.pending]
        with_h = has_h(codes)
        linked, flips = np.flatnonzero(with_h), np.empty(size, np.uint8)
        flips[partners] = ~with_h * (codes >> 5)
        theirs, constant = _shifted(other.matrix, other.diagonal, flips)
        places, total = np.arange(size), size + len(linked)
        places[linked] = np.arange(size, total)
        words = _spread(other.matrix, partners, places, total)
        words[: len(self.matrix._words), : self.matrix._words.shape[1]] ^= self.matrix._words
        f2.set_ones(words, np.r_[linked, places[linked]], np.r_[places[linked], linked])
        diagonal = np.pad(self.diagonal + (codes >> 3), (0, len(linked)))
        diagonal[places] += theirs[partners] + with_h * ((codes >> 5) + 2)
        eighths = int((codes & 7).sum()) + 2 * constant
        return polar(-size - total, eighths) * _sum(words, diagonal)

    def preparation(self) -> Ops:
        """Gates that make this state from |0…0⟩, with its phase."""
        qubits, (rows, columns) = np.argsort(self.wires), f2.find_ones(self.matrix)
        edges = layer(CZ, qubits[rows[rows < columns]], qubits[columns[rows < columns]])
        ends = PRODUCT[self.pending, S * (self.diagonal & 3)]
        return join([layer(H, qubits), edges, layer(ends, qubits)])

    def _working_copy(self) -> Graph:
        matrices, size = f2.aligned_zeros(2, *self.matrix._words.shape), len(self.wires)
        matrices[0] = self.matrix._words
        low, high = (f2.pack_row(self.diagonal & bit) for bit in (1, 2))
        depth, rules = f2.panel_depth(size), rule_table(in_two_steps=True)
        return Graph(
            matrices,
            low,
            high,
            f2.unshared(self.pending),
            rules,
            queues=f2.unshared(np.empty((2, size // 2 + 1, 2), np.uint32)),
            owed=f2.aligned_zeros(2, depth // 64),
            sums=f2.zero_rows(4 * depth, size),
            block=f2.new_block(),
            tally=f2.unshared(np.zeros(2, np.int64)),
        )


def _from_parts(
    rows: f2.Words,
    low: f2.Words,
    high: f2.Words,
    pending: f2.Bytes,
    wires: f2.Indices,
) -> GraphState:
    diagonal = f2.unpack(low, size := len(wires)) + 2 * f2.unpack(high, size)
    _set_parities(rows, diagonal)
    return GraphState(f2.from_words(rows, size, size), diagonal, pending, wires)


def _set_parities(words: f2.Words, diagonal: f2.Bytes) -> None:
    every = np.arange(len(diagonal))
    is_wrong = f2.get_entries(words, every, every) != diagonal & 1
    words[every, every // 64] ^= is_wrong << (every % 64).astype(np.uint64)


def _sum(words: f2.Words, diagonal: f2.Bytes) -> ExactComplex:
    _set_parities(words, diagonal)
    return dense_sum(f2.from_words(words, len(diagonal), len(diagonal)), diagonal)


def _shifted(matrix: f2.BitMatrix, diagonal: f2.Bytes, flips: Bits) -> tuple[f2.Bytes, int]:
    """The coefficients and the constant term of f(y ⊕ c) = f(y) + f(c) + 2y·Bc."""
    every, chosen = np.arange(len(flips)), flips != 0
    loops = f2.get_entries(matrix._words, every, every) * chosen
    neighbours = f2.count_bits(matrix._words & f2.pack_row(flips))[: len(flips)] - loops
    coefficients = np.where(chosen, -diagonal, diagonal) + 2 * neighbours.astype(np.uint8)
    return coefficients, int((diagonal + neighbours)[chosen].sum())


def _spread(
    matrix: f2.BitMatrix, variables: f2.Indices, places: NDArray[np.intp], size: int
) -> f2.Words:
    """A symmetric matrix with its variables moved to `places` among `size` of them."""
    rows = f2.zero_rows(size, len(variables))
    rows[places] = matrix._words[variables]
    words = f2.zero_rows(size, size)
    words[places] = f2.transpose(rows, size, len(variables))[variables]
    return words


def deep_amplitude(ops: Ops, outcome: Bits) -> ExactComplex:
    """⟨outcome|ops|0…0⟩. Two threads start from the two ends, and go on until they meet."""
    start, end = map(GraphState.of_basis_state, (np.zeros_like(outcome), outcome))
    fewest = max(_FEWEST_HALVED_OPS, _FEWEST_HALVED_OPS_PER_QUBIT * len(outcome))
    if len(ops) < fewest or thread_count() == 1:
        return start.evolved(ops).amplitude(outcome)
    left = _stretches(ops, len(outcome))
    halves = [
        lambda: start._through(_taken(left, from_end=False), False),
        lambda: end._through(_taken(left, from_end=True), True),
    ]
    return GraphState.contract(*side_by_side(halves))
