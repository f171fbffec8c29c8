"""Takes matching blocks off both ends of two circuits, until only their difference is left.

What is left of b, between a layer of one-qubit gates at each end, stands for what is left of a.
Such a gate is a *gauge*, and leads from a wire of a to its *partner* in b. A *window* is some first
blocks of both circuits. It is taken off if (b's)·gauges·(a's)† is one-qubit gates again, or those
and one block, which goes back on b. What is rounded on the way adds up, by the triangle inequality.

The other end is the start of the transposed circuits.
"""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import Matrix
from z4core.runtime import checkpoint
from z4core.verification.distance import Gate
from z4core.verification.local.blocks import Blocks
from z4core.verification.local.equal_blocks import equal_start
from z4core.verification.local.factoring import Factors, after, factored, product_of, widened

_A, _B = range(2)
_WIDEST_WINDOW, _MOST_WINDOWS = 5, 60
_EXACT, _NOTICEABLE = 1e-10, 1e-4


class Side:
    """What is left of one circuit: a queue of blocks for each wire."""

    def __init__(self, blocks: Blocks, is_left: NDArray[np.bool_]) -> None:
        self.wires: list[list[int]] = blocks.wires[is_left].tolist()
        self.matrices, self.queues = (
            blocks.matrices[is_left],
            [deque[int]() for _ in blocks.holders],
        )
        self.order = dict.fromkeys(range(len(self.wires)))
        for block, pair in enumerate(self.wires):
            for wire in pair:
                self.queues[wire].append(block)

    def ready(self, wire: int, taken: Iterable[int] = ()) -> int | None:
        """A wire's first block but for some, if that is the first on its other wire too."""
        block = self._first(wire, taken)
        if block is None or self._first(sum(self.wires[block]) - wire, taken) != block:
            return None
        return block

    def _first(self, wire: int, taken: Iterable[int]) -> int | None:
        for block in self.queues[wire]:
            if block not in taken:
                return block
        return None

    def remove(self, block: int) -> None:
        for wire in self.wires[block]:
            self.queues[wire].popleft()
        del self.order[block]

    def put_first(self, slot: int, wires: list[int], matrix: Matrix) -> None:
        """Add a block in a slot that is free, or merge it with one on the same wires."""
        block = self.ready(wires[0])
        if block is not None and set(own := self.wires[block]) == set(wires):
            spread = after(np.eye(4, dtype=complex), matrix, *map(own.index, wires))
            self.matrices[block] = self.matrices[block] @ spread
            return
        self.wires[slot], self.matrices[slot], self.order[slot] = wires, matrix, None
        for wire in wires:
            self.queues[wire].appendleft(slot)

    def transpose(self) -> None:
        self.matrices = self.matrices.swapaxes(1, 2).copy()
        for queue in self.queues:
            queue.reverse()

    def gates(self, wires: Iterable[int]) -> list[Gate]:
        """In order, the blocks on some wires that no block joins to others."""
        waiting, taken = list(wires), dict[int, None]()
        while waiting:
            if (block := self.ready(waiting.pop(), taken)) is not None:
                taken[block] = None
                waiting += self.wires[block]
        return [(self.wires[block], self.matrices[block]) for block in taken]


@dataclass
class End:
    gauges: list[Matrix]  # by wire of a
    partners: list[int]  # by wire of a
    owners: list[int]  # by wire of b: whose partner it is


class _Window(NamedTuple):
    matrix: Matrix
    inputs: list[int]  # wires of a, by bit
    outputs: list[int]  # wires of b
    taken: tuple[tuple[int, ...], tuple[int, ...]]  # blocks, by side


