"""The permutation and diagonal gates at the end of a circuit, which act on bit strings.

An outcome is pulled back through them, and shots are pushed forward. So arithmetic costs as little
on superposed inputs as on one input.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits.classical_gates import (
    NO_TARGET,
    NOT_CLASSICAL,
    WINDOW_ROWS,
    ClassicalGates,
    classical_gates,
)
from z4core.circuits.op_arrays import join
from z4core.circuits.ops import CONTROL, TURN, Ops, has_h, is_costly
from z4core.f2 import Words, pack, unpack
from z4core.runtime import signed, tiered


@tiered(
    lambda gates, _, words, places: 6 * (len(gates.rows) + len(gates.controls)) * words.shape[1]
)
def _apply(gates: ClassicalGates, step: int, words: Words, places: NDArray[np.intp]) -> int:
    """Flip rows of bits, from the first gate or from the last. Return the first column's angle."""
    rows, total = gates.rows[::step], 0
    for gate in range(len(rows)):
        for word in range(words.shape[1]):
            hits = ~np.uint64(0)
            for k in range(rows[gate, 2], rows[gate, 3]):
                hits &= words[places[gates.controls[k]], word]
            if rows[gate, 0] != NO_TARGET:
                words[places[rows[gate, 0]], word] ^= hits
            elif not word:
                total = total + rows[gate, 1] * (signed(hits) & 1) & TURN - 1
    return total


@tiered(lambda gates, *_: 4 * (len(gates.rows) + len(gates.controls)))
def _find_needed(gates: ClassicalGates, wires: NDArray[np.bool_], kept: NDArray[np.bool_]) -> None:
    for gate in range(len(kept)):
        kept[gate] = gates.rows[gate, 0] != NO_TARGET and wires[gates.rows[gate, 0]]
        for k in range(gates.rows[gate, 2], gates.rows[gate, 3] if kept[gate] else 0):
            wires[gates.controls[k]] = True


class Tail(NamedTuple):
    gates: ClassicalGates  # last first

    def pull_back(self, outcome: Bits) -> tuple[Bits, int]:
        """The bits that become an outcome, and the angle that they gain on the way."""
        words = outcome.astype(np.uint64)[:, None].copy()
        angle = _apply(self.gates, 1, words, np.arange(len(outcome)))
        return words[:, 0].astype(np.uint8) & np.uint8(1), angle

    def towards(self, outputs: Sequence[int], width: int) -> tuple["Tail", list[int]]:
        """The gates that the values of some wires depend on, and the wires that those read."""
        wires, kept = np.zeros(width, np.bool_), np.empty(len(self.gates.rows), np.bool_)
        wires[outputs] = True
        _find_needed(self.gates, wires, kept)
        return Tail(self.gates._replace(rows=self.gates.rows[kept])), np.flatnonzero(wires).tolist()

    def push_forward(self, wires: Sequence[int], rows: Bits) -> Bits:
        """What becomes of shots, given as a row for each of the wires that `towards` named."""
        words = pack(rows)
        _apply(self.gates, -1, words, np.searchsorted(wires, np.arange(wires[-1] + 1)))
        return unpack(words[: len(rows)], rows.shape[1])


def _earliest_start(ops: Ops) -> int:
    """A place before which each non-Clifford gate is followed by an H too far from all of them."""
    costly, places = np.flatnonzero(is_costly(ops)), np.flatnonzero(has_h(ops))
    before, after = costly.searchsorted([places - WINDOW_ROWS, places + WINDOW_ROWS])
    barriers, last_barrier = places[before == after], np.full(ops[:, 1].max(initial=0) + 1, -1)
    np.maximum.at(last_barrier, ops[barriers, 1], barriers)
    free = costly[costly > last_barrier[ops[costly, 1]]]
    start = max(0, int(free[0]) - WINDOW_ROWS) if len(free) else len(ops)
    earlier = ops[costly[costly < start]]
    return 0 if (np.bincount(earlier[earlier[:, 0] == CONTROL, 1]) % 2).any() else start


def split_tail(ops: Ops) -> tuple[Ops, Tail | None]:
    """The other operations and the tail, if that has a non-Clifford gate."""
    rows = ops[(first := _earliest_start(ops)) :]
    gates, starts, ends = classical_gates(rows, only_final=True)
    is_left = (ends == NOT_CLASSICAL).repeat(np.diff(starts, append=len(rows)))
    if not is_costly(rows[~is_left]).any():
        return ops, None
    return join([ops[:first], rows[is_left]]), Tail(gates)
