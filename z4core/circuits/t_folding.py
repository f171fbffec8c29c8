"""Removes the T gates that are Clifford, alone or in pairs, when a circuit starts from |0…0⟩.

Seen from the start, each T gate is a rotation about a Pauli, its *axis*. A string of Zs that
commutes with all axes so far is a stabilizer. A gate whose axis is a stabilizer is a phase. Two
gates whose axes differ by a stabilizer, with only commuting ones between them, are one Clifford
gate. So a Toffoli gate with known controls vanishes, however it is spelt.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.one_qubit_cliffords import ID, S, X
from z4core.circuits.ops import (
    MEASURE,
    NOISE,
    RESET,
    ROTATION_1,
    TDG,
    Ops,
    is_clifford_gate,
    is_diagonal,
    is_t,
    unknown_operation,
)
from z4core.circuits.tableau import (
    anticommute,
    apply_gate,
    identity_tableau,
    multiply_paulis,
    span,
    tableau_bytes,
)
from z4core.f2 import Indices, Words
from z4core.runtime import helper, inline, memory_limit, signed, tiered

_MOST_QUBITS = 2**15
_MOST_AXES = 2**16
_MOST_BARRIERS = 2**11
_LOOK_BACK = 2**12
_OPS_PER_CALL = 2**11  # Python sees Ctrl-C only between calls

_BARRIER = -1
_AXES, _BARRIERS = range(2)


class _Axes(NamedTuple):
    """The axes that are left, in order. Measurements, resets and noise add barriers."""

    paulis: Words
    places: Indices  # of each gate in the circuit, or _BARRIER
    keys: Words
    tally: NDArray[np.int64]
    from_zero: bool


@helper
def _is_stabilizer(pauli: Words, axes: _Axes) -> bool:
    """Whether a Pauli, up to its sign, leaves the state as it is."""
    start, stop = span(pauli)
    for word in range(start, stop):
        if pauli[word] or not axes.from_zero:
            return False
    for axis in range(axes.tally[_AXES] - 1 if start < stop else -1, -1, -1):
        if anticommute(pauli, axes.paulis[axis], start, stop):
            return False
    return True


@inline
def _key(pauli: Words) -> np.uint64:
    """A hash of the X part, which two axes that fold have in common."""
    key = np.uint64(0)
    for word in range(len(pauli) // 2):
        key = (key ^ key >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15) + pauli[word]
    return key


@helper
def _put(axes: _Axes, axis: int, pauli: Words, place: int, key: np.uint64) -> None:
    for word in range(len(pauli)):
        axes.paulis[axis, word] = pauli[word]
    axes.places[axis], axes.keys[axis] = place, key


@inline
def _push(axes: _Axes, pauli: Words, place: int) -> None:
    _put(axes, axes.tally[_AXES], pauli, place, _key(pauli))
    axes.tally[_AXES] += 1
    axes.tally[_BARRIERS] += place == _BARRIER


@inline
def _pop_partner(axes: _Axes, pauli: Words, product: Words) -> int:
    """Remove a gate that folds with this axis and return its place, or else return -1."""
    (start, stop), key = span(pauli), _key(pauli)
    count = commuting = axes.tally[_AXES]
    for axis in range(count - 1, max(-1, count - _LOOK_BACK), -1):
        place = signed(axes.places[axis])
        if axes.keys[axis] != key or place == _BARRIER:
            continue
        while commuting > axis:
            commuting -= 1
            if anticommute(pauli, axes.paulis[commuting], start, stop):
                return -1
        multiply_paulis(pauli, axes.paulis[axis], product)
        if _is_stabilizer(product, axes):
            for k in range(axis + 1, count):
                _put(axes, k - 1, axes.paulis[k], signed(axes.places[k]), axes.keys[k])
            axes.tally[_AXES] -= 1
            return place
    return -1


@inline
def _fold_gate(ops: Ops, index: int, pauli: Words, spare: Words, axes: _Axes) -> None:
    power = -1 if ops[index, 0] == TDG else 1
    if _is_stabilizer(pauli, axes):
        ops[index, 0] = power & 7 if pauli[len(pauli) - 1] else ID
        return
    partner = _pop_partner(axes, pauli, spare)
    if partner < 0:
        _push(axes, pauli, index)
        return
    other, is_opposite = -1 if ops[partner, 0] == TDG else 1, spare[len(spare) - 1] != 0
    ops[partner, 0] = other & 7 if is_opposite else ID  # ω^(1 − y) = ω·ω^(−y)
    ops[index, 0] = S * ((power - other if is_opposite else power + other) >> 1 & 3)


@tiered(lambda ops, start, stop, tableau, _: (stop - start) * (50 + stop) * tableau.shape[1] / 3)
def _fold(ops: Ops, start: int, stop: int, tableau: Words, axes: _Axes) -> bool:
    """Return whether there is room to go on."""
    n = len(tableau) // 2
    for index in range(start, stop):
        if axes.tally[_AXES] + 2 > len(axes.places) or axes.tally[_BARRIERS] > _MOST_BARRIERS:
            return False
        a, z_row = signed(ops[index, 1]), tableau[n + ops[index, 1]]
        if is_t(ops[index, 0]):
            _fold_gate(ops, index, z_row, tableau[2 * n], axes)
        code = signed(ops[index, 0])
        if is_clifford_gate(code):
            apply_gate(tableau, code, a, signed(ops[index, 2]))
        elif is_t(code):
            continue
        elif not (is_diagonal(code) or code in (MEASURE, RESET, NOISE, ROTATION_1)):
            unknown_operation()
        elif code == NOISE or not _is_stabilizer(z_row, axes):
            _push(axes, z_row, _BARRIER)
            if code in (NOISE, RESET):
                _push(axes, tableau[a], _BARRIER)
        elif code == RESET and z_row[len(z_row) - 1]:
            apply_gate(tableau, X, a, a)
    return True


def fold(ops: Ops, num_qubits: int, *, from_zero: bool = True) -> Ops:
    """Equal operations on |0…0⟩, phase included, in which some T gates have become Clifford gates.

    Without `from_zero`, only the identity counts as a stabilizer, so they are equal on every input.
    """
    places, room = np.flatnonzero(is_t(ops)), memory_limit() // 4
    if not len(places) or num_qubits > _MOST_QUBITS or tableau_bytes(num_qubits) > room:
        return ops
    folded, stop, tableau = ops.copy(), int(places[-1]) + 1, identity_tableau(num_qubits)
    capacity = min(_MOST_AXES, 2 * stop + 2, room // tableau[0].nbytes)
    paulis = np.empty((capacity, tableau.shape[1]), np.uint64)
    axes = _Axes(
        paulis,
        np.empty(capacity, np.int32),
        np.empty(capacity, np.uint64),
        np.zeros(2, np.int64),
        from_zero,
    )
    for start in range(0, stop, _OPS_PER_CALL):
        if not _fold(folded, start, min(start + _OPS_PER_CALL, stop), tableau, axes):
            break
    return folded
