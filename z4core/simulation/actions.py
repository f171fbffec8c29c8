"""Compiles operations with T gates into actions on Pauli frames and a small dense register.

Each shot's state is F·D·(v ⊗ |0…0⟩). F is its Pauli frame, and D is a Clifford circuit that all
shots share, held as a tableau. The vector v is over the *active* qubits, and the others are
*dormant*. A T gate can wake one qubit, and a measurement can put one back to sleep. Measurements
that involve a dormant qubit's X are fair coins, which the frames toss as they do in a Clifford
circuit.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.ops import MEASURE, NOISE, PROJECT, RESET, TDG, Ops, T, X, is_event, is_t
from z4core.circuits.tableau import apply_gate, identity_tableau, multiply, tableau_bytes, turn
from z4core.f2.simd import flip_bit
from z4core.f2.words import Bytes, Words, count_bits, first_common_bit, get_entries, unpack
from z4core.jit import kernel, signed
from z4core.limits import require_memory
from z4core.magic.convert import as_mask

_OPS_PER_CALL = 2**10  # Python sees Ctrl-C only between calls


class Pauli(NamedTuple):
    """i^power X^x Z^z on the register. Bit k of a mask is the k-th active qubit."""

    x: int
    z: int
    power: int


class Propagate(NamedTuple):
    """Move the frames through operations that leave the register as it is."""

    ops: Ops
    reference: Bytes


class Align(NamedTuple):
    """Make each frame's X on a qubit equal to `value`, by multiplying it by a stabilizer."""

    qubit: int
    value: int
    stabilizer: NDArray[np.intp]  # the rows of the frames that it flips


class Rotate(NamedTuple):
    """A T gate or its inverse. A frame with an X on its qubit reverses it."""

    qubit: int
    power: int
    axis: Pauli
    wakes: bool  # a new highest qubit, in |0⟩


class Collapse(NamedTuple):
    """Apply (1 + K)/√2 for each K of `turns`, and then measure and drop an active qubit."""

    qubit: int
    turns: list[Pauli]
    bit: int
    flip: NDArray[np.intp]  # the rows of the frames that the outcome 1 flips
    value: int | None  # for a projection


Action = Propagate | Align | Rotate | Collapse


@kernel
def _advance(
    ops: Ops, start: int, stop: int, tableau: Words, dormant: Words, reference: Bytes
) -> int:
    """Apply operations up to the first that needs an action of its own, and return its position."""
    n, words, spare = len(tableau) // 2, len(dormant), tableau[len(tableau) - 1]
    for index in range(start, stop):
        code, a = signed(ops[index, 0]), signed(ops[index, 1])
        if code < MEASURE:
            apply_gate(tableau, code, a, signed(ops[index, 2]))
        if code < MEASURE or code == NOISE:
            continue
        pauli, is_certain = tableau[n + a], True
        for word in range(words):
            is_certain &= not (pauli[word] | pauli[words + word] & ~dormant[word])
        if not is_certain:
            pivot = first_common_bit(pauli, dormant, signed(0), words)
            if code >= T or pivot < 0:
                return index
            for word in range(len(spare)):
                spare[word] = 0
            flip_bit(spare, 64 * words + pivot)
            multiply(spare, pauli, spare)
            turn(tableau)  # on this state, (1 + PZ)/√2 is the projection on the outcome 0
        reference[index] = pauli[2 * words] != 0
        if code == RESET and reference[index]:
            apply_gate(tableau, signed(X), a, a)
    return stop


def _propagation(ops: Ops, reference: Bytes) -> list[Propagate]:
    """The T gates among these operations are only phases, or have their own action."""
    kept, has_outcome = ops[~is_t(ops)], is_event(ops) | (ops[:, 0] == PROJECT)
    return [Propagate(kept, reference[has_outcome])] if len(kept) else []


