"""Gauss sums of sparse forms, whole or over some of the variables, in the memory of a front."""

import numpy as np
from numpy.typing import NDArray

from z4core.exact import ExactComplex, polar
from z4core.f2.words import Indices
from z4core.forms.dense import DenseForm
from z4core.forms.elimination import Elimination, require_front
from z4core.forms.front import EIGHTHS, HALVES, Front
from z4core.forms.halves import Halves, may_gain_from_halves
from z4core.forms.order import choose_order, schedule
from z4core.forms.sparse import SparseForm, as_matrix
from z4core.phase import NO_PHASE, Phase

_NONE_KEPT = np.empty(0, np.int32)
_DENSE_DEGREE = 32
_EDGE_COST = 2**16  # the bit operations that fit in the time it takes to schedule an edge


def _is_dense(form: SparseForm) -> bool:
    """Whether eliminating the whole matrix costs less than scheduling its edges would."""
    size, edges = len(form.diagonal), len(form.edges)
    return edges > _DENSE_DEGREE * size and size**3 / 3 < _EDGE_COST * edges


def _eliminate(
    form: SparseForm, kept: Indices, *, may_split: bool = False
) -> tuple[Front, Indices]:
    """The front that is left, and each variable's turn."""
    size, copies = len(form.diagonal), 4 if len(kept) else 1
    if _is_dense(form):
        require_front(size, 2 + copies)
        is_ready = np.ones(size, np.uint8)
        is_ready[kept] = 0
        front = Elimination.of_matrix(as_matrix(form), form.diagonal, is_ready).finish()
        return front, np.arange(size, dtype=np.int32)
    order = choose_order(form, kept)
    # Each variable that the order holds open can keep one independent constraint waiting.
    require_front(min(2 * order.width, size), copies)
    plan = schedule(form, order)
    if may_split and may_gain_from_halves(order) and (halves := Halves(plan, order)).are_balanced():
        return halves.sum_out(), order.turns
    return Elimination(plan, size, order.width).finish(), order.turns


def _scalar(form: SparseForm, front: Front) -> tuple[int, int]:
    return form.halves + int(front.tally[HALVES]), (form.eighths + int(front.tally[EIGHTHS])) % 8


def _value(form: SparseForm, front: Front, phase: Phase = NO_PHASE) -> ExactComplex:
    return ExactComplex(0) if front.obstructions.any() else polar(*_scalar(form, front), phase)


def gauss_sum(form: SparseForm, phase: Phase = NO_PHASE) -> ExactComplex:
    """The sum over all variables, times a phase."""
    return _value(form, _eliminate(form, _NONE_KEPT, may_split=True)[0], phase)


def obstructions(form: SparseForm) -> NDArray[np.intp]:
    """Variables such that adding 2 to all their coefficients makes the sum nonzero.

    Seeded shots depend on which they are, so the choice never depends on the number of threads.
    """
    front, turns = _eliminate(form, _NONE_KEPT)
    return np.flatnonzero(front.obstructions[turns])


def partial_sum(form: SparseForm, kept: Indices) -> DenseForm | None:
    """The sum over all but the `kept` variables, or None if that is plainly zero everywhere."""
    front, turns = _eliminate(form, kept)
    if front.obstructions.any():
        return None
    slots, waiting = front.slots[turns[kept]], front.members(front.masks.ready)
    (halves, eighths), diagonal = _scalar(form, front), front.diagonal()
    columns = front.as_matrix()[slots].T
    return DenseForm(
        matrix=columns[slots],
        diagonal=diagonal[slots],
        constraints=columns[waiting],
        parities=diagonal[waiting] >> np.uint8(1),
        halves=halves + 2 * len(waiting),
        eighths=eighths,
    )
