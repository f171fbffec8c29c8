"""Bounds on a total variation distance, from the outcomes of a few bits at a time.

Those cost only their light cone. A local fault shows most in the bits just after it, and peeling
stops where the fault is.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.errors import ResourceLimitError
from z4core.f2 import Indices
from z4core.numbers import DUST, ExactComplex
from z4core.runtime import floats_suffice, overriding
from z4core.states import dense
from z4core.verification.alignment import alignments
from z4core.verification.bounding import ROUNDINGS, as_pair, last_resort, peeling_of
from z4core.verification.by_input.clusters import Clusters, Floats
from z4core.verification.compared_circuit import ComparedCircuit, Reading
from z4core.verification.decisions import readings
from z4core.verification.distance import Bounds, Distance
from z4core.verification.local.blocks import blocks_of
from z4core.verification.witnesses import Example

_LOSS_PER_SPLIT = 1e-9
_NEAREST, _MOST_SINGLES = 8, 256  # bits
_FAR = 64  # what divides the steps for the first of the other bits
_GROUPS, _LARGEST_LISTED = (2, 4, 6, 8, 10), 16


class _Marginals:
    """Of one circuit: from its clusters if they stay small, and else from the planner."""

    def __init__(self, subject: ComparedCircuit, ops: ir.Ops, width: int) -> None:
        self._readings, self._pure = readings(subject), subject.state(subject.wires)._pure
        blocks, rounding = blocks_of(ops, width)
        clusters = Clusters(np.zeros((1, width), np.uint8), _LOSS_PER_SPLIT)
        self._clusters, self._holders = clusters.run(blocks) and clusters, blocks.holders
        self.error = rounding + float(clusters.lost[0]) if self._clusters else 0.0

    def clusters_of_bits(self) -> list[int] | None:
        """A name for each bit's cluster. Bits in different ones are independent."""
        if not self._clusters:
            return None
        return [self._clusters.of_wire[self._holders[wire]].wires[0] for wire, _ in self._readings]

    def chances(self, bits: list[int]) -> Floats:
        """The first bit is an index's lowest."""
        read = [self._readings[bit] for bit in bits]
        wires = np.unique([each.wire for each in read]).astype(np.int32)
        if self._clusters:
            by_wires = self._clusters.chances(self._holders[wires].tolist())
        else:
            by_wires = dense.chances(self._pure, wires)
        outcomes = outcome_numbers(wires, read)
        return np.bincount(outcomes, by_wires, 2 ** len(bits))


def outcome_numbers(wires: NDArray[np.integer], read: list[Reading]) -> NDArray[np.int64]:
    """For each basis state of some sorted wires, the outcome that it is read as."""
    indices = np.arange(2 ** len(wires))
    outcomes = np.zeros(len(indices), np.int64)
    for bit, (wire, is_inverted) in enumerate(read):
        outcomes |= (indices >> wires.searchsorted(wire) & 1 ^ is_inverted) << bit
    return outcomes


def variation_of(outcomes: Bits, p: Floats, q: Floats, start: Bits) -> Distance:
    variation, worst = float(abs(p - q).sum() / 2), abs(p - q).argmax()
    example = Example(start, outcomes[worst], ExactComplex(p[worst]), ExactComplex(q[worst]))
    return Distance(Bounds(variation, variation), evidence=[example])


def _with_lengths(wires: Indices, matrices: ir.Matrix) -> list[tuple[int, int, float]]:
    """A block that hardly entangles is long."""
    by_wire = matrices.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4)
    lengths = 1 / np.maximum(np.linalg.svd(by_wire, compute_uv=False)[:, 1], DUST)
    return [(p, q, x) for (p, q), x in zip(wires.tolist(), lengths.tolist(), strict=True)]


def _nearest_first(a: ComparedCircuit, b: ComparedCircuit, atol: float) -> list[int]:
    """The bits, by the way through a's blocks from where peeling stops."""
    if not (aligned := next(alignments(a, b), None)):
        return [*range(len(readings(a)))]
    peeling, blocks = peeling_of(as_pair(*aligned, []))
    for most_lost in (each for each in ROUNDINGS if each <= max(atol, ROUNDINGS[0])):
        peeling.peel(most_lost, both_ends=False)
    ways, side = [math.inf] * len(blocks.holders), peeling.sides[0]
    for wire in peeling.stuck_wires():
        ways[wire] = 0
    # The fault spreads through the later blocks. Any block may tie a bit to those that it hits.
    later = _with_lengths(np.array(side.wires), side.matrices)
    every = [(p, q, 2 * length) for p, q, length in _with_lengths(blocks.wires, blocks.matrices)]
    for p, q, length in [*(later[block] for block in side.order), *every, *reversed(every)]:
        ways[p], ways[q] = min(ways[p], ways[q] + length), min(ways[q], ways[p] + length)
    by_bit = np.take(ways, blocks.holders[[wire for wire, _ in readings(a)]])
    return by_bit.argsort(kind="stable").tolist()


def _independent_groups(both: list[_Marginals]) -> list[list[int]] | None:
    """Small sets of bits that are independent of the others in both circuits."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    first, second = (each.clusters_of_bits() for each in both)
    if not (first and second):
        return None
    groups = DisjointSet(range(len(first)))
    for names in first, second:
        leaders = dict[int, int]()
        for bit, name in enumerate(names):
            groups.merge(bit, leaders.setdefault(name, bit))
    sets = [*map(sorted, groups.subsets())]
    return sets if max(map(len, sets)) <= _LARGEST_LISTED else None


def by_marginals(a: ComparedCircuit, b: ComparedCircuit, atol: float) -> Iterator[Distance]:
    """The variations of independent groups of bits also add up to an upper bound."""
    pair = as_pair(a, b, [])
    both = [_Marginals(x, ops, pair.width) for x, ops in zip((a, b), pair.ops, strict=True)]
    error = both[0].error + both[1].error

    def on(bits: list[int]) -> Distance:
        p, q = (each.chances(bits) for each in both)
        found = variation_of(CORE_ORDER.rows(np.arange(len(p)), len(bits)), p, q, a.zeros)
        return found._replace(plain=Bounds(found.plain.lower), wires=bits)

    if independent := _independent_groups(both):
        parts = [*map(on, independent)]
        yield max(parts, key=lambda each: each.plain.lower).widened(error)
        yield Distance(Bounds(0, sum(each.plain.lower for each in parts) + error))
    order = _nearest_first(a, b, atol)
    singles, groups = [[bit] for bit in order], [order[:k] for k in _GROUPS if k <= len(order)]
    for series, first in (singles[:_NEAREST], 1), (groups, 1), (singles[_NEAREST:], _FAR):
        with suppress(ResourceLimitError):
            for share, bits in enumerate(series[:_MOST_SINGLES], first):
                with overriding({"budget": last_resort() / share}), floats_suffice():
                    found = on(sorted(bits))
                yield found.widened(error)
