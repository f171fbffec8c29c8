"""The IR's operations. Each is a row (code, qubit, operand) of an int32 array.

Codes below `CZ` are the 192 one-qubit Cliffords whose phase is a power of ω = e^(iπ/4). The lowest
three bits of such a code are that power. The bits above them say which gate it is:

    4f + a          X^f S^a,    which keeps basis states as basis states
    8 + 4a + b      S^a H S^b,  which does not

A row whose code is at least `PHASE` is diag(1, e^(iθ)). The rest of its code and its operand hold
the *angle* θ, as a whole number of 2⁻⁵⁴ turns, so that angles add and cancel without rounding. A
`CONTROL` row before it, and another after it, make a wire its control. Such rows must stay in their
order, so a pass that moves or drops gates comes after `without_controls`.

In every matrix here, qubit 0 is the lowest bit of the index.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.runtime import kernel, shared_inline

Ops = NDArray[np.int32]
Matrix = NDArray[np.complex128]

# The operand of these is a second qubit. A rotation's matrix is kept beside the ops.
CZ, CX, SWAP, ROTATION_2 = range(192, 196)
MEASURE = 196  # the operand is the classical bit
RESET, ROTATION_1 = 197, 198
NOISE = 199  # the operand is a column of a `NoiseTable`
T, TDG = 200, 201
PROJECT = 202  # on the value in its operand, without normalising
CONTROL, PHASE = 203, 256

TURN = 2**54
EIGHTH = TURN // 8
_OPERAND_BITS = 31

FIRST_WITH_H = 64
OMEGA = np.exp(0.25j * np.pi)


def _one_qubit_matrices() -> Matrix:
    x, h = np.array([[0, 1], [1, 0]]), np.array([[1, 1], [1, -1]]) / 2**0.5
    shifts = [np.diag([1, 1j**a]) for a in range(4)]
    gates = [flip @ shift for flip in (np.eye(2), x) for shift in shifts]
    gates += [after @ h @ before for after in shifts for before in shifts]
    return np.array([gate * OMEGA**eighths for gate in gates for eighths in range(8)])


MATRICES = _one_qubit_matrices()


def nearest_codes(matrices: Matrix) -> NDArray[np.intp]:
    """The code of the one-qubit Clifford that is nearest to each 2×2 unitary."""
    overlaps = np.einsum("gij,...ij->...g", MATRICES[::8].conj(), matrices)
    gates = np.abs(overlaps).argmax(axis=-1)
    angles = np.angle(np.take_along_axis(overlaps, gates[..., None], -1)[..., 0])
    return 8 * gates + np.rint(angles * 4 / np.pi).astype(np.intp) % 8


def _product_table() -> NDArray[np.uint8]:
    codes = np.arange(CZ)
    bare = nearest_codes(MATRICES[::8, None] @ MATRICES[None, ::8])[codes[:, None] // 8, codes // 8]
    return (bare & ~7 | (bare + codes[:, None] + codes) % 8).astype(np.uint8)


PRODUCT = _product_table()
"""PRODUCT[a, b] is the code of a·b, that is, of b and then a."""

_INVERSE = np.r_[(PRODUCT == 0).argmax(axis=1), CZ:T, TDG, T, PROJECT, CONTROL].astype(np.int32)

ID, S, Z, SDG, X, H = 0, 8, 16, 24, 32, 64
Y = int(PRODUCT[X, Z]) + 2  # i·XZ
SX = int(PRODUCT[H, PRODUCT[S, H]])
SXDG = int(_INVERSE[SX])


def as_ops(rows: Iterable[tuple[int, int, int]]) -> Ops:
    return np.array(list(rows), np.int32).reshape(-1, 3)


def layer(code: Any, qubits: Any, operands: Any = 0) -> Ops:
    """One operation on each of `qubits`. `code` and `operands` are scalars or arrays."""
    ops = np.empty((np.size(qubits), 3), np.int32)
    ops[:, 0], ops[:, 1], ops[:, 2] = code, qubits, operands
    return ops


def phase_row(angle: Any, qubit: Any) -> tuple[Any, Any, Any]:
    """For an angle in [0, TURN), or an array of them."""
    return PHASE + (angle >> _OPERAND_BITS), qubit, angle & (1 << _OPERAND_BITS) - 1


@shared_inline
def angle_of(code: Any, operand: Any) -> Any:
    """That of a PHASE row, whose entries are given as 64-bit integers."""
    return code - PHASE << _OPERAND_BITS | operand


def angles_of(ops: Ops) -> NDArray[np.int64]:
    return ops[:, 0].astype(np.int64) - PHASE << _OPERAND_BITS | ops[:, 2]


def inverse(ops: Ops) -> Ops:
    """The adjoint of gates and projections. Rotations' matrices are the caller's to invert."""
    undone = ops[::-1].copy()
    undone[:, 0] = _INVERSE.take(undone[:, 0], mode="clip")
    undone[undone[:, 0] == ROTATION_1, 2] *= -1  # a free angle's number has a sign
    if (is_phase := ops[::-1, 0] >= PHASE).any():
        rows = ops[::-1][is_phase]
        undone[is_phase] = np.column_stack(phase_row(-angles_of(rows) % TURN, rows[:, 1]))
    return undone


def is_pauli(ops: Ops) -> NDArray[np.bool_]:
    """Which operations are I, X, Y or Z, with any phase."""
    return (ops[:, 0] < FIRST_WITH_H) & (ops[:, 0] & S == 0)


def has_h(ops: Ops) -> NDArray[np.bool_]:
    """Which operations are one-qubit Cliffords that make superpositions."""
    return (ops[:, 0] >= FIRST_WITH_H) & (ops[:, 0] < CZ)


def is_pair(ops: Ops) -> NDArray[np.bool_]:
    """Which operations have a second qubit as their operand."""
    return (ops[:, 0] >= CZ) & (ops[:, 0] < MEASURE)


def is_t(ops: Ops) -> NDArray[np.bool_]:
    return (ops[:, 0] == T) | (ops[:, 0] == TDG)


def is_gate(ops: Ops) -> NDArray[np.bool_]:
    return (ops[:, 0] < MEASURE) | (ops[:, 0] == ROTATION_1) | is_t(ops) | (ops[:, 0] >= CONTROL)


@kernel
def _highest_code(ops: Ops) -> int:
    highest = np.int32(0)
    for index in range(len(ops)):
        highest = max(highest, ops[index, 0])
    return int(highest)


def is_clifford(ops: Ops) -> bool:
    """Whether there are no T gates, phase gates or projections."""
    return _highest_code(ops) < T


def has_phase_gates(ops: Ops) -> bool:
    return _highest_code(ops) >= CONTROL


def is_unitary(ops: Ops) -> bool:
    return _highest_code(ops) < MEASURE or bool(is_gate(ops).all())


def is_event(ops: Ops) -> NDArray[np.bool_]:
    """Which operations have an outcome: the measurements and the resets."""
    return (ops[:, 0] == MEASURE) | (ops[:, 0] == RESET)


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
