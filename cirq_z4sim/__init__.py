"""Exact amplitudes and fast shots for Cirq circuits. It never imports Qiskit."""

from cirq_z4sim.forms import circuit_form, to_cirq
from cirq_z4sim.mixed_state import Z4MixedState
from cirq_z4sim.simulator import Z4Simulator

__all__ = ["Z4MixedState", "Z4Simulator", "circuit_form", "to_cirq"]
