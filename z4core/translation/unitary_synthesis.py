"""Writes any unitary matrix as Clifford gates and phase gates. Qubit 0 is an index's lowest bit.

A matrix that is diagonal in some product of Pauli bases needs only phases, and a permutation
only controlled X gates. Any other is cut down a qubit at a time by the quantum Shannon
decomposition (Shende, Bullock and Markov, 2006).
"""

import cmath
import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.numbers import DUST, Phase
from z4core.translation.fragment import Fragment
from z4core.translation.rounding import AS_WRITTEN, Rules

_ROUNDING_ERROR = 1e-13
_SMALL = 8  # rows
_BASES = (ir.Z, ir.ID), (ir.X, ir.H), (ir.Y, ir.SX)  # a Pauli, and a gate that turns it into ±Z
_SUM_AND_DIFFERENCE = np.array([[1.0, 1.0], [1.0, -1.0]])
_PHASES_PER_CONTROLLED_GATE = 16  # about what one costs


def _width(array: NDArray[np.generic]) -> int:
    return len(array).bit_length() - 1


@cache
def _product(gates: tuple[tuple[int, int, int], ...], width: int) -> tuple[ir.Matrix, ir.Matrix]:
    """With its inverse."""
    return (matrix := ir.matrix_of(ir.as_ops(gates), width)), matrix.conj().T.copy()


def _conjugated(matrix: ir.Matrix, gates: ir.Rows) -> ir.Matrix:
    """G · matrix · G†."""
    if len(matrix) <= _SMALL:
        return (whole := _product(tuple(gates), _width(matrix)))[0] @ matrix @ whole[1]
    for gate in gates:
        matrix = ir.apply_to_matrix(ir.apply_to_matrix(matrix.conj().T, *gate).conj().T, *gate)
    return matrix


def _is_small(entries: NDArray[np.inexact]) -> bool:
    return bool(np.abs(entries).max() <= _ROUNDING_ERROR)


def _walsh(values: NDArray[np.float64]) -> NDArray[np.float64]:
    for _ in range(_width(values)):
        values = (values.reshape(-1, 2) @ _SUM_AND_DIFFERENCE).T.ravel()
    return values


def _is_lost(shares: NDArray[np.float64]) -> bool:
    """Whether terms on parities are each too small to keep, and yet add up to more than dust."""
    dropped = shares[1:] * (abs(shares[1:]) <= _ROUNDING_ERROR)
    return bool(abs(dropped).sum() > DUST and abs(_walsh(np.r_[0, dropped])).max() > DUST)


def _nonzero_terms(radians: NDArray[np.float64]) -> list[tuple[int, list[int]]]:
    angles = enumerate(map(ir.as_angle, radians.tolist()))
    return [(angle, ir.wires_in(mask)) for mask, angle in angles if mask and angle]


class _Writer:
    """Collects gates in the order in which they act, and their global phase."""

    def __init__(self) -> None:
        self.rows, self.radians = ir.Rows(), 0.0

    def add_phase(self, radians: float) -> None:
        self.radians = math.remainder(self.radians + radians, math.tau)

    def diagonal(self, radians: NDArray[np.float64]) -> None:
        self.add_phase(radians[0])
        shares = _walsh(radians) * (-2 / len(radians))  # a term on the parity of each set of wires
        parities, products = _nonzero_terms(shares), _nonzero_terms(ir.by_products(radians))
        is_exact = not any(angle % ir.EIGHTH for angle, _ in products)
        if (
            is_exact
            or _PHASES_PER_CONTROLLED_GATE * len(products) < len(parities)
            or _is_lost(shares)
        ):
            self.rows += [row for term in products for row in ir.phase_gate(*term)]
        else:
            self.rows += [row for term in parities for row in ir.on_parity(*term)]

    def one_qubit(self, matrix: ir.Matrix) -> None:
        """Euler's angles: e^(iγ)·P(last)·Rx(middle)·P(first), and Rx(θ) = e^(−iθ/2)·H·P(θ)·H."""
        (u00, u01), (u10, u11) = matrix.tolist()
        middle = 2 * math.atan2(abs(u10), abs(u00))
        gamma = cmath.phase(u00 if abs(u00) > _ROUNDING_ERROR else 1j * u10)
        last = cmath.phase(1j * u10) - gamma if abs(u10) > _ROUNDING_ERROR else 0.0
        first = (cmath.phase(u11) - last if abs(u00) > abs(u10) else cmath.phase(1j * u01)) - gamma
        before, turn, after = (ir.on_parity(ir.as_angle(x), [0]) for x in (first, middle, last))
        self.rows += before + ([(ir.H, 0, 0), *turn, (ir.H, 0, 0)] if turn else []) + after
        self.add_phase(gamma - middle / 2)

    def selected(self, if_zero: ir.Matrix, if_one: ir.Matrix) -> None:
        """The highest qubit selects a unitary on the others: A ⊕ B = V·(D ⊕ D†)·W."""
        eigenvalues, basis = diagonalised(if_zero @ if_one.conj().T)
        halves = np.angle(eigenvalues) / 2
        self.unitary(np.exp(1j * halves)[:, None] * (basis.conj().T @ if_one))
        self.diagonal(np.r_[halves, -halves])
        self.unitary(basis)

    def unitary(self, matrix: ir.Matrix) -> None:
        half, top = len(matrix) // 2, _width(matrix) - 1
        if not top:
            self.one_qubit(matrix)
        elif _is_small(matrix[:half, half:]):
            self.selected(matrix[:half, :half], matrix[half:, half:])
        elif top == 1 and _is_small(matrix[[0, 3]][:, [1, 2]]):  # it keeps parity, as FSim does
            self.rows.append(gate := (ir.CX, 0, 1))
            self.unitary(_conjugated(matrix, [gate]))
            self.rows.append(gate)
        else:
            from scipy.linalg import cossin

            after, angles, before = cossin(matrix, p=half, q=half, separate=True)
            self.selected(*before)
            self.rows += [(ir.SDG, top, 0), (ir.H, top, 0)]
            self.diagonal(np.r_[-angles, angles])
            self.rows += [(ir.H, top, 0), (ir.S, top, 0)]
            self.selected(*after)


