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

import cmath
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.ops import (
    CX,
    CZ,
    ID,
    MATRICES,
    MEASURE,
    PRODUCT,
    ROTATION_1,
    ROTATION_2,
    SWAP,
    TDG,
    H,
    Matrix,
    Ops,
    S,
    T,
    as_ops,
    join,
    relabel,
    width_of,
)
from z4core.f2.words import Indices
from z4core.jit import helper, inline, kernel, signed
from z4core.phase import TOLERANCE
from z4core.translation.cliffords import matrix_of
from z4core.translation.synthesis import entangling_part, spelling

_CLEAN = 2**31 - 1
_COUNT, _ROTATIONS, _STUCK, _IS_TOO_DEEP = range(4)
_DEEPEST = 8  # a product with this many T gates is on the mark, or far outside the tolerance
_FIRST_ROTATION = TDG + 1


class Attempt(NamedTuple):
    ops: Ops
    radians: float
    failure: int  # -1, or the position at which the circuit proved not to be of the wanted kind
    first_suspect: int  # the first rotation that had a part in that
    searches: int  # for T gates
    is_too_deep: bool  # it stopped only because it could not be sure


class _Cores(NamedTuple):
    """The 20 two-qubit Cliffords."""

    recipes: NDArray[np.int32]  # a gate on each qubit, then whether a CZ and a SWAP follow
    inverses: Matrix


class _Wires(NamedTuple):
    pending: Matrix
    blocks: Matrix  # kept under the lower wire of the pair, which is the low bit of the index
    partners: Indices  # the other wire of the open block, or -1
    since: Indices  # the first rotation that went into what is pending, or _CLEAN
    depths: Indices  # the T gates that went into what is pending
    scratch: Matrix
    output: Ops
    tally: NDArray[np.int64]
    radians: NDArray[np.float64]


@cache
def _cores() -> _Cores:
    axes = ID, H, int(PRODUCT[H, S])  # they turn Z, X and Y into ±Z
    entangling = [(a, b, 1) for a in axes for b in axes]
    recipes = [(*recipe, swap) for swap in (0, 1) for recipe in [(ID, ID, 0), *entangling]]
    gates = [
        [(a, 0, 0), (b, 1, 0)] + [(CZ, 0, 1)] * cz + [(SWAP, 0, 1)] * swap
        for a, b, cz, swap in recipes
    ]
    inverses = np.array([matrix_of(as_ops(ops), 2).conj().T for ops in gates], order="C")
    return _Cores(np.array(recipes, np.int32), inverses)


@inline
def _emit(wires: _Wires, code: int, a: int, b: int) -> None:
    if code != ID:
        count = wires.tally[_COUNT]
        wires.output[count, 0], wires.output[count, 1], wires.output[count, 2] = code, a, b
        wires.tally[_COUNT] += 1


@inline
def _reset(pending: Matrix) -> None:
    pending[0, 0], pending[0, 1], pending[1, 0], pending[1, 1] = 1, 0, 0, 1


@helper
def _multiply(left: Matrix, right: Matrix, product: Matrix, scratch: Matrix) -> None:
    """product = left · right, at the size of `product`, which may be either factor."""
    size = len(product)
    for i in range(size):
        for j in range(size):
            total = 0j
            for k in range(size):
                total += left[i, k] * right[k, j]
            scratch[i, j] = total
    for i in range(size):
        for j in range(size):
            product[i, j] = scratch[i, j]


@helper
def _emit_if_clifford(wires: _Wires, wire: int) -> bool:
    """Move a pending unitary to the output, if it is a Clifford gate."""
    pending = wires.pending[wire]
    for code in range(0, CZ, 8):
        overlap = 0j
        for entry in range(4):
            i, j = entry >> 1, entry & 1
            overlap += MATRICES[code, i, j].conjugate() * pending[i, j]
        if overlap.real**2 + overlap.imag**2 < 3.9:
            continue
        unit = overlap * (1 / abs(overlap))
        for entry in range(4):
            i, j = entry >> 1, entry & 1
            if abs(pending[i, j] - unit * MATRICES[code, i, j]) > TOLERANCE:
                return False
        _emit(wires, code, wire, 0)
        wires.radians[0] = (wires.radians[0] + cmath.phase(unit) + np.pi) % (2 * np.pi) - np.pi
        _reset(pending)
        wires.since[wire], wires.depths[wire] = _CLEAN, 0
        return True
    return False


@helper
def _contract(matrix: Matrix, known: Matrix, shift: int, other: Matrix) -> None:
    """Set `other` to the factor that best fits `known`, which acts on bit `shift` of the index."""
    norm = 0.0
    for entry in range(4):
        row, column, total = entry >> 1 << 1 - shift, (entry & 1) << 1 - shift, 0j
        for inner in range(4):
            i, j = inner >> 1, inner & 1
            total += known[i, j].conjugate() * matrix[row | i << shift, column | j << shift]
        other[entry >> 1, entry & 1] = total
        norm += total.real**2 + total.imag**2
    for entry in range(4):
        other[entry >> 1, entry & 1] *= np.sqrt(2 / norm)


