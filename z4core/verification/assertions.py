"""The assertions, and the wording of their failures."""

import math
import numbers
import reprlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from z4core.errors import ResourceLimitError
from z4core.exact import ExactComplex, has_unit_size
from z4core.notation import pi_text
from z4core.phase import TOLERANCE, Phase
from z4core.simulation.bits import BitOrder
from z4core.verification import witnesses
from z4core.verification.decisions import have_same_distribution, normalised_trace, state_overlap
from z4core.verification.subject import Subject
from z4core.verification.witnesses import DirtyAncilla, Example, agree

__tracebackhide__ = True  # pytest then points at the caller's line

Proof = TypeVar("Proof")

_LONGEST_SHOWN = 100


class Witness(NamedTuple):
    """An input and an outcome as bit strings, with each circuit's amplitude or probability."""

    input: str
    outcome: str
    a: ExactComplex
    b: ExactComplex


class Mismatch(AssertionError):
    def __init__(self, message: str, found: Sequence[Witness] = ()) -> None:
        super().__init__(message)
        self.witnesses = list(found)


def _shown(bits: str) -> str:
    if len(bits) <= _LONGEST_SHOWN:
        return bits or "(no bits)"
    if "1" not in bits:
        return f"all {len(bits):,} bits 0"
    return f"{bits[:32]}…{bits[-32:]} ({len(bits):,} bits; whole in the error's .witnesses)"


def _angle_text(radians: float) -> str:
    phase = Phase.from_radians(radians)
    return f"{radians:.9g} radians" if phase.radians else pi_text(phase.half_turns)


def check_amplitude(subject: Subject, order: BitOrder, bits: Any, expected: Any) -> None:
    if not isinstance(expected, numbers.Complex):
        raise TypeError(f"The expected amplitude must be a number, not {reprlib.repr(expected)}.")
    width, wanted = subject.layout.width, ExactComplex(expected)
    outcome = order.bits(bits, width)
    _, complaint = witnesses.ancilla_check(subject, np.zeros(width, np.uint8))
    if complaint:
        raise Mismatch(f"The circuit {complaint}.")
    actual = subject.state(subject.wires).amplitude(np.pad(outcome, (0, subject.wires - width)))
    if actual.is_exact and (wanted.is_exact or isinstance(expected, numbers.Rational)):
        holds = actual == expected
    else:  # a typical amplitude is at least 2^(−n/2), so that is the scale for a zero
        scale = actual.log2_abs if actual else -width / 2
        holds = (actual - wanted).log2_abs <= scale + math.log2(TOLERANCE)
    if not holds:
        shown = wanted if wanted.is_exact or abs(wanted.log2_abs) > 64 else expected
        raise Mismatch(f"The amplitude of {_shown(order.text(outcome))} is {actual}, not {shown}.")


def _if_unit(ratio: ExactComplex) -> ExactComplex | None:
    return ratio if has_unit_size(ratio) else None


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
    """Two circuits on the same wires. `legend` tells the reader the order of a bit string."""

    def __init__(self, a: Subject, b: Subject, order: BitOrder, legend: str) -> None:
        if a.layout.width != b.layout.width:
            raise ValueError(
                f"The circuits act on {a.layout.width} and {b.layout.width} qubits, and no layout "
                f"explains the difference. {legend}"
            )
        self._a, self._b, self._order, self._legend = a, b, order, legend
        self._zeros = np.zeros(a.layout.width, np.uint8)

    def global_phase(self) -> float | None:
        if self._a.readout != self._b.readout:
            return None
        trace, _ = self._trace_or_difference(wants_example=False)
        return None if trace is None else trace.phase

    def check_unitaries(self, up_to_global_phase: bool) -> None:
        self._check_readout(wires_too=True)
        trace, found = self._trace_or_difference(wants_example=True)
        if trace is None:
            raise self._difference("The circuits are not equivalent.", found, up_to_global_phase)
        if not up_to_global_phase:
            self._check_phase("circuits", trace)

    def check_states(self, up_to_global_phase: bool) -> None:
        self._check_readout(wires_too=True)
        given = self._a, self._b, self._zeros
        overlap, found = _decide(
            lambda: _if_unit(state_overlap(*given)),
            lambda: witnesses.dirty_ancilla(*given) or witnesses.beyond_phase(*given),
        )
        if overlap is None:
            raise self._difference("The states differ.", found, up_to_global_phase)
        if not up_to_global_phase:
            self._check_phase("states", overlap)

    def check_distributions(self) -> None:
        self._check_readout(wires_too=False)
        if dirty := witnesses.dirty_ancilla(self._a, self._b, self._zeros):
            raise self._difference("The circuits differ.", dirty, True)
        proof, found = _decide(
            lambda: have_same_distribution(self._a, self._b) or None,
            lambda: witnesses.unequal_probabilities(self._a, self._b),
        )
        if proof is None:
            headline = "The distributions differ."
            if self._a.readout:
                headline += " The outcome lists the measured classical bits."
            raise self._mismatch(headline, found, "probability")

    def _trace_or_difference(self, *, wants_example: bool) -> tuple[ExactComplex | None, Any]:
        return _decide(
            lambda: _if_unit(normalised_trace(self._a, self._b)),
            lambda: witnesses.unitary_difference(self._a, self._b),
            wants_example=wants_example,
        )

    def _check_readout(self, *, wires_too: bool) -> None:
        def source(subject: Subject, label: Any) -> str:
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
        if not agree(ratio, ExactComplex(1)):
            headline = (
                f"The {things} are only equal up to a global phase of {_angle_text(ratio.phase)}: "
                "b = e^(iθ)·a for that θ."
            )
            found = _within_budget(
                lambda: [next(witnesses.examples(self._a, self._b, self._zeros))]
            )
            raise self._mismatch(headline, found, "amplitude")

    def _difference(
        self, headline: str, found: list[Example] | DirtyAncilla, up_to_global_phase: bool
    ) -> Mismatch:
        if isinstance(found, DirtyAncilla):
            start = self._order.text(found.start)
            message = f"{headline} From the input {_shown(start)}, {found.complaint}."
            return Mismatch(f"{message} {self._legend}", [Witness(start, "", found.a, found.b)])
        if not up_to_global_phase:
            found = [each for each in found if not agree(each.a, each.b)][:1]
        if len(found) > 1:
            headline += " No one global phase fits both of these."
        return self._mismatch(headline, found, "amplitude")

    def _mismatch(self, headline: str, found: list[Example], quantity: str) -> Mismatch:
        text, lines = self._order.text, [headline]
        spelt = [Witness(text(each.start), text(each.outcome), each.a, each.b) for each in found]
        for each in spelt:
            lines += [f"  input:   {_shown(each.input)}", f"  outcome: {_shown(each.outcome)}"]
            lines += [f"    {quantity} in a: {each.a}", f"    {quantity} in b: {each.b}"]
        lines.append(self._legend if found else "That is proved, but no example was found.")
        return Mismatch("\n".join(lines), spelt)
