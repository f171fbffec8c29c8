"""All of a state's amplitudes from one contraction, whose last table is indexed by the outputs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.engines.contraction.plans import NO_ROOM, plan_sum
from z4core.engines.contraction.search import WIDEST
from z4core.magic import HALVES, Parts, from_dense, scalar, with_angles
from z4core.numbers import ExactComplex, FloatValues, RingValues, Values
from z4core.paths import Ket, OpenPaths, global_phase, is_worth_sharing, sum_around
from z4core.questions import Declined, PhaseSum, Plan, Table, Wiring

_MOST_INDEXED_QUBITS, _LARGE_TABLE = 62, 20
_BRIEF_SEARCH = 4 * 10**5  # steps


def _in_echelon_form(flips: list[int]) -> list[tuple[int, int]]:
    """Sums of the flips whose highest bits differ, highest first, each with its table index."""
    found = dict[int, tuple[int, int]]()
    for bit, flipped in enumerate(flips):
        index = 1 << bit
        while other := found.get(flipped.bit_length()):
            flipped, index = flipped ^ other[0], index ^ other[1]
        found[flipped.bit_length()] = flipped, index
    return sorted(found.values(), reverse=True)


def plan_table(ket: Ket, rival: float) -> Plan | Declined:
    if not is_worth_sharing(ket.num_qubits, 1):
        return NO_ROOM
    paths = (opened := OpenPaths.of(ket)).paths
    radians = (
        None
        if paths.has_only_t_gates()
        else paths.radians(np.arange(len(paths.births), dtype=np.int32))
    )
    return plan_open_paths(opened, radians, global_phase(paths), rival)


def plan_open_paths(
    opened: OpenPaths, radians: NDArray[Any] | None, factor: ExactComplex, rival: float
) -> Plan | Declined:
    """With each variable's angle, or else with T gates."""
    paths, _, free, outputs, inner = opened
    if not 0 < (count := len(free)) <= _MOST_INDEXED_QUBITS:
        return NO_ROOM if count else Declined("finds no qubit to list")
    dense = sum_around(paths, kept := np.concatenate([outputs, inner]))
    if dense is None:
        return Declined("finds that every amplitude is zero")
    _, pivots, parities = dense.solved
    if (rank := count - np.count_nonzero(pivots < count)) > WIDEST:
        return NO_ROOM
    if rank > _LARGE_TABLE:  # no tree can shrink it, and a few amplitudes will go one by one
        rival = min(rival, _BRIEF_SEARCH)
    offset = sum(1 << pivot for pivot in pivots[(pivots < count) & (parities == 1)].tolist())
    angles = None
    if radians is None:
        form = from_dense(dense, np.isin(kept, paths.t_variables).astype(np.uint8))
    else:
        form, angles, phase = with_angles(dense, radians[kept])
        factor *= phase
    # A state's amplitudes and their conjugates are at most one, which bounds the coefficients.
    whole = PhaseSum(form, angles, Wiring(paths.form, kept), max(0, 1 - form[HALVES] // 2))
    if isinstance(plan := plan_sum(whole, rival, count), Declined):
        return plan
    work, factor = Parts(plan.works[0]), factor * scalar(form)
    basis = _in_echelon_form(work.work.sliced.flips)

    def at(parts: Sequence[Any], outcomes: Bits) -> Values:
        indices = outcomes.take(free, axis=1).astype(np.int64) @ (1 << np.arange(count))
        rest = np.where(opened.may_occur(outcomes), indices, -1) ^ offset
        places = np.zeros(len(rest), np.intp)
        for flipped, index in basis:
            is_used = rest >> flipped.bit_length() - 1 & 1
            rest ^= is_used * flipped
            places ^= is_used * index
        entries = work.entries(parts, np.where(rest == 0, places, 0))
        if isinstance(entries, FloatValues):
            return FloatValues(np.where(rest == 0, entries._floats, 0), entries._factor * factor)
        entries[rest != 0] = 0
        return RingValues(entries, 0, 0, factor)

    return plan._replace(run=lambda parts: Table(partial(at, parts)), works=[work])
