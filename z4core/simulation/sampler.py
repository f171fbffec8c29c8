"""Runs a program for many shots, or for one whose history is kept."""

import numpy as np

from z4core.circuits.ops import is_clifford
from z4core.limits import require_memory
from z4core.simulation.clifford_run import run_clifford
from z4core.simulation.flow import Place
from z4core.simulation.magic_run import run_with_t_gates
from z4core.simulation.program import Block, Program
from z4core.simulation.run import History, Run, Samples
from z4core.simulation.shots import Shots, frame_bytes
from z4core.tasks import Executor


def _sample(program: Program, run: Run, executor: Executor) -> Samples:
    if count := len(run.samples.packed):
        shots = Shots.start(program.num_qubits, program.num_bits, count, run.rng)
        if all(is_clifford(step.ops) for step in program.walk() if isinstance(step, Block)):
            run_clifford(run, shots, Place(program.steps))
        else:
            run_with_t_gates(run, shots, Place(program.steps), executor)
    return run.samples


def sample(
    program: Program,
    count: int,
    rng: np.random.Generator,
    executor: Executor = None,
    bytes_per_shot: int = 0,
) -> Samples:
    """Run `count` shots, for each of which the caller needs `bytes_per_shot` besides its bits."""
    copies = 1 if all(isinstance(step, Block) for step in program.steps) else 3
    frames = copies * frame_bytes(program.num_qubits, program.num_bits, count)
    results = count * (program.num_bits * 9 // 8 + 16 + bytes_per_shot)
    require_memory(frames + results, f"Taking {count:,} shots")
    return _sample(program, Run(program, count, rng, None), executor)


def one_shot(
    program: Program, rng: np.random.Generator, executor: Executor = None
) -> tuple[Samples, History]:
    history = History()
    run = Run(program, 1, rng, history)
    if not program.is_unitary():
        return _sample(program, run, executor), history
    for block in program.steps:
        assert isinstance(block, Block)
        history.add(block, np.empty(0, np.uint8))
    return run.samples, history
