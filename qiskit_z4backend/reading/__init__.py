"""Reads a `QuantumCircuit` into the core's IR.

`translate` is the way in. It walks the control flow, lists each circuit's instructions as arrays,
and derives the IR of each distinct operation once. An operation's *descriptions* are its matrix and
its definition.
"""

from qiskit_z4backend.reading.control_flow import translate
from qiskit_z4backend.reading.noise_model import NO_NOISE, Noise
from qiskit_z4backend.reading.saves import OF_MEANS, OF_PROBABILITIES, OF_WHOLE_STATES, SAVES, SETS
from qiskit_z4backend.reading.saves import Save, strings_of
