"""Noise models, against Aer's density-matrix method."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    Delay,
    Gate,
    Instruction,
    InverseModifier,
    Measure,
    Reset,
    library,
)
from qiskit.circuit.random import random_clifford_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Chi,
    DensityMatrix,
    Kraus,
    SparsePauliOp,
    pauli_basis,
    random_clifford,
    random_pauli_list,
    random_quantum_channel,
    random_unitary,
)
from qiskit_aer import AerSimulator, noise

from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler
from tests.support.counts import largest_gap
from z4core import ResourceLimitError, UnsupportedOperationError, settings

SHOTS = 20_000
FLIP = noise.pauli_error([("X", 0.2), ("I", 0.8)])
MISREAD = noise.ReadoutError([[0.9, 0.1], [0.3, 0.7]])
LONG_T2, SHORT_T2 = (noise.thermal_relaxation_error(10, t2, 2, 0.2) for t2 in (16, 6))

ERRORS = {
    "pauli": noise.pauli_error([("XI", 0.1), ("ZY", 0.15), ("II", 0.75)]),
    "depolarizing": noise.depolarizing_error(0.2, 2),
    "PauliError": noise.PauliError(["II", "IX", "YZ"], [0.7, 0.2, 0.1]),
    "Lindblad": noise.PauliLindbladError(["XI", "ZY"], [0.1, 0.05]),
    "reset": noise.reset_error(0.1, 0.2),
    "short T2": SHORT_T2,
    "short T2 as matrices": noise.QuantumError(Kraus(SHORT_T2)),
    "long T2": LONG_T2,
    "amplitude damping": noise.amplitude_damping_error(0.3),
    "phase damping": noise.phase_damping_error(0.5),
    "Cliffords": noise.QuantumError(
        [([(library.HGate(), [1]), (library.CXGate(), [1, 0])], 0.2), (library.SGate(), 0.8)]
    ),
    "coherent": noise.coherent_unitary_error(random_unitary(4, seed=1)),
    "unitaries": noise.mixed_unitary_error([(random_unitary(4, seed=2), 0.3), (np.eye(4), 0.7)]),
    "controlled phase": noise.QuantumError(
        [([(library.CPhaseGate(np.pi / 4), [0, 1]), (Reset(), [0])], 0.5), (library.IGate(), 0.5)]
    ),
    "Kraus": noise.QuantumError(random_quantum_channel(4, rank=3, seed=3)),
    "device": noise.depolarizing_error(0.1, 2).compose(LONG_T2.expand(SHORT_T2)),
}


def model_of(error, *where):
    model = noise.NoiseModel()
    (model.add_quantum_error if len(where) == 2 else model.add_all_qubit_quantum_error)(
        error, *where
    )
    return model


def counts(circuit, model, **options):
    job = Z4Backend(noise_model=model, **options).run(circuit, shots=SHOTS, seed_simulator=1)
    return job.result().get_counts()


def check(circuit, model, spelt=None, spelt_model=None, **options):
    """Our counts are Aer's, and are far from those without the model."""
    aer = AerSimulator(method="density_matrix", noise_model=spelt_model or model)
    expected = aer.run(spelt or circuit, shots=SHOTS, seed_simulator=2).result().get_counts()
    assert largest_gap(counts(circuit, model, **options), expected) < 4.5
    assert largest_gap(counts(circuit, None), expected) > 7


def entangler(angle=0.0):
    circuit = QuantumCircuit(3)
    (
        circuit.h(0),
        circuit.cx(0, 1),
        circuit.s(1),
        circuit.x(2),
        circuit.cx(2, 0),
        circuit.rx(angle, 1),
    )
    circuit.sdg(1), circuit.cx(0, 1), circuit.h(0), circuit.cx(1, 2)
    return circuit


def on_gates(error):
    return model_of(error, ["cx"] if error.num_qubits == 2 else ["h", "x", "s"])


@pytest.mark.parametrize("angle", [0, 0.4])
@pytest.mark.parametrize("name", ERRORS)
def test_each_kind_of_error(name, angle):
    error = ERRORS[name]
    plain = error.to_quantum_error() if hasattr(error, "to_quantum_error") else error
    check(entangler(angle).measure_all(False), on_gates(error), spelt_model=on_gates(plain))


