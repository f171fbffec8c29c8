"""A program as one list of operations that every shot runs, with its classical steps set aside.

Each measurement writes a fresh bit, and each body of a branch gets a guard. So a classical step can
wait until a branch needs it. A *segment* is the operations between two such moments.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Indices
from z4core.shots.light_cone import needed_rows


class Readout(NamedTuple):
    """Copies a block's outcomes from their fresh bits."""

    block: ir.Block
    had_noise: bool
    events: NDArray[np.intp]  # the fresh bits of all events that have one
    sources: NDArray[np.intp]
    targets: Indices


class Choice(NamedTuple):
    """Sets the guards of a branch's bodies."""

    selector: ir.Selector
    guards: range


Classical = tuple[Readout | Choice | ir.Assign | ir.Mark | ir.Restart, int]  # with its guard


class StraightLine(NamedTuple):
    num_qubits: int
    num_bits: int
    ops: ir.Ops  # only those that an outcome depends on
    guards: Indices  # by operation
    cuts: list[int]  # where each segment starts, and where the last one ends
    classical: list[list[Classical]]  # what comes at each cut
    noise: ir.NoiseTable

    @property
    def segments(self) -> list[slice]:
        return [slice(*each) for each in pairwise(self.cuts)]


def obstacle_to_a_line(program: ir.Program, steps: Sequence[ir.Step]) -> str:
    """Why a program has no such form, if that is so. `steps` are all of them, at any depth."""
    if not program.noise.is_pauli:
        return "takes only Pauli noise"
    if any(isinstance(step, ir.Loop | ir.Exit) for step in steps):
        return "takes no loops that depend on outcomes"
    if any(isinstance(step, ir.Peek) for step in steps):
        return "takes no observables with Pauli targets"
    return "cannot start from a measured state" * (ir.PROJECT in ir.ops_of(steps)[:, 0])


class _Writer:
    def __init__(self, program: ir.Program, rng: np.random.Generator | None) -> None:
        self._rng, self._noise, self._first_spare = rng, program.noise.columns(), program.num_qubits
        self.num_qubits, self.num_bits = program.num_qubits, program.num_bits
        self.parts, self.guards = list[ir.Ops](), list[Indices]()
        self.length, self.cuts = 0, [0]
        self.classical: list[list[Classical]] = [[]]

    def write(self, steps: Sequence[ir.Step], guard: int) -> None:
        for step in steps:
            if isinstance(step, ir.Block):
                self._block(step, guard)
            elif isinstance(step, ir.Branch):
                self.close()
                guards = self._fresh_bits(len(step.bodies))
                self.classical[-1].append((Choice(step.selector, guards), guard))
                for body, own in zip(step.bodies, guards, strict=True):
                    self.write(body, own)
            elif isinstance(step, ir.Scope):
                self.write(step.body, guard)
            else:
                assert not isinstance(step, ir.Loop | ir.Exit | ir.Peek)
                self.classical[-1].append((step, guard))

    def close(self) -> None:
        """End the segment, if it has measured anything."""
        if len(self.classical) > len(self.cuts):
            self.cuts.append(self.length)

    def _fresh_bits(self, count: int) -> range:
        self.num_bits += count
        return range(self.num_bits - count, self.num_bits)

    def _block(self, block: ir.Block, guard: int) -> None:
        ops = given = block.ops
        is_read = ops[ir.is_event(ops), 0] == ir.MEASURE
        targets = ops[ops[:, 0] == ir.MEASURE, 2]
        if self._rng:  # a history needs the Paulis that noise draws, and the outcomes of resets
            block = block._replace(ops=(ops := ir.realise(ops, self._noise, self._rng)))
            resets = np.flatnonzero(ops[:, 0] == ir.RESET)
            ops = np.insert(ops, resets, ir.layer(ir.MEASURE, ops[resets, 1]), axis=0)
        if ir.has_controls(ops):
            self.num_qubits = max(self.num_qubits, self._first_spare + ir.spare_wires(ops))
        ops = ir.without_controls(ops, self._first_spare).copy()
        events = np.array(self._fresh_bits(len(is_read if self._rng else targets)), int)
        ops[ops[:, 0] == ir.MEASURE, 2] = events
        guards = np.full(len(ops), ir.NO_GUARD, np.int32)
        if guard != ir.NO_GUARD:
            self.num_qubits = max(self.num_qubits, self._first_spare + 1)
            ops, is_guarded = ir.guarded(ops, self._first_spare)
            guards = np.where(is_guarded, guard, ir.NO_GUARD).astype(np.int32)
        self.parts.append(ops)
        self.guards.append(guards)
        self.length += len(ops)
        if len(events) and len(self.classical) == len(self.cuts):
            self.classical.append([])
        if len(events) or self._rng:
            sources = events[is_read] if self._rng else events
            self.classical[-1].append(
                (Readout(block, block.ops is not given, events, sources, targets), guard)
            )


def as_straight_line(program: ir.Program, rng: np.random.Generator | None) -> StraightLine:
    """With `rng`, it is for a single shot and its history."""
    writer = _Writer(program, rng)
    writer.write(program.steps, ir.NO_GUARD)
    writer.close()  # what follows the last measurement is never run
    ops, guards = ir.join(writer.parts), np.concatenate([np.empty(0, np.int32), *writer.guards])
    ops, guards = ops[: writer.cuts[-1]], guards[: writer.cuts[-1]]
    plain = int(np.append(guards != ir.NO_GUARD, True).argmax())
    ops = ir.join([ir.fold(ops[:plain], writer.num_qubits), ops[plain:]])
    kept = np.flatnonzero(needed_rows(ops, writer.num_qubits, program.noise.columns().rates))
    cuts = kept.searchsorted(writer.cuts).tolist()
    sizes = writer.num_qubits, writer.num_bits
    return StraightLine(*sizes, ops[kept], guards[kept], cuts, writer.classical, program.noise)
