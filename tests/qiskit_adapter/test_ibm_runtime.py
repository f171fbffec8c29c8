"""Qiskit Experiments and IBM Runtime's local mode, which the `ecosystem` extra installs."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qiskit_z4backend import Z4Backend

runtime = pytest.importorskip("qiskit_ibm_runtime")
library = pytest.importorskip("qiskit_experiments.library")


@pytest.fixture
def runs(monkeypatch):
    """The jobs that reach z4sim. Runtime would gladly give them to Aer."""
    jobs, run = [], Z4Backend.run

    def noting(*arguments, **options):
        jobs.append(run(*arguments, **options))
        return jobs[-1]

    monkeypatch.setattr(Z4Backend, "run", noting)
    return jobs


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.h(0), circuit.cx(0, range(1, width))
    return circuit


@pytest.mark.parametrize("backend_run", [False, True])
def test_randomized_benchmarking(runs, backend_run):
    experiment = library.StandardRB([0, 1], [1, 9], num_samples=2, seed=1)
    data = experiment.run(Z4Backend(), analysis=None, backend_run=backend_run).block_for_results()
    assert [list(entry["counts"]) for entry in data.data()] == [["00"]] * 4
    assert runs


@pytest.mark.parametrize("backend_run", [False, True])
def test_tomography(runs, backend_run):
    data = library.StateTomography(ghz(2)).run(Z4Backend(), backend_run=backend_run, shots=4000)
    results = data.block_for_results().analysis_results("state_fidelity", dataframe=True)
    assert results.iloc[0].value > 0.95
    assert runs


def test_local_mode(runs):
    with ThreadPoolExecutor(1) as pool:
        backend, circuit = Z4Backend(executor=pool), ghz(70)
        circuit.t(0)
        [shots] = runtime.SamplerV2(backend).run([circuit.measure_all(inplace=False)]).result()
        [means] = runtime.EstimatorV2(backend).run([(ghz(3), ["ZZI", "XXX"])]).result()
    assert shots.data.meas.get_counts().keys() == {"0" * 70, "1" * 70}
    assert means.data.evs == pytest.approx([1, 1])
    assert len(runs) >= 2
    assert backend.__class__ is Z4Backend
    assert (isinstance(backend, BackendV2), isinstance(backend, AerSimulator)) == (True, False)


def test_ibms_own_instructions():
    from qiskit_ibm_runtime.circuit import MeasureReset, MidCircuitMeasure, MidCircuitReset

    circuit = QuantumCircuit(3, 5)
    circuit.x(range(3))
    circuit.append(MidCircuitMeasure(), [0], [0])
    circuit.append(MeasureReset(), [1], [1])
    circuit.append(MidCircuitReset(), [2])
    circuit.measure([0, 1, 2], [2, 3, 4])
    compiled = transpile(circuit, Z4Backend())
    circuit.append(MidCircuitMeasure("measure_fast"), [0], [4])
    counts = Z4Backend().run([compiled, circuit], shots=3).result().get_counts()
    assert counts == [{"00111": 3}, {"10111": 3}]
