"""Assertions on circuits, for test suites. A pass is a proof, for every value of any parameters.

Qubits are matched by identity, and one that only one circuit has is idle in the other. For a routed
circuit b, pass the two maps that `cirq.RouteCQC.route_circuit` returns as `qubit_map` and
`swap_map`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import cirq

from cirq_z4sim.counterexamples import CircuitEditor, circuit_of
from cirq_z4sim.reading import Contents, qubit_name, translate
from cirq_z4sim.state import CIRQ_ORDER
from z4core.arguments import BasisState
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

_QubitMap = Mapping[cirq.Qid, cirq.Qid] | None
_MOST_QUBITS_LISTED = 12


def assert_amplitude(
    circuit: cirq.AbstractCircuit,
    bits: BasisState,
    expected: Any,
    *,
    qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
) -> None:
    """Assert the value of ⟨bits|circuit|0…0⟩.

    Args:
        circuit: The circuit.
        bits: The basis state. A bit string, an integer or a list of bits.
        expected: An exact number, or a float that may be off by 10⁻⁶ of the amplitude's size.
        qubit_order: The order of the qubits in `bits`.

    Raises:
        AssertionError: If the amplitude has another value.
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    contents = Contents.of(circuit)
    qubits = contents.ordered_qubits(qubit_order)
    program, records = translate([contents], qubits, cirq.ParamResolver(), invert=False)

    def check(program: Program) -> None:
        layout, name = _layout(program, qubits, qubits, {}), partial(qubit_name, qubits)
        subject = as_compared(program, layout, name, records.describe_bits().__getitem__)
        check_amplitude(subject, CIRQ_ORDER, bits, expected)

    or_rounded(check, program)


def assert_same_distribution(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    *,
    clean_ancillas: Iterable[cirq.Qid] = (),
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
    atol: float | None = None,
) -> None:
    """Assert equal probabilities for the measured bits, or for all qubits if none is measured.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        clean_ancillas: Qubits of either circuit that start in |0⟩.
        qubit_map: From each qubit of a to the qubit of b on which it starts.
        swap_map: From each qubit of b to the one on which its state ends.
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
        qubit_map,
        swap_map,
        atol,
        takes_dynamic=True,
    )


def assert_same_channel(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    *,
    clean_ancillas: Iterable[cirq.Qid] = (),
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
    atol: float | None = None,
) -> None:
    """Assert the same effect on the qubits that are not ancillas, and on the bits that both write.

    The circuits may measure, reset and branch anywhere. Ancillas and other bits are discarded.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        clean_ancillas: Qubits of either circuit that start in |0⟩.
        qubit_map: From each qubit of a to the qubit of b on which it starts.
        swap_map: From each qubit of b to the one on which its state ends.
        atol: The most that the diamond norm of a − b may be. Without it, exact
            circuits must be equal, and others within 10⁻⁶.

    Raises:
        AssertionError: If they differ. Its `witnesses` show where.
        UnsupportedOperationError: If a circuit is not supported, or has noise or loops.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    _compare(
        lambda each: each.check_channels(lambda bit: bit.key),
        a,
        b,
        clean_ancillas,
        qubit_map,
        swap_map,
        atol,
        as_channel=True,
    )


def assert_same_state(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    up_to_global_phase: bool = False,
    *,
    clean_ancillas: Iterable[cirq.Qid] = (),
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
    atol: float | None = None,
) -> None:
    """Assert equal amplitudes from |0…0⟩, and equal final measurements.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        up_to_global_phase: Let them differ by a global phase.
        clean_ancillas: Qubits of either circuit that start in |0⟩.
        qubit_map: From each qubit of a to the qubit of b on which it starts.
        swap_map: From each qubit of b to the one on which its state ends.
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
        qubit_map,
        swap_map,
        atol,
    )


def assert_equivalent(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    up_to_global_phase: bool = False,
    *,
    clean_ancillas: Iterable[cirq.Qid] = (),
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
    atol: float | None = None,
) -> None:
    """Assert equal unitaries, and equal final measurements.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        up_to_global_phase: Let them differ by a global phase.
        clean_ancillas: Qubits of either circuit that start in |0⟩.
        qubit_map: From each qubit of a to the qubit of b on which it starts.
        swap_map: From each qubit of b to the one on which its state ends.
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
        qubit_map,
        swap_map,
        atol,
    )


