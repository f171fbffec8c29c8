"""One shot's own state D·(v ⊗ |0…0⟩), up to a phase, and what operations do to it.

D is a Clifford circuit, held as a tableau. The vector v is over the *active* qubits at its start,
and the others are *dormant*. So an operation on the outputs is one about Paulis that are rows of
the tableau. Only rotations and Kraus operators make qubits active, and measurements drop them.

A shot whose vector outgrows its room goes on without one, only to count its width and its work.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import Matrix, multiply_paulis, restricted, rotate_quarter
from z4core.f2 import (
    Indices,
    Words,
    count_ones,
    first_common_bit,
    flip_bit,
    get_bit,
    trailing_zeros,
)
from z4core.runtime import helper, inline, signed
from z4core.shots import POWERS_OF_I, Vectors, keep_half, mix, uniform, weigh

WIDTH, WIDEST, ROOM, WORK, LOGGED, AHEAD = range(6)
"""A shot's tally: its active qubits now, at most so far, and that fit; two running counts;
and the rows by which it has skipped past the latest call's span."""

_WIDEST_COUNTED = 40  # far past any budget, and far from overflow


class Shot(NamedTuple):
    tableau: Words
    product: Words  # its spare row
    dormant: Words  # a mask
    active: Indices  # the qubit for each bit of the vector's index
    vector: Vectors
    tally: NDArray[np.int64]
    stream: Words  # of random numbers
    spare_words: Words
    spare_vector: Vectors


@inline
def has_vector(shot: Shot) -> bool:
    return shot.tally[WIDEST] <= shot.tally[ROOM]


@inline
def _sweep(shot: Shot) -> int:
    """Count a pass over the vector, and return its length. That is 0 if it was given up."""
    shot.tally[WORK] += 1 << min(shot.tally[WIDTH], _WIDEST_COUNTED)
    return 1 << shot.tally[WIDTH] if has_vector(shot) else 0


@inline
def _dormant_x(shot: Shot, pauli: Words) -> int:
    return first_common_bit(pauli, shot.dormant, 0, len(shot.dormant))


@helper
def _on_vector(shot: Shot, pauli: Words) -> tuple[int, int, complex]:
    """A Pauli with no dormant X, as masks for X and Z and a factor."""
    x, z, power = restricted(pauli, shot.active[: shot.tally[WIDTH] if has_vector(shot) else 0])
    return x, z, POWERS_OF_I[power]


