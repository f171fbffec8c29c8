"""Rids a fragment of its rotations, or names the one to blame."""

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.folding import fold
from z4core.circuits.ops import (
    MATRICES,
    ROTATION_1,
    ROTATION_2,
    Matrix,
    Ops,
    nearest_codes,
    width_of,
)
from z4core.phase import Phase
from z4core.translation.fragment import NOT_EXACT, Fragment, Refusal, Rotation
from z4core.translation.listing import replace_rows
from z4core.translation.regroup import Attempt, attempt
from z4core.translation.synthesis import spelling

_MOST_SUSPECTS = 2000
_SEARCH_BUDGET = 10**6  # operations regrouped again, so that a refusal stays quick


def _is_rotation(ops: Ops) -> NDArray[np.bool_]:
    return np.isin(ops[:, 0], (ROTATION_1, ROTATION_2))


def _culprit(fragment: Fragment, failed: Attempt) -> Rotation:
    """The rotation to name: one whose removal gets the circuit further, or else the first.

    A stray gate hides among a compiler's rotations. Nearly Clifford ones are tried first, rounded,
    and then the latest ones, left out.
    """
    ops, matrices = fragment.ops, [rotation.matrix for rotation in fragment.rotations]
    passed = int(_is_rotation(ops[: failed.failure]).sum())
    suspects = range(failed.first_suspect, passed)
    rounded = {k: _nearby_clifford(matrices[k]) for k in suspects[-_MOST_SUSPECTS:]}
    gaps = {k: 1 - abs(np.vdot(gate, matrices[k])) / len(gate) for k, gate in rounded.items()}
    trials = [(k, rounded[k]) for k in sorted(gaps, key=gaps.__getitem__) if gaps[k] < 1e-4]
    trials += [(k, np.eye(len(matrices[k]), dtype=complex)) for k in reversed(rounded)]
    effort = len(ops) + 8 * len(matrices) + 1000 * (1 + failed.searches)
    for k, gate in trials[: 2 + _SEARCH_BUDGET // effort] if len(suspects) > 1 else []:
        changed = [*matrices[:k], gate, *matrices[k + 1 :]]
        if attempt(ops, changed, with_t_gates=True, stop=failed.failure + 1).failure < 0:
            return fragment.rotations[k]
    return fragment.rotations[min(failed.first_suspect, len(matrices) - 1)]


def _nearby_clifford(matrix: Matrix) -> Matrix:
    return MATRICES[nearest_codes(matrix)] if len(matrix) == 2 else np.eye(4, dtype=complex)


def _spelt_out(fragment: Fragment) -> Fragment:
    """The same operator, with each rotation that is exact by itself as Clifford and T gates."""
    numbers: dict[bytes, int] = {}
    spellings, kinds, inexact = list[Fragment](), list[int](), []
    for rotation in fragment.rotations:
        if (key := rotation.matrix.tobytes()) not in numbers:
            spelt = spelling(rotation.matrix)
            numbers[key] = len(spellings) if spelt else -1
            spellings += [spelt] if spelt else []
        kinds.append(numbers[key])
        inexact += [rotation] * (numbers[key] < 0)
    places, which = np.flatnonzero(_is_rotation(fragment.ops)), np.array(kinds, np.int32)
    places, which = places[which >= 0], which[which >= 0]
    counts = np.bincount(which).tolist()
    phases = (each.phase * count for each, count in zip(spellings, counts, strict=True))
    ops = replace_rows(fragment.ops, places, which, [each.ops for each in spellings])
    return Fragment(ops, sum(phases, fragment.phase), inexact)


def _regrouped(spelt: Fragment) -> Attempt:
    matrices = [rotation.matrix for rotation in spelt.rotations]
    first = attempt(spelt.ops, matrices)
    if first.failure < 0:
        return first
    if matrices:
        result = attempt(spelt.ops, matrices, with_t_gates=True)
    else:
        result = first._replace(ops=spelt.ops, radians=0.0, failure=-1)
    if result.failure < 0 and first.is_too_deep:  # they may cancel yet, and folding is exact
        return result._replace(ops=fold(result.ops, width_of(result.ops), from_zero=False))
    return result


def _as_fragment(result: Attempt, phase: Phase) -> Fragment:
    return Fragment(result.ops, (phase + Phase(radians=result.radians)).settled())


def resolved(fragment: Fragment) -> Fragment | None:
    """The same operator in Clifford gates if it can be, or with T gates, or else None."""
    if not fragment.rotations:
        return fragment
    result = _regrouped(spelt := _spelt_out(fragment))
    return _as_fragment(result, spelt.phase) if result.failure < 0 else None


def without_rotations(fragment: Fragment) -> Fragment:
    """What `resolved` gives.

    Raises:
        Refusal: If that is None. It names the rotation that is most likely to blame.
    """
    if not fragment.rotations:
        return fragment
    result = _regrouped(spelt := _spelt_out(fragment))
    if result.failure >= 0:
        raise Refusal(_culprit(spelt, result).site, NOT_EXACT)
    return _as_fragment(result, spelt.phase)