def assert_preserves(
    transform: Callable[[Any], Any], circuit: cirq.AbstractCircuit, **options: Any
) -> None:
    """Assert that a transform keeps a circuit's unitary. If it does not, shrink the circuit.

    Args:
        transform: A function from a circuit to a circuit. It is given copies, many times.
        circuit: The circuit.
        **options: Those of `assert_equivalent`.

    Raises:
        AssertionError: If it does not. The message draws a small circuit that fails too, with code
            that builds it, and the error's `circuit` is that circuit.
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    editor, clean = CircuitEditor(circuit), list(options.pop("clean_ancillas", ()))

    def check(part: cirq.AbstractCircuit) -> None:
        result, own = transform(part.unfreeze(copy=True)), clean
        if part is not circuit:  # shrinking may have taken an ancilla's last gate
            own = [*(part.all_qubits() | result.all_qubits()).intersection(clean)]
        assert_equivalent(part, result, clean_ancillas=own, **options)

    check_preserved(check, circuit, editor)


def global_phase_between(
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    *,
    clean_ancillas: Iterable[cirq.Qid] = (),
    qubit_map: _QubitMap = None,
    swap_map: _QubitMap = None,
) -> float | None:
    """Find the global phase by which two circuits differ.

    Args:
        a: The first circuit, such as a compiler's input.
        b: The second circuit, such as its output.
        clean_ancillas: Qubits of either circuit that start in |0⟩.
        qubit_map: From each qubit of a to the qubit of b on which it starts.
        swap_map: From each qubit of b to the one on which its state ends.

    Returns:
        The θ in (−π, π] with b = e^(iθ)·a, or None if there is none.

    Raises:
        UnsupportedOperationError: If a circuit is not supported, or not unitary.
        ResourceLimitError: If the question cannot be settled within the budget.
    """
    return _compare(lambda each: each.global_phase(), a, b, clean_ancillas, qubit_map, swap_map)


def _layout(
    program: Program,
    qubits: Sequence[cirq.Qid],
    wires: Sequence[object],
    swap_map: Mapping[cirq.Qid, cirq.Qid],
) -> Layout:
    """Wire k, which is called wires[k], starts on qubits[k]."""
    numbers, every = {qubit: k for k, qubit in enumerate(qubits)}, range(program.num_qubits)
    ends = [*(numbers[swap_map.get(qubit, qubit)] for qubit in qubits), *every[len(qubits) :]]
    return Layout(every, ends, [*map(str, wires), *["an ancilla"] * program.ancillas], len(qubits))


def _subject(
    contents: Contents,
    qubits: Sequence[cirq.Qid],
    wires: Sequence[object],
    swap_map: Mapping[cirq.Qid, cirq.Qid],
    rules: Rules,
    clean: list[int],
    takes_dynamic: bool,
    as_channel: bool,
) -> ComparedCircuit:
    read = partial(translate, [contents], qubits, cirq.ParamResolver(), rules=rules)
    program, records = read(invert=False)
    layout = _layout(program, qubits, wires, swap_map)
    try:
        if not as_channel:
            name, bits = partial(qubit_name, qubits), records.describe_bits()
            subject = as_compared(program, layout, name, bits.__getitem__)
            return with_clean_wires(subject, clean, layout.width)
    except UnsupportedOperationError:
        if not takes_dynamic:
            raise
    program, records = read()  # conditions see inversions
    labels = records.describe_bits()
    subject = as_purified(
        program, layout, lambda bit: (labels[bit][0], False), as_channel=as_channel
    )
    return with_clean_wires(subject, clean, layout.width)


def _clean_wires(qubits: Iterable[cirq.Qid], *namings: Sequence[cirq.Qid]) -> list[int]:
    """Each naming has a qubit for each wire, and the first that has a qubit counts."""
    if not isinstance(qubits, Iterable):
        raise TypeError(f"clean_ancillas must be a list of qubits, not {qubits!r}.")
    wires, clean = {q: k for naming in reversed(namings) for k, q in enumerate(naming)}, []
    for qubit in qubits:
        if not isinstance(qubit, cirq.Qid):
            raise TypeError(f"clean_ancillas must be a list of qubits, but has {qubit!r}.")
        if qubit not in wires:
            raise ValueError(f"clean_ancillas has {qubit}, which is in neither circuit.")
        clean.append(wires[qubit])
    return clean


def _compare(
    check: Callable[[Comparison], Any],
    a: cirq.AbstractCircuit,
    b: cirq.AbstractCircuit,
    clean_ancillas: Iterable[cirq.Qid],
    qubit_map: _QubitMap,
    swap_map: _QubitMap,
    atol: float | None = None,
    takes_dynamic: bool = False,
    as_channel: bool = False,
) -> Any:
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
    clean = _clean_wires(clean_ancillas, own, places)
    read = partial(_subject, clean=clean, takes_dynamic=takes_dynamic, as_channel=as_channel)
    readers = partial(read, first, own, names, {}), partial(read, second, places, names, swaps)
    legend = f"From the left, the qubits are {listed}."
    wording = Wording(CIRQ_ORDER, legend, partial(circuit_of, own))
    return compare(check, readers, wording, atol)
