"""What groups of shots cost, in steps. No figure, and so no choice, depends on the machine."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.engines.frames.dense_register import NOTHING_MEASURED, Stage
from z4core.engines.frames.stages import Propagate
from z4core.shots import tableau_steps

JOB = "Sampling this circuit"

_ENTRIES_PER_STEP = 768
_WIDEST_CACHED, _UNCACHED_SLOWNESS = 15, 3
_SHOTS_PER_STEP = 32  # through one stage
_STEPS_PER_STAGE = 200
STEPS_PER_ROTATION = 10  # to compile it
_STEPS_PER_GROUP = 1200


def widest(actions: Iterable[Any]) -> int:
    """The most active qubits."""
    return max((each.width for each in actions if isinstance(each, Stage)), default=0)


def entries_of(stage: Stage) -> int:
    """Those that one vector has visited. Each counts for more if the vector outgrows the cache."""
    return stage.entries * (1 if stage.width <= _WIDEST_CACHED else _UNCACHED_SLOWNESS)


def steps_for(actions: Sequence[Any], shots: int, entries: int) -> int:
    """For some shots, whose vectors have so many entries visited in all."""
    stages = sum(isinstance(action, Stage) for action in actions)
    return entries // _ENTRIES_PER_STEP + stages * (_STEPS_PER_STAGE + shots // _SHOTS_PER_STEP)


def register_steps(actions: Sequence[Any], shots: int, vectors: int | None = None) -> int:
    """For the worst case, in which shots stop sharing a vector wherever they can.

    They start with some `vectors`, or else with one and with frames that cannot differ yet.
    """
    vectors, may_differ, entries = vectors or 1, vectors is not None, 0
    for action in actions:
        if isinstance(action, Propagate):
            may_differ = may_differ or bool(len(action.reference) or ir.NOISE in action.ops[:, 0])
        elif isinstance(action, Stage):
            vectors = min(shots, vectors << may_differ * (action.key_bits - 1))
            entries += vectors * entries_of(action)
            if action.measured != NOTHING_MEASURED:
                vectors, may_differ = min(shots, 2 * vectors) if action.width > 1 else 1, True
        elif isinstance(action, ir.Branch):
            may_differ = True
    return steps_for(actions, shots, entries)


def group_steps(ops: ir.Ops, num_qubits: int, *, is_clifford: bool) -> int:
    """To compile some operations for one group, after a fork."""
    if is_clifford:
        return _STEPS_PER_GROUP + len(ops) // 2 + num_qubits**2 // 32
    rotations = int(np.count_nonzero(ir.is_costly(ops)))
    return _STEPS_PER_GROUP + STEPS_PER_ROTATION * rotations + int(tableau_steps(ops, num_qubits))
