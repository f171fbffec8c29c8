"""Takes a batch of shots through a program together.

At a branch each body runs on its own shots, and they meet again after it.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.engines.trajectories.histories import Histories
from z4core.engines.trajectories.kernel import Batch, Scratch, advance, find_means
from z4core.engines.trajectories.skips import with_skips
from z4core.engines.trajectories.state import LOGGED, WIDEST, WORK
from z4core.f2 import pack
from z4core.questions import Plan
from z4core.runtime import (
    Executor,
    checkpoint,
    progress,
    require_budget,
    require_memory,
    share_range,
)
from z4core.shots import History, Report, Samples, require_another_round, tableau_steps

Shots = NDArray[np.intp]

STEPS_TO_START = 1000

_FIRST_BATCH, _BATCH_BYTES = 8, 2**24
_FIRST_ROOM, _LIKELY_WIDTH = 3, 12
_FEWEST_SHOTS, _MOST_SHOTS, _STEPS_PER_CHUNK = 256, 2**14, 2**19
_ENTRIES_PER_STEP = 128
_WORK_PER_CALL, _THREADED_WORK = 2**26, 2**16  # Python sees Ctrl-C only between calls


class _Outgrown(Exception):
    """A shot's vector needs more room than its batch has."""


def _with_ops(by_id: Mapping[int, ir.Ops], steps: list[ir.Step]) -> list[ir.Step]:
    return [x._replace(ops=by_id[id(x)]) if isinstance(x, ir.Block) else x for x in steps]


