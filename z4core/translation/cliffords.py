"""Recognising a Clifford gate by its matrix, with its phase. Qubit 0 is an index's lowest bit."""

from functools import lru_cache

import numpy as np

from z4core.circuits.noise import PAULI_CODES
from z4core.circuits.ops import (
    CX,
    CZ,
    ID,
    MATRICES,
    OMEGA,
    SWAP,
    SX,
    TDG,
    H,
    Matrix,
    Ops,
    S,
    T,
    as_ops,
    inverse,
    nearest_codes,
)
from z4core.phase import TOLERANCE, Phase
from z4core.translation.fragment import Fragment

_X, _Z, _Y = 1, 2, 3


def apply_gate(matrix: Matrix, code: int, a: int, b: int) -> Matrix:
    """gate · matrix."""
    rows = np.arange(len(matrix))
    if code < CZ:
        return (MATRICES[code] @ matrix.reshape(-1, 2, matrix[0].size << a)).reshape(matrix.shape)
    if code in (T, TDG):
        return matrix * np.where(rows >> a & 1, OMEGA if code == T else 1 / OMEGA, 1)[:, None]
    if code == CZ:
        return matrix * (1 - 2 * (rows >> a & rows >> b & 1))[:, None]
    if code == CX:
        return matrix[rows ^ (rows >> a & 1) << b]
    return matrix[rows ^ ((rows >> a ^ rows >> b) & 1) * (1 << a | 1 << b)]


def matrix_of(ops: Ops, width: int) -> Matrix:
    matrix = np.eye(2**width, dtype=np.complex128)
    for code, a, b in ops.tolist():
        matrix = apply_gate(matrix, code, a, b)
    return matrix


def _read_pauli(matrix: Matrix, width: int) -> list[int]:
    """The Pauli x + 2z on each qubit, supposing that the matrix is a multiple of a Pauli string."""
    x = int(np.abs(matrix[:, 0]).argmax())
    signs = ((matrix[x ^ 1 << q, 1 << q] * matrix[x, 0].conjugate()).real for q in range(width))
    return [(x >> q & 1) + 2 * int(sign < 0) for q, sign in enumerate(signs)]


class _Undoing:
    """Applies Clifford gates to a matrix, with the aim of leaving a multiple of the identity."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.width = matrix, len(matrix).bit_length() - 1
        self.gates: list[tuple[int, int, int]] = []

    def apply(self, code: int, a: int, b: int = 0) -> None:
        if code != ID:
            self.matrix = apply_gate(self.matrix, code, a, b)
            self.gates.append((code, a, b))

    def _image(self, pauli: int, qubit: int) -> list[int]:
        moved = apply_gate(self.matrix.conj().T, PAULI_CODES[pauli], qubit, 0)
        return _read_pauli(self.matrix @ moved, self.width)

    def restore_x(self, qubit: int) -> None:
        """Make the matrix carry this qubit's X to ±X."""
        image = self._image(_X, qubit)
        first, *rest = [q for q in range(qubit, self.width) if image[q]] or [qubit]
        self.apply({_Z: H, _Y: S}.get(image[first], ID), first)
        for other in rest:
            self.apply(S if image[other] == _Y else ID, other)
            self.apply(CZ if image[other] == _Z else CX, first, other)
        if first != qubit:
            self.apply(SWAP, first, qubit)

    def restore_z(self, qubit: int) -> None:
        """Make it carry Z to ±Z, by gates that keep X."""
        image = self._image(_Z, qubit)
        self.apply(SX if image[qubit] == _Y else ID, qubit)
        for other in range(qubit + 1, self.width):
            if image[other]:
                self.apply({_X: H, _Y: SX}.get(image[other], ID), other)
                self.apply(CX, other, qubit)

    def undo(self) -> None:
        if self.width == 1:
            self.apply(int(nearest_codes(self.matrix.conj().T)) & ~7, 0)
            return
        for qubit in range(self.width):
            self.restore_x(qubit)
            self.restore_z(qubit)
        for qubit, pauli in enumerate(_read_pauli(self.matrix, self.width)):
            self.apply(int(PAULI_CODES[pauli]), qubit)


def as_clifford(matrix: Matrix) -> Fragment | None:
    """Gates and a phase whose product is the matrix, within the tolerance, if there are any."""
    return _remembered(matrix.tobytes(), len(matrix)) if len(matrix) <= 8 else _synthesise(matrix)


@lru_cache(maxsize=4096)
def _remembered(entries: bytes, size: int) -> Fragment | None:
    return _synthesise(np.frombuffer(entries, np.complex128).reshape(size, size))


def _synthesise(matrix: Matrix) -> Fragment | None:
    work = _Undoing(matrix)
    work.undo()
    angle = float(np.angle(work.matrix.trace()))
    # This check alone decides: whatever the gates are, passing it proves that they are right.
    if np.abs(work.matrix - np.exp(1j * angle) * np.eye(len(matrix))).max() > TOLERANCE:
        return None
    return Fragment(inverse(as_ops(work.gates)), Phase.from_radians(angle))
