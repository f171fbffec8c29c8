"""`sample` takes many shots, and `one_shot` one with its history. `_engine` chooses the engine."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

import numpy as np

from z4core import circuits as ir
from z4core.circuits import Program, blocks_of
from z4core.engines.frames import costs
from z4core.engines.frames.control_flow import is_fork
from z4core.engines.frames.groups import FrameEngine
from z4core.engines.frames.survey import Survey
from z4core.engines.trajectories.batches import Trajectories
from z4core.planner.final_arithmetic import with_tail_on_bits
from z4core.runtime import Executor, progress, require_budget, require_memory
from z4core.shots.chunks import Chunks
from z4core.shots.first_strategy import cheapest_start
from z4core.shots.results import History, Samples

Engine = FrameEngine | Trajectories
Digest = TypeVar("Digest")

_MOST_UNSURVEYED_GROUPS = 8


def _asks_for_states(program: Program) -> bool:
    return any(isinstance(step, ir.Mark) and step.wants_states for step in program.walk())


def _explaining(program: Program) -> ExitStack:
    """Makes a refusal name the gates and channels that cost so much."""
    stack = ExitStack()
    stack.enter_context(ir.suggesting_twirl(program.noise))
    stack.enter_context(ir.naming_costly_gates(lambda: ir.ops_of(program.walk())))
    return stack


def _engine(
    program: Program,
    count: int,
    rng: np.random.Generator,
    history: History | None,
    executor: Executor,
) -> Engine:
    """Frames are far cheaper for each shot, but pay to compile for each group that forks make."""
    asks = _asks_for_states(program)
    if not (history or asks or program.is_clifford()):
        program = with_tail_on_bits(program)
    alone = partial(Trajectories, program, count, history)
    in_groups = partial(FrameEngine, program, count, rng, history, executor)
    if not program.noise.is_pauli or (asks and not history):
        return alone()
    forks = [step for step in program.walk() if is_fork(step)]
    if history or not forks or ir.PROJECT in (ops := ir.ops_of(program.walk()))[:, 0]:
        return in_groups()
    width, is_clifford = program.num_qubits, program.is_clifford()
    each = costs.likely_trajectory_steps(ops, width, is_clifford=is_clifford)
    least = len(forks) * costs.group_steps(ops[:0], width, is_clifford=is_clifford)
    if count * each <= least and (is_clifford or width <= costs.LIKELY_WIDTH):
        return alone()
    ways = [len(fork.bodies) if isinstance(fork, ir.Branch) else math.inf for fork in forks[:4]]
    if is_clifford and math.prod(ways) <= _MOST_UNSURVEYED_GROUPS:
        return in_groups()
    survey = Survey(engine := in_groups(), count, rng)
    if survey.alone < survey.in_groups + survey.on_vectors:
        return alone()
    require_budget(survey.on_vectors + (0 if is_clifford else int(survey.in_groups)), costs.JOB)
    return engine


def _take(
    engine: Engine, num_bits: int, digest: Callable[[Samples], Any], count: int, rng: Any
) -> Any:
    return digest(engine.run(count, num_bits, rng))


def sample_in_chunks(
    program: Program,
    count: int,
    rng: np.random.Generator,
    executor: Executor,
    digest: Callable[[Samples], Digest],
    merge: Callable[[list[Digest]], Digest] | None = None,
) -> Iterator[tuple[slice, Digest]]:
    """Yield each chunk's shot numbers, and what `digest` makes of it where it was run.

    A worker sends several chunks as one, if it can `merge` them.
    """
    if not count:
        return
    with _explaining(program), progress(count, "Sampling", "shots") as report:
        engine = _engine(program, count, rng, None, executor)
        take = partial(_take, engine, program.num_bits, digest)
        if count <= engine.chunk:
            yield slice(0, count), take(count, rng)
            return
        number = 2 * -(-count // (2 * engine.chunk))  # even, for two threads
        chunks = Chunks(take, count, number, int(rng.integers(2**63)))
        if engine.shares_its_own_work:
            results = chunks.in_turn()
        else:
            results = chunks.on_threads() if executor is None else chunks.on(executor, merge)
        for rows, result in results:
            report(rows.stop)
            yield rows, result


def _as_it_is(samples: Samples) -> Samples:
    return samples


def sample(
    program: Program,
    count: int,
    rng: np.random.Generator,
    executor: Executor = None,
    bytes_per_shot: int = 0,
) -> Samples:
    """Run `count` shots, for each of which the caller needs `bytes_per_shot` besides its bits."""
    size = count * (program.num_bits * 9 // 8 + 16 + bytes_per_shot)
    require_memory(size, f"Taking {count:,} shots")
    samples = Samples.blank(count, program.num_bits)
    if _asks_for_states(program):
        executor = None  # such reports are known by their labels' identity, which pickling loses
    for rows, part in sample_in_chunks(program, count, rng, executor, _as_it_is):
        samples.packed[rows] = part.packed
        samples.reports.extend(x._replace(shots=rows.start + x.shots) for x in part.reports)
    return samples


def sampling_cost(program: Program, count: int) -> int:
    """The steps to take some shots of a program that has only blocks."""
    ops = ir.ops_of(with_tail_on_bits(program).steps)
    if ir.is_clifford(ops):
        return 0
    wires = program.num_qubits + ir.spare_wires(ops)
    return cheapest_start(ops, program.num_qubits, wires, count, is_whole=True)[0].cost


def one_shot(
    program: Program, rng: np.random.Generator, executor: Executor = None
) -> tuple[Samples, History]:
    history = History()
    if not program.is_unitary():
        with _explaining(program):
            engine = _engine(program, 1, rng, history, executor)
            return engine.run(1, program.num_bits, rng), history
    for block in blocks_of(program.steps):
        history.add(block)
    return Samples.blank(1, program.num_bits), history