def twirled(error):
    labels, chi = pauli_basis(error.num_qubits).to_labels(), Chi(Kraus(error)).data
    return noise.pauli_error([*zip(labels, chi.diagonal().real / chi.trace().real, strict=True)])


@pytest.mark.parametrize("name", ["reset", "long T2", "Cliffords", "coherent", "Kraus", "device"])
def test_twirling(name):
    circuit, error = entangler(), ERRORS[name]
    paulis = pauli_basis(3)
    estimator = Z4Estimator(noise_model=on_gates(error), twirl=True)
    values = estimator.run([(circuit, paulis.to_labels())]).result()[0].data
    state = density_matrix(circuit, on_gates(twirled(error)))
    assert np.allclose(values.evs, [state.expectation_value(p).real for p in paulis], atol=1e-12)
    assert not values.stds.any()
    check(circuit.measure_all(False), on_gates(error), None, on_gates(twirled(error)), twirl=True)


def density_matrix(circuit, model):
    circuit = circuit.copy()
    circuit.save_density_matrix()
    result = AerSimulator(method="density_matrix", noise_model=model).run(circuit, shots=1).result()
    return DensityMatrix(result.data()["density_matrix"].data)


def test_errors_for_some_qubits_beat_those_for_all():
    model = model_of(ERRORS["pauli"], ["cx"], [2, 0])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.05, 2), "cx", warnings=False)
    model.add_quantum_error(ERRORS["depolarizing"], "cx", [1, 0], warnings=False)
    check(entangler().measure_all(False), model)


@pytest.mark.parametrize("length", [1, 150])
def test_a_label_replaces_the_name(length):
    circuit = QuantumCircuit(3)
    for _ in range(length):
        circuit.z([0, 1])
    circuit.x(0, label="slow"), circuit.x(1), circuit.x(2, label="clean")
    circuit.unitary(np.eye(4), [2, 1], label="idle")
    model = model_of(FLIP, "slow")
    model.add_all_qubit_quantum_error(ERRORS["reset"], "x")
    model.add_all_qubit_quantum_error(noise.pauli_error([("X", 0.05), ("I", 0.95)]), "idle")
    check(circuit.measure_all(False), model)


def test_errors_come_before_a_measurement_and_after_a_reset():
    circuit = QuantumCircuit(2, 3)
    circuit.measure(0, 0), circuit.cx(0, 1), circuit.reset(0), circuit.measure([0, 1], [1, 2])
    model = model_of(FLIP, "measure", [0])
    model.add_all_qubit_quantum_error(noise.reset_error(0, 0.3), "reset")
    check(circuit, model)


@pytest.mark.parametrize("error", [FLIP, SHORT_T2, LONG_T2])
def test_readout_errors_and_control_flow(error):
    circuit = QuantumCircuit(3, 3)
    circuit.h(0), circuit.measure(2, 0), circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.x(2), circuit.h(1)
    with otherwise, circuit.for_loop(range(3)):
        circuit.x(2), circuit.measure(2, 1)
        with circuit.if_test((1, 0)):
            circuit.break_loop()
    with circuit.while_loop((1, 1)):
        circuit.h(2), circuit.measure(2, 1)
    circuit.measure([1, 2], [1, 2])
    model = model_of(error, "x", [2])
    model.add_all_qubit_readout_error(MISREAD)
    model.add_readout_error([[0.6, 0.4], [0, 1]], [1], warnings=False)
    check(circuit, model)


def test_errors_on_delays():
    circuit = QuantumCircuit(3, 3)
    circuit.x([0, 1, 2]), circuit.delay(300, 0), circuit.delay(0.1, 1, "us"), circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.delay(200, 2)
    circuit.measure([1, 2], [1, 2])
    model = model_of(FLIP, "delay", [1])
    times = [1e-6, 2e-7, 3e-7], [1e-6, 3e-7, 1e-7]
    model._custom_noise_passes.append(noise.RelaxationNoisePass(*times, 1e-9, Delay))
    check(circuit, model)


