"""Collects the register compiler's rotations and measurements into stages, inside its kernel.

A Pauli on the register is (x, z, power), for i^power X^x Z^z. Bit k of a mask is active qubit k.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import Ops
from z4core.engines.frames.dense_register import KEY_BITS, Stage
from z4core.f2 import Bytes, count_ones, highest_one
from z4core.runtime import helper, inline
from z4core.shots import COPY_INVERSE, COPY_ROW, MOST_FUSED, Vectors

SPARE_ROWS = KEY_BITS + 1
"""What the frames need after their bits: the keys, and one row of scratch."""

OUTCOME_ROW, SCRATCH_ROW = -1, -SPARE_ROWS
NEVER_REVERSED = KEY_BITS
_MOST_ENTRIES = 2**30  # for one vector in one stage. Python sees Ctrl-C only between stages

# How much of each list is filled. The table has a row of these after each stage, and its settings.
ROWS, _OUTCOMES, _MOVES, _TURNS, _PASSES, _KEY_BITS, _ENTRIES, _WIDTH, _MEASURED, _IS_DRAWN = range(
    10
)
_ADDED, _STAGES = _ENTRIES, _WIDTH  # the tally has these instead

Integers = NDArray[np.int64]
Pauli = tuple[int, int, int]


class Propagate(NamedTuple):
    """Move the frames through some operations."""

    ops: Ops
    reference: Bytes


class Stages(NamedTuple):
    """All stages so far, the last of which is open, and what the frames go through before each."""

    rows: Ops
    outcomes: Bytes
    moves: Integers  # x, z and the power, as three rows
    ends: Integers  # by move
    passes: Integers
    owners: Integers  # by turn: its move
    turns: Vectors
    signs: Integers
    table: Integers
    tally: Integers

    @staticmethod
    def with_room(rows: int, steps: int) -> Stages:
        """For so many rotations and events, each of which makes at most two turns."""
        (ends, owners, signs), tally = (
            np.empty((3, 2 * steps), np.int64),
            np.zeros(_STAGES + 1, np.int64),
        )
        tally[_KEY_BITS] = 1
        moves, passes = np.empty((3, 2 * steps), np.int64), np.empty((2 * steps, 4), np.int64)
        turns, table = np.empty(2 * steps, complex), np.zeros((steps + 2, _IS_DRAWN + 1), np.int64)
        frames = np.empty((rows, 3), np.int32), np.empty(steps, np.uint8)
        return Stages(*frames, moves, ends, passes, owners, turns, signs, table, tally)

    def actions(self) -> Iterator[Propagate | Stage]:
        for before, after in pairwise(self.table[: self.tally[_STAGES] + 1].tolist()):
            rows, outcomes, moves, turns, passes = map(slice, before[:_KEY_BITS], after)
            if rows.start < rows.stop:
                yield Propagate(self.rows[rows], self.outcomes[outcomes])
            if moves.start < moves.stop:
                lists = self.moves[1, moves], self.ends[moves], self.turns[turns], self.signs[turns]
                key_bits, entries, width, measured, is_drawn = after[_KEY_BITS:]
                shape = key_bits, entries, width, measured, bool(is_drawn)
                yield Stage(self.passes[passes], *lists, *shape)


@inline
def add_row(stages: Stages, code: int, a: int, b: int) -> None:
    row = stages.rows[stages.tally[ROWS]]
    row[0], row[1], row[2] = code, a, b
    stages.tally[ROWS] += 1


@inline
def add_outcome(stages: Stages, outcome: int) -> None:
    stages.outcomes[stages.tally[_OUTCOMES]] = outcome
    stages.tally[_OUTCOMES] += 1


@inline
def copy_row(stages: Stages, row: int, qubit: int, flip: int) -> None:
    add_row(stages, COPY_INVERSE if flip else COPY_ROW, row, qubit)


@helper
def add_turn(stages: Stages, pauli: Pauli, radians: float, key_bit: int) -> None:
    """Join an earlier move about the same Pauli, if all since then commute with it."""
    (x, z, power), moves, tally = pauli, stages.moves, stages.tally
    if power >= 2:  # so that equal Paulis look equal, and a diagonal one has the power 1
        power, radians = power - 2, -radians
    owner = tally[_MOVES]
    for move in range(owner - 1, stages.table[tally[_STAGES], _MOVES] - 1, -1):
        if moves[0, move] == x and moves[1, move] == z and moves[2, move] == power:
            owner = move
            break
        if count_ones(moves[0, move] & z ^ moves[1, move] & x) & 1:
            break
    if owner == tally[_MOVES]:
        moves[0, owner], moves[1, owner], moves[2, owner] = x, z, power
        tally[_MOVES] += 1
    place = tally[_TURNS]
    while place and stages.owners[place - 1] > owner:  # a move's turns stay together
        stages.owners[place], stages.turns[place] = (
            stages.owners[place - 1],
            stages.turns[place - 1],
        )
        stages.signs[place], place = stages.signs[place - 1], place - 1
    stages.owners[place], stages.signs[place] = owner, key_bit
    stages.turns[place] = complex(math.cos(radians), math.sin(radians))
    tally[_TURNS] += 1


@inline
def add_qubit(stages: Stages, turn: Pauli) -> None:
    """A new highest qubit, in the state (1 + K)|0⟩ for a K on that qubit alone.

    That is |0⟩ + |1⟩, turned about Z by the power of i in K.
    """
    stages.tally[_ADDED] += 1
    add_turn(stages, (0, turn[0], 1), -turn[2] * math.pi / 4, NEVER_REVERSED)


@inline
def new_key_bit(stages: Stages, qubit: int) -> int:
    """A frame's X on a qubit reverses a rotation there."""
    copy_row(stages, -1 - stages.tally[_KEY_BITS], qubit, 0)
    stages.tally[_KEY_BITS] += 1
    return int(stages.tally[_KEY_BITS] - 1)


