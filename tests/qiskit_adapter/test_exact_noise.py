"""Exact saved averages, noise models between runs, and the primitives' options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli, SparsePauliOp, random_density_matrix
from qiskit_aer import AerSimulator, noise

from benchmarks import wide
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4MixedState, Z4Sampler
from qiskit_z4backend.reading import channels
from tests.states.test_mixed import CLOSE, damping
from z4core import UnsupportedOperationError, settings


def saved(kind, circuit, **options):
    backend = kind(method="density_matrix", noise_model=damping(), seed_simulator=1)
    return backend.run(circuit, **options).result().data()


@pytest.mark.parametrize("shots", [1, 50])
def test_saves_equal_aers(shots):
    circuit = QuantumCircuit(3)
    circuit.set_density_matrix(random_density_matrix(8, rank=3, seed=0))
    circuit.compose(wide.chain(3, 2), inplace=True)
    circuit.save_density_matrix([2, 0], label="middle")
    circuit.reset(1), circuit.compose(wide.chain(3, 1), inplace=True)
    observable = SparsePauliOp(["XZ", "YI"], [0.5, -1])
    circuit.save_expectation_value(observable, [2, 1], label="mean")
    circuit.save_expectation_value_variance(observable, [2, 1], label="variance")
    (
        circuit.save_probabilities([1, 0]),
        circuit.save_amplitudes_squared([1, 6]),
        circuit.save_state(),
    )
    circuit.save_probabilities_dict([2], label="dict")
    ours, aers = (saved(kind, circuit, shots=shots) for kind in (Z4Backend, AerSimulator))
    assert ours.keys() == aers.keys()
    assert ours.pop("dict") == pytest.approx(aers["dict"])
    for key, value in ours.items():
        assert_allclose(np.asarray(value), np.asarray(aers[key]), **CLOSE)


def test_saves_after_a_measurement():
    circuit = QuantumCircuit(2, 1).compose(wide.chain(2, 1))
    circuit.measure(0, 0)
    whole = Z4MixedState(circuit, damping()).to_density_matrix().data
    (
        circuit.save_density_matrix(label="all"),
        circuit.save_density_matrix(label="by", conditional=True),
    )
    circuit.save_expectation_value(Pauli("Z"), [0], label="each", pershot=True)
    with circuit.if_test((0, 1)):
        circuit.save_density_matrix([0, 1], label="inside")
    ours, aers = (
        saved(kind, circuit, shots=200, memory=True) for kind in (Z4Backend, AerSimulator)
    )
    assert_allclose(ours["all"].data, whole, **CLOSE)
    for key in "0x0", "0x1":
        assert_allclose(ours["by"][key].data, aers["by"][key].data, **CLOSE)
    assert_allclose(ours["inside"].data, aers["by"]["0x1"].data, **CLOSE)
    assert_allclose(ours["each"], [1 - 2 * int(each, 16) for each in ours["memory"]], **CLOSE)


def test_what_a_mixed_state_cannot_save():
    circuit = wide.chain(2, 1)
    circuit.save_statevector()
    with pytest.raises(UnsupportedOperationError, match="no save_statevector"):
        saved(Z4Backend, circuit)


def test_shots_from_a_density_matrix_by_any_method():
    circuit, matrix = QuantumCircuit(2), random_density_matrix(4, seed=1)
    circuit.set_density_matrix(matrix), circuit.measure_all()
    counts = (
        Z4Backend(twirl=True).run(circuit, shots=20_000, seed_simulator=0).result().get_counts()
    )
    assert_allclose(
        [counts[f"{k:02b}"] / 20_000 for k in range(4)], matrix.probabilities(), atol=0.02
    )


def test_a_model_is_read_once_and_edits_take_effect(monkeypatch):
    circuit, model, readings = QuantumCircuit(1), noise.NoiseModel(), []
    circuit.x(0)
    read = channels._mixture
    monkeypatch.setattr(channels, "_mixture", lambda *given: readings.append(1) or read(*given))
    model.add_all_qubit_quantum_error(error := noise.reset_error(0.2), "x")
    estimator = Z4Estimator(noise_model=model)

    def mean():
        return estimator.run([(circuit, "1")]).result()[0].data.evs

    assert [mean(), mean(), len(readings)] == pytest.approx([0.8, 0.8, 1])
    error.probabilities[:] = 0.5, 0.5
    assert mean() == pytest.approx(0.5)
    model.add_quantum_error(noise.reset_error(0.3), "x", [0], warnings=False)
    assert mean() == pytest.approx(0.7)


def test_primitives_from_a_device():
    device = GenericBackendV2(3, seed=1)
    circuit = transpile(wide.chain(3, 4), device, initial_layout=[0, 1, 2])
    model = noise.NoiseModel.from_backend(device)
    expected = Z4MixedState(circuit, model).expectation_value("ZIZ")
    ideal = Z4MixedState(circuit).expectation_value("ZIZ")
    assert abs(expected - ideal) > 1e-4
    twirled = Z4Backend(noise_model=model, twirl=True)
    for estimator, value in (
        (Z4Estimator.from_backend(device), expected),
        (Z4Estimator.from_backend(Z4Backend(noise_model=model)), expected),
        (Z4Estimator(options={"backend_options": {"noise_model": model}}), expected),
        (Z4Estimator(options={"run_options": {"noise_model": model}}), expected),
        (Z4Estimator.from_backend(device, noise_model=None), ideal),
        (Z4Estimator.from_backend(twirled, noise_model=None), ideal),
        (Z4Estimator.from_backend(twirled, options={"run_options": {"noise_model": None}}), ideal),
        (Z4Estimator.from_backend(twirled, twirl=False), expected),
    ):
        assert estimator.run([(circuit, "ZIZ")]).result()[0].data.evs == pytest.approx(value)
    sampler = Z4Sampler.from_backend(
        device, default_shots=50, options={"run_options": {"seed_simulator": 3}}
    )
    first, second = (sampler.run([circuit.measure_all(False)]).result()[0].data.meas for _ in "12")
    assert first == second
    assert first.num_shots == 50
    with pytest.raises(UnsupportedOperationError, match="device's gates"):
        sampler.run([wide.chain(3, 1).measure_all(False)]).result()


def test_options_are_checked_and_may_be_edited():
    estimator = Z4Estimator(options={"default_precision": 0.1})
    estimator.options.default_precision = 0.2
    assert estimator.run([(QuantumCircuit(1), "Z")]).result()[0].metadata["target_precision"] == 0.2
    for options, word in ({"shots": 1}, "run_options"), ({"run_options": {"shoots": 1}}, "shoots"):
        with pytest.raises(TypeError, match=word):
            Z4Sampler(options=options)
    with pytest.raises(TypeError, match="noise_model is given both"):
        Z4Sampler(noise_model=damping(), options={"backend_options": {"noise_model": damping()}})


@pytest.mark.parametrize("engine", ["frames", "trajectories"])
def test_sampled_means_meet_their_precision(engine):
    circuit, model = wide.chain(4, 3), noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), "cz")
    sums = [
        SparsePauliOp(["XZII", "IZZY", "YIII", "IIII"], [1, -0.5, 0.3, 9]),
        SparsePauliOp("ZZZZ"),
    ]
    estimator = Z4Estimator(noise_model=model, seed=0)
    exact = estimator.run([(circuit, sums)], precision=0.01).result()[0].data
    assert not exact.stds.any()
    with settings(engine=engine):
        sampled = estimator.run([(circuit, sums)], precision=0.01).result()[0].data
    assert ((sampled.stds > 0) & (sampled.stds <= 0.01)).all()
    assert (abs(sampled.evs - exact.evs) < 5 * sampled.stds).all()
