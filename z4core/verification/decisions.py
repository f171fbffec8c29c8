"""Exact decisions on two circuits. Each needs one to three sums over paths."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.errors import ResourceLimitError
from z4core.numbers import NO_PHASE, TOLERANCE, ExactComplex, Phase, has_unit_size, squared_size
from z4core.planner import path_sum
from z4core.runtime import budget, overriding
from z4core.states import State
from z4core.verification.compared_circuit import ComparedCircuit, Reading

_MOST_LISTED_WIRES = 16
_QUICK_PROOF = 10**5  # steps


def relative_phase(a: ComparedCircuit, b: ComparedCircuit) -> Phase:
    """Global phases that were added up in floats are equal if they are within the tolerance."""
    return (b.phase + -a.phase).settled(TOLERANCE)


def _there_and_back(
    a: ComparedCircuit, b: ComparedCircuit, start: ir.Ops, extra_wires: int
) -> ExactComplex:
    """⟨s|A† Π B|s⟩, where `start` prepares s and Π projects the ancillas on zero."""
    wires = max(a.wires, b.wires)
    ancillas = ir.layer(ir.PROJECT, np.arange(a.layout.width, wires))
    ops = ir.join([start, b.ops, ancillas, ir.inverse(a.ops), ir.inverse(start)])
    zeros = np.zeros(wires + extra_wires, np.uint8)
    return path_sum(ops, wires + extra_wires, zeros, relative_phase(a, b))


def state_overlap(a: ComparedCircuit, b: ComparedCircuit, start: Bits) -> ExactComplex:
    """e^(iθ) exactly when B|start⟩ = e^(iθ) A|start⟩ and the ancillas end in zero."""
    return _there_and_back(a, b, ir.layer(ir.X, np.flatnonzero(start)), 0)


def normalised_trace(a: ComparedCircuit, b: ComparedCircuit) -> ExactComplex:
    """tr(A†B)/2ⁿ, which is e^(iθ) exactly when B = e^(iθ) A and the ancillas end in zero.

    Pairing each wire with a spare one in a Bell state joins the form's outputs to its inputs.
    """
    inputs = a.inputs
    return _there_and_back(a, b, ir.bell_pairs(inputs, max(a.wires, b.wires)), len(inputs))


def quick_trace(a: ComparedCircuit, b: ComparedCircuit) -> ExactComplex | None:
    """`normalised_trace`, if it takes few steps."""
    with suppress(ResourceLimitError), overriding({"budget": min(budget(), _QUICK_PROOF)}):
        return normalised_trace(a, b)
    return None


def readings(subject: ComparedCircuit) -> list[Reading]:
    """What each bit of an outcome reads: the measured wires, or all if none is measured."""
    if not subject.readout:
        return [Reading(wire, False) for wire in range(subject.layout.width)]
    return [subject.readout[label] for label in sorted(subject.readout)]


class Outcomes:
    """The XOR of one outcome from each of some circuits, written to wires of its own."""

    def __init__(self, *subjects: ComparedCircuit) -> None:
        self._bits, parts = np.arange(len(readings(subjects[0]))), []
        top = len(self._bits)
        for subject in subjects:
            wires, top = top + np.arange(subject.wires), top + subject.wires
            parts.append(ir.relabel(subject.ops, wires))
            for bit, (wire, is_inverted) in enumerate(readings(subject)):
                parts.append(
                    ir.as_ops([(ir.CX, wires[wire], bit)] + [(ir.X, bit, 0)] * is_inverted)
                )
        self._state = State(ir.from_ops(top, ir.join(parts), NO_PHASE))

    def draw(self, rng: np.random.Generator) -> Bits:
        return self._state.sample(1, rng)[0, self._bits]

    def probability(self, outcome: Bits) -> ExactComplex:
        return self._state.probability(outcome, self._bits)


def _listed(subject: ComparedCircuit) -> dict[bytes, ExactComplex]:
    """The probability of each possible outcome, from every amplitude."""
    rows = CORE_ORDER.rows(np.arange(2**subject.wires), subject.wires)
    wires, flips = np.array(readings(subject), np.uint8).reshape(-1, 2).T
    chances: dict[bytes, ExactComplex] = defaultdict(ExactComplex)
    for row, amplitude in zip(rows, subject.state(subject.wires).amplitudes(rows), strict=True):
        if amplitude:
            chances[(row[wires] ^ flips).tobytes()] += squared_size(amplitude)
    return chances


def have_same_distribution(a: ComparedCircuit, b: ComparedCircuit) -> bool:
    """Σ(p − q)² = Σp² + Σq² − 2Σpq, and each sum is the chance that two outcomes agree.

    A stabilizer distribution is uniform on its support, so Σp² is the probability of any outcome
    that it can give. With T gates those sums have each of them four times, so others are tried
    first.
    """
    zeros = np.zeros(len(readings(a)), np.uint8)
    if ir.is_clifford(a.ops) and ir.is_clifford(b.ops):
        rng, own = np.random.default_rng(0), (Outcomes(a), Outcomes(b))
        p, q = (each.probability(each.draw(rng)) for each in own)
        return p == q and p == Outcomes(a, b).probability(zeros)
    with suppress(ResourceLimitError):
        are_alike = a.layout.width == b.layout.width and readings(a) == readings(b)
        if are_alike and has_unit_size(state_overlap(a, b, a.zeros)):
            return True
    if max(a.wires, b.wires) <= _MOST_LISTED_WIRES:
        return _listed(a) == _listed(b)
    aa, bb, ab = (Outcomes(*pair).probability(zeros) for pair in ((a, a), (b, b), (a, b)))
    return aa + bb == 2 * ab


def are_proportional(a: ir.Ops, b: ir.Ops) -> bool:
    """Whether two lists of gates are proved equal up to a phase, within the budget."""
    ops = ir.join([a, ir.inverse(b)])
    width = ir.width_of(ops)
    pairs = ir.bell_pairs(np.arange(width), width)
    with suppress(ResourceLimitError):
        ends = np.zeros(2 * width, np.uint8)
        return has_unit_size(path_sum(ir.join([pairs, ops, ir.inverse(pairs)]), 2 * width, ends))
    return False
