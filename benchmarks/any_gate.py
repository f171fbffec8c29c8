"""Arbitrary angles and many controls, from a framework's circuit to the answer."""

from collections.abc import Callable
from itertools import count
from typing import Any

import cirq
import clifft
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Pauli, Statevector

from benchmarks import algorithms
from benchmarks.footprint import measure
from benchmarks.timing import best_time, compare, comparison_header, header, row, seconds, timed
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4State
from z4core import ResourceLimitError


def _is_close(ours: Any, theirs: Any) -> bool:
    return bool(np.isclose(complex(ours), theirs, rtol=1e-9, atol=0))


def _in_turn(work: Callable[[Any], Any], circuits: list[Any]) -> Callable[[], Any]:
    """Each call takes the next circuit, so that no cache of gates helps it."""
    turns = count()
    return lambda: work(circuits[next(turns) % len(circuits)])


def _qaoa(rounds: int) -> None:
    graph = algorithms.cubic_graph(1000)
    angles = np.random.default_rng(0).uniform(-3, 3, (2, rounds))
    circuit, observable = algorithms.qaoa(graph, angles), algorithms.maxcut(graph)
    cones, zz = [algorithms.qaoa_cone(graph, angles, edge) for edge in graph.edges], Pauli("ZZ")
    compare(
        f"⟨`maxcut`⟩ after `qaoa` on 1,000 qubits, depth {rounds}",
        "`Statevector` for each light cone",
        1,
        lambda: Z4State(circuit).expectation_value(observable),
        lambda: sum(Statevector(cone).expectation_value(zz, [0, 1]) for cone in cones),
        _is_close,
    )


def _clifft_text(circuit: QuantumCircuit) -> str:
    """Its angles count half turns."""
    lines = []
    for step in circuit.data:
        name = f"R_Z({step.params[0] / np.pi!r})" if step.params else step.name.upper()
        lines.append(" ".join([name, *(str(circuit.find_bit(q).index) for q in step.qubits)]))
    return "\n".join(lines)


def _likely_outcome(rotations: int) -> str:
    """An outcome that is possible without the rotations, and so with almost any angles."""
    circuit = algorithms.turned(50, 30, rotations)
    circuit.data = [step for step in circuit.data if step.name != "rz"]
    [outcome] = Z4Backend().run(circuit.measure_all(False), shots=1).result().get_counts()
    return outcome


def _turned() -> None:
    circuit, outcome = algorithms.turned(50, 30, 24), _likely_outcome(24)
    text = _clifft_text(circuit)
    compare(
        "One amplitude of `turned(50, 30, 24)`",
        "Clifft",
        20,
        lambda: Z4State(circuit).amplitude(outcome),
        lambda: clifft.basis_probabilities(clifft.compile(text), [outcome], bit_order="little")[0],
        lambda ours, theirs: theirs > 0 and _is_close(abs(ours) ** 2, theirs),
    )


def _narrow() -> None:
    volumes = [quantum_volume(18, seed=seed) for seed in range(40)]
    compare(
        "One amplitude of `quantum_volume(18)`",
        "`Statevector`",
        1,
        _in_turn(lambda circuit: Z4State(circuit).amplitude(5), volumes),
        _in_turn(lambda circuit: Statevector(circuit).data[5], volumes),
        _is_close,
    )
    eight, nine = ([algorithms.pauli_evolutions(n, seed) for seed in range(40)] for n in (8, 9))
    compare(
        "One amplitude of `pauli_evolutions(8)`",
        "z4sim on 9 qubits",
        0.5,
        _in_turn(lambda circuit: Z4State(circuit).amplitude(0), eight),
        _in_turn(lambda circuit: Z4State(circuit).amplitude(0), nine),
        lambda ours, _: abs(complex(ours) - Statevector(eight[0]).data[0]) < 1e-12,
    )
    circuit, observable = algorithms.magnetisation(16, 8, 4)
    compare(
        "The mean in `magnetisation(16, 8, 4)`",
        "`cirq.Simulator`",
        1,
        lambda: Z4Simulator().simulate_expectation_values(circuit, observable)[0],
        lambda: cirq.Simulator().simulate_expectation_values(circuit, observable)[0],
        lambda ours, theirs: abs(ours / theirs - 1) < 1e-5,
    )


def _adder() -> None:
    whole, clifford = (
        algorithms.superposed_adder(48, with_toffolis=each).measure_all(False)
        for each in (True, False)
    )
    compare(
        "500 shots of `superposed_adder(48)`",
        "z4sim without the Toffoli gates",
        0.67,
        lambda: Z4Backend().run(whole, shots=500).result().get_counts(),
        lambda: Z4Backend().run(clifford, shots=500).result().get_counts(),
        lambda ours, _: algorithms.are_right_sums(np.array([[*map(int, s[::-1])] for s in ours])),
    )


def _refused(circuit: QuantumCircuit) -> None:
    try:
        Z4State(circuit).amplitude(0)
    except ResourceLimitError:
        return
    raise AssertionError("it was not refused")


def _without_a_peer() -> None:
    header("One amplitude of", "Time", "Peak memory of the process")
    marked = 3**75
    circuit = algorithms.grover(120, 5, marked)
    if Z4State(circuit).amplitude(marked) != algorithms.grover_amplitude(120, 5):
        raise AssertionError("Grover's amplitude is not the exact fraction")
    row("`grover(120, 5)`", seconds(best_time(lambda: Z4State(circuit).amplitude(marked))), "")
    circuit, outcome = algorithms.turned(50, 30, 50), _likely_outcome(50)
    setup = "from benchmarks.algorithms import turned; from qiskit_z4backend import Z4State"
    peak = measure(setup, f"assert Z4State(turned(50, 30, 50)).amplitude({outcome!r})")[1]
    time = best_time(lambda: Z4State(circuit).amplitude(outcome))
    row("`turned(50, 30, 50)`", seconds(time), f"{peak:,.0f} MB")
    costly = {"quantum_volume(60)": quantum_volume(60, seed=0)}
    for name, circuit in (costly | {"grover(60, 30)": algorithms.grover(60, 30, 5)}).items():
        row(f"`{name}`, to be refused", seconds(timed(lambda c=circuit: _refused(c))[0]), "")


def main() -> None:
    comparison_header()
    _qaoa(1)
    _qaoa(2)
    _turned()
    _narrow()
    _adder()
    _without_a_peer()
