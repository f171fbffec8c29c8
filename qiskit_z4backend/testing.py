"""Assertions on circuits, for test suites. A pass is a proof, for every value of any parameters.

A transpiled circuit is read through its `layout`, so it compares with its source as it is, and all
bit strings name the source's qubits. Its ancillas start in |0⟩ and must end there. Widths that no
layout explains raise `ValueError`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit, QuantumRegister, Qubit
from qiskit.passmanager import BasePassManager

from qiskit_z4backend.counterexamples import CircuitEditor, circuit_of
from qiskit_z4backend.reading import translate
from qiskit_z4backend.state import QISKIT_ORDER
from z4core.arguments import BasisState, as_distinct_qubits
from z4core.circuits import Program, or_rounded
from z4core.errors import UnsupportedOperationError
from z4core.translation import Rules
from z4core.verification import (
    ComparedCircuit,
    Comparison,
    Layout,
    Wording,
    as_compared,
    as_purified,
    check_amplitude,
    check_preserved,
    compare,
    with_clean_wires,
)

__all__ = [
    "assert_amplitude",
    "assert_equivalent",
    "assert_preserves",
    "assert_same_channel",
    "assert_same_distribution",
    "assert_same_state",
    "global_phase_between",
]

__tracebackhide__ = True  # pytest then points at the caller's line

_Qubits = Iterable[int | Qubit | QuantumRegister]


def assert_amplitude(
    circuit: QuantumCircuit, bits: BasisState, expected: Any, *, ignore_layout: bool = False
) -> None:
    """Assert the value of ⟨bits|circuit|0…0⟩.

    Args:
        circuit: The circuit.
        bits: The basis state. A bit string, an integer or a list of bits.
        expected: An exact number, or a float that may be off by 10⁻⁶ of the amplitude's size.
        ignore_layout: Read `bits` on the circuit's own qubits, and do not undo its layout.

    Raises:
        AssertionError: If the amplitude has another value.
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """

    def check(program: Program) -> None:
        subject = _subject(program, _layout(circuit, ignore_layout))
        check_amplitude(subject, QISKIT_ORDER, bits, expected)

    or_rounded(check, translate(circuit))


def assert_same_distribution(
    a: QuantumCircuit,
    b: QuantumCircuit,
    *,
    clean_ancillas: _Qubits = (),
    ignore_layout: bool = False,
    atol: float | None = None,
) -> None:
    """Assert equal probabilities for the measured bits, or for all qubits if none is measured.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        clean_ancillas: Indices, qubits or a register of the wider circuit, which start in |0⟩.
        ignore_layout: Compare the circuits on their own qubits, and do not undo their layouts.
        atol: The most that the total variation distance may be. Without it, exact
            circuits must be equal, and others within 10⁻⁶.

    Raises:
        AssertionError: If they differ. Its `witnesses` show where.
        UnsupportedOperationError: If a circuit is not supported, or has noise or loops.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    _compare(
        lambda each: each.check_distributions(),
        a,
        b,
        clean_ancillas,
        ignore_layout,
        atol,
        takes_dynamic=True,
    )


