"""Differences that only rare inputs, or only the measured qubits' light cone, can show."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator

from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import testing
from tests.distances import check_witnesses, distance, without_simulation
from z4core import ResourceLimitError


def around(gate, width, angles):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    for layer in range(4):
        for q in range(width):
            circuit.ry(rng.choice(angles), q)
        circuit.cz(range(layer % 2, width - 1, 2), range(layer % 2 + 1, width, 2))
        if gate and layer == 1:
            circuit.append(gate, range(gate.num_qubits))
    return circuit


def differing_gates(n):
    mcp, mcx = library.MCPhaseGate, library.MCXGate
    return [
        (None, mcp(0.3, n - 1)),
        (mcp(0.3, n - 1), mcp(0.301, n - 1)),
        (mcx(n - 1), None),
        (mcx(n - 1), mcx(n - 2)),
        (mcx(n - 1), mcx(n - 1, ctrl_state=5)),
        (None, library.RYGate(0.3).control(n - 1, annotated=True)),
    ]


@pytest.mark.parametrize("angles", [[0.3, 1.1], [np.pi / 4, np.pi / 2]])
@pytest.mark.parametrize("case", range(6))
def test_one_gate_with_many_controls(case, angles):
    with pytest.raises(AssertionError):
        testing.assert_equivalent(*(around(x, 30, angles) for x in differing_gates(30)[case]), True)


@pytest.mark.parametrize("case", range(6))
def test_the_bounds_and_witnesses_are_true(case):
    pair = [around(gate, 6, [0.3, 1.1]) for gate in differing_gates(6)[case]]
    a, b = (Operator(each).data for each in pair)
    with without_simulation():
        try:
            testing.assert_equivalent(*pair, atol=1.001 * distance(a, b, False))
        except ResourceLimitError as error:
            assert "undecided" in str(error)  # noqa: PT017
        with pytest.raises(AssertionError) as failure:
            testing.assert_equivalent(*pair, atol=distance(a, b, False) / 3)
    if all(getattr(each.input, "num_qubits", 6) <= 12 for each in failure.value.witnesses):
        check_witnesses(failure.value, a, b)


def test_a_slight_gate_with_many_controls_passes():
    pair = (around(gate, 30, [0.3]) for gate in (None, library.MCPhaseGate(1e-7, 29)))
    testing.assert_equivalent(*pair)


def test_many_controls_in_cirq():
    line = cirq.LineQubit.range(100)
    a = cirq.Circuit(cirq.H.on_each(line))
    with pytest.raises(AssertionError):
        cirq_testing.assert_equivalent(a, a + (cirq.Z**0.1)(line[0]).controlled_by(*line[1:]))


@pytest.mark.parametrize("bystanders", ["apart", "downstream", "free"])
def test_only_the_light_cone_of_the_outcomes_matters(bystanders):
    def circuit(gate):
        made = QuantumCircuit(40, 1)
        made.append(gate, [0])
        made.ry(Parameter(gate.name) if bystanders == "free" else gate.params[0], 1)
        first = 0 if bystanders == "downstream" else 1
        made.cx(range(first, 39), range(first + 1, 40)), made.measure(0, 0)
        return made

    testing.assert_same_distribution(circuit(library.RXGate(0.3)), circuit(library.RYGate(0.3)))
    with pytest.raises(AssertionError):
        testing.assert_same_distribution(circuit(library.RXGate(0.3)), circuit(library.RYGate(0.4)))
