"""Examples of a difference that is already proved.

Where two Clifford circuits differ, they do so on at least a quarter of the inputs, and on a quarter
of the outcomes for such an input. So a seeded search finds an example at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from z4core.exact import ExactComplex
from z4core.phase import TOLERANCE
from z4core.validation import Bits
from z4core.verification.decisions import Outcomes, state_overlap
from z4core.verification.subject import Subject

_ATTEMPTS = 200
_OUTCOMES_PER_ATTEMPT = 16


class Example(NamedTuple):
    start: Bits
    outcome: Bits
    a: ExactComplex
    b: ExactComplex


class DirtyAncilla(NamedTuple):
    start: Bits
    complaint: str
    a: ExactComplex  # the probability that all ancillas end in zero
    b: ExactComplex


def is_one(ratio: ExactComplex) -> bool:
    """Exactly, unless a phase was given as a float."""
    return ratio == 1 if ratio.is_exact else has_unit_size(ratio) and abs(ratio.phase) <= TOLERANCE


def has_unit_size(ratio: ExactComplex) -> bool:
    """Sizes are powers of √2, so a float's rounding cannot blur this."""
    return abs(ratio.log2_abs) < 0.25


def ancilla_check(subject: Subject, start: Bits) -> tuple[ExactComplex, str]:
    """The probability that all ancillas end in zero, and a complaint if that is not one."""
    ancillas, state = (
        np.arange(subject.layout.width, subject.wires),
        subject.state(subject.wires, start),
    )
    clean = state.probability(0, ancillas) if len(ancillas) else ExactComplex(1)
    if clean == 1:
        return clean, ""
    wire = ancillas[state.sample(_ATTEMPTS, seed=0)[:, ancillas].any(axis=0).argmax()]
    name, chance = subject.layout.names[wire], state.probability(1, [wire])
    return clean, f"leaves {name} in |1⟩ with probability {chance}"


def dirty_ancilla(a: Subject, b: Subject, start: Bits) -> DirtyAncilla | None:
    (p, in_a), (q, in_b) = ancilla_check(a, start), ancilla_check(b, start)
    return DirtyAncilla(start, f"b {in_b}" if in_b else f"a {in_a}", p, q) if in_a or in_b else None


def examples(a: Subject, b: Subject, start: Bits) -> Iterator[Example]:
    """Outcomes that `a` can give from one input, with both amplitudes."""
    rng, states = np.random.default_rng(0), [each.state(each.wires, start) for each in (a, b)]
    for _ in range(_ATTEMPTS):
        rows = states[0].sample(_OUTCOMES_PER_ATTEMPT, rng)[:, : len(start)]
        padded = (np.pad(rows, ((0, 0), (0, each.wires - len(start)))) for each in (a, b))
        values = (state.amplitudes(each) for state, each in zip(states, padded, strict=True))
        yield from (Example(start, *found) for found in zip(rows, *values, strict=True))


def beyond_phase(a: Subject, b: Subject, start: Bits) -> list[Example]:
    """For states that are not proportional: unequal sizes, or two unequal ratios."""
    found = examples(a, b, start)
    first = next(found)
    if not has_unit_size(first.b / first.a):
        return [first]
    for other in found:
        if not other.b:
            return [other]
        if not is_one(other.b / other.a * first.a / first.b):
            return [first, other]
    return []


def unitary_difference(a: Subject, b: Subject) -> list[Example] | DirtyAncilla:
    """For unitaries that are not proportional."""
    rng, zeros = np.random.default_rng(0), np.zeros(a.layout.width, np.uint8)
    start, first_overlap = zeros, None
    for _ in range(_ATTEMPTS):
        overlap = state_overlap(a, b, start)
        if not has_unit_size(overlap):
            return dirty_ancilla(a, b, start) or beyond_phase(a, b, start)
        first_overlap = first_overlap or overlap
        if not is_one(overlap / first_overlap):
            return [next(examples(a, b, each)) for each in (zeros, start)]
        start = rng.integers(0, 2, len(zeros), np.uint8)
    return []


def unequal_probabilities(a: Subject, b: Subject) -> list[Example]:
    rng, first, second = np.random.default_rng(0), Outcomes(a), Outcomes(b)
    for _ in range(_ATTEMPTS):
        outcome = first.draw(rng)
        p, q = first.probability(outcome), second.probability(outcome)
        if p != q:
            return [Example(np.zeros(a.layout.width, np.uint8), outcome, p, q)]
    return []
