"""The front: a dense window on a sparse form, which variables enter and leave.

A variable takes the lowest free slot, and is *ready* once all its edges have arrived. A ready one
with an even coefficient and no ready neighbour *waits*: it is a parity constraint on the others.
One with no neighbour at all gives a factor 2, or is an *obstruction* if its coefficient is 2.

The first slots may be *riders*: variables that are never summed. Only their columns are kept right,
since only a pivot's row is ever read.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import (
    THREADED_WORK,
    BitMatrix,
    Bytes,
    Indices,
    Masks,
    Panel,
    Update,
    Words,
    add_product,
    aligned_zeros,
    fill_panel,
    first_common_bit,
    flip_bit,
    from_words,
    get_bit,
    pack,
    prepare_update,
    put_bit,
    row_words,
    trailing_zeros,
    unpack,
)
from z4core.forms.ordering import Schedule
from z4core.forms.pivots import sum_out_panel
from z4core.runtime import inline, kernel, signed, unsigned

TURN, HALVES, EIGHTHS, CROWDED = range(4)
"""The entries of `Front.tally`. The last says that slots ran out early in the latest round."""

DONE, FULL, PAUSED = range(3)
"""Why `advance` returned."""

_WORK_PER_CALL = 2**39  # Python sees Ctrl-C only between calls
_PANEL_OVERHEAD = 2**27


class Front(NamedTuple):
    matrix: Words  # the edges between slots, with each coefficient's parity on the diagonal
    low: Words
    high: Words
    masks: Masks
    occupants: Indices  # by slot: the turn of its variable
    slots: Indices  # by turn
    obstructions: NDArray[np.bool_]  # by turn
    tally: NDArray[np.int64]

    def members(self, mask: Words) -> NDArray[np.intp]:
        return np.flatnonzero(unpack(mask, len(self.matrix)))

    def as_matrix(self) -> BitMatrix:
        return from_words(self.matrix, len(self.matrix), len(self.matrix))

    def diagonal(self) -> Bytes:
        return unpack(self.low, len(self.matrix)) + 2 * unpack(self.high, len(self.matrix))


def new_front(capacity: int, turns: int) -> Front:
    """An empty front, whose capacity is a multiple of 64."""
    matrix = aligned_zeros(capacity, row_words(capacity))
    low, high, *masks = aligned_zeros(6, matrix.shape[1])
    by_turn = np.empty(turns, np.int32), np.zeros(turns, np.bool_)
    tally = np.zeros(4, np.int64)
    return Front(matrix, low, high, Masks(*masks), np.empty(capacity, np.int32), *by_turn, tally)


def front_of_all(diagonal: Bytes, is_ready: Bytes, capacity: int) -> Front:
    """A front with variable k in slot k. The caller fills its matrix."""
    front = new_front(capacity, size := len(diagonal))
    front.slots[:] = front.occupants[:size] = np.arange(size)
    front.tally[TURN] = size
    rows = pack(np.array([diagonal & 1, diagonal & 2, np.ones_like(diagonal), is_ready, is_ready]))
    for target, row in zip((front.low, front.high, *front.masks[:3]), rows, strict=False):
        target[: len(row)] = row
    return front


def enlarge(front: Front, capacity: int) -> Front:
    new, (rows, words) = new_front(capacity, 0), front.matrix.shape
    new.matrix[:rows, :words], new.occupants[:rows] = front.matrix, front.occupants
    for target, source in zip(
        (new.low, new.high, *new.masks), (front.low, front.high, *front.masks), strict=True
    ):
        target[:words] = source
    return new._replace(slots=front.slots, obstructions=front.obstructions, tally=front.tally)


@inline
def _admit(front: Front, schedule: Schedule, turn: int, slot: int) -> int:
    """Put a variable and its edges into a clean slot. Return how many that makes ready."""
    matrix, ready, a = front.matrix, front.masks.ready, schedule.diagonal[turn]
    front.slots[turn], front.occupants[slot] = slot, turn
    for word in range(schedule.signs.shape[1]):
        matrix[slot, word] = schedule.signs[turn, word]
    put_bit(1, front.masks.live, slot)
    put_bit(a, matrix, slot, slot)
    put_bit(a, front.low, slot)
    put_bit(a >> 1, front.high, slot)
    closed = signed(schedule.closes[turn] == turn)
    put_bit(closed, ready, slot)
    for place in range(schedule.starts[turn], schedule.starts[turn + 1]):
        neighbour = unsigned(schedule.earlier[np.uintp(place)])
        other = front.slots[neighbour]
        flip_bit(matrix, slot, other)
        flip_bit(matrix, other, slot)
        is_last = schedule.closes[neighbour] == turn
        closed += is_last & (get_bit(ready, other) ^ 1)
        put_bit(is_last, ready, other)
    return closed


@inline
def _admit_round(front: Front, schedule: Schedule, wanted: int) -> int:
    """Fill free slots until `wanted` more variables are ready, and return how many are."""
    live, turn, closed = front.masks.live, front.tally[TURN], 0
    for word in range(len(front.matrix) // 64):
        while ~live[word] and closed < wanted and turn < len(front.slots):
            closed += _admit(front, schedule, turn, 64 * word + trailing_zeros(~live[word]))
            turn += 1
    front.tally[TURN] = turn
    return closed


@inline
def _sum_out_isolated(front: Front, left: int, right: int) -> None:
    """Σ_y i^(ay) is 2 for a = 0. For a = 2 it is zero: mark the variable and go on as if a = 0."""
    null = front.masks.null
    for word in range(left, right):
        while null[word]:
            slot = 64 * word + trailing_zeros(null[word])
            front.obstructions[front.occupants[slot]] = get_bit(front.high, slot)
            front.tally[HALVES] += 2
            flip_bit(null, slot)


@kernel
def advance(front: Front, schedule: Schedule, panel: Panel) -> tuple[int, Update]:
    """Admit and sum out variables for a while. The caller must apply the returned update."""
    masks, words, nothing = front.masks, front.matrix.shape[1], (0, 0, 0, 0, 0)
    wanted, work, start = len(panel.rows) - 5, 0, 0
    while work < _WORK_PER_CALL:
        if first_common_bit(masks.untried, masks.untried, start, words) < 0:
            if front.tally[TURN] == len(front.slots):
                return DONE, nothing
            if front.tally[CROWDED]:
                front.tally[CROWDED] = False
                return FULL, nothing
            front.tally[CROWDED] = _admit_round(front, schedule, wanted) < wanted // 2
            for word in range(words):
                masks.untried[word] = masks.ready[word]
        count, left, right = fill_panel(front.matrix, masks, panel)
        front.tally[EIGHTHS] += sum_out_panel(front.low, front.high, panel, count, left, right)
        front.tally[HALVES] += count
        _sum_out_isolated(front, left, right)
        update = prepare_update(panel, count, left, right)
        depth, top, bottom, left, right = update
        if depth * (bottom - top) ** 2 >= THREADED_WORK:
            return PAUSED, update
        picks = panel.mates[:depth]
        add_product(
            front.matrix,
            panel.selectors,
            panel.rows,
            picks,
            top,
            bottom,
            left,
            right,
            panel.scratch,
        )
        work += depth * (bottom - top) ** 2 + _PANEL_OVERHEAD
    return PAUSED, nothing
