"""Small dense operators: applying two-qubit gates, and factoring out one wire at a time."""

from typing import NamedTuple

import numpy as np

from z4core.circuits import Matrix, apply_two_qubits
from z4core.runtime import helper, inline, kernel

_WORTH_A_TIGHT_NORM = 1e-10


@kernel
def _after(matrix: Matrix, gate: Matrix, low: int, high: int) -> None:
    apply_two_qubits(matrix, gate, low, high)


def after(matrix: Matrix, gate: Matrix, low: int, high: int) -> Matrix:
    """gate · matrix."""
    _after(product := np.array(matrix, order="C"), np.ascontiguousarray(gate), low, high)
    return product


def product_of(gates: list[Matrix]) -> Matrix:
    """The tensor product of one-qubit gates, with the first on the lowest bit."""
    product = gates[0]
    for gate in gates[1:]:
        product = widened(product, gate)
    return product


def widened(matrix: Matrix, gate: Matrix) -> Matrix:
    """gate ⊗ matrix, which `np.kron` takes ten times as long for."""
    return (gate[:, None, :, None] * matrix[:, None]).reshape(len(gate) * len(matrix), -1)


@inline
def _with_bit(rest: int, place: int, value: int) -> int:
    return rest + (rest & -(1 << place)) | value << place


@helper
def _contract(
    matrix: Matrix, source: int, target: int, gate: Matrix, rest: Matrix, is_for_gate: bool
) -> None:
    """Set one factor to half the overlap of the matrix with the other."""
    found = gate if is_for_gate else rest
    for i in range(len(found)):
        for j in range(len(found)):
            found[i, j] = 0
    for i in range(len(rest)):
        for j in range(len(rest)):
            for entry in range(4):
                x, y = entry >> 1, entry & 1
                value = matrix[_with_bit(i, target, x), _with_bit(j, source, y)] * 0.5
                if is_for_gate:
                    gate[x, y] += rest[i, j].conjugate() * value
                else:
                    rest[i, j] += gate[x, y].conjugate() * value


@inline
def make_unitary(gate: Matrix) -> None:
    """The polar factor of a 2×2 matrix is a multiple of M + (det M / |det M|)·adj(M)†."""
    a, b, c, d = gate[0, 0], gate[0, 1], gate[1, 0], gate[1, 1]
    determinant = a * d - b * c
    unit = determinant * (1 / abs(determinant)) if abs(determinant) > 1e-100 else 1
    a, b = a + unit * d.conjugate(), b - unit * c.conjugate()
    scale = 1 / np.sqrt(abs(a) ** 2 + abs(b) ** 2)
    gate[0, 0], gate[0, 1] = a * scale, b * scale
    gate[1, 0], gate[1, 1] = -unit * b.conjugate() * scale, unit * a.conjugate() * scale


@helper
def factor_out(
    matrix: Matrix, source: int, target: int, gate: Matrix, rest: Matrix, lost: Matrix
) -> float:
    """Write a matrix as rest ⊗ gate + lost, with a unitary gate from input bit `source` to output
    bit `target`. Return the Frobenius norm of what is lost.
    """
    row, largest = 0, 0.0
    for i in range(len(matrix)):
        size = matrix[i, 0].real ** 2 + matrix[i, 0].imag ** 2
        if size > largest:
            row, largest = i & ~(1 << target), size
    for entry in range(4):
        gate[entry >> 1, entry & 1] = matrix[row | entry >> 1 << target, (entry & 1) << source]
    for turn in range(3):
        if turn == 2:
            make_unitary(gate)
        _contract(matrix, source, target, gate, rest, turn == 1)
    total = 0.0
    for i in range(len(rest)):
        for j in range(len(rest)):
            for entry in range(4):
                x, y = _with_bit(i, target, entry >> 1), _with_bit(j, source, entry & 1)
                lost[x, y] = matrix[x, y] - rest[i, j] * gate[entry >> 1, entry & 1]
                total += lost[x, y].real ** 2 + lost[x, y].imag ** 2
    return float(np.sqrt(total))


@kernel
def _factor_best(
    matrix: Matrix, width: int, gate: Matrix, rest: Matrix, lost: Matrix
) -> tuple[float, int, int]:
    """`factor_out` for the two bits that lose least, and those bits."""
    best = np.inf, 0, 0
    for shift in range(width):
        for source in range(width):
            target = (source + shift) % width
            error = factor_out(matrix, source, target, gate, rest, lost)
            if error < _WORTH_A_TIGHT_NORM:
                return error, source, target
            if error < best[0]:
                best = error, source, target
    factor_out(matrix, best[1], best[2], gate, rest, lost)
    return best


class Factors(NamedTuple):
    """An operator as one-qubit gates and a core, within an error in the operator norm."""

    gates: list[tuple[int, int, Matrix]]  # each with its input's and its output's name
    core: Matrix
    inputs: list[int]  # the core's
    outputs: list[int]
    error: float


def factored(matrix: Matrix, inputs: list[int], outputs: list[int], most_lost: float) -> Factors:
    """Take out each wire that loses little enough. If all go, the last gate takes the phase."""
    gates, inputs, outputs, total = [], inputs.copy(), outputs.copy(), 0.0
    while inputs:
        gate, rest = np.empty((2, 2), complex), np.empty((len(matrix) // 2,) * 2, complex)
        error, source, target = _factor_best(matrix, len(inputs), gate, rest, lost := matrix.copy())
        if _WORTH_A_TIGHT_NORM < error <= most_lost * len(matrix) ** 0.5:
            error = float(np.linalg.norm(lost, 2))
        if len(inputs) == 1:
            gate, error = gate * (rest / abs(rest)), error + abs(1 - abs(rest.item()))
        elif not error <= most_lost:
            break
        gates.append((inputs.pop(source), outputs.pop(target), gate))
        matrix, total = rest, total + error
    return Factors(gates, matrix, inputs, outputs, total)