@inline
def _split(matrix: Matrix, low: Matrix, high: Matrix) -> bool:
    """Write a 4×4 unitary as high ⊗ low, if it is such a product.

    The factors are a least-squares fit, so that a compiler's rounding errors do not build up.
    """
    peak, largest = 0, 0.0
    for entry in range(16):
        value = matrix[entry >> 2, entry & 3]
        if value.real**2 + value.imag**2 > largest:
            peak, largest = entry, value.real**2 + value.imag**2
    for entry in range(4):
        low[entry >> 1, entry & 1] = matrix[peak >> 2 & 2 | entry >> 1, peak & 2 | entry & 1]
    _contract(matrix, low, signed(0), high)
    _contract(matrix, high, signed(1), low)
    for entry in range(16):
        i, j = entry >> 2, entry & 3
        if abs(matrix[i, j] - high[i >> 1, j >> 1] * low[i & 1, j & 1]) > TOLERANCE:
            return False
    return True


@inline
def _is_exact(wires: _Wires, wire: int) -> bool:
    """Whether no rotation is pending on a wire or in its block."""
    partner = wires.partners[wire]
    return wires.since[wire] == _CLEAN and (partner < 0 or wires.since[partner] == _CLEAN)


@helper
def _is_too_deep(wires: _Wires, wire: int) -> bool:
    partner = wires.partners[wire]
    depth = wires.depths[wire] + (wires.depths[partner] if partner >= 0 else 0)
    wires.tally[_IS_TOO_DEEP] = depth > _DEEPEST and _is_exact(wires, wire)
    return wires.tally[_IS_TOO_DEEP] != 0


@helper
def _close(wires: _Wires, cores: _Cores, wire: int) -> bool:
    """Emit the block that is open on a wire, if there is one. Return False if it has no K."""
    if wires.partners[wire] < 0:
        return True
    a, b = min(wire, wires.partners[wire]), max(wire, wires.partners[wire])
    if _is_too_deep(wires, a):
        return False
    _absorb_pending(wires, a, b)
    wires.since[a] = wires.since[b] = min(wires.since[a], wires.since[b])
    wires.depths[a] = wires.depths[b] = min(wires.depths[a] + wires.depths[b], _DEEPEST + 1)
    for core in range(len(cores.recipes)):
        _multiply(wires.blocks[a], cores.inverses[core], wires.scratch[0], wires.scratch[1])
        if _split(wires.scratch[0], wires.pending[a], wires.pending[b]):
            wires.partners[a] = wires.partners[b] = -1
            _emit(wires, cores.recipes[core, 0], a, 0)
            _emit(wires, cores.recipes[core, 1], b, 0)
            _emit(wires, CZ * cores.recipes[core, 2], a, b)
            _emit(wires, SWAP * cores.recipes[core, 3], a, b)
            _emit_if_clifford(wires, a)
            _emit_if_clifford(wires, b)
            return True
    _reset(wires.pending[a])
    _reset(wires.pending[b])
    wires.tally[_STUCK] = a
    return False


@helper
def _absorb_pending(wires: _Wires, a: int, b: int) -> None:
    """Multiply both wires' pending unitaries into their block."""
    low, high, both = wires.pending[a], wires.pending[b], wires.scratch[0]
    for entry in range(16):
        i, j = entry >> 2, entry & 3
        both[i, j] = high[i >> 1, j >> 1] * low[i & 1, j & 1]
    _multiply(both, wires.blocks[a], wires.blocks[a], wires.scratch[1])
    _reset(low)
    _reset(high)


@inline
def _absorb_pair(wires: _Wires, gate: Matrix, first: int, second: int) -> None:
    """Multiply a two-qubit gate into the block on its wires, which is opened if need be."""
    a, b = min(first, second), max(first, second)
    if wires.partners[a] < 0:
        wires.partners[a], wires.partners[b] = b, a
        for entry in range(16):
            wires.blocks[a, entry >> 2, entry & 3] = entry % 5 == 0
    _absorb_pending(wires, a, b)
    order = (0, 1, 2, 3) if first == a else (0, 2, 1, 3)
    for entry in range(16):
        wires.scratch[0, entry >> 2, entry & 3] = gate[order[entry >> 2], order[entry & 3]]
    _multiply(wires.scratch[0], wires.blocks[a], wires.blocks[a], wires.scratch[1])