class Trajectories:
    """Shots for a job of `total`. With a `history`, it has one shot and notes all that happens."""

    uses_threads = False
    _rng: np.random.Generator

    def __init__(self, program: ir.Program, total: int, history: History | None) -> None:
        blocks = ir.blocks_of(steps := list(program.walk()))
        self._program, self._total, self._history = program, total, history
        spares = (ir.spare_wires(x.ops) for x in blocks)
        self._wires = program.num_qubits + max(spares, default=0)
        is_clifford = program.noise.is_clifford and program.is_clifford()
        self._noise, self._channels = program.noise.columns(), program.noise.channels()
        marks = [step for step in steps if isinstance(step, ir.Mark) and step.wants_states]
        self._keeps_logs = bool(history) or any(not mark.paulis for mark in marks)
        plain = {id(x): x.ops if is_clifford else ir.join(self._by_need(x)) for x in blocks}
        self._longest_log = max(map(self._log_rows, plain.values()), default=0)
        self._steps = ir.rebuilt(program.steps, partial(_with_ops, plain))
        is_unseen = not (history or marks or self._channels.key_bits.any())
        if is_unseen and (place := ir.last_block(program)) is not None:
            [last] = ir.blocks_of(program.steps[place:])
            self._steps[place] = last._replace(ops=self._by_need(last)[0])
        if not self._keeps_logs:  # a log needs each block's phase
            self._steps = with_skips(self._steps)
        self._room = 0 if is_clifford else min(_FIRST_ROOM, self._wires)
        self._rehearsed: float | None = None  # in a rehearsal, the steps on tableaus so far
        ops = ir.ops_of(blocks)
        passes = 0 if is_clifford else int(np.count_nonzero(~ir.is_clifford_gate(ops)))
        self._passes, self._has_skips = passes, any(map(ir.bodies_of, program.steps))
        entries = passes << min(self._wires, passes, _LIKELY_WIDTH)
        each = tableau_steps(ops, max(1, self._wires)) + entries / (2 * _ENTRIES_PER_STEP)
        self.chunk = int(min(_MOST_SHOTS, max(_FEWEST_SHOTS, _STEPS_PER_CHUNK / each)))

    def _by_need(self, block: ir.Block) -> tuple[ir.Ops, ir.Ops]:
        """Measuring early keeps the vectors small. No outcome here needs the second part."""
        ops = ir.without_controls(block.ops, self._program.num_qubits)
        return ir.split_by_need(ops, self._wires, (), self._noise.rates)

    def _log_rows(self, ops: ir.Ops) -> int:
        """A bound. Each row notes at most one, but a mixture notes a term."""
        if not self._keeps_logs:
            return 0
        terms = int(np.diff(self._channels.op_starts).max(initial=0))
        columns = ops[ops[:, 0] == ir.NOISE, 2]
        mixtures = np.count_nonzero(self._channels.kinds[columns] == ir.MIXTURE)
        return len(ops) + terms * int(mixtures)

    def rehearsed(self) -> Plan:
        """The plan, with the costs of a few spare shots.

        Those go on without their vectors once they outgrow them, so they cost little. But they
        then cannot follow conditions, and the rest of the program is only guessed at.
        """
        own = copy.copy(self)
        own._rng, own._rehearsed = np.random.default_rng(0), 0.0
        own._try_batch(min(self._total, _FIRST_BATCH), 0)
        tallies = own._batch.tallies
        work = sum(tallies[:, WORK].tolist()) * self._total // len(tallies) if self._room else 0
        own._room = int(tallies[:, WIDEST].max())
        overhead = STEPS_TO_START + own._rehearsed * self._total / len(tallies)
        if is_partial := self._has_skips and own._room > self._room:
            overhead += self._total * self._passes * 2.0 ** min(own._room, 99) / _ENTRIES_PER_STEP
        steps, memory = work // _ENTRIES_PER_STEP, 4 * own._bytes_per_shot()
        return Plan(lambda: self, steps, memory, (), overhead, False, is_partial)

    def run(self, num_bits: int, count: int, rng: np.random.Generator, _: Executor) -> Samples:
        own = copy.copy(self)  # chunks run side by side
        own._rng = rng
        return own._run(count, num_bits)

    def _bytes_per_shot(self) -> int:
        size = ir.tableau_bytes(self._wires) + (16 << self._room) + 64 * self._longest_log
        return size + self._program.num_bits + 4 * self._wires + 64

    def _run(self, count: int, num_bits: int) -> Samples:
        samples, done, work = Samples.blank(count, num_bits), 0, 0
        with progress(count, "Sampling", "shots") as report:
            while done < count:
                most = min(count - done, _FIRST_BATCH if self._room and not done else count)
                is_whole = self._try_batch(most, done)
                tallies = self._batch.tallies
                spent = sum(tallies[:, WORK].tolist()) if self._room else 0
                estimate = (work + spent) * self._total // (done + len(tallies))
                require_budget(
                    estimate // _ENTRIES_PER_STEP, "Sampling this circuit", shots=self._total
                )
                if not is_whole:
                    self._room = int(tallies[:, WIDEST].max())
                    continue
                rows = pack(self._batch.bits[:, :num_bits])[: len(tallies)]
                samples.packed[done : done + len(rows)] = rows[:, : samples.packed.shape[1]]
                samples.reports.extend(self._reports)
                done, work = done + len(rows), work + spent
                report(done)
        if self._history:
            self._histories.write(self._histories.owners[0], self._history)
        return samples

    def _try_batch(self, most: int, first: int) -> bool:
        """Run up to `most` shots. If one outgrows the room, they must all be run again.

        They then draw the same numbers, or the shots that need more room would be too rare.
        """
        program, state = self._program, self._rng.bit_generator.state
        count = min(most, max(2, _BATCH_BYTES // (size := self._bytes_per_shot())))
        job = f"A state of {self._wires:,} qubits, {self._room} of them not Clifford,"
        require_memory((count + 2) * size, job)
        seeds = self._rng.integers(0, 2**64, count, np.uint64)
        self._batch = Batch.start(self._wires, program.num_bits, self._room, seeds)
        self._histories = Histories(count, program.noise, self._wires)
        self._first, self._reports, self._blocks = first, list[Report](), 0
        self._leaving = np.zeros(count, np.intp)  # by shot: the scopes that it has yet to leave
        try:
            self._walk(self._steps, np.arange(count))
        except _Outgrown:
            self._rng.bit_generator.state = state
            return False
        return True

    def _staying(self, shots: Shots) -> Shots:
        return shots[self._leaving[shots] == 0]

    def _read(self, bits: Sequence[int], shots: Shots) -> NDArray[np.uint8]:
        return self._batch.bits[shots, np.array(bits, np.intp)[:, None]]

    def _choices(self, selector: ir.Selector, shots: Shots) -> NDArray[np.intp]:
        return selector.choose(self._read(selector.bits, shots)).astype(np.intp)

    def _walk(self, steps: Sequence[ir.Step], shots: Shots) -> None:
        for step in steps:
            if not len(shots := self._staying(shots)):
                return
            if isinstance(step, ir.Block):
                self._advance(step, shots)
            elif isinstance(step, ir.Branch):
                choices = self._choices(step.selector, shots)
                for choice, body in enumerate(step.bodies):
                    self._walk(body, shots[choices == choice])
            elif isinstance(step, ir.Loop):
                self._repeat(step, shots)
            elif isinstance(step, ir.Scope):
                self._walk(step.body, shots)
                self._leaving[shots] -= self._leaving[shots] > 0
            elif isinstance(step, ir.Exit):
                self._leaving[shots] = step.scopes
            elif isinstance(step, ir.Assign):
                self._assign(step, shots)
            elif isinstance(step, ir.Restart):
                self._histories.restart(shots)
            elif isinstance(step, ir.Mark) and self._rehearsed is None:
                self._report(step, shots)

    def _repeat(self, loop: ir.Loop, shots: Shots) -> None:
        rounds = 0
        while len(shots) and len(shots := shots[self._choices(loop.selector, shots) != 0]):
            require_another_round(loop, rounds)
            self._walk(loop.body, shots)
            shots, rounds = self._staying(shots), rounds + 1

    def _assign(self, step: ir.Assign, shots: Shots) -> None:
        rows = step.compute(self._read(step.sources, shots), self._rng)
        self._batch.bits[shots, np.array(step.targets, np.intp)[:, None]] = rows
        if self._history and self._rehearsed is None:
            self._history.met_chance |= step.is_random

    def _share(self, call: Callable[[slice, Scratch], None], count: int, work: int) -> None:
        """Call a kernel on each thread's part of some shots, which each take this much work."""

        def part(low: int, high: int) -> None:
            call(slice(low, high), Scratch.like(self._batch))

        checkpoint()
        share_range(part, 0, count, -(-_THREADED_WORK // max(1, work)))

    def _advance(self, block: ir.Block, shots: Shots) -> None:
        ops, batch = block.ops, self._batch
        logs = np.zeros((len(shots), self._log_rows(ops), 3), np.int32)
        batch.tallies[:, LOGGED], work = 0, (1 << self._room) + self._wires // 8 + 8
        stride = max(1, _WORK_PER_CALL // (work * len(shots)))
        for start in range(0, len(ops), stride):
            span = start, min(start + stride, len(ops))

            def call(part: slice, scratch: Scratch, span: tuple[int, int] = span) -> None:
                tables = self._noise, self._channels
                advance(batch, shots[part], ops, span, *tables, logs[part], scratch)

            self._share(call, len(shots), work * (span[1] - start))
        if self._rehearsed is not None:
            self._rehearsed += len(shots) * tableau_steps(ops, max(1, self._wires))
            return
        if batch.tallies[:, WIDEST].max() > self._room:
            raise _Outgrown
        if self._keeps_logs:
            self._histories.extend(shots, logs, batch.tallies[shots, LOGGED], block.phase)
        if self._history:
            self._history.met_chance |= ir.NOISE in ops[:, 0]
            self._blocks += 1

    def _report(self, mark: ir.Mark, shots: Shots) -> None:
        values = self._read(mark.bits, shots).T
        report = Report(mark.label, self._first + shots, values, self._blocks)
        if paulis := mark.paulis:
            require_memory(8 * len(shots) * len(paulis.numbers), "Keeping each shot's means")
            means = np.empty((len(shots), len(paulis.numbers)))

            def call(part: slice, scratch: Scratch) -> None:
                find_means(self._batch, shots[part], paulis, means[part], scratch)

            self._share(call, len(shots), paulis.numbers.size << self._room)
            report = report._replace(seen=means, owners=np.arange(len(shots)))
        elif mark.wants_states:
            pasts, owners = np.unique(self._histories.owners[shots], return_inverse=True)
            seen = [self._histories.write(past, History()) for past in pasts.tolist()]
            report = report._replace(seen=seen, owners=owners)
        self._reports.append(report)
