"""Compiles operations with phase gates into actions on Pauli frames and a small dense register.

Each shot's state is F·D·(v ⊗ |0…0⟩). F is its Pauli frame, and D is a Clifford circuit that all
shots share, held as a tableau. The vector v is over the *active* qubits, and the others are
*dormant*. A phase gate can add one active qubit, and a measurement can remove one. One that
involves a dormant qubit's X has a uniformly random outcome, which the frames draw as they do in a
Clifford circuit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.circuits import Ops
from z4core.engines.frames.dense_register import NOTHING_MEASURED, Stage
from z4core.engines.frames.stages import (
    NEVER_REVERSED,
    OUTCOME_ROW,
    ROWS,
    SCRATCH_ROW,
    Pauli,
    Propagate,
    Stages,
    add_outcome,
    add_qubit,
    add_row,
    add_turn,
    close,
    copy_row,
    is_full,
    new_key_bit,
)
from z4core.f2 import Indices, Words, count_ones, first_common_bit, flip_bit, get_bit, highest_one
from z4core.runtime import checkpoint, helper, inline, kernel, require_memory, shared_inline, signed
from z4core.shots import ADD_ROW

_OPS_PER_CALL = 2**10  # Python sees Ctrl-C only between calls
_WIDEST = 58  # no memory holds this, so what follows need not be compiled


class SharedClifford(NamedTuple):
    """The Clifford circuit D, and which of the qubits at its start are active."""

    tableau: Words
    dormant: Words
    active: Indices  # in order, and in the last entry their number

    @staticmethod
    def start(num_qubits: int) -> SharedClifford:
        require_memory(3 * ir.tableau_bytes(num_qubits), f"A tableau of {num_qubits:,} qubits")
        tableau = ir.identity_tableau(num_qubits)
        dormant = ~np.zeros(tableau.shape[1] // 2, np.uint64)
        return SharedClifford(tableau, dormant, np.zeros(_WIDEST + 1, np.int32))

    @property
    def is_hopeless(self) -> bool:
        return bool(self.active[-1] >= _WIDEST)

    def copy(self) -> SharedClifford:
        return SharedClifford(self.tableau.copy(), self.dormant.copy(), self.active.copy())

    def compile(self, ops: Ops) -> list[Propagate | Stage]:
        """Move on through `ops`, and return what shots must do to follow."""
        steps, spare = int(np.count_nonzero(~ir.is_clifford_gate(ops))), _most_rows(self.tableau)
        stages, index = Stages.with_room(2 * (len(ops) + spare), steps), 0
        while index <= len(ops):
            checkpoint()
            if stages.tally[ROWS] + spare > len(stages.rows):
                stages = stages._replace(rows=np.concatenate([stages.rows, stages.rows]))
            index = _advance(ops, index, self, stages)
        return [*stages.actions()]


@shared_inline
def _most_rows(tableau: Words) -> int:
    """That the frames get for one operation."""
    return len(tableau) + 3


@inline
def _on_register(basis: SharedClifford, pauli: Words) -> Pauli:
    return ir.restricted(pauli, basis.active[: basis.active[-1]])


@helper
def _turn_to(basis: SharedClifford, pauli: Words, qubit: int, is_z: int) -> Pauli:
    """Turn a row P into a Q that it anticommutes with, by K = QP. Return K."""
    product = basis.tableau[-1]
    for word in range(len(product)):
        product[word] = 0
    flip_bit(product, 64 * len(basis.dormant) * is_z + qubit)
    ir.multiply_paulis(product, pauli, product)
    ir.rotate_quarter(basis.tableau)
    return _on_register(basis, product)


@helper
def _add_to_frames(
    basis: SharedClifford, stages: Stages, qubit: int, is_z: int, source: int
) -> None:
    """Add a row to those of D·Z·D† or D·X·D†. It has an X where it anticommutes with a Z."""
    n, column = len(basis.tableau) // 2, qubit + 64 * len(basis.dormant) * (1 - is_z)
    for row in range(2 * n):
        if get_bit(basis.tableau, row + n if row < n else row - n, column):
            add_row(stages, ADD_ROW, row, source)


@inline
def _align(basis: SharedClifford, stages: Stages, qubit: int, value: int, pivot: int) -> None:
    """Make each frame's X on a qubit equal to `value`, by the stabilizer of a dormant pivot."""
    copy_row(stages, SCRATCH_ROW, qubit, value)
    _add_to_frames(basis, stages, pivot, 1, SCRATCH_ROW)