class Peeling:
    """Of a and e^(i·radians)·b."""

    def __init__(self, a: Blocks, b: Blocks, radians: float) -> None:
        equal, self.error = equal_start(a, b)
        self.sides, self._is_transposed = (Side(a, ~equal.of_a), Side(b, ~equal.of_b)), False
        taken = zip(a.wires[equal.of_a].tolist(), a.matrices[equal.of_a], strict=True)
        self.prefix = list[Gate](taken)  # what has been taken off the start of a
        every = range(len(a.holders))
        self.start = End([*equal.gauges], [*every], [*every])
        partners = b.holders[a.holders.argsort()]
        gauges = b.last[partners].swapaxes(1, 2) @ a.last.conj()
        gauges[:1] *= np.exp(1j * radians)
        self.end = End([*gauges], partners.tolist(), partners.argsort().tolist())

    def peel(self, most_lost: float, *, both_ends: bool = True) -> bool:
        """Take off all that can be, with some rounding at each place. Return whether any went."""
        before = [len(side.order) for side in self.sides]
        if any(before):
            self._peel_start(most_lost)
        if both_ends and any(side.order for side in self.sides):
            self._transpose()
            self._peel_start(most_lost)
            self._transpose()
        return before != [len(side.order) for side in self.sides]

    def stuck_wires(self) -> list[int]:
        """The wires of a on which a block is next, or which end with gates that differ."""
        start, end = self.start.gauges, self.end.gauges
        return [
            wire
            for wire, queue in enumerate(self.sides[_A].queues)
            if any(self._ready(wire))
            or (not queue and abs(np.trace(end[wire].T @ start[wire])) < 2 - _NOTICEABLE)
        ]

    def _transpose(self) -> None:
        self.start, self.end, self._is_transposed = self.end, self.start, not self._is_transposed
        for side in self.sides:
            side.transpose()

    def _peel_start(self, most_lost: float) -> None:
        every, hopeless = range(len(self.start.gauges)), set[tuple[int, int]]()
        self._peel_singly(every, most_lost)
        while seeds := sorted({seed for wire in every for seed in self._ready(wire)} - hopeless):
            for side, block in seeds:
                checkpoint()
                if self.sides[side].ready(self.sides[side].wires[block][0]) != block:
                    continue
                if found := self._search(side, block, most_lost):
                    self._peel_singly(self._take(*found), most_lost)
                else:
                    hopeless.add((side, block))

    def _ready(self, wire: int) -> Iterator[tuple[int, int]]:
        """The first blocks on a wire of a and on its partner."""
        for side, own in enumerate((wire, self.start.partners[wire])):
            if (block := self.sides[side].ready(own)) is not None:
                yield side, block

    def _peel_singly(self, wires: Iterable[int], most_lost: float) -> None:
        """Take off equal pairs and blocks that barely entangle, those that lose least first.

        So a small angle is dropped only when the block that matches it cannot be reached.
        """
        waiting, inexact, ties = set(wires), list[tuple[float, int, int]](), count()
        while waiting or inexact:
            wire, allowed = (waiting.pop(), _EXACT) if waiting else (inexact[0][2], inexact[0][0])
            if allowed > _EXACT:
                heapq.heappop(inexact)
            if (move := self._best_move(wire, most_lost)) is None:
                continue
            if move[1].error <= allowed:
                waiting.update(self._take(*move))
            else:
                heapq.heappush(inexact, (move[1].error, next(ties), wire))

    def _best_move(self, wire: int, most_lost: float) -> tuple[_Window, Factors] | None:
        ready, moves = [*self._ready(wire)], []
        for blocks in [ready] * (len(ready) == 2) + [[each] for each in ready]:
            window = self._opened(*blocks[0])
            if len(blocks) == 2 and set(self.sides[_B].wires[blocks[1][1]]) != set(window.outputs):
                continue
            for each in blocks:
                window = self._extended(window, *each)
            if not (factors := factored(*window[:3], most_lost)).inputs:
                moves.append((window, factors))
                if factors.error <= _EXACT:
                    break
        return min(moves, key=lambda move: move[1].error, default=None)

    def _wires_of_a(self, side: int, block: int) -> list[int]:
        wires = self.sides[side].wires[block]
        return wires if side == _A else [self.start.owners[wire] for wire in wires]

    def _opened(self, side: int, block: int) -> _Window:
        inputs = self._wires_of_a(side, block)
        matrix = product_of([self.start.gauges[wire] for wire in inputs])
        return _Window(matrix, inputs, [self.start.partners[wire] for wire in inputs], ((), ()))

    def _extended(self, window: _Window, side: int, block: int) -> _Window:
        matrix, inputs, outputs, (of_a, of_b) = window
        for wire in self._wires_of_a(side, block):
            if wire not in inputs:
                matrix = widened(matrix, self.start.gauges[wire])
                inputs, outputs = [*inputs, wire], [*outputs, self.start.partners[wire]]
        gate, wires = self.sides[side].matrices[block], self.sides[side].wires[block]
        if side == _B:
            matrix = after(matrix, gate, *map(outputs.index, wires))
            return _Window(matrix, inputs, outputs, (of_a, (*of_b, block)))
        matrix = after(matrix.T, gate.conj(), *map(inputs.index, wires)).T.copy()
        return _Window(matrix, inputs, outputs, ((*of_a, block), of_b))

    def _search(self, side: int, block: int, most_lost: float) -> tuple[_Window, Factors] | None:
        """Grow windows from a block, those with the fewest entangled wires first."""
        seen, ties = set[object](), count()
        waiting = [(0, 0, self._extended(self._opened(side, block), side, block))]
        while waiting and len(seen) < _MOST_WINDOWS:
            for window in self._larger(heapq.heappop(waiting)[2], seen):
                factors, size = factored(*window[:3], most_lost), sum(map(len, window.taken))
                if not factors.inputs or (
                    len(factors.inputs) == 2 and size > 2 and window.taken[_B]
                ):
                    return window, factors
                heapq.heappush(waiting, (2 * len(factors.inputs) + size, next(ties) + 1, window))
        return None

    def _larger(self, window: _Window, seen: set[object]) -> Iterator[_Window]:
        for side, wires in enumerate((window.inputs, window.outputs)):
            for wire in wires:
                if (block := self.sides[side].ready(wire, window.taken[side])) is None:
                    continue
                key = frozenset(
                    [(side, block), *((k, x) for k in (_A, _B) for x in window.taken[k])]
                )
                width = len({*window.inputs, *self._wires_of_a(side, block)})
                if key not in seen and width <= _WIDEST_WINDOW:
                    seen.add(key)
                    yield self._extended(window, side, block)

    def _take(self, window: _Window, factors: Factors) -> list[int]:
        """Take a window off, and return the wires of a that it was on."""
        a, b = self.sides
        if not self._is_transposed:
            self.prefix += [(a.wires[block], a.matrices[block]) for block in window.taken[_A]]
        for side, blocks in zip(self.sides, window.taken, strict=True):
            for block in blocks:
                side.remove(block)
        plain = zip(factors.inputs, factors.outputs, [np.eye(2, dtype=complex)] * 2, strict=False)
        for wire, partner, gauge in [*factors.gates, *plain]:
            self.start.gauges[wire], self.start.partners[wire] = gauge, partner
            self.start.owners[partner] = wire
        if factors.inputs:
            b.put_first(window.taken[_B][0], factors.outputs, factors.core)
        self.error += factors.error
        return window.inputs
