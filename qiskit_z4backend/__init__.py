"""Exact amplitudes and fast shots for Qiskit circuits. It never imports Cirq."""

from qiskit_z4backend.backend import Z4Backend
from qiskit_z4backend.estimator import Z4Estimator
from qiskit_z4backend.forms import circuit_form, to_qiskit
from qiskit_z4backend.mixed_state import Z4MixedState
from qiskit_z4backend.sampler import Z4Sampler
from qiskit_z4backend.state import Z4State

__all__ = [
    "Z4Backend",
    "Z4Estimator",
    "Z4MixedState",
    "Z4Sampler",
    "Z4State",
    "circuit_form",
    "to_qiskit",
]