def assert_same_channel(
    a: QuantumCircuit,
    b: QuantumCircuit,
    *,
    clean_ancillas: _Qubits = (),
    ignore_layout: bool = False,
    atol: float | None = None,
) -> None:
    """Assert the same effect on the qubits that are not ancillas, and on the bits that both write.

    The circuits may measure, reset and branch anywhere. Ancillas and other bits are discarded.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        clean_ancillas: Indices, qubits or a register of the wider circuit, which start in |0⟩.
        ignore_layout: Compare the circuits on their own qubits, and do not undo their layouts.
        atol: The most that the diamond norm of a − b may be. Without it, exact
            circuits must be equal, and others within 10⁻⁶.

    Raises:
        AssertionError: If they differ. Its `witnesses` show where.
        UnsupportedOperationError: If a circuit is not supported, or has noise or loops.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    _compare(
        lambda each: each.check_channels(),
        a,
        b,
        clean_ancillas,
        ignore_layout,
        atol,
        from_zero=False,
        as_channel=True,
    )


def assert_same_state(
    a: QuantumCircuit,
    b: QuantumCircuit,
    up_to_global_phase: bool = False,
    *,
    clean_ancillas: _Qubits = (),
    ignore_layout: bool = False,
    atol: float | None = None,
) -> None:
    """Assert equal amplitudes from |0…0⟩, and equal final measurements.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        up_to_global_phase: Let them differ by a global phase.
        clean_ancillas: Indices, qubits or a register of the wider circuit, which start in |0⟩.
        ignore_layout: Compare the circuits on their own qubits, and do not undo their layouts.
        atol: The most that the distance between the states may be. Without it, exact
            circuits must be equal, and others within 10⁻⁶.

    Raises:
        AssertionError: If they differ. Its `witnesses` show where.
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    _compare(
        lambda each: each.check_states(up_to_global_phase),
        a,
        b,
        clean_ancillas,
        ignore_layout,
        atol,
    )


def assert_equivalent(
    a: QuantumCircuit,
    b: QuantumCircuit,
    up_to_global_phase: bool = False,
    *,
    clean_ancillas: _Qubits = (),
    ignore_layout: bool = False,
    atol: float | None = None,
) -> None:
    """Assert equal unitaries, and equal final measurements.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        up_to_global_phase: Let them differ by a global phase.
        clean_ancillas: Indices, qubits or a register of the wider circuit, which start in |0⟩.
        ignore_layout: Compare the circuits on their own qubits, and do not undo their layouts.
        atol: The most that the operator norm of a − b may be. Without it, exact
            circuits must be equal, and others within 10⁻⁶.

    Raises:
        AssertionError: If they differ. Its `witnesses` show where.
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    _compare(
        lambda each: each.check_unitaries(up_to_global_phase),
        a,
        b,
        clean_ancillas,
        ignore_layout,
        atol,
        from_zero=False,
    )


def assert_preserves(
    transform: Callable[[QuantumCircuit], QuantumCircuit] | BasePassManager,
    circuit: QuantumCircuit,
    **options: Any,
) -> None:
    """Assert that a transform keeps a circuit's unitary. If it does not, shrink the circuit.

    Args:
        transform: A pass, a `PassManager`, or a function from a circuit to a circuit. It is given
            copies, many times.
        circuit: The circuit.
        **options: Those of `assert_equivalent`.

    Raises:
        AssertionError: If it does not. The message draws a small circuit that fails too, with code
            that builds it, and the error's `circuit` is that circuit.
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    run = transform.run if isinstance(transform, BasePassManager) else transform
    if isinstance(clean := options.get("clean_ancillas"), Iterator):
        options["clean_ancillas"] = list(clean)  # it is read many times
    editor = CircuitEditor(circuit, keeps_qubits=clean is not None)
    check_preserved(
        lambda each: assert_equivalent(each, run(each.copy()), **options), circuit, editor
    )


def global_phase_between(
    a: QuantumCircuit,
    b: QuantumCircuit,
    *,
    clean_ancillas: _Qubits = (),
    ignore_layout: bool = False,
) -> float | None:
    """Find the global phase by which two circuits differ.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        clean_ancillas: Indices, qubits or a register of the wider circuit, which start in |0⟩.
        ignore_layout: Compare the circuits on their own qubits, and do not undo their layouts.

    Returns:
        The θ in (−π, π] with b = e^(iθ)·a, or None if there is none.

    Raises:
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    return _compare(
        lambda each: each.global_phase(), a, b, clean_ancillas, ignore_layout, from_zero=False
    )


def _followed(circuit: QuantumCircuit, ignore_layout: bool) -> Any:
    """OpenQASM 3's physical qubits have no register, and their layout only numbers them."""
    if ignore_layout or not (layout := circuit.layout):
        return None
    if circuit.qregs or layout.final_layout:
        return layout
    return None if layout.initial_index_layout() == [*range(circuit.num_qubits)] else layout


