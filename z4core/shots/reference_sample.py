"""The reference sample: one possible list of outcomes for a Clifford circuit, from one elimination.

Fix every outcome to some value and sum. If the sum is zero, the elimination names the variables
that made it so. A Pauli at the place where each was made would make the sum nonzero. Moving those
Paulis to the end flips some outcomes, and the flipped list is possible in the circuit as it was.
"""

from functools import lru_cache

import numpy as np

from z4core.arguments import Bits
from z4core.circuits import CX, MEASURE, NoiseTable, Ops, is_event, layer
from z4core.f2 import VECTOR_WORDS, aligned_zeros
from z4core.forms import obstructions
from z4core.paths import ANY, trace
from z4core.shots.pauli_frames import KICK, Chance, propagate

_KICK_X, _KICK_Z = 1, 2
_MOST_REMEMBERED_OPS = 256


def reference_outcomes(ops: Ops, num_qubits: int) -> Bits:
    """Outcomes of nonzero probability for the measurements and resets in noiseless `ops`."""
    if len(ops) > _MOST_REMEMBERED_OPS:
        return _by_elimination(ops, num_qubits)
    return _remembered(np.asarray(ops, np.int32).tobytes(), num_qubits).copy()


@lru_cache(maxsize=256)
def _remembered(ops: bytes, num_qubits: int) -> Bits:
    """Short stretches come back in each chunk and each job, and their cost is all overhead."""
    return _by_elimination(np.frombuffer(ops, np.int32).reshape(-1, 3).copy(), num_qubits)


def _by_elimination(ops: Ops, num_qubits: int) -> Bits:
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
