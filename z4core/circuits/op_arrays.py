"""Builds, joins, inverts and relabels arrays of operations."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.one_qubit_cliffords import H
from z4core.circuits.ops import (
    CX,
    INVERSE_CODES,
    ROTATION_1,
    SWAP,
    TURN,
    Ops,
    angles_of,
    is_pair,
    is_phase_row,
    phase_row,
)


def as_ops(rows: Iterable[tuple[int, int, int]]) -> Ops:
    return np.array(list(rows), np.int32).reshape(-1, 3)


def layer(code: Any, qubits: Any, operands: Any = 0) -> Ops:
    """One operation on each of `qubits`. `code` and `operands` are scalars or arrays."""
    ops = np.empty((np.size(qubits), 3), np.int32)
    ops[:, 0], ops[:, 1], ops[:, 2] = code, qubits, operands
    return ops


def inverse(ops: Ops) -> Ops:
    """The adjoint of gates and projections. Rotations' matrices are the caller's to invert."""
    undone = ops[::-1].copy()
    undone[:, 0] = INVERSE_CODES.take(undone[:, 0], mode="clip")
    undone[undone[:, 0] == ROTATION_1, 2] *= -1  # a free angle's number has a sign
    if (phases := is_phase_row(ops[::-1])).any():
        rows = ops[::-1][phases]
        undone[phases] = np.column_stack(phase_row(-angles_of(rows) % TURN, rows[:, 1]))
    return undone


def join(parts: Iterable[Ops]) -> Ops:
    """One list after another. The result may be one of the lists itself."""
    filled = [part for part in parts if len(part)] or [as_ops([])]
    return filled[0] if len(filled) == 1 else np.concatenate(filled)


def bell_pairs(qubits: NDArray[np.intp], first_spare: int) -> Ops:
    """Make Bell pairs with spare qubits, so that ⟨pairs|U|pairs⟩ = tr(U)/2ⁿ."""
    spares = first_spare + np.arange(len(qubits))
    return join([layer(H, spares), layer(CX, spares, qubits)])


def width_of(ops: Ops) -> int:
    """One more than the highest qubit."""
    return 1 + int(max(ops[:, 1].max(initial=-1), ops[is_pair(ops), 2].max(initial=-1)))


def used_wires(ops: Ops) -> NDArray[np.int32]:
    """In order, and each once."""
    return np.union1d(ops[:, 1], ops[is_pair(ops), 2])


def relabel(ops: Ops, qubits: NDArray[np.integer]) -> Ops:
    """The same operations with each qubit q replaced by qubits[q]."""
    moved, pairs = ops.copy(), is_pair(ops)
    moved[:, 1], moved[pairs, 2] = qubits[ops[:, 1]], qubits[ops[pairs, 2]]
    return moved


def permutation_swaps(sources: Sequence[int]) -> Ops:
    """Swaps that bring the state of qubit sources[q] to each qubit q."""
    held, places, swaps = list(range(len(sources))), list(range(len(sources))), []
    for qubit, source in enumerate(sources):
        other = places[source]
        if other != qubit:
            swaps.append((SWAP, qubit, other))
            held[other], places[held[qubit]] = held[qubit], other
    return as_ops(swaps)
