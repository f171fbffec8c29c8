"""Exact amplitudes of Clifford and T gates. This package imports neither Qiskit nor Cirq."""

from z4core import f2, graphs, reductions
from z4core.circuits.circuit import Circuit
from z4core.errors import ResourceLimitError, UnsupportedOperationError, Z4Error
from z4core.exact import ExactComplex
from z4core.forms.quadratic import QuadraticForm, count_solutions
from z4core.simulation.circuit_form import CircuitForm
from z4core.simulation.state import State

__version__ = "0.1.0"

__all__ = [
    "Circuit",
    "CircuitForm",
    "ExactComplex",
    "QuadraticForm",
    "ResourceLimitError",
    "State",
    "UnsupportedOperationError",
    "Z4Error",
    "count_solutions",
    "f2",
    "graphs",
    "reductions",
]
