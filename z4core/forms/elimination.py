"""Drives one front: its size, its memory and its threaded products."""

from __future__ import annotations

import numpy as np

from z4core.f2.echelon import row_reduce
from z4core.f2.matrix import BitMatrix
from z4core.f2.symmetric import apply_update, new_panel, panel_depth
from z4core.f2.words import Bytes, count_bits, pack_row, round_up, storage_bytes, unpack
from z4core.forms.front import DONE, FULL, HALVES, TURN, Front, advance, enlarge, new_front
from z4core.forms.order import NOTHING_SCHEDULED, Schedule
from z4core.limits import require_memory
from z4core.progress import progress
from z4core.stopping import checkpoint

_ROOM_FOR_CONSTRAINTS = 1024  # where they pile up, this makes dropping them rare


def _capacity(width: int) -> int:
    """Room for `width` variables and a panel of new ones."""
    return round_up(width + panel_depth(width), 64)


def front_bytes(width: int) -> int:
    return storage_bytes(_capacity(width), _capacity(width))


def require_front(width: int, copies: int) -> None:
    require_memory(
        copies * front_bytes(width), f"An elimination that may hold {width:,} variables at once"
    )


class Elimination:
    """Admits the first `turns` variables of a schedule, and sums out all that become ready."""

    def __init__(self, plan: Schedule, turns: int, width: int) -> None:
        self.front, self._plan = new_front(_capacity(width), turns), plan
        self._panel = new_panel(self.front.matrix, panel_depth(width))

    @staticmethod
    def of_matrix(matrix: BitMatrix, diagonal: Bytes, is_ready: Bytes) -> Elimination:
        """Start with a whole form in the front, variable k in slot k."""
        (rows, words), size = matrix._words.shape, len(diagonal)
        elimination = Elimination(NOTHING_SCHEDULED, size, size)
        front, masks = elimination.front, elimination.front.masks
        front.matrix[:rows, :words], front.tally[TURN] = matrix._words, size
        front.slots[:] = front.occupants[:size] = np.arange(size)
        front.low[:words], front.high[:words] = pack_row(diagonal & 1), pack_row(diagonal & 2)
        masks.live[:words] = pack_row(np.ones(size, np.bool_))
        masks.ready[:words] = masks.untried[:words] = pack_row(is_ready)
        return elimination

    def summed(self) -> int:
        """How many variables are gone."""
        return int(self.front.tally[TURN] - count_bits(self.front.masks.live))

    def step(self) -> bool:
        """Work for a fraction of a second, and return whether there is more to do."""
        checkpoint()
        status, update = advance(self.front, self._plan, self._panel)
        if status == FULL:
            self._make_room()
        elif status != DONE:
            apply_update(self.front.matrix, self._panel, update)
        return status != DONE

    def finish(self) -> Front:
        with progress(len(self.front.slots), "Summing", "variables") as report:
            while self.step():
                report(self.summed())
        return self.front

    def _make_room(self) -> None:
        """Free slots in a front whose ready variables all wait: drop constraints, or else grow."""
        masks, least = self.front.masks, 0
        if 3 * count_bits(masks.ready) > 2 * count_bits(masks.live):
            _drop_redundant_constraints(self.front)
            least = _ROOM_FOR_CONSTRAINTS
        wanted = max(least, int(count_bits(masks.live)) * 9 // 8)
        if _capacity(wanted) > len(self.front.matrix):
            require_front(wanted, copies=2)
            self.front = enlarge(self.front, _capacity(wanted))
            self._panel = new_panel(self.front.matrix, panel_depth(wanted))


def _drop_redundant_constraints(front: Front) -> None:
    """Sum out each waiting variable whose row is a sum of other waiting ones.

    Shifting those others by it leaves it isolated, with their coefficients added to its own.
    """
    masks = front.masks
    waiting, others = front.members(masks.ready), front.members(masks.live & ~masks.ready)
    relations = front.as_matrix()[others][:, waiting]._words
    independent = row_reduce(relations, len(waiting), fully=True)
    parities = unpack(front.high, len(front.matrix))[waiting]
    implied = np.bitwise_xor.reduce(relations[np.flatnonzero(parities[independent])], axis=0)
    front.obstructions[front.occupants[waiting]] = parities ^ unpack(implied, len(waiting))
    dropped = np.zeros(len(front.matrix), np.bool_)
    dropped[np.delete(waiting, independent)] = True
    front.matrix[dropped] = 0
    staying = ~pack_row(dropped)
    for packed in (front.matrix, *masks):
        packed &= staying
    front.tally[HALVES] += 2 * (len(waiting) - len(independent))
