"""Checks z4sim against independent references on seeded random cases.

The test suite runs a few seeds of each check. To run them at length:

    python -m tests.differential --cases 100000
"""

import argparse
import sys
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import cirq
import numpy as np
import stim
from numpy.testing import assert_allclose, assert_array_equal
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Pauli, Statevector

import z4core
from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4State
from tests.support import cirq_gates, dynamic, plain_f2, qiskit_gates, t_gates
from z4core import f2
from z4core.forms import gauss_sums


def assert_close(actual, expected, *states):
    """A random phase can fall within the tolerance of a multiple of π/8, and is then read as it."""
    slack = sum(abs(state._pure.phase.slack) for state in states)
    assert slack <= 1e-6
    assert_allclose(np.asarray(actual, complex), expected, rtol=0, atol=1e-9 + slack)


def core_against_statevector(rng, extra=()):
    width = int(rng.integers(1, 9))
    ours, theirs = z4core.Circuit(width), QuantumCircuit(width)
    for name in rng.choice([*qiskit_gates.FIXED, "h", "h", "h", *extra], rng.integers(60)):
        gate = qiskit_gates.STANDARD[name]
        if gate.num_qubits <= width:
            qubits = rng.permutation(width)[: gate.num_qubits].tolist()
            ours.append(name, qubits)
            theirs.append(gate, qubits)
    initial, rows = int(rng.integers(2**width)), plain_f2.all_points(width)
    expected = Statevector.from_int(initial, 2**width).evolve(theirs)
    state = z4core.State(ours, initial=rows[initial])
    for index in [np.abs(expected.data).argmax(), *rng.integers(2**width, size=3)]:
        assert_close(state.amplitude(rows[index]), expected.data[index])
        assert_close(state.probability(rows[index]), abs(expected.data[index]) ** 2)
    assert_close(state.to_vector(), expected.data)
    assert_close(state.amplitudes(rows), expected.data)
    assert_close(z4core.State(ours).inner(state), initial == 0)
    assert expected.probabilities()[state.sample(8, rng) @ (1 << np.arange(width))].min() > 1e-9
    qubits = rng.permutation(width)[: rng.integers(1, width + 1)].tolist()
    outcome = int(rng.integers(2 ** len(qubits)))
    assert_close(state.probability(outcome, qubits), expected.probabilities(qubits)[outcome])
    for _ in range(4):
        label = "".join(rng.choice(list("IXYZ"), width, p=[0.55, 0.15, 0.15, 0.15]))
        assert_close(state.expectation(label), expected.expectation_value(Pauli(label[::-1])))


def qiskit_against_statevector(rng):
    width = int(rng.integers(1, 7))
    circuit, other = (qiskit_gates.random_circuit(rng, width, rng.integers(n)) for n in (25, 5))
    expected, state = Statevector(circuit), Z4State(circuit)
    index = int(np.abs(expected.data).argmax())
    assert_close(state.amplitude(f"{index:0{width}b}"), expected.data[index], state)
    assert_close(state.to_statevector().data, expected.data, state)
    second = Z4State(other)
    assert_close(state.inner(second), expected.inner(Statevector(other)), state, second)


def cirq_against_simulator(rng):
    qubits = [cirq_gates.QUBITS[k] for k in rng.permutation(7)[: rng.integers(1, 6)]]
    circuit = cirq_gates.random_circuit(rng, qubits, rng.integers(20))
    options = {"qubit_order": qubits, "initial_state": int(rng.integers(2 ** len(qubits)))}
    reference = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    expected = reference.simulate(circuit, **options).final_state_vector
    result, index = Z4Simulator().simulate(circuit, **options), int(np.abs(expected).argmax())
    assert_close(result.final_state.amplitude(index), expected[index], result.final_state)
    assert_close(result.final_state_vector, expected, result.final_state)


