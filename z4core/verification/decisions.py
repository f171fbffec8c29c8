"""Exact decisions on two circuits, each of them a sum or three."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from z4core.circuits.circuit import from_ops
from z4core.circuits.ops import (
    CX,
    PROJECT,
    Ops,
    X,
    as_ops,
    bell_pairs,
    inverse,
    is_clifford,
    join,
    layer,
    relabel,
)
from z4core.errors import ResourceLimitError
from z4core.exact import ExactComplex, has_unit_size, squared_size
from z4core.phase import NO_PHASE
from z4core.simulation.bits import CORE_ORDER
from z4core.simulation.path_sums import path_sum
from z4core.simulation.state import State
from z4core.validation import Bits
from z4core.verification.subject import Reading, Subject

_MOST_LISTED_WIRES = 16


def _there_and_back(a: Subject, b: Subject, start: Ops, extra_wires: int) -> ExactComplex:
    """⟨s|A† Π B|s⟩, where `start` prepares s and Π projects the ancillas on zero."""
    wires = max(a.wires, b.wires)
    ancillas = layer(PROJECT, np.arange(a.layout.width, wires))
    ops = join([start, b.ops, ancillas, inverse(a.ops), inverse(start)])
    zeros = np.zeros(wires + extra_wires, np.uint8)
    return path_sum(ops, wires + extra_wires, zeros, (b.phase + -a.phase).settled())


def state_overlap(a: Subject, b: Subject, start: Bits) -> ExactComplex:
    """e^(iθ) exactly when B|start⟩ = e^(iθ) A|start⟩ and the ancillas end in zero."""
    return _there_and_back(a, b, layer(X, np.flatnonzero(start)), 0)


def normalised_trace(a: Subject, b: Subject) -> ExactComplex:
    """tr(A†B)/2ⁿ, which is e^(iθ) exactly when B = e^(iθ) A and the ancillas end in zero.

    Pairing each wire with a spare one in a Bell state joins the form's outputs to its inputs.
    """
    width = a.layout.width
    return _there_and_back(a, b, bell_pairs(width, max(a.wires, b.wires)), width)


def readings(subject: Subject) -> list[Reading]:
    """What each bit of an outcome reads: the measured wires, or all if none is measured."""
    if not subject.readout:
        return [Reading(wire, False) for wire in range(subject.layout.width)]
    return [subject.readout[label] for label in sorted(subject.readout)]


class Outcomes:
    """The XOR of one outcome from each of some circuits, written to wires of its own."""

    def __init__(self, *subjects: Subject) -> None:
        self._bits, parts = np.arange(len(readings(subjects[0]))), []
        top = len(self._bits)
        for subject in subjects:
            wires, top = top + np.arange(subject.wires), top + subject.wires
            parts.append(relabel(subject.ops, wires))
            for bit, (wire, is_inverted) in enumerate(readings(subject)):
                parts.append(as_ops([(CX, wires[wire], bit)] + [(X, bit, 0)] * is_inverted))
        self._state = State(from_ops(top, join(parts), NO_PHASE))

    def draw(self, rng: np.random.Generator) -> Bits:
        return self._state.sample(1, rng)[0, self._bits]

    def probability(self, outcome: Bits) -> ExactComplex:
        return self._state.probability(outcome, self._bits)


def _listed(subject: Subject) -> dict[bytes, ExactComplex]:
    """The probability of each possible outcome, from every amplitude."""
    rows = CORE_ORDER.rows(np.arange(2**subject.wires), subject.wires)
    wires, flips = np.array(readings(subject), np.uint8).reshape(-1, 2).T
    chances: dict[bytes, ExactComplex] = defaultdict(ExactComplex)
    for row, amplitude in zip(rows, subject.state(subject.wires).amplitudes(rows), strict=True):
        if amplitude:
            chances[(row[wires] ^ flips).tobytes()] += squared_size(amplitude)
    return chances


def have_same_distribution(a: Subject, b: Subject) -> bool:
    """Σ(p − q)² = Σp² + Σq² − 2Σpq, and each sum is the chance that two outcomes agree.

    A stabilizer distribution is uniform on its support, so Σp² is the probability of any outcome
    that it can give. With T gates those sums have each of them four times, so others are tried
    first.
    """
    zeros = np.zeros(len(readings(a)), np.uint8)
    if is_clifford(a.ops) and is_clifford(b.ops):
        rng, own = np.random.default_rng(0), (Outcomes(a), Outcomes(b))
        p, q = (each.probability(each.draw(rng)) for each in own)
        return p == q and p == Outcomes(a, b).probability(zeros)
    with suppress(ResourceLimitError):
        start = np.zeros(a.layout.width, np.uint8)
        if readings(a) == readings(b) and has_unit_size(state_overlap(a, b, start)):
            return True
    if max(a.wires, b.wires) <= _MOST_LISTED_WIRES:
        return _listed(a) == _listed(b)
    aa, bb, ab = (Outcomes(*pair).probability(zeros) for pair in ((a, a), (b, b), (a, b)))
    return aa + bb == 2 * ab
