"""The pass over the operations that `regrouping` describes. It stops where a wire gets stuck."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Matrix, Ops
from z4core.f2 import Indices
from z4core.numbers import DUST
from z4core.runtime import helper, inline, signed, tiered
from z4core.translation.kronecker_factors import split_kronecker
from z4core.translation.two_qubit_classes import TwoQubitCliffords

EMITTED, _ROTATIONS, STUCK_WIRE, IS_TOO_DEEP = range(4)
_DEEPEST = 8  # a product with this many T gates is Clifford, or far outside the tolerance


class Wires(NamedTuple):
    pending: Matrix
    blocks: Matrix  # kept under the lower wire of the pair, which is the low bit of the index
    partners: Indices  # the other wire of the open block, or -1
    has_rotation: NDArray[np.bool_]  # whether one went into what is pending
    depths: Indices  # the T gates that went into what is pending
    scratch: Matrix
    output: Ops
    tally: NDArray[np.int64]
    radians: NDArray[np.float64]
    rounding: NDArray[np.float64]
    tolerance: float


@inline
def _emit(wires: Wires, code: int, a: int, b: int) -> None:
    if code != ir.ID:
        count = wires.tally[EMITTED]
        wires.output[count, 0], wires.output[count, 1], wires.output[count, 2] = code, a, b
        wires.tally[EMITTED] += 1


@inline
def _may_round(wires: Wires, distance: float, allowed: float) -> bool:
    """If a distance is allowed, add it to the account."""
    if DUST / 10 < distance <= allowed:
        wires.rounding[0] += distance
    return distance <= allowed


@helper
def _emit_if_clifford(wires: Wires, wire: int) -> bool:
    """Move a pending unitary to the output, if it is a Clifford gate."""
    pending = wires.pending[wire]
    for code in range(0, len(ir.MATRICES), 8):
        overlap = 0j
        for entry in range(4):
            i, j = entry >> 1, entry & 1
            overlap += ir.MATRICES[code, i, j].conjugate() * pending[i, j]
        if overlap.real**2 + overlap.imag**2 < 3.9:
            continue
        unit, total = overlap * (1 / abs(overlap)), 0.0
        for entry in range(4):
            i, j = entry >> 1, entry & 1
            rest = pending[i, j] - unit * ir.MATRICES[code, i, j]
            total += rest.real**2 + rest.imag**2
        if not _may_round(wires, np.sqrt(total / 2), wires.tolerance):  # two equal singular values
            return False
        _emit(wires, code, wire, 0)
        wires.radians[0] = (wires.radians[0] + cmath.phase(unit) + np.pi) % (2 * np.pi) - np.pi
        ir.set_to_identity(pending)
        wires.has_rotation[wire], wires.depths[wire] = False, 0
        return True
    return False


@inline
def _is_exact(wires: Wires, wire: int) -> bool:
    """Whether no rotation is pending on a wire or in its block."""
    partner = wires.partners[wire]
    return not (wires.has_rotation[wire] or (partner >= 0 and wires.has_rotation[partner]))


@helper
def _is_too_deep(wires: Wires, wire: int) -> bool:
    partner = wires.partners[wire]
    depth = wires.depths[wire] + (wires.depths[partner] if partner >= 0 else 0)
    wires.tally[IS_TOO_DEEP] = depth > _DEEPEST and _is_exact(wires, wire)
    return wires.tally[IS_TOO_DEEP] != 0


@helper
def _close(wires: Wires, cores: TwoQubitCliffords, wire: int) -> bool:
    """Emit the block that is open on a wire, if there is one. Return False if it has no K."""
    if wires.partners[wire] < 0:
        return True
    a, b = min(wire, wires.partners[wire]), max(wire, wires.partners[wire])
    if _is_too_deep(wires, a):
        return False
    _open(wires, a, b)
    wires.has_rotation[a] = wires.has_rotation[b] = wires.has_rotation[a] | wires.has_rotation[b]
    wires.depths[a] = wires.depths[b] = min(wires.depths[a] + wires.depths[b], _DEEPEST + 1)
    for core in range(len(cores.recipes)):
        for entry in range(16):
            wires.scratch[entry >> 2, entry & 3] = cores.inverses[core, entry >> 2, entry & 3]
        ir.apply_two_qubits(wires.scratch, wires.blocks[a], 0, 1)
        distance = split_kronecker(wires.scratch, wires.pending[a], wires.pending[b])
        if _may_round(wires, distance, 2 * wires.tolerance):  # it is up to twice the operator norm
            wires.partners[a] = wires.partners[b] = -1
            _emit(wires, cores.recipes[core, 0], a, 0)
            _emit(wires, cores.recipes[core, 1], b, 0)
            _emit(wires, ir.CZ * cores.recipes[core, 2], a, b)
            _emit(wires, ir.SWAP * cores.recipes[core, 3], a, b)
            _emit_if_clifford(wires, a)
            _emit_if_clifford(wires, b)
            return True
    ir.set_to_identity(wires.pending[a])
    ir.set_to_identity(wires.pending[b])
    wires.tally[STUCK_WIRE] = a
    return False


@inline
def _open(wires: Wires, a: int, b: int) -> None:
    """Move the pending unitaries of wires a < b into their block, which is opened if need be."""
    if wires.partners[a] < 0:
        wires.partners[a], wires.partners[b] = b, a
        ir.set_to_identity(wires.blocks[a])
    ir.absorb_pending(wires.blocks[a], wires.pending[a], wires.pending[b])


@tiered(lambda ops, start, stop, *_: 300 * (stop - start))
def regroup(
    ops: Ops,
    start: int,
    stop: int,
    with_t_gates: bool,
    rotations: Matrix,
    cores: TwoQubitCliffords,
    wires: Wires,
) -> int:
    """Return -1, or the position at which a wire got stuck. A later call can go on from there.

    The positions past the operations are the wires' ends.
    """
    for index in range(start, stop):
        if index < len(ops):
            code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        else:
            code, a, b = ir.MEASURE, index - len(ops), 0
        if not (ir.is_clifford_gate(code) or ir.is_rotation(code) or ir.is_t(code)):
            if ir.is_pair(code):
                ir.unknown_operation()
            if not _close(wires, cores, a):
                return index
            if not _emit_if_clifford(wires, a):
                wires.tally[STUCK_WIRE] = a
                return index
            if index < len(ops):
                _emit(wires, code, a, b)
            continue
        if ir.is_t(code):
            if wires.partners[a] < 0:
                _emit_if_clifford(wires, a)
            if with_t_gates and _is_exact(wires, a):
                _close(wires, cores, a)
                _emit(wires, code, a, b)
                continue
            wires.depths[a] += 1
            if _is_too_deep(wires, a):
                return index
        has_two = ir.is_pair(code)
        is_new_pair = has_two and wires.partners[a] != b
        if is_new_pair and not (_close(wires, cores, a) and _close(wires, cores, b)):
            return index
        fused, bit = wires.pending[a], 0
        if has_two:
            _open(wires, min(a, b), max(a, b))
            fused, bit = wires.blocks[min(a, b)], signed(a > b)
        if not ir.is_rotation(code):
            ir.fuse_gate(fused, code, b, bit)
            continue
        if has_two:
            ir.apply_two_qubits(fused, rotations[wires.tally[_ROTATIONS]], bit, 1 - bit)
        else:
            ir.apply_one_qubit(fused, rotations[wires.tally[_ROTATIONS]], 0)
        wires.has_rotation[a] = True
        wires.tally[_ROTATIONS] += 1
    return -1


def stacked(rotations: Sequence[Matrix]) -> Matrix:
    matrices = np.zeros((len(rotations), 4, 4), np.complex128)
    for slot, matrix in zip(matrices, rotations, strict=True):
        slot[: len(matrix), : len(matrix)] = matrix
    return matrices


def new_wires(ops: Ops, tolerance: float) -> Wires:
    pairs, width = ir.is_pair(ops), max(1, ir.width_of(ops))
    return Wires(
        pending=np.tile(np.eye(2, dtype=np.complex128), (width, 1, 1)),
        blocks=np.empty((width, 4, 4), np.complex128),
        partners=np.full(width, -1, np.int32),
        has_rotation=np.zeros(width, np.bool_),
        depths=np.zeros(width, np.int32),
        scratch=np.empty((4, 4), np.complex128),
        output=np.empty((2 * len(ops) + 4 * int(pairs.sum()) + width, 3), np.int32),
        tally=np.zeros(4, np.int64),
        radians=np.zeros(1),
        rounding=np.zeros(1),
        tolerance=tolerance,
    )
