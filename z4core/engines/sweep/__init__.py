"""Sums a form's variables in the circuit's order, at a cost that follows the ranks of its cuts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from z4core.arguments import Bits
from z4core.engines.sweep.exact import NEW_ENTRIES, ClosedSweep, Sweep
from z4core.engines.sweep.floats import ClosedFloatSweep, FloatSweep
from z4core.magic import Parts, from_dense, scalar, with_angles
from z4core.numbers import FloatValues, RingValues, Values
from z4core.paths import Ket, OpenPaths, global_phase, is_worth_sharing, steps_to_plan, sum_around
from z4core.questions import AllAmplitudes, Declined, Engine, PhaseSum, Plan, Planner, Table

_MOST_INDEXED_QUBITS = 62
_NO_ROOM = Declined("has no room for its table")


def _plan_table(ket: Ket) -> Plan | Declined:
    if not is_worth_sharing(ket.num_qubits, 1):
        return _NO_ROOM
    paths, _, free, outputs, inner = opened = OpenPaths.of(ket)
    if (count := len(free)) > _MOST_INDEXED_QUBITS:
        return _NO_ROOM
    dense = sum_around(paths, kept := np.concatenate([outputs, inner]))
    assert dense  # a state is never zero
    _, pivots, parities = dense.solved
    offset = sum(1 << pivot for pivot in pivots[(pivots < count) & (parities == 1)].tolist())
    work: Any
    if is_exact := paths.has_only_t_gates():
        form = from_dense(dense, np.isin(kept, paths.t_variables).astype(np.uint8))
        work, factor = Sweep.of(form, count), scalar(form) * global_phase(paths)
    else:
        form, angles, phase = with_angles(dense, paths.radians(kept))
        work, factor = (
            FloatSweep.of(form, angles, count),
            scalar(form) * phase * global_phase(paths),
        )
    if work is None:
        return _NO_ROOM

    def at(parts: Sequence[Any], outcomes: Bits) -> Values:
        indices = outcomes.take(free, axis=1).astype(np.int64) @ (1 << np.arange(count))
        rest = np.where(opened.may_occur(outcomes), indices, -1) ^ offset
        places = np.zeros(len(rest), np.intp)
        for bit, flips in sorted(enumerate(work.outputs), key=lambda pair: -pair[1]):
            is_used = rest >> flips.bit_length() - 1 & 1
            rest ^= is_used * flips
            places |= is_used << bit
        entries = Parts(work).entries(parts, np.where(rest == 0, places, 0))
        if isinstance(entries, FloatValues):
            return FloatValues(np.where(rest == 0, entries._floats, 0), entries._factor * factor)
        entries[rest != 0] = 0
        return RingValues(entries, 0, 0, factor)

    memory = 64 * int(work.moves[:, NEW_ENTRIES].max(initial=1))
    return Plan(
        lambda parts: Table(partial(at, parts)), work.cost, memory, [Parts(work)], 0, is_exact
    )


def _least_effort(question: PhaseSum | AllAmplitudes) -> float:
    return 0 if isinstance(question, PhaseSum) else steps_to_plan(question.ket)


def _plan(question: PhaseSum | AllAmplitudes, _: Planner) -> Plan | Declined:
    if isinstance(question, AllAmplitudes):
        return _plan_table(question.ket)
    form, radians = question
    if radians is not None:
        floats = ClosedFloatSweep(*FloatSweep.of(form, radians))
        return Plan(lambda total: total, floats.cost, floats.size, [floats], is_exact=False)
    if (sweep := Sweep.of(form)) is None:
        return _NO_ROOM
    memory = 64 * int(sweep.moves[:, NEW_ENTRIES].max(initial=1))
    return Plan(lambda total: total, sweep.cost, memory, [ClosedSweep(*sweep)])


ENGINE = Engine("sweep", (PhaseSum, AllAmplitudes), _plan, _least_effort)
