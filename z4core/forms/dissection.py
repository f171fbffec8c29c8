"""Dissection: cut a lattice-like form into tiles, and sum out the inside of each by a small front.

A tile grows breadth first. *Expanding* a variable gives the tile all of its edges that are left.
Variables that two tiles share *survive*, and with the edges that the sums leave among them they
make a much smaller form. That may be dissected in turn.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Bytes, Indices, Words, count_bits, get_entries, trailing_zeros
from z4core.forms.breadth_first_order import Offsets
from z4core.forms.elimination import Elimination
from z4core.forms.front import EIGHTHS, HALVES
from z4core.forms.ordering import predict, schedule
from z4core.forms.sparse import CONSTANT, SparseForm
from z4core.runtime import (
    checkpoint,
    inline,
    kernel,
    progress,
    share_range,
    side_by_side,
    thread_count,
    unsigned,
)

_TILE = 2**13  # the variables that one tile expands
_FEWEST_TILES = 8
_MOST_DEGREE = 16  # on average, in one tile
_MOST_FILL = 64  # pairs of a tile's survivors, for each variable that it expands

_UNSEEN, _EXPANDED = -1, -2
_BASE, _SEEDS, _NEXT_SEED, _NEXT_ROOT = range(4)


class _Growth(NamedTuple):
    starts: Offsets
    neighbours: Indices
    marks: Indices  # by variable: unseen, expanded, or its tile's base plus its place in that tile
    seeds: Indices  # the variables that tiles have left unexpanded, oldest first
    tally: NDArray[np.int64]


class _Tile(NamedTuple):
    members: Indices
    survives: NDArray[np.bool_]
    edges: NDArray[np.int32]  # between places in `members`


@inline
def _next_seed(growth: _Growth) -> int:
    """An unexpanded variable, if there is one. Those beside old tiles leave the fewest gaps."""
    marks, seeds, tally = growth.marks, growth.seeds, growth.tally
    while tally[_NEXT_SEED] < tally[_SEEDS]:
        if marks[seeds[tally[_NEXT_SEED]]] != _EXPANDED:
            return seeds[tally[_NEXT_SEED]]
        tally[_NEXT_SEED] += 1
    while tally[_NEXT_ROOT] < len(marks) and marks[tally[_NEXT_ROOT]] == _EXPANDED:
        tally[_NEXT_ROOT] += 1
    return tally[_NEXT_ROOT]


@inline
def _enter(growth: _Growth, tile: _Tile, variable: int, place: int) -> int:
    tile.members[place], tile.survives[place] = variable, growth.marks[variable] != _UNSEEN
    growth.marks[variable] = growth.tally[_BASE] + place
    return place + 1


@kernel
def _grow(growth: _Growth, tile: _Tile, wanted: int) -> tuple[int, int, int]:
    """Return the numbers of expanded variables, members and edges. Stop early if out of room."""
    starts, neighbours, marks, seeds, tally = growth
    base, head, count, edges = tally[_BASE], 0, 0, 0
    while head < wanted:
        if head == count:
            seed = _next_seed(growth)
            if seed == len(marks):
                break
            count = _enter(growth, tile, unsigned(seed), count)
        variable = unsigned(tile.members[head])
        first, last = starts[variable], starts[variable + 1]
        if last - first > min(len(tile.members) - 1 - count, len(tile.edges) - edges):
            break
        marks[variable] = _EXPANDED
        for edge in range(first, last):
            other = unsigned(neighbours[np.uintp(edge)])
            if marks[other] != _EXPANDED:
                if marks[other] < base:
                    count = _enter(growth, tile, other, count)
                tile.edges[np.uintp(edges), 0] = head
                tile.edges[np.uintp(edges), 1] = marks[other] - base
                edges += 1
        head += 1
    for place in range(head, count):
        if not tile.survives[place]:
            tile.survives[place], seeds[tally[_SEEDS]] = True, tile.members[place]
            tally[_SEEDS] += 1
    tally[_BASE] += count
    return head, count, edges


@kernel
def _list_edges(matrix: Words, names: Indices, edges: NDArray[np.int32]) -> None:
    """Those below the diagonal, with each slot under its name."""
    count = 0
    for row in range(len(matrix)):
        for word in range((row >> 6) + 1):
            bits = matrix[row, word]
            while bits and 64 * word + trailing_zeros(bits) < row:
                edges[count, 0] = names[row]
                edges[count, 1] = names[64 * word + trailing_zeros(bits)]
                count, bits = count + 1, bits & bits - np.uint64(1)


class _Border(NamedTuple):
    """The form on a tile's survivors. As a matrix, it takes a sixth of the room of its edges."""

    variables: Indices
    coefficients: Bytes
    matrix: Words
    names: Indices  # the variable in each of its slots
    edges: int
    halves: int
    eighths: int


