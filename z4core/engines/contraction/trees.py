"""A binary tree over a graph's vertices, with the linear maps that each merge needs.

Nodes are numbered with the leaves first and the root last. A node's table has an index bit for
each vector in a basis of its signatures. For each such bit the tree holds two masks: `UP`, what it
adds to the parent's index, and `ACROSS`, the bits of the sibling's index with which it makes a
minus sign. Those describe the whole sum, so nothing after this needs the graph.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Indices, Words, get_bit, trailing_zeros
from z4core.runtime import helper, inline, kernel, signed

Integers = NDArray[np.int64]
Merges = NDArray[np.int32]  # the two children of each node that is not a leaf

MOST_RANK = 61
UP, ACROSS = 0, 1

MOST_UNREDUCED = 13
"""A merge adds up at most 2^13 products before it must reduce them by a modulus."""

# Nanoseconds: for a pair of entries, for a term of a matrix product, and for an entry that must
# change its basis on the way to such a product or from it.
_PER_PAIR, _PER_TERM, _PER_INPUT, _PER_OUTPUT = 1.5, 0.15, 5.0, 4.0
_TO_START_A_PRODUCT, _MOST_PAIRS = 4e5, 26
PER_BATCH_PAIR, PER_BATCH_MERGE = 2.5, 25.0  # the same for eight shots, and to start a merge
_HALF_POWERS = 2.0 ** (np.arange(3 * MOST_RANK + 4) / 2)


class Tree(NamedTuple):
    children: Merges  # with a row for every node
    ranks: Integers
    maps: Integers  # by node and bit: UP and ACROSS
    for_shots: bool = False  # then every merge goes pair by pair, for a batch of shots

    @property
    def leaves(self) -> int:
        return len(self.ranks) // 2 + 1

    @property
    def merges(self) -> Merges:
        return self.children[self.leaves :]


def with_whole_leaves(tree: Tree) -> Tree:
    """For when even a vertex without neighbours needs both of its weights."""
    ranks, maps = tree.ranks.copy(), tree.maps.copy()
    maps[np.flatnonzero(ranks[: tree.leaves] == 0)] = 0
    ranks[: tree.leaves] = 1
    return tree._replace(ranks=ranks, maps=maps)


@inline
def _pairs_time(a: int, b: int, c: int) -> float:
    if a + b > _MOST_PAIRS or a + b - c > MOST_UNREDUCED:
        return np.inf
    return _PER_PAIR * _HALF_POWERS[2 * (a + b)] + 0.5 * _HALF_POWERS[2 * c]


@inline
def _product_time(a: int, b: int, c: int) -> float:
    passes = _PER_INPUT * (_HALF_POWERS[2 * a] + _HALF_POWERS[2 * b])
    passes += _PER_OUTPUT * _HALF_POWERS[2 * c]
    return _TO_START_A_PRODUCT + _PER_TERM * _HALF_POWERS[a + b + c] + passes


@inline
def is_product(a: int, b: int, c: int) -> bool:
    """Whether tables of ranks a and b make one of rank c sooner as matrices than pair by pair."""
    return _product_time(a, b, c) < _pairs_time(a, b, c)


@inline
def merge_time(tree: Tree, a: int, b: int, c: int) -> float:
    if tree.for_shots:
        return PER_BATCH_PAIR * _HALF_POWERS[2 * a] * _HALF_POWERS[2 * b]
    return min(_pairs_time(a, b, c), _product_time(a, b, c))


@kernel
def nanoseconds(tree: Tree) -> float:
    total = 0.0
    for node in range(len(tree.ranks) // 2 + 1, len(tree.ranks)):
        a, b = tree.children[node, 0], tree.children[node, 1]
        total += PER_BATCH_MERGE if tree.for_shots else 60
        total += merge_time(tree, tree.ranks[a], tree.ranks[b], tree.ranks[node])
    return total


class Clusters(NamedTuple):
    """Sets of vertices, with a spare one at the end. A set's basis is the rows of its `sources`."""

    rows: Words
    masks: Words
    sources: NDArray[np.int32]
    ranks: Integers
    reduced: Words  # the latest basis, in echelon form
    pivots: Integers
    spans: Integers  # each reduced vector, as a sum of the basis
    images: Integers  # each bit of the latest two parts, in that basis

    @staticmethod
    def of(rows: Words) -> "Clusters":
        (count, words), most = rows.shape, MOST_RANK + 1
        masks, leaves = np.zeros((2 * count, words), np.uint64), np.arange(count)
        masks[leaves, leaves >> 6] = np.uint64(1) << (leaves & 63).astype(np.uint64)
        sources, ranks = np.empty((2 * count, most), np.int32), np.zeros(2 * count, np.int64)
        sources[:count, 0], ranks[:count] = leaves, rows.any(axis=1)
        pivots, spans, images = *np.empty((2, most), np.int64), np.empty(2 * most, np.int64)
        reduced = np.empty((most, words), np.uint64)
        return Clusters(rows, masks, sources, ranks, reduced, pivots, spans, images)


