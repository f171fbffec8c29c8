import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Clbit, Parameter, ParameterVector
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

from benchmarks import workloads
from qiskit_z4backend import Z4Backend, Z4State
from tests.support import dynamic
from tests.support.qiskit_gates import random_circuit
from z4core import ResourceLimitError, UnsupportedOperationError
from z4core.numbers.exact_functions import polar


def run(circuit, **options):
    return Z4Backend().run(circuit, **options).result()


def bell(name=None):
    circuit = QuantumCircuit(2, name=name)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


def test_bit_order():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    state = Z4State(circuit)
    assert state.amplitudes(["001", 1, [1, 0, 0], "100"]) == [1, 1, 1, 0]
    assert state.probability("01", qargs=[0, 2]) == 1
    assert state.expectation_value(Pauli("IIZ")) == -1
    assert state.expectation_value("IZ", qargs=[2, 0]) == 1


def test_expectation_values():
    circuit = random_circuit(np.random.default_rng(0), 2, 30)
    labels = [a + b for a in "IXYZ" for b in "IXYZ"]
    for observable in (SparsePauliOp(labels, np.arange(16) * (0.1 + 1j)), Pauli("-iII")):
        expected = Statevector(circuit).expectation_value(observable)
        assert complex(Z4State(circuit).expectation_value(observable)) == pytest.approx(expected)
    assert Z4State(bell()).expectation_value(SparsePauliOp(["XX", "YY"], [3, 1])).is_exact
    with pytest.raises(ValueError, match="acts on 3 qubits, but the state has 2"):
        Z4State(bell()).expectation_value(Pauli("XXX"))


@pytest.mark.parametrize("shots", [1, 100])
def test_the_state_is_the_one_before_the_final_measurements(shots):
    circuit = QuantumCircuit(3, 2).compose(bell(), [0, 1])
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.s(1)
    circuit.measure([1, 0], [1, 0])
    result = run(circuit, shots=shots)
    assert result.get_state().amplitude("011") == polar(-1, 2)
    assert_allclose(result.get_statevector(decimals=3).data[:4], [0.707, 0, 0, 0.707j])
    assert result.get_counts().keys() <= {"00", "11"}


def test_several_experiments():
    circuits = [bell("bell"), QuantumCircuit(1)]
    result = run(circuits)
    assert [result.get_state(key).num_qubits for key in ("bell", 1, circuits[0])] == [2, 1, 2]
    assert run([]).results == []
    with pytest.raises(QiskitError, match="select a circuit"):
        result.get_state()
    with pytest.raises(QiskitError, match="No counts"):
        result.get_counts(0)


@pytest.mark.parametrize("loose", [0, 2])
def test_counts_and_memory_look_like_aers(loose):
    registers = ClassicalRegister(3, "a"), ClassicalRegister(70, "b"), ClassicalRegister(2, "c")
    circuit = QuantumCircuit(QuantumRegister(3), [Clbit() for _ in range(loose)], *registers)
    circuit.x([0, 2])
    circuit.measure([0, 1, 2, 2], [1, 2, 68, 73])
    ours = run(circuit, shots=3, memory=True)
    theirs = AerSimulator(method="stabilizer").run(circuit, shots=3, memory=True).result()
    assert ours.get_counts() == theirs.get_counts()
    assert ours.get_memory() == theirs.get_memory()


def test_seeds():
    circuit = workloads.deep(20, 5).qiskit().measure_all(inplace=False)
    first, again, other = (
        run(circuit, seed_simulator=k, memory=True).get_memory() for k in (1, 1, 2)
    )
    assert first == again != other


def test_parameter_binds():
    angle, circuit = Parameter("a"), QuantumCircuit(1)
    circuit.rx(angle, 0)
    circuit.measure_all()
    result = run(circuit, shots=4, parameter_binds=[{angle: [0, np.pi]}])
    assert result.get_counts() == [{"0": 4}, {"1": 4}]
    assert result.get_state(1).amplitude("1") == -1j
    assert len(run([circuit, bell()], parameter_binds=[{angle: [0, np.pi]}] * 2).results) == 3
    assert len(run(bell(), parameter_binds=[{angle: [0, 1]}]).results) == 1


def test_parameter_vectors_are_bound_or_refused():
    angles, circuit = ParameterVector("v", 2), QuantumCircuit(1)
    circuit.rx(angles[0] + angles[1], 0)
    binds = [{angles: [[np.pi / 2, np.pi / 2]]}]
    assert run(circuit, parameter_binds=binds).get_state().amplitude("1") == -1j
    partly = QuantumCircuit(1)
    partly.rx(2 * angles[0], 0)
    assert run(partly, parameter_binds=binds).get_state().amplitude("1") == -1j


def test_aers_ways_to_ask_for_defaults():
    result = run(bell().measure_all(inplace=False), shots=None, parameter_binds=[])
    assert sum(result.get_counts().values()) == 1024


@pytest.mark.parametrize("level", range(4))
def test_transpiled_for_the_backend(level):
    backend, rng = Z4Backend(), np.random.default_rng(level)
    for circuit in (workloads.deep(6, 10).qiskit(), random_circuit(rng, 5, 60)):
        compiled = transpile(circuit, backend, optimization_level=level)
        vector = backend.run(compiled).result().get_statevector()
        order = (
            compiled.layout.final_index_layout() if compiled.layout else range(circuit.num_qubits)
        )
        assert_allclose(
            vector.probabilities(order), Statevector(circuit).probabilities(), atol=1e-9
        )
    wide = transpile(workloads.deep(150, 4).qiskit(), backend, optimization_level=level)
    assert Z4State(wide).probability("", qargs=[]) == 1
    script, num_bits = dynamic.random_script(rng, 3, 40, noisy=True)
    compiled = transpile(dynamic.as_qiskit(script, 3, num_bits), backend, optimization_level=level)
    rows = [
        [*map(int, text[::-1])]
        for text in run(compiled, memory=True, seed_simulator=0).get_memory()
    ]
    dynamic.assert_follows(rows, dynamic.exact_distribution(script, 3))