@kernel
def _regroup(
    ops: Ops,
    start: int,
    stop: int,
    with_t_gates: bool,
    matrices: Matrix,
    cores: _Cores,
    wires: _Wires,
) -> int:
    """Return -1, or the position at which a wire got stuck. A later call can go on from there.

    `matrices` has that of each gate's code, and then that of each rotation. The positions past the
    operations are the wires' ends.
    """
    for index in range(start, stop):
        if index < len(ops):
            code, a, b = ops[index, 0], signed(ops[index, 1]), signed(ops[index, 2])
        else:
            code, a, b = np.int32(MEASURE), index - len(ops), 0
        if MEASURE <= code < T and code != ROTATION_1:
            if not _close(wires, cores, a):
                return index
            if not _emit_if_clifford(wires, a):
                wires.tally[_STUCK] = a
                return index
            if index < len(ops):
                _emit(wires, code, a, b)
            continue
        if code >= T:
            if wires.partners[a] < 0:
                _emit_if_clifford(wires, a)
            if with_t_gates and _is_exact(wires, a):
                _close(wires, cores, a)
                _emit(wires, code, a, b)
                continue
            wires.depths[a] += 1
            if _is_too_deep(wires, a):
                return index
        is_pair = CZ <= code <= ROTATION_2
        is_new_pair = is_pair and wires.partners[a] != b
        if is_new_pair and not (_close(wires, cores, a) and _close(wires, cores, b)):
            return index
        gate = matrices[code]
        if code in (ROTATION_1, ROTATION_2):
            gate = matrices[_FIRST_ROTATION + wires.tally[_ROTATIONS]]
            wires.since[a] = min(wires.since[a], wires.tally[_ROTATIONS])
            wires.tally[_ROTATIONS] += 1
        if is_pair:
            _absorb_pair(wires, gate, a, b)
        else:
            _multiply(gate, wires.pending[a], wires.pending[a], wires.scratch[1])
    return -1


def _all_matrices(rotations: Sequence[Matrix]) -> Matrix:
    matrices = np.zeros((_FIRST_ROTATION + len(rotations), 4, 4), np.complex128)
    matrices[:CZ, :2, :2] = MATRICES
    for code in (CZ, CX, SWAP, T, TDG):
        matrices[code] = matrix_of(as_ops([(code, 0, 1)]), 2)
    for slot, matrix in zip(matrices[_FIRST_ROTATION:], rotations, strict=True):
        slot[: len(matrix), : len(matrix)] = matrix
    return matrices


def _new_wires(ops: Ops) -> _Wires:
    pairs = (ops[:, 0] >= CZ) & (ops[:, 0] < MEASURE)
    width = width_of(ops)
    return _Wires(
        pending=np.tile(np.eye(2, dtype=np.complex128), (width, 1, 1)),
        blocks=np.empty((width, 4, 4), np.complex128),
        partners=np.full(width, -1, np.int32),
        since=np.full(width, _CLEAN, np.int32),
        depths=np.zeros(width, np.int32),
        scratch=np.empty((2, 4, 4), np.complex128),
        output=np.empty((2 * len(ops) + 4 * int(pairs.sum()) + width, 3), np.int32),
        tally=np.zeros(4, np.int64),
        radians=np.zeros(1),
    )


def _take_out_t_gates(wires: _Wires) -> Ops | None:
    """Gates to emit from the start of the stuck block or pending unitary, which keeps the rest."""
    wire = wires.tally[_STUCK]
    if (partner := wires.partners[wire]) >= 0:
        stuck, qubits = wires.blocks[wire], [wire, partner]
        ops = entangling_part(stuck)
    else:
        stuck, qubits = wires.pending[wire], [wire]
        ops = spelt.ops if (spelt := spelling(stuck)) else None
    if ops is None or not len(ops):
        return None
    stuck[:] = stuck @ matrix_of(ops, len(qubits)).conj().T
    return relabel(ops, np.array(qubits))


def attempt(
    ops: Ops,
    rotations: Sequence[Matrix],
    *,
    with_t_gates: bool = False,
    stop: int | None = None,
) -> Attempt:
    """Regroup up to `stop`, or to the end."""
    matrices, wires, parts = _all_matrices(rotations), _new_wires(ops), []
    position, stop, stuck = 0, stop or len(ops) + len(wires.since), set[object]()
    while True:
        position = _regroup(ops, position, stop, with_t_gates, matrices, _cores(), wires)
        parts.append(wires.output[: wires.tally[_COUNT]].copy())
        wires.tally[_COUNT], wire = 0, wires.tally[_STUCK]
        place = position, wire, wires.partners[wire]
        is_over = position < 0 or not with_t_gates or place in stuck
        if is_over or (gates := _take_out_t_gates(wires)) is None:
            radians, suspect = float(wires.radians[0]), int(wires.since[wire])
            is_too_deep = bool(wires.tally[_IS_TOO_DEEP])
            return Attempt(join(parts), radians, position, suspect, len(stuck), is_too_deep)
        parts.append(gates)
        stuck.add(place)
