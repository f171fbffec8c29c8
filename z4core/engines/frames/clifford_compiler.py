"""Compiles a program without T gates: one reference run, and a Pauli frame for each shot.

After a fork, each group starts from gates that prepare the reference run's state at that point.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from z4core.circuits import NOISE, Block, Ops, Program, Step, as_ops, blocks_of, is_event, join
from z4core.engines.frames.stages import Propagate
from z4core.engines.frames.stretch import Record, Stretch
from z4core.paths import StabilizerForm
from z4core.shots import reference_outcomes


class CliffordCompiler:
    spare_rows = 0

    def __init__(self, program: Program) -> None:
        self.num_qubits, self.start = program.num_qubits, as_ops([])

    def compile(self, preparation: Ops, steps: Sequence[Step], *, is_last: bool) -> Stretch:
        ops = join([preparation, *(block.ops for block in blocks_of(steps))])
        if (is_noise := ops[:, 0] == NOISE).any():
            ops = ops[~is_noise]
        remaining = outcomes = reference_outcomes(ops, self.num_qubits)
        actions: list[Any] = []
        for step in steps:
            if isinstance(step, Block):
                events = np.count_nonzero(is_event(step.ops))
                actions += Propagate(step.ops, remaining[:events]), Record(step)
                remaining = remaining[events:]
            else:
                actions.append(step)
        if not is_last and len(outcomes):
            ops = StabilizerForm.of(ops, self.num_qubits, outcomes).preparation()
        return Stretch(actions, None if is_last else ops)
