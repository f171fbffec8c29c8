"""The assertions on exact circuits, and the checks that come before any comparison."""

import math
import numbers
import reprlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from z4core.arguments import BitOrder
from z4core.circuits import has_controls, is_clifford, is_exact
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.numbers import DUST, TOLERANCE, ExactComplex, has_unit_size, polar, squared_size
from z4core.runtime import left_to_the_planner
from z4core.translation import AS_WRITTEN, Rules, literal_rules
from z4core.verification import witnesses
from z4core.verification.alignment import alignments
from z4core.verification.bounding import (
    as_pair,
    at_a_glance,
    last_resort,
    local_difference,
    with_controls,
)
from z4core.verification.by_input.basis_inputs import by_diagrams
from z4core.verification.by_input.diagonal import miter_diagonal
from z4core.verification.channels import Dilations
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.decisions import (
    have_same_distribution,
    normalised_trace,
    quick_trace,
    readings,
    relative_phase,
    state_overlap,
)
from z4core.verification.distance import BETWEEN_CLIFFORDS, Distance
from z4core.verification.failures import Mismatch, Witness, Wording, angle_text, shown
from z4core.verification.local.many_controls import distance_by_controls
from z4core.verification.local.pauli_rotations import rotation_variation
from z4core.verification.witnesses import DirtyAncilla, Example, agree

__tracebackhide__ = True  # pytest then points at the caller's line

Proof = TypeVar("Proof")
Reader = Callable[[Rules], list[ComparedCircuit]]

MOST_ROUNDING_IN_A_PROOF = 1e-2
"""Past this, a verdict on the rounded circuits says too little, even with its warning."""

_BEYOND_TOLERANCE = 1e-2  # more than reading gates as exact ones can have rounded


@left_to_the_planner()
def check_amplitude(subject: ComparedCircuit, order: BitOrder, bits: Any, expected: Any) -> None:
    if not isinstance(expected, numbers.Complex):
        raise TypeError(f"The expected amplitude must be a number, not {reprlib.repr(expected)}.")
    width, wanted = subject.layout.width, ExactComplex(expected)
    outcome = order.bits(bits, width)
    if (rounding := subject.phase.rounding) > MOST_ROUNDING_IN_A_PROOF:
        reason = f"The circuit can be run only with its gates rounded, by up to {rounding:.2g}."
        raise ResourceLimitError(f"The comparison is undecided. {reason}")
    _, complaint = witnesses.ancilla_check(subject)
    if complaint:
        raise Mismatch(f"The circuit {complaint}.")
    actual = subject.state(subject.wires).amplitude(np.pad(outcome, (0, subject.wires - width)))
    if actual.is_exact and (wanted.is_exact or isinstance(expected, numbers.Rational)):
        holds = actual == expected
    else:  # a typical amplitude is at least 2^(−n/2), so that is the scale for a zero
        scale = actual.log2_abs if actual else -width / 2
        scale = scale if is_exact(subject.ops) else max(scale, -width / 2 - 10)
        holds = (actual - wanted).log2_abs <= scale + math.log2(TOLERANCE)
    if not holds:
        named = wanted if wanted.is_exact or abs(wanted.log2_abs) > 64 else expected
        raise Mismatch(f"The amplitude of {shown(order.text(outcome))} is {actual}, not {named}.")


def _gap(evidence: Any) -> float:
    if isinstance(evidence, Example):
        return abs(complex(evidence.a - evidence.b))
    return float(abs(evidence.overlap - 1))


def _within_budget(search: Callable[[], Any]) -> Any:
    try:
        return search()
    except ResourceLimitError:
        return []


def _decide(
    prove: Callable[[], Proof | None], search: Callable[[], Any], *, wants_example: bool = True
) -> tuple[Proof | None, Any]:
    """A proof of equality, or else None and any example of a difference that can be found.

    Raises:
        ResourceLimitError: If the proof is past a limit, and no example settles the question.
    """
    try:
        proof = prove()
    except ResourceLimitError as error:
        if found := _within_budget(search):
            return None, found
        raise ResourceLimitError(f"The comparison is undecided. {error}") from None
    return proof, _within_budget(search) if proof is None and wants_example else []


