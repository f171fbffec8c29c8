"""What shots cost by engine, in steps. No figure, and so no choice, depends on the machine."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines.frames.dense_register import NOTHING_MEASURED, Stage
from z4core.engines.frames.stages import Propagate
from z4core.runtime import Executor

JOB = "Sampling this circuit"

_ENTRIES_PER_STEP = 256
_SHOTS_PER_STEP = 32  # through one stage
_STEPS_PER_STAGE = 200
_NANOSECONDS_PER_STEP = 333
LIKELY_WIDTH = 12


class FinalDraw(NamedTuple):
    """Draw every qubit's outcome for some shots, and then record some of them."""

    draw: Callable[[int, np.random.Generator, Executor], Bits]
    measurements: ir.Ops
    cost: int  # for all of a job's shots


def widest(actions: Iterable[Any]) -> int:
    """The most active qubits."""
    return max((each.width for each in actions if isinstance(each, Stage)), default=0)


def register_steps(actions: Iterable[Any], shots: int, vectors: int | None = None) -> int:
    """For the worst case, in which shots stop sharing a vector wherever they can.

    They start with some `vectors`, or else with one and with frames that cannot differ yet.
    """
    vectors, may_differ, entries, stages = vectors or 1, vectors is not None, 0, 0
    for action in actions:
        if isinstance(action, Propagate):
            codes = action.ops[:, 0]
            may_differ = may_differ or bool(len(action.reference) or ir.NOISE in codes)
        elif isinstance(action, Stage):
            vectors = min(shots, vectors << may_differ * (action.key_bits - 1))
            entries, stages = entries + vectors * action.entries, stages + 1
            if action.measured != NOTHING_MEASURED:
                vectors, may_differ = min(shots, 2 * vectors) if action.width > 1 else 1, True
        elif isinstance(action, ir.Branch):
            may_differ = True
    return entries // _ENTRIES_PER_STEP + stages * (_STEPS_PER_STAGE + shots // _SHOTS_PER_STEP)


def group_steps(ops: ir.Ops, num_qubits: int, *, is_clifford: bool) -> int:
    """To compile some operations for one group, after a fork."""
    if is_clifford:
        return 1200 + len(ops) // 2 + num_qubits**2 // 32
    rotations = int(np.count_nonzero(ops[:, 0] >= ir.T))
    return 1200 + 200 * rotations + int(trajectory_steps(ops, num_qubits))


def trajectory_steps(ops: ir.Ops, num_qubits: int) -> float:
    """To take one shot's tableau through some operations. An outcome may change every row."""
    words, events = -(-num_qubits // 64), int(np.count_nonzero(ops[:, 0] >= ir.MEASURE))
    events -= int(np.count_nonzero(ops[:, 0] == ir.NOISE))
    nanoseconds = len(ops) * (16 + 2 * words) + (1 + events) * num_qubits * (3 + words)
    return nanoseconds / _NANOSECONDS_PER_STEP


def trajectory_vector_steps(actions: Iterable[Any]) -> float:
    """For one shot with a vector of its own, on which each turn of the stages is a pass."""
    stages = (each for each in actions if isinstance(each, Stage))
    return sum(len(each.turns) + 1 << each.width for each in stages) / _ENTRIES_PER_STEP


def likely_trajectory_steps(ops: ir.Ops, num_qubits: int, *, is_clifford: bool) -> float:
    """For one shot that runs each operation once, with a guess at the size of its vector."""
    passes = 0 if is_clifford else int(np.count_nonzero(ops[:, 0] >= ir.MEASURE))
    entries = passes << min(num_qubits, passes, LIKELY_WIDTH)
    return trajectory_steps(ops, max(1, num_qubits)) + entries / _ENTRIES_PER_STEP
