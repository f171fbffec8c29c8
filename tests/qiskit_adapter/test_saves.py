"""Aer's save and set instructions, against Aer."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import (
    Clifford,
    SparsePauliOp,
    StabilizerState,
    Statevector,
    random_clifford,
    random_statevector,
)
from qiskit_aer import AerSimulator, noise

from qiskit_z4backend import Z4Backend, Z4State
from z4core import UnsupportedOperationError

OBSERVABLE = SparsePauliOp(["XY", "ZI", "IZ", "ZZ"], [0.5, -1, 2, 0.25])
AVERAGED = {
    "probabilities": lambda qc, **k: qc.save_probabilities([2, 0], **k),
    "probabilities_dict": lambda qc, **k: qc.save_probabilities_dict([1, 2, 0], **k),
    "amplitudes_squared": lambda qc, **k: qc.save_amplitudes_squared([1, 6, 3], **k),
    "expectation_value": lambda qc, **k: qc.save_expectation_value(OBSERVABLE, [2, 1], **k),
    "variance": lambda qc, **k: qc.save_expectation_value_variance(OBSERVABLE, [0, 2], **k),
    "density_matrix": lambda qc, **k: qc.save_density_matrix([2, 0], **k),
}
SINGLE = {
    "statevector": lambda qc, **k: qc.save_statevector(**k),
    "statevector_dict": lambda qc, **k: qc.save_statevector_dict(**k),
    "amplitudes": lambda qc, **k: qc.save_amplitudes([1, 6, 3], **k),
    "state": lambda qc, **k: qc.save_state(**k),
}
SAVES = AVERAGED | SINGLE


def data_of(circuit, backend=None, shots=64, **options):
    job = (backend or Z4Backend()).run(circuit, shots=shots, seed_simulator=3, **options)
    return job.result().data()


def assert_same(ours, theirs, atol=1e-9):
    assert isinstance(theirs, type(ours))
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours:
            assert_same(ours[key], theirs[key], atol)
    elif isinstance(ours, list):
        assert len(ours) == len(theirs)
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair, atol)
    else:
        ours, theirs = (x.data if hasattr(x, "dims") else x for x in (ours, theirs))
        assert np.shape(ours) == np.shape(theirs)
        assert np.allclose(ours, theirs, atol=atol)


def mixer():
    circuit = QuantumCircuit(3, 2, global_phase=0.3)
    circuit.reset(0), circuit.h(0), circuit.ry(0.7, 1), circuit.cx(0, 2), circuit.t(2)
    circuit.cx(1, 2), circuit.sx(0)
    return circuit


@pytest.mark.parametrize("name", SAVES)
def test_the_format_is_aers(name):
    circuit = QuantumCircuit(3, 2)
    circuit.x(1), circuit.measure(1, 1), circuit.compose(mixer(), inplace=True)
    variants = [
        {},
        {"pershot": True},
        {"conditional": True},
        {"conditional": True, "pershot": True},
    ]
    for k, options in enumerate(variants + [{"unnormalized": True}] * (name in AVERAGED)):
        SAVES[name](circuit, label=f"save {k}", **options)
        circuit.cx(2, 1), circuit.s(1)
    theirs = data_of(circuit, AerSimulator(method="statevector"), 5)
    assert_same(data_of(transpile(circuit, Z4Backend(), optimization_level=3), shots=5), theirs)


@pytest.mark.parametrize("name", SAVES)
@pytest.mark.parametrize("shots", [1, 64])
def test_each_outcome_has_its_own_state(name, shots):
    circuit = mixer()
    circuit.measure(2, 0)
    with circuit.if_test((0, 1)):
        circuit.h(2), circuit.measure(0, 1), circuit.ry(0.4, 0)
    SAVES[name](circuit, label="saved", conditional=True)
    ours, theirs = (
        data_of(circuit, shots=shots),
        data_of(circuit, AerSimulator(method="statevector")),
    )
    assert ours["saved"].keys() == ours["counts"].keys()
    assert len(theirs["saved"]) == 3
    assert_same(ours["saved"], {key: theirs["saved"][key] for key in ours["saved"]})


@pytest.mark.parametrize("name", AVERAGED)
@pytest.mark.parametrize("t2", [6, 16])
def test_averages_under_noise(name, t2):
    circuit, model = mixer(), noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.thermal_relaxation_error(10, t2, 4), ["h", "sx"])
    AVERAGED[name](circuit, label="saved")
    ours = data_of(circuit, noise_model=model, shots=20_000)["saved"]
    aer = AerSimulator(method="density_matrix" if name != "variance" else "statevector")
    assert_same(
        ours,
        data_of(circuit, aer, noise_model=model, shots=20_000)["saved"],
        0.1 if name == "variance" else 0.02,
    )
    options = {"noise_model": model, "method": "density_matrix"}
    exact = data_of(circuit, AerSimulator(), **options)["saved"]
    assert_same(data_of(circuit, **options)["saved"], exact, 1e-9)


def test_lists_follow_the_shots():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0), circuit.measure(0, 0), circuit.save_stabilizer(pershot=True)
    circuit.save_statevector()
    data = data_of(circuit, shots=50, memory=True)
    bits = [int(each, 16) for each in data["memory"]]
    assert [state.probabilities()[1] for state in data["stabilizer"]] == bits
    assert data["statevector"] == Statevector.from_int(bits[-1], 2)


def test_tableaus():
    clifford, other = random_clifford(70, seed=1), random_clifford(70, seed=2)
    circuit = clifford.to_circuit()
    circuit.save_clifford(), circuit.save_state()
    circuit.set_stabilizer(other), circuit.save_clifford(label="set")
    data = data_of(circuit, shots=3)
    assert (data["clifford"], data["set"]) == (clifford, other)
    assert data["stabilizer"] == StabilizerState(clifford)


@pytest.mark.parametrize("vector", [random_statevector(8, 1), Statevector.from_label("r1-") * 1j])
@pytest.mark.parametrize("measures", [False, True])
def test_setting_a_vector_forgets_the_phase(vector, measures):
    circuit = mixer()
    if measures:
        circuit.measure(0, 0)
    circuit.set_statevector(vector), circuit.save_statevector(pershot=True, label="v")
    for shots in 1, 9:
        assert np.allclose(data_of(circuit, shots=shots)["v"], vector.data)
    assert np.allclose(Z4Backend().run(circuit, shots=1).result().get_statevector(), vector)


def test_probabilities_of_many_qubits():
    circuit = QuantumCircuit(200)
    circuit.h(0), circuit.cx(0, range(1, 199)), circuit.x(199), circuit.save_probabilities_dict()
    assert data_of(circuit)["probabilities"] == {2**199: 0.5, 2**200 - 1: 0.5}
    narrow = QuantumCircuit(10)
    narrow.ry(0.3, range(10)), narrow.cx(0, 9)
    expected = Statevector(narrow).probabilities(order := [3, 0, 1, 2, 4, 9, 5, 6, 7])
    narrow.save_probabilities(order)
    assert np.allclose(data_of(narrow)["probabilities"], expected)


def test_a_saved_vector_is_the_results():
    circuit = QuantumCircuit(1)
    circuit.save_statevector(), circuit.x(0)
    result = Z4Backend().run(circuit).result()
    assert result.get_statevector() == Statevector([1, 0])
    assert result.get_state().amplitude(1) == Z4State(circuit).amplitude(1) == 1


def test_what_cannot_be_saved():
    for save, error, words in [
        (lambda qc: qc.save_unitary(), UnsupportedOperationError, "another method"),
        (lambda qc: qc.save_stabilizer(), UnsupportedOperationError, "no tableau"),
        (lambda qc: [qc.save_state(), qc.save_state()], ValueError, "Give each its own"),
        (lambda qc: qc.save_state("counts"), ValueError, "that of the shots"),
    ]:
        save(circuit := mixer())
        with pytest.raises(error, match=words):
            data_of(circuit)


@pytest.mark.parametrize("seed", range(20))
def test_states_in_and_out(seed):
    clifford = random_clifford(1 + seed % 5, seed=seed)
    vector = Statevector(clifford.to_circuit()).data
    first = vector[np.flatnonzero(abs(vector) > 1e-9)[0]]
    labels = clifford.to_labels(mode="S")
    for state in (
        Z4State(clifford),
        Z4State(StabilizerState(clifford)),
        Z4State.from_stabilizers(labels * 2),
    ):
        assert np.allclose(state.to_statevector(), vector * abs(first) / first)
        assert state.to_stabilizer_state().equiv(StabilizerState(clifford))


def test_wide_states_in_and_out():
    circuit = random_clifford(130, seed=1).to_circuit()
    state = Z4State(circuit)
    assert state.to_stabilizer_state().clifford == Clifford(circuit)
    assert abs(Z4State(Clifford(circuit)).inner(state)) == 1


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["XI", "ZI"], "0 and 1 do not commute"),
        (["XX", "ZZ", "YY"], "contradict"),
        (["XX", "XX"], "2 independent stabilizers, not 1"),
        (["iX"], "factor of i"),
        (["X", "ZZ"], "one width"),
        (["Q"], "label"),
        ([], "one width"),
    ],
)
def test_bad_stabilizers(labels, words):
    with pytest.raises(ValueError, match=words):
        Z4State.from_stabilizers(labels)
