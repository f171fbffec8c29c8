"""The IR's gates as dense matrices, for a few qubits. Qubit 0 is an index's lowest bit."""

from collections.abc import Iterable, Sequence

import numpy as np

from z4core.circuits.one_qubit_cliffords import MATRICES, OMEGA, Matrix
from z4core.circuits.ops import (
    CONTROL,
    CX,
    CZ,
    SWAP,
    Ops,
    T,
    is_one_qubit_clifford,
    is_pair,
    is_phase_row,
    is_rotation,
    is_t,
    unknown_operation,
)
from z4core.circuits.phase_gates import as_radians, phase_gates_of
from z4core.numbers import DUST, TOLERANCE


def apply_to_matrix(matrix: Matrix, code: int, a: int, b: int) -> Matrix:
    """gate · matrix."""
    rows = np.arange(len(matrix))
    if is_one_qubit_clifford(code):
        return (MATRICES[code] @ matrix.reshape(-1, 2, matrix[0].size << a)).reshape(matrix.shape)
    if is_t(code):
        return matrix * np.where(rows >> a & 1, OMEGA if code == T else 1 / OMEGA, 1)[:, None]
    if code == CZ:
        return matrix * (1 - 2 * (rows >> a & rows >> b & 1))[:, None]
    if code == CX:
        return matrix[rows ^ (rows >> a & 1) << b]
    if code != SWAP:
        unknown_operation()
    return matrix[rows ^ ((rows >> a ^ rows >> b) & 1) * (1 << a | 1 << b)]


def apply_on(matrix: Matrix, factor: Matrix, qubits: Sequence[int]) -> Matrix:
    """factor · matrix, where the factor is on some of the qubits."""
    width, count = len(matrix).bit_length() - 1, len(qubits)
    axes = [width - 1 - q for q in reversed(qubits)]
    tensor = np.moveaxis(matrix.reshape(*[2] * width, -1), axes, range(count))
    product = (factor @ tensor.reshape(2**count, -1)).reshape(tensor.shape)
    return np.moveaxis(product, range(count), axes).reshape(matrix.shape)


def apply_ops(ops: Ops, matrix: Matrix, rotations: Iterable[Matrix] = ()) -> Matrix:
    """ops · matrix. `rotations` has the matrix of each rotation among them, in turn."""
    rotations, phase_gates = iter(rotations), iter(phase_gates_of(ops))
    for code, a, b in ops.tolist():
        if is_rotation(code):
            matrix = apply_on(matrix, next(rotations), [a, b] if is_pair(code) else [a])
        elif is_phase_row(code):
            _, wires, angle = next(phase_gates)
            mask = sum(1 << wire for wire in wires)
            is_hit = np.arange(len(matrix)) & mask == mask
            matrix = matrix * np.where(is_hit, np.exp(1j * as_radians(angle)), 1)[:, None]
        elif code != CONTROL:
            matrix = apply_to_matrix(matrix, code, a, b)
    return matrix


def matrix_of(ops: Ops, width: int) -> Matrix:
    return apply_ops(ops, np.eye(2**width, dtype=np.complex128))


def operator_norm(difference: Matrix) -> float:
    """The largest singular value, or zero for the last digits of floats.

    Where it cannot matter to the tolerance, the Frobenius norm stands in, which is no less.
    """
    norm = float(np.vdot(difference, difference).real) ** 0.5
    if DUST < norm <= 2 * TOLERANCE * len(difference) ** 0.5:
        norm = float(np.linalg.norm(difference, 2))
    return 0.0 if norm <= DUST / 10 else norm
