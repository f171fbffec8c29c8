"""Shots and expectation values."""

import cirq
import numpy as np
import stim
from qiskit.quantum_info import Pauli, StabilizerState
from qiskit_aer import AerSimulator

import z4core
from benchmarks import workloads
from benchmarks.timing import compare, comparison_header
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4State
from z4core.circuits.noise import NoiseTable
from z4core.circuits.ops import CX, MEASURE, RESET, H, join, layer
from z4core.simulation.program import Block, Program
from z4core.simulation.sampler import sample


def _all_possible(state: z4core.State | Z4State, *outcomes: object) -> bool:
    return all(np.asarray(state.amplitudes(rows)).all() for rows in outcomes)


def against_aer() -> None:
    circuit, aer = workloads.deep(200, 100).qiskit(), AerSimulator(method="stabilizer")
    circuit.measure_all()
    compare(
        "`deep(200, 100)`, 1,000 shots, `run` to counts",
        "Aer, stabilizer method",
        50,
        lambda: Z4Backend().run(circuit, shots=1000).result().get_counts(),
        lambda: aer.run(circuit, shots=1000).result().get_counts(),
        lambda ours, theirs: _all_possible(Z4State(circuit), ours, theirs),
    )


def against_clifford_simulator() -> None:
    workload = workloads.deep(50, 50)
    circuit = workload.cirq() + cirq.measure(cirq.LineQubit.range(50), key="m")
    compare(
        "`deep(50, 50)`, 100 repetitions, `run`",
        "`cirq.CliffordSimulator`",
        50,
        lambda: Z4Simulator().run(circuit, repetitions=100).measurements["m"],
        lambda: cirq.CliffordSimulator().run(circuit, repetitions=100).measurements["m"],
        lambda ours, theirs: _all_possible(z4core.State(workload.core()), ours, theirs),
    )


def against_stim() -> None:
    workload = workloads.deep(1000, 100)
    ours, theirs = workload.core(), workload.stim()
    theirs.append("M", range(1000))
    compare(
        "`deep(1000, 100)`, 100,000 shots from the IR",
        "Stim",
        1,
        lambda: z4core.State(ours).sample(100_000),
        lambda: theirs.compile_sampler().sample(100_000),
        lambda *shots: _all_possible(z4core.State(ours), *shots),
    )


def _program(circuit: stim.Circuit) -> Program:
    """The IR of one of Stim's generated error-correction circuits."""
    noise, parts, bits = NoiseTable(), [], 0
    terms = {
        "X_ERROR": ["X"],
        "DEPOLARIZE1": ["X", "Y", "Z"],
        "DEPOLARIZE2": [a + b for a in "IXYZ" for b in "IXYZ"][1:],
    }
    for step in circuit.flattened():
        qubits = np.array([target.value for target in step.targets_copy()])
        if labels := terms.get(step.name):
            channel = noise.add(labels, [step.gate_args_copy()[0] / len(labels)] * len(labels))
            parts.append(np.tile(channel, (len(qubits) // len(channel), 1)))
            parts[-1][:, 1] = qubits
        elif step.name in ("M", "MR", "R"):
            if "M" in step.name:
                parts.append(layer(MEASURE, qubits, bits + np.arange(len(qubits))))
                bits += len(qubits)
            parts += [layer(RESET, qubits)] * ("R" in step.name)
        elif step.name in ("H", "CX"):
            parts.append(
                layer(H, qubits) if step.name == "H" else layer(CX, qubits[::2], qubits[1::2])
            )
        elif step.name not in ("TICK", "QUBIT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE"):
            raise ValueError(f"no IR for {step.name}")
    return Program(circuit.num_qubits, bits, [Block(join(parts))], noise)


def surface_code() -> None:
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=15,
        rounds=15,
        after_clifford_depolarization=1e-3,
        after_reset_flip_probability=1e-3,
        before_measure_flip_probability=1e-3,
        before_round_data_depolarization=1e-3,
    )
    program, converter = _program(circuit), circuit.compile_m2d_converter()

    def same_detection_rate(*shots: np.ndarray) -> bool:
        events = (
            converter.convert(measurements=s.view(bool), append_observables=True) for s in shots
        )
        return bool(np.isclose(*map(np.mean, events), rtol=0.01, atol=0))

    compare(
        "Surface-code memory, distance 15, 15 rounds, noise 0.001, 100,000 shots from the IR",
        "Stim",
        0.5,
        lambda: sample(program, 100_000, np.random.default_rng()).bits(),
        lambda: circuit.compile_sampler().sample(100_000),
        same_detection_rate,
    )


def against_stabilizer_state() -> None:
    """Half of the Paulis are stabilizers, up to sign, and half are random."""
    workload = workloads.deep(500, 50)
    circuit, tableau = workload.qiskit(), stim.Tableau.from_circuit(workload.stim())
    paulis = [Pauli(tableau.z_output(q).to_numpy()[::-1]) for q in range(500)]
    paulis += [Pauli((z, x)) for z, x in np.random.default_rng(0).random((500, 2, 500)) < 0.5]

    def query() -> list[complex]:
        state = StabilizerState(circuit)
        return [state.expectation_value(pauli) for pauli in paulis]

    compare(
        "`deep(500, 50)`, 1,000 Pauli expectations, `Z4Estimator`",
        "`StabilizerState`, built and queried",
        10,
        lambda: Z4Estimator().run([(circuit, paulis)]).result()[0].data.evs,
        query,
        np.array_equal,
    )


def main() -> None:
    comparison_header()
    against_aer()
    against_clifford_simulator()
    against_stim()
    surface_code()
    against_stabilizer_state()