def test_definitions_take_the_errors_of_their_parts():
    whole, model = QuantumCircuit(3), on_gates(ERRORS["pauli"])
    model.add_quantum_error(FLIP, "x", [0])
    whole.append(entangler().to_gate(), [2, 1, 0]), whole.cx(0, 1, ctrl_state=0)
    whole.initialize("1", [0]), whole.measure_all()
    check(whole, model, whole.decompose(whole.data[0].name))
    named = QuantumCircuit(1)
    named.append(gate := Gate("mine", 1, []), [0])
    gate.definition = QuantumCircuit(1)
    spelt = QuantumCircuit(1)
    spelt.unitary(np.eye(2), 0, label="mine")
    check(named.measure_all(False), model_of(FLIP, "mine"), spelt.measure_all(False))


def test_errors_on_a_joint_measurement():
    model, circuit = noise.NoiseModel(), QuantumCircuit(3, 2)
    model.add_readout_error(np.eye(4)[[0, 3, 1, 2]], [2, 0])
    model.add_quantum_error(noise.pauli_error([("IX", 1)]), "measure", [2, 0])
    joint = Measure().to_mutable()
    joint.num_qubits = joint.num_clbits = 2
    circuit._append(joint, [circuit.qubits[2], circuit.qubits[0]], circuit.clbits)
    assert counts(circuit, model) == {"11": SHOTS}
    with pytest.raises(UnsupportedOperationError, match=r"error on qubits \[2, 0\].*would drop"):
        counts(QuantumCircuit(3).measure_all(False), model)


def test_a_readout_error_as_an_instruction():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0), circuit.measure([0, 1], [0, 1])
    circuit.append(noise.ReadoutError(np.eye(4)[[0, 2, 1, 3]]).to_instruction(), [], [0, 1])
    assert counts(circuit, None) == {"10": SHOTS}


def test_bad_models_and_channels():
    circuit = QuantumCircuit(1)
    circuit.x(0, label="wide"), circuit.measure_all()
    with pytest.raises(UnsupportedOperationError, match=r"barrier.*Aer would drop"):
        counts(circuit, model_of(FLIP, "barrier"))
    with pytest.raises(UnsupportedOperationError, match="an error on 2 qubits"):
        counts(circuit, model_of(ERRORS["pauli"], "wide"))
    for make in Z4Backend, Z4Sampler, Z4Estimator:
        with pytest.raises(TypeError, match="must be Aer's NoiseModel, not dict"):
            make(noise_model={})
        with pytest.raises(TypeError, match="twirl must be True or False"):
            make(twirl="yes")
    circuit.append(Instruction("kraus", 1, 0, [np.eye(2) / 2]), [0])
    with pytest.raises(UnsupportedOperationError, match="do not sum to 1"):
        counts(circuit, None)


def test_wide_circuits_cost_what_their_channels_need():
    circuit = random_clifford_circuit(80, 2000, ["h", "s", "cz"], seed=1)
    circuit.measure_all()
    with settings(budget=0):
        for name in "short T2", "short T2 as matrices", "phase damping":
            Z4Backend(noise_model=on_gates(ERRORS[name])).run(circuit, shots=20)
    for name in "long T2", "coherent":
        model = model_of(ERRORS[name], "h" if name == "long T2" else "cz")
        with pytest.raises(ResourceLimitError, match="twirl=True") as caught:
            Z4Backend(noise_model=model).run(circuit)
        assert isinstance(caught.value, UnsupportedOperationError)
        with settings(budget=0):
            Z4Backend(noise_model=model, twirl=True).run(circuit)


def test_a_shallow_circuit_is_measured_as_it_goes():
    circuit = QuantumCircuit(150)
    circuit.x(range(150)), circuit.h(range(150)), circuit.h(range(150)), circuit.measure_all()
    model = model_of(noise.amplitude_damping_error(0.36), "h")
    bits = Z4Sampler(noise_model=model, seed=1).run([circuit]).result()[0].data.meas
    assert abs(bits.bitcount().mean() / 150 - 0.64 * (1 + 0.8) / 2) < 0.005


