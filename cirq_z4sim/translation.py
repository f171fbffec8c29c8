"""From a Cirq circuit to a program: its classical control, and the wording of its refusals."""

from collections.abc import Mapping, Sequence

import cirq

from cirq_z4sim.operations import Operations, name_of
from cirq_z4sim.reader import Contents
from cirq_z4sim.records import Records
from z4core.circuits.paths import require_room
from z4core.errors import UnsupportedOperationError
from z4core.simulation.program import Branch, Loop, Mark, Program, Selector
from z4core.translation.fragment import NOTHING, Fragment, Refusal, Site
from z4core.translation.listing import derive_kinds, expand
from z4core.translation.steps import Piece, as_steps


class UnsupportedCirqOperationError(UnsupportedOperationError, TypeError):
    """Also a TypeError, which is what Cirq's own simulators raise for such an operation."""


class _Translator:
    def __init__(
        self, numbers: Mapping[cirq.Qid, int], resolver: cirq.ParamResolver, records: Records
    ) -> None:
        self.numbers, self.operations, self.records = numbers, Operations(resolver), records

    def pieces(self, contents: Contents, place: str, *, moments: bool = True) -> list[Piece]:
        with self.operations.nesting.deeper():
            listing = contents.listing(self.numbers, place, moments=moments)
            kinds = derive_kinds(
                listing, lambda k: self.operations.of_operation(contents.operations[k])
            )
            pieces: list[Piece] = []
            for part in expand(listing, kinds):
                if isinstance(part, Fragment):
                    pieces.append(part)
                    continue
                operation = self.operations.resolved(contents.operations[part].untagged)
                qubits = tuple(listing.operands_from(part)[: len(operation.qubits)])
                pieces += self._dynamic(operation, qubits, listing.locate(part))
            return pieces

    def _dynamic(
        self, operation: cirq.Operation, qubits: tuple[int, ...], trail: str
    ) -> list[Piece]:
        site = Site(name_of(operation), qubits, trail)
        if isinstance(operation.gate, cirq.MeasurementGate):
            return self.records.measure(operation.gate, site)
        if operation.classical_controls:
            selector = self.records.selector(operation.classical_controls, site)
            body = Contents([[operation.without_classical_controls()]])
            return [Branch(selector, [[], as_steps(self.pieces(body, trail, moments=False))])]
        if not isinstance(operation, cirq.CircuitOperation):
            parts = Contents([cirq.decompose_once(operation)])
            return self.pieces(parts, f"{trail}, inside {site.subject}", moments=False)
        place = f"{trail}, inside {site.subject} at "
        if operation.repeat_until is None:
            require_room(abs(int(operation.repetitions)) * len(operation.circuit))
            return self.pieces(Contents.of(operation.mapped_circuit()), place)
        once = operation.replace(repeat_until=None).mapped_circuit()
        carried = self.records.stream(cirq.measurement_key_objs(once))
        steps = as_steps(self.pieces(Contents.of(once), place))
        done = self.records.selector([operation._mapped_repeat_until], site)  # type: ignore[list-item]
        again = Selector(done.bits, lambda rows: ~done.choose(rows))
        return [*carried, *steps, Loop(again, steps, f"The repeat_until loop at {trail}")]


def translate(
    parts: Sequence[Contents],
    qubits: Sequence[cirq.Qid],
    resolver: cirq.ParamResolver,
    records: Records,
    *,
    start: Fragment = NOTHING,
    by_moment: bool = False,
) -> Program:
    """The program that runs `start` and then the parts. Its bits are noted in `records`.

    With `by_moment`, each part is one moment, and is followed by a mark whose label is None.

    Raises:
        UnsupportedOperationError: If an operation cannot be simulated exactly.
    """
    translator = _Translator({qubit: k for k, qubit in enumerate(qubits)}, resolver, records)
    pieces: list[Piece] = [start]
    try:
        for number, part in enumerate(parts):
            place = f"moment {number}" if by_moment else ""
            pieces += translator.pieces(part, place, moments=not by_moment)
            pieces += [Mark(None, [])] * by_moment
        steps = as_steps(pieces)
    except Refusal as refusal:
        subject = refusal.site.describe(qubits)
        raise UnsupportedCirqOperationError(
            f"Z4Simulator doesn't support {subject}, which {refusal.reason}"
        ) from None
    if qudits := [qubit for qubit in qubits if qubit.dimension != 2]:
        raise UnsupportedCirqOperationError(
            f"Z4Simulator doesn't support the qudit {qudits[0]}. Take it out of qubit_order."
        )
    return Program(len(qubits), records.num_bits, steps, translator.operations.noise)