class Basis:
    """The Clifford circuit D, and which of the qubits at its start are active."""

    def __init__(self, num_qubits: int) -> None:
        require_memory(3 * tableau_bytes(num_qubits), f"A tableau of {num_qubits:,} qubits")
        self._n, self._tableau = num_qubits, identity_tableau(num_qubits)
        self._words = self._tableau.shape[1] // 2
        self._dormant = ~np.zeros(self._words, np.uint64)
        self.active: list[int] = []

    def compile(self, ops: Ops) -> Iterator[Action]:
        """Move on through `ops`, and yield what shots must do to follow."""
        reference, done, index = np.zeros(len(ops), np.uint8), 0, 0
        while index < len(ops):
            stop = min(index + _OPS_PER_CALL, len(ops))
            index = _advance(ops, index, stop, self._tableau, self._dormant, reference)
            if index == stop:
                continue
            yield from _propagation(ops[done:index], reference[done:index])
            (code, qubit, operand), done = ops[index].tolist(), index
            if code in (T, TDG):
                yield from self._rotate(qubit, 1 if code == T else -1)
                index += 1
            else:  # this makes the outcome certain, and the next call goes on from it
                yield self._collapse(qubit, operand if code == PROJECT else None)
        yield from _propagation(ops[done:], reference[done:])

    def _rotate(self, qubit: int, power: int) -> list[Action]:
        axis = self._tableau[self._n + qubit]
        pivot = self._first_x(axis, self._dormant)
        if pivot is None:
            return [Rotate(qubit, power, self._on_register(axis), False)]
        # The rest of the axis, controlled by the dormant pivot, leaves the state as it is.
        rest = axis.copy()
        rest[pivot // 64 :: self._words] &= ~np.uint64(1 << pivot % 64)
        rest[-1] = (count_bits(rest[: self._words] & rest[self._words : -1]) + 1) % 4
        if rest[:-1].any():
            self._turn(rest)
            multiply(self._single(pivot, is_z=True, power=2), rest, rest)
            self._turn(rest)
        self._toggle(pivot)
        align = Align(qubit, 0, self._frame_rows(pivot, is_z=True))
        return [align, Rotate(qubit, power, self._on_register(axis), True)]

    def _collapse(self, qubit: int, value: int | None) -> Action:
        pauli = self._tableau[self._n + qubit]
        if value is not None and (pivot := self._first_x(pauli, self._dormant)) is not None:
            align = Align(qubit, value, self._frame_rows(pivot, is_z=True))
            self._turn_to(pauli, pivot, is_z=True)
            return align
        turns, pivot = [], self._first_x(pauli, ~self._dormant)
        if pivot is None:
            pivot = self.active[self._on_register(pauli).z.bit_length() - 1]
            turns.append(self._turn_to(pauli, pivot, is_z=False))
        turns.append(self._turn_to(pauli, pivot, is_z=True))
        bit = self.active.index(pivot)
        self._toggle(pivot)
        return Collapse(qubit, turns, bit, self._frame_rows(pivot, is_z=False), value)

    def _toggle(self, qubit: int) -> None:
        self._dormant[qubit // 64] ^= np.uint64(1 << qubit % 64)
        if qubit in self.active:
            self.active.remove(qubit)
        else:
            self.active.append(qubit)

    def _first_x(self, pauli: Words, among: Words) -> int | None:
        found = np.flatnonzero(unpack(pauli[: self._words] & among, self._n))
        return int(found[0]) if len(found) else None

    def _on_register(self, pauli: Words) -> Pauli:
        x, z = unpack(pauli[:-1].reshape(2, -1), self._n)[:, self.active]
        return Pauli(as_mask(x), as_mask(z), int(pauli[-1]))

    def _single(self, qubit: int, *, is_z: bool, power: int = 0) -> Words:
        pauli = np.zeros(2 * self._words + 1, np.uint64)
        pauli[is_z * self._words + qubit // 64], pauli[-1] = 1 << qubit % 64, power
        return pauli

    def _turn(self, pauli: Words) -> None:
        self._tableau[-1] = pauli
        turn(self._tableau)

    def _turn_to(self, pauli: Words, qubit: int, *, is_z: bool) -> Pauli:
        """Turn a row P into a Q that it anticommutes with, by K = QP. Return K."""
        product = self._single(qubit, is_z=is_z)
        multiply(product, pauli, product)
        self._turn(product)
        return self._on_register(product)

    def _frame_rows(self, qubit: int, *, is_z: bool) -> NDArray[np.intp]:
        """D·Z·D† or D·X·D†. It has an X on each qubit whose Z it anticommutes with, and so on."""
        rows = np.roll(np.arange(2 * self._n), self._n)
        column = np.array([qubit + 64 * self._words * (not is_z)])
        return np.flatnonzero(get_entries(self._tableau, rows, column))
