"""Aer's ways of calling `run`, of attaching errors and of saving whole states, against Aer."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, Reset
from qiskit.circuit import library as gates
from qiskit.primitives import BackendSamplerV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import StabilizerState, Statevector, random_statevector, random_unitary
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import EstimatorV2, SamplerV2

from qiskit_z4backend import Z4Backend, Z4Estimator
from tests.qiskit_adapter.test_saves import assert_same, data_of
from z4core import UnsupportedOperationError

BACKENDS = pytest.mark.parametrize("kind", [AerSimulator, Z4Backend])
VECTOR = [0.6, 0, 0, 0.8]


def model_with(error, *names):
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(error, list(names))
    return model


def flipped():
    circuit = QuantumCircuit(1)
    circuit.x(0), circuit.measure_all()
    return circuit, model_with(noise.pauli_error([("X", 1)]), "x")


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits), circuit.save_probabilities()
    return circuit


@BACKENDS
def test_none_keeps_the_backends_options_but_not_its_noise(kind):
    circuit = QuantumCircuit(30)
    circuit.h(range(30)), circuit.measure_all()
    backend = kind(seed_simulator=11, shots=3)
    counts = backend.run(circuit).result().get_counts()
    assert backend.run(circuit, seed_simulator=None, shots=None).result().get_counts() == counts
    [sampled] = BackendSamplerV2(backend=backend).run([circuit], shots=3).result()
    assert sampled.data.meas.get_counts() == counts
    circuit, model = flipped()
    backend = kind(noise_model=model, shots=3)
    assert backend.run(circuit).result().get_counts() == {"0": 3}
    assert backend.run(circuit, noise_model=None).result().get_counts() == {"1": 3}


@BACKENDS
def test_the_ways_to_call_run(kind):
    angle, circuit, backend = Parameter("a"), QuantumCircuit(1), kind(shots=2)
    circuit.ry(angle, 0), circuit.measure_all()
    binds = {angle: [0, np.pi]}
    for job in (
        backend.run(circuit, [binds]),
        backend.run((circuit,), (binds,), fusion_parallelization_threshold=5),
        backend.run(circuits=[circuit], parameter_binds=[binds]),
        backend.run(circuit, [binds | {Parameter("spare"): [1, 2, 3]}]),
    ):
        assert job.result().get_counts() == [{"0": 2}, {"1": 2}]
    assert backend.run(flipped()[0], ()).result().get_counts() == {"1": 2}
    with pytest.raises(TypeError):
        backend.run(circuit, circuits=circuit)


def test_qiskits_name_for_the_circuits_and_a_misspelt_parameter():
    assert Z4Backend().run(run_input=flipped()[0], shots=2).result().get_counts() == {"1": 2}
    with pytest.raises(UnsupportedOperationError, match="unbound parameters: a"):
        Z4Backend().run(holding(gates.RXGate(Parameter("a"))), [{"b": [0]}])


@pytest.mark.parametrize("label", [None, "mine"])
@pytest.mark.parametrize(
    "operation",
    [
        *(gates.HGate(), gates.CXGate(), gates.MCXGate(3), gates.MCPhaseGate(0.3, 2), Reset()),
        *(gates.DiagonalGate([1, 1j]), gates.UCGate([np.eye(2), np.eye(2)[::-1]])),
        *(gates.UnitaryGate(np.eye(2)), gates.Initialize(VECTOR)),
    ],
    ids=lambda operation: operation.name,
)
def test_a_label_hides_the_errors_that_it_hides_in_aer(operation, label):
    operation = operation.to_mutable()
    operation.label, model = label, noise.NoiseModel()
    for seed, key in enumerate([operation.name, "mine"]):
        matrix = random_unitary(2**operation.num_qubits, seed)
        model.add_all_qubit_quantum_error(noise.coherent_unitary_error(matrix), key)
    ours, theirs = (
        data_of(holding(operation), backend, 1, noise_model=model)["probabilities"]
        for backend in (Z4Backend(), AerSimulator())
    )
    assert np.allclose(ours, theirs)


@BACKENDS
@pytest.mark.parametrize(("label", "outcome"), [(None, 1), ("mine", 2)])
def test_the_parts_of_an_open_control_have_its_label(kind, label, outcome):
    model = model_with(noise.pauli_error([("XX", 1)]), "cx")
    circuit = holding(gates.CXGate(label=label, ctrl_state=0))
    assert np.isclose(data_of(circuit, kind(), noise_model=model)["probabilities"][outcome], 1)


def test_an_error_on_a_label_that_aer_passes_over_is_refused():
    gate = gates.DiagonalGate([1, -1])
    gate.label = "mine"
    with pytest.raises(UnsupportedOperationError, match="gate's name instead"):
        data_of(holding(gate), noise_model=model_with(noise.pauli_error([("X", 1)]), "mine"))


@pytest.mark.parametrize(
    "operation",
    [
        gates.StatePreparation(VECTOR),
        gates.StatePreparation(VECTOR).inverse(),
        gates.Isometry(np.array(VECTOR), 0, 0),
        gates.Isometry(np.array(VECTOR), 0, 0).inverse(),
        gates.Initialize(VECTOR).gates_to_uncompute().to_instruction(),
    ],
    ids=lambda operation: operation.name,
)
def test_a_preparation_must_be_transpiled_to_meet_the_noise(operation):
    backend = Z4Backend(noise_model=model_with(noise.depolarizing_error(1, 2), "cx"))
    with pytest.raises(UnsupportedOperationError, match="Transpile"):
        backend.run(holding(operation))
    chances = data_of(transpile(holding(operation), backend), backend, 2000)["probabilities"]
    assert np.allclose(chances, 0.25, atol=0.05)


def test_a_gate_whose_name_only_looks_like_aers_has_the_noise_of_its_parts():
    model = model_with(noise.pauli_error([("XI", 1)]), "cx")
    circuit = holding(gates.MCMTGate(gates.XGate(), 1, 2))
    theirs = data_of(circuit.decompose("mcmt"), AerSimulator(), noise_model=model)
    ours = data_of(circuit, noise_model=model)
    assert np.allclose(ours["probabilities"], theirs["probabilities"])
    assert not ours["probabilities"][0]


def disguised_clifford(width=2):
    circuit = QuantumCircuit(width, 1, global_phase=0.4)
    circuit.h(0), circuit.t(0), circuit.t(0), circuit.cx(0, range(1, width))
    return circuit


@pytest.mark.parametrize("pershot", [False, True])
@pytest.mark.parametrize("conditional", [False, True])
def test_save_state_has_both_keys(pershot, conditional):
    circuit = disguised_clifford()
    circuit.save_state(pershot=pershot, conditional=conditional), circuit.x(0)
    ours = data_of(circuit, shots=1)
    assert_same(ours["statevector"], data_of(circuit, AerSimulator(), 1)["statevector"])
    assert ours["stabilizer"] == data_of(circuit, shots=1, method="stabilizer")["stabilizer"]


def test_save_state_has_one_key_if_aer_agrees_or_the_vector_is_large():
    plain, wide = QuantumCircuit(2), disguised_clifford(28)
    plain.h(0), plain.rz(np.pi / 2, 0), plain.initialize("+", 1)
    plain.save_state(), wide.save_state()
    assert "stabilizer" in data_of(plain, AerSimulator())
    assert data_of(plain).keys() == data_of(wide).keys() == {"stabilizer"}
    model = model_with(noise.amplitude_damping_error(0.1), "x")
    for backend in AerSimulator(), Z4Backend():
        assert "statevector" in data_of(plain, backend, 1, noise_model=model)


def test_a_labelled_state_reads_as_either_type():
    circuit, same = disguised_clifford(), QuantumCircuit(2)
    same.h(0), same.s(0), same.cx(0, 1)
    vector, tableau = Statevector(circuit), StabilizerState(same)
    circuit.save_state("mine")
    saved = pickle.loads(pickle.dumps(data_of(circuit)))["mine"]
    assert np.allclose(saved, vector.data)
    assert np.isclose(saved["11"], vector[3])
    assert all(saved == each and saved.equiv(each) for each in (vector, tableau))
    assert tableau.equiv(saved)
    assert type(saved.evolve(same)) is StabilizerState
    (wide := disguised_clifford(200)).save_state("mine")
    assert data_of(wide)["mine"].clifford.num_qubits == 200


WHOLE = {
    "statevector": lambda qc: qc.save_statevector("saved"),
    "statevector_dict": lambda qc: qc.save_statevector_dict("saved"),
    "state": lambda qc: qc.save_state("saved"),
    "amplitudes": lambda qc: qc.save_amplitudes([1, 2], "saved"),
    "amplitudes_squared": lambda qc: qc.save_amplitudes_squared([1, 2], "saved"),
    "set": lambda qc: (qc.set_statevector(random_statevector(4, 1)), qc.save_statevector("saved")),
}


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("is_busy", [False, True])
def test_a_whole_state_on_some_of_the_qubits(name, is_busy):
    narrow, circuit = QuantumCircuit(2, global_phase=0.3), QuantumCircuit(90, 1)
    narrow.ry(0.7, 0), narrow.cx(0, 1), narrow.t(1), narrow.h(0), WHOLE[name](narrow)
    if is_busy:
        circuit.y(0), circuit.h(50), circuit.cx(50, 0), circuit.barrier()
    circuit.compose(narrow, [7, 80], inplace=True), circuit.measure(7, 0)
    for shots in 1, 5:
        assert_same(
            data_of(circuit, shots=shots)["saved"], data_of(circuit, AerSimulator())["saved"]
        )


@pytest.mark.parametrize("layout", [[1, 2], [4, 3], [0, 3]])
def test_a_saved_state_follows_its_qubits_onto_a_device(layout):
    device = GenericBackendV2(5, coupling_map=[[k, k + 1] for k in range(4)], seed=1)
    backend, circuit = Z4Backend.from_backend(device, noise_model=None), QuantumCircuit(2)
    circuit.h(0), circuit.cx(0, 1), circuit.sx(0), circuit.s(1), circuit.h(1)
    vector, tableau = Statevector(circuit), StabilizerState(circuit)
    circuit.save_statevector(), circuit.save_stabilizer()
    routed = transpile(circuit, backend, initial_layout=layout, seed_transpiler=1)
    result = backend.run(routed).result()
    assert result.get_statevector() == vector
    assert result.data()["stabilizer"].equiv(tableau)


def test_other_qubits_stay_in_the_state_and_must_not_be_entangled():
    narrow, circuit = QuantumCircuit(1), QuantumCircuit(2)
    narrow.save_statevector(), circuit.x(1)
    result = Z4Backend().run(circuit.compose(narrow, [0]), shots=1).result()
    assert result.get_statevector() == Statevector([1, 0])
    assert result.get_state().amplitude("10") == 1
    circuit.h(0), circuit.cx(0, 1)
    with pytest.raises(UnsupportedOperationError, match="others are in use"):
        data_of(circuit.compose(narrow, [0]))


def test_the_estimator_drops_final_measurements_and_aers_does_not():
    circuit = QuantumCircuit(1)
    circuit.h(0), circuit.measure_all()
    assert Z4Estimator().run([(circuit, "X")]).result()[0].data.evs == 1
    assert abs(EstimatorV2().run([(circuit, "X")]).result()[0].data.evs) < 1e-9


def test_aers_primitives_leave_out_the_backends_noise():
    circuit, model = flipped()
    device = GenericBackendV2(2, seed=1, noise_info=False)
    backend = Z4Backend.from_backend(device, noise_model=model)
    [sampled] = SamplerV2.from_backend(backend).run([circuit], shots=2).result()
    assert sampled.data.meas.get_counts() == {"1": 2}
    assert EstimatorV2.from_backend(backend).run([(circuit, "Z")]).result()[0].data.evs == -1
