"""Fixes a parity of the vertices, which gives two sums, and halves every table that holds it.

The two sums have one graph, and differ only in the signs of some weights.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from z4core.engines.contraction.graphs import Floats, as_bits
from z4core.engines.contraction.trees import Clusters, Tree
from z4core.magic import highest, members

_MOST_CUTS = 40


class Slice(NamedTuple):
    """The parity is solved for one vertex, whose own weights then become a gadget on the others."""

    vertex: int
    others: int
    neighbours: int

    @staticmethod
    def of(rows: list[int], parity: int) -> "Slice":
        vertex = highest(parity)
        return Slice(vertex, parity ^ 1 << vertex, rows[vertex])

    def rows(self, rows: list[int]) -> list[int]:
        """The vertex's edges go to each of the others."""
        rows, own = rows.copy(), 1 << self.vertex
        for neighbour in members(self.neighbours):
            rows[neighbour] ^= self.others | own
        for other in members(self.others):
            rows[other] ^= self.neighbours | own
        rows[self.vertex] = self.others
        return rows

    def weigh(self, weights: Floats, value: int) -> None:
        """Change the weights for one value of the parity. They come out twice too large."""
        negated = self.neighbours & self.others ^ self.neighbours * value  # y·y = y
        weights[as_bits(negated, len(weights)).view(np.bool_), 1] *= -1
        zero, one = weights[self.vertex]
        weights[self.vertex] = zero + one, (zero - one) * (1 - 2 * value)


def _reduced(vector: int, basis: dict[int, int]) -> int:
    while other := basis.get(vector.bit_length()):
        vector ^= other
    return vector


def _echelon(vectors: Iterable[int]) -> dict[int, int]:
    """A basis, by the lengths of its vectors, which all differ."""
    basis = dict[int, int]()
    for vector in vectors:
        if vector := _reduced(vector, basis):
            basis[vector.bit_length()] = vector
    return basis


def _meet(vectors: list[int], others: list[int], size: int) -> list[int]:
    """A basis for the intersection of two spans, by Zassenhaus's method."""
    both = _echelon(
        [*(each << size for each in others), *(each << size | each for each in vectors)]
    )
    return [vector for length, vector in both.items() if length <= size]


def _parities(rows: list[int], clusters: Clusters, node: int) -> tuple[list[int], list[int]]:
    """Those that a node's table holds: of the vertices outside it, and of those inside."""
    inside = int.from_bytes(clusters.masks[node].tobytes(), "little")
    sources = clusters.sources[node, : clusters.ranks[node]].tolist()
    outer = _echelon(rows[source] & ~inside for source in sources)
    return [*outer.values()], [rows[length - 1] & inside for length in outer]


def candidates(rows: list[int], clusters: Clusters, tree: Tree) -> list[Slice]:
    """Parities that the widest table holds, and as many of the next widest as can be."""
    widest = np.argsort(-tree.ranks, kind="stable")[:_MOST_CUTS].tolist()
    cuts, found = [_parities(rows, clusters, node) for node in widest], []
    for shared in cuts[0]:
        for outer, inner in cuts[1:]:
            shared = _meet(shared, outer + inner, len(rows)) or shared
        found += [Slice.of(rows, parity) for parity in shared[:2]]
    return found