@helper
def _activate(shot: Shot, pauli: Words) -> None:
    """Clear a row's dormant Xs. CX gates from a dormant qubit gather them, and keep the state."""
    pivot, targets, words = _dormant_x(shot, pauli), shot.spare_words, len(shot.dormant)
    if pivot < 0:
        return
    flip_bit(shot.dormant, pivot)
    for word in range(words):
        targets[word] = pauli[word] & shot.dormant[word]
    for index in range(len(shot.tableau)):
        row, shared = shot.tableau[index], np.uint64(0)
        has_x = np.uint64(get_bit(row, pivot))
        for word in range(words):
            row[word] ^= targets[word] * has_x
            shared ^= row[words + word] & targets[word]
        if count_ones(shared) & 1:
            flip_bit(row, 64 * words + pivot)
    shot.active[shot.tally[WIDTH]] = pivot
    shot.tally[WIDTH] += 1
    shot.tally[WIDEST] = max(shot.tally[WIDEST], shot.tally[WIDTH])
    vector = shot.vector[: _sweep(shot)]
    for index in range(len(vector) // 2, len(vector)):
        vector[index] = 0


@helper
def rotate(shot: Shot, qubit: int, radians: float) -> None:
    """A phase gate is cos(θ/2) − i·sin(θ/2)·Z, up to a phase."""
    axis = shot.tableau[len(shot.tableau) // 2 + qubit]
    _activate(shot, axis)
    x, z, factor = _on_vector(shot, axis)
    if x or z or not has_vector(shot):
        mix(
            shot.vector[: _sweep(shot)],
            x,
            z,
            math.cos(radians / 2),
            -1j * math.sin(radians / 2) * factor,
        )


@inline
def _clear_product(shot: Shot) -> None:
    for word in range(len(shot.product)):
        shot.product[word] = 0


@helper
def _turn(shot: Shot, pauli: Words, column: int, outcome: int) -> None:
    """Make a row (−1)^outcome·Q, for the one-qubit Q in `column`, which anticommutes with it."""
    _clear_product(shot)
    flip_bit(shot.product, column)
    shot.product[len(pauli) - 1] = 2 * outcome
    multiply_paulis(shot.product, pauli, shot.product)
    rotate_quarter(shot.tableau)


@helper
def _change_basis(shot: Shot, pauli: Words, column: int) -> None:
    """`_turn` on an active qubit, with the vector turned back so that the state stays."""
    _turn(shot, pauli, column, 0)
    x, z, factor = _on_vector(shot, shot.product)
    mix(shot.vector[: _sweep(shot)], x, z, 0.5**0.5, 0.5**0.5 * factor)


@helper
def _collapse(shot: Shot, qubit: int) -> None:
    """Measure an active qubit at the start, and make it dormant."""
    vector, bit = shot.vector[: _sweep(shot)], 0
    while shot.active[bit] != qubit:
        bit += 1
    zeros, ones = weigh(vector, bit) if len(vector) else (0.0, 0.0)
    outcome = signed(uniform(shot.stream) * (zeros + ones) <= ones)
    if len(vector):
        scale = 1 / math.sqrt(ones if outcome else zeros)
        keep_half(vector, bit, outcome, scale, vector[: len(vector) // 2])
    shot.tally[WIDTH] -= 1
    for later in range(bit, shot.tally[WIDTH]):
        shot.active[later] = shot.active[later + 1]
    flip_bit(shot.dormant, qubit)
    words = len(shot.dormant)
    for index in range(len(shot.tableau) if outcome else 0):  # an X takes it back to |0⟩
        row = shot.tableau[index]
        row[2 * words] ^= np.uint64(2 * get_bit(row, 64 * words + qubit))


@inline
def _first_active(shot: Shot, pauli: Words, start: int) -> int:
    """The first active qubit in a row's X part, or its Z part, which begins at word `start`."""
    for word in range(len(shot.dormant)):
        found = pauli[start + word] & ~shot.dormant[word]
        if found:
            return 64 * word + trailing_zeros(found)
    return -1


@helper
def measure(shot: Shot, qubit: int) -> int:
    pauli, words = shot.tableau[len(shot.tableau) // 2 + qubit], len(shot.dormant)
    pivot = _dormant_x(shot, pauli)
    if pivot >= 0:  # the turn is then the projection
        _turn(shot, pauli, 64 * words + pivot, signed(uniform(shot.stream) <= 0.5))
    else:
        pivot = _first_active(shot, pauli, 0)
        if pivot < 0:
            pivot = _first_active(shot, pauli, words)
            if pivot >= 0:
                _change_basis(shot, pauli, pivot)
        if pivot >= 0:
            _change_basis(shot, pauli, 64 * words + pivot)
            _collapse(shot, pivot)
    return signed(pauli[2 * words] != 0)


@helper
def _times_pauli(shot: Shot, qubit: int, number: int) -> None:
    """Multiply the spare row by the Pauli x + 2z on an output. Y is i·XZ."""
    product, n = shot.product, len(shot.tableau) // 2
    if number & 1:
        multiply_paulis(product, shot.tableau[qubit], product)
    if number & 2:
        multiply_paulis(product, shot.tableau[n + qubit], product)
    product[len(product) - 1] = signed(product[len(product) - 1]) + (number == 3) & 3


@helper
def mean(shot: Shot, qubits: Indices, numbers: NDArray[np.uint8]) -> float:
    """The expectation value of a Pauli string."""
    pauli, total = shot.product, 0j
    _clear_product(shot)
    for k in range(len(qubits)):
        if numbers[k]:
            _times_pauli(shot, signed(qubits[k]), signed(numbers[k]))
    if _dormant_x(shot, pauli) >= 0:
        return 0.0
    (x, z, factor), vector = _on_vector(shot, pauli), shot.vector[: _sweep(shot)]
    for index in range(len(vector)):
        sign = 1 - 2 * (count_ones(index & z) & 1)
        total += vector[index ^ x].conjugate() * vector[index] * sign
    return (factor * total).real


@helper
def _set_product(shot: Shot, qubits: Indices, digits: int) -> None:
    _clear_product(shot)
    for k in range(len(qubits)):
        _times_pauli(shot, signed(qubits[k]), digits >> 2 * k & 3)


@helper
def try_operator(shot: Shot, qubits: Indices, weights: Matrix, share: float) -> float:
    """Return ‖Kψ‖² for a sum K of Paulis. If that is at least `share`, move on to Kψ."""
    for digits in range(len(weights)):
        if weights[digits] != 0:
            _set_product(shot, qubits, digits)
            _activate(shot, shot.product)
    image, chance = shot.spare_vector[: _sweep(shot)], 0.0
    for index in range(len(image)):
        image[index] = 0
    for digits in range(len(weights)):
        if weights[digits] != 0:
            _set_product(shot, qubits, digits)
            x, z, factor = _on_vector(shot, shot.product)
            vector, factor = shot.vector[: _sweep(shot)], factor * weights[digits]
            for index in range(len(vector)):
                sign = 1 - 2 * (count_ones(index & z) & 1)
                image[np.uintp(index ^ x)] += factor * vector[index] * sign
    for index in range(len(image)):
        chance += image[index].real ** 2 + image[index].imag ** 2
    scale = 1 / math.sqrt(chance)
    for index in range(len(image) if chance >= share else 0):
        shot.vector[index] = scale * image[index]
    return chance if len(image) else 1.0
