"""Exact assertions on Clifford circuits, for test suites.

A transpiled circuit is read through its `layout`, so it compares with its source as it is, and all
bit strings name the source's qubits. Its ancillas start in |0⟩ and must end there.

A failure is an `AssertionError` with a witness. A circuit that cannot be decided raises
`UnsupportedOperationError`, and widths that no layout explains raise `ValueError`.
"""

from typing import Any

from qiskit import QuantumCircuit

from qiskit_z4backend.state import QISKIT_ORDER
from qiskit_z4backend.translation import translate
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


def assert_amplitude(circuit: QuantumCircuit, bits: BasisState, expected: Any) -> None:
    """Assert that ⟨bits|circuit|0…0⟩ is `expected`: exactly, or to 10⁻⁶ of its size for a float."""
    check_amplitude(_subject(circuit), QISKIT_ORDER, bits, expected)


def assert_same_distribution(a: QuantumCircuit, b: QuantumCircuit) -> None:
    """Assert equal probabilities for the measured bits, or for all qubits if none is measured."""
    _comparison(a, b).check_distributions()


def assert_same_state(
    a: QuantumCircuit, b: QuantumCircuit, up_to_global_phase: bool = False
) -> None:
    """Assert equal amplitudes from |0…0⟩, and equal final measurements."""
    _comparison(a, b).check_states(up_to_global_phase)


def assert_equivalent(
    a: QuantumCircuit, b: QuantumCircuit, up_to_global_phase: bool = False
) -> None:
    """Assert equal unitaries, and equal final measurements."""
    _comparison(a, b).check_unitaries(up_to_global_phase)


def global_phase_between(a: QuantumCircuit, b: QuantumCircuit) -> float | None:
    """The θ in (−π, π] with b = e^(iθ)·a, or None if there is none."""
    return _comparison(a, b).global_phase()


def _layout(circuit: QuantumCircuit) -> Layout:
    width = circuit.num_qubits
    starts = ends = list(range(width))
    if layout := circuit.layout:
        starts, ends = layout.initial_index_layout(), layout.final_index_layout(False)
        width = len(layout.final_index_layout())
    names = [f"qubit {wire}" for wire in range(width)]
    return Layout(starts, ends, names + [f"the ancilla on qubit {q}" for q in ends[width:]], width)


def _subject(circuit: QuantumCircuit) -> Subject:
    program = translate(circuit)
    return subject_of(program, _layout(circuit), "qubit {}".format, lambda bit: (bit, False))


def _comparison(a: QuantumCircuit, b: QuantumCircuit) -> Comparison:
    return Comparison(_subject(a), _subject(b), QISKIT_ORDER, "Qubit 0 is rightmost.")
