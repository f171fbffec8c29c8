"""Noise models, beside Aer."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli
from qiskit_aer import AerSimulator, noise

from benchmarks import workloads
from benchmarks.timing import compare, comparison_header
from qiskit_z4backend import Z4Backend, Z4Estimator


def _model(one: Any, two: Any) -> noise.NoiseModel:
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(one, ["h", "s", "rz"])
    model.add_all_qubit_quantum_error(two, "cx")
    return model


def _counts(backend: Any, circuit: QuantumCircuit, shots: int) -> dict[str, int]:
    return backend.run(circuit, shots=shots).result().get_counts()


def _agree(circuit: QuantumCircuit, model: noise.NoiseModel, method: str) -> bool:
    """Scrambled outcomes are all alike, so compare the weights after the circuit's mirror."""
    mirror, weights = circuit.compose(circuit.inverse()).measure_all(inplace=False), []
    for backend in Z4Backend(noise_model=model), AerSimulator(method=method, noise_model=model):
        counts = _counts(backend, mirror, 300)
        weights.append(np.repeat([key.count("1") for key in counts], [*counts.values()]))
    ours, theirs = weights
    return abs(ours.mean() - theirs.mean()) < 4 * np.sqrt((ours.var() + theirs.var()) / 300)


def shots(name: str, width: int, model: noise.NoiseModel, method: str, target: float) -> None:
    circuit = workloads.deep(width, 20).qiskit().measure_all(inplace=False)
    ours, theirs = Z4Backend(noise_model=model), AerSimulator(method=method, noise_model=model)
    compare(
        f"`deep({width}, 20)`, {name}, 1,000 shots",
        f"Aer, {method}",
        target,
        lambda: _counts(ours, circuit, 1000),
        lambda: _counts(theirs, circuit, 1000),
        lambda *_: _agree(workloads.deep(width, 3).qiskit(), model, method),
    )


def expectations(model: noise.NoiseModel) -> None:
    """Of products of two stabilizers, so that none is zero. Aer checks a few, from its shots."""
    circuit, rng = workloads.deep(127, 20).qiskit(), np.random.default_rng(0)
    stabilizers = [*map(Pauli, Clifford(circuit).to_labels(mode="S"))]
    products = (stabilizers[j].dot(stabilizers[k]) for j, k in rng.integers(127, size=(1000, 2)))
    labels = [each.to_label().lstrip("-") for each in products]
    aer, estimator = (
        AerSimulator(method="stabilizer", noise_model=model),
        Z4Estimator(noise_model=model),
    )
    measured, saving = circuit.measure_all(inplace=False), circuit.copy()
    for label in labels[:20]:
        saving.save_expectation_value(Pauli(label), saving.qubits, label)
    sampled = aer.run(saving, shots=2000).result().data()
    compare(
        "`deep(127, 20)`, 1,000 exact noisy expectations",
        "Aer, stabilizer, 100 shots",
        1,
        lambda: estimator.run([(circuit, labels)]).result()[0].data.evs,
        lambda: _counts(aer, measured, 100),
        lambda ours, _: np.allclose(ours[:20], [sampled[x] for x in labels[:20]], atol=0.09),
    )


def main() -> None:
    pauli = _model(noise.depolarizing_error(1e-4, 1), noise.depolarizing_error(1e-3, 2))
    pauli.add_all_qubit_readout_error([[0.99, 0.01], [0.02, 0.98]])
    short, long = (noise.thermal_relaxation_error(100, t2, 0.1) for t2 in (80, 150))
    comparison_header()
    shots("depolarizing and readout errors", 127, pauli, "stabilizer", 200)
    expectations(pauli)
    shots("relaxation with T2 ≤ T1", 127, _model(short, short.tensor(short)), "stabilizer", 10)
    shots("relaxation with T2 > T1", 10, _model(long, long.tensor(long)), "automatic", 1)