def collapsing():
    circuit = QuantumCircuit(2, 2).compose(bell())
    circuit.s(1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    circuit.measure(1, 1)
    return circuit


def test_a_state_that_differs_between_shots():
    for call in (lambda: Z4State(collapsing()), run(collapsing()).get_state):
        with pytest.raises(UnsupportedOperationError, match=r"from shot to shot.*shots=1"):
            call()
    expected, seen = {"0": [1, 0, 0, 0], "1": [0, 1j / 2**0.5, 0, -1j / 2**0.5]}, set()
    for seed in range(12):
        result = run(collapsing(), shots=1, seed_simulator=seed)
        [outcome] = result.get_counts()
        assert_allclose(result.get_statevector(), expected[outcome[-1]])
        seen.add(outcome)
    assert seen == {"00", "01", "11"}


def test_certain_measurements_leave_one_state():
    circuit = QuantumCircuit(2, 1)
    circuit.reset(1)
    circuit.y(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    assert Z4State(circuit).amplitude("11") == polar(-1, 2)


def test_results_pickle():
    result = pickle.loads(pickle.dumps(run([bell(), collapsing()])))
    assert pickle.loads(pickle.dumps(result.get_state(0))).probability("11") == Fraction(1, 2)
    assert sum(result.get_counts(1).values()) == 1024
    with pytest.raises(UnsupportedOperationError, match="shot to shot"):
        result.get_state(1)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"shots": -1}, ValueError, "shots"),
        ({"shots": 2.5}, TypeError, "shots"),
        ({"shots": 10**14}, ResourceLimitError, "counts at most"),
        ({"shots": 10**14, "memory": True}, ResourceLimitError, "shots needs about"),
        ({"seed_simulator": "a"}, TypeError, "seed_simulator"),
        ({"mehtod": "stabilizer"}, TypeError, "no option mehtod"),
        ({"noise_model": "model"}, TypeError, "noise_model must be"),
        ({"meas_level": 1}, UnsupportedOperationError, "meas_level=1"),
        ({"meas_return": "median"}, TypeError, "meas_return='median'"),
        ({"init_qubits": False}, TypeError, "init_qubits=False"),
        ({"rep_delay": -1}, TypeError, "rep_delay"),
        ({"parameter_binds": [{}, {}]}, ValueError, "2 dicts for 1 circuits"),
    ],
)
def test_bad_options(options, error, text):
    with pytest.raises(error, match=text):
        run(bell().measure_all(inplace=False), **options)


@pytest.mark.parametrize("thing", [None, "h", [bell(), 3]])
def test_only_circuits_run(thing):
    with pytest.raises(TypeError, match="Expected a QuantumCircuit"):
        run(thing)


def test_a_circuit_sweeps_only_its_own_parameters():
    first, second = Parameter("a"), Parameter("b")
    circuits = [QuantumCircuit(1, name=name) for name in "abc"]
    circuits[0].rx(first, 0), circuits[1].rx(second, 0)
    result = run(circuits, parameter_binds=[{first: [0, np.pi], second: [0, 0, 0]}] * 3)
    assert [each.header["name"] for each in result.results] == list("aabbbc")


def test_each_experiment_tells_a_seed_that_repeats_it():
    circuit = workloads.deep(20, 5).qiskit().measure_all(inplace=False)
    for seed in 5, None:
        result = run([circuit] * 3, shots=1e1, seed_simulator=seed, memory=True)
        seeds = [each.seed_simulator for each in result.results]
        assert len(set(seeds)) == 3
        assert seed in (seeds[0], None)
        for k, own in enumerate(seeds):
            again = run(circuit, shots=10, seed_simulator=own, memory=True)
            assert again.get_memory() == result.get_memory(k)


def test_jobs_and_results_have_what_other_simulators_have():
    circuit = bell().measure_all(inplace=False)
    job, theirs = Z4Backend().run(circuit), AerSimulator().run(circuit).result().to_dict()
    ours = job.result().to_dict()
    assert theirs.keys() - ours.keys() <= {"qobj_id"}
    assert theirs["results"][0].keys() <= ours["results"][0].keys()
    assert theirs["results"][0]["header"] == ours["results"][0]["header"]
    assert 0 < ours["results"][0]["time_taken"] <= ours["time_taken"]
    assert (job.cancel(), job.wait_for_final_state(), job.done()) == (False, None, True)


def test_standard_options_that_ask_for_what_is_done_anyway():
    options = {"meas_level": 2, "meas_return": "avg", "init_qubits": True, "rep_delay": 1e-4}
    result = run(bell().measure_all(inplace=False), noise_model=None, **options)
    assert result.get_counts().keys() == {"00", "11"}


@pytest.mark.parametrize("key", ["0 11", "0x3", "0X03", "0b011", "0b11", " 011\n"])
def test_outcomes_as_results_spell_them(key):
    circuit = QuantumCircuit(3)
    circuit.x([0, 1])
    state = Z4State(circuit)
    assert [state.amplitude(key), *state.amplitudes([key]), state.probability(key)] == [1] * 3
