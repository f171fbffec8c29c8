"""Observables with projectors, against dense matrices and closed forms."""

from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Pauli, SparseObservable, Statevector
from qiskit_aer import noise

from qiskit_z4backend import Z4Estimator, Z4State
from z4core import ResourceLimitError, settings
from z4core.engines import pull_back

MATRICES = {label: Pauli(label).to_matrix() for label in "IXYZ"} | {
    label: DensityMatrix.from_label(label).data for label in "01+-rl"
}
WIDTH = 8


def matrix_of(label):
    return reduce(np.kron, [MATRICES[letter] for letter in label])


def random_circuit(rng, gates, length=14):
    circuit = QuantumCircuit(WIDTH)
    for name in rng.choice(["h", "s", "x", "cx", "cx", *gates], length):
        a, b = rng.choice(WIDTH, 2, replace=False).tolist()
        if name == "flip":
            circuit.append(noise.pauli_error([("XZ", 0.1), ("IY", 0.2), ("II", 0.7)]), [a, b])
        elif name == "damp":
            circuit.append(noise.amplitude_damping_error(0.3), [a])
        else:
            getattr(circuit, name)(*{"cx": (a, b), "ry": (0.7, a)}.get(name, (a,)))
    return circuit


def random_labels(rng, count):
    """Terms of all lengths, most of whose letters leave something of a state near |0…0⟩."""
    alphabets = ["00000001+-rlZ", "0+-rl", "0000IZ", "IIIIIIZX01+-rlY", "IIZ"]
    return ["".join(rng.choice([*alphabets[k % 5]], WIDTH)) for k in range(count)]


def dense_means(circuit, labels):
    state = DensityMatrix(circuit).data
    return np.array([(state.T * matrix_of(label)).sum().real for label in labels])


def ghz(width, error=None):
    circuit = QuantumCircuit(width, 1)
    circuit.h(0)
    circuit.cx(0, range(1, width))
    for qubit in range(width if error else 0):
        circuit.append(error, [qubit])
    return circuit


def estimate(circuit, observables, precision=None):
    return Z4Estimator(seed=5).run([(circuit, observables)], precision=precision).result()[0].data


def flips(chance):
    return noise.pauli_error([("X", chance), ("I", 1 - chance)])


@pytest.mark.parametrize("gates", [[], ["t", "h"], ["ry"]])
@pytest.mark.parametrize("seed", range(3))
def test_pure_states_agree_with_matrices(gates, seed):
    rng = np.random.default_rng(seed)
    circuit, labels = random_circuit(rng, gates, 24), random_labels(rng, 30)
    state, expected = Z4State(circuit), dense_means(circuit, labels)
    values = [state.expectation_value(SparseObservable(label)) for label in labels]
    assert np.allclose([complex(x) for x in values], expected, atol=1e-12)
    assert np.allclose(estimate(circuit, labels).evs, expected, atol=1e-12)
    weights, qargs = rng.integers(1, 9, 30) + 1j, rng.permutation(WIDTH).tolist()
    whole = SparseObservable.from_list([*zip(labels, weights, strict=True)])
    total = state.expectation_value(whole, qargs)
    dense = Statevector(circuit).expectation_value(
        sum(w * matrix_of(label) for w, label in zip(weights, labels, strict=True)), qargs
    )
    assert complex(total) == pytest.approx(dense)
    assert "ry" in gates or all(x.is_exact for x in [total, *values])


@pytest.mark.parametrize("letters", [0, 2**14])
@pytest.mark.parametrize("seed", range(6))
def test_pauli_noise_and_resets_stay_exact(seed, letters, monkeypatch):
    monkeypatch.setattr(pull_back, "_LETTERS_PER_GROUP", letters)
    rng = np.random.default_rng(seed)
    circuit, labels = random_circuit(rng, ["flip", "flip", "reset"]), random_labels(rng, 60)
    data = estimate(circuit, labels)
    assert np.allclose(data.evs, dense_means(circuit, labels), atol=1e-12)
    assert not data.stds.any()


@pytest.mark.parametrize("gates", [["damp", "ry"], ["flip", "t", "ry"]])
def test_other_noise_is_exact_or_sampled(gates):
    rng = np.random.default_rng(1)
    circuit, labels = random_circuit(rng, gates, 20), random_labels(rng, 20)
    assert estimate(circuit, labels).evs == pytest.approx(dense_means(circuit, labels), abs=1e-12)
    with settings(engine="trajectories"):
        data = estimate(circuit, labels, 0.005)
    assert 0 < data.stds.max() <= 0.005
    assert (abs(data.evs - dense_means(circuit, labels)) <= 4 * data.stds + 1e-12).all()


def test_wide_projectors_are_exact():
    circuit = ghz(200)
    circuit.t(0)
    state = Z4State(circuit)
    assert state.expectation_value(SparseObservable("1" * 199 + "Z")) == Fraction(-1, 2)
    assert state.expectation_value(SparseObservable("0" * 50), range(50)) == Fraction(1, 2)
    mean = state.expectation_value(SparseObservable("+" * 198 + "rX"))
    assert mean * mean == Fraction(1, 2**399)
    observables = [["0" * 200, {"1" * 200: 2, "I" * 198 + "ZZ": 1}]]
    assert estimate(circuit, observables).evs.tolist() == [[0.5, 2]]


def test_wide_mixed_states_are_exact_where_few_parities_are_noisy():
    data = estimate(ghz(60, flips(0.01)), ["+" * 60, "I" * 42 + "0" * 18])
    assert data.evs == pytest.approx([2.0**-59, (0.99**18 + 0.01**18) / 2], rel=1e-12, abs=0)
    measured = ghz(60)
    measured.measure(0, 0)
    measured.x(0)
    assert estimate(measured, ["1" * 59 + "0", "1" * 60]).evs.tolist() == [0.5, 0]


def test_a_costly_noisy_projector_is_refused_or_sampled_alone():
    circuit, observables = ghz(60, flips(0.01)), ["0" * 60, "I" * 58 + "ZZ"]
    assert estimate(circuit, observables).evs == pytest.approx([0.99**60 / 2, 0.98**2])
    with settings(engine="pull_back"), pytest.raises(ResourceLimitError, match="Give a precision"):
        estimate(circuit, observables)
    data = estimate(circuit, observables, 0.005)
    assert abs(data.evs[0] - 0.99**60 / 2) < 4 * data.stds[0] <= 0.02
    assert (data.evs[1], data.stds[1]) == (pytest.approx(0.98**2), 0)


def test_classical_control_is_exact_or_sampled():
    circuit = ghz(40)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(range(40))
    labels = ["0" * 40, "-" * 39 + "X"]
    assert estimate(circuit, labels).evs == pytest.approx([0.5, -0.5])
    with settings(engine="frames"):
        data = estimate(circuit, labels, 0.01)
    assert (abs(data.evs - [0.5, -0.5]) < 4 * data.stds).all()


def test_a_certain_measurement_leaves_a_pure_state():
    circuit = QuantumCircuit(30, 1)
    circuit.h(range(30))
    circuit.t(range(30))
    circuit.tdg(0), circuit.h(0), circuit.x(0), circuit.measure(0, 0), circuit.h(0)
    data = estimate(circuit, "+" * 29 + "-")
    assert (data.evs, data.stds) == (pytest.approx(np.cos(np.pi / 8) ** 58), 0)


def test_the_width_must_fit():
    with pytest.raises(ValueError, match="acts on 9 qubits, but the state has 10"):
        Z4State(ghz(10)).expectation_value(SparseObservable("0" * 9))
