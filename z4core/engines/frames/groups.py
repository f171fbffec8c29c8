"""Takes shots through a program in groups, and compiles each stretch once for a group."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.engines.frames import costs
from z4core.engines.frames.clifford_compiler import CliffordCompiler
from z4core.engines.frames.control_flow import Place, next_stretch, routes
from z4core.engines.frames.dense_register import Register
from z4core.engines.frames.group_runner import GroupPath, GroupRunner
from z4core.engines.frames.linear_steps import with_linear_steps
from z4core.engines.frames.non_clifford_compiler import NonCliffordCompiler
from z4core.engines.frames.postselection import discarding_early
from z4core.engines.frames.stretch import Stretch
from z4core.questions import Shots
from z4core.runtime import Executor, require_budget, require_memory, thread_count
from z4core.shots import History, Samples, ShotGroup, frame_bytes

_CACHED_BITS, _MOST_BITS = 2**21, 2**30  # of a chunk's frames
_FEWEST_SHOTS, _FEWEST_CACHED_SHOTS, _MOST_CACHED_SHOTS, _MOST_SHOTS = 32, 2**11, 2**16, 2**20
_MOST_SHOT_OPS = 2**37  # Python sees Ctrl-C only between calls
_STEPS_PER_CHUNK = 2**20
_WORTH_REHEARSING, _MOST_REHEARSED, _MOST_REHEARSED_BYTES = 10**5, 2**11, 2**26
_BYTES_PER_ENTRY = 64  # with the vectors that other groups still need


class Groups:
    """The source of shots for a question."""

    uses_threads = False

    def __init__(self, question: Shots) -> None:
        program, total, rng, history = (
            question.program,
            question.count,
            question.rng,
            question.history,
        )
        self.is_clifford, self._total = program.is_clifford(), total
        self._compiler: Any = (
            CliffordCompiler(program) if self.is_clifford else NonCliffordCompiler(program, total)
        )
        self._noise, self._history = program.noise.columns(), history
        self.width = self._compiler.num_qubits
        self._sizes = self.width, program.num_bits + self._compiler.spare_rows
        require_memory(frame_bytes(*self._sizes, 1), f"Taking {total:,} shots")
        self._steps, self._fork = next_stretch(Place(program.steps))
        self._first = self._compile(self._compiler.start, self._steps, self._fork, rng)
        self._discards = False
        if question.discarding is not None and not self._fork:
            bits = program.num_bits, question.kept_bits, question.discarding
            actions, more = discarding_early(self._first.actions, self.width, *bits)
            self._first, self._discards = self._first._replace(actions=actions), more > 0
            self._sizes = self.width, self._sizes[1] + more
        self._cost = costs.RegisterCost(self._first.actions)
        self.chunk = self._chunk(sum(len(block.ops) for block in ir.blocks_of(program.walk())))
        each = self._cost.steps(min(total, self.chunk))
        self.first_cost = each * max(total, self.chunk) // self.chunk
        if self._discards and self.first_cost > _WORTH_REHEARSING:
            self.first_cost = self._rehearsed_cost()
        copies = min(thread_count(), -(-total // self.chunk)) * (4 if self._fork else 2)
        frames = frame_bytes(*self._sizes, min(total, self.chunk))
        self.memory = copies * frames + _register_bytes(self._first)

    def _rehearsed_cost(self) -> int:
        """Discarded shots cost almost nothing, so spare ones show how many entries are visited."""
        count = min(_MOST_REHEARSED, self._total // 4)
        count = min(count, count * _STEPS_PER_CHUNK // (1 + self._cost.steps(count)))
        if count < _FEWEST_SHOTS or _register_bytes(self._first) > _MOST_REHEARSED_BYTES:
            return self.first_cost
        run = self.runner(rng := np.random.default_rng(0))
        self._run(run, 0, count, rng)
        steps = self._cost.steps(self._total, run.entries * self._total // count)
        return min(self.first_cost, steps)

    def _chunk(self, length: int) -> int:
        """The shots that suit the cache: fewer if they are costly, and more if they share work."""
        qubits, bits = self._sizes
        rows = max(1, 2 * qubits + bits)
        most = max(512, min(_MOST_SHOTS, _MOST_BITS // rows, _MOST_SHOT_OPS // max(1, length)))
        if self._fork:
            return most
        cached = max(
            _FEWEST_CACHED_SHOTS, min(_MOST_CACHED_SHOTS, _CACHED_BITS // (2 * qubits + 1))
        )
        shots = _FEWEST_SHOTS
        if self.is_clifford or self._discards:
            return min(most, cached)
        cost = self._cost.steps(shots)
        while shots < most:
            doubled = self._cost.steps(2 * shots)
            if (cost > _STEPS_PER_CHUNK or 2 * shots > cached) and 2 * doubled >= 3 * cost:
                break
            shots, cost = 2 * shots, doubled
        return shots

    def _compile(
        self, state: Any, steps: Sequence[ir.Step], fork: Place | None, rng: np.random.Generator
    ) -> Stretch:
        if self._history:
            steps = [self._drawn(step, self._history, rng) for step in steps]
        stretch: Stretch = self._compiler.compile(state, steps, is_last=fork is None)
        if self._history:
            return stretch
        return stretch._replace(actions=with_linear_steps(stretch.actions, self.width))

    def _drawn(self, step: ir.Step, history: History, rng: np.random.Generator) -> ir.Step:
        """Replace each channel by the Paulis that it draws, since a history needs the gates."""
        if isinstance(step, ir.Assign):
            history.met_chance |= step.is_random
        if not isinstance(step, ir.Block):
            return step
        drawn = ir.realise(step.ops, self._noise, rng)
        history.met_chance |= drawn is not step.ops
        return step._replace(ops=drawn)

    def runner(self, rng: np.random.Generator) -> GroupRunner:
        return GroupRunner(self._noise, rng, self._history)

    def start(self, count: int, rng: np.random.Generator) -> GroupPath:
        shots = ShotGroup.start(*self._sizes, count, rng)
        return GroupPath(shots, Register.empty(count), self._first, self._fork)

    def resume(
        self, path: GroupPath, place: Place, rng: np.random.Generator
    ) -> tuple[GroupPath, ir.Ops]:
        """Compile what follows a fork. Also return its operations."""
        steps, fork = next_stretch(place)
        stretch = self._compile(path.stretch.state, steps, fork, rng)
        return path._replace(stretch=stretch, fork=fork), ir.ops_of(steps)

    def run(self, num_bits: int, count: int, rng: np.random.Generator, _: Executor) -> Samples:
        return self._run(self.runner(rng), num_bits, count, rng)

    def _run(
        self, run: GroupRunner, num_bits: int, count: int, rng: np.random.Generator
    ) -> Samples:
        spent, total, finished = 0, self._total, list[tuple[Any, Any]]()
        waiting: list[tuple[GroupPath, Place | None]] = [(self.start(count, rng), None)]
        while waiting:
            path, place = waiting.pop()
            if place:
                path, ops = self.resume(path, place, rng)
                if not self.is_clifford:
                    spent += costs.group_steps(ops, self.width, is_clifford=False)
                    spent += later_cost(path, len(path.shots.ids))
                    require_budget(spent * total // count, costs.JOB, is_partial=True, shots=total)
                    require_register(path.stretch)
            path, parts = run.take(path)
            if parts:
                waiting += ((path.select(chosen), None) for chosen in parts)
            elif path.fork:
                onward = routes(path.shots, path.fork)
                waiting += ((path.select(chosen), place) for chosen, place in onward)
            else:
                finished.append((path.shots.ids, path.shots.packed_bits(num_bits)))
        ids, rows = zip(*finished, strict=True)
        packed = (
            rows[0]
            if len(rows) == 1
            else np.concatenate(rows)[np.concatenate(ids).argsort(kind="stable")]
        )
        return Samples(packed, num_bits, run.reports)


def later_cost(path: GroupPath, shots: int) -> int:
    """For some shots, which share their vectors as much as those of the path do."""
    actions, distinct = path.stretch.actions, len(np.unique(path.register.owners))
    vectors = min(shots, 2 * distinct) if 2 * distinct < len(path.shots.ids) else shots
    return costs.RegisterCost(actions, vectors).steps(shots)


def _register_bytes(stretch: Stretch) -> int:
    return _BYTES_PER_ENTRY << width if (width := costs.widest(stretch.actions)) else 0


def require_register(stretch: Stretch) -> None:
    width = costs.widest(stretch.actions)
    require_memory(_register_bytes(stretch), f"A register of {width} non-Clifford qubits")
