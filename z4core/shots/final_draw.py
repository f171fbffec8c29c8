"""Shots of a program that is gates and final measurements, from one outcome for all its qubits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.f2 import pack
from z4core.runtime import Executor
from z4core.shots.results import History, Report, Samples

NEEDS_FINAL_MEASUREMENTS = "takes only gates and final measurements, with no noise or conditions"

_BYTES_PER_CHUNK, _FEWEST_SHOTS, _MOST_SHOTS = 2**27, 512, 2**20


def gates_before_readout(program: ir.Program) -> ir.Ops | None:
    """The gates that its measurements depend on, if it has no other operations."""
    if not all(isinstance(step, ir.Block | ir.Assign | ir.Mark) for step in program.steps):
        return None
    ops = ir.ops_of(program.steps)
    gates, final = ops[ir.is_gate(ops)], ir.final_measurements(ops, program.num_qubits)
    return gates if len(gates) + len(final) == len(ops) else None


class FinalDraw(NamedTuple):
    program: ir.Program
    draw: Callable[[int, np.random.Generator, Executor], Bits]  # a row of outcomes for each shot
    history: History | None
    own_chunk: int = 0  # with one, chunks run side by side, and `draw` leaves the threads to them

    @property
    def uses_threads(self) -> bool:
        return not self.own_chunk

    @property
    def chunk(self) -> int:
        width = 2 * self.program.num_qubits + self.program.num_bits
        fitting = max(_FEWEST_SHOTS, min(_MOST_SHOTS, _BYTES_PER_CHUNK // max(1, width)))
        return min(fitting, self.own_chunk or fitting)

    def run(
        self, num_bits: int, count: int, rng: np.random.Generator, executor: Executor
    ) -> Samples:
        outcomes, history = self.draw(count, rng, executor), self.history or History()
        bits, samples = (
            np.zeros((count, self.program.num_bits), np.uint8),
            Samples.blank(count, num_bits),
        )
        for step in self.program.steps:
            if isinstance(step, ir.Block):
                _, qubits, targets = step.ops[step.ops[:, 0] == ir.MEASURE].T
                bits[:, targets] = outcomes[:, qubits]
                history.add(step, outcomes[0, qubits])
            elif isinstance(step, ir.Assign):
                sources = np.ascontiguousarray(bits[:, list(step.sources)].T)
                bits[:, list(step.targets)] = step.compute(sources, rng).T
                history.met_chance |= step.is_random
            elif isinstance(step, ir.Mark):
                values = bits[:, list(step.bits)]
                samples.reports.append(
                    Report(step.label, np.arange(count), values, len(history.blocks))
                )
        samples.packed[:] = pack(bits[:, :num_bits])[:count, : samples.packed.shape[1]]
        return samples