@helper
def join(clusters: Clusters, a: int, b: int, into: int) -> int:
    """Make a union, and return its rank, or MOST_RANK + 1 for any higher one.

    Its signatures are spanned by its parts', less the columns inside it.
    """
    mask, reduced, rank = clusters.masks[into], clusters.reduced, 0
    first, second, words = clusters.masks[a], clusters.masks[b], len(clusters.masks[a])
    for word in range(words):
        mask[word] = first[word] | second[word]
    for bit in range(clusters.ranks[a] + clusters.ranks[b]):
        is_first = bit < clusters.ranks[a]
        source = (
            clusters.sources[a, bit] if is_first else clusters.sources[b, bit - clusters.ranks[a]]
        )
        vector, row, image = reduced[rank], clusters.rows[source], 0
        for word in range(words):
            vector[word] = row[word] & ~mask[word]
        for earlier in range(rank):
            if get_bit(vector, clusters.pivots[earlier]):
                image ^= clusters.spans[earlier]
                other = reduced[earlier]
                for word in range(words):
                    vector[word] ^= other[word]
        for word in range(words):
            if vector[word]:
                clusters.pivots[rank] = 64 * word + trailing_zeros(vector[word])
                clusters.sources[into, rank], clusters.spans[rank] = source, image | 1 << rank
                image, rank = 1 << rank, rank + 1
                break
        if rank > MOST_RANK:
            break
        clusters.images[bit] = image
    clusters.ranks[into] = rank
    return rank


@inline
def _describe(clusters: Clusters, tree: Tree, node: int, sibling: int, first_bit: int) -> None:
    for bit in range(clusters.ranks[node]):
        row, across = clusters.rows[clusters.sources[node, bit]], 0
        for other in range(clusters.ranks[sibling]):
            across |= signed(get_bit(row, clusters.sources[sibling, other])) << other
        tree.maps[node, bit, UP] = clusters.images[first_bit + bit]
        tree.maps[node, bit, ACROSS] = across


@kernel
def _build(clusters: Clusters, tree: Tree) -> bool:
    for node in range(len(clusters.rows), len(tree.ranks)):
        a, b = signed(tree.children[node, 0]), signed(tree.children[node, 1])
        if clusters.ranks[a] < clusters.ranks[b]:  # the larger table's bits then keep their order
            a, b = b, a
        if join(clusters, a, b, node) > MOST_RANK:
            return False
        _describe(clusters, tree, a, b, 0)
        _describe(clusters, tree, b, a, clusters.ranks[a])
    return True


def tree_of(clusters: Clusters, merges: Merges) -> Tree | None:
    """For merges that each come after those of their parts. It is None if a rank is too high."""
    count = len(clusters.rows)
    children = np.concatenate([np.zeros((count, 2), np.int32), merges])
    tree = Tree(children, clusters.ranks[:-1], np.empty((len(children), MOST_RANK, 2), np.int64))
    return tree._replace(ranks=tree.ranks.copy()) if _build(clusters, tree) else None


@kernel
def _sort(tree: Tree, downwards: Indices, sizes: Integers, needs: Integers, ends: Indices) -> None:
    leaves, listed = len(tree.ranks) // 2 + 1, 1
    downwards[0] = len(tree.ranks) - 1
    for place in range(leaves - 1):
        for side in range(2):
            child = tree.children[downwards[place], side]
            if child >= leaves:
                downwards[listed], listed = child, listed + 1
    for place in range(leaves - 2, -1, -1):
        node = downwards[place]
        a, b = tree.children[node, 0], tree.children[node, 1]
        own_a, own_b = 1 << min(tree.ranks[a], 48), 1 << min(tree.ranks[b], 48)
        if needs[a] - own_a < needs[b] - own_b:
            a, b, own_a, own_b = b, a, own_b, own_a
        tree.children[node, 0], tree.children[node, 1] = a, b
        sizes[node] = sizes[a] + sizes[b] + 1
        needs[node] = max(
            needs[a], own_a + needs[b], own_a + own_b + (1 << min(tree.ranks[node], 48))
        )
    for place in range(leaves - 1):
        node = downwards[place]
        a, b = tree.children[node, 0], tree.children[node, 1]
        if b >= leaves:
            ends[b] = ends[node] - 1
        if a >= leaves:
            ends[a] = ends[node] - 1 - sizes[b]


def in_order(tree: Tree) -> Merges:
    """The merges, numbered depth first. Of two parts, the one that needs more room comes first."""
    count = len(tree.ranks)
    numbers = np.arange(count, dtype=np.int32)
    sizes, needs = np.zeros((2, count), np.int64)
    _sort(tree, np.empty(count, np.int32), sizes, needs, numbers)
    merges = np.empty_like(tree.merges)
    merges[numbers[tree.leaves :] - tree.leaves] = numbers[tree.merges]
    return merges
