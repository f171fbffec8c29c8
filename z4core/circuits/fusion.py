"""Lets kernels multiply gates into small matrices. A gate acts on bits of a row's number.

The passes that use this differ only in which gates they put together, and in what they then do.
"""

import cmath
import math

from z4core.circuits.one_qubit_cliffords import MATRICES, Matrix
from z4core.circuits.ops import (
    CX,
    CZ,
    SWAP,
    TURN,
    angle_of,
    has_angle,
    is_one_qubit_clifford,
    unknown_operation,
)
from z4core.runtime import helper, inline


@inline
def set_to_identity(matrix: Matrix) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = i == j


@inline
def apply_one_qubit(matrix: Matrix, gate: Matrix, bit: int) -> None:
    """matrix ← gate · matrix."""
    for zero in range(len(matrix)):
        if not zero >> bit & 1:
            one = zero | 1 << bit
            for k in range(len(matrix)):
                u, v = matrix[zero, k], matrix[one, k]
                matrix[zero, k] = gate[0, 0] * u + gate[0, 1] * v
                matrix[one, k] = gate[1, 0] * u + gate[1, 1] * v


@inline
def apply_two_qubits(matrix: Matrix, gate: Matrix, low: int, high: int) -> None:
    """matrix ← gate · matrix, where the gate's two bits are those bits of the row's number."""
    for a in range(len(matrix)):
        if not (a >> low | a >> high) & 1:
            b, c, d = a | 1 << low, a | 1 << high, a | 1 << low | 1 << high
            for k in range(matrix.shape[1]):
                w, x, y, z = matrix[a, k], matrix[b, k], matrix[c, k], matrix[d, k]
                for i, row in enumerate((a, b, c, d)):
                    matrix[row, k] = (
                        gate[i, 0] * w + gate[i, 1] * x + gate[i, 2] * y + gate[i, 3] * z
                    )


@inline
def phase_factor(code: int, operand: int) -> complex:
    """e^(iθ), for a row with an angle."""
    return cmath.rect(1.0, angle_of(code, operand) * (math.tau / TURN))


@inline
def fuse_gate(matrix: Matrix, code: int, operand: int, bit: int) -> None:
    """Apply a row of the IR to a 2×2 or 4×4 matrix. The row's first qubit is on `bit`."""
    if is_one_qubit_clifford(code):
        apply_one_qubit(matrix, MATRICES[code], bit)
    elif has_angle(code):
        factor = phase_factor(code, operand)
        for row in range(len(matrix)):
            if row >> bit & 1:
                for k in range(len(matrix)):
                    matrix[row, k] *= factor
    elif code == CZ:
        for k in range(4):
            matrix[3, k] = -matrix[3, k]
    elif code in (CX, SWAP):
        a, b = (1 << bit, 3) if code == CX else (1, 2)
        for k in range(4):
            matrix[a, k], matrix[b, k] = matrix[b, k], matrix[a, k]
    else:
        unknown_operation()


@helper
def absorb_pending(matrix: Matrix, low: Matrix, high: Matrix) -> None:
    """Move the one-qubit gates that wait on two wires into the 4×4 matrix on those wires."""
    apply_one_qubit(matrix, low, 0)
    apply_one_qubit(matrix, high, 1)
    set_to_identity(low)
    set_to_identity(high)