def f2_against_plain(rng):
    rows, inner, columns = rng.integers(
        0, rng.choice([6, 70, 140, 600], p=[0.3, 0.4, 0.25, 0.05]), 3
    )
    a, b = plain_f2.random_matrix(rng, rows, inner), plain_f2.random_matrix(rng, inner, columns)
    packed = f2.BitMatrix.from_dense(a)
    assert_array_equal(packed.T.to_dense(), a.T)
    assert_array_equal((packed @ f2.BitMatrix.from_dense(b)).to_dense(), plain_f2.product(a, b))
    assert f2.rank(packed) == plain_f2.rank(a)
    plain_f2.assert_factors(plain_f2.random_symmetric(rng, rows, alternating=rng.random() < 0.5))


def shots_against_branching(rng, with_t=False):
    width = int(rng.integers(1, 4 + with_t))
    script, num_bits = dynamic.random_script(
        rng, width, 24, noisy=rng.random() < 0.5, with_t=with_t
    )
    expected, seed = dynamic.exact_distribution(script, width), int(rng.integers(2**31))
    circuit = dynamic.as_qiskit(script, width, num_bits)
    memory = Z4Backend().run(circuit, shots=3000, seed_simulator=seed, memory=True).result().data()
    values = np.array([int(label, 16) for label in memory["memory"]])
    dynamic.assert_follows(values[:, None] >> np.arange(num_bits) & 1, expected)
    records = Z4Simulator(seed).run(dynamic.as_cirq(script), repetitions=3000).measurements
    dynamic.assert_follows(np.hstack([records[f"m{bit}"] for bit in range(num_bits)]), expected)


def collapse_against_projection(rng, with_t=False):
    """One shot's state is the dense one, projected on that shot's outcomes and normalised."""
    width = int(rng.integers(1, 5))
    script, num_bits = dynamic.random_script(rng, width, 24, noisy=False, with_t=with_t)
    script = [step for step in script[:-width] if step[0] != "reset"]
    qubits, simulator = cirq.LineQubit.range(width), Z4Simulator(int(rng.integers(2**31)))
    result = simulator.simulate(dynamic.as_cirq(script), qubit_order=qubits)
    bits = [int(result.measurements[f"m{bit}"][0]) for bit in range(num_bits - width)]
    vector = np.eye(1, 2**width, dtype=complex).reshape([2] * width)
    for kind, *details in script:
        if kind == "measure":
            projector = np.diag(np.arange(2) == bits[details[1]]).astype(complex)
            vector = cirq.targeted_left_multiply(projector, vector, details[:1])
        elif kind == "gate" or bits[details[0]] == details[1]:
            for _, name, axes in [(kind, *details)] if kind == "gate" else details[2]:
                matrix = cirq.unitary(dynamic.GATES[name]).reshape([2] * 2 * len(axes))
                vector = cirq.targeted_left_multiply(matrix, vector, axes)
    vector, state = vector / np.linalg.norm(vector), result.final_state
    assert_close(result.final_state_vector, vector.ravel())
    assert_close(state.amplitude(0), vector.flat[0])
    assert_close(state.probability(1, qubits[:1]), np.linalg.norm(vector[1]) ** 2)
    assert state.inner(state) == 1
    chances = {bits: abs(x) ** 2 for bits, x in np.ndenumerate(vector) if abs(x) > 1e-9}
    dynamic.assert_follows(state._pure.sample(1000, rng), chances)