@inline
def _activate(basis: SharedClifford, axis: Words, pivot: int) -> None:
    """The rest of the axis, controlled by the dormant pivot, leaves the state as it is."""
    rest, words, others, ys = basis.tableau[-1], len(basis.dormant), np.uint64(0), 0
    for word in range(words):
        kept = ~np.uint64((word == pivot >> 6) << (pivot & 63))
        rest[word], rest[words + word] = axis[word] & kept, axis[words + word] & kept
        others |= rest[word] | rest[words + word]
        ys += signed(count_ones(rest[word] & rest[words + word]))
    if others:
        rest[-1] = ys + 1 & 3
        ir.rotate_quarter(basis.tableau)
        flip_bit(rest, 64 * words + pivot)
        rest[-1] = ys + 3 & 3
        ir.rotate_quarter(basis.tableau)
    flip_bit(basis.dormant, pivot)
    basis.active[basis.active[-1]] = pivot
    basis.active[-1] += 1


@inline
def _rotate(basis: SharedClifford, stages: Stages, qubit: int, pivot: int, angle: int) -> None:
    """A phase gate is cos(θ/2) − i·sin(θ/2)·Z, up to a phase."""
    axis, key_bit = basis.tableau[len(basis.tableau) // 2 + qubit], NEVER_REVERSED
    if pivot < 0:
        key_bit = new_key_bit(stages, qubit)
    else:
        _activate(basis, axis, pivot)
        _align(basis, stages, qubit, 0, pivot)
        # Make the rotation diagonal. A layer of commuting ones can then share a pass.
        add_qubit(stages, _turn_to(basis, axis, pivot, 1))
    x, z, power = _on_register(basis, axis)
    add_turn(stages, (x, z, power + 3 & 3), angle * (math.pi / ir.TURN), key_bit)


@inline
def _collapse(basis: SharedClifford, stages: Stages, qubit: int, wanted: int) -> None:
    """Make a qubit's value that of one active qubit, and measure that. `wanted` may be −1."""
    pauli, active = basis.tableau[len(basis.tableau) // 2 + qubit], basis.active
    x, z, _ = _on_register(basis, pauli)
    bit = signed(highest_one(x or z))
    pivot = signed(active[bit])
    for is_z in range(signed(x != 0), 2):
        add_turn(stages, _turn_to(basis, pauli, pivot, is_z), math.pi / 4, NEVER_REVERSED)
    close(stages, signed(active[-1]), bit, signed(wanted < 0))
    if wanted >= 0:
        copy_row(stages, OUTCOME_ROW, qubit, wanted)
    flip_bit(basis.dormant, pivot)
    active[-1] -= 1
    for place in range(bit, active[-1]):
        active[place] = active[place + 1]
    _add_to_frames(basis, stages, pivot, 0, OUTCOME_ROW)


@inline
def _take(basis: SharedClifford, stages: Stages, code: int, a: int, b: int) -> None:
    """A phase gate, an event or a projection. The frames need no phase gate."""
    pauli, words, is_certain = basis.tableau[len(basis.tableau) // 2 + a], len(basis.dormant), True
    for word in range(words):
        is_certain &= not (pauli[word] | pauli[words + word] & ~basis.dormant[word])
    pivot = first_common_bit(pauli, basis.dormant, 0, words)
    if ir.has_angle(code):
        if not is_certain:
            _rotate(basis, stages, a, pivot, ir.angle_of(code, b))
            if is_full(stages, signed(basis.active[-1])):
                close(stages, signed(basis.active[-1]), NOTHING_MEASURED, 0)
        return
    if not (ir.is_event(code) or code == ir.PROJECT):
        ir.unknown_operation()
    if pivot >= 0:  # on this state, (1 + ZP)/√2 is the projection on the outcome 0
        if code == ir.PROJECT:
            _align(basis, stages, a, b, pivot)
        _turn_to(basis, pauli, pivot, 1)
    elif not is_certain:
        _collapse(basis, stages, a, b if code == ir.PROJECT else -1)
    add_row(stages, code, a, b)
    add_outcome(stages, signed(pauli[-1] != 0))
    if code == ir.RESET and pauli[-1]:
        ir.apply_gate(basis.tableau, ir.X, a, a)


@kernel
def _advance(ops: Ops, start: int, basis: SharedClifford, stages: Stages) -> int:
    """Compile some operations, and return where to go on. That is past the end once it is done."""
    for index in range(start, len(ops)):
        if basis.active[-1] >= _WIDEST:
            break
        has_room = stages.tally[ROWS] + _most_rows(basis.tableau) <= len(stages.rows)
        if index == start + _OPS_PER_CALL or not has_room:
            return index
        code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        if ir.is_clifford_gate(code):
            ir.apply_gate(basis.tableau, code, a, b)
        if ir.is_clifford_gate(code) or code == ir.NOISE:
            add_row(stages, code, a, b)
        else:
            _take(basis, stages, code, a, b)
    close(stages, signed(basis.active[-1]), NOTHING_MEASURED, 0)
    return len(ops) + 1
