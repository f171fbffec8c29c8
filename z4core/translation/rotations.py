"""Rewrites a fragment's rotations as Clifford and T gates or, failing that, with phase gates."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.numbers import NO_PHASE, sum_of_phases
from z4core.translation.fragment import Fragment
from z4core.translation.listing import replace_rows
from z4core.translation.regrouping import Attempt, try_regrouping
from z4core.translation.rounding import Rules
from z4core.translation.t_synthesis import t_syntheses_of
from z4core.translation.unitary_synthesis import synthesis_of

_Speller = Callable[[list[ir.Matrix]], Sequence[Fragment | None]]


def _is_rotation(ops: ir.Ops) -> NDArray[np.bool_]:
    return np.isin(ops[:, 0], (ir.ROTATION_1, ir.ROTATION_2))


def _spelt_out(fragment: Fragment, spell: _Speller) -> Fragment:
    """The same operator, after replacing each rotation that `spell` has gates for."""
    numbers: dict[bytes, int] = {}
    kinds = [numbers.setdefault(each.tobytes(), len(numbers)) for each in fragment.rotations]
    found = spell([*dict(zip(kinds, fragment.rotations, strict=True)).values()])
    spellings, is_found = [each for each in found if each], np.array([*map(bool, found)], np.bool_)
    is_spelt = is_found[kinds]
    places = np.flatnonzero(_is_rotation(fragment.ops))[is_spelt]
    which = (is_found.cumsum(dtype=np.int32) - np.int32(1))[kinds][is_spelt]
    inexact = [*compress(fragment.rotations, (~is_spelt).tolist())]
    counts = np.bincount(which).tolist()
    phase = sum_of_phases(zip((each.phase for each in spellings), counts, strict=True))
    ops = replace_rows(fragment.ops, places, which, [each.ops for each in spellings])
    return Fragment(ops, fragment.phase + phase, inexact)


def _count_costly(ops: ir.Ops) -> int:
    return int(np.count_nonzero(ir.is_costly(ops)))


def _one_by_one(fragment: Fragment, rules: Rules) -> Fragment:
    return _spelt_out(fragment, lambda matrices: [synthesis_of(x, rules) for x in matrices])


def is_no_more_work(ops: ir.Ops, fragment: Fragment, rules: Rules) -> bool:
    """Whether some gates are as good as a fragment whose rotations are written one by one."""
    if (count := _count_costly(ops)) <= len(fragment.rotations) + _count_costly(fragment.ops):
        return True  # each rotation takes at least one phase gate
    return count <= _count_costly(_one_by_one(fragment, rules).ops)


def _regrouped(spelt: Fragment, rules: Rules, spare_t_gates: int) -> Fragment | None:
    """Exact gates, unless there are none or they are more work than the rotations were."""
    ops, phase, matrices = spelt
    given = cache(lambda: _count_costly(_one_by_one(spelt, rules).ops))

    def is_worth(t_gates: int) -> bool:
        return t_gates <= max(len(matrices), spare_t_gates) or t_gates <= given()

    result = first = try_regrouping(ops, matrices, rules.run_tolerance)
    if first.failure >= 0:
        plain = Attempt(ops, NO_PHASE, -1, False)
        result = try_regrouping(ops, matrices, rules.run_tolerance, is_worth) if matrices else plain
    if result.failure >= 0:
        return None
    exact = result.ops
    if first.failure >= 0 and first.is_too_deep:  # they may cancel yet, and folding is exact
        exact = ir.fold(exact, ir.width_of(exact), from_zero=False)
    if matrices and not is_worth(_count_costly(exact)):
        return None
    return Fragment(exact, (phase + result.phase).settled(rules.run_tolerance))


def _with_t_gates(fragment: Fragment, rules: Rules) -> Fragment:
    """Each rotation that is Clifford and T gates by itself, as those."""
    return _spelt_out(fragment, lambda matrices: [*map(rules.accepted, t_syntheses_of(matrices))])


def try_without_rotations(fragment: Fragment, rules: Rules) -> Fragment | None:
    """The same operator in Clifford gates if it can be, or in other exact gates, or else None."""
    if not ir.is_exact(fragment.ops):
        return None
    return _regrouped(_with_t_gates(fragment, rules), rules, 0) if fragment.rotations else fragment


def without_rotations(fragment: Fragment, rules: Rules, spare_t_gates: int = 0) -> Fragment:
    """The same operator. If regrouping cannot make it exact, each rotation is written by itself.

    Up to `spare_t_gates` are a fair price for exactness, however few rotations they replace.
    """
    if not fragment.rotations:
        return fragment
    if exact := _regrouped(spelt := _with_t_gates(fragment, rules), rules, spare_t_gates):
        return exact
    ops, phase, _ = _one_by_one(spelt, rules)
    return Fragment(ops, phase.settled(rules.run_tolerance) if ir.is_exact(ops) else phase)
