"""Drives one front: its size, its memory and its threaded products."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import f2
from z4core.forms.front import (
    DONE,
    FULL,
    HALVES,
    TURN,
    Front,
    advance,
    enlarge,
    front_of_all,
    new_front,
)
from z4core.forms.ordering import NOTHING_SCHEDULED, Schedule
from z4core.runtime import checkpoint, progress, require_memory

_ROOM_FOR_CONSTRAINTS = 1024  # where they pile up, this makes dropping them rare


def _capacity(width: int) -> int:
    """Room for `width` variables and a panel of new ones."""
    return f2.round_up(width + f2.panel_depth(width), 64)


def front_bytes(width: int) -> int:
    return f2.storage_bytes(_capacity(width), _capacity(width))


def require_front(width: int, copies: int) -> None:
    require_memory(
        copies * front_bytes(width), f"An elimination that may hold {width:,} variables at once"
    )


class _Drop(NamedTuple):
    """Constraints that were dropped as sums of others. All are named by their turns."""

    waiting: f2.Indices
    independent: f2.Indices
    relations: f2.Words  # by independent one: the waiting ones in whose sums it is


class Elimination:
    """Admits the first `turns` variables of a schedule, and sums out all that become ready."""

    def __init__(self, plan: Schedule, turns: int, width: int, *, may_drop: bool = True) -> None:
        self._may_drop = may_drop
        self._drops: list[_Drop] | None = None
        width += 64 * plan.signs.shape[1]
        self.front, self._plan = new_front(_capacity(width), turns), plan
        self.front.masks.live[: plan.signs.shape[1]] = ~np.uint64(0)
        self._panel = f2.new_panel(self.front.matrix, f2.panel_depth(width))

    @staticmethod
    def of_matrix(matrix: f2.BitMatrix, diagonal: f2.Bytes, is_ready: f2.Bytes) -> Elimination:
        """Start with a whole form in the front, variable k in slot k."""
        (rows, words), elimination = (
            matrix._words.shape,
            Elimination(NOTHING_SCHEDULED, 0, len(diagonal)),
        )
        elimination.front = front_of_all(diagonal, is_ready, _capacity(len(diagonal)))
        elimination.front.matrix[:rows, :words] = matrix._words
        return elimination

    def summed(self) -> int:
        """How many variables are gone."""
        return int(self.front.tally[TURN] - f2.count_bits(self.front.masks.live))

    def step(self) -> bool:
        """Work for a fraction of a second, and return whether there is more to do."""
        checkpoint()
        status, update = advance(self.front, self._plan, self._panel)
        if status == FULL:
            self._make_room()
        elif status != DONE:
            f2.apply_update(self.front.matrix, self._panel, update)
        return status != DONE

    def finish(self) -> Front:
        with progress(len(self.front.slots), "Summing", "variables") as report:
            while self.step():
                report(self.summed())
        return self.front

    def repairs(self) -> NDArray[np.bool_]:
        """Finish. By turn: whether to add 2 to the coefficient, to make the sum nonzero.

        These are the obstructions. Repairing a constraint also changes each that was dropped as a
        sum with it.
        """
        self._drops = []
        flips = self.finish().obstructions.copy()
        for waiting, independent, relations in reversed(self._drops):
            changed = flips[independent]
            implied = np.bitwise_xor.reduce(relations[changed], axis=0)
            flips[waiting] ^= f2.unpack(implied, len(waiting)).view(np.bool_)
            flips[independent] = changed
        return flips

    def _make_room(self) -> None:
        """Free slots in a front whose ready variables all wait: drop constraints, or else grow."""
        masks, least = self.front.masks, 0
        if self._may_drop and 3 * f2.count_bits(masks.ready) > 2 * f2.count_bits(masks.live):
            drop = _drop_redundant_constraints(self.front)
            if self._drops is not None:
                self._drops.append(drop)
            least = _ROOM_FOR_CONSTRAINTS
        wanted = max(least, int(f2.count_bits(masks.live)) * 9 // 8)
        if _capacity(wanted) > len(self.front.matrix):
            require_front(wanted, copies=2)
            self.front = enlarge(self.front, _capacity(wanted))
            self._panel = f2.new_panel(self.front.matrix, f2.panel_depth(wanted))


def _drop_redundant_constraints(front: Front) -> _Drop:
    """Sum out each waiting variable whose row is a sum of other waiting ones.

    Shifting those others by it leaves it isolated, with their coefficients added to its own.
    """
    masks = front.masks
    waiting, others = front.members(masks.ready), front.members(masks.live & ~masks.ready)
    relations = front.as_matrix()[waiting].T[others]._words
    independent = f2.row_reduce(relations, len(waiting), fully=True)
    parities = f2.unpack(front.high, len(front.matrix))[waiting]
    implied = np.bitwise_xor.reduce(relations[np.flatnonzero(parities[independent])], axis=0)
    front.obstructions[front.occupants[waiting]] = parities ^ f2.unpack(implied, len(waiting))
    dropped = np.zeros(len(front.matrix), np.bool_)
    dropped[np.delete(waiting, independent)] = True
    front.matrix[dropped] = 0
    staying = ~f2.pack_row(dropped)
    for packed in (front.matrix, *masks):
        packed &= staying
    front.tally[HALVES] += 2 * (len(waiting) - len(independent))
    turns = front.occupants[waiting]
    return _Drop(turns, turns[independent], relations[: len(independent)].copy())
