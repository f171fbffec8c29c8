"""Reads a `cirq.Circuit` into the core's IR.

`translate` is the way in. It walks the classical control, lists each circuit's *contents* as
arrays, and derives the IR of each distinct operation once. An operation's *descriptions* are its
matrix and its decomposition. A *record* is the result of one measurement under a key.
"""

from cirq_z4sim.reading.contents import Contents
from cirq_z4sim.reading.control_flow import UnsupportedCirqOperationError, qubit_name, translate
from cirq_z4sim.reading.control_flow import without_conditions
from cirq_z4sim.reading.descriptions import matrix_of
from cirq_z4sim.reading.records import Records, term_numbers
from cirq_z4sim.reading.subclasses import gate_of
