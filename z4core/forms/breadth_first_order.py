"""An order that follows a graph's shape, whatever the numbering of its variables.

Search breadth first from one end, and split each level into *clusters*: variables that are
connected through that level and deeper ones. Edges stay within a cluster or join it to its parent,
so the clusters form a forest. Walk that depth first, with each largest child last. On a lattice the
front is then one cross-section, as in Cuthill-McKee, and on a tree it is about log n clusters. Hubs
would merge whole levels, so they go first and stay in the front.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Indices
from z4core.runtime import helper, inline, kernel, signed

Offsets = NDArray[np.int64]

_HUB = 3  # more visits than the two that any other variable gets


class _Search(NamedTuple):
    starts: Offsets
    neighbours: Indices
    visits: NDArray[np.uint8]
    queue: Indices
    depths: Indices  # by place in the queue


class _Clusters(NamedTuple):
    """Everything is indexed by place in the queue. A cluster is named by its first member."""

    links: Indices  # a union-find forest
    leaders: Indices
    parents: Indices  # a member of the parent cluster, or -1
    members: Indices  # how many the cluster has
    totals: Indices  # how many it has with its descendants
    heaviest: Indices  # its largest child, or 0


@helper
def _search(search: _Search, root: int, head: int) -> int:
    """Queue the component of `root` breadth first, count a visit to it, and return its end."""
    starts, neighbours, visits, queue, depths = search
    visits[root] += 1
    queue[head], depths[head], tail, visit = root, 0, head + 1, visits[root]
    while head < tail:
        for place in range(starts[queue[head]], starts[queue[head] + 1]):
            neighbour = neighbours[place]
            if visits[neighbour] < visit:
                visits[neighbour], queue[tail], depths[tail] = visit, neighbour, depths[head] + 1
                tail += 1
        head += 1
    return tail


@kernel
def _search_components(search: _Search, head: int) -> None:
    """Search each component twice: from anywhere, and then from the far end that this finds."""
    for root in range(len(search.queue)):
        if not search.visits[root]:
            tail = _search(search, root, head)
            head = _search(search, signed(search.queue[tail - 1]), head)


@inline
def _find(links: Indices, place: int) -> int:
    while links[place] != place:
        links[place] = links[links[place]]
        place = signed(links[place])
    return place


@kernel
def _find_clusters(search: _Search, places: Indices, hubs: int, clusters: _Clusters) -> None:
    """Join the levels from the deepest up, keeping the first place of each set as its root."""
    links, leaders, parents, members, totals, _ = clusters
    stop = len(links)
    while stop > hubs:
        start = stop - 1
        while start > hubs and search.depths[start - 1] == search.depths[start]:
            start -= 1
        for place in range(start, stop):
            variable = search.queue[place]
            for edge in range(search.starts[variable], search.starts[variable + 1]):
                other = signed(places[search.neighbours[edge]])
                if other < start:
                    continue
                a, b = _find(links, place), _find(links, other)
                if a != b:
                    links[max(a, b)], parents[max(a, b)] = min(a, b), place
                    totals[min(a, b)] += totals[max(a, b)]
        for place in range(start, stop):
            leaders[place] = _find(links, place)
            members[leaders[place]] += 1
        stop = start


@kernel
def _walk_clusters(
    clusters: _Clusters, hubs: int, turns: Indices, cursors: NDArray[np.int32]
) -> None:
    """Give each place a turn. A cluster's cursors are the next turns of a member and of a child."""
    _, leaders, parents, members, totals, heaviest = clusters
    for place in range(hubs, len(turns)):
        if leaders[place] == place and parents[place] >= 0:
            parent = leaders[parents[place]]
            if not heaviest[parent] or totals[place] > totals[heaviest[parent]]:
                heaviest[parent] = place
    for place in range(hubs, len(turns)):
        if leaders[place] == place:
            turn = place  # for the root of a component
            if parents[place] >= 0:
                parent = leaders[parents[place]]
                if heaviest[parent] == place:
                    turn = turns[parent] + totals[parent] - totals[place]
                else:
                    turn = cursors[parent, 1]
                    cursors[parent, 1] += totals[place]
            cursors[place, 0], cursors[place, 1] = turn, turn + members[place]
        turns[place] = cursors[leaders[place], 0]
        cursors[leaders[place], 0] += 1


def layered_order(starts: Offsets, neighbours: Indices) -> Indices:
    """The turn of each variable, given all the neighbours of each."""
    degrees = np.diff(starts[:-1])
    size, every = len(degrees), np.arange(len(degrees), dtype=np.int32)
    is_hub = degrees > 16 + 2 * size**0.5
    hubs, (queue, depths, places) = int(is_hub.sum()), np.empty((3, size), np.int32)
    queue[:hubs] = every[is_hub]
    search = _Search(starts, neighbours, is_hub * np.uint8(_HUB), queue, depths)
    _search_components(search, hubs)
    places[queue] = every
    clusters = _Clusters(every.copy(), *(np.full(size, k, np.int32) for k in (0, -1, 0, 1, 0)))
    _find_clusters(search, places, hubs, clusters)
    _walk_clusters(clusters, hubs, every, np.empty((size, 2), np.int32))
    return every[places]
