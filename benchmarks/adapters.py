"""Amplitudes through Qiskit and Cirq, from the built circuit to the answer."""

import cirq
import numpy as np
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import z4core
from benchmarks import workloads
from benchmarks.timing import best_time, compare, comparison_header, header, row, seconds
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4State


def _likely_outcome(workload: workloads.Workload) -> list[int]:
    return z4core.State(workload.core()).sample(1, seed=0)[0].tolist()


def against_aer() -> None:
    workload = workloads.deep(1000, 100)
    circuit, bits = workload.qiskit(), _likely_outcome(workload)
    measured, aer = circuit.measure_all(inplace=False), AerSimulator(method="stabilizer")
    compare(
        "`deep(1000, 100)`, `Z4Backend().run` and one amplitude",
        "Aer, stabilizer method, one shot",
        10,
        lambda: Z4Backend().run(circuit).result().get_state().amplitude(bits),
        lambda: aer.run(measured, shots=1).result().get_counts(),
        lambda ours, counts: ours.log2_abs == Z4State(circuit).amplitude(max(counts)).log2_abs,
    )


def against_clifford_simulator() -> None:
    workload = workloads.deep(200, 100)
    circuit, bits = workload.cirq(), _likely_outcome(workload)

    def agree(ours: z4core.ExactComplex, theirs: cirq.CliffordTrialResult) -> bool:
        index = cirq.big_endian_bits_to_int(bits)
        return abs(theirs.final_state.ch_form.inner_product_of_state_and_x(index) / ours - 1) < 1e-9

    compare(
        "`deep(200, 100)`, `Z4Simulator().simulate` and one amplitude",
        "`cirq.CliffordSimulator().simulate`",
        100,
        lambda: Z4Simulator().simulate(circuit).final_state.amplitude(bits),
        lambda: cirq.CliffordSimulator().simulate(circuit),
        agree,
    )


def against_statevector() -> None:
    workload = workloads.deep(10, 10)
    circuit, index = workload.qiskit(), int(np.dot(_likely_outcome(workload), 1 << np.arange(10)))
    compare(
        "`deep(10, 10)`, `Z4State` and one amplitude",
        "`Statevector`",
        1,
        lambda: Z4State(circuit).amplitude(index),
        lambda: Statevector(circuit).data[index],
        lambda ours, theirs: abs(ours - theirs) < 1e-12,
    )


def translation_shares() -> None:
    header("`deep(1000, 100)` through", "Translation", "Amplitude", "Translation's share")
    workload = workloads.deep(1000, 100)
    bits, in_qiskit, in_cirq = _likely_outcome(workload), workload.qiskit(), workload.cirq()
    for name, translate in {
        "Qiskit": lambda: Z4State(in_qiskit),
        "Cirq": lambda: Z4Simulator().simulate(in_cirq).final_state,
    }.items():
        state = translate()
        reading, summing = best_time(translate, 7), best_time(lambda s=state: s.amplitude(bits), 7)
        row(name, seconds(reading), seconds(summing), f"{reading / (reading + summing):.0%}")


def reading_cirq() -> None:
    workload = workloads.deep(1000, 100)
    circuit, bits = workload.cirq(), _likely_outcome(workload)

    def bare_loop() -> None:
        for operation in circuit.all_operations():
            _ = operation.gate, operation.qubits

    compare(
        "Reading `deep(1000, 100)` from Cirq",
        "A bare loop over its gates and qubits",
        0.667,
        lambda: Z4Simulator().simulate(circuit).final_state,
        bare_loop,
        lambda state, _: state.amplitude(bits) == z4core.State(workload.core()).amplitude(bits),
    )


def main() -> None:
    comparison_header()
    against_aer()
    against_clifford_simulator()
    against_statevector()
    reading_cirq()
    translation_shares()
