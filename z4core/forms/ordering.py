"""The order in which variables enter the front, chosen by its predicted cost.

A variable stays in the front from its own turn until that of its last neighbour, and summing one
out costs the square of the front's width.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Indices, Words
from z4core.forms.breadth_first_order import Offsets, layered_order
from z4core.forms.sparse import SparseForm
from z4core.runtime import kernel, signed, unsigned

_REORDER_COST = 2**20
"""The bit operations that the kernel does in the time that reordering spends on one edge."""


class Order(NamedTuple):
    """An order of the variables, and what it is predicted to cost."""

    turns: Indices  # turns[v] is the turn of variable v
    closes: Indices  # by turn: its last neighbour's turn, or one past the end if it is kept
    width: int
    cost: float  # in bit operations
    halfway: int  # the turn by which half of that is spent


class Schedule(NamedTuple):
    """What enters the front at each turn."""

    diagonal: NDArray[np.uint8]
    closes: Indices
    starts: Offsets  # earlier[starts[t] : starts[t + 1]] are the neighbours that came before t
    earlier: Indices
    signs: Words  # by turn: its entries in the riders' columns, if there are any


NO_RIDERS = np.empty((0, 0), np.uint64)
NOTHING_SCHEDULED = Schedule(
    np.empty(0, np.uint8),
    np.empty(0, np.int32),
    np.empty(0, np.int64),
    np.empty(0, np.int32),
    NO_RIDERS,
)


@kernel
def _sweep(
    edges: NDArray[np.int32], turns: Indices, closes: Indices, leaving: Indices
) -> tuple[int, float, int]:
    """Find `closes`, count those `leaving` at each turn, and return the rest of an `Order`."""
    for edge in range(len(edges)):
        a, b = signed(turns[unsigned(edges[edge, 0])]), signed(turns[unsigned(edges[edge, 1])])
        closes[unsigned(min(a, b))] = max(signed(closes[unsigned(min(a, b))]), max(a, b))
    width, widest, cost = 0, 0, 0.0
    for turn in range(len(turns)):
        leaving[unsigned(closes[turn])] += 1
        widest = max(widest, width + 1)
        cost += (width + 1.0) * (width + 1.0) * leaving[turn]
        width += 1 - leaving[turn]
    width, halfway, spent = 0, 0, 0.0
    while halfway + 1 < len(turns) and spent < cost / 2:
        spent += (width + 1.0) * (width + 1.0) * leaving[halfway]
        width, halfway = width + 1 - leaving[halfway], halfway + 1
    return widest, cost, halfway


def predict(form: SparseForm, kept: Indices, turns: Indices) -> Order:
    closes = np.arange(size := len(turns), dtype=np.int32)
    closes[turns[kept]] = size
    return Order(turns, closes, *_sweep(form.edges, turns, closes, np.zeros(size + 1, np.int32)))


@kernel
def _list_neighbours(
    edges: NDArray[np.int32], turns: Indices, both: bool, starts: Offsets, neighbours: Indices
) -> None:
    """Group edges under their later end, or under both ends, by a counting sort."""
    for edge in range(len(edges)):
        a, b = turns[unsigned(edges[edge, 0])], turns[unsigned(edges[edge, 1])]
        starts[unsigned(max(a, b) + 2)] += 1
        if both:
            starts[unsigned(min(a, b) + 2)] += 1
    for turn in range(2, len(starts)):
        starts[turn] += starts[turn - 1]
    for edge in range(len(edges)):
        a, b = turns[unsigned(edges[edge, 0])], turns[unsigned(edges[edge, 1])]
        first, last = min(a, b), max(a, b)
        neighbours[np.uintp(starts[unsigned(last + 1)])] = first
        starts[unsigned(last + 1)] += 1
        if both:
            neighbours[np.uintp(starts[unsigned(first + 1)])] = last
            starts[unsigned(first + 1)] += 1


def _neighbours(form: SparseForm, turns: Indices, *, both: bool) -> tuple[Offsets, Indices]:
    starts = np.zeros(len(turns) + 2, np.int64)
    neighbours = np.empty(len(form.edges) * (1 + both), np.int32)
    _list_neighbours(form.edges, turns, both, starts, neighbours)
    return starts, neighbours


def own_order(form: SparseForm, kept: Indices) -> Order:
    """That of the variables' numbers, which for a circuit is time."""
    return predict(form, kept, np.arange(len(form.diagonal), dtype=np.int32))


def neighbours_if_costly(form: SparseForm, own: Order) -> tuple[Offsets, Indices] | None:
    """Each variable's neighbours, if a better order than its `own` would pay for the search."""
    if own.cost > _REORDER_COST * (len(form.edges) + len(own.turns)):
        return _neighbours(form, own.turns, both=True)
    return None


def best_order(
    form: SparseForm, kept: Indices, own: Order, graph: tuple[Offsets, Indices] | None
) -> Order:
    orders = [own, predict(form, kept, layered_order(*graph))] if graph else [own]
    return min(orders, key=lambda order: order.cost)


def choose_order(form: SparseForm, kept: Indices) -> Order:
    own = own_order(form, kept)
    return best_order(form, kept, own, neighbours_if_costly(form, own))


def schedule(form: SparseForm, order: Order, signs: Words = NO_RIDERS) -> Schedule:
    diagonal, by_turn = np.empty_like(form.diagonal), np.empty_like(signs)
    diagonal[order.turns], by_turn[order.turns[: len(signs)]] = form.diagonal, signs
    return Schedule(diagonal, order.closes, *_neighbours(form, order.turns, both=False), by_turn)
