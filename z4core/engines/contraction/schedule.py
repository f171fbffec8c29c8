"""Runs a tree's merges in one block of memory, the *arena*. Small ones stay inside one kernel.

The leaves come first in the arena, and two stacks grow towards each other in the rest. A merge
takes its parts from the top of one stack, and puts its table on the other.
"""

from contextlib import nullcontext
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.graphs import Floats
from z4core.engines.contraction.normal_form import Product, product_for
from z4core.engines.contraction.passes import SCRATCH_BYTES, reduce_by, run_passes
from z4core.engines.contraction.products import multiply
from z4core.engines.contraction.trees import (
    ACROSS,
    MOST_UNREDUCED,
    UP,
    Integers,
    Tree,
    is_product,
    nanoseconds,
)
from z4core.f2 import count_ones, trailing_zeros
from z4core.magic import rescale
from z4core.runtime import inline, kernel, one_blas_thread, signed, tracked, unsigned

_LISTED_BITS, _BYTES_PER_PRODUCT = 8, 2**12
_MERGES_PER_RESCALING = 8  # so few cannot take a table out of a float's range
_PAIRS_PER_CALL = 2**26  # Python sees Ctrl-C only between calls

# By node: where its table starts, where its parts and it start as matrices, its stack, the merges
# since it was rescaled, and whether it is a product.
_START, _FACTORS, _MATRIX, _STACK, _AGE, _IS_PRODUCT = range(6)


@inline
def _start(stack: int, tops: Integers, size: int) -> int:
    """Of a table on top of a stack. On the second stack it counts back from the arena's end."""
    return -tops[1] - size if stack else tops[0]


@kernel
def _lay_out(tree: Tree, nodes: Integers, tops: Integers) -> int:
    leaves, ranks = len(nodes) // 2 + 1, tree.ranks
    for node in range(len(nodes) - 1, leaves - 1, -1):
        for side in range(2):
            nodes[tree.children[node, side], _STACK] = 1 - nodes[node, _STACK]
    for node in range(leaves):
        nodes[node, _START] = 2 * node
    peak = tops[0] = 2 * leaves
    for node in range(leaves, len(nodes)):
        a, b, own, stack = (
            tree.children[node, 0],
            tree.children[node, 1],
            nodes[node],
            nodes[node, _STACK],
        )
        first, second, size = (
            1 << min(ranks[a], 48),
            1 << min(ranks[b], 48),
            1 << min(ranks[node], 48),
        )
        held = tops[0] + tops[1]
        tops[1 - stack] -= first * (a >= leaves) + second * (b >= leaves)
        if is_product(ranks[a], ranks[b], ranks[node]):
            own[_FACTORS] = _start(stack, tops, first + second)
            own[_MATRIX], own[_IS_PRODUCT] = _start(1 - stack, tops, size), 1
            rest = tops[0] + tops[1] + size
            peak = max(peak, held + first + second, rest + max(first + second, size))
        else:
            peak = max(peak, held + size)
        own[_START] = _start(stack, tops, size)
        age = 1 + nodes[a, _AGE] + nodes[b, _AGE]
        own[_AGE] = age if age < _MERGES_PER_RESCALING else 0
        tops[stack] += size
    return peak


@inline
def _place(tree: Tree, nodes: Integers, node: int) -> slice:
    return slice(nodes[node, _START], nodes[node, _START] + (1 << tree.ranks[node]))


@inline
def _add_pairs(
    large: Floats, small: Floats, table: Floats, maps: Integers, others: Integers, places: Integers
) -> None:
    """The large table's lowest bits are listed in `places`. All other bits go in Gray's order."""
    listed, low = 1, 0
    while listed < min(len(large), len(places)):
        for index in range(listed):
            places[listed + index] = places[index] ^ maps[low, UP]
        listed, low = 2 * listed, low + 1
    high = base = 0
    for step in range(len(large) >> low):
        if step:
            bit = low + trailing_zeros(np.uint64(step))
            high, base = high ^ 1 << bit, base ^ maps[bit, UP]
        place, index, signs, part = base, 0, 0, large[high : high + listed]
        for turn in range(len(small)):
            if turn:
                bit = trailing_zeros(np.uint64(turn))
                index, place = index ^ 1 << bit, place ^ others[bit, UP]
                signs ^= others[bit, ACROSS]
            factors = small[unsigned(index)], -small[unsigned(index)]
            for k in range(listed):
                is_odd = count_ones(np.uint64((high | k) & signs)) & 1
                table[unsigned(place ^ places[k])] += part[k] * (
                    factors[1] if is_odd else factors[0]
                )