def wide_against_ch_form_and_stim(rng, width=None):
    width = width or int(rng.choice([64, 64, 128])) + int(rng.integers(-2, 3))
    workload = workloads.deep(width, int(rng.integers(1, 12)), int(rng.integers(2**31)))
    state, chform = z4core.State(workload.core()), cirq.StabilizerStateChForm(width)
    for name, qubits in workload.gates():
        getattr(chform, {"s": "apply_z"}.get(name, f"apply_{name}"))(
            *qubits, 0.5 if name == "s" else 1
        )
    tableau = stim.TableauSimulator(seed=int(rng.integers(2**31)))
    tableau.do(workload.stim())
    stabilizer = str(tableau.canonical_stabilizers()[rng.integers(width)])
    assert z4core.State(workload.core()).expectation(stabilizer[1:].replace("_", "I")) == int(
        stabilizer[0] + "1"
    )
    outcome, random_bits = [], 0
    for qubit in range(width):
        random_bits += tableau.peek_z(qubit) == 0
        outcome.append(int(tableau.measure(qubit)))
    assert state.probability(outcome).log2_abs == -random_bits
    rows = [outcome, state.sample(1, rng)[0].tolist(), rng.integers(0, 2, width).tolist()]
    scale = 2 ** (random_bits / 2)
    expected = [
        scale * chform.inner_product_of_state_and_x(cirq.big_endian_bits_to_int(r)) for r in rows
    ]
    assert_close(np.abs(expected[:2]), 1)
    assert_close([scale * state.amplitude(row) for row in rows], expected)
    assert_close(scale * np.asarray(state.amplitudes(rows)), expected)


def core_with_t_gates(rng):
    core_against_statevector(rng, [*t_gates.NAMES, "t", "t", "t", "h", "h", "h"])


def adapters_with_t_gates(rng, width=None, count=None):
    width = width or int(rng.integers(1, 7))
    workload = t_gates.random_workload(rng, width, count or int(rng.integers(12)))
    circuit, level = workload.qiskit(), int(rng.integers(2))
    if rng.random() < 0.3:
        circuit = transpile(circuit, basis_gates=["rz", "sx", "x", "cx"], optimization_level=level)
    expected, state = Statevector(circuit).data, Z4State(circuit)
    index = int(np.abs(expected).argmax())
    assert_close(state.amplitude(index), expected[index])
    assert_close(state.to_statevector().data, expected)
    assert not state.to_statevector().data[np.abs(expected) < 1e-13].any()

    circuit = t_gates.random_cirq_circuit(rng, width, count or int(rng.integers(12)))
    reference = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    expected, result = (
        reference.simulate(circuit).final_state_vector,
        Z4Simulator().simulate(circuit),
    )
    index = int(np.abs(expected).argmax())
    assert_close(result.final_state.amplitude(index), expected[index], result.final_state)
    assert_close(result.final_state_vector, expected, result.final_state)


def shots_with_t_gates(rng):
    shots_against_branching(rng, with_t=True)


def collapse_with_t_gates(rng):
    collapse_against_projection(rng, with_t=True)


SHARES = {
    core_with_t_gates: 20,
    adapters_with_t_gates: 10,
    shots_with_t_gates: 5,
    collapse_with_t_gates: 5,
    core_against_statevector: 36,
    qiskit_against_statevector: 20,
    cirq_against_simulator: 15,
    f2_against_plain: 20,
    collapse_against_projection: 6,
    shots_against_branching: 2,
    wide_against_ch_form_and_stim: 1,
}
ROTA = [check for check, share in SHARES.items() for _ in range(share)]


def run_case(seed):
    warnings.filterwarnings("ignore", module="scipy")  # Qiskit's own matrix exponentials
    check = ROTA[seed % len(ROTA)]
    try:
        most = gauss_sums._MOST_UNBLOCKED if seed // len(ROTA) % 2 else -1  # or else use a front
        with patch.object(gauss_sums, "_MOST_UNBLOCKED", most):
            check(np.random.default_rng(seed))
    except Exception:
        print(f"{check.__name__} failed on seed {seed}:\n{traceback.format_exc()}", flush=True)
        return check.__name__, "failed"
    return check.__name__, "passed"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.cases)
    with ProcessPoolExecutor(options.processes) as pool:
        tally = Counter(pool.map(run_case, seeds, chunksize=100))
    for (name, verdict), count in sorted(tally.items()):
        print(f"{name}: {count} {verdict}")
    sys.exit(any(verdict == "failed" for _, verdict in tally))


if __name__ == "__main__":
    main()
