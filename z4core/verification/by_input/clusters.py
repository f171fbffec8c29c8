"""Runs a miter on a batch of basis inputs, with a small vector for each *cluster* of wires.

A block joins the clusters of its wires, and a wire leaves as soon as it is no longer entangled.
On a basis input, arithmetic hardly entangles at all, whether by Toffoli gates or by Fourier
transforms, and whatever a compiler has done to its blocks.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits import Matrix
from z4core.runtime import checkpoint
from z4core.verification.local.blocks import Blocks

Floats = NDArray[np.float64]

_MOST_ENTRIES = 2**16  # in one cluster, for all inputs together


class Cluster(NamedTuple):
    wires: list[int]
    vectors: Matrix  # an axis for each wire, and a last one for the inputs

    def by(self, *wires: int) -> tuple[Matrix, list[int]]:
        """The vectors with one axis for some wires and one for the others, and those others."""
        moved = np.moveaxis(self.vectors, [*map(self.wires.index, wires)], range(len(wires)))
        others = [wire for wire in self.wires if wire not in wires]
        return moved.reshape(2 ** len(wires), 2 ** len(others), -1), others


def _cluster(wires: list[int], vectors: Matrix) -> Cluster:
    return Cluster(wires, vectors.reshape(*[2] * len(wires), -1))


def _norms(vectors: Matrix) -> Floats:
    return np.linalg.norm(vectors.reshape(-1, vectors.shape[-1]), axis=0)


class Clusters:
    """The states, each within its entry of `lost`. A row of `starts` has a bit for each wire."""

    def __init__(self, starts: Bits, most_lost: float) -> None:
        basis = np.eye(2, dtype=complex)
        self.of_wire = [Cluster([wire], basis[:, bits]) for wire, bits in enumerate(starts.T)]
        self.lost, self._most_lost = np.zeros(len(starts)), most_lost

    def __iter__(self) -> Iterator[Cluster]:
        return (each for wire, each in enumerate(self.of_wire) if each.wires[0] == wire)

    def run(self, blocks: Blocks) -> bool:
        """Return whether the clusters stayed small. The wires are not moved to their ends."""
        for (low, high), matrix in zip(blocks.wires.tolist(), blocks.matrices, strict=True):
            checkpoint()
            joint, other = self.of_wire[low], self.of_wire[high]
            if joint is not other:
                if len(self.lost) << len(wires := joint.wires + other.wires) > _MOST_ENTRIES:
                    return False
                spread = joint.vectors.reshape(-1, *[1] * len(other.wires), len(self.lost))
                joint = _cluster(wires, spread * other.vectors)
            self._put(self._without(low, self._without(high, _after(joint, matrix, high, low))))
        for wire, gate in enumerate(blocks.last):
            self._put(_after(self.of_wire[wire], gate, wire))
        return True

    def _put(self, cluster: Cluster) -> None:
        for wire in cluster.wires:
            self.of_wire[wire] = cluster

    def _without(self, wire: int, cluster: Cluster) -> Cluster:
        """Split a wire off, if its state is pure. That is then a column of its density matrix."""
        if len(cluster.wires) == 1:
            return cluster
        rows, others = cluster.by(wire)
        larger = np.where(_norms(rows[0]) > _norms(rows[1]), rows[0], rows[1])
        own = (rows * larger.conj()).sum(axis=1, keepdims=True)
        own /= _norms(own)
        rest = (own.conj() * rows).sum(axis=0)
        if (lost := _norms(rows - own * rest)).max() > self._most_lost:
            return cluster
        self.lost += lost
        self._put(_cluster([wire], own))
        return _cluster(others, rest)

    def chances(self, wires: list[int]) -> Floats:
        """Of each outcome on some wires, for the first input. The first wire is the lowest bit."""
        operands: list[Any] = []
        for cluster in {id(self.of_wire[wire]): self.of_wire[wire] for wire in wires}.values():
            own = [wire for wire in wires if wire in cluster.wires]
            squares = (abs(cluster.by(*own)[0][..., 0]) ** 2).sum(axis=1)
            operands += squares.reshape([2] * len(own)), [*map(wires.index, own)]
        return np.einsum(*operands, [*reversed(range(len(wires)))]).ravel()

    def amplitudes(self, outcomes: Bits) -> tuple[Matrix, Floats]:
        """For one outcome of each state: its amplitude, and a bound on the norm of the rest."""
        columns = np.arange(len(outcomes))
        values, rest = np.ones(len(outcomes), complex), np.zeros(len(outcomes))
        for wires, vectors in self:
            place, others = (*outcomes[:, wires].T, columns), vectors.copy()
            others[place] = 0
            values, rest = values * vectors[place], np.hypot(rest, _norms(others))
        return values, rest


def _after(cluster: Cluster, gate: Matrix, *wires: int) -> Cluster:
    """The first wire is the highest bit of the gate's index."""
    rows, others = cluster.by(*wires)
    return _cluster([*wires, *others], gate @ rows.reshape(len(gate), -1))
