"""Random circuits of every gate, against state vectors.

`python -m tests.any_gates 1000` runs that many cases in each framework. Circuits so narrow would
all go by their own state vectors, so every other case is made to go by its form.
"""

import sys
from contextlib import nullcontext
from unittest import mock

import cirq
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_unitary

import cirq_z4sim
from qiskit_z4backend import Z4State

STANDARD = [g for g in library.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]
CLOSE = {"rtol": 0, "atol": 1e-9}


def without_vectors(is_wanted=True):
    """Treat every circuit as too wide for its state vector."""
    return mock.patch("z4core.engines.state_vector._WIDEST", -1) if is_wanted else nullcontext()


def angle(rng):
    return rng.uniform(-7, 7) if rng.random() < 0.7 else rng.integers(-8, 9) * np.pi / 8


def letters(rng, count, among="IXYZ"):
    return "".join(rng.choice(list(among), count))


def unitary(rng, width):
    return random_unitary(2**width, seed=int(rng.integers(2**31))).data


def standard_gate(rng, most):
    gates = [each for each in STANDARD if each.num_qubits <= most]
    gate = gates[rng.integers(len(gates))]
    return gate.base_class(*(float(angle(rng)) for _ in gate.params))


def qiskit_gate(rng, most):
    width, kind = int(rng.integers(1, most + 1)), rng.integers(24)
    if kind < 3 and width > 1 and (base := standard_gate(rng, min(2, width - 1))).num_qubits:
        count = width - base.num_qubits
        state = int(rng.integers(2**count))
        return base.control(count, ctrl_state=state, annotated=bool(kind == 0))
    if kind == 3:
        return library.UnitaryGate(unitary(rng, min(width, 3)))
    if kind == 4:
        terms = [letters(rng, width) for _ in range(rng.integers(1, 3))]
        return library.PauliEvolutionGate(SparsePauliOp(terms), float(angle(rng)))
    if kind == 5:
        return library.DiagonalGate([np.exp(1j * angle(rng)) for _ in range(2 ** min(width, 4))])
    if kind == 6 and width > 1:
        return library.MCPhaseGate(float(angle(rng)), width - 1)
    if kind == 7 and width > 1:
        return library.MCXGate(width - 1, ctrl_state=int(rng.integers(2 ** (width - 1))))
    if kind == 8:
        return library.QFTGate(width)
    if kind == 9:
        return library.StatePreparation(unitary(rng, min(width, 3))[:, 0])
    return library.HGate() if kind < 13 else standard_gate(rng, most)


def qiskit_circuit(rng, n, length):
    circuit = QuantumCircuit(n, global_phase=angle(rng))
    for _ in range(length):
        gate = qiskit_gate(rng, n)
        circuit.append(gate, rng.permutation(n)[: gate.num_qubits].tolist())
    return circuit


def check_qiskit(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 7))
    circuit, other = qiskit_circuit(rng, n, rng.integers(1, 14)), qiskit_circuit(rng, n, 2)
    state, vector, index = Z4State(circuit), Statevector(circuit), int(rng.integers(2**n))
    some, pauli = rng.permutation(n)[: rng.integers(1, n + 1)].tolist(), Pauli(letters(rng, n))
    outcome = index % 2 ** len(some)
    pairs = [
        (state.amplitude(index), vector.data[index]),
        (float(state.probability(index)), vector.probabilities()[index]),
        (float(state.probability(outcome, some)), vector.probabilities(some)[outcome]),
        (float(state.expectation_value(pauli)), vector.expectation_value(pauli)),
        (state.inner(Z4State(other)), vector.inner(Statevector(other))),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(complex(ours), theirs, **CLOSE)
    np.testing.assert_allclose(np.asarray(state.amplitudes(range(2**n))), vector.data, **CLOSE)
    np.testing.assert_allclose(state.to_statevector().data, vector.data, **CLOSE)


def cirq_gate(rng, most):
    a, b, c, d, e = (float(angle(rng)) for _ in range(5))
    t, width = a / np.pi, int(rng.integers(1, most + 1))
    powers = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CX, cirq.SWAP, cirq.ISWAP, cirq.XX]
    powers += [cirq.YY, cirq.ZZ, cirq.CCZ, cirq.CCX]
    makers = [
        *[lambda: powers[rng.integers(len(powers))] ** t] * 6,
        *[lambda: powers[rng.integers(len(powers))]] * 3,
        lambda: cirq.H,
        lambda: cirq.CSWAP,
        lambda: cirq.rx(a),
        lambda: cirq.ms(a),
        lambda: cirq.givens(a),
        lambda: cirq.global_phase_operation(np.exp(1j * a)).gate,
        lambda: cirq.PhasedXZGate(x_exponent=t, z_exponent=b, axis_phase_exponent=c),
        lambda: cirq.PhasedISwapPowGate(phase_exponent=b, exponent=t),
        lambda: cirq.FSimGate(a, b),
        lambda: cirq.PhasedFSimGate(a, b, c, d, e),
        lambda: cirq.MatrixGate(unitary(rng, min(width, 3))),
        lambda: cirq.DiagonalGate([float(angle(rng)) for _ in range(2 ** min(width, 4))]),
        lambda: cirq.QuantumFourierTransformGate(width),
        lambda: cirq.PhaseGradientGate(num_qubits=width, exponent=t),
        lambda: cirq.PauliStringPhasorGate(
            cirq.DensePauliString(letters(rng, width, "XYZ")), exponent_neg=t, exponent_pos=b
        ),
    ]
    gate = makers[rng.integers(len(makers))]()
    if (room := most - cirq.num_qubits(gate)) < 0:
        return cirq_gate(rng, most)
    if room and rng.random() < 0.2:
        choices = [0, 1, 1, 1, (0, 1)]
        values = [choices[k] for k in rng.integers(5, size=rng.integers(1, room + 1))]
        return cirq.ControlledGate(gate, control_values=values)
    return gate


def cirq_circuit(rng, line, length):
    gates = [cirq_gate(rng, len(line)) for _ in range(length)]
    return cirq.Circuit(
        gate.on(*(line[q] for q in rng.permutation(len(line))[: cirq.num_qubits(gate)]))
        for gate in gates
    )


def check_cirq(seed):
    rng = np.random.default_rng(seed)
    line = cirq.LineQubit.range(int(rng.integers(1, 7)))
    circuit, index = cirq_circuit(rng, line, rng.integers(1, 14)), int(rng.integers(2 ** len(line)))
    options = {"qubit_order": line, "initial_state": int(rng.integers(2 ** len(line)))}
    paulis = [cirq.DensePauliString(letters(rng, len(line))).on(*line) for _ in range(2)]
    ours, theirs = cirq_z4sim.Z4Simulator(), cirq.Simulator(dtype=np.complex128)
    state = ours.simulate(circuit, **options).final_state
    vector = circuit.unitary(line, line)[:, options["initial_state"]]
    np.testing.assert_allclose(complex(state.amplitude(index)), vector[index], **CLOSE)
    np.testing.assert_allclose(state.state_vector(), vector, **CLOSE)
    means = (
        each.simulate_expectation_values(circuit, [paulis[0], sum(paulis)], **options)
        for each in (ours, theirs)
    )
    np.testing.assert_allclose(*(np.array(each, complex) for each in means), **CLOSE)


if __name__ == "__main__":
    for case in range(*map(int, sys.argv[1:])):
        with without_vectors(case % 2):
            check_qiskit(case)
            check_cirq(case)
