"""Gauss sums of sparse forms, whole or over some of the variables, in the memory of a front."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import BitMatrix, Bytes, Indices, Words, unpack
from z4core.forms.dense_form import VANISHES, DenseForm
from z4core.forms.dissection import dissect
from z4core.forms.elimination import Elimination, require_front
from z4core.forms.front import EIGHTHS, HALVES, Front
from z4core.forms.ordering import (
    Order,
    best_order,
    choose_order,
    neighbours_if_costly,
    own_order,
    schedule,
)
from z4core.forms.sparse import CONSTANT, SparseForm, as_matrix
from z4core.forms.two_fronts import TwoFronts, may_gain_from_two_fronts
from z4core.forms.unblocked import unblocked_sum
from z4core.numbers import NO_PHASE, ExactComplex, Phase, polar

_NONE_KEPT = np.empty(0, np.int32)
_ZERO_FORM = SparseForm(np.empty(0, np.uint8), np.empty((0, 2), np.int32))
_MOST_UNBLOCKED = 384  # variables
_DENSE_DEGREE = 32
_EDGE_COST = 2**16  # the bit operations that fit in the time it takes to schedule an edge


def _is_dense(form: SparseForm) -> bool:
    """Whether eliminating the whole matrix costs less than scheduling its edges would."""
    size, edges = len(form.diagonal), len(form.edges)
    return edges > _DENSE_DEGREE * size and size**3 / 3 < _EDGE_COST * edges


class _Plan(NamedTuple):
    form: SparseForm  # with the same sum as the one that was given
    turns: Indices  # by given variable; CONSTANT if it has been summed out already
    order: Order | None  # a small or dense form has none


def _plan(form: SparseForm, kept: Indices) -> _Plan:
    size, copies = len(form.diagonal), 4 if len(kept) else 1
    if size <= _MOST_UNBLOCKED or _is_dense(form):
        require_front(size, 2 + copies)
        return _Plan(form, np.arange(size, dtype=np.int32), None)
    own = own_order(form, kept)
    if graph := neighbours_if_costly(form, own):
        del own  # for a large form, it is worth working out again
        if dissection := dissect(form, kept, *graph):
            del graph
            (form, numbers), dissection = dissection.joined(), None
            plan = _plan(form, numbers[kept])
            return plan._replace(turns=np.append(plan.turns, np.int32(CONSTANT))[numbers])
        own = own_order(form, kept)
    order = best_order(form, kept, own, graph)
    # Each variable that the order holds open can keep one independent constraint waiting.
    require_front(min(2 * order.width, size), copies)
    return _Plan(form, order.turns, order)


def _summed(plan: _Plan, kept: Indices = _NONE_KEPT, *, repairs: bool = False) -> Front:
    form, turns, order = plan
    if order:
        elimination = Elimination(schedule(form, order), len(form.diagonal), order.width)
    else:
        is_ready = np.ones(len(form.diagonal), np.uint8)
        is_ready[turns[kept]] = 0
        if len(is_ready) <= _MOST_UNBLOCKED:
            return unblocked_sum(form, is_ready)
        elimination = Elimination.of_matrix(as_matrix(form), form.diagonal, is_ready)
    if repairs:
        flips = elimination.repairs()
        return elimination.front._replace(obstructions=flips)
    return elimination.finish()


def _scalar(form: SparseForm, front: Front) -> tuple[int, int]:
    return form.halves + int(front.tally[HALVES]), (form.eighths + int(front.tally[EIGHTHS])) % 8


def _value(form: SparseForm, front: Front, phase: Phase = NO_PHASE) -> ExactComplex:
    return ExactComplex(0) if front.obstructions.any() else polar(*_scalar(form, front), phase)


def gauss_sum(form: SparseForm, phase: Phase = NO_PHASE) -> ExactComplex:
    """The sum over all variables, times a phase."""
    form, turns, order = plan = _plan(form, _NONE_KEPT)
    is_dissected = len(turns) > len(form.diagonal)  # its order is then far wider backwards
    if order and not is_dissected and may_gain_from_two_fronts(order):
        halves = TwoFronts(schedule(form, order), order)
        if halves.are_balanced():
            return _value(form, halves.sum_out(), phase)
    return _value(form, _summed(plan), phase)


def predicted_cost(form: SparseForm) -> float:
    """The bit operations that one front would need for `gauss_sum`."""
    return choose_order(form, _NONE_KEPT).cost


def dense_sum(matrix: BitMatrix, diagonal: Bytes) -> ExactComplex:
    """Σ i^f(y). The matrix has the edges of f, and each coefficient's parity on its diagonal."""
    require_front(len(diagonal), 1)
    front = Elimination.of_matrix(matrix, diagonal, np.ones(len(diagonal), np.uint8)).finish()
    return _value(_ZERO_FORM, front)


def signed_sums(form: SparseForm, signs: Words) -> tuple[int, int, Bytes]:
    """For each column of `signs`, the sum after adding 2 to the coefficients that it marks.

    Each is √2^halves·ω^eighths times its own power of i, or else VANISHES.
    """
    order, size, riders = choose_order(form, _NONE_KEPT), len(form.diagonal), 64 * signs.shape[1]
    require_front(min(2 * order.width, size) + 2 * riders, 1)
    front = Elimination(schedule(form, order, signs), size, order.width).finish()
    waiting, (halves, eighths), diagonal = (
        front.members(front.masks.ready),
        _scalar(form, front),
        front.diagonal(),
    )
    broken = unpack(front.matrix[waiting], riders) != diagonal[waiting, None] >> 1
    vanishes = broken.any(axis=0) | front.obstructions.any()
    return halves + 2 * len(waiting), eighths, np.where(vanishes, VANISHES, diagonal[:riders])


def obstructions(form: SparseForm) -> NDArray[np.intp]:
    """Variables such that adding 2 to all their coefficients makes the sum nonzero.

    Seeded shots depend on which they are, so the choice never depends on the number of threads.
    """
    plan = _plan(form, _NONE_KEPT)
    return np.flatnonzero(np.append(_summed(plan, repairs=True).obstructions, False)[plan.turns])


def partial_sum(form: SparseForm, kept: Indices) -> DenseForm | None:
    """The sum over all but the `kept` variables, or None if that is plainly zero everywhere."""
    form, turns, _ = plan = _plan(form, kept)
    front = _summed(plan, kept)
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
