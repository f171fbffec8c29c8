"""Compiles operations with phase gates into actions on Pauli frames and a small dense register.

Each shot's state is F·D·(v ⊗ |0…0⟩). F is its Pauli frame, and D is a Clifford circuit that all
shots share, held as a tableau. The vector v is over the *active* qubits, and the others are
*dormant*. A phase gate can add one active qubit, and a measurement can remove one. One that
involves a dormant qubit's X has a uniformly random outcome, which the frames draw as they do in a
Clifford circuit.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Ops
from z4core.engines.frames.dense_register import Stage
from z4core.engines.frames.stages import Pauli, Propagate, Stages
from z4core.f2 import Bytes, Words, count_bits, first_common_bit, flip_bit
from z4core.runtime import kernel, require_memory, signed

_OPS_PER_CALL = 2**10  # Python sees Ctrl-C only between calls
_WIDEST = 58  # no memory holds this, so what follows need not be compiled


@kernel
def _advance(
    ops: Ops, start: int, stop: int, tableau: Words, dormant: Words, reference: Bytes
) -> int:
    """Apply operations up to the first that needs an action of its own, and return its position."""
    n, words, spare = len(tableau) // 2, len(dormant), tableau[len(tableau) - 1]
    for index in range(start, stop):
        code, a = signed(ops[index, 0]), signed(ops[index, 1])
        if ir.is_clifford_gate(code):
            ir.apply_gate(tableau, code, a, signed(ops[index, 2]))
        if ir.is_clifford_gate(code) or code == ir.NOISE:
            continue
        if not (ir.is_event(code) or ir.has_angle(code) or code == ir.PROJECT):
            ir.unknown_operation()
        pauli, is_certain = tableau[n + a], True
        for word in range(words):
            is_certain &= not (pauli[word] | pauli[words + word] & ~dormant[word])
        if not is_certain:
            pivot = first_common_bit(pauli, dormant, 0, words)
            if ir.is_costly(code) or pivot < 0:
                return index
            for word in range(len(spare)):
                spare[word] = 0
            flip_bit(spare, 64 * words + pivot)
            ir.multiply_paulis(spare, pauli, spare)
            ir.rotate_quarter(
                tableau
            )  # on this state, (1 + PZ)/√2 is the projection on the outcome 0
        reference[index] = pauli[2 * words] != 0
        if code == ir.RESET and reference[index]:
            ir.apply_gate(tableau, ir.X, a, a)
    return stop


class SharedClifford:
    """The Clifford circuit D, and which of the qubits at its start are active."""

    def __init__(self, num_qubits: int) -> None:
        require_memory(3 * ir.tableau_bytes(num_qubits), f"A tableau of {num_qubits:,} qubits")
        self.num_qubits, self._tableau = num_qubits, ir.identity_tableau(num_qubits)
        self._words = self._tableau.shape[1] // 2
        self._dormant = ~np.zeros(self._words, np.uint64)
        self.active: list[int] = []

    @property
    def is_hopeless(self) -> bool:
        return len(self.active) >= _WIDEST

    def compile(self, ops: Ops) -> Iterator[Propagate | Stage]:
        """Move on through `ops`, and yield what shots must do to follow."""
        stages, reference, done, index = Stages(), np.zeros(len(ops), np.uint8), 0, 0
        # The frames need no phase gate: it is a global phase, or has a move of its own.
        is_kept = ~ir.has_angle(ops)
        has_outcome = ir.is_event(ops) | (ops[:, 0] == ir.PROJECT)

        def propagate(span: slice) -> None:
            stages.propagate(
                ops[span].compress(is_kept[span], 0), reference[span][has_outcome[span]]
            )

        while index < len(ops) and not self.is_hopeless:
            stop = min(index + _OPS_PER_CALL, len(ops))
            index = _advance(ops, index, stop, self._tableau, self._dormant, reference)
            if index == stop:
                continue
            if done < index:
                propagate(slice(done, index))
            (code, qubit, operand), done = ops[index].tolist(), index
            if ir.has_angle(code):
                self._rotate(stages, qubit, ir.as_radians(ir.angle_of(code, operand)))
                index = done = index + 1
                if stages.is_full(len(self.active)):
                    yield from stages.close(len(self.active))
            else:  # this makes the outcome certain, and the next call goes on from it
                yield from self._collapse(stages, qubit, operand if code == ir.PROJECT else None)
        propagate(slice(done, None))
        yield from stages.close(len(self.active))

    def _rotate(self, stages: Stages, qubit: int, radians: float) -> None:
        axis = self._tableau[self.num_qubits + qubit]
        if (pivot := self._first_x(axis, self._dormant)) is not None:
            self._activate(axis, pivot)
            stages.align(qubit, 0, self._frame_rows(pivot, is_z=True))
            # Make the rotation diagonal. A layer of commuting ones can then share a pass.
            stages.add_qubit(self._turn_to(axis, pivot, is_z=True))
        stages.rotate(radians, self._on_register(axis), qubit if pivot is None else None)

    def _activate(self, axis: Words, pivot: int) -> None:
        # The rest of the axis, controlled by the dormant pivot, leaves the state as it is.
        rest = axis.copy()
        rest[pivot // 64 :: self._words] &= ~np.uint64(1 << pivot % 64)
        rest[-1] = (count_bits(rest[: self._words] & rest[self._words : -1]) + 1) % 4
        if rest[:-1].any():
            self._turn(rest)
            ir.multiply_paulis(self._single(pivot, is_z=True, power=2), rest, rest)
            self._turn(rest)
        self._toggle(pivot)

    def _collapse(self, stages: Stages, qubit: int, value: int | None) -> list[Propagate | Stage]:
        pauli = self._tableau[self.num_qubits + qubit]
        if value is not None and (pivot := self._first_x(pauli, self._dormant)) is not None:
            stages.align(qubit, value, self._frame_rows(pivot, is_z=True))
            self._turn_to(pauli, pivot, is_z=True)
            return []
        turns, (x, z, _) = [], self._on_register(pauli)
        pivot = self.active[bit := (x or z).bit_length() - 1]
        if not x:
            turns.append(self._turn_to(pauli, pivot, is_z=False))
        turns.append(self._turn_to(pauli, pivot, is_z=True))
        wanted = None if value is None else (qubit, value)
        actions = stages.collapse(turns, len(self.active), bit, wanted)
        self._toggle(pivot)
        stages.flip_on_one(self._frame_rows(pivot, is_z=False))
        return actions

    def _toggle(self, qubit: int) -> None:
        self._dormant[qubit // 64] ^= np.uint64(1 << qubit % 64)
        if qubit in self.active:
            self.active.remove(qubit)
        else:
            self.active.append(qubit)

    def _first_x(self, pauli: Words, among: Words) -> int | None:
        found = int.from_bytes((pauli[: self._words] & among).tobytes(), "little")
        return (found & -found).bit_length() - 1 if found else None

    def _on_register(self, pauli: Words) -> Pauli:
        return Pauli(*ir.restricted(pauli, np.array(self.active, np.int32)))

    def _single(self, qubit: int, *, is_z: bool, power: int = 0) -> Words:
        pauli = np.zeros(2 * self._words + 1, np.uint64)
        pauli[is_z * self._words + qubit // 64], pauli[-1] = 1 << qubit % 64, power
        return pauli

    def _turn(self, pauli: Words) -> None:
        self._tableau[-1] = pauli
        ir.rotate_quarter(self._tableau)

    def _turn_to(self, pauli: Words, qubit: int, *, is_z: bool) -> Pauli:
        """Turn a row P into a Q that it anticommutes with, by K = QP. Return K."""
        product = self._single(qubit, is_z=is_z)
        ir.multiply_paulis(product, pauli, product)
        self._turn(product)
        return self._on_register(product)

    def _frame_rows(self, qubit: int, *, is_z: bool) -> NDArray[np.intp]:
        """D·Z·D† or D·X·D†. It has an X on each qubit whose Z it anticommutes with, and so on."""
        column = self._tableau[:-1, qubit // 64 + self._words * (not is_z)] & 1 << qubit % 64
        return np.concatenate([column[self.num_qubits :], column[: self.num_qubits]]).nonzero()[0]
