"""Reorders a compiled stretch so that a shot ends at the first bit that discards it.

Frames are linear in the faults and in the register's outcomes. So they go through the whole circuit
first, as if each such outcome were zero. A bit that depends on none is then final, and most shots
end before any vector is touched. Each later outcome is added to the rows that it flips.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.engines.frames.dense_register import Stage
from z4core.engines.frames.linear_steps import joined
from z4core.engines.frames.stages import OUTCOME_ROW, SPARE_ROWS, Propagate
from z4core.f2 import unpack
from z4core.shots import ADD_ROW, COPY_INVERSE, COPY_ROW, KICK, NO_OUTCOMES, ShotGroup


class Discard(NamedTuple):
    """Drop the shots that have a one in any of some bits."""

    bits: NDArray[np.intp]


class Narrow(NamedTuple):
    """Drop the frames. These bits, in this order, are all that is left."""

    bits: NDArray[np.intp]


def _rows(code: int, targets: Any, sources: Any) -> Propagate:
    return Propagate(ir.layer(code, targets, sources), NO_OUTCOMES)


def _key_rows(stage: Stage) -> NDArray[np.intp]:
    return OUTCOME_ROW - np.arange(1, stage.key_bits)


def _frames_alone(actions: Sequence[Any], first_key: int, outcomes: Sequence[int]) -> Propagate:
    """Each stage's keys are kept in rows of their own, and its outcome is copied from a row."""
    moves, sources = list[Propagate](), iter(outcomes)
    for action in actions:
        if isinstance(action, Stage):
            keys = _key_rows(action)
            moves.append(_rows(COPY_ROW, first_key + np.arange(len(keys)), keys))
            action, first_key = _rows(COPY_ROW, [OUTCOME_ROW], next(sources)), first_key + len(keys)
        moves.append(action)
    return joined(moves)


def _flips(actions: Sequence[Any], width: int, num_bits: int, keys: int, stages: int) -> NDArray:
    """By bit or key, and by stage: whether the outcome flips it. Each outcome takes one lane."""
    first_unit = 2 * width + num_bits + keys
    ops, outcomes = _frames_alone(
        actions, first_unit - keys, range(first_unit, first_unit + stages)
    )
    ops = ops[(ops[:, 0] != ir.NOISE) & (ops[:, 0] != KICK)]
    ops[ops[:, 0] == COPY_INVERSE, 0] = COPY_ROW
    lanes = ShotGroup.blank(width, num_bits + keys + stages + SPARE_ROWS, stages)
    lanes.write(num_bits + keys + np.arange(stages), np.eye(stages, dtype=np.uint8))
    lanes.run(ops, np.zeros_like(outcomes), ir.NoiseTable().columns(), np.zeros(1, np.uint64))
    return unpack(lanes.frames[2 * width : first_unit], stages)


def discarding_early(
    actions: Sequence[Any], width: int, num_bits: int, kept: int, discarding: NDArray[np.intp]
) -> tuple[list[Any], int]:
    """Actions that give only the first `kept` bits, and how many further bits they need."""
    stages = [action for action in actions if isinstance(action, Stage)]
    is_linear = all(isinstance(action, Propagate | Stage) for action in actions)
    if not (stages and is_linear) or any(
        ir.PROJECT in x.ops[:, 0] for x in actions if type(x) is Propagate
    ):
        return [*actions], 0
    keys = sum(stage.key_bits - 1 for stage in stages)
    wanted = np.r_[:kept, num_bits : num_bits + keys]
    flips = _flips(actions, width, num_bits, keys, len(stages))[wanted]
    finished = (flips[discarding] * np.arange(1, len(stages) + 1)).max(axis=1)
    zeros = [2 * width + num_bits + keys] * len(stages)  # a row that nothing writes
    reordered: list[Any] = [_frames_alone(actions, 2 * width + num_bits, zeros)]
    # The spare rows are kept too. Those that the stages use are written before they are read.
    spare = num_bits + keys + 1 + np.arange(max(stage.key_bits for stage in stages))
    reordered += [Narrow(np.r_[wanted, spare]), Discard(discarding[finished == 0])]
    first_key = kept
    for number, stage in enumerate(stages):
        own = _key_rows(stage)
        reordered += [_rows(COPY_ROW, own, first_key + np.arange(len(own))), stage]
        reordered.append(_rows(ADD_ROW, np.flatnonzero(flips[:, number]), OUTCOME_ROW))
        reordered += [Discard(bits)] if len(bits := discarding[finished == number + 1]) else []
        first_key += len(own)
    return reordered, keys + 1
