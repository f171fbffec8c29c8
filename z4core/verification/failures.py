"""What a failed assertion raises, and how it is worded."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from z4core.arguments import BitOrder
from z4core.numbers import ExactComplex, Phase, pi_text
from z4core.verification.distance import Gate, Probe, Response
from z4core.verification.witnesses import Example

_LONGEST_SHOWN = 100


class Witness(NamedTuple):
    """An input and an outcome as bit strings, with each circuit's amplitude or probability.

    Or else a circuit that prepares an input ψ, no outcome, 1 and ⟨aψ|bψ⟩.
    """

    input: Any
    outcome: str
    a: ExactComplex
    b: ExactComplex


class Mismatch(AssertionError):
    def __init__(self, message: str, found: Sequence[Witness] = ()) -> None:
        super().__init__(message)
        self.witnesses, self.values = list(found), dict[str, float]()
        self.circuit: Any = None


def shown(bits: str) -> str:
    if len(bits) <= _LONGEST_SHOWN:
        return bits or "(no bits)"
    if "1" not in bits:
        return f"all {len(bits):,} bits 0"
    return f"{bits[:32]}…{bits[-32:]} ({len(bits):,} bits; whole in the error's .witnesses)"


def angle_text(radians: float) -> str:
    phase = Phase.from_radians(radians)
    return f"{radians:.9g} radians" if phase.radians else pi_text(phase.half_turns)


class Wording(NamedTuple):
    """How one framework writes basis states and circuits. `legend` says so to the reader."""

    order: BitOrder
    legend: str
    as_circuit: Callable[[list[Gate]], Any]

    def mismatch(
        self, headline: str, found: Sequence[Example | Probe | Response], quantity: str
    ) -> Mismatch:
        lines, witnesses = [headline], list[Witness]()
        for each in found:
            name = f"witnesses[{len(witnesses)}].input"
            prepared = f"  input:   the state ψ that the error's {name} prepares"
            if isinstance(each, Response):
                witnesses.append(Witness(self.as_circuit(each.gates), "", each.a, each.b))
                lines += [
                    prepared,
                    f"  observable: the density matrix that {each.owner} makes of ψ",
                ]
                lines += [f"    mean after a: {each.a}", f"    mean after b: {each.b}"]
                continue
            if isinstance(each, Probe):
                overlap = ExactComplex(each.overlap)
                witnesses.append(
                    Witness(self.as_circuit(each.gates()), "", ExactComplex(1), overlap)
                )
                lines += [prepared, f"    ⟨aψ|bψ⟩: {overlap}, to within {1.05 * each.doubt:.2g}"]
                continue
            start, outcome = self.order.text(each.start), self.order.text(each.outcome)
            witnesses.append(Witness(start, outcome, each.a, each.b))
            lines += [f"  input:   {shown(start)}", f"  outcome: {shown(outcome)}"]
            lines += [f"    {quantity} in a: {each.a}", f"    {quantity} in b: {each.b}"]
        lines.append(self.legend if found else "That is proved, but no example was found.")
        return Mismatch("\n".join(lines), witnesses)