def _layout(circuit: QuantumCircuit, ignore_layout: bool) -> Layout:
    width = circuit.num_qubits
    starts = ends = list(range(width))
    if layout := _followed(circuit, ignore_layout):
        starts, ends = layout.initial_index_layout(), layout.final_index_layout(False)
        width = len(layout.final_index_layout())
    names = [f"qubit {wire}" for wire in range(width)]
    return Layout(starts, ends, names + [f"the ancilla on qubit {q}" for q in ends[width:]], width)


def _wires(
    qubits: _Qubits, circuits: list[QuantumCircuit], width: int, ignore_layout: bool
) -> list[int]:
    """Qubits are looked up among those of the circuits' sources, which have one width."""

    def wire(qubit: Any) -> Any:
        if not isinstance(qubit, Qubit):
            return qubit
        for circuit in circuits:
            if layout := _followed(circuit, ignore_layout):
                if qubit in layout.input_qubit_mapping:
                    return layout.input_qubit_mapping[qubit]
            elif qubit in circuit.qubits:
                return circuit.find_bit(qubit).index
        raise ValueError(f"clean_ancillas has {qubit}, which is not in the wider circuit.")

    if not isinstance(qubits, Iterable | QuantumRegister):
        raise TypeError(f"clean_ancillas must be a list of qubits or a register, not {qubits!r}.")
    groups = (each if isinstance(each, QuantumRegister) else [each] for each in qubits)
    wires = [wire(qubit) for group in groups for qubit in group]
    return as_distinct_qubits(wires, width, "clean_ancillas").tolist()


def _subject(program: Program, layout: Layout, takes_dynamic: bool = False) -> ComparedCircuit:
    try:
        return as_compared(program, layout, "qubit {}".format, lambda bit: (bit, False))
    except UnsupportedOperationError:
        if not takes_dynamic:
            raise
    return as_purified(program, layout, lambda bit: (bit, False))


def _compare(
    check: Callable[[Comparison], Any],
    a: QuantumCircuit,
    b: QuantumCircuit,
    clean_ancillas: _Qubits,
    ignore_layout: bool,
    atol: float | None = None,
    *,
    from_zero: bool = True,
    takes_dynamic: bool = False,
    as_channel: bool = False,
) -> Any:
    for circuit in a, b:
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"Expected a QuantumCircuit, not {type(circuit).__name__}.")
    legend = "Qubit 0 is rightmost."
    laid_out = [name for name, each in (("a", a), ("b", b)) if _followed(each, ignore_layout)]
    if laid_out:
        legend += (
            f" The layout of {' and '.join(laid_out)} was undone; pass ignore_layout=True to "
            "compare the circuits on their own qubits."
        )

    layouts = [(each, _layout(each, ignore_layout)) for each in (a, b)]
    width = max(layout.width for _, layout in layouts)
    widest = [each for each, layout in reversed(layouts) if layout.width == width]
    clean = _wires(clean_ancillas, widest, width, ignore_layout)

    def read(circuit: QuantumCircuit, layout: Layout, rules: Rules) -> ComparedCircuit:
        program = translate(circuit, from_zero=from_zero, rules=rules)
        if as_channel:
            subject = as_purified(program, layout, lambda bit: (bit, False), as_channel=True)
        else:
            subject = _subject(program, layout, takes_dynamic)
        return with_clean_wires(subject, clean, width)

    readers = [partial(read, *each) for each in layouts]
    as_circuit = partial(circuit_of, width if clean else layouts[0][1].width)
    return compare(check, readers, Wording(QISKIT_ORDER, legend, as_circuit), atol)
