"""An order of passes that keeps few slots live at once."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from z4core.transfers.matrices import Slots

_FEW_SLOTS = 10


def _by_demand(ranks: dict[int, int], earlier: list[set[int]]) -> list[int]:
    """Take the last passes by their ranks, each after all that it still needs."""
    needs = [ranks.get(index, len(earlier)) for index in range(len(earlier))]
    for index in reversed(range(len(earlier))):
        for each in earlier[index]:
            needs[each] = min(needs[each], needs[index])
    return sorted(range(len(earlier)), key=needs.__getitem__)


def _from_one_end(earlier: list[set[int]]) -> dict[int, int]:
    """Each pass's place in a breadth-first search from a far end of its connected part."""
    neighbours = [set(each) for each in earlier]
    for index, others in enumerate(earlier):
        for each in others:
            neighbours[each].add(index)

    def search(start: int) -> list[int]:
        found, seen = [start], {start}
        for index in found:
            found += sorted(neighbours[index] - seen)
            seen |= neighbours[index]
        return found

    ranks = dict[int, int]()
    for index in range(len(earlier)):
        if index not in ranks:
            ranks |= {each: k for k, each in enumerate(search(search(index)[-1]), len(ranks))}
    return ranks


def narrow_order(inputs: Sequence[Slots], outputs: Sequence[Slots]) -> Sequence[int]:
    """The given order suits a deep circuit, and a sweep from one side suits a shallow one."""
    growth = [len(after) - len(before) for before, after in zip(inputs, outputs, strict=True)]
    if max(accumulate(growth), default=0) <= _FEW_SLOTS:
        return range(len(growth))
    latest, earlier = dict[int, int](), list[set[int]]()
    for index, slots in enumerate(zip(inputs, outputs, strict=True)):
        earlier.append({latest[slot] for each in slots for slot in each if slot in latest})
        latest.update((slot, index) for each in slots for slot in each)
    shrinking = {index: index for index, each in enumerate(growth) if each < 0}
    swept = _from_one_end(earlier)
    orders = [
        range(len(growth)),
        _by_demand(shrinking, earlier),
        _by_demand({index: swept[index] for index in shrinking}, earlier),
    ]
    return min(orders, key=lambda order: np.logaddexp2.reduce(np.cumsum(np.take(growth, order))))
