"""Recognising a Clifford gate by its matrix, with its phase. Qubit 0 is an index's lowest bit."""

from functools import lru_cache

import numpy as np

from z4core import circuits as ir
from z4core.numbers import TOLERANCE, Phase
from z4core.translation.fragment import Fragment

_X, _Z, _Y = 1, 2, 3


def _read_pauli(matrix: ir.Matrix, width: int) -> list[int]:
    """The Pauli x + 2z on each qubit, supposing that the matrix is a multiple of a Pauli string."""
    x = int(np.abs(matrix[:, 0]).argmax())
    signs = ((matrix[x ^ 1 << q, 1 << q] * matrix[x, 0].conjugate()).real for q in range(width))
    return [(x >> q & 1) + 2 * int(sign < 0) for q, sign in enumerate(signs)]


class _Undoing:
    """Applies Clifford gates to a matrix, with the aim of leaving a multiple of the identity."""

    def __init__(self, matrix: ir.Matrix) -> None:
        self.matrix, self.width = matrix, len(matrix).bit_length() - 1
        self.gates: list[tuple[int, int, int]] = []

    def apply(self, code: int, a: int, b: int = 0) -> None:
        if code != ir.ID:
            self.matrix = ir.apply_to_matrix(self.matrix, code, a, b)
            self.gates.append((code, a, b))

    def _image(self, pauli: int, qubit: int) -> list[int]:
        moved = ir.apply_to_matrix(self.matrix.conj().T, ir.PAULI_CODES[pauli], qubit, 0)
        return _read_pauli(self.matrix @ moved, self.width)

    def restore_x(self, qubit: int) -> None:
        """Make the matrix carry this qubit's X to ±X."""
        image = self._image(_X, qubit)
        first, *rest = [q for q in range(qubit, self.width) if image[q]] or [qubit]
        self.apply({_Z: ir.H, _Y: ir.S}.get(image[first], ir.ID), first)
        for other in rest:
            self.apply(ir.S if image[other] == _Y else ir.ID, other)
            self.apply(ir.CZ if image[other] == _Z else ir.CX, first, other)
        if first != qubit:
            self.apply(ir.SWAP, first, qubit)

    def restore_z(self, qubit: int) -> None:
        """Make it carry Z to ±Z, by gates that keep X."""
        image = self._image(_Z, qubit)
        self.apply(ir.SX if image[qubit] == _Y else ir.ID, qubit)
        for other in range(qubit + 1, self.width):
            if image[other]:
                self.apply({_X: ir.H, _Y: ir.SX}.get(image[other], ir.ID), other)
                self.apply(ir.CX, other, qubit)

    def undo(self) -> None:
        if self.width == 1:
            self.apply(int(ir.nearest_codes(self.matrix.conj().T)) & ~7, 0)
            return
        for qubit in range(self.width):
            self.restore_x(qubit)
            self.restore_z(qubit)
        for qubit, pauli in enumerate(_read_pauli(self.matrix, self.width)):
            self.apply(int(ir.PAULI_CODES[pauli]), qubit)


def as_clifford(matrix: ir.Matrix) -> Fragment | None:
    """Gates and a float phase whose product is within the tolerance of the matrix, if any."""
    return _remembered(matrix.tobytes(), len(matrix)) if len(matrix) <= 8 else _synthesise(matrix)


@lru_cache(maxsize=4096)
def _remembered(entries: bytes, size: int) -> Fragment | None:
    return _synthesise(np.frombuffer(entries, np.complex128).reshape(size, size))


def _has_clifford_entries(matrix: ir.Matrix) -> bool:
    """Those that are not zero differ only by powers of i. A few columns rule out most gates."""
    fourths = [each**4 for each in matrix[:, :4].ravel().tolist() if abs(each) > 3 * TOLERANCE]
    return all(abs(each - fourths[0]) <= 12 * TOLERANCE for each in fourths)


def _synthesise(matrix: ir.Matrix) -> Fragment | None:
    if not _has_clifford_entries(matrix):
        return None
    work = _Undoing(matrix)
    work.undo()
    angle = float(np.angle(work.matrix.trace()))
    # This check alone decides: whatever the gates are, passing it proves that they are right.
    distance = ir.operator_norm(work.matrix - np.exp(1j * angle) * np.eye(len(matrix)))
    if not distance <= TOLERANCE:
        return None
    return Fragment(ir.inverse(ir.as_ops(work.gates)), Phase(radians=angle, rounding=distance))
