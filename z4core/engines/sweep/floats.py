"""The sweep for a form whose terms have any angles. Its table is floats with one exponent."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.sweep.exact import COEFFICIENT, ENTRIES, NEW_ENTRIES, plan_moves
from z4core.magic import Form, Integers, rescale
from z4core.numbers import ExactComplex, FloatValues, polar
from z4core.runtime import Task, checkpoint, kernel, memory_limit, unsigned

Floats = NDArray[np.complex128]
Radians = NDArray[np.float64]

_ENTRIES_PER_STEP = 96
_ENTRIES_PER_CALL = 2**26  # Python sees Ctrl-C only between calls
_MOVES_PER_RESCALING = 16  # so few cannot take the table out of a float's range
_POWERS_OF_OMEGA = np.array([complex(polar(0, eighths)) for eighths in range(8)])


@kernel
def _apply_moves(moves: Integers, factors: Floats, tables: Floats, start: int, stop: int) -> int:
    twos = 0
    for k in range(start, stop):
        entries, new_entries, is_variable, _, sign_bit, sign_shift, own_shift, top, top_shift = (
            moves[k]
        )
        old, new, factor = tables[k & 1], tables[k + 1 & 1], factors[k]
        for index in range(new_entries):
            new[index] = 0
        for index in range(entries):
            value, sign = old[index], index & sign_bit != 0
            target, turned = index ^ sign_shift * sign, value * factor
            if is_variable:
                other = target ^ own_shift
                new[unsigned(other ^ top_shift * (other & top != 0))] += -turned if sign else turned
            elif sign:
                value = turned
            new[unsigned(target ^ top_shift * (target & top != 0))] += value
        if k % _MOVES_PER_RESCALING == _MOVES_PER_RESCALING - 1:
            twos += rescale(new, new_entries)
    return twos


def _last_table(moves: Integers, factors: Floats) -> FloatValues:
    widest, twos = int(moves[:, NEW_ENTRIES].max(initial=1)), 0
    tables, stride = np.empty((2, widest), np.complex128), max(1, _ENTRIES_PER_CALL // widest)
    tables[0, 0] = 1
    for start in range(0, len(moves), stride):
        checkpoint()
        twos += _apply_moves(moves, factors, tables, start, min(start + stride, len(moves)))
    last = tables[len(moves) % 2, : moves[-1, NEW_ENTRIES] if len(moves) else 1]
    return FloatValues(last.copy(), polar(2 * twos, 0))


class FloatSweep(NamedTuple):
    moves: Integers
    factors: Floats  # by move: the value of its term where its parity is one
    outputs: list[int]  # by bit of the last table's index: the open slots that it flips
    cost: int
    size: int  # the bytes of its tables

    @staticmethod
    def of(form: Form, radians: Radians, open_slots: int = 0) -> "FloatSweep":
        """Plan the sum of a form with no empty slots, or as much as shows that it cannot fit."""
        moves, outputs = plan_moves(form, open_slots, max(2**40, memory_limit()))
        factors = _POWERS_OF_OMEGA[moves[:, COEFFICIENT]] * np.exp(1j * radians[::-1][: len(moves)])
        size = (64 if open_slots else 32) * int(moves[:, NEW_ENTRIES].max(initial=1))
        cost = 1 + sum(moves[:, ENTRIES].tolist()) // _ENTRIES_PER_STEP
        return FloatSweep(moves, factors, outputs, cost, size)

    def tasks(self, grain: int) -> list[Task[FloatValues]]:
        return [partial(_last_table, self.moves, self.factors)]

    def combine(self, results: Sequence[FloatValues]) -> FloatValues:
        return results[0]


class ClosedFloatSweep(FloatSweep):
    """A sweep without open slots, whose table is one number."""

    def combine(self, results: Sequence[FloatValues]) -> ExactComplex:  # type: ignore[override]
        return results[0][0]
