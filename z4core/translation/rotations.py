"""Rewrites a fragment's rotations as Clifford and T gates or, failing that, with phase gates."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.numbers import Phase, sum_of_phases
from z4core.translation.fragment import Fragment
from z4core.translation.listing import replace_rows
from z4core.translation.regrouping import Attempt, try_regrouping
from z4core.translation.t_synthesis import t_synthesis_of
from z4core.translation.unitary_synthesis import synthesis_of


def _is_rotation(ops: ir.Ops) -> NDArray[np.bool_]:
    return np.isin(ops[:, 0], (ir.ROTATION_1, ir.ROTATION_2))


def _spelt_out(fragment: Fragment, spell: Callable[[ir.Matrix], Fragment | None]) -> Fragment:
    """The same operator, after replacing each rotation that `spell` has gates for."""
    numbers: dict[bytes, int] = {}
    spellings, kinds, inexact = list[Fragment](), list[int](), []
    for rotation in fragment.rotations:
        if (key := rotation.tobytes()) not in numbers:
            spelt = spell(rotation)
            numbers[key] = len(spellings) if spelt else -1
            spellings += [spelt] if spelt else []
        kinds.append(numbers[key])
        inexact += [rotation] * (numbers[key] < 0)
    places, which = np.flatnonzero(_is_rotation(fragment.ops)), np.array(kinds, np.int32)
    places, which = places[which >= 0], which[which >= 0]
    counts = np.bincount(which).tolist()
    phase = sum_of_phases(zip((each.phase for each in spellings), counts, strict=True))
    ops = replace_rows(fragment.ops, places, which, [each.ops for each in spellings])
    return Fragment(ops, fragment.phase + phase, inexact)


def _regrouped(spelt: Fragment) -> Attempt:
    matrices = spelt.rotations
    first = try_regrouping(spelt.ops, matrices)
    if first.failure < 0:
        return first
    if matrices:
        result = try_regrouping(spelt.ops, matrices, with_t_gates=True)
    else:
        result = first._replace(ops=spelt.ops, radians=0.0, failure=-1)
    if result.failure < 0 and first.is_too_deep:  # they may cancel yet, and folding is exact
        return result._replace(ops=ir.fold(result.ops, ir.width_of(result.ops), from_zero=False))
    return result


def _as_fragment(result: Attempt, phase: Phase) -> Fragment:
    return Fragment(result.ops, (phase + Phase(radians=result.radians)).settled())


def try_without_rotations(fragment: Fragment) -> Fragment | None:
    """The same operator in Clifford gates if it can be, or in other exact gates, or else None."""
    if not ir.is_exact(fragment.ops):
        return None
    if not fragment.rotations:
        return fragment
    result = _regrouped(spelt := _spelt_out(fragment, t_synthesis_of))
    return _as_fragment(result, spelt.phase) if result.failure < 0 else None


def without_rotations(fragment: Fragment) -> Fragment:
    """The same operator. If regrouping cannot make it exact, each rotation is written by itself."""
    if not fragment.rotations:
        return fragment
    result = _regrouped(spelt := _spelt_out(fragment, t_synthesis_of))
    if result.failure < 0:
        return _as_fragment(result, spelt.phase)
    whole = _spelt_out(spelt, synthesis_of)
    return whole._replace(phase=whole.phase.settled()) if ir.is_exact(whole.ops) else whole
