"""Building circuits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator

from benchmarks.workloads import Workload
from tests.support import t_gates
from z4core import Circuit, State, UnsupportedOperationError


@pytest.mark.parametrize("name", t_gates.NAMES)
def test_each_gate_has_qiskits_matrix(name):
    width = t_gates._WIDTHS[name]
    workload = Workload(width, [(name, np.arange(width)[None])])
    columns = [State(workload.core(), k).to_vector() for k in range(2**width)]
    assert_allclose(np.transpose(columns), Operator(workload.qiskit()).data, atol=1e-15)


@pytest.mark.parametrize(
    ("gate", "targets", "error", "text"),
    [
        ("toffoli", [0], UnsupportedOperationError, "'toffoli' is not a gate"),
        ("h", [0, 3], ValueError, "qubit 3 is out of range"),
        ("h", [-1], ValueError, "qubit -1 is out of range"),
        ("h", [2**32], ValueError, "out of range"),
        ("h", [2**80], ValueError, "out of range"),
        ("h", [0.5], TypeError, "integer"),
        ("h", [True], TypeError, "integer"),
        ("h", [[0, 1]], ValueError, "a list of qubits"),
        ("cx", [0, 1, 2], ValueError, "pairs"),
        ("cx", [[0, 1], [2]], ValueError, "one length"),
        ("cx", [[0, 1], [2, 2]], ValueError, "qubit 2 is repeated in pair 1"),
        (None, [0], TypeError, "name"),
    ],
)
def test_a_refused_gate_changes_nothing(gate, targets, error, text):
    circuit = Circuit(3)
    with pytest.raises(error, match=text):
        circuit.append(gate, targets)
    assert State(circuit, initial="100").amplitude("100") == 1


@pytest.mark.parametrize(
    ("gate", "angle", "error", "text"),
    [
        ("rz", None, TypeError, "needs a real angle"),
        ("rz", 1j, TypeError, "needs a real angle"),
        ("rz", float("nan"), ValueError, "finite"),
        ("h", 0.3, TypeError, "takes no angle"),
    ],
)
def test_a_bad_angle_changes_nothing(gate, angle, error, text):
    circuit = Circuit(1)
    with pytest.raises(error, match=text):
        circuit.append(gate, [0], angle=angle)
    assert "0 operations" in repr(circuit)
