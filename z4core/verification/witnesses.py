"""Examples of a difference between two circuits.

Where two Clifford circuits differ, they do so on at least a quarter of the inputs, and on a quarter
of the outcomes for such an input. So a seeded search finds an example at once. With T gates a
difference can be rare, and the search may find none.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from z4core.arguments import Bits
from z4core.circuits import is_clifford, join
from z4core.numbers import TOLERANCE, ExactComplex, has_unit_size, squared_size
from z4core.states import is_one
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.decisions import Outcomes, state_overlap

_CLIFFORD_ATTEMPTS, _OTHER_ATTEMPTS = 200, 32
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


def _attempts(a: ComparedCircuit, b: ComparedCircuit) -> range:
    """With T gates an attempt costs far more, and even many may find nothing."""
    return range(_CLIFFORD_ATTEMPTS if is_clifford(join([a.ops, b.ops])) else _OTHER_ATTEMPTS)


def agree(x: ExactComplex, y: ExactComplex) -> bool:
    """Exactly, unless a global phase was given as a float. Then that alone has the tolerance."""
    if x.is_exact and y.is_exact:
        return x == y
    return have_one_size(x, y) and abs((x * y.conjugate()).phase) <= TOLERANCE


def have_one_size(x: ExactComplex, y: ExactComplex) -> bool:
    return squared_size(x) == squared_size(y)


def ancilla_check(subject: ComparedCircuit, start: Bits | None = None) -> tuple[ExactComplex, str]:
    """The probability that all ancillas end in zero, and a complaint if that is not one."""
    ancillas = np.arange(subject.layout.width, 0 if subject.is_purified else subject.wires)
    state = subject.state(subject.wires, start)
    clean = state.probability(0, ancillas) if len(ancillas) else ExactComplex(1)
    if is_one(clean):
        return clean, ""
    while len(ancillas) > 1:
        first, second = np.array_split(ancillas, 2)
        ancillas = second if is_one(state.probability(0, first)) else first
    name, chance = subject.layout.names[ancillas[0]], state.probability(1, ancillas)
    return clean, f"leaves {name} in |1⟩ with probability {chance}"


def dirty_ancilla(
    a: ComparedCircuit, b: ComparedCircuit, start: Bits | None = None
) -> DirtyAncilla | None:
    """From one input, or else from zeros, in which case the widths may differ."""
    (p, in_a), (q, in_b) = ancilla_check(a, start), ancilla_check(b, start)
    start = a.zeros if start is None else start
    return DirtyAncilla(start, f"b {in_b}" if in_b else f"a {in_a}", p, q) if in_a or in_b else None


def examples(a: ComparedCircuit, b: ComparedCircuit, start: Bits) -> Iterator[Example]:
    """Outcomes that `a` can give from one input, with both amplitudes."""
    rng, states = np.random.default_rng(0), [each.state(each.wires, start) for each in (a, b)]
    for _ in _attempts(a, b):
        rows = states[0].sample(_OUTCOMES_PER_ATTEMPT, rng)[:, : len(start)]
        padded = (np.pad(rows, ((0, 0), (0, each.wires - len(start)))) for each in (a, b))
        values = (state.amplitudes(each) for state, each in zip(states, padded, strict=True))
        yield from (Example(start, *found) for found in zip(rows, *values, strict=True))


def beyond_phase(a: ComparedCircuit, b: ComparedCircuit, start: Bits) -> list[Example]:
    """What shows that two states are not proportional: unequal sizes, or two unequal ratios."""
    found = examples(a, b, start)
    first = next(found)
    if not have_one_size(first.a, first.b):
        return [first]
    for other in found:
        if not have_one_size(other.a, other.b):
            return [other]
        if not agree(other.b * first.a, other.a * first.b):
            return [first, other]
    return []


def _likely_inputs(a: ComparedCircuit, b: ComparedCircuit) -> Iterator[Bits]:
    """Random ones, but the second has only ones, which set off any gate with many controls."""
    rng = np.random.default_rng(0)
    for attempt in _attempts(a, b):
        start = a.zeros + 1 if attempt == 1 else rng.integers(0, 2, len(a.zeros), np.uint8)
        start[list(a.resets)] = 0
        yield start


def unitary_difference(
    a: ComparedCircuit, b: ComparedCircuit, suspects: Sequence[Bits] = ()
) -> list[Example] | DirtyAncilla:
    """What shows that two unitaries are not proportional, on |0…0⟩ and one other input."""
    zeros, first_overlap = a.zeros, None
    for start in chain([zeros], suspects or _likely_inputs(a, b)):
        overlap = state_overlap(a, b, start)
        if not has_unit_size(overlap):
            return dirty_ancilla(a, b, start) or beyond_phase(a, b, start)
        first_overlap = first_overlap or overlap
        if not agree(overlap, first_overlap):
            return [next(examples(a, b, each)) for each in (zeros, start)]
    return []


def unequal_probabilities(a: ComparedCircuit, b: ComparedCircuit) -> list[Example]:
    rng, first, second = np.random.default_rng(0), Outcomes(a), Outcomes(b)
    for _ in _attempts(a, b):
        outcome = first.draw(rng)
        p, q = first.probability(outcome), second.probability(outcome)
        if p != q:
            return [Example(a.zeros, outcome, p, q)]
    return []