def _sum_inside(tile: _Tile, diagonal: Bytes) -> _Border:
    """Constraints and obstructions survive too, so that the small form can be repaired."""
    form = SparseForm(diagonal[tile.members] * ~tile.survives, tile.edges)
    every = np.arange(len(tile.members), dtype=np.int32)
    order = predict(form, every[tile.survives], every)
    front = Elimination(schedule(form, order), len(every), order.width, may_drop=False).finish()
    slots, stuck = front.members(front.masks.live), tile.members[front.obstructions]
    names, size = tile.members.take(front.occupants, mode="clip"), int(slots.max(initial=0)) + 1
    matrix = front.matrix[:size, : -(-size // 64)].copy()
    loops = int(get_entries(matrix, slots, slots).sum())
    return _Border(
        np.concatenate([names[slots], stuck]),
        np.concatenate([front.diagonal()[slots], np.full(len(stuck), 2, np.uint8)]),
        matrix,
        names,
        (int(count_bits(matrix).sum()) - loops) // 2,
        int(front.tally[HALVES]) - 2 * len(stuck),
        int(front.tally[EIGHTHS]),
    )


class _Tiling:
    """Hands out the same tiles in the same order, however many threads ask."""

    def __init__(self, starts: Offsets, neighbours: Indices, kept: Indices) -> None:
        size = len(starts) - 2
        marks, seeds = np.full(size, _UNSEEN, np.int32), np.empty(size, np.int32)
        marks[kept] = 0  # as if an earlier tile had them
        self._growth = _Growth(starts, neighbours, marks, seeds, np.array([1, 0, 0, 0], np.int64))
        self._lock, self._size, self._fill = Lock(), size, 0
        self.expanded, self.is_hopeless = 0, False

    def next(self) -> tuple[int, _Tile] | None:
        """A tile, and a number that sorts it among the others."""
        members, survives = np.empty(2 * _TILE, np.int32), np.empty(2 * _TILE, np.bool_)
        tile = _Tile(members, survives, np.empty((_MOST_DEGREE * _TILE, 2), np.int32))
        with self._lock:
            if self.is_hopeless or self.expanded == self._size:
                return None
            expanded, count, edges = _grow(self._growth, tile, _TILE)
            self.expanded += expanded
            self._fill += int(np.count_nonzero(survives[:count])) ** 2
            is_cut_short = expanded < _TILE and self.expanded < self._size
            self.is_hopeless = is_cut_short or self._fill > _MOST_FILL * (self.expanded + _TILE)
            tile = _Tile(members[:count], survives[:count], tile.edges[:edges])
            return None if self.is_hopeless else (self.expanded, tile)


class Dissection(NamedTuple):
    rest: SparseForm  # the scalar, and the coefficients that no tile has taken
    borders: list[_Border]

    def joined(self) -> tuple[SparseForm, Indices]:
        """A smaller form with the same sum, and each variable's number in it or else CONSTANT."""
        rest, borders = self
        names = np.concatenate([each.variables for each in borders])
        survivors = names[
            np.sort(np.unique(names, return_index=True)[1])
        ]  # in the order of the tiles
        numbers = np.full(len(rest.diagonal), CONSTANT, np.int32)
        numbers[survivors], diagonal = np.arange(len(survivors)), rest.diagonal[survivors]
        np.add.at(diagonal, numbers[names], np.concatenate([x.coefficients for x in borders]))
        starts = np.cumsum([0, *(each.edges for each in borders)])
        edges = np.empty((starts[-1], 2), np.int32)

        def list_edges(first: int, last: int) -> None:
            for border, start in zip(borders[first:last], starts[first:], strict=False):
                _list_edges(border.matrix, numbers[border.names], edges[start:])

        share_range(list_edges, 0, len(borders), 1)
        halves = rest.halves + sum(each.halves for each in borders)
        eighths = rest.eighths + sum(each.eighths for each in borders)
        return SparseForm(diagonal, edges, halves, eighths % 8), numbers


def dissect(
    form: SparseForm, kept: Indices, starts: Offsets, neighbours: Indices
) -> Dissection | None:
    """None unless the form is large, and its tiles have short borders."""
    size, borders = len(form.diagonal), dict[int, _Border]()
    if size < _FEWEST_TILES * _TILE:
        return None
    tiling, is_shared = _Tiling(starts, neighbours, kept), np.zeros(size, np.bool_)
    with progress(size, "Summing", "variables") as report:

        def work() -> None:
            while numbered := tiling.next():
                checkpoint()
                number, tile = numbered
                is_shared[tile.members[tile.survives]] = True
                borders[number] = _sum_inside(tile, form.diagonal)
                report(tiling.expanded)

        side_by_side([work] * thread_count())
    if tiling.is_hopeless:
        return None
    rest = form._replace(diagonal=form.diagonal * is_shared, edges=np.empty((0, 2), np.int32))
    return Dissection(rest, [borders[number] for number in sorted(borders)])
