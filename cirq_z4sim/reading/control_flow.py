"""`translate`: walks a circuit's conditions, loops and measurements, and words its refusals."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import cirq

from cirq_z4sim.reading.channels import is_keyed_channel, kraus_of
from cirq_z4sim.reading.conditions import all_hold
from cirq_z4sim.reading.contents import Contents
from cirq_z4sim.reading.descriptions import (
    decomposition,
    has_custom_matrix,
    name_of,
    own_action,
    qubits_of,
)
from cirq_z4sim.reading.operations import Operations
from cirq_z4sim.reading.records import Records
from cirq_z4sim.reading.stim_gates import feedback_of
from cirq_z4sim.reading.subclasses import is_sub_circuit, untagged
from z4core import circuits as ir
from z4core.errors import UnsupportedOperationError
from z4core.translation import (
    NOTHING,
    Fragment,
    Piece,
    Refusal,
    Rules,
    Site,
    as_steps,
    faithful_program,
    keyed,
    lowered,
    with_unknown_phase,
)

Numbers = Mapping[cirq.Qid, int]

_IF: Any = getattr(cirq, "If", ())  # these are new in Cirq 1.8
_WHILE: Any = getattr(cirq, "While", ())


class UnsupportedCirqOperationError(UnsupportedOperationError, TypeError):
    """Also a TypeError, which is what Cirq's own simulators raise for such an operation."""


def without_conditions(operation: cirq.Operation) -> cirq.Operation:
    """What an operation does when its classical controls hold."""
    bare: Any = untagged(operation)
    if isinstance(bare, (_IF, _WHILE)):
        return without_conditions(bare.sub_operation)
    if feedback := feedback_of(bare := operation.without_classical_controls()):
        return feedback.pauli.on(*bare.qubits)
    return bare


def _one_round(loop: cirq.CircuitOperation) -> cirq.Circuit:
    return loop.replace(repeat_until=None).mapped_circuit()


def _mapped_condition(loop: cirq.CircuitOperation) -> cirq.Condition:
    """The condition that ends a loop, on the keys and symbols that its body is mapped to."""
    condition: Any = loop.repeat_until
    if loop.measurement_key_map:
        condition = cirq.with_measurement_key_mapping(condition, loop.measurement_key_map)
    if loop.param_resolver:
        condition = cirq.resolve_parameters(condition, loop.param_resolver, recursive=False)
    return cirq.with_rescoped_keys(condition, loop.parent_path, cirq.measurement_keys_touched(loop))


class _Translator:
    def __init__(
        self, resolver: cirq.ParamResolver, records: Records, twirl: bool, rules: Rules
    ) -> None:
        self.operations, self.records, self._rules = (
            Operations(resolver, rules, twirl),
            records,
            rules,
        )

    def pieces(
        self, contents: Contents, numbers: Numbers, place: str, *, moments: bool = True
    ) -> list[Piece]:
        pieces: list[Piece] = []
        for part in self.operations.of_contents(contents, numbers, place, moments=moments):
            if isinstance(part, Fragment):
                pieces.append(part)
                continue
            operation, trail = self.operations.resolved(part[0]), part[1]
            site = Site(name_of(operation), tuple(numbers[q] for q in operation.qubits), trail)
            with self.operations.nesting.deeper():
                pieces += self._dynamic(operation, numbers, site)
        return pieces

    def _dynamic(self, operation: Any, numbers: Numbers, site: Site) -> list[Piece]:
        if isinstance(operation.gate, cirq.MeasurementGate):
            return self.records.measure(operation.gate, operation.qubits, site)
        if operation.classical_controls:
            return self._conditional(operation, numbers, site)
        if feedback := feedback_of(operation):
            bit = self.records.recent_bit(feedback.relative_measurement_index, site)
            steps = self._steps(without_conditions(operation), numbers, site)
            return [ir.Branch(ir.matching([bit], [1]), [[], steps])]
        if is_keyed_channel(operation):
            kraus = kraus_of(operation, site)._replace(qubits=site.qubits)
            draw = partial(lowered, keyed(kraus, site, self._rules), self.operations.noise, site)
            key = cirq.measurement_key_obj(operation)
            return self.records.draw(key, len(kraus.operators), draw, site)
        if not is_sub_circuit(operation):
            return self._decomposed(operation, numbers, site)
        place = f"{site.trail}, inside {site.subject} at "
        if operation.repeat_until is None:
            ir.require_room(abs(int(operation.repetitions)) * len(operation.circuit))
            return self.pieces(Contents.of(operation.mapped_circuit()), numbers, place)
        once = Contents.of(_one_round(operation))
        carried = self.records.stream(keys := set(self._keys_measured(once.operations)))
        with self.records.uncounted(keys):
            steps = as_steps(self.pieces(once, numbers, place), self._rules)
        done = all_hold([_mapped_condition(operation)], self.records, site)
        again = ir.Selector(done.bits, lambda rows: ~done.choose(rows))
        return [*carried, *steps, ir.Loop(again, steps, f"The repeat_until loop at {site.trail}")]

    def _steps(self, body: cirq.Operation, numbers: Numbers, site: Site) -> Sequence[ir.Step]:
        return as_steps(
            self.pieces(Contents([[body]]), numbers, site.trail, moments=False), self._rules
        )

    def _keys_measured(self, operations: Iterable[cirq.Operation]) -> Iterator[cirq.MeasurementKey]:
        """With those that only a decomposition shows, which Cirq's own protocol leaves out."""
        for operation in operations:
            with suppress(Refusal):  # it is raised again later, with its place
                if self.operations.of_operation(operation) is not None:
                    continue
                bare: Any = self.operations.resolved(operation)
                if isinstance(bare.gate, cirq.MeasurementGate):
                    yield bare.gate.mkey
                elif is_keyed_channel(bare):
                    yield cirq.measurement_key_obj(bare)
                elif bare.classical_controls:
                    yield from self._keys_measured([without_conditions(bare)])
                elif isinstance(bare, cirq.CircuitOperation) and bare.repeat_until is not None:
                    yield from self._keys_measured(_one_round(bare).all_operations())
                else:
                    yield from self._keys_measured(decomposition(bare) or [])

    def _conditional(self, operation: Any, numbers: Numbers, site: Site) -> list[Piece]:
        """A body that some shots may never run, so that they lack the records that it makes."""
        if isinstance(operation, (_IF, _WHILE)):
            conditions, body = operation.conditions, operation.sub_operation
        else:
            conditions, body = operation.classical_controls, operation.without_classical_controls()
        records, keys = self.records, set(self._keys_measured([body]))
        carried, unmeasured = records.stream(keys), [k for k in keys if not records.visible(k)]
        selector = all_hold(conditions, records, site)
        with records.uncounted(keys):
            steps = self._steps(body, numbers, site)
        records.maybe_unmeasured.update(unmeasured)
        if isinstance(operation, _WHILE):
            return [*carried, ir.Loop(selector, steps, f"The While loop at {site.trail}")]
        return [*carried, ir.Branch(selector, [[], steps])]

    def _decomposed(self, operation: cirq.Operation, numbers: Numbers, site: Site) -> list[Piece]:
        """Parts that are not unitary. As in Cirq, their ancillas are discarded afterwards."""
        parts, place = decomposition(operation) or [], f"{site.trail}, inside {site.subject}"
        ancillas = qubits_of((), parts).keys() - operation.qubits
        if any(qubit in numbers for qubit in ancillas):
            raise Refusal(site, "decomposes onto other qubits of the circuit. Give it those too.")
        wider = qubits_of(numbers, parts) if ancillas else numbers
        pieces = self.pieces(Contents([parts]), wider, place, moments=False)
        pieces.append(Fragment(ir.layer(ir.RESET, range(len(numbers), len(wider)))))
        has_matrix = has_custom_matrix(operation) and own_action(operation) is not False
        return pieces + [with_unknown_phase(NOTHING, site)] * has_matrix


