import inspect
import pickle
import threading
from concurrent.futures import CancelledError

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
from qiskit.providers import JobStatus
from qiskit.quantum_info import SparseObservable, SparsePauliOp

import z4core
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler
from qiskit_z4backend.primitive_job import StoppableJob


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


@pytest.fixture
def held(monkeypatch):
    """Keeps jobs from starting until it is called."""
    go, carry_out = threading.Event(), StoppableJob._carry_out
    monkeypatch.setattr(StoppableJob, "_carry_out", lambda *given: (go.wait(), carry_out(*given)))
    yield go.set
    go.set()


@pytest.mark.parametrize("memory_limit", ["1G", "1M"])  # the second is too small to hold the sweep
def test_nothing_that_is_edited_after_run_reaches_the_job(held, memory_limit):
    inner = QuantumCircuit(1)
    inner.x(0)
    gate, circuit = inner.to_gate(), QuantumCircuit(2, metadata={"tags": ["old"]})
    circuit.append(gate, [0], copy=False), circuit.rx(Parameter("a"), 1), circuit.z([1] * 2000)
    measured, angles = circuit.measure_all(inplace=False), np.zeros((30, 1))
    fixed, observable = measured.assign_parameters([np.pi]), SparseObservable("ZZ")
    with z4core.settings(memory_limit=memory_limit):
        sampling = Z4Sampler().run([(measured, angles), fixed], shots=2)
        estimating = Z4Estimator().run([(circuit, observable, angles)])
    gate.definition.clear(), angles.fill(np.pi), observable.clear()
    for each in circuit, measured, fixed:
        each.clear(), each.metadata["tags"].clear(), each.add_register(ClassicalRegister(1))
    held()
    (swept, single), [means] = sampling.result(), estimating.result()
    assert (swept.data.meas.get_counts(), single.data.meas.get_counts()) == ({"01": 60}, {"11": 2})
    assert (list(swept.data), means.data.evs.tolist()) == (["meas"], [-1] * 30)
    for result in swept, single, means:
        assert result.metadata["circuit_metadata"] == {"tags": ["old"]}


def test_a_job_keeps_the_settings_that_it_began_under(held):
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.measure(0, 0)
    with z4core.settings(loop_limit=7):
        job = Z4Sampler().run([circuit])
    held()
    with pytest.raises(z4core.ResourceLimitError, match="after 7 rounds"):
        job.result()
    assert job.status() == JobStatus.ERROR


def test_cancelling_and_pickling(held):
    kept, dropped = (Z4Estimator().run([(QuantumCircuit(1), "Z")]) for _ in range(2))
    assert (dropped.running(), dropped.cancel(), dropped.cancelled()) == (True,) * 3
    held()
    with pytest.raises(CancelledError):
        dropped.result()
    twin = pickle.loads(pickle.dumps(kept))
    assert (twin.result()[0].data.evs, twin.job_id()) == (1, kept.job_id())
    assert (kept.cancel(), kept.done(), twin.done()) == (False, True, True)


def test_a_circuits_errors_wait_for_result():
    circuit = ansatz()
    circuit.ry(np.nan, 0)
    job = Z4Estimator().run([(circuit, "ZZ", [0.3, 0])])
    with pytest.raises(z4core.UnsupportedOperationError, match=r"ry\(nan\)"):
        job.result()


@pytest.mark.parametrize(
    ("ours", "theirs"), [(Z4Sampler, StatevectorSampler), (Z4Estimator, StatevectorEstimator)]
)
def test_the_reference_primitives_members(ours, theirs):
    given = dict.fromkeys(inspect.signature(theirs).parameters, 3)
    assert {name: getattr(ours(**given), name) for name in given} == given
    assert not {name for name in dir(theirs) if name[0] != "_"} - set(dir(ours))


def test_defaults():
    [result] = Z4Estimator(default_precision=0.1, seed=1).run([(QuantumCircuit(1), "Z")]).result()
    assert (result.data.evs, result.metadata["target_precision"]) == (1, 0.1)
    [result] = Z4Sampler(default_shots=1e2).run([QuantumCircuit(1, 1)]).result()
    assert result.data.c.num_shots == 100
    assert Z4Sampler().run([(QuantumCircuit(1, 1), None, 1e1)]).result()[0].data.c.num_shots == 10