class Comparison:
    """Two exact circuits on the same wires. `read` reads them again by other rules.

    A check also notes what it has proved of their distance, for a caller who has a tolerance:
    `least_distance` if it fails, and `most_distance` if it passes.
    """

    def __init__(
        self, a: ComparedCircuit, b: ComparedCircuit, wording: Wording, read: Reader
    ) -> None:
        self._a, self._b, self._wording, self._read = a, b, wording, read
        self.least_distance, self.most_distance = 0.0, a.phase.rounding + b.phase.rounding

    def global_phase(self) -> float | None:
        self._require_same_inputs()
        if self._a.readout != self._b.readout:
            return None
        trace, _ = self._trace_or_difference(wants_example=False)
        return None if trace is None else trace.phase

    def check_unitaries(self, up_to_global_phase: bool) -> None:
        self._require_same_inputs()
        self._check_readout(wires_too=True)
        self._allow_unknown_phases(up_to_global_phase)
        trace, found = self._trace_or_difference(wants_example=True)
        if isinstance(found, Distance):
            self._note_apart(found.up_to_phase.lower)
            raise self._too_far("The circuits are not equivalent", found, True)
        if trace is None:
            if not self._are_clifford():
                self._note_witnesses(found)
            raise self._difference("The circuits are not equivalent.", found, up_to_global_phase)
        if not up_to_global_phase:
            self._check_phase("circuits", trace)

    def check_states(self, up_to_global_phase: bool) -> None:
        self._require_one_width()
        self._check_readout(wires_too=True)
        self._allow_unknown_phases(up_to_global_phase)
        given = self._a, self._b, self._a.zeros
        overlap, found = _decide(
            lambda: self._if_unit(state_overlap(*given)),
            lambda: witnesses.dirty_ancilla(*given) or witnesses.beyond_phase(*given),
        )
        if overlap is None:
            raise self._difference("The states differ.", found, up_to_global_phase)
        if not up_to_global_phase:
            self._check_phase("states", overlap)

    def check_distributions(self) -> None:
        if not (self._a.readout and self._b.readout):
            self._require_one_width()
        self._check_readout(wires_too=False)
        self._allow_unknown_phases(True)
        self._check_outcomes()

    def check_channels(self, key_of: Callable[[Any], object] = str) -> None:
        """If both circuits write to a key, they must write the same bits of it."""
        self._require_one_width()
        a, b = self._a.readout.keys(), self._b.readout.keys()
        shared = {*map(key_of, a)} & {*map(key_of, b)}
        if strays := [label for label in a ^ b if key_of(label) in shared]:
            owner = "ba"[min(strays) in a]
            raise Mismatch(f"The channels differ: only {owner} writes bit {min(strays)}.")
        self._allow_unknown_phases(True)
        self._check_channels()

    def _check_channels(self) -> None:
        """A gate that moves by ε moves its channel by up to 2ε."""
        dilations, self.most_distance = Dilations(self._a, self._b), 2 * self.most_distance
        proof, found = _decide(lambda: dilations.are_equal() or None, dilations.responses)
        if proof is None:
            gap = max((each.least_distance for each in found), default=0.0)
            self.least_distance = gap - self.most_distance
            raise self._wording.mismatch("The channels differ.", found, "")

    def _check_outcomes(self) -> None:
        pair = self._a, self._b
        if dirty := witnesses.dirty_ancilla(*pair):
            self._note_apart(math.inf)
            raise self._difference("The circuits differ.", dirty, True)
        if (self._a.is_purified or self._b.is_purified) and not self._are_clifford():
            # Any rotation that does not cancel is by at least π/16, so a small bound means zero.
            if (
                rotation_variation(as_pair(*pair, []), [*map(readings, pair)], [])
                < _BEYOND_TOLERANCE
            ):
                return
            pair = next(alignments(*pair), pair)
        proof, found = _decide(
            lambda: have_same_distribution(*pair) or None,
            lambda: witnesses.unequal_probabilities(self._a, self._b),
        )
        if proof is None:
            # Of two stabilizer distributions, one puts half its weight where the other has none.
            gaps = (abs(float(each.a - each.b)) for each in found)
            self._note_apart(0.5 if self._are_clifford() else max(gaps, default=0.0))
            headline = "The distributions differ."
            if self._a.readout:
                headline += " The outcome lists the measured classical bits."
            raise self._wording.mismatch(headline, found, "probability")

    def _are_clifford(self) -> bool:
        return is_clifford(self._a.ops) and is_clifford(self._b.ops)

    def _note_apart(self, distance: float) -> None:
        rounding = self._a.phase.rounding + self._b.phase.rounding
        self.least_distance = max(self.least_distance, distance - rounding)

    def _if_unit(self, overlap: ExactComplex) -> ExactComplex | None:
        """Unit vectors whose overlap has the size c are at least √(1 − c²) apart, in any phase."""
        if has_unit_size(overlap):
            return overlap
        gap = 2 ** ((1 - squared_size(overlap)).log2_abs / 2)
        self._note_apart(max(gap, BETWEEN_CLIFFORDS * self._are_clifford()))
        return None

    def _note_witnesses(self, found: list[Example] | DirtyAncilla) -> None:
        """Amplitudes may be tiny, but overlaps from their inputs show the whole difference."""
        starts = [found.start] if isinstance(found, DirtyAncilla) else [x.start for x in found]
        with suppress(ResourceLimitError):
            units = [self._if_unit(state_overlap(self._a, self._b, start)) for start in starts]
            if len(units) > 1 and units[0] and units[1]:
                self._note_apart(abs(complex(units[0] - units[1])) / 2)

    def _with_whole_gates(self, atol: float, most_steps: float) -> Iterator[Distance]:
        """From a reading that keeps each gate with many controls in one piece."""
        with suppress(UnsupportedOperationError):  # there are unbound parameters
            a, b = self._read(AS_WRITTEN)
            if has_controls(a.ops) or has_controls(b.ops):
                yield distance_by_controls(a, b).widened(a.phase.rounding + b.phase.rounding)
            yield by_diagrams(with_controls(a, b, a.inputs), atol, most_steps)

    def _allow_unknown_phases(self, is_allowed: bool) -> None:
        if is_allowed:
            pair = self._a, self._b
            self._a, self._b = (each._replace(phase=replace(each.phase, doubt="")) for each in pair)

    def _require_one_width(self) -> None:
        if (first := self._a.layout.width) != (second := self._b.layout.width):
            raise ValueError(
                f"The circuits act on {first} and {second} qubits, and no layout explains the "
                f"difference. {self._wording.legend}"
            )

    def _require_same_inputs(self) -> None:
        """A qubit that both circuits reset first is simply not an input."""
        self._require_one_width()
        if strays := self._a.resets ^ self._b.resets:
            name, owner = self._a.layout.names[min(strays)], "ba"[min(strays) in self._a.resets]
            raise UnsupportedOperationError(
                f"Only {owner} begins with a reset on {name}, so the circuits cannot be compared "
                "as unitaries. To compare them from |0…0⟩, use assert_same_state."
            )

    def _trace_or_difference(self, *, wants_example: bool) -> tuple[ExactComplex | None, Any]:
        """The phase from a to b, or None and what shows a difference. Cheap ways come first."""
        pair = self._a, self._b

        def decide() -> tuple[ExactComplex | None, Any]:
            return _decide(
                lambda: self._if_unit(normalised_trace(*pair)),
                lambda: witnesses.unitary_difference(*pair),
                wants_example=wants_example,
            )

        if self._are_clifford():
            return decide()
        if (trace := quick_trace(*pair)) is not None:
            if (unit := self._if_unit(trace)) or not wants_example:
                return unit, []
            if found := _within_budget(lambda: witnesses.unitary_difference(*pair)):
                return None, found
        if verdict := self._by_diagrams(at_a_glance()) or self._local_difference():
            return verdict
        try:
            verdict = decide() if trace is None else (None, [])
        except ResourceLimitError:
            if verdict := self._by_diagrams(last_resort()):
                return verdict
            raise
        is_bare = wants_example and not any(verdict)
        return (is_bare and self._by_diagrams(last_resort())) or verdict

    def _by_diagrams(self, most_steps: float) -> tuple[ExactComplex | None, Any] | None:
        a, b = self._a, self._b
        ops, wires = [a.ops, b.ops], max(a.wires, b.wires)
        if not (diagonal := miter_diagonal(ops, wires, a.inputs.tolist(), most_steps, DUST)):
            return None
        first, width = diagonal.entries[0], a.layout.width
        entries = zip(diagonal.starts, diagonal.entries, strict=True)
        suspects = [start[:width] for start, x in entries if x != first or not has_unit_size(x)]
        if suspects:
            return None, _within_budget(lambda: witnesses.unitary_difference(a, b, suspects))
        if diagonal.is_complete and min(a.wires, b.wires) == width:  # else both may leave dirt
            return first * polar(0, 0, relative_phase(a, b)), []
        return None

    def _local_difference(self) -> tuple[None, Distance] | None:
        """One wrong gate can keep all T gates from cancelling, and peeling then finds it."""

        def estimates() -> Iterator[Distance]:
            if has_controls(self._a.ops) or has_controls(self._b.ops):
                yield from islice(self._with_whole_gates(_BEYOND_TOLERANCE, 0), 1)
            a, b = self._read(literal_rules())
            yield local_difference(as_pair(a, b, a.inputs), _BEYOND_TOLERANCE)

        apart = (each for each in estimates() if each.up_to_phase.lower > _BEYOND_TOLERANCE)
        return next(((None, each) for each in apart), None)

    def _check_readout(self, *, wires_too: bool) -> None:
        def source(subject: ComparedCircuit, label: Any) -> str:
            if label not in subject.readout:
                return "is not measured"
            wire, is_inverted = subject.readout[label]
            return f"reads {subject.layout.names[wire]}" + ", inverted," * is_inverted

        a, b = self._a, self._b
        for label in sorted(a.readout.keys() | b.readout.keys()):
            first, second = a.readout.get(label), b.readout.get(label)
            if first != second and (wires_too or first is None or second is None):
                raise Mismatch(
                    f"The final measurements differ: bit {label} {source(a, label)} in a, but "
                    f"{source(b, label)} in b."
                )

    def _check_phase(self, things: str, ratio: ExactComplex) -> None:
        gap, rounding = abs(complex(ratio) - 1), relative_phase(self._a, self._b).rounding
        self.most_distance = rounding + gap * (ratio != 1)
        if not agree(ratio, ExactComplex(1)):
            self.least_distance = gap - rounding
            headline = (
                f"The {things} are only equal up to a global phase of {angle_text(ratio.phase)}: "
                "b = e^(iθ)·a for that θ."
            )
            found = _within_budget(
                lambda: [next(witnesses.examples(self._a, self._b, self._a.zeros))]
            )
            raise self._wording.mismatch(headline, found, "amplitude")

    def _too_far(self, headline: str, distance: Distance, up_to_global_phase: bool) -> Mismatch:
        (lower, upper), names = distance.bounds(up_to_global_phase), self._b.layout.names
        size = f"{lower:.3g}" if upper <= 1.01 * lower else f"at least {lower:.3g}"
        headline += (
            f": their distance is {size}" + ", whatever the global phase" * up_to_global_phase
        )
        if places := [names[wire] for wire in distance.wires if wire < len(names)]:
            headline += f". The largest difference is on {', '.join(places)}"
        found: list[Any] = [*distance.evidence]
        if not up_to_global_phase:
            found = sorted(found, key=_gap)[-1:]
        headline += ". No one global phase fits both of these." if len(found) > 1 else "."
        width = self._a.layout.width
        for place, each in enumerate(found):
            if isinstance(each, Example):
                if each.outcome[width:].any():
                    headline += " The outcome also lists the ancillas, after the other qubits."
                outcome = each.outcome if each.outcome[width:].any() else each.outcome[:width]
                found[place] = each._replace(start=each.start[:width], outcome=outcome)
        return self._wording.mismatch(headline, found, "amplitude")

    def _difference(
        self, headline: str, found: list[Example] | DirtyAncilla, up_to_global_phase: bool
    ) -> Mismatch:
        if isinstance(found, DirtyAncilla):
            start = self._wording.order.text(found.start)
            message = f"{headline} From the input {shown(start)}, {found.complaint}."
            return Mismatch(
                f"{message} {self._wording.legend}", [Witness(start, "", found.a, found.b)]
            )
        if not up_to_global_phase:
            found = [each for each in found if not agree(each.a, each.b)][:1]
        if len(found) > 1:
            headline += " No one global phase fits both of these."
        return self._wording.mismatch(headline, found, "amplitude")
