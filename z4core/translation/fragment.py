"""Pieces of IR, and the reasons that an operation has none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from z4core.circuits.ops import (
    MEASURE,
    RESET,
    SWAP,
    Matrix,
    Ops,
    as_ops,
    inverse,
    is_unitary,
    join,
)
from z4core.circuits.paths import require_room
from z4core.phase import NO_PHASE, Phase

NOT_EXACT = (
    "is not a Clifford gate or a short product of Clifford and T gates. Use rotations by multiples "
    "of π/4, or a state-vector simulator."
)
NOT_FINITE = "has a parameter that is NaN or infinite. Give it a finite value."


class Site(NamedTuple):
    """An operation in a user's circuit, for an error message."""

    subject: str
    qubits: tuple[int, ...]
    trail: str = ""  # where it is, from the outermost circuit inwards

    def within(self, place: str, qubits: Sequence[int]) -> Site:
        """The same operation, seen from the circuit that holds its parent at `place`."""
        trail = f"{place}, {self.trail}" if self.trail else place
        return Site(self.subject, tuple(int(qubits[q]) for q in self.qubits), trail)

    def describe(self, names: Sequence[object], noun: str = "") -> str:
        shown = [str(names[q]) for q in self.qubits[:8]] + ["…"] * (len(self.qubits) > 8)
        lead = noun and noun + "s" * (len(shown) > 1) + " "
        target = f" on {lead}{', '.join(shown)}" if shown else ""
        return f"{self.subject}{target} ({self.trail})" if self.trail else self.subject + target


class Refusal(Exception):
    """An operation that cannot be translated. Each adapter words it for its own users."""

    def __init__(self, site: Site, reason: str) -> None:
        super().__init__(site, reason)
        self.site, self.reason = site, reason


class Rotation(NamedTuple):
    """A gate on one or two qubits that is not Clifford, though it may be with its neighbours."""

    matrix: Matrix
    site: Site


class Fragment(NamedTuple):
    """IR on an operation's own operands: its qubits, and then its classical bits."""

    ops: Ops
    phase: Phase = NO_PHASE
    rotations: Sequence[Rotation] = ()  # one for each ROTATION_1 or ROTATION_2, in order

    def inverse(self, site: Site) -> Fragment:
        if not is_unitary(self.ops):
            raise Refusal(site, "inverts an operation that is not unitary. Remove the inverse.")
        rotations = [each._replace(matrix=each.matrix.conj().T) for each in self.rotations[::-1]]
        return Fragment(inverse(self.ops), -self.phase, rotations)

    def repeated(self, times: int) -> Fragment:
        require_room(len(self.ops) * times)
        if not len(self.ops):
            return Fragment(self.ops, self.phase * times)
        rotations = [*self.rotations] * times
        return Fragment(np.tile(self.ops, (times, 1)), self.phase * times, rotations)


NOTHING = Fragment(as_ops([]))
MEASUREMENT = Fragment(as_ops([(MEASURE, 0, 1)]))
QUBIT_RESET = Fragment(as_ops([(RESET, 0, 0)]))


def global_phase(angle: float, site: Site) -> Fragment:
    if not math.isfinite(angle):
        raise Refusal(site, NOT_FINITE)
    return Fragment(NOTHING.ops, Phase.from_radians(angle)) if angle else NOTHING


def in_sequence(fragments: Sequence[Fragment]) -> Fragment:
    """Fragments on the same operands, one after another."""
    require_room(sum(len(fragment.ops) for fragment in fragments))
    return Fragment(
        join(fragment.ops for fragment in fragments),
        sum((fragment.phase for fragment in fragments if fragment.phase), NO_PHASE),
        [rotation for fragment in fragments for rotation in fragment.rotations],
    )


def permutation_swaps(sources: Sequence[int]) -> Ops:
    """Swaps that bring the state of qubit sources[q] to each qubit q."""
    held, places, swaps = list(range(len(sources))), list(range(len(sources))), []
    for qubit, source in enumerate(sources):
        other = places[source]
        if other != qubit:
            swaps.append((SWAP, qubit, other))
            held[other], places[held[qubit]] = held[qubit], other
    return as_ops(swaps)
