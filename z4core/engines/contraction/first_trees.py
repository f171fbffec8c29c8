"""Trees to start a search from. Annealing is local, so these decide a tree's overall shape.

A form is dense once its Clifford variables are gone, so they follow the circuit's own sparse graph.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse import csgraph

from z4core.engines.contraction.trees import MOST_RANK, Clusters, Merges, join
from z4core.f2 import Indices, Words, trailing_zeros
from z4core.questions import Wiring
from z4core.runtime import checkpoint, helper, inline, kernel, signed

_LANDMARKS, _MOST_SMOOTHING = 6, 200
_JOINS_PER_CALL = 2**15  # Python sees Ctrl-C only between calls
_OWNERS, _CHAIN, _SEEN, _IS_CHAINED = range(4)
_MADE, _LENGTH, _ASIDE, _NEXT, _JOINS, _VISITS = range(6)


def line(order: NDArray[np.integer]) -> Merges:
    """The tree that takes one vertex after another."""
    merges = np.empty((len(order) - 1, 2), np.int32)
    merges[:, 0], merges[:, 1] = np.arange(len(order) - 1, 2 * len(order) - 2), order[1:]
    merges[:1, 0] = order[0]
    return merges


@inline
def _jitter(a: int, b: int, seed: int) -> float:
    """A number from 0 to 1 that is the same for (b, a)."""
    mixed = (min(a, b) * 1000003 + max(a, b) + (seed << 40)) * 6364136223846793005
    return ((mixed ^ mixed >> 29) * 6364136223846793005 >> 40 & 0xFFFF) / 0x10000


@helper
def _best_partner(clusters: Clusters, node: int, lists: Indices, tally: Indices, seed: int) -> int:
    """The neighbouring cluster whose union with a node raises the rank least, or -1."""
    best, least, count = -1, np.inf, len(clusters.rows)
    tally[_VISITS] += 1
    for word in range(clusters.masks.shape[1]):
        neighbours = np.uint64(0)
        for bit in range(clusters.ranks[node]):
            neighbours |= clusters.rows[clusters.sources[node, bit], word]
        neighbours &= ~clusters.masks[node, word]
        while neighbours:
            vertex = 64 * word + trailing_zeros(neighbours)
            neighbours &= neighbours - np.uint64(1)
            other = signed(lists[_OWNERS, min(vertex, count - 1)])
            if vertex < count and lists[_SEEN, other] != tally[_VISITS]:
                lists[_SEEN, other], tally[_JOINS] = tally[_VISITS], tally[_JOINS] + 1
                larger = max(clusters.ranks[node], clusters.ranks[other])
                score = join(clusters, node, other, 2 * count - 1) - (0.7 - seed % 3 / 10) * larger
                score += 0.3 * _jitter(node, other, seed)
                if score < least:
                    best, least = other, score
    return best


@kernel
def _merge_greedily(
    clusters: Clusters, merges: Merges, lists: Indices, tally: Indices, seed: int
) -> bool:
    """Follow a chain of best partners until it meets itself, and merge there. Parts with no
    neighbours are merged last. Return False if a rank is too high.
    """
    count, stop = len(clusters.rows), tally[_JOINS] + _JOINS_PER_CALL
    chain, is_chained = lists[_CHAIN], lists[_IS_CHAINED]
    while tally[_MADE] < len(merges) and tally[_JOINS] < stop:
        while not tally[_LENGTH]:
            tally[_NEXT] = (tally[_NEXT] + 1) % count
            start = lists[_OWNERS, tally[_NEXT]]
            if start != tally[_ASIDE]:
                chain[0], is_chained[start], tally[_LENGTH] = start, 1, 1
        node = signed(chain[tally[_LENGTH] - 1])
        partner = _best_partner(clusters, node, lists, tally, seed)
        if partner >= 0 and not is_chained[partner]:
            chain[tally[_LENGTH]], is_chained[partner] = partner, 1
            tally[_LENGTH] += 1
            continue
        deepest = node if partner < 0 else partner
        while is_chained[deepest]:
            tally[_LENGTH] -= 1
            is_chained[chain[tally[_LENGTH]]] = 0
        new = count + signed(tally[_MADE])
        if partner < 0:
            partner = signed(tally[_ASIDE])
            tally[_ASIDE] = node if partner < 0 else new
        if partner >= 0:
            merges[tally[_MADE], 0], merges[tally[_MADE], 1] = node, partner
            tally[_MADE] += 1
            if join(clusters, node, partner, new) > MOST_RANK:
                return False
            for word in range(clusters.masks.shape[1]):
                inside = clusters.masks[new, word]
                while inside:
                    lists[_OWNERS, 64 * word + trailing_zeros(inside)] = new
                    inside &= inside - np.uint64(1)
    return True


def greedy(rows: Words, seed: int) -> Merges | None:
    count, clusters = len(rows), Clusters.of(rows)
    merges, lists = np.empty((count - 1, 2), np.int32), np.zeros((4, 2 * count), np.int32)
    tally = np.zeros(_VISITS + 1, np.int32)
    lists[_OWNERS], tally[_ASIDE] = np.arange(2 * count), -1
    while tally[_MADE] < len(merges):
        checkpoint()
        if not _merge_greedily(clusters, merges, lists, tally, seed):
            return None
    return merges


class SparseGraph:
    """The parts of a circuit's graph that hold a form's vertices."""

    def __init__(self, wiring: Wiring) -> None:
        size, edges = len(wiring.form.diagonal), wiring.form.edges
        graph = sparse.coo_array((np.ones(len(edges)), edges.T), (size, size)).tocsr()
        graph = graph + graph.T
        graph.data %= 2
        graph.eliminate_zeros()
        _, labels = csgraph.connected_components(graph, connection="strong")
        is_used = np.isin(labels, own := np.unique(labels[wiring.variables]))
        self._graph, self.is_connected = graph[is_used][:, is_used], len(own) == 1
        self._vertices, self.size = (is_used.cumsum() - 1)[wiring.variables], int(is_used.sum())

    @cached_property
    def _rows(self) -> Words:
        rows, (starts, ends) = (
            np.zeros((self.size, self.size // 64 + 1), np.uint64),
            self._graph.nonzero(),
        )
        np.bitwise_or.at(rows, (starts, ends >> 6), np.uint64(1) << (ends & 63).astype(np.uint64))
        return rows

    def greedy(self, seed: int) -> Merges | None:
        """A greedy tree, less the Clifford variables. Summing those out raises no rank."""
        if (merges := greedy(self._rows, seed)) is None:
            return None
        numbers, kept = np.full(self.size, -1), list[tuple[int, int]]()
        numbers[self._vertices] = np.arange(len(self._vertices))
        names = numbers.tolist()
        for a, b in merges.tolist():
            if is_kept := names[a] >= 0 and names[b] >= 0:
                kept.append((names[a], names[b]))
            names.append(
                len(self._vertices) + len(kept) - 1 if is_kept else max(names[a], names[b])
            )
        return np.array(kept, np.int32).reshape(-1, 2)

    @cached_property
    def _places(self) -> NDArray[np.float64]:
        """The Laplacian's lowest eigenvectors, roughly: the graph's longest directions.

        Distances from far-apart landmarks are smooth already, and Chebyshev's recurrence smooths
        them further. A sparse factorisation would be more accurate, but can fill in without bound.
        """
        nearest, distances = np.full(self.size, np.inf), []
        for _ in range(_LANDMARKS + 1):
            distances.append(
                csgraph.dijkstra(self._graph, indices=nearest.argmax(), unweighted=True)
            )
            nearest = np.minimum(nearest, distances[-1]) if len(distances) > 2 else distances[-1]
        degrees, block = self._graph.sum(axis=1)[:, None], np.transpose(distances[1:])
        walk, length = (
            sparse.csr_array(self._graph / degrees),
            min(int(block.max()), _MOST_SMOOTHING),
        )
        gap = min(1, 40 / length**2)
        before = block = block - (degrees * block).sum(axis=0) / degrees.sum()
        for _ in range(length):
            before, block = block, (4 * (walk @ block) + 2 * gap * block) / (2 - gap) - before
        block = linalg.orth(block * degrees**0.5) / degrees**0.5
        turns = np.linalg.eigh(block.T @ (self._graph @ block))[1]
        return (block @ turns[:, ::-1])[self._vertices]

    def spectral(self, direction: int) -> Merges | None:
        if not self.is_connected or direction >= self._places.shape[1]:
            return None
        return line(np.argsort(self._places[:, direction].round(9), kind="stable"))
