"""The dense register of a group of shots. Shots with the same past share a vector.

A *stage* takes the register from one measurement to the next. All that it needs to know of a shot
is its *key*: its latest outcome, and which of the stage's rotations its frame reverses. The frames
leave those bits in their last rows, bit k of the key in row −1 − k.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Indices, Words, trailing_zeros
from z4core.runtime import inline, kernel, share_range, signed
from z4core.shots import (
    POWERS_OF_I,
    PhaseScratch,
    Vectors,
    keep_half,
    mix,
    repeat,
    turn_phases,
    uniform,
    weigh,
)

KEY_BITS = 62
NOTHING_MEASURED = KEY_BITS  # as a bit of an index, it is 0 in every entry

_THREADED_ENTRIES = 2**22
_FIRST_MIXER, _SECOND_MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)


class Stage(NamedTuple):
    """Some passes over each vector, and then perhaps a measurement of one active qubit.

    A *move* is cos φ + i^power·X^x·Z^z·sin φ. Its φ is a sum of *turns*, whose signs are bits of
    the key. A pass makes one move or several diagonal ones, after adding qubits in |0⟩ + |1⟩.
    """

    passes: NDArray[np.int64]  # the width, x, the power, and where its moves end
    masks: NDArray[np.int64]  # by move: z
    ends: NDArray[np.int64]  # by move: where its turns end
    turns: Vectors  # e^(iφ)
    signs: NDArray[np.int64]  # by turn: its bit of the key
    key_bits: int
    entries: int  # that all its passes visit
    width: int  # after the moves
    measured: int  # a bit of the index
    is_drawn: bool  # if not, the frames supply the outcome


class Parts(NamedTuple):
    """The distinct pairs of a vector and a key among some shots."""

    owners: Indices  # by shot: its part
    parents: Indices
    keys: Words


class Register(NamedTuple):
    """Groups may share it. A measured qubit stays in its vectors until the next stage."""

    vectors: Vectors
    owners: Indices  # by shot: its vector
    weights: NDArray[np.float64]  # by vector and outcome
    measured: int

    @staticmethod
    def empty(shots: int) -> Register:
        owners = np.zeros(shots, np.int32)
        return Register(np.ones((1, 1), complex), owners, np.ones((1, 2)), NOTHING_MEASURED)

    def select(self, chosen: NDArray[np.intp]) -> Register:
        return self._replace(owners=self.owners[chosen])

    def parts(self, frames: Words, stage: Stage) -> Parts:
        count, first = len(self.owners), int(self.measured == NOTHING_MEASURED)
        owners, parents = np.empty((2, count), np.int32)
        parts = Parts(owners, parents, np.zeros(64 * frames.shape[1], np.uint64))
        table = np.zeros(2 << count.bit_length(), np.int32)
        found = _find_parts(frames, first, stage.key_bits, self.owners, table, parts)
        return Parts(parts.owners, parts.parents[:found], parts.keys[:found])

    def can_stay(self, stage: Stage, parts: Parts) -> bool:
        """Whether each new vector would lie on its parent, so that the stage can run in place."""
        count = len(parts.parents)
        is_alike = self.vectors.shape == (count, 1 << stage.width)
        return is_alike and bool((parts.parents == np.arange(count)).all())

    def after(
        self, stage: Stage, parts: Parts, frames: Words, stream: Words, room: Vectors
    ) -> Register:
        """Run a stage into `room`. Its outcomes, as they are before the frames, go to their row."""
        count = len(parts.parents)
        vectors = room[: count << stage.width].reshape(count, -1)
        new = Register(vectors, parts.owners, np.ones((count, 2)), stage.measured)

        def work(start: int, stop: int) -> None:
            totals = np.empty(len(stage.masks), complex)
            _evolve(self, stage, parts, new, start, stop, totals, PhaseScratch.new())

        share_range(work, 0, count, -(-_THREADED_ENTRIES // stage.entries))
        if stage.is_drawn:
            _draw(new.weights, new.owners, stream, frames[-1])
        is_spent = stage.width == 1 and stage.measured != NOTHING_MEASURED
        return Register.empty(len(new.owners)) if is_spent else new


@kernel
def _find_parts(
    frames: Words, first: int, stop: int, owners: Indices, table: Indices, parts: Parts
) -> int:
    """Read bits `first` to `stop` of the keys, and hash. A slot holds a part plus one, or zero."""
    keys, count, mask = parts.keys, 0, np.uint64(len(table) - 1)
    for bit in range(first, stop):
        for word in range(frames.shape[1]):
            ones = frames[len(frames) - 1 - bit, word]
            while ones:
                keys[np.uintp(64 * word + trailing_zeros(ones))] |= np.uint64(1 << bit)
                ones &= ones - np.uint64(1)
    for shot in range(len(owners)):
        key, owner = keys[shot], owners[shot]
        mixed = (key ^ key >> np.uint64(31)) * _FIRST_MIXER + np.uint64(owner) * _SECOND_MIXER
        slot = mixed >> np.uint64(32) & mask
        while table[slot]:
            part = np.uintp(table[slot] - 1)
            if keys[part] == key and parts.parents[part] == owner:
                break
            slot = slot + np.uint64(1) & mask
        if not table[slot]:  # the keys up to this shot's have been read, so it can use their room
            keys[count], parts.parents[count], table[slot] = key, owner, count + 1
            count += 1
        parts.owners[shot] = table[slot] - 1
    return count


@inline
def _add_up_turns(stage: Stage, key: int, totals: Vectors) -> None:
    turn = 0
    for move in range(len(totals)):
        total = 1 + 0j
        while turn < stage.ends[move]:
            own = stage.turns[turn]
            total *= complex(own.real, own.imag * (1 - 2 * (key >> stage.signs[turn] & 1)))
            turn += 1
        totals[move] = total


@kernel
def _evolve(
    old: Register,
    stage: Stage,
    parts: Parts,
    new: Register,
    start: int,
    stop: int,
    totals: Vectors,
    scratch: PhaseScratch,
) -> None:
    for part in range(start, stop):
        vector, parent, key = new.vectors[part], parts.parents[part], signed(parts.keys[part])
        size, first = old.vectors.shape[1] >> (old.measured != NOTHING_MEASURED), 0
        scale = 1 / math.sqrt(old.weights[parent, key & 1])
        keep_half(old.vectors[parent], old.measured, key & 1, scale, vector[:size])
        _add_up_turns(stage, key, totals)
        x, zeros, ones = 0, 0.0, 0.0
        for k in range(len(stage.passes)):
            filled, size = size, 1 << stage.passes[k, 0]
            x, last, total = stage.passes[k, 1], stage.passes[k, 3], totals[first]
            if last > first + 1:
                masks = stage.masks[first:last]
                turn_phases(vector[:size], filled, masks, totals[first:last], scratch)
            else:
                amount = total.imag * POWERS_OF_I[stage.passes[k, 2]]
                repeat(vector[:size], filled)
                zeros, ones = mix(vector[:size], x, stage.masks[first], total.real, amount)
            first = last
        if stage.measured != NOTHING_MEASURED:
            if x >> stage.measured != 1 or not zeros + ones:
                zeros, ones = weigh(vector, stage.measured)
            new.weights[part, 0], new.weights[part, 1] = zeros, ones


@kernel
def _draw(weights: NDArray[np.float64], owners: Indices, stream: Words, outcomes: Words) -> None:
    for word in range(len(outcomes)):
        ones = np.uint64(0)
        for shot in range(64 * word, min(64 * word + 64, len(owners))):
            owner = np.uintp(owners[np.uintp(shot)])
            share = uniform(stream) * (weights[owner, 0] + weights[owner, 1])
            ones |= np.uint64(share <= weights[owner, 1]) << np.uint64(shot & 63)
        outcomes[word] = ones
