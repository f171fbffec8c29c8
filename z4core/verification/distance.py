"""Proved bounds on the distance between two circuits, and what shows the lower ones."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from z4core.circuits import Matrix, Ops
from z4core.numbers import ExactComplex
from z4core.verification.witnesses import Example

Gate = tuple[list[int], Matrix]
"""Wires, and a matrix whose index has the first of them as its lowest bit."""

_ERROR_PER_ROW = 2e-14  # of floats, and of reading an angle as a multiple of π/4


class Pair(NamedTuple):
    """Two lists of gates on the same wires, with their global phases."""

    ops: list[Ops]
    radians: list[float]
    width: int
    inputs: list[int]  # the other wires start in |0⟩
    rounding: float  # how far both may be from the circuits as written

    @property
    def float_error(self) -> float:
        return self.rounding + _ERROR_PER_ROW * (1 + sum(map(len, self.ops)))


class Bounds(NamedTuple):
    lower: float = 0.0
    upper: float = 2.0

    def widened(self, error: float) -> "Bounds":
        return Bounds(max(0.0, self.lower - error), min(2.0, self.upper + error))

    def settle(self, atol: float) -> bool:
        return self.upper <= atol or self.lower > atol


class Probe(NamedTuple):
    """Gates that prepare an input ψ from |0…0⟩, and ⟨aψ|bψ⟩ for it, to within `doubt`."""

    gates: Callable[[], list[Gate]]
    overlap: complex
    doubt: float = 0.0


class Response(NamedTuple):
    """Gates that prepare an input, and the mean of one channel's output in each one's output."""

    gates: list[Gate]
    owner: str  # of the output that is the observable: "a" or "b"
    a: ExactComplex
    b: ExactComplex

    @property
    def least_distance(self) -> float:
        """An observable between 0 and 1 moves by at most half the trace norm of a change."""
        return 2 * abs(complex(self.a - self.b))


class Distance(NamedTuple):
    plain: Bounds = Bounds()
    up_to_phase: Bounds = Bounds()
    phase: float = 0.0  # the θ for which e^(iθ)·a is nearest to b
    evidence: Sequence[Probe] | Sequence[Example] | Sequence[Response] = ()
    wires: Sequence[int] = ()  # where the difference was found, if in one place

    def bounds(self, up_to_global_phase: bool) -> Bounds:
        return self.up_to_phase if up_to_global_phase else self.plain

    def widened(self, error: float) -> "Distance":
        plain, up_to_phase = self.plain.widened(error), self.up_to_phase.widened(error)
        evidence: Any = [
            x._replace(doubt=x.doubt + error) if isinstance(x, Probe) else x for x in self.evidence
        ]
        return self._replace(plain=plain, up_to_phase=up_to_phase, evidence=evidence)

    def with_best_of(self, other: "Distance", up_to_global_phase: bool) -> "Distance":
        """The tighter of each bound, with the phase and the evidence that go with those."""
        plain, up_to_phase = (
            Bounds(max(x.lower, y.lower), min(x.upper, y.upper))
            for x, y in zip(self[:2], other[:2], strict=True)
        )
        nearer = min(self, other, key=lambda each: each.up_to_phase.upper)
        further = max(self, other, key=lambda each: each.bounds(up_to_global_phase).lower)
        return Distance(plain, up_to_phase, nearer.phase, further.evidence, further.wires)


def chord(radians: float) -> float:
    """The most that |e^(iθ) − 1| can be, for θ up to this size."""
    return 2 * math.sin(min(abs(radians), math.pi) / 2)


BETWEEN_CLIFFORDS = chord(math.pi / 4)
"""The least distance of two Clifford gates, or stabilizer states, that differ beyond a phase."""


def from_eigenphases(low: float, high: float, probes: Sequence[Probe]) -> Distance:
    """For an a†b with all its eigenphases in an interval. The probes are some eigenvectors."""
    middle, reach = math.remainder((low + high) / 2, math.tau), (high - low) / 2
    furthest = max((abs(probe.overlap - 1) for probe in probes), default=0.0)
    apart = cmath.phase(probes[0].overlap / probes[-1].overlap) if probes else 0.0
    plain = Bounds(furthest, chord(abs(middle) + reach))
    return Distance(plain, Bounds(chord(apart / 2), chord(reach)), middle, probes)
