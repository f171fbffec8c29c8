"""Collects the register compiler's rotations and measurements into stages."""

import cmath
import math
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import Ops, as_ops, join, layer
from z4core.engines.frames.dense_register import KEY_BITS, NOTHING_MEASURED, Stage
from z4core.f2 import Bytes
from z4core.shots import ADD_ROW, COPY_INVERSE, COPY_ROW, MOST_FUSED

SPARE_ROWS = KEY_BITS + 1
"""What the frames need after their bits: the keys, and one row of scratch."""

_OUTCOME_ROW, _SCRATCH_ROW = -1, -SPARE_ROWS
_NEVER_REVERSED = KEY_BITS
_MOST_ENTRIES = 2**30  # for one vector in one stage. Python sees Ctrl-C only between stages


class Pauli(NamedTuple):
    """i^power X^x Z^z on the register. Bit k of a mask is the k-th active qubit."""

    x: int
    z: int
    power: int

    def commutes_with(self, other: "Pauli") -> bool:
        return not (self.x & other.z ^ self.z & other.x).bit_count() % 2


class Propagate(NamedTuple):
    """Move the frames through some operations."""

    ops: Ops
    reference: Bytes


class _Move(NamedTuple):
    pauli: Pauli
    turns: list[tuple[float, int]]  # radians, and the bit of the key that reverses them


def _passes(moves: list[_Move], added: int, width: int) -> tuple[list[list[int]], int]:
    """A stage's passes, and the entries that they visit. A qubit is added when it is needed."""
    passes, present, entries, done = list[list[int]](), width - added, 1 << width, 0
    while done < len(moves):
        first, stop = moves[done].pauli, done + 1
        while stop < min(len(moves), done + min(MOST_FUSED, width - 3)):
            if first.x or moves[stop].pauli.x:
                break
            stop += 1
        reach = max((pauli.x | pauli.z).bit_length() for pauli, _ in moves[done:stop])
        present = width if stop > done + 1 or stop == len(moves) else max(present, reach)
        passes.append([present, first.x, first.power, stop])
        entries, done = entries + (1 << present), stop
    return passes, entries + (1 << width)


class Stages:
    """The open stage, and the operations that the frames must go through before it runs."""

    def __init__(self) -> None:
        self._ops, self._outcomes = list[Ops](), list[Bytes]()
        self._moves, self._added, self._key_bits = list[_Move](), 0, 1

    def propagate(self, ops: Ops, reference: Bytes) -> None:
        self._ops.append(ops)
        self._outcomes.append(reference)

    def align(self, qubit: int, value: int, stabilizer: NDArray[np.intp]) -> None:
        """Make each frame's X on a qubit equal to `value`, by the rows of a stabilizer."""
        self._copy(_SCRATCH_ROW, qubit, value)
        self._ops.append(layer(ADD_ROW, stabilizer, _SCRATCH_ROW))

    def add_qubit(self, turn: Pauli) -> None:
        """A new highest qubit, in the state (1 + K)|0⟩ for a K on that qubit alone.

        That is |0⟩ + |1⟩, turned about Z by the power of i in K.
        """
        self._added += 1
        self._turn(Pauli(0, turn.x, 1), -turn.power * math.pi / 4, _NEVER_REVERSED)

    def rotate(self, radians: float, axis: Pauli, qubit: int | None) -> None:
        """A phase gate is cos(θ/2) − i·sin(θ/2)·Z, up to a phase.

        A frame's X on its qubit reverses it. Give no qubit if the frames are aligned to have none.
        """
        key_bit = _NEVER_REVERSED if qubit is None else self._key_bits
        self._turn(axis._replace(power=(axis.power + 3) % 4), radians / 2, key_bit)
        if qubit is not None:
            self._copy(-1 - key_bit, qubit, 0)
            self._key_bits += 1

    def is_full(self, width: int) -> bool:
        return self._key_bits == KEY_BITS or len(self._moves) << width >= _MOST_ENTRIES

    def collapse(
        self, turns: list[Pauli], width: int, bit: int, wanted: tuple[int, int] | None
    ) -> list[Propagate | Stage]:
        """Apply (1 + K)/√2 for each K of `turns`, and measure one bit of the index.

        A projection gives the qubit and the value that are `wanted`.
        """
        for pauli in turns:
            self._turn(pauli, math.pi / 4, _NEVER_REVERSED)
        actions = [*self.close(width, bit, is_drawn=wanted is None)]
        if wanted:
            self._copy(_OUTCOME_ROW, *wanted)
        return actions

    def flip_on_one(self, rows: NDArray[np.intp]) -> None:
        self._ops.append(layer(ADD_ROW, rows, _OUTCOME_ROW))

    def close(
        self, width: int, measured: int = NOTHING_MEASURED, *, is_drawn: bool = False
    ) -> Iterator[Propagate | Stage]:
        if len(ops := join(self._ops)):
            yield Propagate(ops, np.concatenate([np.empty(0, np.uint8), *self._outcomes]))
        if self._moves:
            turns = [turn for _, own in self._moves for turn in own]
            passes, entries = _passes(self._moves, self._added, width)
            yield Stage(
                np.array(passes, np.int64),
                np.array([pauli.z for pauli, _ in self._moves], np.int64),
                np.array([*accumulate(len(own) for _, own in self._moves)], np.int64),
                np.array([cmath.exp(1j * radians) for radians, _ in turns]),
                np.array([bit for _, bit in turns], np.int64),
                self._key_bits,
                entries,
                width,
                measured,
                is_drawn,
            )
        self._ops, self._outcomes, self._moves, self._added, self._key_bits = [], [], [], 0, 1

    def _copy(self, row: int, qubit: int, flip: int) -> None:
        self._ops.append(as_ops([(COPY_INVERSE if flip else COPY_ROW, row, qubit)]))

    def _turn(self, pauli: Pauli, radians: float, key_bit: int) -> None:
        """Join an earlier move about the same Pauli, if all since then commute with it."""
        if pauli.power >= 2:  # so that equal Paulis look equal, and a diagonal one has the power 1
            pauli, radians = pauli._replace(power=pauli.power - 2), -radians
        for other, turns in reversed(self._moves):
            if other == pauli:
                turns.append((radians, key_bit))
                return
            if not other.commutes_with(pauli):
                break
        self._moves.append(_Move(pauli, [(radians, key_bit)]))
