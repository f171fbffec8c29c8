"""The IR of one Cirq operation, from its matrix, its decomposition or its channel."""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.reading.cache_keys import Keys
from cirq_z4sim.reading.channels import channel_of, has_custom_channel, is_keyed_channel
from cirq_z4sim.reading.contents import Contents
from cirq_z4sim.reading.descriptions import (
    decomposition,
    has_custom_matrix,
    has_matrix_method,
    matrix_of,
    name_of,
    own_action,
    own_matrix,
    product_of,
    qubits_of,
    reversed_qubits,
    split_controls,
)
from cirq_z4sim.reading.free_symbols import symbolic_fragment
from cirq_z4sim.reading.stim_gates import feedback_of
from cirq_z4sim.reading.subclasses import (
    gate_of,
    has_stale_parts,
    is_sub_circuit,
    replaces_effect,
    subject_of,
    untagged,
)
from z4core import translation
from z4core.circuits import NoiseTable, is_unitary, width_of
from z4core.verification import are_proportional, with_clean_ancillas

# The parts of these come from their own angles or matrix, and so can tell nothing more.
_KNOWN_BY_MATRIX = (
    cirq.MatrixGate,
    cirq.EigenGate,
    cirq.PhasedXZGate,
    cirq.PhasedXPowGate,
    cirq.FSimGate,
)
_SET_VARIABLE = getattr(cirq, "SetVariable", ())  # since Cirq 1.8


def _site(operation: cirq.Operation) -> translation.Site:
    return translation.Site(name_of(operation), tuple(range(len(operation.qubits))))


def _require_resolved(value: Any, operation: cirq.Operation) -> None:
    if cirq.is_parameterized(value):
        names = ", ".join(sorted(cirq.parameter_names(value)))
        raise translation.Refusal(
            _site(operation),
            f"is one of the ops whose symbols were not specified in parameter sweep: {names}. "
            "Give their values in a resolver, or by cirq.resolve_parameters.",
        )


def _with_own_phase(
    operation: cirq.Operation, parts: translation.Fragment, rules: translation.Rules
) -> translation.Fragment:
    """The parts of a wide operation, with the phase of its own matrix if it has one."""
    action, site, width = own_action(operation), _site(operation), len(operation.qubits)
    if action is False:
        return parts
    if action is True and has_stale_parts(operation):
        raise translation.Refusal(
            site,
            "has a matrix of its own that is too wide to read, and only the decomposition of "
            "its base class. Give it a decomposition too.",
        )
    if action is True:
        return translation.with_unknown_phase(parts, site)
    flip = partial(reversed_qubits, width=width)
    return translation.with_phase_of(lambda vector: flip(action(flip(vector))), parts, site, rules)


def _by_matrix_alone(
    operation: cirq.Operation, rules: translation.Rules
) -> translation.Fragment | None:
    site, width = _site(operation), len(operation.qubits)
    translation.require_narrow_matrix(site)
    if (matrix := own_matrix(subject_of(operation))) is NotImplemented:
        matrix = cirq.unitary(operation, None)
    if matrix is None:
        return None
    return translation.from_matrix(
        reversed_qubits(matrix, width), width, lambda: site.subject, rules
    )


def _is_gate(operation: cirq.Operation, parts: translation.Fragment) -> bool:
    """Whether its parts are unitary, and it does not say that it is not."""
    is_narrow = len(operation.qubits) <= translation.MAX_MATRIX_QUBITS
    return is_unitary(parts.ops) and not (is_narrow and own_matrix(subject_of(operation)) is None)


