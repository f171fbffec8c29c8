"""Improves a tree by turning ((a, b), c) into ((a, c), b), which changes only one rank.

A move needs just the maps of those nodes, so its time does not depend on the size of the graph.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.trees import ACROSS, MOST_RANK, UP, Integers, Tree, merge_time
from z4core.f2 import count_ones, trailing_zeros
from z4core.runtime import checkpoint, inline, kernel, signed

_DRAWS = 2**12
_MOVES_PER_CALL = 2**17  # Python sees Ctrl-C only between calls
_NANOSECONDS_PER_MOVE, _PER_SQUARED_RANK = 70, 2.0
_PIVOT, _PIVOT_ACROSS, _IMAGE = 2, 3, 4  # further columns of the scratch, after UP and ACROSS


@cache
def _exponentials() -> NDArray[np.float64]:
    return np.random.default_rng(0).exponential(size=_DRAWS)


@inline
def _image(maps: Integers, column: int, index: int) -> int:
    total = 0
    while index:
        total ^= maps[trailing_zeros(np.uint64(index)), column]
        index &= index - 1
    return total


@inline
def _mirror(tree: Tree, node: int, sibling: int) -> None:
    """Make a node's ACROSS masks the transpose of its sibling's."""
    for bit in range(tree.ranks[node]):
        across = 0
        for other in range(tree.ranks[sibling]):
            across |= (tree.maps[sibling, other, ACROSS] >> bit & 1) << other
        tree.maps[node, bit, ACROSS] = across


@inline
def _try_union(tree: Tree, a: int, b: int, c: int, middle: int, basis: Integers) -> int:
    """The rank of a with c, whose signature is an index at the top and a mask across to b."""
    maps, rank, first = tree.maps, 0, tree.ranks[a]
    for bit in range(first + tree.ranks[c]):
        if bit < first:
            up, across = _image(maps[middle], UP, maps[a, bit, UP]), maps[a, bit, ACROSS]
        else:
            up, across, on_middle = maps[c, bit - first, UP], 0, maps[c, bit - first, ACROSS]
            for other in range(tree.ranks[b]):
                across |= (
                    signed(count_ones(np.uint64(on_middle & maps[b, other, UP]))) & 1
                ) << other
        image = 0
        for k in range(rank):
            is_used = signed(up & basis[k, _PIVOT] | across & basis[k, _PIVOT_ACROSS] != 0)
            up, across = up ^ basis[k, UP] & -is_used, across ^ basis[k, ACROSS] & -is_used
            image |= is_used << k
        if up | across:
            if rank == MOST_RANK:
                return rank + 1
            basis[rank, UP], basis[rank, ACROSS] = up, across
            basis[rank, _PIVOT], basis[rank, _PIVOT_ACROSS] = (
                up & -up,
                0 if up else across & -across,
            )
            image, rank = image | 1 << rank, rank + 1
        basis[bit, _IMAGE] = image
    return rank


@inline
def _turn(tree: Tree, a: int, b: int, c: int, middle: int, rank: int, basis: Integers) -> None:
    maps, ranks = tree.maps, tree.ranks
    for bit in range(ranks[b]):
        maps[b, bit, UP] = _image(maps[middle], UP, maps[b, bit, UP])
    for bit in range(ranks[a]):
        maps[a, bit, ACROSS] = _image(maps[middle], ACROSS, maps[a, bit, UP])
        maps[a, bit, UP] = basis[bit, _IMAGE]
    for bit in range(ranks[c]):
        maps[c, bit, UP] = basis[ranks[a] + bit, _IMAGE]
    for bit in range(rank):
        maps[middle, bit, UP], maps[middle, bit, ACROSS] = basis[bit, UP], basis[bit, ACROSS]
    ranks[middle] = rank
    _mirror(tree, c, a)
    _mirror(tree, b, middle)


@kernel
def _sweep(
    tree: Tree, colds: NDArray[np.float64], most: int, seed: int, draws: NDArray, basis: Integers
) -> float:
    children, ranks, leaves, spent = tree.children, tree.ranks, len(tree.ranks) // 2 + 1, 0.0
    for cold in colds:
        for top in range(leaves, len(ranks)):
            seed = seed * 6364136223846793005 + 1442695040888963407
            side, pick = seed >> 62 & 1, seed >> 61 & 1
            if children[top, side] < leaves:
                side = 1 - side
            middle = signed(children[top, side])
            if middle < leaves:
                continue
            a, b = signed(children[middle, pick]), signed(children[middle, 1 - pick])
            c = signed(children[top, 1 - side])
            rank = _try_union(tree, a, b, c, middle, basis)
            spent += _NANOSECONDS_PER_MOVE + _PER_SQUARED_RANK * (ranks[a] + ranks[c]) ** 2
            if rank > max(most, ranks[middle]):
                continue
            old = merge_time(tree, ranks[a], ranks[b], ranks[middle])
            old += merge_time(tree, ranks[middle], ranks[c], ranks[top])
            new = merge_time(tree, ranks[a], ranks[c], rank) + merge_time(
                tree, rank, ranks[b], ranks[top]
            )
            if new <= old or cold * np.log(new / old) < draws[seed >> 40 & _DRAWS - 1]:
                _turn(tree, a, b, c, middle, rank, basis)
                children[middle, 1 - pick], children[top, 1 - side] = c, b
    return spent


def anneal(tree: Tree, colds: NDArray[np.float64], seed: int, most: int = MOST_RANK) -> float:
    """Try a move at each merge, for each inverse temperature. No rank is raised past `most`.

    Return the nanoseconds that this stands for, which are counted and not measured.
    """
    basis, spent = np.empty((2 * MOST_RANK, _IMAGE + 1), np.int64), 0.0
    stride = 1 + _MOVES_PER_CALL // tree.leaves
    for start in range(0, len(colds), stride):
        checkpoint()
        part = colds[start : start + stride]
        spent += _sweep(tree, part, most, seed << 32 | start, _exponentials(), basis)
    return spent