def diagonalised(matrix: ir.Matrix) -> tuple[ir.Matrix, ir.Matrix]:
    """A unitary's eigenvalues, and eigenvectors that are orthogonal even where those repeat."""
    from scipy.linalg import schur

    triangle, basis = schur(matrix, output="complex", check_finite=False)
    return triangle.diagonal(), basis


def _diagonalising_gates(matrix: ir.Matrix) -> ir.Rows | None:
    """A gate for each qubit, if each has a Pauli that commutes with the matrix."""
    gates = ir.Rows()
    for q in range(_width(matrix)):
        for pauli, turn in _BASES:
            if _is_small(_conjugated(matrix, [(pauli, q, 0)]) - matrix):
                gates += [(turn, q, 0)] * (turn != ir.ID)
                break
        else:
            return None
    return gates


def _phase_gates(radians: NDArray[np.float64]) -> ir.Ops:
    (writer := _Writer()).diagonal(radians)
    return ir.as_ops(writer.rows)


def as_diagonal(entries: ir.Matrix, rules: Rules) -> Fragment:
    """Phase gates for a diagonal. The tolerance is for its entries, and not for each phase gate."""
    radians, first = np.angle(entries / entries[0]), float(np.angle(entries[0]))
    rounded = np.rint(radians * 4 / np.pi) * np.pi / 4
    if (distance := float(abs(radians - rounded).max())) <= rules.tolerance:
        phase = Phase(radians=first, rounding=distance * (distance > _ROUNDING_ERROR))
        if exact := rules.accepted(Fragment(_phase_gates(rounded), phase)):
            return exact
    return Fragment(_phase_gates(radians), Phase(radians=first))


def as_phases(matrix: ir.Matrix, rules: Rules) -> Fragment | None:
    """Phase gates between one-qubit Cliffords, if the matrix is no more than that."""
    if (gates := _diagonalising_gates(matrix)) is None:
        return None
    turns, phases = ir.as_ops(gates), as_diagonal(_conjugated(matrix, gates).diagonal(), rules)
    return phases._replace(ops=ir.join([turns, phases.ops, ir.inverse(turns)]))


def as_permutation(matrix: ir.Matrix, rules: Rules) -> Fragment | None:
    """Phases and then controlled X gates, if the matrix keeps basis states as basis states."""
    images = abs(matrix).argmax(axis=0)
    entries = matrix[images, np.arange(len(matrix))]
    if np.count_nonzero(abs(matrix) > _ROUNDING_ERROR) > len(matrix):
        return None
    phases = as_diagonal(entries, rules)
    flips = [row for gate in ir.controlled_flips(images) for row in ir.controlled_x(*gate[:2])]
    return phases._replace(ops=ir.join([phases.ops, ir.as_ops(flips)]))


def synthesis_of(matrix: ir.Matrix, rules: Rules = AS_WRITTEN) -> Fragment:
    """Gates for a matrix that is unitary within the tolerance."""
    writer = _Writer()
    if len(matrix) == 2:
        writer.one_qubit(matrix)
    elif fragment := as_phases(matrix, rules):
        return fragment
    else:
        left, _, right = np.linalg.svd(matrix)  # their product is the nearest unitary
        writer.unitary(left @ right)
    return Fragment(ir.as_ops(writer.rows), Phase(radians=writer.radians))
