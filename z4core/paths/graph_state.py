"""A stabilizer state as a graph state with local Cliffords, for circuits that are deep and dense.

There a front holds about one variable for each qubit anyway. A graph state holds exactly one, and
needs a third as many updates. Its phase is exact.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from z4core import f2
from z4core.arguments import Bits
from z4core.circuits import CZ, PRODUCT, TRANSPOSED, H, Ops, S, X, has_h, join, layer
from z4core.forms import dense_sum, predicted_cost
from z4core.numbers import ExactComplex, polar
from z4core.paths.feynman_paths import trace
from z4core.paths.graph_updates import EIGHTHS, SIDE, Graph, apply_layers
from z4core.paths.layering import new_layers, sort_into_layers
from z4core.runtime import checkpoint, memory_limit, progress, side_by_side, thread_count

_MOST_QUBITS = 2**15  # one layer must not keep Ctrl-C waiting
_WORK_PER_CALL = 2**38
_FEWEST_OPS, _FEWEST_OPS_PER_QUBIT = 2**12, 16
_NARROW = 256  # up to this width, even a layer with one gate costs little
_MOST_UNORDERED_QUBITS = 1536  # up to this width, no other order would repay its search
_FEWEST_HALVED_OPS, _FEWEST_HALVED_OPS_PER_QUBIT = 2**15, 48


def _stretch(num_qubits: int) -> int:
    """How many operations are sorted into layers at a time."""
    return max(2**15, 64 * num_qubits)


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
    """ω^eighths times the `pending` gates times Σ_y i^f(y)|y⟩, normalised."""

    matrix: f2.BitMatrix  # the edges of f, with each coefficient's parity on the diagonal
    diagonal: f2.Bytes
    pending: f2.Bytes  # by variable
    wires: f2.Indices  # by qubit: its variable
    eighths: int = 0

    @staticmethod
    def of_basis_state(bits: Bits) -> GraphState:
        size = len(bits)
        empty = f2.from_words(f2.zero_rows(size, size), size, size)
        wires = np.arange(size, dtype=np.int32)
        return GraphState(empty, np.zeros(size, np.uint8), PRODUCT[X * bits, H], wires)

    def evolved(self, ops: Ops, *, transposed: bool = False) -> GraphState:
        """The state after Clifford gates, or after the transpose of their product."""
        size, length = len(self.wires), _stretch(len(self.wires))
        graph, layers = self._working_copy(), new_layers(size, min(length, len(ops)))
        panel = f2.new_panel(graph.matrices[0], f2.panel_depth(size))
        layers.wires[:], panel.mates[:] = self.wires, np.arange(len(panel.mates))
        stride, starts = max(1, _WORK_PER_CALL // size**3), range(0, len(ops), length)
        with progress(len(ops), "Applying", "gates") as report:
            for count, start in enumerate(reversed(starts) if transposed else starts):
                depth = sort_into_layers(ops[start : start + length], int(transposed), layers)
                for first in range(0, depth, stride):
                    checkpoint()
                    apply_layers(graph, panel, layers, first, min(depth, first + stride))
                report(count * length)
        graph.pending[layers.wires] = PRODUCT[layers.trailing, graph.pending[layers.wires]]
        matrix = f2.from_words(graph.matrices[graph.tally[SIDE]], size, size)
        diagonal = f2.unpack(graph.low, size) + 2 * f2.unpack(graph.high, size)
        _set_parities(matrix._words, diagonal)
        return GraphState(matrix, diagonal, graph.pending, layers.wires, graph.tally[EIGHTHS] % 8)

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
        scalar = polar(-len(ends) - int(with_h.sum()), self._eighths(codes) + 2 * constant)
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
        eighths = self._eighths(codes) + int(other.eighths) + 2 * constant
        return polar(-size - total, eighths) * _sum(words, diagonal)

    def preparation(self) -> Ops:
        """Gates that make this state from |0…0⟩, with its phase."""
        qubits, (rows, columns) = np.argsort(self.wires), f2.find_ones(self.matrix)
        edges = layer(CZ, qubits[rows[rows < columns]], qubits[columns[rows < columns]])
        ends = PRODUCT[self.pending, S * (self.diagonal & 3)]
        return join([layer(self.eighths, [0]), layer(H, qubits), edges, layer(ends, qubits)])

    def _eighths(self, codes: f2.Bytes) -> int:
        return int(self.eighths) + int((codes & 7).sum())

    def _working_copy(self) -> Graph:
        matrices, size = f2.aligned_zeros(2, *self.matrix._words.shape), len(self.wires)
        matrices[0] = self.matrix._words
        low, high = (f2.pack_row(self.diagonal & bit) for bit in (1, 2))
        queue, block = np.empty((size, 2), np.uint32), f2.aligned_zeros(64, f2.VECTOR_WORDS)
        tally = np.array([0, self.eighths, 0, 0], np.int64)
        return Graph(matrices, low, high, self.pending.copy(), queue, block, tally)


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
    """⟨outcome|ops|0…0⟩. Two threads start from the two ends, and meet in the middle."""
    start, end = map(GraphState.of_basis_state, (np.zeros_like(outcome), outcome))
    fewest = max(_FEWEST_HALVED_OPS, _FEWEST_HALVED_OPS_PER_QUBIT * len(outcome))
    if len(ops) < fewest or thread_count() == 1:
        return start.evolved(ops).amplitude(outcome)
    cut = len(ops) // 2
    halves = [lambda: start.evolved(ops[:cut]), lambda: end.evolved(ops[cut:], transposed=True)]
    return GraphState.contract(*side_by_side(halves))
