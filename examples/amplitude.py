"""One exact amplitude of a 1,000-qubit circuit, from Qiskit and from Cirq."""

import math

import cirq
from qiskit import QuantumCircuit

from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend

WIDTH = 1000

# A chain cluster state, with a rotation whose global phase a tableau cannot see.
qc = QuantumCircuit(WIDTH)
qc.h(range(WIDTH))
qc.cz(range(WIDTH - 1), range(1, WIDTH))
qc.rx(math.pi / 2, 0)
from_qiskit = Z4Backend().run(qc).result().get_state().amplitude("1" * WIDTH)
print("Qiskit:", from_qiskit)

qubits = cirq.LineQubit.range(WIDTH)
circuit = cirq.Circuit(
    cirq.H.on_each(qubits), map(cirq.CZ, qubits, qubits[1:]), cirq.rx(math.pi / 2).on(qubits[0])
)
from_cirq = Z4Simulator().simulate(circuit).final_state.amplitude("1" * WIDTH)
print("Cirq:  ", from_cirq)

assert from_qiskit == from_cirq
