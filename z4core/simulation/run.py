"""What every way of running a program shares: its classical steps, and the record of its shots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.noise import realise
from z4core.f2.words import Words, unpack
from z4core.simulation.program import Assign, Block, Branch, Mark, Program, Step
from z4core.simulation.shots import Shots
from z4core.validation import Bits

_BITS_PER_CALL = 2**22  # stays in the cache, and lets Python see Ctrl-C


class Report(NamedTuple):
    """What a `Mark` saw."""

    label: object
    shots: NDArray[np.intp]
    values: Bits  # a row for each of those shots
    blocks: int  # how many blocks of the history came before it


class Samples(NamedTuple):
    packed: Words  # a row of classical bits for each shot
    num_bits: int
    reports: list[Report]

    def bits(self) -> Bits:
        rows = max(1, _BITS_PER_CALL // max(1, self.num_bits))
        if len(self.packed) <= rows:
            return unpack(self.packed, self.num_bits)
        bits = np.empty((len(self.packed), self.num_bits), np.uint8)
        for top in range(0, len(bits), rows):
            bits[top : top + rows] = unpack(self.packed[top : top + rows], self.num_bits)
        return bits


class History:
    """All that happened in a single shot: the blocks that it ran, and their outcomes."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.outcomes: list[Bits] = []
        self.met_chance = False  # other than that of measurement

    def add(self, block: Block, outcomes: Bits) -> None:
        self.blocks.append(block)
        self.outcomes.append(outcomes)


class Run:
    """One run of a program. With a `history`, it has a single shot and notes all that happens."""

    def __init__(
        self, program: Program, count: int, rng: np.random.Generator, history: History | None
    ) -> None:
        self.num_qubits, self.noise = program.num_qubits, program.noise.columns()
        self.rng, self.history = rng, history
        packed = np.zeros((count, max(1, -(-program.num_bits // 64))), np.uint64)
        self.samples = Samples(packed, program.num_bits, [])

    def draw_noise(self, steps: list[Step]) -> list[Step]:
        """A history needs the gates that its shot met, so for one the noise is drawn beforehand."""
        return [self._drawn(step, self.history) for step in steps] if self.history else steps

    def _drawn(self, step: Step, history: History) -> Step:
        if isinstance(step, Assign):
            history.met_chance |= step.is_random
        if not isinstance(step, Block):
            return step
        drawn = realise(step.ops, self.noise, self.rng)
        history.met_chance |= drawn is not step.ops
        return step._replace(ops=drawn)

    def classical_step(self, shots: Shots, step: Step) -> None:
        """Take a step that changes no more than the shots' bits and frames."""
        if isinstance(step, Branch):
            self._feed_forward(shots, step)
        elif isinstance(step, Assign):
            shots.write(step.targets, step.compute(shots.read(step.sources), self.rng))
        elif isinstance(step, Mark):
            blocks = len(self.history.blocks) if self.history else 0
            report = Report(step.label, shots.ids, shots.read(step.bits).T, blocks)
            self.samples.reports.append(report)

    def _feed_forward(self, shots: Shots, branch: Branch) -> None:
        choices = branch.selector.choose(shots.read(branch.selector.bits))
        for choice, body in enumerate(branch.bodies):
            for block in body:
                assert isinstance(block, Block)
                shots.apply_paulis(block.ops, choices == choice)
                if self.history and choices[0] == choice:
                    self.history.add(block, np.empty(0, np.uint8))

    def finish(self, shots: Shots) -> None:
        shots.store_bits(self.samples.packed, self.samples.num_bits)
