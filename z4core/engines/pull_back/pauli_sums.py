"""Means after any gates and channels, by pulling back sums of Pauli strings. Equal ones merge.

Only running shows how long the sums get. So a plan runs for a while, and then follows a random
part of the strings to the end. That misses some merges, so its estimate errs high.
"""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.pull_back.paulis import Floats
from z4core.f2 import Indices, Words, pack
from z4core.questions import Declined, MixedMeans, Plan
from z4core.runtime import (
    NANOSECONDS_PER_STEP,
    checkpoint,
    inline,
    kernel,
    memory_limit,
    require_memory,
    signed,
)
from z4core.transfers import Cone

Integers = NDArray[np.int64]

STEPS_PER_PASS = 40
_PER_STRING, _PER_WORD = 25.0, 4.0  # nanoseconds
_MOST_LISTED_SLOTS, _FOLLOWED, _MOST_REHEARSED = 20, 2**10, 2**22
_CANCELLED = 4e-16  # of its parts, below which a sum is only rounding


class _Rows(NamedTuple):
    """A matrix's entries that are not zero."""

    starts: Integers
    columns: Integers
    values: Floats
    is_shared: NDArray[np.bool_]  # by column: whether several rows lead to it

    @staticmethod
    def of(matrix: Floats) -> "_Rows":
        rows, columns = matrix.nonzero()
        is_shared = np.bincount(columns, minlength=matrix.shape[1]) > 1
        starts = rows.searchsorted(np.arange(len(matrix) + 1))
        return _Rows(starts, columns.copy(), matrix[rows, columns], is_shared)


@inline
def _row_of(strings: Words, index: int, places: Integers) -> int:
    row = 0
    for k in range(len(places)):
        row |= (signed(strings[index, places[k] >> 6]) >> (places[k] & 63) & 1) << k
    return row


@kernel
def _count(strings: Words, outputs: Integers, starts: Integers) -> int:
    total = 0
    for index in range(len(strings)):
        row = _row_of(strings, index, outputs)
        total += starts[row + 1] - starts[row]
    return total


@inline
def _twin(strings: Words, index: int, table: Indices) -> int:
    """An earlier string that equals this one, or else its own index. The table counts from one."""
    code = 0
    for word in range(strings.shape[1]):
        code = (code ^ code >> 29 ^ signed(strings[index, word])) * 6364136223846793005
    place = (code ^ code >> 32) * 6364136223846793005 >> 32 & len(table) - 1
    while table[place]:
        other, differences = table[place] - 1, np.uint64(0)
        for word in range(strings.shape[1]):
            differences |= strings[other, word] ^ strings[index, word]
        if not differences:
            return signed(other)
        place = place + 1 & len(table) - 1
    table[place] = index + 1
    return index


@kernel
def _pull_back(
    old: tuple[Words, Floats],
    new: tuple[Words, Floats],
    rows: _Rows,
    outputs: Integers,
    inputs: Integers,
    table: Indices,
) -> int:
    """Return how many strings there now are."""
    strings, weights, count = new[0], new[1], 0
    for index in range(len(old[0])):
        row = _row_of(old[0], index, outputs)
        for entry in range(rows.starts[row], rows.starts[row + 1] if old[1][index] else 0):
            column, weight = rows.columns[entry], rows.values[entry] * old[1][index]
            for word in range(strings.shape[1]):
                strings[count, word] = old[0][index, word]
            for k in range(len(outputs)):
                strings[count, outputs[k] >> 6] ^= np.uint64((row >> k & 1) << (outputs[k] & 63))
            for k in range(len(inputs)):
                strings[count, inputs[k] >> 6] ^= np.uint64((column >> k & 1) << (inputs[k] & 63))
            twin = _twin(strings, count, table) if rows.is_shared[column] else count
            if twin == count:
                weights[count], count = weight, count + 1
            else:
                total = weights[twin] + weight
                weights[twin] = total if abs(total) > _CANCELLED * abs(weight) else 0.0
    return count


def _places(cone: Cone) -> tuple[list[tuple[Integers, Integers]], int]:
    """By pass: the bits of a string that hold its outputs and its inputs. Also count those bits.

    The cone's own outputs have the lowest, and a slot that dies gives its bit to another.
    """
    held, free, found = {slot: k for k, slot in enumerate(cone.outputs)}, list[int](), []
    for each in reversed(cone.passes):
        free += (outputs := [held.pop(slot) for slot in each.outputs])
        for slot in each.inputs:
            held[slot] = free.pop() if free else len(held)
        found.append((np.array(outputs, int), np.array([held[x] for x in each.inputs], int)))
    return found[::-1], len(held) + len(free)


