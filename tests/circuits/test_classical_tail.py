"""Permutation and diagonal gates at the end of a circuit act on bits."""

import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.circuit import library

from benchmarks import algorithms, workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Sampler, Z4State
from tests.any_gates import without_vectors
from tests.support.core_gates import (
    CLASSICAL,
    as_core,
    as_qiskit,
    distribution_of,
    random_gates,
    vector_of,
)
from tests.support.dynamic import assert_follows
from z4core import State, settings


def rows_of(circuit, shots):
    data = Z4Sampler(seed=0).run([circuit], shots=shots).result()[0].join_data()
    return data.to_bool_array("little").astype(int)


@pytest.mark.parametrize("seed", range(20))
def test_a_tail_after_any_gates(seed):
    rng = np.random.default_rng(seed)
    gates = [("h", [q], None) for q in range(5)] + random_gates(rng, 6, 6)
    gates += random_gates(rng, 6, 12, CLASSICAL) + random_gates(rng, 6, seed % 2, ["h"])
    vector, measured = vector_of(6, gates), rng.permutation(6)[:3].tolist()
    with without_vectors():
        for state in State(as_core(6, gates)), Z4State(as_qiskit(6, gates)):
            amplitudes = [complex(state.amplitude(k)) for k in range(seed % 8, 64, 8)]
            assert_allclose(amplitudes, vector.data[seed % 8 :: 8], rtol=0, atol=1e-13)
    circuit = QuantumCircuit(6, 3).compose(as_qiskit(6, gates))
    circuit.measure(measured, range(3))
    assert_follows(rows_of(circuit, 4000), distribution_of(vector, measured))


def test_an_adder_on_superposed_inputs_costs_no_steps():
    circuit = algorithms.superposed_adder(48)
    with settings(budget=1):
        rows = rows_of(circuit.measure_all(inplace=False), 500)
        assert algorithms.are_right_sums(rows)
        assert len(np.unique(rows, axis=0)) == 500
        state, wrong = Z4State(circuit), rows[0] ^ (np.arange(145) == 5)
        assert state.amplitude(rows[0]) * 2**48 == 1
        assert list(state.amplitudes([wrong, rows[1]])) == [0, 2**-48]
        assert state.cost(shots=500) == 0


def test_cirqs_adder_with_a_key_for_each_register():
    line, adder = cirq.LineQubit.range(61), workloads.adder(30, 0, 0).cirq()
    a, b = line[:0:-2], line[-2::-2]
    circuit = cirq.Circuit(cirq.H.on_each(a), cirq.X(line[5])) + adder
    circuit.append([cirq.measure(a, key="a"), cirq.measure(b, key="sum")])
    with settings(budget=1):
        data = Z4Simulator(seed=0).run(circuit, repetitions=50).data
    assert ((data["a"] + 4) % 2**30 == data["sum"]).all()
    assert data["a"].nunique() == 50


def test_a_counter_of_gates_with_many_controls():
    circuit = QuantumCircuit(80)
    circuit.h(range(40))
    circuit.cx(range(40), range(40, 80))
    for top in range(39, 0, -1):
        circuit.append(library.MCXGate(top, ctrl_state=0), range(top + 1))
    circuit.x(0)
    with settings(budget=1):
        values = rows_of(circuit.measure_all(inplace=False), 200).reshape(-1, 2, 40) @ (
            1 << np.arange(40)
        )
    assert (values[:, 0] == values[:, 1] - 1).all()


def test_the_last_measurement_into_a_bit_counts():
    circuit = QuantumCircuit(4, 2)
    circuit.x([0, 1])
    circuit.ccx(0, 1, 2)
    circuit.measure([2, 2, 3], [0, 1, 0])
    circuit.h(3)
    assert Z4Backend().run(circuit, shots=5).result().get_counts() == {"10": 5}
