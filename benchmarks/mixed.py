"""Exact mixed states, against pauli-prop and Aer's density matrices."""

from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pauli_prop
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator, noise
from qiskit_ibm_runtime.fake_provider import FakeFez

import z4core
from benchmarks import wide, workloads
from benchmarks.timing import best_time, compare, comparison_header, header, row, seconds, timed
from examples.kicked_ising import couplers, kicked_ising
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4MixedState, Z4Sampler, Z4State

_PAULI_PROP = f"pauli-prop {version('pauli-prop')}"


def _z(width: int, *qubits: int) -> SparsePauliOp:
    return SparsePauliOp.from_sparse_list([("Z" * len(qubits), qubits, 1)], width)


def _with_pauli_noise(circuit: QuantumCircuit) -> QuantumCircuit:
    generators = ["IX", "XI", "IZ", "ZI", "YY", "ZZ"]
    error = noise.PauliLindbladError(generators, [0.002] * 6).to_instruction()
    noisy = circuit.copy_empty_like()
    for step in circuit.data:
        noisy.append(step)
        if len(step.qubits) == 2:
            noisy.append(error, step.qubits)
    return noisy


def _mirror(layers: int = 6, rotations: int = 10) -> QuantumCircuit:
    """Clifford layers on the heavy hexagons, some rotations, and the layers undone."""
    rng, half = np.random.default_rng(0), QuantumCircuit(127)
    for layer in range(layers):
        for qubit, choice in enumerate(rng.integers(3, size=127).tolist()):
            (half.h, half.s, half.sx)[choice](qubit)
        half.cz(*zip(*couplers()[layer % 2 :: 2], strict=True))
    circuit = half.copy()
    circuit.rz(0.3, range(58, 58 + rotations))
    return circuit.compose(half.inverse())


def _propagated(circuit: QuantumCircuit, observable: SparsePauliOp, most_terms: int) -> float:
    """Taking the Clifford gates out first is part of its own call."""
    evolved, dropped = pauli_prop.propagate_through_circuit(observable, circuit, most_terms, 0, "h")
    if dropped > 1e-9:
        print(f"pauli-prop dropped terms of total size {dropped:.1g}")
    return float(evolved.coeffs[~evolved.paulis.x.any(axis=1)].sum().real)


def _estimated(circuit: QuantumCircuit, observables: Any, **options: Any) -> Any:
    return Z4Estimator(**options).run([(circuit, observables)]).result()[0].data.evs


def _are_close(ours: Any, theirs: Any) -> bool:
    return bool(np.allclose(ours, theirs, rtol=0, atol=1e-9))


def _damping() -> noise.NoiseModel:
    model, error = noise.NoiseModel(), noise.amplitude_damping_error(0.01)
    model.add_all_qubit_quantum_error(error, "u")
    model.add_all_qubit_quantum_error(error.tensor(error), "cz")
    return model


def _saved(kind: Any, circuit: QuantumCircuit) -> Any:
    backend = kind(method="density_matrix", noise_model=_damping())
    return backend.run(circuit, shots=1).result().data()["density_matrix"].data


def against_peers() -> None:
    comparison_header()
    for name, circuit, terms, target in (
        ("kicked Ising, 4 steps", kicked_ising(0.6, steps=4), 2 * 10**5, 3),
        ("kicked Ising, 5 steps", kicked_ising(0.6), 10**7, 10),
        ("a mirror circuit with ten rotations", _mirror(), 2**10, 1),
    ):
        given = _with_pauli_noise(circuit), _z(127, 62)
        ours, theirs = partial(_estimated, *given), partial(_propagated, *given, terms)
        compare(f"One noisy ⟨Z⟩ of {name}", _PAULI_PROP, target, ours, theirs, _are_close)
    (circuit := wide.chain(11, 20)).save_density_matrix()
    ours, theirs = (partial(_saved, kind, circuit) for kind in (Z4Backend, AerSimulator))
    name = "The density matrix of a damped chain of 11 qubits, depth 20"
    compare(name, f"Aer {version('qiskit-aer')}", 1, ours, theirs, _are_close)


def _ghz_on(device: Any, width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return transpile(circuit, device, seed_transpiler=1)


def by_itself() -> None:
    header("Work", "Time", "Compared with", "Its time")
    chain = wide.chain(200, 4)
    time = best_time(lambda: Z4MixedState(chain, _damping()).to_density_matrix([100, 101]))
    row("Two neighbours in a damped chain of 200 qubits, depth 4", seconds(time), "", "")

    device = Z4Backend.from_backend(FakeFez())
    ghz, model = _ghz_on(device, 100), device.options.noise_model
    pairs = [_z(100, qubit, qubit + 1).apply_layout(ghz.layout) for qubit in range(99)]
    time = best_time(partial(_estimated, ghz, pairs, noise_model=model))
    row("Each neighbouring ⟨ZZ⟩ of 100 GHZ qubits on `FakeFez`", seconds(time), "", "")
    row(
        "Their fidelity", seconds(best_time(lambda: Z4MixedState(ghz, model).fidelity(ghz))), "", ""
    )

    deep = workloads.deep(1000, 100).qiskit()
    times = (
        best_time(lambda: Z4State(deep).entropy(range(500)), 9),
        best_time(lambda: Z4State(deep).amplitude(0), 9),
    )
    row(
        "The entropy of half of `deep(1000, 100)`",
        seconds(times[0]),
        "An amplitude",
        seconds(times[1]),
    )

    for width, twirl in (5, False), (20, True), (100, True):
        circuit = _ghz_on(device, width).measure_all(inplace=False)
        device.run(circuit, shots=100, twirl=twirl)  # it compiles
        job = partial(Z4Backend.from_backend(FakeFez(), twirl=twirl).run, circuit, shots=100)
        first, name = timed(job)[0], f"A second job of {width} GHZ qubits{', twirled' * twirl}"
        row(name, seconds(best_time(job)), "The first", seconds(first))

    circuit = _with_pauli_noise(workloads.doped(60, 30, 12).qiskit())
    measured, sampler = circuit.measure_all(inplace=False), Z4Sampler(default_shots=10**6)
    counting = best_time(
        lambda: sampler.run([measured]).result()[0].data.meas.expectation_values(_z(60, 0, 1))
    )
    with z4core.settings(engine="frames"):
        time = best_time(partial(_estimated, circuit, _z(60, 0, 1), default_precision=0.001))
    row(
        "Sampling a noisy ⟨ZZ⟩ to 0.001",
        seconds(time),
        "10⁶ shots of `Z4Sampler`",
        seconds(counting),
    )


def main() -> None:
    against_peers()
    by_itself()
