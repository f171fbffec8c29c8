"""Shots from a tree that keeps the outputs as open leaves, as from a matrix product state.

A node's table has a row for each outcome of its outputs. Wherever two sets of outputs meet, a QR
decomposition splits an *isometry* off the table, and leaves no more rows than it has columns. An
isometry keeps norms, so a shot is one walk down from the root. Nothing is truncated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines.contraction.graphs import Floats, Terms, packed, rows_of
from z4core.engines.contraction.search import Limits, tree_for_shots
from z4core.engines.contraction.trees import ACROSS, UP, Integers, Tree, with_whole_leaves
from z4core.f2 import Words, count_ones, trailing_zeros
from z4core.magic import with_angles
from z4core.paths import Ket, OpenPaths, sum_around
from z4core.questions import Plan, Shots, Wiring
from z4core.runtime import NANOSECONDS_PER_STEP, checkpoint, kernel, one_blas_thread, thread_count
from z4core.shots import FinalDraw, needed_rows

# Nanoseconds: for a call from Python, an entry of a pass, and a term of a product or of a QR.
_PER_CALL, _PER_ENTRY, _PER_TERM, _PER_QR_TERM = 5e3, 2.0, 0.25, 1.5
_ENTRIES_PER_CHUNK, _FEWEST_SHOTS, _MOST_SHOTS = 2**15, 2**7, 2**13
_BASIS = np.eye(2, dtype=complex)


class OpenGraph(NamedTuple):
    """A state's form, whose first vertices are the qubits that are not constant."""

    rows: Words
    wiring: Wiring
    terms: Terms
    qubits: NDArray[np.intp]  # by output
    offsets: Bits  # by qubit: its value when it is constant, or when its vertex reads zero

    @staticmethod
    def of(gates: ir.Ops, measured: ir.Ops, num_qubits: int) -> "OpenGraph | None":
        """It is None if too little depends on chance for there to be a tree."""
        width, gates = num_qubits + ir.spare_wires(gates), ir.without_controls(gates, num_qubits)
        is_needed = needed_rows(ir.join([gates, measured]), width, np.empty(0))
        opened = OpenPaths.of(Ket(width, gates[is_needed[: len(gates)]]))
        paths, known, free, outputs, inner = opened
        if len(free) < 2:
            return None
        dense = sum_around(paths, kept := np.concatenate([outputs, inner]))
        assert dense  # a state is never zero
        (form, radians, _), (_, pivots, parities) = (
            with_angles(dense, paths.radians(kept)),
            dense.solved,
        )
        offsets = known.copy()
        offsets[free] = np.isin(np.arange(len(free)), pivots[parities == 1])
        rows, wiring = packed(rows_of(form)), Wiring(paths.form, kept)
        return OpenGraph(rows, wiring, Terms.of(form, radians), free, offsets)

    def leaf_tables(self) -> list[Floats]:
        """A column for each outcome. The weights of any other vertex are the sum of the two."""
        weights, count = self.terms.weights(0.5**0.5), len(self.qubits)
        first = np.column_stack([np.ones(count), self.terms.is_gadget[:count]])
        return [*np.stack([first, weights[:count] - first], axis=2), *weights[count:, :, None]]


class _Layout:
    """Where the isometries come, and what they cost. A *joint* is a node where outputs meet.

    Its table is decomposed on the way to the next joint, where the rank is lowest.
    """

    def __init__(self, tree: Tree, outputs: int) -> None:
        self.tree, self.merges = tree, tree.merges.tolist()
        self.joints = [*range(outputs)] + [-1] * (tree.leaves - outputs)  # by node: the last one
        ranks, lowest = tree.ranks.tolist(), dict[int, int]()
        for node, (a, b) in enumerate(self.merges, tree.leaves):
            below = self.joints[a], self.joints[b]
            self.joints.append(joint := node if min(below) >= 0 else max(below))
            if joint >= outputs and ranks[node] < ranks[lowest.setdefault(joint, node)]:
                lowest[joint] = node
        self.decomposed = set(lowest.values())

        sizes = np.exp2(tree.ranks).tolist()
        bonds = [2.0] * outputs + [1.0] * (tree.leaves - outputs)
        self.to_build = self.per_shot = self.entries = self.largest = self.widest = 0.0
        for node, (a, b) in enumerate(self.merges, tree.leaves):
            a, b = (a, b) if ranks[a] <= ranks[b] else (b, a)
            rows, size = bonds[a] * bonds[b], sizes[node]
            between = size * sizes[a] * bonds[b] * (bonds[a] > 1)
            passes = sizes[a] * sizes[b] * bonds[b] + between + size * rows
            self.to_build += _PER_CALL + _PER_ENTRY * passes + _PER_TERM * between * bonds[a]
            self.largest = max(self.largest, between + 3 * size * rows)
            bonds.append(bond := min(rows, size) if node in self.decomposed else rows)
            if node in self.decomposed:
                self.to_build += 10 * _PER_CALL + _PER_QR_TERM * rows * size * bond
                self.per_shot += 20 + 2 * rows * (_PER_ENTRY + _PER_TERM * bond)
                self.entries, self.widest = self.entries + rows * bond, max(self.widest, rows)


