"""The intermediate representation (IR) that both frameworks are read into, and passes over it.

- *Ops* are an array with a row for each gate, measurement, reset or noise channel.
- A *kind* of operation is an entry of the table in `ops.py`, which says what its codes do.
- A *phase gate* multiplies by e^(iθ) where all its wires are one. T is the commonest.
- A *block* is some ops and a global phase.
- A *program* is blocks with classical steps between them, such as branches and loops.
- `Circuit` is the public way to write a single block of gates.
"""

from z4core.circuits.circuit import Circuit, from_ops, named_gates
from z4core.circuits.classical_gates import NO_TARGET, classical_spans, controlled_flips
from z4core.circuits.classical_tail import Tail, split_tail
from z4core.circuits.conjugation import PULL_BACKS, pull_back_word, word_mask
from z4core.circuits.dense_matrices import apply_on, apply_ops, apply_to_matrix, matrix_of
from z4core.circuits.dense_matrices import operator_norm
from z4core.circuits.fusion import absorb_pending, apply_one_qubit, apply_two_qubits, fuse_gate
from z4core.circuits.fusion import phase_factor, set_to_identity
from z4core.circuits.guards import NO_GUARD, guarded
from z4core.circuits.light_cones import final_measurements, split_by_need
from z4core.circuits.observable_cone import observable_cone
from z4core.circuits.observables import ON_MINUS, ON_PLUS, PAULI, Expansion, has_projectors
from z4core.circuits.observables import is_short, measuring, pauli_rows, projectors, to_z_basis
from z4core.circuits.one_qubit_cliffords import ID, INVERTED, MATRICES, PRODUCT, SDG, SX, TRANSPOSED
from z4core.circuits.one_qubit_cliffords import H, Matrix, S, X, Y, Z, nearest_codes, spelling
from z4core.circuits.op_arrays import as_ops, bell_pairs, inverse, join, layer, permutation_swaps
from z4core.circuits.op_arrays import relabel, width_of
from z4core.circuits.op_arrays import used_wires
from z4core.circuits.ops import CONTROL, CX, CZ, EIGHTH, MEASURE, NOISE, PHASE, PRIVATE_CODES, T
from z4core.circuits.ops import PROJECT, RESET, ROTATION_1, ROTATION_2, SWAP, TDG, TURN, Flag, Ops
from z4core.circuits.ops import angle_of, has_angle, has_h, has_phase_gates, is_clifford, is_costly
from z4core.circuits.ops import is_clifford_gate, is_diagonal, is_event, is_gate, is_pair, is_pauli
from z4core.circuits.ops import is_one_qubit_clifford, is_phase_row, is_rotation, is_t, is_unitary
from z4core.circuits.ops import kind_names, kinds_in, kinds_of, kinds_with, phase_row
from z4core.circuits.ops import angles_of, unknown_operation
from z4core.circuits.noise_table import KRAUS, MIXTURE, PAULI_CODES, Channels, Columns, NoiseTable
from z4core.circuits.noise_table import Channel, pauli_weights, realise
from z4core.circuits.parities import Parities
from z4core.circuits.phase_gates import PhaseGate, Rows, as_angle, as_phase, as_radians
from z4core.circuits.phase_gates import by_products, has_controls, is_exact, on_parity, phase_gate
from z4core.circuits.phase_gates import phase_gates_of, replace_gates, spare_wires, wires_in
from z4core.circuits.phase_gates import settled, without_controls
from z4core.circuits.phase_gates import controlled_x, with_adjacent_controls
from z4core.circuits.printing import format_ops
from z4core.circuits.program import Assign, Block, Branch, Exit, Loop, Mark, Program, Scope
from z4core.circuits.program import Paulis, Restart, Selector, Step, blocks_of, bodies_of, walk
from z4core.circuits.program import Peek, by_pattern, matching, ops_of, rebuilt, rounding_of
from z4core.circuits.rounded_programs import or_rounded, warn_of_rounding
from z4core.circuits.size_limit import require_room
from z4core.circuits.t_folding import fold
from z4core.circuits.tableau import apply_gate, apply_gates, as_integers, identity_tableau
from z4core.circuits.tableau import multiply_paulis, restricted, rotate_quarter, tableau_bytes
from z4core.circuits.tableau import tableau_of
from z4core.circuits.unitary_parts import total_phase, unitary_part, without_final_measurements
from z4core.circuits.unitary_parts import ONLY_GATES, as_gates, from_last_restart, last_block
from z4core.circuits.unitary_parts import without_leading_resets
