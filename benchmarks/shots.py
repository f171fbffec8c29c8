"""Shots and expectation values."""

import cirq
import numpy as np
import stim
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, StabilizerState
from qiskit_aer import AerSimulator

import z4core
from benchmarks import algorithms, workloads
from benchmarks.footprint import measure
from benchmarks.timing import compare, comparison_header, header, row, seconds
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler, Z4State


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
    ours, theirs = workload.qiskit().measure_all(inplace=False), workload.stim()
    theirs.append("M", range(1000))

    def are_possible(*packed: np.ndarray) -> bool:
        rows = (np.unpackbits(each[:1000], 1, 1000, "little") for each in packed)
        return _all_possible(z4core.State(workload.core()), *rows)

    compare(
        "`deep(1000, 100)`, 100,000 shots, `Z4Sampler`",
        "Stim, packed",
        1,
        lambda: Z4Sampler().run([ours], shots=100_000).result()[0].data.meas.array[:, ::-1],
        lambda: theirs.compile_sampler().sample(100_000, bit_packed=True),
        are_possible,
    )


def _same_bit_rates(ours: dict[str, int], theirs: dict[str, int]) -> bool:
    """Within five standard errors, for as many shots of each."""
    rates = [
        np.average([[*map(int, key)] for key in counts], axis=0, weights=[*counts.values()])
        for counts in (ours, theirs)
    ]
    variances = np.mean(rates, axis=0) * (1 - np.mean(rates, axis=0)) * 2 / sum(ours.values())
    return bool((abs(rates[0] - rates[1]) <= 5 * np.sqrt(variances)).all())


def against_aer_with_branches(width: int, rounds: int, shots: int, *, has_t: bool = False) -> None:
    circuit = algorithms.repeated_branches(width, rounds, with_t_gates=has_t)
    aer = AerSimulator(method="statevector" if has_t else "stabilizer")
    compare(
        f"`repeated_branches({width}, {rounds})`{' with T gates' * has_t}, {shots:,} shots",
        "Aer, state vector" if has_t else "Aer, stabilizer method",
        1 if has_t else 3,
        lambda: Z4Backend().run(circuit, shots=shots).result().get_counts(),
        lambda: aer.run(circuit, shots=shots).result().get_counts(),
        _same_bit_rates,
    )


def small_jobs() -> None:
    bell = QuantumCircuit(2)
    bell.h(0), bell.cx(0, 1), bell.measure_all()
    ours, theirs = Z4Backend(), AerSimulator()
    compare(
        "200 jobs of a Bell circuit, to counts",
        "Aer",
        3,
        lambda: [ours.run(bell).result().get_counts() for _ in range(200)],
        lambda: [theirs.run(bell).result().get_counts() for _ in range(200)],
        lambda *jobs: all(set(counts) == {"00", "11"} for each in jobs for counts in each),
    )


def counting() -> None:
    header("Work", "Time", "Peak memory of the process")
    setup = """
        from qiskit import QuantumCircuit
        from qiskit_z4backend import Z4Backend
        bell = QuantumCircuit(2)
        bell.h(0), bell.cx(0, 1), bell.measure_all()
        Z4Backend().run(bell)
    """
    work = "assert abs(Z4Backend().run(bell, shots=10**9).result().get_counts()['11'] - 5e8) < 1e5"
    elapsed, peak = measure(setup, work)
    row("Counting 10⁹ shots of a Bell circuit", seconds(elapsed), f"{peak:,.0f} MB")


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
    for width, rounds in (3, 40), (20, 20), (100, 10):
        against_aer_with_branches(width, rounds, 1000)
    against_aer_with_branches(3, 40, 1000, has_t=True)
    against_aer_with_branches(20, 20, 30, has_t=True)  # Aer takes ten minutes for 1,000
    small_jobs()
    against_stabilizer_state()
    counting()
