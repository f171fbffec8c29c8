"""Exact decisions on two circuits, each of them a Gauss sum or three."""

import numpy as np

from z4core.circuits.circuit import from_ops
from z4core.circuits.ops import CX, MEASURE, H, Ops, X, as_ops, inverse, join, layer, relabel
from z4core.exact import ExactComplex
from z4core.phase import NO_PHASE
from z4core.simulation.state import State, path_sum
from z4core.validation import Bits
from z4core.verification.subject import Reading, Subject


def _there_and_back(a: Subject, b: Subject, start: Ops, extra_wires: int) -> ExactComplex:
    """⟨s|A† Π B|s⟩, where `start` prepares s and Π projects the ancillas on zero."""
    wires = max(a.wires, b.wires)
    ancillas = layer(MEASURE, np.arange(a.layout.width, wires))
    ops = join([start, b.ops, ancillas, inverse(a.ops), inverse(start)])
    zeros = np.zeros(len(ancillas) + wires + extra_wires, np.uint8)
    return path_sum(ops, wires + extra_wires, zeros, (b.phase + -a.phase).settled())


def state_overlap(a: Subject, b: Subject, start: Bits) -> ExactComplex:
    """e^(iθ) exactly when B|start⟩ = e^(iθ) A|start⟩ and the ancillas end in zero."""
    return _there_and_back(a, b, layer(X, np.flatnonzero(start)), 0)


def normalised_trace(a: Subject, b: Subject) -> ExactComplex:
    """tr(A†B)/2ⁿ, which is e^(iθ) exactly when B = e^(iθ) A and the ancillas end in zero.

    Pairing each wire with a spare one in a Bell state joins the form's outputs to its inputs.
    """
    width = a.layout.width
    spares = max(a.wires, b.wires) + np.arange(width)
    return _there_and_back(
        a, b, join([layer(H, spares), layer(CX, spares, np.arange(width))]), width
    )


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


def have_same_distribution(a: Subject, b: Subject) -> bool:
    """Σ(p − q)² = Σp² + Σq² − 2Σpq, and each sum is the chance that two outcomes agree.

    A stabilizer distribution is uniform on its support, so Σp² is the probability of any outcome
    that it can give.
    """
    rng, own = np.random.default_rng(0), (Outcomes(a), Outcomes(b))
    p, q = (each.probability(each.draw(rng)) for each in own)
    return p == q and p == Outcomes(a, b).probability(np.zeros(len(readings(a)), np.uint8))
