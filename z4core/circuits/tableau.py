"""What each qubit's X and Z are at the start of a Clifford circuit D: the Paulis D†XD and D†ZD.

A Pauli i^p X^x Z^z is a row of words: those of x, those of z, and then p. Row q of a tableau
belongs to X on qubit q, and row n + q to Z. The last row is spare.

A gate at the end of D multiplies rows. `pull_back_word` could only put one at the start.
"""

import numpy as np

from z4core.circuits.conjugation import PULL_BACKS
from z4core.circuits.ops import CX, CZ, SWAP, Ops, is_one_qubit_clifford, unknown_operation
from z4core.f2 import Indices, Words, count_ones, get_bit, set_ones
from z4core.runtime import helper, inline, kernel, require_memory, signed, tracked

_GATES_PER_CALL = 2**16  # Python sees Ctrl-C only between calls


def tableau_bytes(num_qubits: int) -> int:
    return (2 * num_qubits + 1) * (2 * -(-num_qubits // 64) + 1) * 8


def identity_tableau(num_qubits: int) -> Words:
    words, every = -(-num_qubits // 64), np.arange(num_qubits)
    tableau = np.zeros((2 * num_qubits + 1, 2 * words + 1), np.uint64)
    set_ones(tableau, every, every)
    set_ones(tableau, num_qubits + every, 64 * words + every)
    return tableau


def as_integers(pauli: Words) -> tuple[int, int, int]:
    """A Pauli's x, z and p."""
    data, size = pauli.tobytes(), 8 * (len(pauli) // 2)
    return int.from_bytes(data[:size], "little"), int.from_bytes(data[size:-8], "little"), data[-8]


@inline
def crossings(left: Words, right: Words, start: int, stop: int) -> int:
    """The Zs of `left` that meet an X of `right` in some words, mod 2. Each brings a sign."""
    total, words = np.uint64(0), len(left) // 2
    for word in range(start, stop):
        total ^= left[np.uintp(words + word)] & right[np.uintp(word)]
    return count_ones(total) & 1


@inline
def anticommute(a: Words, b: Words, start: int, stop: int) -> bool:
    """Whether two Paulis anticommute, given the span of either."""
    return crossings(a, b, start, stop) != crossings(b, a, start, stop)


@helper
def span(pauli: Words) -> tuple[int, int]:
    """The range of words outside which a Pauli is the identity."""
    start, stop = 0, len(pauli) // 2
    words = stop
    while start < stop and not (pauli[start] | pauli[words + start]):
        start += 1
    while start < stop and not (pauli[stop - 1] | pauli[words + stop - 1]):
        stop -= 1
    return start, stop


@helper
def multiply_paulis(left: Words, right: Words, product: Words) -> None:
    """product = left · right. It may be either factor."""
    last = len(left) - 1
    power = signed(left[last] + right[last]) + 2 * crossings(left, right, 0, last // 2)
    for word in range(last):
        product[word] = left[word] ^ right[word]
    product[last] = power & 3


@helper
def restricted(pauli: Words, qubits: Indices) -> tuple[int, int, int]:
    """A Pauli's x and z on up to 63 qubits, as masks with a bit for each, and its p."""
    x, z, words = 0, 0, len(pauli) // 2
    for bit in range(len(qubits)):
        x |= get_bit(pauli, qubits[bit]) << bit
        z |= get_bit(pauli, 64 * words + qubits[bit]) << bit
    return x, z, signed(pauli[2 * words])


@inline
def _apply_one_qubit(x_row: Words, z_row: Words, code: int) -> None:
    last, images = len(x_row) - 1, PULL_BACKS[code >> 3]
    a, b, c, d = images[0, 0], images[0, 1], images[1, 0], images[1, 1]
    p, q, sign = x_row[last], z_row[last], 2 * crossings(x_row, z_row, 0, last // 2)
    for word in range(last):
        x, z = x_row[word], z_row[word]
        x_row[word], z_row[word] = x * a ^ z * b, x * c ^ z * d
    x_row[last] = signed(images[0, 2] + a * p + b * q) + a * b * sign & 3
    z_row[last] = signed(images[1, 2] + c * p + d * q) + c * d * sign & 3


@helper
def apply_gate(tableau: Words, code: int, a: int, b: int) -> None:
    """Add a Clifford gate to the end of the circuit."""
    n = len(tableau) // 2
    if is_one_qubit_clifford(code):
        _apply_one_qubit(tableau[a], tableau[n + a], code)
    elif code == CX:
        multiply_paulis(tableau[a], tableau[b], tableau[a])
        multiply_paulis(tableau[n + a], tableau[n + b], tableau[n + b])
    elif code == CZ:
        multiply_paulis(tableau[a], tableau[n + b], tableau[a])
        multiply_paulis(tableau[b], tableau[n + a], tableau[b])
    elif code == SWAP:
        for word in range(tableau.shape[1]):
            tableau[a, word], tableau[b, word] = tableau[b, word], tableau[a, word]
            tableau[n + a, word], tableau[n + b, word] = tableau[n + b, word], tableau[n + a, word]
    else:
        unknown_operation()


@kernel
def apply_gates(tableau: Words, ops: Ops) -> None:
    for index in range(len(ops)):
        apply_gate(tableau, signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2]))


def tableau_of(ops: Ops, num_qubits: int) -> Words:
    require_memory(tableau_bytes(num_qubits), f"A tableau of {num_qubits:,} qubits")
    tableau = identity_tableau(num_qubits)
    for start in tracked(range(0, len(ops), _GATES_PER_CALL), "Building a tableau", "gates"):
        apply_gates(tableau, ops[start : start + _GATES_PER_CALL])
    return tableau


@inline
def _rotate_narrow(tableau: Words, x: int, z: int, power: int) -> None:
    """Up to 64 qubits, multiplying every row by K or 1 costs less than a mispredicted branch."""
    for index in range(len(tableau) - 1):
        row = tableau[index]
        sign = count_ones(z & signed(row[0])) & 1
        mask = -(sign ^ count_ones(x & signed(row[1])) & 1)
        row[0], row[1] = signed(row[0]) ^ x & mask, signed(row[1]) ^ z & mask
        row[2] = signed(row[2]) + (power + 2 * sign & mask) & 3


@helper
def rotate_quarter(tableau: Words) -> None:
    """Change basis at the start by (1 + K)/√2, where K is the spare row and K² = −1.

    That multiplies by K each Pauli that anticommutes with it.
    """
    pauli = tableau[len(tableau) - 1]
    if len(pauli) == 3:
        _rotate_narrow(tableau, signed(pauli[0]), signed(pauli[1]), signed(pauli[2]))
        return
    start, stop = span(pauli)
    for index in range(len(tableau) - 1):
        if anticommute(pauli, tableau[index], start, stop):
            multiply_paulis(pauli, tableau[index], tableau[index])
