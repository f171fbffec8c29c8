"""Pauli transfer matrices. Bit k of a row's or a column's index belongs to a transfer's slot k."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir

Reals = NDArray[np.float64]
Slots = tuple[int, ...]

_ROUNDING_ERROR = 4e-16


def cleaned(matrix: Reals) -> Reals:
    """Zeros decide what is live, so the last digits of floats must not stand in for them."""
    return np.where(abs(matrix) < _ROUNDING_ERROR, 0.0, matrix)


def slots_on(qubits: NDArray[np.integer]) -> Slots:
    """Both of each qubit's."""
    return tuple(2 * qubit + part for qubit in qubits.tolist() for part in (0, 1))


@cache
def indices_within(mask: int) -> NDArray[np.intp]:
    every = np.arange(mask + 1)
    return every[every & ~mask == 0]


class Transfer:
    """A `matrix` takes the means before it to those after it. It may come from one `gate`.

    One that cannot be written down has a `refusal` instead, which is raised only if it is needed.
    """

    def __init__(
        self, matrix: Reals, gate: tuple[int, int] | None = None, refusal: str = ""
    ) -> None:
        self.matrix, self.gate, self.refusal = matrix, gate, refusal
        self._sources: dict[int, int | None] = {}

    def sources(self, live: int) -> int | None:
        """The mask of slots that are live before it, or None if it changes nothing that is."""
        if live not in self._sources:
            rows = self.matrix[kept := indices_within(live)]
            _, columns = rows.nonzero()
            is_idle = len(columns) == len(kept) and (self.matrix[kept, kept] == 1).all()
            self._sources[live] = None if is_idle else int(np.bitwise_or.reduce(columns))
        return self._sources[live]

    @cached_property
    def guarded(self) -> Transfer:
        """With a further slot for a classical bit, without which it does nothing."""
        if self.refusal:
            return self
        identity = np.eye(len(self.matrix))
        even, odd = cleaned((identity + self.matrix) / 2), cleaned((identity - self.matrix) / 2)
        return Transfer(np.block([[even, odd], [odd, even]]))


Placed = tuple[Transfer, Slots]


@cache
def _spread(places: Slots, count: int) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    indices = np.arange(1 << count)
    own = sum((indices >> place & 1) << k for k, place in enumerate(places))
    others = indices & ~sum(1 << place for place in places)
    return np.add.outer(own << len(places), own), others[:, None] == others


def embedded(matrix: Reals, places: Slots, count: int) -> Reals:
    """The same map on so many slots, of which it takes those at some places."""
    if places == tuple(range(count)):
        return matrix
    entries, is_diagonal = _spread(places, count)
    return matrix.take(entries) * is_diagonal


@cache
def _basis(size: int) -> ir.Matrix:
    """A unitary whose columns are the Pauli strings, flattened."""
    units = np.eye(size**2, dtype=complex).reshape(-1, size, size)
    return ir.pauli_weights(units).conj()


def of_operators(operators: ir.Matrix) -> Reals:
    """For ρ ↦ Σ K ρ K†."""
    size = operators.shape[1]
    whole = np.einsum("kab,kcd->acbd", operators, operators.conj()).reshape(size**2, -1)
    return cleaned((_basis(size).conj().T @ whole @ _basis(size)).real * size)


def superoperator_of(matrix: Reals) -> ir.Matrix:
    """For a transfer on whole wires. An index has the kets' bits above the bras'."""
    basis = _basis(size := math.isqrt(len(matrix)))
    return basis @ matrix @ basis.conj().T * size


@cache
def walsh_signs(size: int) -> Reals:
    return 1 - 2.0 * (np.bitwise_count(np.arange(size)[:, None] & np.arange(size)) & 1)


def of_chances(chances: Reals) -> Reals:
    """For classical bits that take each value, which is a column, to each other, which is a row."""
    return cleaned(walsh_signs(len(chances)) @ chances @ walsh_signs(len(chances)) / len(chances))


@lru_cache(1024)
def of_function(values: tuple[int, ...]) -> Transfer:
    """For classical bits that take the value k to values[k]."""
    return Transfer(of_chances(np.eye(len(values))[:, values]))


def recording(matrices: Sequence[Reals]) -> Reals:
    """The sum of some maps, with further slots for bits that are overwritten by their numbers."""
    size = 1 << (len(matrices) - 1).bit_length()
    writes = (of_function((number,) * size).matrix for number in range(len(matrices)))
    return cleaned(np.sum([*map(np.kron, writes, matrices)], axis=0))


@cache
def _of_clifford(code: int) -> Transfer:
    unitary = ir.matrix_of(ir.as_ops([(code, 0, 1)]), 1 + ir.is_pair(code))
    return Transfer(of_operators(unitary[None]).round(), (code, 0))


_PROJECTIONS = [of_operators(np.diag(each)[None]) for each in np.eye(2, dtype=complex)]
MEASUREMENT = Transfer(recording(_PROJECTIONS))
_RESET = Transfer(np.outer([1.0, 0, 1, 0], [1, 0, 0, 0]))


def of_row(code: int, operand: int) -> Transfer:
    """For a gate, a reset or a projection."""
    if ir.is_clifford_gate(code):
        return _of_clifford(code)
    if code == ir.RESET:
        return _RESET
    if code == ir.PROJECT:
        return Transfer(_PROJECTIONS[operand])
    assert ir.has_angle(code)
    radians, matrix = ir.as_radians(ir.angle_of(code, operand)), np.zeros((4, 4))
    matrix[0, 0] = matrix[2, 2] = 1
    matrix[1, 1] = matrix[3, 3] = math.cos(radians)
    matrix[3, 1], matrix[1, 3] = math.sin(radians), -math.sin(radians)
    return Transfer(matrix, (code, operand))


@cache
def of_letter(letter: int) -> Transfer:
    """It moves the mean of a Pauli, or of a projector, to the place of the identity's."""
    matrix = np.zeros((4, 4))
    matrix[0, letter & ir.PAULI] = -1 if letter & ir.ON_MINUS else 1
    if letter > ir.PAULI:
        matrix[0] = (matrix[0] + [1, 0, 0, 0]) / 2
    return Transfer(matrix)
