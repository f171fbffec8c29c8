"""Lists a `stim.Circuit` as rows: those of the IR, and some for what reads the records.

A row names record r as 2r, and that record's error as 2r + 1.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import stim

from stim_z4sim.reading.operations import LETTERS, Operations, Product, gate
from stim_z4sim.reading.tags import require_no_rotation, turns_of
from z4core import circuits as ir
from z4core.errors import ResourceLimitError

# A Pauli on a qubit if a record is one. A detector's or an observable's number, and a record in it.
# An observable's Pauli: a qubit, and 4·(the observable's number) + (the Pauli's).
FEED_X, FEED_Z, IN_DETECTOR, IN_OBSERVABLE, PEEK = range(-5, 0)

MOST_ROWS, MOST_INDICES, MOST_TAGGED_QUBITS = 5 * 10**7, 2**20, 2**15
_ROWS_PER_FEEDBACK = 100  # it is a step of its own

_GATES = stim.gate_data()
_WITHOUT_EFFECT = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR"}
_CHAINED = "E", "ELSE_CORRELATED_ERROR"
_AFTER_A_CONTROL = {
    "CX": ("X", ""),
    "CY": ("Y", ""),
    "CZ": ("Z", "Z"),
    "XCZ": ("", "X"),
    "YCZ": ("", "Y"),
}


class Reading(NamedTuple):
    circuit: stim.Circuit
    rows: ir.Ops
    noise: ir.NoiseTable
    has_tags: bool  # of ours


class _Template(NamedTuple):
    """Rows for any number of groups of qubits."""

    places: ir.Ops  # by entry: its place in a group
    is_qubit: ir.Ops
    constants: ir.Ops
    is_record: ir.Ops | None

    @staticmethod
    def of(rows: ir.Rows, width: int) -> "_Template":
        ops, is_qubit = ir.as_ops(rows), np.zeros((len(rows), 3), np.int32)
        is_qubit[:, 1], is_qubit[:, 2] = ops[:, 1] < width, ir.is_pair(ops)
        is_record = np.outer(ops[:, 0] == ir.MEASURE, np.array([0, 0, 2], np.int32))
        return _Template(
            ops * is_qubit, is_qubit, ops * (1 - is_qubit), is_record if is_record.any() else None
        )


class _Chain(NamedTuple):
    """Correlated errors, of which at most one happens. It is drawn at the place of the first."""

    place: int
    terms: list[dict[int, int]]  # Pauli numbers by qubit
    chances: list[float]


def _is_gate(name: str) -> bool:
    return _GATES[name].is_unitary or name.startswith("SPP")


def _has_a_loose_else(circuit: stim.Circuit) -> bool:
    names = [each.name for each in circuit]
    return any(
        _has_a_loose_else(each.body_copy())
        if name == "REPEAT"
        else name == _CHAINED[1] and before not in _CHAINED
        for each, name, before in zip(circuit, names, ["", *names], strict=False)
    )


def _require_size(size: int, count: int) -> None:
    if size > MOST_ROWS:
        cause = f"With REPEAT {count}, the" if count else "The"
        raise ResourceLimitError(
            f"{cause} circuit has over {MOST_ROWS:,} operations, which is the limit."
        )


class _Reader:
    """For one block. Its records and detectors are counted from its start."""

    def __init__(self, shared: "_Shared") -> None:
        self._shared, self._operations = shared, shared.operations
        self._parts, self._rows = list[ir.Ops](), ir.Rows()
        self._chain: _Chain | None = None
        self.records = self.detectors = self.size = 0

    def read(self, circuit: stim.Circuit) -> ir.Ops:
        for instruction in circuit:
            name = instruction.name
            if (tag := instruction.tag) and not _is_gate(name):
                require_no_rotation(name, tag)
            if name == "REPEAT":
                self._repeat(instruction.body_copy(), instruction.repeat_count)
            elif name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
                self._annotation(instruction)
            elif name in _CHAINED:
                self._correlated(instruction)
            elif name not in _WITHOUT_EFFECT:
                self._operation(name, instruction)
        self._close_chain()
        self._add()
        return ir.join(self._parts)

    def _add(self, *parts: ir.Ops) -> None:
        parts = (ir.as_ops(self._rows), *parts) if self._rows else parts
        self._parts += parts
        self._rows, self.size = [], self.size + sum(map(len, parts))

    def _repeat(self, body: stim.Circuit, count: int) -> None:
        rows = (inner := _Reader(self._shared)).read(body)
        _require_size(self.size + (size := count * max(1, inner.size + inner.detectors)), count)
        codes = rows[:, 0]
        names_a_record = (codes == ir.MEASURE) | ((codes < 0) & (codes != PEEK))
        records, detectors = (
            np.outer(names_a_record, [0, 0, 2]),
            np.outer(codes == IN_DETECTOR, [0, 1, 0]),
        )
        first = (rows + self.records * records + self.detectors * detectors).astype(np.int32)
        step = (inner.records * records + inner.detectors * detectors).astype(np.int32)
        tiled = np.arange(count, dtype=np.int32)[:, None, None] * step
        tiled += first
        self._add(tiled.reshape(-1, 3))
        self.size += size - count * len(rows)
        self.records += count * inner.records
        self.detectors += count * inner.detectors

    def _recorded(self, target: stim.GateTarget) -> int:
        if not target.value:
            raise ValueError("There is no rec[-0]. The latest measurement is rec[-1].")
        return 2 * (self.records + target.value)

    def _annotation(self, instruction: stim.CircuitInstruction) -> None:
        if instruction.name == "DETECTOR":
            code, number, self.detectors = IN_DETECTOR, self.detectors, self.detectors + 1
        elif (number := int(instruction.gate_args_copy()[0])) < MOST_INDICES:
            code = IN_OBSERVABLE
        else:
            raise ResourceLimitError(f"An observable's index must be below {MOST_INDICES:,}.")
        for target in instruction.targets_copy():
            if target.is_measurement_record_target:
                self._rows.append((code, number, self._recorded(target)))
            else:
                self._rows.append(
                    (PEEK, target.value, 4 * number + LETTERS.index(target.pauli_type))
                )

    def _operation(self, name: str, instruction: stim.CircuitInstruction) -> None:
        tag, arguments, is_gate = instruction.tag, instruction.gate_args_copy(), _is_gate(name)
        turns = turns_of(name, tag) if tag and is_gate else None
        self._shared.has_tags |= turns is not None

        def rows_on(qubits: Sequence[int], is_negated: bool = False) -> ir.Rows:
            if is_gate:
                return gate(name, qubits, turns)
            return self._operations.of_qubits(name, arguments, qubits, is_negated)

        if name in ("SPP", "SPP_DAG"):
            [(_, angle)] = turns or [("", ir.TURN // (4 if name == "SPP" else -4))]
            for group in instruction.target_groups():
                self._rows += Product.of(group).rotation(angle)
        elif name in ("MPP", "MPAD"):
            for group in instruction.target_groups():
                product = (
                    Product.of(group) if name == "MPP" else Product("", [], group[0].value == 1)
                )
                self._record(self._operations.measurement(product, sum(arguments)))
        elif (words := _plain_targets(instruction, tag, arguments)) is not None:
            width = 1 + _GATES[name].is_two_qubit_gate
            if (key := (name, tag if turns else "", *arguments)) not in self._shared.templates:
                self._shared.templates[key] = _Template.of(rows_on(range(width)), width)
            self._fill(self._shared.templates[key], np.array(words, np.int32).reshape(-1, width))
        else:
            for group in instruction.target_groups():
                if any(
                    each.is_measurement_record_target or each.is_sweep_bit_target for each in group
                ):
                    self._feed_forward(name, group)
                elif is_gate:
                    self._rows += rows_on([each.value for each in group])
                else:
                    is_negated = sum(each.is_inverted_result_target for each in group) % 2 == 1
                    self._record(rows_on([each.value for each in group], is_negated))

    def _fill(self, template: _Template, groups: np.ndarray) -> None:
        rows = groups.take(template.places, axis=1) * template.is_qubit + template.constants
        if template.is_record is not None:
            numbers = np.arange(self.records, self.records + len(groups), dtype=np.int32)
            rows += numbers[:, None, None] * template.is_record
            self.records += len(groups)
        self._add(rows.reshape(-1, 3))

    def _record(self, rows: ir.Rows) -> None:
        self._rows += [
            (code, a, b + 2 * self.records * (code == ir.MEASURE)) for code, a, b in rows
        ]
        self.records += 1

    def _feed_forward(self, name: str, pair: list[stim.GateTarget]) -> None:
        """Stim's samplers take every sweep bit to be zero."""
        for control, target, letter in zip(pair, pair[::-1], _AFTER_A_CONTROL[name], strict=True):
            if not (control.is_qubit_target or letter):
                raise ValueError(f"{name} cannot act on a measurement record or a sweep bit.")
            if control.is_measurement_record_target and target.is_qubit_target:
                codes = [FEED_X] * (letter != "Z") + [FEED_Z] * (letter != "X")
                self._rows += [(x, target.value, self._recorded(control)) for x in codes]
                self.size += _ROWS_PER_FEEDBACK

    def _correlated(self, instruction: stim.CircuitInstruction) -> None:
        """An error that comes later than its draw waits in a wire of its own."""
        term, self._shared.has_chains = dict[int, int](), True
        for target in instruction.targets_copy():
            term[target.value] = term.get(target.value, 0) ^ LETTERS.index(target.pauli_type)
        if instruction.name == "E" or self._chain is None:
            self._close_chain()
            self._add(ir.as_ops([]))
            self._chain = _Chain(len(self._parts) - 1, [], [])
        elif self._rows or self._chain.place < len(self._parts) - 1:
            wire = self._shared.wires = self._shared.wires + 1
            self._rows += [(ir.CX, wire, qubit) for qubit, pauli in term.items() if pauli & 1]
            self._rows += [(ir.CZ, wire, qubit) for qubit, pauli in term.items() if pauli & 2]
            term = {wire: 1}
        self._chain.terms.append(term)
        self._chain.chances.append(instruction.gate_args_copy()[0] * (1 - sum(self._chain.chances)))

    def _close_chain(self) -> None:
        if self._chain:
            place, terms, chances = self._chain
            qubits = sorted({qubit for term in terms for qubit in term})
            labels = ["".join(LETTERS[term.get(qubit, 0)] for qubit in qubits) for term in terms]
            self._parts[place] = ir.as_ops(self._operations.channel(labels, chances, qubits))
            self.size += len(qubits)