class _Sums:
    """The strings before the passes that are `left`. A string's last word numbers its term."""

    def __init__(self, question: MixedMeans) -> None:
        cone, terms = question
        self._passes, self.left, self.nanoseconds = cone.passes, len(cone.passes), 0.0
        self._places, width = _places(cone)
        self._count = 1 << len(cone.outputs) if terms is None else len(terms)
        self.strings = np.zeros((self._count, width // 64 + 2), np.uint64)
        self.strings[:, -1], self.weights = np.arange(self._count), np.ones(self._count)
        if terms is None:
            self.strings[:, 0] = self.strings[:, -1]
        elif len(slots := np.array(cone.outputs, np.intp)):
            words = pack(terms[:, slots >> 1] >> (slots & 1).astype(np.uint8) & 1)
            used = -(-len(slots) // 64)
            self.strings[:, :used] = words[: len(terms), :used]
        self._rows, self._live = dict[int, _Rows](), len(cone.outputs)
        self.bytes_per_string, self.most = 16 * self.strings.shape[1] + 32, float(self._count)

    def advance(self, room: float, scale: float = 1.0) -> bool:
        """Take a pass, unless it could make more strings than there is room for.

        Each string may stand for `scale` of them, as far as there are so many.
        """
        checkpoint()
        each, (outputs, inputs) = self._passes[self.left - 1], self._places[self.left - 1]
        if (rows := self._rows.get(id(each.matrix))) is None:
            rows = self._rows[id(each.matrix)] = _Rows.of(each.matrix)
        if (count := _count(self.strings, outputs, rows.starts)) > room:
            return False
        require_memory(count * self.bytes_per_string, f"A sum of {count:,} Pauli strings")
        scale = min(scale, self._count * 2.0 ** min(self._live, 200) / max(1, len(self.weights)))
        new = np.empty((count, self.strings.shape[1]), np.uint64), np.empty(count)
        table = np.zeros(rows.is_shared.any() << (3 * count // 2).bit_length(), np.int32)
        made = _pull_back((self.strings, self.weights), new, rows, outputs, inputs, table)
        self.strings, self.weights, self.left = new[0][:made], new[1][:made], self.left - 1
        self._live, self.most = (
            self._live + len(inputs) - len(outputs),
            max(self.most, scale * count),
        )
        self.nanoseconds += scale * count * (_PER_STRING + _PER_WORD * self.strings.shape[1])
        return True

    def means(self) -> Floats:
        while self.left:
            self.advance(np.inf)
        return np.bincount(self.strings[:, -1].astype(np.intp), self.weights, self._count) * 1.0


def _followed_to_the_end(sums: _Sums) -> _Sums:
    sums, scale, rng = copy.copy(sums), 1.0, np.random.default_rng(0)
    while sums.left:
        if len(sums.weights) > 2 * _FOLLOWED:
            kept = rng.choice(len(sums.weights), _FOLLOWED, replace=False)
            scale = min(scale * len(sums.weights) / _FOLLOWED, 1e100)
            sums.strings, sums.weights = sums.strings[kept], sums.weights[kept]
        sums.advance(np.inf, scale)
    return sums


def plan_sums(question: MixedMeans, patience: float) -> Plan | Declined:
    """It runs for up to so many steps, counting those of an earlier try."""
    cone = question.cone
    if question.terms is None and len(cone.outputs) > _MOST_LISTED_SLOTS:
        return Declined(f"lists up to 2^{_MOST_LISTED_SLOTS} means")
    if "sums" not in cone.kept:
        cone.kept["sums"] = _Sums(question)
    sums = cone.kept["sums"]
    room = min(_MOST_REHEARSED, memory_limit() // sums.bytes_per_string)
    while sums.left and sums.nanoseconds < patience * NANOSECONDS_PER_STEP and sums.advance(room):
        pass
    whole = _followed_to_the_end(sums)
    steps, memory = (
        int(whole.nanoseconds / NANOSECONDS_PER_STEP),
        whole.most * sums.bytes_per_string,
    )
    spared = sums.nanoseconds / NANOSECONDS_PER_STEP  # it is done, so it should not count again
    overhead = STEPS_PER_PASS * sums.left - int(spared)
    return Plan(sums.means, steps, int(memory), overhead=overhead, is_exact=False)
