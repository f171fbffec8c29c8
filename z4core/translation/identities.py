"""Tells Python objects apart by identity, without a Python call for each."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Indices
from z4core.runtime import tiered

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@tiered(lambda keys, *_: 10 * len(keys))
def _number(keys: NDArray[np.uintp], table: Indices, kinds: Indices, firsts: Indices) -> int:
    """Fibonacci hashing with linear probing. A slot holds a kind plus one, or else zero."""
    count, mask = 0, np.uint64(len(table) - 1)
    for place in range(len(keys)):
        slot = keys[place] * _GOLDEN_RATIO >> np.uint64(32) & mask
        while table[slot] and keys[firsts[table[slot] - 1]] != keys[place]:
            slot = slot + np.uint64(1) & mask
        if not table[slot]:
            firsts[count], table[slot] = place, count + 1
            count += 1
        kinds[place] = table[slot] - 1
    return count


def number_objects(things: Sequence[object]) -> tuple[Indices, Indices]:
    """Number the distinct objects as they appear. Return the numbers, and where each is first.

    The bytes of an array of objects are their addresses.
    """
    size = len(things)
    addresses = np.frombuffer(np.fromiter(things, object, size).data, np.uintp)
    table, (kinds, firsts) = (
        np.zeros(2 << size.bit_length(), np.int32),
        np.empty((2, size), np.int32),
    )
    return kinds, firsts[: _number(addresses, table, kinds, firsts)]
