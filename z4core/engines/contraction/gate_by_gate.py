"""Shots gate by gate, from one tree for the amplitude of the skeleton's reference outcome.

Any other outcome, any Pauli fault and any kick only reverses some rotations, which changes leaves.
"""

from typing import Any, NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.engines.contraction.graphs import Terms, packed, rows_of
from z4core.engines.contraction.kicks import Batches, Leaves, run_rows
from z4core.engines.contraction.lane_merges import LANES, MOST_ENTRIES, Merges, pairs_of
from z4core.engines.contraction.search import Limits, tree_for_shots
from z4core.engines.contraction.tours import DRAW_KICK, TURN_LEAF, Tour
from z4core.engines.contraction.trees import Tree, with_whole_leaves
from z4core.f2 import Words, aligned_zeros
from z4core.forms import CONSTANT
from z4core.magic import from_dense
from z4core.paths import sum_around, trace_apart
from z4core.questions import Plan, Shots, Wiring
from z4core.runtime import NANOSECONDS_PER_STEP, checkpoint, thread_count
from z4core.shots import (
    GateByGate,
    ShotGroup,
    Skeleton,
    StraightLine,
    flips_an_outcome,
    frame_bytes,
)

BATCH = 8  # shots, in all estimates. Neither they nor the chunks may depend on the machine
_BYTES_PER_ENTRY, _BYTES_PER_ROW = 16 * BATCH, 40
_NANOSECONDS_PER_CHUNK, _NANOSECONDS_PER_CALL, _PER_SEGMENT = 8e6, 1e8, 5e4
_MOST_CHUNK_BYTES, _MOST_SHOTS = 2**26, 2**13
_CACHED_BYTES, _UNCACHED_SLOWNESS = 2**22, 2
_HOPELESS = 2**10  # times the budget


