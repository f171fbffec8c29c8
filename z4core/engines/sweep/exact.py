"""Sums a form slot by slot, from the highest down, at a cost exponential only in its *width*.

The variables that are summed so far act on the other terms only through a *signature*: the XOR of
the rows of those that are one. A table holds the partial sum for each signature. Signatures span a
space whose dimension is the rank of the cut. With slots in a circuit's order, that is at most the
number of its qubits, however many T gates it has.

Each gadget's slot must be below those of its variables.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.magic import (
    HALVES,
    VARIABLES,
    Form,
    Integers,
    accumulate,
    coefficient,
    from_residues,
    highest,
    members,
    moduli_for,
    row,
    sizes,
    terms,
)
from z4core.numbers import cyclotomic, in_ring
from z4core.runtime import Task, checkpoint, kernel, memory_limit, thread_count

_WIDEST = 31
_ENTRIES_PER_STEP = 48
_ENTRIES_PER_CALL = 2**25  # Python sees Ctrl-C only between calls


class _Move(NamedTuple):
    """How one slot changes the table. Bit k of an index stands for basis vector k."""

    entries: int
    new_entries: int
    is_variable: bool
    coefficient: int
    sign_bit: int  # the signature holds this slot where the index has this bit
    sign_shift: int  # which then changes the index by this
    own_shift: int  # the change where the variable is one
    top_bit: int  # where the basis shrinks, its last vector fills the gap
    top_shift: int


ENTRIES, NEW_ENTRIES, COEFFICIENT = 0, 1, 3  # columns of an array of moves


class _Basis:
    """Vectors whose highest bits all differ."""

    def __init__(self) -> None:
        self.vectors: list[int] = []
        self.places: dict[int, int] = {}  # by highest bit

    def express(self, vector: int, spare: int) -> tuple[int, bool]:
        """A vector's index, and whether it needed a new basis vector, which goes at `spare`."""
        index = 0
        while vector and (place := self.places.get(highest(vector))) is not None:
            vector, index = vector ^ self.vectors[place], index ^ 1 << place
        if vector:
            self.vectors[spare : spare + 1], self.places[highest(vector)] = [vector], spare
        return index | bool(vector) << spare, bool(vector)

    def pass_slot(self, bit: int, renamed: int, own_row: int) -> tuple[int, int, int, int, int]:
        """Drop or rename a bit of the signatures, and admit a row. Return how indices change."""
        place, gap, sign_bit, sign_shift = self.places.pop(bit, None), None, 0, 0
        if place is not None:
            index, is_new = self.express(self.vectors[place] ^ 1 << bit ^ renamed, place)
            gap, sign_bit, sign_shift = None if is_new else place, 1 << place, index ^ 1 << place
        own_shift, is_new = self.express(own_row, len(self.vectors) if gap is None else gap)
        if gap is None or is_new:
            return sign_bit, sign_shift, own_shift, 0, 0
        last, top = self.vectors.pop(), len(self.vectors)
        if gap < top:
            self.vectors[gap], self.places[highest(last)] = last, gap
        return sign_bit, sign_shift, own_shift, 1 << top, 1 << top ^ 1 << gap


def plan_moves(form: Form, open_slots: int, most_entries: int) -> tuple[Integers, list[int]]:
    """The moves, up to the first whose table passes `most_entries`, and the last basis.

    The values of the lowest `open_slots` terms are not summed over, but index the result.
    """
    basis, moves = _Basis(), []
    for slot in reversed(members(terms(form))):
        entries, label = 1 << len(basis.vectors), (slot < open_slots) << slot
        is_variable = bool(form[VARIABLES] >> slot & 1)
        own_row = (row(form, slot) & (1 << slot) - 1) << open_slots | label * is_variable
        changes = basis.pass_slot(slot + open_slots, label * (not is_variable), own_row)
        new_entries = 1 << len(basis.vectors)
        moves.append(_Move(entries, new_entries, is_variable, coefficient(form, slot), *changes))
        if new_entries > most_entries:
            break
    return np.array(moves, np.int64).reshape(-1, len(_Move._fields)), basis.vectors


@kernel
def _apply_moves(moves: Integers, tables: Integers, current: int, modulus: int) -> None:
    for k in range(len(moves)):
        entries, new_entries, is_variable, a, sign_bit, sign_shift, own_shift, top, top_shift = (
            moves[k]
        )
        old, new = tables[current + k & 1], tables[current + k + 1 & 1]
        for index in range(new_entries):
            new[index, 0] = new[index, 1] = new[index, 2] = new[index, 3] = 0
        for index in range(entries):
            value = old[index, 0], old[index, 1], old[index, 2], old[index, 3]
            sign = index & sign_bit != 0
            target = index ^ sign_shift * sign
            if is_variable:
                other = target ^ own_shift
                turned = cyclotomic.rotate(value, a + 4 * sign)
                accumulate(new, other ^ top_shift * (other & top != 0), turned, modulus)
            else:
                value = cyclotomic.rotate(value, a * sign)
            accumulate(new, target ^ top_shift * (target & top != 0), value, modulus)


def _residues(moves: Integers, modulus: int) -> Integers:
    """The last table, modulo a number."""
    widest = int(moves[:, NEW_ENTRIES].max(initial=1))
    tables, stride = np.empty((2, widest, 4), np.int64), max(1, _ENTRIES_PER_CALL // widest)
    tables[0, 0] = cyclotomic.ONE
    for start in range(0, len(moves), stride):
        checkpoint()
        _apply_moves(moves[start : start + stride], tables, start, modulus)
    return tables[len(moves) % 2, : moves[-1, NEW_ENTRIES] if len(moves) else 1].copy()


class Sweep(NamedTuple):
    """A form's moves. Its table is worked out for each modulus, and then put together."""

    moves: Integers
    moduli: list[int]
    outputs: list[int]  # by bit of the last table's index: the open slots that it flips
    cost: int

    @staticmethod
    def of(form: Form, open_slots: int = 0) -> "Sweep | None":
        """Plan the sum, or return None if its tables would not fit in memory.

        With open slots, the form must be a state. Its amplitudes and their conjugates are then at
        most one, which bounds the coefficients.
        """
        moduli = moduli_for(max(0, 1 - form[HALVES] // 2) if open_slots else sizes(form)[0])
        tables = 2 * min(thread_count(), len(moduli))
        if open_slots:  # the result, and Python's integers if it needs them
            tables += 1 if len(moduli) == 1 else 12 + 2 * len(moduli)
        most_entries = min(2**_WIDEST, memory_limit() // (32 * tables))
        moves, outputs = plan_moves(form, open_slots, most_entries)
        if (moves[-1:, NEW_ENTRIES] > most_entries).any():
            return None
        work = len(moduli) * int(moves[:, ENTRIES].sum())
        return Sweep(moves, moduli, outputs, 1 + work // _ENTRIES_PER_STEP)

    def tasks(self, grain: int) -> list[Task[Integers]]:
        return [partial(_residues, self.moves, modulus) for modulus in self.moduli]

    def combine(self, results: Sequence[Integers]) -> NDArray[Any]:
        """The coefficients in Z[ω] for each index."""
        return from_residues(results, self.moduli)


class ClosedSweep(Sweep):
    """A sweep without open slots, whose table is one number."""

    def combine(self, results: Sequence[Integers]) -> Any:
        return in_ring(super().combine(results)[0].tolist(), 0, 0)
