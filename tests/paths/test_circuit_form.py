import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import cirq_z4sim
import qiskit_z4backend
import z4core
from tests.support import cirq_gates, plain_f2, qiskit_gates


def assert_form_gives(form, matrix, rng, first_is_lowest):
    """Check the printed polynomial, the dense form, the counts and the graph state together."""
    width, paths = len(form.inputs), plain_f2.all_points(len(form.paths))
    start = int(rng.integers(len(matrix)))
    for end in (int(np.abs(matrix[:, start]).argmax()), int(rng.integers(len(matrix)))):
        x, z = (
            plain_f2.all_points(width)[k][:: 1 if first_is_lowest else -1] for k in (start, end)
        )
        names = dict(zip(form.inputs + form.paths + form.outputs, [*x, *paths.T, *z], strict=True))
        values = (eval(str(form), names) + np.zeros(len(paths), int)) % 4
        assert form.path_counts(start, end) == tuple(np.bincount(values, minlength=4))
        assert form.form([*x, *paths[-1], *z]) == values[-1]
        assert complex(form.scalar) * (1j**values).sum() == pytest.approx(
            matrix[end, start], abs=1e-9
        )
        scalar, graph = form.graph_state(start, end)
        found = scalar * z4core.State(graph).amplitude(0)
        assert complex(found) == pytest.approx(matrix[end, start], abs=1e-9)
        assert qiskit_z4backend.to_qiskit(graph).count_ops().keys() <= {"h", "cz", "s", "z", "sdg"}


@pytest.mark.parametrize("seed", range(40))
def test_forms_from_both_frameworks(seed):
    rng = np.random.default_rng(seed)
    ours = qiskit_gates.random_circuit(rng, 3, seed % 7, depth=0)
    assert_form_gives(qiskit_z4backend.circuit_form(ours), Operator(ours).data, rng, True)
    qubits = cirq_gates.QUBITS[:2]
    theirs = cirq_gates.random_circuit(rng, qubits, seed % 7, depth=0)
    assert_form_gives(cirq_z4sim.circuit_form(theirs, qubits), theirs.unitary(qubits), rng, False)


@pytest.mark.parametrize("name", qiskit_gates.FIXED)
def test_core_circuits_go_back_with_their_phase(name):
    ours, expected = z4core.Circuit(3), QuantumCircuit(3)
    qubits = [2, 0][: qiskit_gates.STANDARD[name].num_qubits]
    ours.append(name, qubits)
    getattr(expected, name)(*qubits)
    assert Operator(qiskit_z4backend.to_qiskit(ours)) == Operator(expected)
    assert_allclose(
        cirq.unitary(cirq_z4sim.to_cirq(ours)), Operator(expected.reverse_bits()).data, atol=1e-9
    )


def test_a_form_needs_a_unitary_circuit():
    with pytest.raises(z4core.UnsupportedOperationError, match=r"a reset on q\(4\)"):
        cirq_z4sim.circuit_form(cirq.Circuit(cirq.reset(cirq.q(4))))
