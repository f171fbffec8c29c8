"""The order in which variables enter the front, chosen by its predicted cost.

A variable stays in the front from its own turn until that of its last neighbour, and summing one
out costs the square of the front's width.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2.words import Indices
from z4core.forms.layering import Offsets, layered_order
from z4core.forms.sparse import SparseForm
from z4core.jit import kernel, unsigned

_REORDER_COST = 2**20
"""The bit operations that the kernel does in the time that reordering spends on one edge."""


class Order(NamedTuple):
    """An order of the variables, and what it is predicted to cost."""

    turns: Indices  # turns[v] is the turn of variable v
    closes: Indices  # by turn: the turn of the last neighbour; for a kept variable, one too many
    width: int
    cost: float  # in bit operations
    halfway: int  # the turn by which half of that is spent


class Schedule(NamedTuple):
    """What enters the front at each turn."""

    diagonal: NDArray[np.uint8]
    closes: Indices
    starts: Offsets  # earlier[starts[t] : starts[t + 1]] are the neighbours that came before t
    earlier: Indices


NOTHING_SCHEDULED = Schedule(
    np.empty(0, np.uint8), np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int32)
)


@kernel
def _find_closes(edges: NDArray[np.int32], turns: Indices, closes: Indices) -> None:
    for edge in range(len(edges)):
        a, b = turns[unsigned(edges[edge, 0])], turns[unsigned(edges[edge, 1])]
        first = unsigned(min(a, b))
        closes[first] = max(closes[first], a, b)


def predict(form: SparseForm, kept: Indices, turns: Indices) -> Order:
    size = len(turns)
    closes = np.arange(size, dtype=np.int32)
    closes[turns[kept]] = size
    _find_closes(form.edges, turns, closes)
    leaving = np.bincount(closes, minlength=size)[:size]
    widths = (1 - leaving).cumsum() + leaving
    spent = (np.square(widths, dtype=float) * leaving).cumsum()
    cost = float(spent[-1]) if size else 0.0
    return Order(turns, closes, int(widths.max(initial=0)), cost, int(spent.searchsorted(cost / 2)))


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


def choose_order(form: SparseForm, kept: Indices) -> Order:
    """The variables' own order, which for a circuit is time, unless another pays for its search."""
    numbering = np.arange(len(form.diagonal), dtype=np.int32)
    best = predict(form, kept, numbering)
    if best.cost > _REORDER_COST * (len(form.edges) + len(numbering)):
        other = predict(form, kept, layered_order(*_neighbours(form, numbering, both=True)))
        best = min(best, other, key=lambda order: order.cost)
    return best


def schedule(form: SparseForm, order: Order) -> Schedule:
    diagonal = np.empty_like(form.diagonal)
    diagonal[order.turns] = form.diagonal
    return Schedule(diagonal, order.closes, *_neighbours(form, order.turns, both=False))
