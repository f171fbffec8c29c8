"""Distributions of circuits with mid-circuit measurement, reset and conditioned gates."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit

from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import testing
from tests.support import dynamic
from z4core import UnsupportedOperationError


@pytest.mark.parametrize("seed", range(30))
def test_against_a_density_matrix(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        monkeypatch.setitem(dynamic.GATES, "t", cirq.rx(0.7))
    script, bits = dynamic.random_script(rng, 3, 14, noisy=False, with_t=seed % 3 < 2)
    other = script.copy()
    other.insert(rng.integers(len(script) - 2), ("gate", "s" if seed % 2 else "h", [seed % 3]))
    p, q = (dynamic.exact_distribution(each, 3) for each in (script, other))
    is_same = all(abs(p.get(key, 0) - q.get(key, 0)) < 1e-9 for key in {*p, *q})
    cases = [(cirq_testing, dynamic.as_cirq(script), dynamic.as_cirq(other))]
    if seed % 3:
        cases.append((testing, *(dynamic.as_qiskit(each, 3, bits) for each in (script, other))))
    for module, a, b in cases:
        if is_same:
            module.assert_same_distribution(a, b)
        else:
            with pytest.raises(AssertionError, match="distributions differ"):
                module.assert_same_distribution(a, b)


def staircase(length, angle, width):
    """Each qubit is measured once it is done with, so two qubits can stand for all."""
    circuit = QuantumCircuit(width, length)
    circuit.h(0)
    for k in range(length):
        if k + 1 < length:
            circuit.ry(angle, (k + 1) % width)
            circuit.cz(k % width, (k + 1) % width)
        circuit.h(k % width)
        circuit.measure(k % width, k)
        if width < length:
            circuit.reset(k % width)
    return circuit


@pytest.mark.parametrize("angle", [np.pi / 2, np.pi / 4, 0.4])
def test_qubit_reuse(angle):
    testing.assert_same_distribution(staircase(100, angle, 100), staircase(100, angle, 2))
    with pytest.raises(AssertionError):
        testing.assert_same_distribution(staircase(8, angle, 8), staircase(8, 0, 2))


def test_a_condition_sees_an_inverted_record():
    a, b = cirq.LineQubit.range(2)
    start, end = cirq.measure(a, key="a", invert_mask=(True,)), cirq.measure(b, key="b")
    conditioned = cirq.Circuit(start, cirq.X(b).with_classical_controls("a"), end)
    cirq_testing.assert_same_distribution(conditioned, cirq.Circuit(start, cirq.X(b), end))


def test_loops_are_refused():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 1)):
        circuit.measure(0, 0)
    with pytest.raises(UnsupportedOperationError, match="a loop"):
        testing.assert_same_distribution(circuit, circuit)
