"""Rids a fragment of its rotations, or names the one to blame."""

import numpy as np

from z4core.circuits.ops import MATRICES, OMEGA, ROTATION_1, ROTATION_2, Matrix, nearest_codes
from z4core.phase import Phase
from z4core.translation.fragment import NOT_EXACT, Fragment, Refusal, Rotation
from z4core.translation.listing import replace_rows
from z4core.translation.regroup import Attempt, attempt
from z4core.translation.synthesis import spelling

_MOST_SUSPECTS = 2000
_SEARCH_BUDGET = 10**6  # operations regrouped again, so that a refusal stays quick


def _culprit(fragment: Fragment, failed: Attempt) -> Rotation:
    """The rotation to name: one whose removal gets the circuit further, or else the first.

    A stray gate hides among a compiler's rotations. Nearly Clifford ones are tried first, rounded,
    and then the latest ones, left out.
    """
    ops, matrices = fragment.ops, [rotation.matrix for rotation in fragment.rotations]
    passed = int(np.isin(ops[: failed.failure + 1, 0], (ROTATION_1, ROTATION_2)).sum())
    inexact = [k for k, matrix in enumerate(matrices) if not spelling(matrix)]
    suspects = [k for k in inexact if failed.first_suspect <= k < passed] or inexact[:1]
    rounded = {k: _nearby_clifford(matrices[k]) for k in suspects[-_MOST_SUSPECTS:]}
    gaps = {k: 1 - abs(np.vdot(gate, matrices[k])) / len(gate) for k, gate in rounded.items()}
    trials = [(k, rounded[k]) for k in sorted(gaps, key=gaps.__getitem__) if gaps[k] < 1e-4]
    trials += [(k, np.eye(len(matrices[k]), dtype=complex)) for k in reversed(rounded)]
    effort = len(ops) + 8 * len(matrices) + 1000 * (1 + failed.searches)
    for k, gate in trials[: 2 + _SEARCH_BUDGET // effort] if len(suspects) > 1 else []:
        changed = [*matrices[:k], gate, *matrices[k + 1 :]]
        reached = attempt(ops, changed, with_t_gates=True, stop=failed.failure + 1).failure
        if reached < 0:
            return fragment.rotations[k]
    return fragment.rotations[suspects[0]]


def _nearby_clifford(matrix: Matrix) -> Matrix:
    return MATRICES[nearest_codes(matrix)] if len(matrix) == 2 else np.eye(4, dtype=complex)


def spelt_out(fragment: Fragment) -> Fragment | None:
    """The same operator with each rotation as Clifford and T gates, if each can be."""
    numbers: dict[bytes, int] = {}
    spellings, kinds = list[Fragment](), []
    for rotation in fragment.rotations:
        kinds.append(numbers.setdefault(rotation.matrix.tobytes(), len(numbers)))
        if len(numbers) > len(spellings):
            if (spelt := spelling(rotation.matrix)) is None:
                return None
            spellings.append(spelt)
    places = np.flatnonzero(np.isin(fragment.ops[:, 0], (ROTATION_1, ROTATION_2)))
    counts = np.bincount(np.array(kinds, np.intp)).tolist()
    phases = (each.phase * count for each, count in zip(spellings, counts, strict=True))
    ops = replace_rows(fragment.ops, places, kinds, [each.ops for each in spellings])
    return Fragment(ops, sum(phases, fragment.phase))


def without_rotations(fragment: Fragment) -> Fragment:
    """The same operator in Clifford gates if it can be, and else in Clifford and T gates.

    Raises:
        Refusal: If it is neither. It names the rotation that is most likely to blame.
    """
    if not fragment.rotations:
        return fragment
    matrices, exact = [rotation.matrix for rotation in fragment.rotations], spelt_out(fragment)
    # Many T gates can come within the tolerance of a Clifford gate, but not also with −ω for ω.
    if exact and attempt(exact.ops, [], omega=-OMEGA).failure >= 0:
        return exact
    result = attempt(fragment.ops, matrices)
    if result.failure >= 0:
        if exact:
            return exact
        result = attempt(fragment.ops, matrices, with_t_gates=True)
    if result.failure >= 0:
        raise Refusal(_culprit(fragment, result).site, NOT_EXACT)
    return Fragment(result.ops, (fragment.phase + Phase(radians=result.radians)).settled())
