"""Gate-by-gate sampling (Bravyi, Gosset and Liu, 2022), on Pauli frames.

Start from shots of the circuit without its rotations, which is its *skeleton*, and put those back
one at a time. Moved to the end, a rotation is about a Pauli, so it mixes each outcome with one
partner only. A shot keeps its outcome or takes the partner, in proportion to their new
probabilities. Taking the partner is a *kick*: a Z that joins the shot's frame at that place.

An engine supplies the probabilities. Everything else is here.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.runtime import Executor
from z4core.shots.pauli_frames import ADD_ROW, COPY_ROW, GUARD
from z4core.shots.reference_sample import reference_outcomes
from z4core.shots.results import History, Report, Samples
from z4core.shots.shot_group import ShotGroup
from z4core.shots.split_mix import new_stream
from z4core.shots.straight_line import Choice, Classical, Readout, StraightLine


class Skeleton(NamedTuple):
    """What the frames go through. After the line's bits, they have a *sign* for each rotation."""

    line: StraightLine
    shared: NDArray[np.intp]  # the line's gates, rotations and events that every shot has
    outcomes: Bits  # of the reference run: its events, and then each qubit at the end
    segments: list[tuple[ir.Ops, Bits]]  # for `propagate`
    num_rows: int  # of bits and signs

    @staticmethod
    def of(line: StraightLine) -> "Skeleton":
        ops, guards, width = line.ops, line.guards, line.num_qubits
        is_rotation, is_noise = ir.has_angle(ops), ops[:, 0] == ir.NOISE
        is_fed = (guards != ir.NO_GUARD) & ir.is_pauli(ops)  # each is an X or a Z
        is_shared = ~(is_noise | is_fed)
        ending = ir.layer(ir.MEASURE, np.arange(width))
        outcomes = reference_outcomes(ir.join([ops[is_shared & ~is_rotation], ending]), width)

        moves, signs = ops.copy(), np.arange(-np.count_nonzero(is_rotation), 0)
        num_rows = line.num_bits + len(signs)
        moves[is_rotation] = ir.layer(COPY_ROW, signs, ops[is_rotation, 1])
        targets = ops[is_fed, 1] + width * (ops[is_fed, 0] == ir.Z)
        moves[is_fed] = ir.layer(ADD_ROW, targets, guards[is_fed] - num_rows)
        segments, rest = [], outcomes
        for span in line.segments:
            own, noisy = moves[span], np.flatnonzero(is_noise[span])
            if len(noisy):
                rows = np.where(
                    guards[span][noisy] == ir.NO_GUARD, 0, guards[span][noisy] - num_rows
                )
                changes = np.diff(rows, prepend=0) != 0
                own = np.insert(own, noisy[changes], ir.layer(GUARD, rows[changes]), axis=0)
            events, rest = np.split(rest, [np.count_nonzero(ir.is_event(own))])
            segments.append((own, events))
        return Skeleton(line, np.flatnonzero(is_shared), outcomes, segments, num_rows)


class Kicks(Protocol):
    """Decides one chunk's kicks."""

    def restore(self, segment: int) -> None:
        """Put back a segment's rotations, and flip the bits that their kicks reach."""


class GateByGate(NamedTuple):
    skeleton: Skeleton
    kicks: Callable[[ShotGroup, np.random.Generator, Executor], Kicks]
    chunk: int
    uses_threads: bool
    history: History | None

    def run(
        self, num_bits: int, count: int, rng: np.random.Generator, executor: Executor
    ) -> Samples:
        line, reports = self.skeleton.line, list[Report]()
        shots = ShotGroup.start(line.num_qubits, self.skeleton.num_rows, count, rng)
        kicks, noise, stream = (
            self.kicks(shots, rng, executor),
            line.noise.columns(),
            new_stream(rng),
        )
        for number, steps in enumerate(line.classical):
            if number:
                shots.run(*self.skeleton.segments[number - 1], noise, stream)
                kicks.restore(number - 1)
            for step in steps:
                reports += self._take(step, shots, rng)
        return Samples.blank(count, num_bits)._replace(
            packed=shots.packed_bits(num_bits), reports=reports
        )

    def _take(self, guarded: Classical, shots: ShotGroup, rng: np.random.Generator) -> list[Report]:
        (step, guard), history = guarded, self.history or History()
        chosen = shots.ids if guard == ir.NO_GUARD else np.flatnonzero(shots.read([guard]))
        if not len(chosen):
            return []
        if isinstance(step, Readout):
            shots.write(step.targets, shots.read(step.sources, chosen), chosen)
            if self.history:
                history.add(step.block, shots.read(step.events)[:, 0])
                history.met_chance |= step.had_noise
        elif isinstance(step, Choice):
            choices = step.selector.choose(shots.read(step.selector.bits, chosen))
            shots.write(step.guards, choices == np.arange(len(step.guards))[:, None], chosen)
        elif isinstance(step, ir.Assign):
            shots.write(step.targets, step.compute(shots.read(step.sources, chosen), rng), chosen)
            history.met_chance |= step.is_random
        elif isinstance(step, ir.Mark):
            return [
                Report(step.label, chosen, shots.read(step.bits, chosen).T, len(history.blocks))
            ]
        else:
            history.restart()
        return []
