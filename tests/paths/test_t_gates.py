import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Statevector

from benchmarks import workloads
from benchmarks.workloads import Workload
from tests.support import t_gates
from tests.support.dynamic import assert_follows
from tests.support.t_gates import layers
from z4core import Circuit, CircuitForm, State, UnsupportedOperationError, settings
from z4core.numbers.exact_functions import polar

OMEGA = polar(0, 1)


def test_h_t_h():
    state = State(layers(1, "h", "t", "h").core())
    assert state.amplitude(0) == (1 + OMEGA) / 2
    assert state.probability(0) == Fraction(1, 2) + polar(-3, 0)
    assert state.expectation("Z") == -state.expectation("Y") == polar(-1, 0)
    chance = math.cos(math.pi / 8) ** 2
    assert_follows(state.sample(10**6, seed=0), {(0,): chance, (1,): 1 - chance})


def test_thousands_of_separate_t_gates():
    state, chance = State(layers(2000, "h", "t", "h").core()), math.sin(math.pi / 8) ** 2
    assert state.amplitude(0) == ((1 + OMEGA) / 2) ** 2000
    assert state.probability(0, [5, 1999]) == (Fraction(1, 2) + polar(-3, 0)) ** 2
    assert_follows(state.sample(100, seed=0).reshape(-1, 1), {(0,): 1 - chance, (1,): chance})


@pytest.mark.parametrize("seed", range(3))
def test_a_deep_narrow_circuit_needs_several_moduli(seed):
    workload = t_gates.random_workload(np.random.default_rng(seed), 4, 200)
    state, expected = State(workload.core()), Statevector(workload.qiskit()).data
    values = state.amplitudes(range(16))
    assert sum(x * x.conjugate() for x in values) == 1
    assert values[3] == State(workload.core()).amplitude(3)
    assert_allclose(np.asarray(values), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_branching_agrees_with_a_state_vector(seed):
    workload = workloads.doped(12, 40, 45 + 8 * seed, seed)
    state, expected = State(workload.core()), Statevector(workload.qiskit())
    with settings(engine="branching"):
        assert state.cost(5) > 100
        assert complex(state.amplitude(5)) == pytest.approx(expected.data[5])


@pytest.mark.parametrize("engine", ["contraction", "branching", "state_vector"])
@pytest.mark.parametrize("seed", range(8))
def test_each_way_to_many_amplitudes(engine, seed):
    workload = t_gates.random_workload(np.random.default_rng(seed), 6, 2 + seed)
    with settings(engine=engine):
        values = State(workload.core()).amplitudes(range(64))
    expected = Statevector(workload.qiskit())
    assert_allclose(np.asarray(values), expected.data, atol=1e-14)
    assert [bool(x) for x in values] == (abs(expected.data) > 1e-12).tolist()
    assert values[1:9:2] == [State(workload.core()).amplitude(k) for k in range(1, 9, 2)]


def test_tiny_amplitudes_keep_their_precision_as_floats():
    state = State(layers(24, "h", "t", "h").core())
    [value] = np.asarray(state.amplitudes([2**24 - 1]))
    assert value == pytest.approx(((1 - complex(OMEGA)) / 2) ** 24, rel=1e-12, abs=0)
    wide = Workload(3000, [("h", np.arange(3000)), ("t", np.arange(3)), ("h", np.arange(3))])
    with pytest.warns(RuntimeWarning, match="underflows"):
        np.asarray(State(wide.core()).amplitudes([0, 1]))


def test_an_adder_on_all_inputs_at_once():
    workload = workloads.adder(40, 0, 0)
    state = State(Workload(81, [("h", np.arange(1, 81)), *workload.layers]).core())
    assert state.amplitude(workloads.sum_bits(40, 3**20, 5**15)) == Fraction(1, 2**40)
    assert state.probability([1], [0]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_shift_is_found(seed):
    workload, shift = t_gates.hidden_shift(np.random.default_rng(seed), 25, 12)
    state = State(workload.core())
    assert state.amplitude(shift) == 1
    assert state.probability(1 - shift[:3], [0, 1, 2]) == 0


def test_a_wide_circuit_and_its_inverse():
    state = State(workloads.doped(100, 30, 400).core())
    assert state.inner(state) == 1 == pickle.loads(pickle.dumps(state)).inner(state)


def test_bad_arguments():
    circuit = Circuit(3)
    with pytest.raises(ValueError, match="ccx needs a triple"):
        circuit.append("ccx", [0, 1])
    with pytest.raises(ValueError, match="qubit 2 is repeated in triple 1"):
        circuit.append("ccz", [[0, 1, 2], [2, 1, 2]])
    for arguments in ({}, {"bits": 0, "shots": 1}, {"qubits": [0], "shots": 1}):
        with pytest.raises(TypeError, match="either bits"):
            State(circuit).cost(**arguments)
    circuit.append("t", [1])
    with pytest.raises(UnsupportedOperationError, match="qubit 1 is not a Clifford gate"):
        CircuitForm(circuit)
