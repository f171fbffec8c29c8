"""Amplitudes of large, mostly Clifford circuits. This package imports neither Qiskit nor Cirq.

The names in `__all__` are public. Each folder says in its `__init__.py` what it is for, and imports
there the names that other folders may use.
"""

from z4core import f2, graphs, reductions
from z4core.circuits import Circuit
from z4core.errors import ResourceLimitError, UnsupportedOperationError, Z4Error
from z4core.forms import QuadraticForm, count_solutions
from z4core.numbers import ExactComplex
from z4core.paths import CircuitForm
from z4core.planner import engine_names, settings
from z4core.states import State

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
    "engine_names",
    "f2",
    "graphs",
    "reductions",
    "settings",
]