def test_a_seed_gives_one_result_on_any_threads():
    circuit, model = entangler(0.3).measure_all(False), on_gates(ERRORS["device"])
    with settings(threads=1):
        alone = counts(circuit, model)
    with settings(threads=3), ThreadPoolExecutor(2) as executor:
        assert counts([circuit] * 2, model, executor=executor)[0] == alone


def test_the_sampler():
    circuit, model = entangler().measure_all(False), on_gates(SHORT_T2)
    model.add_all_qubit_readout_error(MISREAD)
    data = Z4Sampler(noise_model=model, seed=1).run([circuit], shots=SHOTS).result()[0].data
    assert largest_gap(data.meas.get_counts(), counts(circuit, model)) < 4.5


def test_one_shots_state_is_a_trajectory():
    circuit, model = QuantumCircuit(2), model_of(noise.amplitude_damping_error(0.64), "x")
    model.add_all_qubit_readout_error(MISREAD)
    circuit.h(0), circuit.cx(0, 1), circuit.x(1), circuit.measure_all()
    backend, seen = Z4Backend(noise_model=model), set()
    outcomes = np.array([0, 1, 0.6, 0]) / np.hypot(1, 0.6), np.eye(4)[0]
    for seed in range(12):
        vector = backend.run(circuit, shots=1, seed_simulator=seed).result().get_statevector().data
        [match] = [k for k, each in enumerate(outcomes) if np.isclose(abs(each @ vector), 1)]
        seen.add(match)
    assert seen == {0, 1}
    with pytest.raises(UnsupportedOperationError, match="has noise"):
        backend.run(circuit).result().get_state()


@pytest.mark.parametrize("seed", range(4))
def test_exact_means_under_pauli_noise(seed):
    gates = ["h", "s", "sdg", "sx", "x", "y", "cx", "cz", "swap"]
    circuit = random_clifford_circuit(4, 25, gates, seed=seed)
    circuit.reset(seed), circuit.compose(random_clifford_circuit(4, 9, gates, seed), inplace=True)
    model = model_of(ERRORS["pauli"], ["cx", "swap"])
    model.add_all_qubit_quantum_error(noise.pauli_error([("Y", 0.1), ("I", 0.9)]), ["h", "reset"])
    paulis, state = pauli_basis(4), density_matrix(circuit, model)
    data = Z4Estimator(noise_model=model).run([(circuit, paulis.to_labels())]).result()[0].data
    assert np.allclose(data.evs, [state.expectation_value(p).real for p in paulis], atol=1e-12)
    assert np.count_nonzero(data.evs) > 3


@pytest.mark.parametrize("name", ["device", "pauli"])
def test_sampled_means_have_true_errors(name):
    circuit, model = entangler(0.7), on_gates(ERRORS[name])
    sums = [
        SparsePauliOp(random_pauli_list(3, 9, seed=k, phase=False)) + SparsePauliOp("ZZI")
        for k in range(6)
    ]
    state, scores = density_matrix(circuit, model), []
    expected = [state.expectation_value(each).real for each in sums]
    for seed in range(25):
        estimator = Z4Estimator(noise_model=model, seed=seed, default_precision=0.02)
        with settings(engine="trajectories"):
            data = estimator.run([(circuit, sums)]).result()[0].data
        assert data.stds.max() <= 0.02
        scores += [*(data.evs - expected) / data.stds]
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.25
    exact = Z4Estimator(noise_model=model).run([(circuit, sums)]).result()[0].data
    assert exact.evs == pytest.approx(expected, abs=1e-9)
    with settings(engine="frames"), pytest.raises(UnsupportedOperationError, match="a precision"):
        Z4Estimator(noise_model=model).run([(circuit, sums)]).result()
    with settings(engine="trajectories"), pytest.raises(ResourceLimitError, match="of 1e-09"):
        estimator.run([(circuit, sums)], precision=1e-9).result()