class SkeletonGraph(NamedTuple):
    """The skeleton's amplitude, with a vertex for each variable that rotations act on."""

    skeleton: Skeleton
    rows: Words
    wiring: Wiring | None
    leaves: Leaves
    segments: list[ir.Ops]  # what the kicks go through

    @staticmethod
    def of(line: StraightLine) -> "SkeletonGraph":
        skeleton = Skeleton.of(line)
        ops, guards = line.ops[skeleton.shared], line.guards[skeleton.shared]
        paths = trace_apart(ops, line.num_qubits, skeleton.outcomes.copy())
        is_live = paths.t_variables != CONSTANT
        kept, places = np.unique(paths.t_variables[is_live], return_inverse=True)
        kept, vertices = kept[::-1].copy(), np.zeros(len(is_live), np.int32)
        vertices[is_live] = len(kept) - 1 - places
        dense = sum_around(paths._replace(t_variables=kept), kept)
        assert dense  # the reference outcome is possible
        form = from_dense(dense, np.zeros(len(kept), np.uint8))
        (eighths, is_gadget, _), (_, pivots, parities) = Terms.of(form, None), dense.solved
        radians = paths.angles * (2 * np.pi / ir.TURN)
        radians[np.isin(vertices, pivots[parities == 1])] *= -1  # a gadget holds 1 − ℓ
        spare = max(0, 2 - len(kept))  # a tree needs a merge
        phases = np.pad(np.array([1, 1j, -1, -1j])[eighths // 2], (0, spare), constant_values=1)
        rotations = np.flatnonzero(ir.has_angle(ops))
        turns = np.exp(1j * radians)
        leaves = Leaves(phases, np.pad(is_gadget, (0, spare)), vertices, turns, guards[rotations])

        codes = np.where(flips_an_outcome(ops, line.num_qubits), DRAW_KICK, TURN_LEAF)
        ops[:, 0] = ir.inverse(ops)[::-1, 0]  # to pull back through an inverse is to push forward
        ops[rotations] = ir.layer(codes * is_live, ops[rotations, 1], np.arange(len(rotations)))
        segments = np.split(ops, skeleton.shared.searchsorted(line.cuts[1:-1]))
        segments = [each[~ir.is_pauli(each)] for each in segments]
        rows = packed(rows_of(form) + [0] * spare)
        return SkeletonGraph(
            skeleton, rows, None if spare else Wiring(paths.form, kept), leaves, segments
        )


class _Walk:
    """All that the chunks of a job share."""

    def __init__(self, graph: SkeletonGraph, tree: Tree, tour: Tour) -> None:
        self.leaves, self.merges = graph.leaves, Merges.of(tree)
        self.calls = tour.calls(_NANOSECONDS_PER_CALL)
        self.arenas = list[Any]()  # fresh memory costs more to touch than a tour does to run

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"arenas": []}

    def kicks(self, shots: ShotGroup, rng: np.random.Generator, _: object) -> "_Kicks":
        count, entries = -(-len(shots.ids) // LANES), int(self.merges.starts[-1])
        copies = count if sum(map(len, self.calls)) > 1 else 1
        try:
            arenas = self.arenas.pop()
        except IndexError:
            arenas = np.empty(0)
        if len(arenas) < copies:
            room = aligned_zeros(copies * entries * 2 * LANES, cleared=False)
            arenas = room.view(float).reshape(copies, -1)
        kicks = np.zeros((count, 2, shots.num_qubits), np.uint64)
        streams = rng.integers(0, 2**64, -(-len(shots.ids) // BATCH) * BATCH, np.uint64)
        return _Kicks(self, Batches(shots.frames, arenas, kicks, streams, np.empty(LANES)))


class _Kicks(NamedTuple):
    walk: _Walk
    chunk: Batches

    def restore(self, segment: int) -> None:
        walk = self.walk
        for number, rows in enumerate(walk.calls[segment]):
            checkpoint()
            run_rows(rows, segment == number == 0, walk.merges, walk.leaves, self.chunk)
        if segment == len(walk.calls) - 1:
            walk.arenas.append(self.chunk.arenas)


def plan_gate_by_gate(question: Shots, graph: SkeletonGraph, limits: Limits) -> Plan | None:
    batches = -(-question.count // BATCH)
    if (tree := tree_for_shots(graph.rows, graph.wiring, limits)) is None:
        return None
    tree = with_whole_leaves(tree)
    tour = Tour(tree, graph.segments, graph.leaves.vertices, _HOPELESS * limits.budget / batches)
    if batches * tour.nanoseconds <= limits.budget and np.exp2(tree.ranks).sum() > MOST_ENTRIES:
        return None
    arena, segments = _BYTES_PER_ENTRY * int(np.exp2(tree.ranks).sum()), len(graph.segments)
    per_batch = tour.nanoseconds * (_UNCACHED_SLOWNESS if arena > _CACHED_BYTES else 1)
    together = max(1, int(_NANOSECONDS_PER_CHUNK * segments**0.5 / (1 + per_batch)))
    if segments > 1:
        together = min(together, max(1, _MOST_CHUNK_BYTES // arena))
        arena *= min(together, batches)
    chunk = min(_MOST_SHOTS, BATCH * together)
    chunks = -(-question.count // chunk)
    time = batches * per_batch + chunks * segments * _PER_SEGMENT
    frames = frame_bytes(graph.skeleton.line.num_qubits, graph.skeleton.num_rows, chunk)
    memory = min(thread_count(), chunks) * (arena + frames) + _BYTES_PER_ROW * tour.length
    memory += 8 * int(pairs_of(tree))

    def source() -> GateByGate:
        kicks = _Walk(graph, tree, tour).kicks
        return GateByGate(graph.skeleton, kicks, chunk, False, question.history)

    steps, note = int(time / NANOSECONDS_PER_STEP), f"rank {tree.ranks.max()}"
    is_partial = batches * tour.nanoseconds > _HOPELESS * limits.budget
    margin = steps / 2  # its rivals estimate their worst case
    return Plan(source, steps, memory, (), margin, False, is_partial, note=note)
