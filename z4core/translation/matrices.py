"""Recognising a gate by its matrix, phase included. Qubit 0 is the lowest bit of an index."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits.noise import PAULI_CODES
from z4core.circuits.ops import (
    CX,
    CZ,
    ID,
    MATRICES,
    ROTATION_1,
    ROTATION_2,
    SWAP,
    SX,
    H,
    Matrix,
    S,
    as_ops,
    inverse,
    nearest_codes,
)
from z4core.phase import TOLERANCE, Phase
from z4core.translation.fragment import NOT_CLIFFORD, NOT_FINITE, Fragment, Refusal, Rotation, Site

MAX_MATRIX_QUBITS = 8
TOO_WIDE = f"is known only by a matrix on more than {MAX_MATRIX_QUBITS} qubits. Give it as gates."

_LONGEST_AS_MATRIX = 1000
_X, _Z, _Y = 1, 2, 3


def apply_gate(matrix: Matrix, code: int, a: int, b: int) -> Matrix:
    """gate · matrix."""
    rows = np.arange(len(matrix))
    if code < CZ:
        return (MATRICES[code] @ matrix.reshape(-1, 2, matrix[0].size << a)).reshape(matrix.shape)
    if code == CZ:
        return matrix * (1 - 2 * (rows >> a & rows >> b & 1))[:, None]
    if code == CX:
        return matrix[rows ^ (rows >> a & 1) << b]
    return matrix[rows ^ ((rows >> a ^ rows >> b) & 1) * (1 << a | 1 << b)]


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


def from_parts_or_whole(
    parts: Callable[[], Fragment | None], whole: Callable[[], ArrayLike | None]
) -> Fragment | None:
    """A sub-circuit's fragment. Even if its parts are not Clifford, its whole matrix may be."""

    def as_one_gate() -> Fragment | None:
        matrix = whole()
        return None if matrix is None else as_clifford(np.asarray(matrix, np.complex128))

    # Only short or shallow sub-circuits get a matrix, so that a refusal is always quick.
    try:
        fragment = parts()
    except Refusal as refusal:
        is_near = refusal.reason == NOT_CLIFFORD and refusal.site.trail.count("inside") < 3
        if is_near and (fragment := as_one_gate()):
            return fragment
        raise
    if fragment and fragment.rotations and len(fragment.ops) <= _LONGEST_AS_MATRIX:
        return as_one_gate() or fragment
    return fragment


def from_matrix(entries: ArrayLike, width: int, name: Callable[[], str]) -> Fragment:
    """The fragment for a gate on `width` qubits.

    Raises:
        Refusal: If the matrix is not unitary, or is neither Clifford nor small enough to regroup.
    """
    matrix, size = np.array(entries, np.complex128), 2**width
    if matrix.shape != (size, size):
        reason = f"has a matrix of shape {matrix.shape}, not {size} × {size}. Correct the gate."
    elif not np.isfinite(matrix).all():
        reason = NOT_FINITE
    elif fragment := as_clifford(matrix):
        return fragment
    elif np.abs(matrix @ matrix.conj().T - np.eye(size)).max() > TOLERANCE:
        reason = "has a matrix that is not unitary. Correct the gate."
    elif width > 2:
        reason = NOT_CLIFFORD
    else:
        ops = as_ops([(ROTATION_1, 0, 0) if width == 1 else (ROTATION_2, 0, 1)])
        return Fragment(ops, rotations=[Rotation(matrix, Site(name(), tuple(range(width))))])
    raise Refusal(Site(name(), tuple(range(width))), reason)
