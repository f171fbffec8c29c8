"""Drops the phase gates that a later outcome turns into a global phase.

A wire is *known* at some point if later outcomes fix its value there. Their projections then
commute back to that point, where a phase gate on the wire only scales the state.
"""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Ops
from z4core.runtime import kernel


@kernel
def _find_unseen(ops: Ops, is_known: NDArray[np.bool_], is_unseen: NDArray[np.bool_]) -> None:
    for index in range(len(ops) - 1, -1, -1):
        code, a, b = ops[index, 0], ops[index, 1], ops[index, 2]
        if ir.is_event(code) or code == ir.PROJECT:
            is_known[a] = True
        elif ir.has_h(code):
            is_known[a] = False
        elif code == ir.CX:
            is_known[b] &= is_known[a]
        elif code == ir.SWAP:
            is_known[a], is_known[b] = is_known[b], is_known[a]
        elif ir.has_angle(code):
            is_unseen[index] = is_known[a]
        elif not (ir.is_one_qubit_clifford(code) or ir.is_diagonal(code) or code == ir.NOISE):
            ir.unknown_operation()


def without_unseen_phases(ops: Ops, num_qubits: int) -> Ops:
    """For operations without controls, whose noise is Pauli. Only global phases change."""
    is_unseen = np.zeros(len(ops), np.bool_)
    _find_unseen(ops, np.zeros(num_qubits, np.bool_), is_unseen)
    return ops[~is_unseen] if is_unseen.any() else ops
