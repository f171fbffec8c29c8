"""The order in which a batch of shots puts its rotations back, and the merges between them.

A rotation changes one leaf, and needs that leaf's *environment*: the sum over all other vertices.
A node's environment is a merge of its parent's with its sibling's table. So the nodes above the
current leaf hold environments, and all others hold tables or are stale. The way to the next leaf
costs one merge for each node on it, and rotations are taken in an order that keeps it short.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.engines.contraction.trees import PER_BATCH_MERGE, PER_BATCH_PAIR, Integers, Tree
from z4core.f2 import Indices
from z4core.runtime import helper, inline, kernel, signed

# The codes of a tour's own rows. A rotation's operand is its number. A merge has its number, and
# then whether to rescale its result.
TURN_LEAF, DRAW_KICK, MERGE = ir.PRIVATE_CODES[8:11]

_PARENT, _FIRST, _LAST, _HOLDS, _AGE = range(5)  # by node; its leaves span _FIRST to _LAST
_STALE, _TABLE, _ENVIRONMENT = range(3)
_MERGES_PER_RESCALING = 20  # so few cannot take a square out of a float's range
_PER_ROW, _PER_KICK = 6.0, 30.0  # nanoseconds


@kernel
def _place_nodes(tree: Tree, nodes: Integers) -> None:
    """Number the leaves along the tree. Until a node is reached, its _LAST counts its leaves."""
    leaves = len(nodes) // 2 + 1
    for node in range(len(nodes)):
        nodes[node, _LAST], nodes[node, _HOLDS] = 1, _TABLE if node < leaves else _STALE
        if node >= leaves:
            a, b = tree.children[node, 0], tree.children[node, 1]
            nodes[node, _LAST] = nodes[a, _LAST] + nodes[b, _LAST]
    nodes[-1, _PARENT] = -1
    for node in range(len(nodes) - 1, leaves - 1, -1):
        a, b, first = tree.children[node, 0], tree.children[node, 1], nodes[node, _FIRST]
        nodes[a, _PARENT] = nodes[b, _PARENT] = node
        nodes[a, _FIRST], nodes[b, _FIRST] = first, first + nodes[a, _LAST]
        nodes[a, _LAST], nodes[b, _LAST] = nodes[b, _FIRST], nodes[node, _LAST]


@kernel
def _order(ops: ir.Ops, places: Integers, here: int, lists: Indices, latest: Indices) -> int:
    """Sort operations, each after those before it on its wires, into the last row of `lists`.

    One with a negative place goes as soon as it can, and else the one whose place is the nearest.
    Return the last place.
    """
    following, waits, eager, ready, order = lists[:2], lists[2], lists[3], lists[4], lists[5]
    for index in range(len(ops) - 1, -1, -1):
        for side in range(1 + ir.is_pair(ops[index, 0])):
            later = latest[ops[index, 1 + side]]
            following[side, index], latest[ops[index, 1 + side]] = later - 1, index + 1
            if later:
                waits[later - 1] += 1
    eagers = readies = 0
    for index in range(len(ops) - 1, -1, -1):
        for side in range(1 + ir.is_pair(ops[index, 0])):
            latest[ops[index, 1 + side]] = 0
        if not waits[index]:
            eager[eagers], eagers = index, eagers + 1
    done = 0
    while done < len(ops):
        if eagers:
            eagers -= 1
            index = eager[eagers]
            if places[index] >= 0:
                ready[readies], readies = index, readies + 1
                continue
        else:
            best, least = 0, 2**62
            for slot in range(readies):
                distance = abs(places[ready[slot]] - here)
                if distance < least:
                    best, least = slot, distance
            index, readies = ready[best], readies - 1
            ready[best], here = ready[readies], places[index]
        order[done], done = index, done + 1
        for side in range(1 + ir.is_pair(ops[index, 0])):
            later = following[side, index]
            if later >= 0:
                waits[later] -= 1
                if not waits[later]:
                    eager[eagers], eagers = later, eagers + 1
    return here


class _Listing(NamedTuple):
    tree: Tree
    nodes: Integers
    stack: Indices
    rows: ir.Ops  # those past its end are only counted
    times: NDArray[np.float64]  # by row: the nanoseconds up to its end
    tally: NDArray[np.float64]  # the rows and the nanoseconds so far


@inline
def _add(listing: _Listing, code: int, a: int, b: int, time: float) -> None:
    count = signed(listing.tally[0])
    listing.tally[0] += 1
    listing.tally[1] += time
    if count < len(listing.rows):
        listing.rows[count, 0], listing.rows[count, 1], listing.rows[count, 2] = code, a, b
        listing.times[count] = listing.tally[1]


@helper
def _merge(listing: _Listing, node: int, role: int) -> None:
    """With the role 0 or 1, make that child's environment. With 2, make the node's own table."""
    tree, nodes, leaves = listing.tree, listing.nodes, len(listing.nodes) // 2 + 1
    a, b = signed(tree.children[node, 0]), signed(tree.children[node, 1])
    made = a if role == 0 else b if role == 1 else node
    age = 1 + nodes[a, _AGE] + nodes[b, _AGE] + nodes[node, _AGE] - nodes[made, _AGE]
    is_due = age >= _MERGES_PER_RESCALING
    if made >= leaves:  # a leaf keeps its weights
        nodes[made, _AGE] = 0 if is_due else age
        nodes[made, _HOLDS] = _TABLE if made == node else _ENVIRONMENT
    time = PER_BATCH_MERGE + PER_BATCH_PAIR * 2.0 ** (tree.ranks[a] + tree.ranks[b])
    _add(listing, MERGE, 3 * (node - leaves) + role, is_due and made >= leaves, time)


@inline
def _refresh(listing: _Listing, top: int) -> None:
    nodes, stack, depth = listing.nodes, listing.stack, 1
    stack[0] = top
    while nodes[top, _HOLDS] != _TABLE:
        node = signed(stack[depth - 1])
        a, b = listing.tree.children[node, 0], listing.tree.children[node, 1]
        if nodes[a, _HOLDS] != _TABLE or nodes[b, _HOLDS] != _TABLE:
            stack[depth], depth = a if nodes[a, _HOLDS] != _TABLE else b, depth + 1
        else:
            _merge(listing, node, 2)
            depth -= 1


@inline
def _is_above(nodes: Integers, node: int, leaf: int) -> bool:
    return nodes[node, _FIRST] <= nodes[leaf, _FIRST] < nodes[node, _LAST]


@kernel
def _list(listing: _Listing, ops: ir.Ops, vertices: Indices, most: float) -> None:
    """Copy the operations, with the merges that each kick needs, until that takes too long."""
    nodes, children, leaves = listing.nodes, listing.tree.children, len(listing.nodes) // 2 + 1
    lowest = len(nodes) - 1  # of the nodes that hold environments
    nodes[lowest, _HOLDS] = _ENVIRONMENT
    for index in range(len(ops)):
        code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        if code in (TURN_LEAF, DRAW_KICK):
            leaf = signed(vertices[b])
            while not _is_above(nodes, lowest, leaf):
                nodes[lowest, _HOLDS], lowest = _STALE, nodes[lowest, _PARENT]
            node = nodes[leaf, _PARENT]
            while nodes[node, _HOLDS] == _TABLE:
                nodes[node, _HOLDS], node = _STALE, nodes[node, _PARENT]
            node = lowest
            while code == DRAW_KICK and node >= leaves:
                side = signed(_is_above(nodes, children[node, 1], leaf))
                _refresh(listing, signed(children[node, 1 - side]))
                _merge(listing, node, side)
                lowest, node = node, signed(children[node, side])
        _add(listing, code, a, b, _PER_KICK if code == DRAW_KICK else _PER_ROW)
        if listing.tally[1] > most:
            return


class Tour:
    """For segments of operations whose rotations have our codes, and each rotation's vertex."""

    def __init__(self, tree: Tree, segments: list[ir.Ops], vertices: Indices, most: float) -> None:
        """Past `most` nanoseconds for a batch, its time is only a lower bound."""
        self._tree, self._vertices = tree, vertices
        self._nodes = np.zeros((len(tree.ranks), _AGE + 1), np.int64)
        _place_nodes(tree, self._nodes)
        width = ir.width_of(ir.join(segments))
        here, latest, ordered = 0, np.zeros(width, np.int32), []
        for ops in segments:
            places, is_drawn = np.full(len(ops), -1), ops[:, 0] == DRAW_KICK
            places[is_drawn] = self._nodes[vertices[ops[is_drawn, 2]], _FIRST]
            here = _order(ops, places, here, lists := np.zeros((6, len(ops)), np.int32), latest)
            ordered.append(ops[lists[-1]])
        self._ops, self._ends = ir.join(ordered), np.cumsum([0, *map(len, segments)])
        length, self.nanoseconds = self._listing(0, most).tally.tolist()
        self.length = int(length)

    def _listing(self, length: int, most: float) -> _Listing:
        rows, times = np.empty((length, 3), np.int32), np.empty(length)
        stack = np.empty(len(self._nodes), np.int32)
        listing = _Listing(self._tree, self._nodes.copy(), stack, rows, times, np.zeros(2))
        _list(listing, self._ops, self._vertices, most)
        return listing

    def calls(self, longest: float) -> list[list[ir.Ops]]:
        """Each segment's rows, in parts of about so many nanoseconds."""
        *_, rows, times, _ = self._listing(self.length, np.inf)
        ends = np.append(0, np.flatnonzero(rows[:, 0] != MERGE) + 1)[self._ends]
        parts = []
        for start, stop in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True):
            pauses = 1 + np.flatnonzero(np.diff(times[start:stop] // longest))
            parts.append(np.split(rows[start:stop], pauses))
        return parts