@inline
def is_full(stages: Stages, width: int) -> bool:
    moves = stages.tally[_MOVES] - stages.table[stages.tally[_STAGES], _MOVES]
    return bool(stages.tally[_KEY_BITS] == KEY_BITS or moves > _MOST_ENTRIES >> width)


@helper
def close(stages: Stages, width: int, measured: int, is_drawn: int) -> None:
    """Gather the open stage's moves into passes. A qubit is added when it is needed."""
    moves, tally, before = stages.moves, stages.tally, stages.table[stages.tally[_STAGES]]
    for turn in range(before[_TURNS], tally[_TURNS]):
        stages.ends[stages.owners[turn]] = turn + 1 - before[_TURNS]
    present, entries, done = width - tally[_ADDED], 2 << width, before[_MOVES]
    while done < tally[_MOVES]:
        stop, most = done + 1, min(tally[_MOVES], done + min(MOST_FUSED, width - 3))
        while stop < most and not (moves[0, done] or moves[0, stop]):
            stop += 1
        reach = highest_one(moves[0, done] | moves[1, done] | 1) + 1
        present = (
            width if stop > done + 1 or stop == tally[_MOVES] else max(present, min(reach, width))
        )
        own = stages.passes[tally[_PASSES]]
        own[0], own[1], own[2], own[3] = (
            present,
            moves[0, done],
            moves[2, done],
            stop - before[_MOVES],
        )
        tally[_PASSES], entries, done = tally[_PASSES] + 1, entries + (1 << present), stop
    after = stages.table[tally[_STAGES] + 1]
    for column in range(_KEY_BITS + 1):
        after[column] = tally[column]
    after[_ENTRIES], after[_WIDTH], after[_MEASURED], after[_IS_DRAWN] = (
        entries,
        width,
        measured,
        is_drawn,
    )
    tally[_KEY_BITS], tally[_ADDED], tally[_STAGES] = 1, 0, tally[_STAGES] + 1
