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
_MOST_VECTORS = 2**62  # more than there can be shots


def widest(actions: Iterable[Any]) -> int:
    """The most active qubits."""
    return max((each.width for each in actions if isinstance(each, Stage)), default=0)


def entries_of(stage: Stage) -> int:
    """Those that one vector has visited. Each counts for more if the vector outgrows the cache."""
    return stage.entries * (1 if stage.width <= _WIDEST_CACHED else _UNCACHED_SLOWNESS)


class RegisterCost:
    """What some actions cost. They are read once, since many numbers of shots are tried.

    Shots start with some `vectors`, or else with one and with frames that cannot differ yet.
    """

    def __init__(self, actions: Sequence[Any], vectors: int | None = None) -> None:
        self._stages = list[tuple[int, int]]()  # the most vectors in each, and the entries of one
        vectors, may_differ = vectors or 1, vectors is not None
        for action in actions:
            if isinstance(action, Stage):
                vectors = min(_MOST_VECTORS, vectors << may_differ * (action.key_bits - 1))
                self._stages.append((vectors, entries_of(action)))
                if action.measured != NOTHING_MEASURED:
                    vectors, may_differ = 2 * vectors if action.width > 1 else 1, True
            elif not may_differ and isinstance(action, Propagate):
                may_differ = bool(len(action.reference) or ir.NOISE in action.ops[:, 0])
            elif isinstance(action, ir.Branch):
                may_differ = True

    def steps(self, shots: int, entries: int | None = None) -> int:
        """Without the `entries` that are visited, shots stop sharing a vector wherever they can."""
        if entries is None:
            entries = sum(min(shots, vectors) * each for vectors, each in self._stages)
        for_each_stage = _STEPS_PER_STAGE + shots // _SHOTS_PER_STEP
        return entries // _ENTRIES_PER_STEP + len(self._stages) * for_each_stage


def group_steps(ops: ir.Ops, num_qubits: int, *, is_clifford: bool) -> int:
    """To compile some operations for one group, after a fork."""
    if is_clifford:
        return _STEPS_PER_GROUP + len(ops) // 2 + num_qubits**2 // 32
    rotations = int(np.count_nonzero(ir.is_costly(ops)))
    return _STEPS_PER_GROUP + STEPS_PER_ROTATION * rotations + int(tableau_steps(ops, num_qubits))
