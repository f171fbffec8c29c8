"""The dense register of a group of shots. Shots with the same past share one vector."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2.simd import count_ones
from z4core.jit import kernel
from z4core.simulation.actions import Collapse, Pauli, Rotate
from z4core.validation import Bits

Vectors = NDArray[np.complex128]

_COSINE, _SINE = math.cos(math.pi / 8), math.sin(math.pi / 8)


@kernel
def _mix(vectors: Vectors, x: int, z: int, keep: float, amounts: Vectors) -> None:
    """v ← (keep + amount · X^x Z^z) v, with an amount for each vector."""
    for row in range(len(vectors)):
        vector, amount = vectors[row], amounts[row]
        for index in range(len(vector)):
            partner = index ^ x
            if index <= partner:
                u, v = vector[np.uintp(index)], vector[np.uintp(partner)]
                from_u = amount * u * (1 - 2 * (count_ones(index & z) & 1))
                from_v = amount * v * (1 - 2 * (count_ones(partner & z) & 1))
                vector[np.uintp(index)], vector[np.uintp(partner)] = (
                    keep * u + from_v,
                    keep * v + from_u,
                )


def _apply(vectors: Vectors, pauli: Pauli, keep: float, amounts: NDArray[np.inexact]) -> None:
    _mix(vectors, pauli.x, pauli.z, keep, (1, 1j, -1, -1j)[pauli.power] * amounts.astype(complex))


class Register(NamedTuple):
    """Its methods use up the register that they are called on."""

    vectors: Vectors
    owners: NDArray[np.intp]  # by shot: its vector

    @staticmethod
    def empty(shots: int) -> Register:
        return Register(np.ones((1, 1), complex), np.zeros(shots, np.intp))

    def select(self, chosen: NDArray[np.bool_]) -> Register:
        """A copy for the chosen shots."""
        used, owners = np.unique(self.owners[chosen], return_inverse=True)
        return Register(self.vectors[used], owners)

    def _parted(self, bits: Bits) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
        """The vector and the bit of each pair of them that some shot has, and each shot's pair."""
        keys = 2 * self.owners + bits
        occurs = np.bincount(keys) > 0
        pairs = np.flatnonzero(occurs)
        return pairs >> 1, pairs & 1, (occurs.cumsum() - 1)[keys]

    def rotate(self, action: Rotate, is_reversed: Bits) -> Register:
        """T is cos(π/8) − i·sin(π/8)·Z, up to a phase."""
        sources, flips, owners = self._parted(is_reversed)
        vectors = self.vectors if len(sources) == len(self.vectors) else self.vectors[sources]
        if action.wakes:
            vectors = np.concatenate([vectors, np.zeros_like(vectors)], axis=1)
        _apply(vectors, action.axis, _COSINE, -1j * _SINE * action.power * (1 - 2 * flips))
        return Register(vectors, owners)

    def collapse(
        self, action: Collapse, flips: Bits, rng: np.random.Generator
    ) -> tuple[Register, Bits]:
        """The register without the measured qubit, and each shot's outcome before its frame."""
        for pauli in action.turns:
            _apply(self.vectors, pauli, 0.5**0.5, np.full(len(self.vectors), 0.5**0.5))
        halves = self.vectors.reshape(len(self.vectors), -1, 2, 1 << action.bit)
        weights = np.einsum("vhbl,vhbl->vb", halves.view(float), halves.view(float))
        if action.value is None:
            chances = weights[:, 1] / weights.sum(axis=1)
            outcomes = (1 - rng.random(len(self.owners)) <= chances[self.owners]).view(np.uint8)
        else:
            outcomes = flips ^ np.uint8(action.value)
        if self.vectors.shape[1] == 2:
            return Register.empty(len(self.owners)), outcomes
        sources, bits, owners = self._parted(outcomes)
        vectors = np.ascontiguousarray(halves[sources, :, bits]).reshape(len(sources), -1)
        vectors /= np.sqrt(weights[sources, bits])[:, None]
        return Register(vectors, owners), outcomes
