"""One elimination on two cores: a front from each end, and then the two added where they meet.

The *boundary* is the variables before the halfway turn that have a neighbour after it. Both fronts
keep it, and each edge belongs to the half that holds its later end.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Bytes, Words, from_words, zero_rows
from z4core.forms.elimination import Elimination, front_bytes
from z4core.forms.front import EIGHTHS, HALVES, Front
from z4core.forms.ordering import Order, Schedule, predict, schedule
from z4core.forms.sparse import SparseForm
from z4core.runtime import memory_limit, progress, side_by_side, thread_count

_LEAST_COST = 2**35  # a few milliseconds


def may_gain_from_two_fronts(order: Order) -> bool:
    """Whether an elimination is long beside a thread's start and the meeting of the fronts."""
    is_long = order.cost > max(_LEAST_COST, 8 * order.width**3)
    return is_long and thread_count() > 1 and 16 * front_bytes(order.width) < memory_limit()


class TwoFronts:
    def __init__(self, plan: Schedule, order: Order) -> None:
        self._plan, self._order, cut, size = plan, order, order.halfway, len(order.turns)
        backwards = np.flatnonzero(plan.closes >= cut)[::-1]
        numbers, every = np.empty(size, np.int32), np.arange(len(backwards), dtype=np.int32)
        numbers[backwards], self._boundary = every, backwards[size - cut :]
        later = np.repeat(numbers[cut:], np.diff(plan.starts[cut : size + 1]))
        edges = np.column_stack([later, numbers[plan.earlier[plan.starts[cut] :]]])
        self._second = SparseForm(plan.diagonal[backwards] * (backwards >= cut), edges)
        self._second_order = predict(self._second, every[size - cut :], every)

    def are_balanced(self) -> bool:
        """Backwards, a front can be far wider than it is forwards."""
        whole, second = self._order, self._second_order
        return second.cost < 0.8 * whole.cost and second.width < 1.5 * whole.width

    def sum_out(self) -> Front:
        """The empty front at the end. It tells whether there were obstructions, but not which."""
        order, second = self._order, self._second_order
        sides = [
            Elimination(self._plan, order.halfway, order.width),
            Elimination(schedule(self._second, second), len(second.turns), second.width),
        ]
        with progress(len(order.turns), "Summing", "variables") as report:

            def finish(side: Elimination) -> Front:
                while side.step():
                    if side is sides[0]:
                        report(sum(each.summed() for each in sides))
                return side.front

            forward, backward = side_by_side([partial(finish, side) for side in sides])
        shared = forward.slots[self._boundary], backward.slots[len(order.turns) - order.halfway :]
        return _meet([forward, backward], shared)


def _spread(
    front: Front, slots: NDArray[np.intp], places: NDArray[np.intp], size: int
) -> tuple[Words, Bytes]:
    """The matrix and diagonal of some slots, moved to `places` among `size` variables."""
    matrix, diagonal = front.as_matrix(), np.zeros(size, np.uint8)
    for _ in range(2):  # the rows, and then the columns
        words = zero_rows(size, matrix.shape[1])
        words[places] = matrix._words[slots]
        matrix = from_words(words, size, matrix.shape[1]).T
    diagonal[places] = front.diagonal()[slots]
    return matrix._words, diagonal


def _meet(fronts: list[Front], shared: tuple[NDArray[np.int32], ...]) -> Front:
    """Sum out the boundary, which is in the slots `shared`, and all that waits on it."""
    waiting = [front.members(front.masks.ready) for front in fronts]
    cuts, parts = np.cumsum([len(shared[0]), *map(len, waiting)]), []
    size = int(cuts[-1])
    for k, front in enumerate(fronts):
        places = np.r_[: cuts[0], cuts[k] : cuts[k + 1]]
        parts.append(_spread(front, np.concatenate([shared[k], waiting[k]]), places, size))
    (u, a), (v, b) = parts
    last = Elimination.of_matrix(
        from_words(u ^ v, size, size), a + b, np.ones(size, np.uint8)
    ).finish()
    for front in fronts:
        last.tally[[HALVES, EIGHTHS]] += front.tally[[HALVES, EIGHTHS]]
    return last._replace(
        obstructions=np.array([each.obstructions.any() for each in (*fronts, last)])
    )