@kernel
def _merge(
    arena: Floats,
    parts: NDArray[np.float64],  # the same memory
    tree: Tree,
    nodes: Integers,
    span: tuple[int, int],
    modulus: float,
    places: Integers,
) -> int:
    """Make some nodes' tables, and return the powers of two that were taken out of them.

    A product has been made already, and is only rescaled.
    """
    twos = 0
    for node in range(*span):
        table = arena[_place(tree, nodes, node)]
        if not nodes[node, _IS_PRODUCT]:
            a, b = signed(tree.children[node, 0]), signed(tree.children[node, 1])
            if tree.ranks[a] < tree.ranks[b]:
                a, b = b, a
            for index in range(len(table)):
                table[index] = 0
            large, small = arena[_place(tree, nodes, a)], arena[_place(tree, nodes, b)]
            _add_pairs(large, small, table, tree.maps[a], tree.maps[b], places)
            if modulus:
                start = 2 * nodes[node, _START]
                reduce_by(parts[start : start + 2 * len(table)], modulus)
        if not modulus and not nodes[node, _AGE]:
            twos += rescale(table, len(table))
    return twos


class Schedule:
    """For a tree whose nodes are numbered depth first."""

    def __init__(self, tree: Tree) -> None:
        self.rank, self.nanoseconds = int(tree.ranks.max()), nanoseconds(tree)
        self.tree = tree._replace(maps=tree.maps[:, : self.rank].copy())
        self._nodes = nodes = np.zeros((len(tree.ranks), _IS_PRODUCT + 1), np.int64)
        self.entries = _lay_out(tree, nodes, np.zeros(2, np.int64))
        nodes[:, :_STACK] %= self.entries
        self._products = np.flatnonzero(nodes[:, _IS_PRODUCT]).tolist()
        self.memory = 16 * self.entries + SCRATCH_BYTES * bool(self._products)

    @property
    def own_bytes(self) -> int:
        return (
            self.tree.maps.nbytes
            + 2 * self._nodes.nbytes
            + _BYTES_PER_PRODUCT * len(self._products)
        )

    @cached_property
    def unreduced(self) -> int:
        """The bits that a sum of products can gain before it is reduced."""
        gains = self.tree.ranks[self.tree.merges].sum(axis=1) - self.tree.ranks[self.tree.leaves :]
        return min(MOST_UNREDUCED, int(gains.max(initial=0)))

    def _parts(self, node: int) -> list[int]:
        return sorted(self.tree.children[node].tolist(), key=self.tree.ranks.__getitem__)

    def _product(self, node: int) -> Product:
        (a, b), ranks = self._parts(node), self.tree.ranks

        def matrix(part: int, column: int, seen: int) -> NDArray[np.uint8]:
            masks = self.tree.maps[part, : ranks[part], column, None]
            return (masks >> np.arange(ranks[seen]) & 1).astype(np.uint8)

        return product_for(matrix(a, UP, node), matrix(b, UP, node), matrix(a, ACROSS, b))

    @cached_property
    def calls(self) -> list[tuple[int, int, Product | None]]:
        """Spans of nodes for the kernel, each with the product that its first node is, if any."""
        tree, products = self.tree, {node: self._product(node) for node in self._products}
        pairs = np.cumsum(1 << np.minimum(tree.ranks[tree.merges].sum(axis=1), 30))
        pauses = tree.leaves + np.flatnonzero(np.diff(pairs // _PAIRS_PER_CALL))
        starts = sorted({tree.leaves, *products, *pauses.tolist()})
        spans = zip(starts, [*starts[1:], len(tree.ranks)], strict=True)
        return [(start, stop, products.get(start)) for start, stop in spans]

    def _multiply(self, arena: Floats, node: int, product: Product, modulus: float) -> None:
        def room(start: int, of: int) -> Floats:
            return arena[start : start + (1 << self.tree.ranks[of])]

        (a, b), (start, factors, matrix) = self._parts(node), self._nodes[node, :_STACK].tolist()
        left = room(factors, a)
        right = room(factors + len(left), b)
        run_passes(product.a, room(self._nodes[a, _START], a), left, modulus)
        run_passes(product.b, room(self._nodes[b, _START], b), right, modulus)
        multiply(left, right, room(matrix, node), product.shape, modulus)
        run_passes(product.c, room(matrix, node), room(start, node), modulus)

    def run(self, arena: Floats, weights: Floats, modulus: float) -> tuple[Floats, int]:
        """The root's table, which stays in the arena, and the power of two that it lacks."""
        tree, twos, places = self.tree, 0, np.zeros(1 << _LISTED_BITS, np.int64)
        leaves = arena[: weights.size].reshape(-1, 2)
        leaves[:] = weights
        leaves[:, 0] += weights[:, 1] * (tree.ranks[: tree.leaves] == 0)
        if modulus:
            leaves -= modulus * np.round(leaves / modulus)
        with one_blas_thread() if self._products else nullcontext():
            for number in tracked(range(len(self.calls)), "Contracting", "merges"):
                start, stop, product = self.calls[number]
                if product:
                    self._multiply(arena, start, product, modulus)
                    twos -= product.halvings
                span = start, stop
                twos += _merge(arena, arena.view(float), tree, self._nodes, span, modulus, places)
        start = self._nodes[-1, _START]
        return arena[start : start + (1 << tree.ranks[-1])], twos