def test_transpiling_uses_the_models_gates():
    backend = Z4Backend(noise_model=model_of(FLIP, "sx"))
    assert set(transpile(entangler(0.3), backend).count_ops()) <= {"rz", "sx", "cx"}
    backend.set_options(coupling_map=[[0, 1], [1, 2]], basis_gates=["u", "cz"])
    assert set(transpile(entangler(0.3), backend).count_ops()) == {"u", "cz"}
    assert backend.num_qubits == 3
    backend.set_options(noise_model=None, coupling_map=None, basis_gates=None)
    assert "h" in transpile(entangler(), backend).count_ops()


def test_from_backend():
    device = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=4)
    backend, circuit = Z4Backend.from_backend(device), entangler()
    circuit.delay(270_000, range(3)), circuit.measure_all()
    compiled = transpile(circuit, backend, seed_transpiler=1)
    check(compiled, noise.NoiseModel.from_backend(device))
    own = backend.run(compiled, shots=SHOTS, seed_simulator=1).result().get_counts()
    assert own == counts(compiled, noise.NoiseModel.from_backend(device))
    with pytest.raises(UnsupportedOperationError, match=r"h on qubit 0 .* Transpile"):
        backend.run(circuit)
    circuit.save_probabilities()
    assert "save_probabilities" in transpile(circuit, backend).count_ops()
    assert "save_probabilities" not in device.target


def test_only_from_backend_needs_aer():
    script = """
import sys
sys.modules["qiskit_aer"] = None
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_z4backend import Z4Backend
Z4Backend.from_backend(device := GenericBackendV2(2), noise_model=None)
Z4Backend.from_backend(device)
"""
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "line 7" in error
    assert "ImportError: Aer builds a device's noise model" in error


def test_aers_options():
    circuit = entangler().measure_all(False)
    plain = counts(circuit, None)
    for name, value in AerSimulator().options.items():
        if name not in ("shots", "seed_simulator", "noise_model"):
            Z4Backend(**{name: value})
    assert counts(circuit, None, method="stabilizer", max_parallel_threads=1) == plain
    assert counts(circuit, None, matrix_product_state_max_bond_dimension=1) == plain
    with pytest.raises(TypeError, match="method"):
        Z4Backend(method="unitary")
    with pytest.raises(ResourceLimitError, match=r"limit is 1\.0 MiB"):
        Z4Backend(max_memory_mb=1).run(circuit, shots=10**6, memory=True)


def measured(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit.measure_all(inplace=False)


@pytest.mark.parametrize("label", [None, "k"])
def test_a_pauli_gate_is_known_by_its_string(label):
    (gate := library.PauliGate("Z")).label = label
    check(measured(gate), model_of(FLIP, "Z"))
    with pytest.raises(UnsupportedOperationError, match="Pauli string"):
        counts(measured(gate), model_of(FLIP, label or "pauli"))


@pytest.mark.parametrize(
    "gate",
    [
        AnnotatedOperation(library.CXGate(), InverseModifier()),
        random_clifford(2, seed=1),
        library.PauliEvolutionGate(SparsePauliOp("ZZ"), 0.3),
        library.PermutationGate([1, 0]),
    ],
)
def test_a_gate_that_the_model_cannot_reach(gate):
    with pytest.raises(UnsupportedOperationError, match="would have no noise"):
        counts(measured(gate), model_of(ERRORS["depolarizing"], "cx"))
    assert counts(measured(gate), model_of(FLIP, "measure"))


def test_a_coupling_map_alone():
    backend = Z4Backend(coupling_map=[[0, 1], [1, 2]])
    routed = transpile(entangler(), backend, optimization_level=0)
    pairs = {tuple(routed.find_bit(q).index for q in step.qubits) for step in routed}
    assert {pair for pair in pairs if len(pair) == 2} <= {(0, 1), (1, 2)}


def test_from_backend_drops_nothing():
    model = model_of(FLIP, "x")
    assert Z4Backend.from_backend(Z4Backend(noise_model=model)).options.noise_model is model
    with pytest.raises(TypeError, match="cannot take basis_gates"):
        Z4Backend.from_backend(GenericBackendV2(2), basis_gates=["u", "cz"])