class Operations:
    """Derives the operations of one circuit, for one choice of its symbols."""

    def __init__(self, resolver: cirq.ParamResolver, rules: translation.Rules, twirl: bool) -> None:
        self.noise, self.nesting, self._resolver = NoiseTable(), translation.Nesting(), resolver
        self.uses_ancillas, self.rules, self._twirl = False, rules, twirl
        self._keys = Keys(self.resolved, self.nesting)
        self._derived: dict[Hashable, translation.Fragment | None] = {}

    def resolved(self, operation: cirq.Operation) -> cirq.Operation:
        """The operation without its tags, and with the values of its symbols."""
        bare = untagged(operation)
        return untagged(cirq.resolve_parameters(bare, self._resolver)) if self._resolver else bare

    def of_operation(self, operation: cirq.Operation) -> translation.Fragment | None:
        """The operation's fragment, or None if it must be translated where it stands.

        That is so if it measures, has classical controls, or discards an ancilla.
        """
        if (key := self._keys.of(operation)) not in self._derived:
            self._derived[key] = self._derive(self.resolved(operation))
        return self._derived[key]

    def of_contents(
        self, contents: Contents, numbers: Mapping[cirq.Qid, int], place: str, *, moments: bool
    ) -> Iterator[translation.Fragment | tuple[cirq.Operation, str]]:
        """Fragments on numbered qubits, and between them the other operations with their places.

        Ancillas get the numbers past those.
        """
        operations = contents.operations
        listing = contents.listing(numbers, place, self._keys.is_the_same_anywhere, moments=moments)
        with self.nesting.deeper():
            kinds = translation.derive_kinds(listing, lambda k: self.of_operation(operations[k]))
        plain = kinds
        if self.uses_ancillas:
            widths = (len(operations[example].qubits) for example in listing.examples)
            pairs = zip(kinds, widths, strict=True)
            plain = [kind if kind and width_of(kind.ops) <= own else None for kind, own in pairs]
        for part in translation.expand(listing, plain):
            if isinstance(part, translation.Fragment):
                yield part
            elif borrower := kinds[listing.kinds[part]]:
                yield translation.placed(
                    borrower, [numbers[q] for q in operations[part].qubits], len(numbers)
                )
            else:
                yield operations[part], listing.locate(part)

    def _derive(self, operation: cirq.Operation) -> translation.Fragment | None:
        gate, width = operation.gate, len(operation.qubits)
        if any(qubit.dimension != 2 for qubit in operation.qubits):
            raise translation.Refusal(
                _site(operation), "acts on a qudit. Use qubits, of dimension 2, only."
            )
        if isinstance(operation, _SET_VARIABLE):
            reason = "sets a symbol while the circuit runs. Use classical controls or a resolver."
            raise translation.Refusal(_site(operation), reason)
        if is_sub_circuit(operation):
            return self._sub_circuit(operation)
        if isinstance(gate, cirq.MeasurementGate) or operation.classical_controls:
            return None
        if is_keyed_channel(operation) or feedback_of(operation):
            return None
        if isinstance(gate, cirq.ResetChannel) and not replaces_effect(subject_of(operation)):
            return translation.QUBIT_RESET
        if self.rules.is_literal and (fragment := self._symbolic(operation)):
            return fragment
        _require_resolved(operation, operation)
        is_custom = has_custom_matrix(operation)
        split = split_controls(operation)
        if split and translation.are_many_controls(width - len(split[0].qubits), width):
            return self._controlled(operation, *split)
        split = split if is_custom else None
        if (matrix := matrix_of(operation)) is not None:
            is_plain = isinstance(gate, _KNOWN_BY_MATRIX)
            pieces: Any = None if is_plain else partial(self._decomposed, operation)
            pieces = partial(self._controlled, operation, *split) if split else pieces
            matrix = reversed_qubits(matrix, width)
            angles = [math.pi * gate.exponent] if isinstance(gate, cirq.EigenGate) else []
            name = partial(name_of, operation)
            return translation.from_matrix(matrix, width, name, self.rules, pieces, angles)
        if type(gate) is cirq.DiagonalGate and not is_custom:
            entries = np.exp(1j * np.array(gate.diag_angles_radians, float))
            return translation.from_diagonal(
                reversed_qubits(entries, width), _site(operation), self.rules
            )
        if isinstance(gate, cirq.MatrixGate):
            return _by_matrix_alone(operation, self.rules) or self._channel(operation)
        is_checked = width > translation.MAX_MATRIX_QUBITS and is_custom
        if is_checked and split:
            return self._controlled(operation, *split)
        if (parts := decomposition(operation)) is None:
            if width > translation.MAX_MATRIX_QUBITS and has_matrix_method(operation):
                return _by_matrix_alone(operation, self.rules) or self._channel(operation)
            return self._channel(operation)
        fragment = self._decomposed(operation, parts)
        if fragment and has_custom_channel(operation) and not _is_gate(operation, fragment):
            with suppress(translation.Refusal):  # Cirq's simulators put a channel before such parts
                return self._channel(operation)
        if fragment and is_checked:
            return _with_own_phase(operation, fragment, self.rules)
        return fragment

    def _symbolic(self, operation: cirq.Operation) -> translation.Fragment | None:
        if not cirq.is_parameterized(operation) or has_stale_parts(operation):
            return None
        is_known = not (has_custom_matrix(operation) or replaces_effect(subject_of(operation)))
        try:
            own = symbolic_fragment(gate_of(operation), self.rules.terms) if is_known else None
        except TypeError:
            reason = "has an angle that is not real. Give it a real one."
            raise translation.Refusal(_site(operation), reason) from None
        return own or self._decomposed(operation)

    def _controlled(
        self, whole: cirq.Operation, inner: cirq.Operation, values: Any
    ) -> translation.Fragment:
        """Cirq would control the inner gate's decomposition, whose phase may be another."""
        site, count = _site(whole), len(whole.qubits) - len(inner.qubits)
        if (fragment := self.of_operation(inner)) is None:
            raise translation.Refusal(site, translation.CONTROLS_NO_UNITARY)
        if not isinstance(values, cirq.ProductOfSums):
            return translation.with_controls(fragment, count, values.expand(), site, self.rules)
        pattern = {
            k: each[0] for k, each in enumerate(values) if len(each) == 1
        }  # others allow both
        if pattern:
            fragment = translation.with_controls(
                fragment, len(pattern), [[*pattern.values()]], site, self.rules
            )
        return translation.placed(
            fragment, [*pattern, *range(count, len(whole.qubits))], len(whole.qubits)
        )

    def _channel(self, operation: cirq.Operation) -> translation.Fragment:
        part = channel_of(
            operation, site := _site(operation), self.of_operation, self.rules, twirl=self._twirl
        )
        return translation.lowered(part, self.noise, site)

    def _decomposed(
        self, operation: cirq.Operation, parts: Any = None
    ) -> translation.Fragment | None:
        if parts is None and (parts := decomposition(operation)) is None:
            return None
        return self._parts(Contents([parts]), operation, f"inside {name_of(operation)}", False)

    def _parts(
        self, contents: Contents, parent: cirq.Operation, place: str, moments: bool
    ) -> translation.Fragment | None:
        numbers, width = qubits_of(parent.qubits, contents.operations), len(parent.qubits)
        self.uses_ancillas |= len(numbers) > width
        try:
            parts = list(self.of_contents(contents, numbers, place, moments=moments))
            fragments = [part for part in parts if isinstance(part, translation.Fragment)]
            if len(fragments) < len(parts):
                return None
            whole = translation.in_sequence(fragments)
            if len(numbers) == width:
                return whole
            return (
                with_clean_ancillas(whole, _site(parent), self.rules)
                if is_unitary(whole.ops)
                else None
            )
        except translation.Refusal as refusal:
            raise translation.Refusal(refusal.site.on_first(width), refusal.reason) from None

    def _sub_circuit(self, operation: Any) -> translation.Fragment | None:
        _require_resolved(operation.repetitions, operation)
        if operation.repeat_until is not None:
            return None
        count, qubits = int(operation.repetitions), operation.qubits
        once = operation.replace(repetitions=max(-1, min(1, count)), repetition_ids=None)
        contents, place = Contents.of(once.mapped_circuit()), "inside cirq.CircuitOperation at "
        fragment = translation.from_parts_or_whole(
            partial(self._parts, contents, operation, place, True),
            lambda: reversed_qubits(product_of(contents.operations, qubits), len(qubits)),
            are_proportional,
            self.rules,
        )
        return fragment and fragment.repeated(abs(count))