def _plain_targets(
    instruction: stim.CircuitInstruction, tag: str, arguments: list[float]
) -> list[str] | None:
    """Its targets, if all are bare qubits. Text is the quickest way to get them from Stim."""
    text = str(instruction)
    text = text[text.index("]") + 1 :] if tag else text[len(instruction.name) :]
    text = text[text.index(")") + 1 :] if arguments else text
    return None if "!" in text or "[" in text else text.split()


class _Shared:
    def __init__(self, num_qubits: int) -> None:
        self.wires = max(num_qubits, 2)  # the last one in use
        self.operations, self.has_tags, self.has_chains = Operations(self.wires), False, False
        self.templates: dict[Hashable, _Template] = {}


def read(circuit: stim.Circuit, ancillas: int = 0) -> Reading:
    """Raises ValueError for what Stim parses but cannot run, and for a malformed tag."""
    if circuit.num_qubits > MOST_INDICES:
        raise ResourceLimitError(f"A qubit's index must be below {MOST_INDICES:,}.")
    rows = (reader := _Reader(shared := _Shared(circuit.num_qubits))).read(circuit)
    _require_size(reader.size, 0)
    if shared.has_tags and circuit.num_qubits - ancillas > MOST_TAGGED_QUBITS:
        limit = f"below {MOST_TAGGED_QUBITS:,}"
        raise ResourceLimitError(f"With non-Clifford gates, a qubit's index must be {limit}.")
    if shared.has_chains and _has_a_loose_else(circuit):  # its chain may start in another block
        rows = _Reader(shared := _Shared(circuit.num_qubits)).read(circuit.flattened())
    if (rows[rows[:, 0] < 0, 2] < 0).any():
        raise ValueError("A record is read from before the first measurement.")
    return Reading(circuit, rows, shared.operations.noise, shared.has_tags)
