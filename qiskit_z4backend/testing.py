"""Exact assertions on circuits of Clifford and T gates, for test suites.

A transpiled circuit is read through its `layout`, so it compares with its source as it is, and all
bit strings name the source's qubits. Its ancillas start in |0⟩ and must end there. With
`ignore_layout`, circuits are compared on their own qubits, as a pass that runs after routing needs.

A failure is an `AssertionError` with a witness. An unsupported circuit raises
`UnsupportedOperationError`, a question past the budget raises `ResourceLimitError`, and widths that
no layout explains raise `ValueError`.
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


def assert_amplitude(
    circuit: QuantumCircuit, bits: BasisState, expected: Any, *, ignore_layout: bool = False
) -> None:
    """Assert that ⟨bits|circuit|0…0⟩ is `expected`: exactly, or to 10⁻⁶ of its size for a float."""
    check_amplitude(_subject(circuit, ignore_layout), QISKIT_ORDER, bits, expected)


def assert_same_distribution(
    a: QuantumCircuit, b: QuantumCircuit, *, ignore_layout: bool = False
) -> None:
    """Assert equal probabilities for the measured bits, or for all qubits if none is measured."""
    _comparison(a, b, ignore_layout).check_distributions()


def assert_same_state(
    a: QuantumCircuit,
    b: QuantumCircuit,
    up_to_global_phase: bool = False,
    *,
    ignore_layout: bool = False,
) -> None:
    """Assert equal amplitudes from |0…0⟩, and equal final measurements."""
    _comparison(a, b, ignore_layout).check_states(up_to_global_phase)


def assert_equivalent(
    a: QuantumCircuit,
    b: QuantumCircuit,
    up_to_global_phase: bool = False,
    *,
    ignore_layout: bool = False,
) -> None:
    """Assert equal unitaries, and equal final measurements."""
    _comparison(a, b, ignore_layout).check_unitaries(up_to_global_phase)


def global_phase_between(
    a: QuantumCircuit, b: QuantumCircuit, *, ignore_layout: bool = False
) -> float | None:
    """The θ in (−π, π] with b = e^(iθ)·a, or None if there is none."""
    return _comparison(a, b, ignore_layout).global_phase()


def _layout(circuit: QuantumCircuit, ignore_layout: bool) -> Layout:
    width = circuit.num_qubits
    starts = ends = list(range(width))
    if not ignore_layout and (layout := circuit.layout):
        starts, ends = layout.initial_index_layout(), layout.final_index_layout(False)
        width = len(layout.final_index_layout())
    names = [f"qubit {wire}" for wire in range(width)]
    return Layout(starts, ends, names + [f"the ancilla on qubit {q}" for q in ends[width:]], width)


def _subject(circuit: QuantumCircuit, ignore_layout: bool) -> Subject:
    program = translate(circuit)
    return subject_of(
        program, _layout(circuit, ignore_layout), "qubit {}".format, lambda bit: (bit, False)
    )


def _comparison(a: QuantumCircuit, b: QuantumCircuit, ignore_layout: bool) -> Comparison:
    subjects, legend = [_subject(each, ignore_layout) for each in (a, b)], "Qubit 0 is rightmost."
    laid_out = [name for name, each in (("a", a), ("b", b)) if each.layout and not ignore_layout]
    if laid_out:
        legend += (
            f" The layout of {' and '.join(laid_out)} was undone; pass ignore_layout=True to "
            "compare the circuits on their own qubits."
        )
    return Comparison(subjects[0], subjects[1], QISKIT_ORDER, legend)
