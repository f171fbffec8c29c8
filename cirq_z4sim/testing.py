"""Exact assertions on circuits of Clifford and T gates, for test suites.

Qubits are matched by identity, and one that only one circuit has is idle in the other. For a routed
circuit b, pass the two maps that `cirq.RouteCQC.route_circuit` returns:

    qubit_map: from each qubit of a to the qubit of b on which it starts.
    swap_map: from each qubit of b to the one on which its state ends.

A failure is an `AssertionError` with a witness. An unsupported circuit raises
`UnsupportedOperationError`, and a question past the budget raises `ResourceLimitError`.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import cirq

from cirq_z4sim.reader import Contents
from cirq_z4sim.records import Records
from cirq_z4sim.state import CIRQ_ORDER
from cirq_z4sim.translation import translate
from z4core.simulation.state import BasisState
from z4core.verification.assertions import Comparison, check_amplitude
from z4core.verification.subject import Layout, Subject, subject_of

__all__ = [
    "assert_amplitude",
    "assert_equivalent",
    "assert_same_distribution",
    "assert_same_state",
    "global_phase_between",
]

__tracebackhide__ = True  # pytest then points at the caller's line

_QubitMap = Mapping[cirq.Qid, cirq.Qid] | None
_MOST_QUBITS_LISTED = 12


def assert_amplitude(
    circuit: cirq.AbstractCircuit,
    bits: BasisState,
    expected: Any,
    *,
    qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
) -> None:
    """Assert that ⟨bits|circuit|0…0⟩ is `expected`: exactly, or to 10⁻⁶ of its size for a float."""
    contents = Contents.of(circuit)
    qubits = contents.ordered_qubits(qubit_order)
    check_amplitude(_subject(contents, qubits, qubits, {}), CIRQ_ORDER, bits, expected)


def assert_same_distribution(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    *,
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
) -> None:
    """Assert equal probabilities for the measured bits, or for all qubits if none is measured."""
    _comparison(a, b, qubit_map, swap_map).check_distributions()


def assert_same_state(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    up_to_global_phase: bool = False,
    *,
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
) -> None:
    """Assert equal amplitudes from |0…0⟩, and equal final measurements."""
    _comparison(a, b, qubit_map, swap_map).check_states(up_to_global_phase)


def assert_equivalent(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    up_to_global_phase: bool = False,
    *,
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
) -> None:
    """Assert equal unitaries, and equal final measurements."""
    _comparison(a, b, qubit_map, swap_map).check_unitaries(up_to_global_phase)


def global_phase_between(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    *,
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
) -> float | None:
    """The θ in (−π, π] with b = e^(iθ)·a, or None if there is none."""
    return _comparison(a, b, qubit_map, swap_map).global_phase()


def _subject(
    contents: Contents,
    qubits: Sequence[cirq.Qid],
    wires: Sequence[object],
    swap_map: Mapping[cirq.Qid, cirq.Qid],
) -> Subject:
    """The circuit whose wire k, which is called wires[k], starts on qubits[k]."""
    records, numbers = Records(invert=False), {qubit: k for k, qubit in enumerate(qubits)}
    program = translate([contents], qubits, cirq.ParamResolver(), records)
    ends = [numbers[swap_map.get(qubit, qubit)] for qubit in qubits]
    layout = Layout(range(len(qubits)), ends, list(map(str, wires)), len(qubits))
    return subject_of(
        program, layout, lambda k: str(qubits[k]), records.describe_bits().__getitem__
    )


def _comparison(
    a: cirq.AbstractCircuit, b: cirq.AbstractCircuit, qubit_map: _QubitMap, swap_map: _QubitMap
) -> Comparison:
    first, second = Contents.of(a), Contents.of(b)
    starts, swaps = {qubit: qubit for qubit in first.qubits} | dict(qubit_map or {}), swap_map or {}
    for qubit in chain(*starts.items(), *swaps.items()):
        if not isinstance(qubit, cirq.Qid):
            raise TypeError(
                f"qubit_map and swap_map must map qubits to qubits, but have {qubit!r}."
            )
    if len(set(starts.values())) < len(starts):
        raise ValueError("qubit_map puts two qubits of a on one qubit of b.")
    if set(swaps) != set(swaps.values()):
        raise ValueError("swap_map must be a permutation: its keys and its values differ.")
    spares = {*second.qubits, *swaps} - set(starts.values())
    pairs = sorted([*starts.items(), *((qubit, qubit) for qubit in spares)])
    wires, places = [wire for wire, _ in pairs], [place for _, place in pairs]
    # A spare qubit of b is idle in a, even if a has another by that name.
    own = [
        wire if starts.get(wire) == place else cirq.ops.CleanQubit(k, prefix="z4sim")
        for k, (wire, place) in enumerate(pairs)
    ]
    names = [f"b's spare {w}" if starts.get(w, place) != place else str(w) for w, place in pairs]
    listed = ", ".join(names) if len(wires) <= _MOST_QUBITS_LISTED else "sorted"
    subjects = _subject(first, own, names, {}), _subject(second, places, names, swaps)
    return Comparison(*subjects, CIRQ_ORDER, f"From the left, the qubits are {listed}.")
