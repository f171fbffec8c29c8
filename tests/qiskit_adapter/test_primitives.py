import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.primitives import (
    BackendEstimatorV2,
    BackendSamplerV2,
    StatevectorEstimator,
    StatevectorSampler,
)
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler


def ansatz():
    circuit = QuantumCircuit(2, metadata={"kind": "ansatz"})
    circuit.ry(Parameter("a"), 0)
    circuit.cx(0, 1)
    circuit.rx(Parameter("b"), 1)
    return circuit


ANGLES = np.random.default_rng(0).integers(0, 4, (5, 1, 2)) * np.pi / 2
OBSERVABLES = ["ZI", SparsePauliOp(["XX", "YZ", "II"], [0.5, -2, 1]), {"IX": 1, "YX": 3}]


@pytest.mark.parametrize(
    "sampler", [Z4Sampler(seed=1), BackendSamplerV2(backend=Z4Backend())], ids=type
)
def test_samplers_agree_with_the_reference(sampler):
    circuit = QuantumCircuit(
        QuantumRegister(2), ClassicalRegister(11, "a"), ClassicalRegister(1, "b")
    )
    circuit.compose(ansatz(), inplace=True)
    circuit.measure([0, 1, 1], [0, 9, 11])
    pubs = [(circuit, 2 * ANGLES, 7), (circuit, [np.pi, 0])]
    results = (each.run(pubs, shots=3).result() for each in (sampler, StatevectorSampler()))
    for ours, theirs in zip(*results, strict=True):
        assert (ours.data.a, ours.data.b) == (theirs.data.a, theirs.data.b)
        assert ours.metadata["shots"] == theirs.metadata["shots"]


def test_sampler_seeds():
    circuit = QuantumCircuit(30)
    circuit.h(range(30))
    circuit.measure_all()
    sampler = Z4Sampler(seed=1, default_shots=5)
    (first, second), (again, _) = (sampler.run([circuit] * 2).result() for _ in range(2))
    assert first.data.meas.num_shots == 5
    assert first.data.meas == again.data.meas != second.data.meas


@pytest.mark.parametrize(
    ("estimator", "error"),
    [
        (Z4Estimator(), 1e-12),
        (BackendEstimatorV2(backend=Z4Backend(), options={"seed_simulator": 1}), 0.3),
    ],
    ids=type,
)
def test_estimators_agree_with_the_reference(estimator, error):
    pubs = [(ansatz(), OBSERVABLES, ANGLES), (ansatz(), "ZZ", [np.pi / 2, 0])]
    results = (each.run(pubs).result() for each in (estimator, StatevectorEstimator()))
    for ours, theirs in zip(*results, strict=True):
        assert ours.data.evs.shape == ours.data.stds.shape == theirs.data.evs.shape
        assert_allclose(ours.data.evs, theirs.data.evs, atol=error)
        assert ours.metadata["circuit_metadata"] == {"kind": "ansatz"}


def test_the_estimator_is_exact_at_any_precision():
    pub = ansatz(), SparseObservable("1+"), [np.pi / 2, 0]
    [result] = Z4Estimator().run([pub], precision=0.1).result()
    assert (result.data.evs, result.data.stds, result.metadata["target_precision"]) == (
        0.25,
        0,
        0.1,
    )


def test_bad_pubs():
    with pytest.raises(ValueError, match="number of qubits"):
        Z4Estimator().run([(QuantumCircuit(2), "ZZZ")])
    with pytest.raises(ValueError, match="shots"):
        Z4Sampler().run([QuantumCircuit(1, 1)], shots=-1)
    with pytest.warns(UserWarning, match="no classical registers"):
        Z4Sampler().run([QuantumCircuit(1)]).result()
