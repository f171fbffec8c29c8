"""What both adapters need to turn matrices, channels and sub-circuits into the IR.

- A *fragment* is the IR of one operation, on its own qubits 0, 1, ….
- A *listing* is a framework's circuit as arrays. Instructions of one *kind* share a fragment.
- A *rotation* is a gate on one or two qubits that is not Clifford. *Regrouping* removes rotations,
  and *synthesis* writes those that are left with phase gates.
- The *rules* of a reading say how far a gate may be rounded to an exact one.
- A *refusal* says why an operation has no fragment, and its *site* says where that operation is.
"""

from z4core.translation.channels import MAX_KRAUS_QUBITS, TOO_WIDE_CHANNEL, Kraus, Mixture, Part
from z4core.translation.channels import PauliChannel, keyed, lowered, simplest
from z4core.translation.clifford_synthesis import as_clifford
from z4core.translation.controls import CONTROLS_NO_UNITARY, are_many_controls, with_controls
from z4core.translation.fragment import NOTHING, QUBIT_RESET, Fragment, in_sequence
from z4core.translation.fragment import placed
from z4core.translation.gate_matrices import MAX_MATRIX_QUBITS, fit_phase, from_matrix
from z4core.translation.gate_matrices import from_diagonal, from_parts_or_whole
from z4core.translation.gate_matrices import require_narrow_matrix
from z4core.translation.identities import number_objects
from z4core.translation.listing import Listing, Nesting, derive_kinds, expand, number_kinds
from z4core.translation.literal import Angle, expanded, pauli_rotation
from z4core.translation.literal import phase_by, phase_on_ones, scaled
from z4core.translation.readout import confuse, misreading
from z4core.translation.refusals import NOT_FINITE, Refusal, Site
from z4core.translation.rotations import without_rotations
from z4core.translation.rounding import AS_WRITTEN, ROUNDING_ALL, Rules, Terms, faithful_program
from z4core.translation.rounding import MOST_ROUNDING, ROUNDING_RUNS, is_faithful, literal_rules
from z4core.translation.stabilizer_groups import preparation_of_group, tableau_bits
from z4core.translation.stabilizer_vectors import assuming_zeros, confirm_zeros
from z4core.translation.stabilizer_vectors import stabilizer_preparation
from z4core.translation.steps import Piece, as_steps
from z4core.translation.templates import are_ordinary, template_of
from z4core.translation.unitary_synthesis import as_diagonal, diagonalised, synthesis_of
from z4core.translation.wide_gates import MAX_PROBED_MATRIX_QUBITS, MAX_PROBED_VECTOR_QUBITS
from z4core.translation.wide_gates import rounded_as_a_whole, with_phase_of, with_unknown_phase