def qubit_name(qubits: Sequence[cirq.Qid], wire: int) -> str:
    return str(qubits[wire]) if wire < len(qubits) else "an ancilla"


def _require_plain_qubits(qubits: Sequence[cirq.Qid]) -> None:
    for qubit in qubits:
        if qubit.dimension != 2:
            raise UnsupportedCirqOperationError(
                f"Z4Simulator doesn't support the qudit {qubit}. Take it out of qubit_order."
            )
        if hasattr(qubit, "_resolve_parameters_") and cirq.is_parameterized(qubit):
            raise UnsupportedCirqOperationError(
                f"Z4Simulator doesn't support the variable qubit {qubit}. Resolve the circuit "
                "first, with cirq.resolve_parameters."
            )


def translate(
    parts: Sequence[Contents],
    qubits: Sequence[cirq.Qid],
    resolver: cirq.ParamResolver,
    *,
    start: Fragment = NOTHING,
    by_moment: bool = False,
    invert: bool = True,
    twirl: bool = False,
    rules: Rules | None = None,
    rounding: float = 0.0,
) -> tuple[ir.Program, Records]:
    """The program that runs `start` and then the parts, and what its bits hold.

    With `by_moment`, each part is one moment, and is followed by a mark whose label is None.
    `invert` is as for `Records`. `twirl` replaces each channel by its Pauli twirl. Without `rules`
    the reading is faithful, after the `rounding` that a state has had already.

    Raises:
        UnsupportedOperationError: If an operation cannot be simulated.
    """
    records: Records  # every reading gives the same

    def read(rules: Rules) -> ir.Program:
        nonlocal records
        with_past: Iterable[cirq.MeasurementKey] = ()
        while True:
            records = Records(stream_all=by_moment, invert=invert, with_past=with_past)
            translator = _Translator(resolver, records, twirl, rules)
            program = _program(translator, parts, qubits, start, by_moment)
            if not (with_past := records.missing_pasts):  # or it measured before that was known
                return program

    return (read(rules) if rules else faithful_program(read, rounding)), records


def _program(
    translator: _Translator,
    parts: Sequence[Contents],
    qubits: Sequence[cirq.Qid],
    start: Fragment,
    by_moment: bool,
) -> ir.Program:
    numbers, operations = {qubit: k for k, qubit in enumerate(qubits)}, translator.operations
    pieces: list[Piece] = [start]
    try:
        for number, part in enumerate(parts):
            place = f"moment {number}" if by_moment else ""
            pieces += translator.pieces(part, numbers, place, moments=not by_moment)
            pieces += [ir.Mark(None, [])] * by_moment
        steps = as_steps(pieces, operations.rules)
    except Refusal as refusal:
        subject = refusal.site.on_first(len(qubits)).describe(qubits)
        raise UnsupportedCirqOperationError(
            f"Z4Simulator doesn't support {subject}, which {refusal.reason}"
        ) from None
    _require_plain_qubits(qubits)
    wires = len(qubits)
    if operations.uses_ancillas or ir.width_of(start.ops) > wires:
        wires = max([wires, *(ir.width_of(block.ops) for block in ir.blocks_of(ir.walk(steps)))])
    return ir.Program(
        wires, translator.records.num_bits, steps, operations.noise, wires - len(qubits)
    )
