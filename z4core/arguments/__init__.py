"""Reads and checks what users pass in, so that the other folders can trust their input.

*Bits* are arrays of zeros and ones, one to a byte, in which entry q belongs to qubit q.
"""

from z4core.arguments.basis_states import CORE_ORDER, BasisState, BitOrder
from z4core.arguments.checks import Bits, as_binary, as_count, as_distinct_qubits, as_qubits
from z4core.arguments.checks import as_residues, as_shots, as_square, as_symmetric, not_symmetric
from z4core.arguments.checks import wrong_shape
from z4core.arguments.text_files import as_lines