@kernel
def _merge(
    maps: Integers, weights: Floats, other_maps: Integers, other: Floats, out: Floats
) -> None:
    """Add up the weighted pairs of two indices. Where `out` has room, the first is kept apart."""
    gamma, alpha, beta, across, rank = 0, 0, 0, 0, trailing_zeros(len(other))
    for step in range(len(weights) * len(other)):  # in Gray's order
        bit = trailing_zeros(step)
        if step and bit < rank:
            beta, gamma = beta ^ 1 << bit, gamma ^ other_maps[bit, UP]
        elif step:
            alpha, gamma = alpha ^ 1 << bit - rank, gamma ^ maps[bit - rank, UP]
            across ^= maps[bit - rank, ACROSS]
        weight = weights[alpha] * (1.0 - 2.0 * (count_ones(across & beta) & 1))
        target, source = out[gamma, alpha & out.shape[1] - 1], other[beta]
        for row in range(len(source)):
            target[row] += weight * source[row]


@kernel
def _normalise(floats: NDArray[np.float64]) -> None:
    largest = 1e-300
    for each in floats:
        largest = max(largest, abs(each))
    if not 1e-10 < largest < 1e10:
        for index in range(len(floats)):
            floats[index] /= largest


def _merged(tree: Tree, a: int, b: int, size: int, first: Floats, second: Floats) -> Floats:
    """A table's axes are its signatures and its rows. The first part gives a row's high digit."""
    if is_single := first.shape[1] == 1:
        weights, out = first[:, 0], np.zeros((size, 1, second.shape[1]), complex)
    else:
        weights = np.ones(len(first), complex)
        out = np.zeros((size, len(first), second.shape[1]), complex)
    _merge(tree.maps[a], weights, tree.maps[b], second, out)
    table = (out if is_single else first.T @ out).reshape(size, -1)
    _normalise(table.ravel().view(float))
    return table


class _Joint(NamedTuple):
    first: int  # the joint or the output below it that has fewer outputs
    second: int
    isometry: Floats  # its axes are its own bond, and those of the two below it


@kernel
def _choose(rows: Floats, draws: NDArray[np.float64], chosen: Integers, left: Floats) -> None:
    """For each shot, draw a row by its squared norm, and normalise it."""
    for shot in range(len(rows)):
        total, own, draw, best = 0.0, 0.0, draws[shot], 0
        for row in range(rows.shape[1]):
            reals = imaginaries = 0.0
            for column in range(rows.shape[2]):
                entry = rows[shot, row, column]
                reals, imaginaries = reals + entry.real**2, imaginaries + entry.imag**2
            square = reals + imaginaries
            total += square
            if square and draw * total <= square:  # what is left of a draw is uniform again
                best, own, draw = row, square, draw * total / square
            elif square:
                draw = (draw * total - square) / (total - square)
        chosen[shot], scale = best, 1 / np.sqrt(own)
        for column in range(rows.shape[2]):
            left[shot, column] = rows[shot, best, column] * scale


