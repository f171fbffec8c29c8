"""Recovers the circuit that a compiler has rewritten with arbitrary angles.

Each wire holds a pending 2×2 unitary. A maximal run of gates on one pair of wires, with their
pending unitaries, is a 4×4 *block*. Up to one-qubit gates after them there are 20 two-qubit
Cliffords, and the block must be (A ⊗ B)·K for one such K. Then K is emitted, and A and B are left
pending. A pending unitary must be Clifford by the time that its wire is measured or ends.

Where a block or a pending unitary is not of that kind, T gates may be taken out of it until it is.

The tolerance is for rotations, which are floats. Many exact T gates can also come within it of a
Clifford gate, so where no rotation is pending they are multiplied only a few at a time, or not at
all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from z4core.circuits import Matrix, Ops, is_t, join, matrix_of, relabel
from z4core.numbers import Phase
from z4core.translation.regrouping_kernel import (
    EMITTED,
    IS_TOO_DEEP,
    STUCK_WIRE,
    Wires,
    new_wires,
    regroup,
    stacked,
)
from z4core.translation.t_synthesis import entangling_part, t_synthesis_of
from z4core.translation.two_qubit_classes import two_qubit_cliffords

_FIRST_REACH = 200  # operations


class Attempt(NamedTuple):
    ops: Ops
    phase: Phase
    failure: int  # -1, or the position at which the circuit proved not to be of the wanted kind
    is_too_deep: bool  # it stopped only because it could not be sure


def _take_out_t_gates(wires: Wires) -> Ops | None:
    """Gates to emit from the start of the stuck block or pending unitary, which keeps the rest."""
    wire = wires.tally[STUCK_WIRE]
    if (partner := wires.partners[wire]) >= 0:
        stuck, qubits = wires.blocks[wire], [wire, partner]
        ops = entangling_part(stuck)
    else:
        stuck, qubits = wires.pending[wire], [wire]
        ops = spelt.ops if (spelt := t_synthesis_of(stuck)) else None
    if ops is None or not len(ops):
        return None
    stuck[:] = stuck @ matrix_of(ops, len(qubits)).conj().T
    return relabel(ops, np.array(qubits))


def try_regrouping(
    ops: Ops,
    rotations: Sequence[Matrix],
    tolerance: float,
    may_take_out: Callable[[int], bool] | None = None,
) -> Attempt:
    """T gates are kept only with `may_take_out`, which says whether so many are still worth it."""
    matrices, wires, parts = stacked(rotations), new_wires(ops, tolerance), []
    position, stop, stuck, taken = 0, len(ops) + len(wires.partners), set[object](), 0
    while True:
        # Most attempts fail early, and a short call need not be compiled.
        start, reach = position, min(stop, 2 * position + _FIRST_REACH)
        position = regroup(
            ops, start, reach, bool(may_take_out), matrices, two_qubit_cliffords(), wires
        )
        if position < 0 and reach < stop:
            position = reach
            continue
        parts.append(wires.output[: wires.tally[EMITTED]].copy())
        wires.tally[EMITTED], wire = 0, wires.tally[STUCK_WIRE]
        place = position, wire, wires.partners[wire]
        is_over = position < 0 or place in stuck or not (may_take_out and may_take_out(taken))
        if is_over or (gates := _take_out_t_gates(wires)) is None:
            lost = float(wires.rounding[0])
            phase = Phase(radians=float(wires.radians[0]), rounding=lost, dropped=-lost)
            return Attempt(join(parts), phase, position, bool(wires.tally[IS_TOO_DEEP]))
        parts.append(gates)
        stuck.add(place)
        taken += int(is_t(gates).sum())
