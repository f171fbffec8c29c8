"""Runs a program for many shots, or for one whose history is kept."""

import numpy as np

from z4core.circuits.ops import as_ops, is_clifford
from z4core.limits import require_memory
from z4core.simulation.clifford_run import run_clifford
from z4core.simulation.flow import Place, next_stretch
from z4core.simulation.magic_run import run_with_t_gates
from z4core.simulation.program import Assign, Block, Program
from z4core.simulation.run import History, Run, Samples
from z4core.simulation.shots import Shots, frame_bytes
from z4core.tasks import Executor


def _is_clifford(program: Program) -> bool:
    return all(is_clifford(step.ops) for step in program.walk() if isinstance(step, Block))


def _own_stream(rng: np.random.Generator) -> np.random.Generator:
    return np.random.default_rng(rng.integers(2**63, size=4))


def _sample(
    program: Program,
    count: int,
    rng: np.random.Generator,
    history: History | None,
    executor: Executor,
) -> Samples:
    has_t_gates = not _is_clifford(program)
    run = Run(program, count, _own_stream(rng) if has_t_gates else rng, history)
    if count:
        shots = Shots.start(program.num_qubits, program.num_bits, count, run.rng)
        if has_t_gates:
            run_with_t_gates(run, shots, Place(program.steps), executor)
        else:
            run_clifford(run, shots, Place(program.steps))
    return run.samples


def skip_sample(program: Program, count: int, rng: np.random.Generator) -> bool:
    """Move `rng` on as `sample` would, or return False if that depends on the outcomes."""
    if not _is_clifford(program):
        _own_stream(rng)
        return True
    steps, fork = next_stretch(Place(program.steps))
    if fork or any(isinstance(step, Assign) and step.is_random for step in steps):
        return False
    hollow = [Block(as_ops([])) for step in steps if isinstance(step, Block)]  # each draws seeds
    sample(program._replace(num_bits=0, steps=hollow), count, rng)
    return True


def skip_one_shot(program: Program, rng: np.random.Generator) -> bool:
    """Move `rng` on as `one_shot` would, or return False if that is not known."""
    draws_noise = _is_clifford(program) and len(program.noise.columns().rates)
    return program.is_unitary() or (not draws_noise and skip_sample(program, 1, rng))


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
    return _sample(program, count, rng, None, executor)


def one_shot(
    program: Program, rng: np.random.Generator, executor: Executor = None
) -> tuple[Samples, History]:
    history = History()
    if not program.is_unitary():
        return _sample(program, 1, rng, history, executor), history
    for block in program.steps:
        assert isinstance(block, Block)
        history.add(block, np.empty(0, np.uint8))
    return Run(program, 1, rng, history).samples, history