def _measured(amplitudes: Floats, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """Measure the middle axis, for each shot. Return the outcomes and what is left."""
    shots, _, columns = amplitudes.shape
    chosen, left = np.empty(shots, np.int64), np.empty((shots, columns), complex)
    _choose(np.ascontiguousarray(amplitudes), rng.random(len(chosen)), chosen, left)
    return chosen, left


class _Isometries:
    def __init__(self, graph: OpenGraph, layout: _Layout) -> None:
        tree, self._qubits, self._offsets = layout.tree, graph.qubits, graph.offsets
        self._root, self._joints = layout.joints[-1], dict[int, _Joint]()
        tables, sizes = dict(enumerate(graph.leaf_tables())), (1 << tree.ranks).tolist()
        outputs, shapes = dict.fromkeys(range(len(graph.qubits)), 1), {}
        for node, (a, b) in enumerate(layout.merges, tree.leaves):
            checkpoint()
            a, b = (a, b) if sizes[a] <= sizes[b] else (b, a)
            if (joint := layout.joints[node]) == node:
                shapes[joint] = [(layout.joints[each], tables[each].shape[1]) for each in (a, b)]
            tables[node] = _merged(tree, a, b, sizes[node], tables.pop(a), tables.pop(b))
            if node in layout.decomposed:
                columns, rest = np.linalg.qr(tables[node].T)
                (a, height), (b, width) = shapes[joint]
                tables[node], isometry = rest.T.copy(), columns.T.reshape(-1, height, width)
                if outputs[a] > outputs[b]:
                    a, b, isometry = b, a, isometry.mT
                self._joints[joint] = _Joint(a, b, isometry.copy())
                outputs[joint] = outputs[a] + outputs[b]

    def __call__(self, shots: int, rng: np.random.Generator, _: object) -> Bits:
        bits = np.zeros((len(self._offsets), shots), np.uint8)
        with one_blas_thread():
            self._walk(self._root, np.ones((shots, 1), complex), rng, bits)
        return bits.T ^ self._offsets

    def _walk(self, node: int, state: Floats, rng: np.random.Generator, bits: Bits) -> Floats:
        """Draw the outputs below a node, from a state of its bond for each shot.

        Return those outcomes' amplitudes for each value of the bond, unless the node is the root.
        """
        passed, is_root = list[tuple[Floats, Floats]](), node == self._root
        while joint := self._joints.get(node):
            checkpoint()
            first, node, isometry = joint
            both = (state @ isometry.reshape(len(isometry), -1)).reshape(-1, *isometry.shape[1:])
            if first in self._joints:  # measuring the other bond does not change this one's chances
                given = self._walk(first, _measured(both.mT, rng)[1], rng, bits)
                state = (given[:, None] @ both)[:, 0]
            else:
                outcomes, state = _measured(both, rng)
                bits[self._qubits[first]], given = outcomes, _BASIS.take(outcomes, axis=0)
            passed += [] if is_root else [(isometry, given)]
        bits[self._qubits[node]] = outcomes = _measured(state[:, :, None], rng)[0]
        amplitudes = _BASIS.take(outcomes, axis=0)
        for isometry, given in reversed(passed):
            pairs = (given[:, :, None] * amplitudes[:, None]).reshape(len(given), -1)
            amplitudes = pairs @ isometry.reshape(len(isometry), -1).T
            amplitudes = _measured(amplitudes[:, None], rng)[1]  # one row, which is only normalised
        return amplitudes


def plan_by_isometries(question: Shots, graph: OpenGraph, limits: Limits) -> Plan | None:
    if (tree := tree_for_shots(graph.rows, graph.wiring, limits)) is None:
        return None
    layout, outputs = _Layout(with_whole_leaves(tree), len(graph.qubits)), len(graph.qubits)
    chunk = int(np.clip(_ENTRIES_PER_CHUNK / layout.widest, _FEWEST_SHOTS, _MOST_SHOTS))
    chunks = -(-question.count // chunk)
    time = layout.to_build + question.count * layout.per_shot + chunks * outputs * 4 * _PER_CALL
    walking = min(thread_count(), chunks) * chunk * (4 * layout.widest + 3 * outputs)

    def source() -> FinalDraw:
        with one_blas_thread():
            return FinalDraw(question.program, _Isometries(graph, layout), question.history, chunk)

    memory, note = 16 * int(layout.entries + layout.largest + walking), f"rank {tree.ranks.max()}"
    return Plan(source, int(time / NANOSECONDS_PER_STEP), memory, is_exact=False, note=note)
