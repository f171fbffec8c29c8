"""Drops the phase gates that a later outcome turns into a global phase.

A wire is *known* at some point if later outcomes fix its value there. Their projections then
commute back to that point, where a phase gate on the wire only scales the state.
"""

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import CX, CZ, FIRST_WITH_H, MEASURE, PHASE, PROJECT, RESET, SWAP, TDG, Ops, T
from z4core.runtime import kernel


@kernel
def _find_unseen(ops: Ops, is_known: NDArray[np.bool_], is_unseen: NDArray[np.bool_]) -> None:
    for index in range(len(ops) - 1, -1, -1):
        code, a, b = ops[index, 0], ops[index, 1], ops[index, 2]
        if code in (MEASURE, RESET, PROJECT):
            is_known[a] = True
        elif FIRST_WITH_H <= code < CZ:
            is_known[a] = False
        elif code == CX:
            is_known[b] &= is_known[a]
        elif code == SWAP:
            is_known[a], is_known[b] = is_known[b], is_known[a]
        elif T <= code <= TDG or code >= PHASE:
            is_unseen[index] = is_known[a]


def without_unseen_phases(ops: Ops, num_qubits: int) -> Ops:
    """For operations without controls, whose noise is Pauli. Only global phases change."""
    is_unseen = np.zeros(len(ops), np.bool_)
    _find_unseen(ops, np.zeros(num_qubits, np.bool_), is_unseen)
    return ops[~is_unseen] if is_unseen.any() else ops
