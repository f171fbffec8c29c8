"""Gauss sums of sparse forms, whole or over some of the variables, in the memory of one front."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.exact import ExactComplex, polar
from z4core.f2.echelon import row_reduce
from z4core.f2.matrix import BitMatrix, from_words
from z4core.f2.symmetric import Panel, apply_update, new_panel, panel_depth
from z4core.f2.words import (
    Indices,
    count_bits,
    pack_row,
    round_up,
    storage_bytes,
    unpack,
)
from z4core.forms.dense import DenseForm
from z4core.forms.front import DONE, EIGHTHS, FULL, HALVES, TURN, Front, advance, enlarge, new_front
from z4core.forms.order import Order, choose_order, schedule
from z4core.forms.sparse import SparseForm
from z4core.limits import require_memory
from z4core.phase import NO_PHASE, Phase
from z4core.progress import progress

_NONE_KEPT = np.empty(0, np.int32)


class GaussSum(NamedTuple):
    """√2^halves · ω^eighths if there are no obstructions, and otherwise zero.

    Adding 2 to the coefficient of every obstruction gives a form whose sum is the nonzero value.
    """

    halves: int
    eighths: int
    obstructions: NDArray[np.intp]

    def value(self, phase: Phase = NO_PHASE) -> ExactComplex:
        return (
            ExactComplex(0) if len(self.obstructions) else polar(self.halves, self.eighths, phase)
        )


def _capacity(width: int) -> int:
    """Room for `width` variables and a panel of new ones."""
    return round_up(width + panel_depth(width), 64)


def _require_front(width: int, copies: int) -> None:
    size = copies * storage_bytes(_capacity(width), _capacity(width))
    require_memory(size, f"An elimination that may hold {width:,} variables at once")


def _members(front: Front, mask: NDArray[np.uint64]) -> NDArray[np.intp]:
    return np.flatnonzero(unpack(mask, len(front.matrix)))


def _as_matrix(front: Front) -> BitMatrix:
    return from_words(front.matrix, len(front.matrix), len(front.matrix))


def _drop_redundant_constraints(front: Front) -> None:
    """Sum out each waiting variable whose row is a sum of other waiting ones.

    Shifting those others by it leaves it isolated, with their coefficients added to its own.
    """
    masks = front.masks
    waiting, others = _members(front, masks.ready), _members(front, masks.live & ~masks.ready)
    relations = _as_matrix(front)[others][:, waiting]._words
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


def _make_room(front: Front, panel: Panel) -> tuple[Front, Panel]:
    """Free slots in a front whose ready variables all wait: drop constraints, or else grow."""
    waiting, live = count_bits(front.masks.ready), int(count_bits(front.masks.live))
    if waiting > 2 * (live - waiting):
        _drop_redundant_constraints(front)
        live = int(count_bits(front.masks.live))
    wanted = live + live // 8
    if _capacity(wanted) <= len(front.matrix):
        return front, panel
    _require_front(wanted, copies=2)
    front = enlarge(front, _capacity(wanted))
    return front, new_panel(front.matrix, panel_depth(live))


def _eliminate(form: SparseForm, kept: Indices, copies: int) -> tuple[Front, Order]:
    order = choose_order(form, kept)
    # Each variable that the order holds open can keep one independent constraint waiting.
    _require_front(min(2 * order.width, len(form.diagonal)), copies)
    front = new_front(_capacity(order.width), len(form.diagonal))
    front.tally[HALVES], front.tally[EIGHTHS] = form.halves, form.eighths
    panel, plan = new_panel(front.matrix, panel_depth(order.width)), schedule(form, order)
    with progress(len(form.diagonal), "Summing", "variables") as report:
        while True:
            status, update = advance(front, plan, panel)
            if status == DONE:
                return front, order
            if status == FULL:
                front, panel = _make_room(front, panel)
            else:
                apply_update(front.matrix, panel, update)
            report(int(front.tally[TURN] - count_bits(front.masks.live)))


def gauss_sum(form: SparseForm) -> GaussSum:
    """Sum a form over all its variables."""
    front, order = _eliminate(form, _NONE_KEPT, copies=1)
    obstructions = np.flatnonzero(front.obstructions[order.turns])
    return GaussSum(int(front.tally[HALVES]), int(front.tally[EIGHTHS]) % 8, obstructions)


def partial_sum(form: SparseForm, kept: Indices) -> DenseForm:
    """Sum a form over all but the `kept` variables. The sum must be nonzero somewhere."""
    front, order = _eliminate(form, kept, copies=4)
    assert not front.obstructions.any()
    size, slots = len(front.matrix), front.slots[order.turns[kept]]
    waiting, high = _members(front, front.masks.ready), unpack(front.high, size)
    columns = _as_matrix(front)[slots].T
    return DenseForm(
        matrix=columns[slots],
        diagonal=(unpack(front.low, size) + 2 * high)[slots],
        constraints=columns[waiting],
        parities=high[waiting],
        halves=int(front.tally[HALVES]) + 2 * len(waiting),
        eighths=int(front.tally[EIGHTHS]) % 8,
    )
