"""A mixed state as the dense vector of its Pauli means, over only the slots that are live."""

import numpy as np
from numpy.typing import NDArray

from z4core.questions import Declined, MixedMeans, Plan
from z4core.runtime import NANOSECONDS_PER_STEP, one_blas_thread, share_range, tracked
from z4core.transfers import Cone, Pass

Reals = NDArray[np.float64]

_MOST_SLOTS = 40
_PER_PASS, _PER_ENTRY, _PER_TERM = 1e4, 2.0, 0.07  # nanoseconds
_ENTRIES_PER_THREAD, _SHORTEST_ROW = 2**16, 8


def _in_order(vector: Reals, slots: list[int], wanted: list[int]) -> Reals:
    """Slots are listed from an index's lowest bit."""
    axes = [len(slots) - 1 - slots.index(slot) for slot in reversed(wanted)]
    return vector.reshape([2] * len(slots)).transpose(axes).ravel()


def _multiply(matrix: Reals, source: Reals, target: Reals) -> None:
    """Along the middle axis. Whichever of the others is longer is shared among the threads."""
    is_tall = len(source) >= source.shape[2]

    def work(low: int, high: int) -> None:
        part = np.s_[low:high] if is_tall else np.s_[:, :, low:high]
        if source.shape[2] == 1:
            np.matmul(source[part][:, :, 0], matrix.T, out=target[part][:, :, 0])
        else:
            np.matmul(matrix, source[part], out=target[part])

    length = len(source) if is_tall else source.shape[2]
    share_range(work, 0, length, max(8, _ENTRIES_PER_THREAD * length // source.size))


def _apply(each: Pass, vector: Reals, slots: list[int], room: Reals) -> tuple[Reals, list[int]]:
    """Slots stay in ascending order where they can, so a gate on neighbours moves nothing."""
    places = sorted(map(slots.index, each.inputs))
    low = places[0] if places else sum(slot < min(each.outputs, default=0) for slot in slots)
    inputs, outputs = [slots[place] for place in places], sorted(each.outputs)
    others = [slot for slot in slots if slot not in inputs]
    if places and places[-1] >= low + len(places):
        vector = _in_order(vector, slots, others[:low] + inputs + others[low:])
    given, wanted = ([*x, *(~slot for slot in y)] for x, y in (each[1:], (inputs, outputs)))
    matrix: Reals = _in_order(each.matrix, given, wanted).reshape(len(each.matrix), -1)
    if 1 < (row := 1 << low) < _SHORTEST_ROW and len(vector) > _ENTRIES_PER_THREAD:
        matrix, row = np.kron(matrix, np.eye(row)).astype(float), 1
    source = vector.reshape(-1, matrix.shape[1], row)
    target = room[: len(source) * len(matrix) * row]
    _multiply(matrix, source, target.reshape(len(source), -1, row))
    return target, others[:low] + outputs + others[low:]


def _table(cone: Cone, widest: int) -> Reals:
    vector, slots, rooms = np.ones(1), list[int](), [np.empty(1 << widest) for _ in range(2)]
    with one_blas_thread():
        for index in tracked(range(len(cone.passes)), "Evolving", "gates"):
            vector, slots = _apply(cone.passes[index], vector, slots, rooms[index & 1])
    return _in_order(vector, slots, [*cone.outputs])


def plan_mixed(question: MixedMeans) -> Plan | Declined:
    cone = question.cone
    inputs, outputs = np.reshape([(len(x.inputs), len(x.outputs)) for x in cone.passes], (-1, 2)).T
    live = np.cumsum(outputs - inputs)
    if (widest := int(live.max(initial=0))) > _MOST_SLOTS:
        return Declined(f"takes mixed states of up to {_MOST_SLOTS // 2} qubits at a time")
    terms, entries = np.exp2(live + inputs), np.exp2(live) + np.exp2(live - outputs + inputs)
    time = (_PER_PASS + _PER_ENTRY * entries + _PER_TERM * terms).sum()
    plan = Plan(lambda: _table(cone, widest), int(time / NANOSECONDS_PER_STEP), 24 << widest)
    return plan._replace(is_exact=False).then(question.from_table)
