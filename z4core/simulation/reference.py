"""One possible run of a circuit, from one elimination.

Fix every outcome to some value and sum. If the sum is zero, each obstruction names a Pauli that,
put into the circuit where its variable was made, makes it nonzero. Moving those Paulis to the end
flips some outcomes, and the flipped ones are possible in the circuit as it was.
"""

import numpy as np

from z4core.circuits.noise import NoiseTable
from z4core.circuits.ops import CX, MEASURE, Ops, is_event, layer
from z4core.circuits.paths import ANY, trace
from z4core.f2.simd import VECTOR_WORDS
from z4core.f2.words import aligned_zeros
from z4core.forms.sums import obstructions
from z4core.simulation.frames import KICK, Chance, propagate
from z4core.validation import Bits

_KICK_X, _KICK_Z = 1, 2


def possible_outcomes(ops: Ops, num_qubits: int) -> Bits:
    """Outcomes of nonzero probability for the measurements and resets in noiseless `ops`."""
    events = int(is_event(ops).sum())
    if not events:
        return np.empty(0, np.uint8)
    outcomes = np.full(events + num_qubits, ANY, np.uint8)
    paths = trace(ops, num_qubits, outcomes)
    places, sides = np.divmod(paths.births[obstructions(paths.form)], 2)
    if not len(places):
        return outcomes[:events]

    # The variable on a CX's target lives between two Hadamards, which turn its Z into an X.
    paulis = np.where((ops[places, 0] == CX) & (sides == 1), _KICK_X, _KICK_Z)
    kicked = np.insert(ops, places, layer(KICK, ops[places, 1 + sides], paulis), axis=0)
    kicked[kicked[:, 0] == MEASURE, 2] = 0
    frame, flipped = aligned_zeros(2 * num_qubits + 1, VECTOR_WORDS), np.empty(events, np.uint8)
    no_chance = Chance(np.zeros(1, np.uint64), *np.empty((2, 1), np.int32))
    propagate(frame, num_qubits, kicked, outcomes, flipped, NoiseTable().columns(), no_chance)
    return flipped
