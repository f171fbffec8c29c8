"""Rids a fragment of its rotations, or names the one to blame."""

import numpy as np

from z4core.circuits.ops import MATRICES, ROTATION_1, ROTATION_2, Matrix, nearest_codes
from z4core.phase import Phase
from z4core.translation.fragment import NOT_CLIFFORD, Fragment, Refusal, Rotation
from z4core.translation.regroup import attempt

_MOST_SUSPECTS = 2000
_SEARCH_BUDGET = 10**6  # operations regrouped again, so that a refusal stays quick


def _culprit(fragment: Fragment, failure: int, first: int) -> Rotation:
    """The rotation to name: one whose removal gets the circuit further, or else the first.

    A stray gate hides among a compiler's rotations. Nearly Clifford ones are tried first, rounded,
    and then the latest ones, left out.
    """
    ops, matrices = fragment.ops, [rotation.matrix for rotation in fragment.rotations]
    suspects = range(first, int(np.isin(ops[:failure, 0], (ROTATION_1, ROTATION_2)).sum()))
    rounded = {k: _nearby_clifford(matrices[k]) for k in suspects[-_MOST_SUSPECTS:]}
    gaps = {k: 1 - abs(np.vdot(gate, matrices[k])) / len(gate) for k, gate in rounded.items()}
    trials = [(k, rounded[k]) for k in sorted(gaps, key=gaps.__getitem__) if gaps[k] < 1e-4]
    trials += [(k, np.eye(len(matrices[k]), dtype=complex)) for k in reversed(rounded)]
    for k, gate in trials[: 2 + _SEARCH_BUDGET // (len(ops) + 8 * len(matrices))]:
        reached = attempt(ops, [*matrices[:k], gate, *matrices[k + 1 :]]).failure
        if reached < 0 or reached > failure:
            return fragment.rotations[k]
    return fragment.rotations[first]


def _nearby_clifford(matrix: Matrix) -> Matrix:
    return MATRICES[nearest_codes(matrix)] if len(matrix) == 2 else np.eye(4, dtype=complex)


def without_rotations(fragment: Fragment) -> Fragment:
    """The same operator without rotations.

    Raises:
        Refusal: If they do not cancel. It names the rotation that is most likely to blame.
    """
    if not fragment.rotations:
        return fragment
    result = attempt(fragment.ops, [rotation.matrix for rotation in fragment.rotations])
    if result.failure >= 0:
        raise Refusal(_culprit(fragment, result.failure, result.first_suspect).site, NOT_CLIFFORD)
    return Fragment(result.ops, (fragment.phase + Phase(radians=result.radians)).settled())
