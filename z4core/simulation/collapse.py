"""The states that a program with measurements passes through."""

from collections.abc import Callable

import numpy as np

from z4core.circuits.circuit import Circuit, from_ops
from z4core.circuits.ops import CZ, MEASURE, NOISE, RESET, Ops, is_event, join
from z4core.errors import UnsupportedOperationError
from z4core.phase import NO_PHASE, Phase
from z4core.simulation.program import Block, Program
from z4core.simulation.sampler import History, one_shot
from z4core.simulation.state import State
from z4core.simulation.wavefunction import Wavefunction
from z4core.validation import Bits


def final_measurements(ops: Ops, num_qubits: int) -> np.ndarray:
    """The positions of the measurements after which nothing else acts on their qubits."""
    measurements = np.flatnonzero(ops[:, 0] == MEASURE)
    if not len(measurements):
        return measurements
    others = measurements[0] + np.flatnonzero(ops[measurements[0] :, 0] != MEASURE)
    pairs = others[(ops[others, 0] >= CZ) & (ops[others, 0] < MEASURE)]
    last_use = np.full(num_qubits, -1)
    np.maximum.at(last_use, ops[others, 1], others)
    np.maximum.at(last_use, ops[pairs, 2], pairs)
    return measurements[measurements > last_use[ops[measurements, 1]]]


def without_final_measurements(program: Program) -> Program:
    if not program.steps or not isinstance(last := program.steps[-1], Block):
        return program
    final = final_measurements(last.ops, program.num_qubits)
    if len(final):
        last = last._replace(ops=np.delete(last.ops, final, axis=0))
    return program._replace(steps=[*program.steps[:-1], last])


def unitary_part(program: Program, qubit_name: Callable[[int], str]) -> tuple[Circuit, Ops]:
    """A program's gates, and its final measurements.

    Raises:
        UnsupportedOperationError: If it has anything else.
    """
    advice = "This needs a unitary circuit, with or without final measurements."
    blocks = [step for step in program.steps if isinstance(step, Block)]
    if len(blocks) < len(program.steps):
        raise UnsupportedOperationError(
            f"The circuit has classical control or classical processing. {advice}"
        )
    ops = join(block.ops for block in blocks)
    final = final_measurements(ops, program.num_qubits)
    measured, ops = ops[final], np.delete(ops, final, axis=0)
    for code, qubit, _ in ops[ops[:, 0] >= MEASURE][:1].tolist():
        cause = {MEASURE: "a mid-circuit measurement", RESET: "a reset", NOISE: "noise"}[code]
        raise UnsupportedOperationError(f"The circuit has {cause} on {qubit_name(qubit)}. {advice}")
    return from_ops(program.num_qubits, ops, _total_phase(blocks)), measured


def _total_phase(blocks: list[Block]) -> Phase:
    return sum((block.phase for block in blocks), NO_PHASE).settled()


def _state(num_qubits: int, blocks: list[Block], outcomes: list[Bits]) -> tuple[State, bool]:
    """The normalised state after the blocks gave these outcomes, and whether they were certain."""
    ops, is_certain = join(block.ops for block in blocks), True
    if any(map(len, outcomes)):
        wavefunction = Wavefunction.of(ops, num_qubits, np.concatenate(outcomes))
        ops, is_certain = wavefunction.preparation(), wavefunction.is_normalised()
    return State(from_ops(num_qubits, ops, _total_phase(blocks))), is_certain


def state_after(history: History, blocks: int, num_qubits: int) -> State:
    """One shot's state after its first `blocks` blocks."""
    return _state(num_qubits, history.blocks[:blocks], history.outcomes[:blocks])[0]


def state_before_readout(history: History, program: Program) -> State:
    """One shot's state before the program's final measurements."""
    blocks, outcomes = list(history.blocks), list(history.outcomes)
    if program.steps and isinstance(program.steps[-1], Block):
        ops = blocks[-1].ops
        final = final_measurements(program.steps[-1].ops, program.num_qubits)
        outcomes[-1] = np.delete(outcomes[-1], np.flatnonzero(is_event(ops)).searchsorted(final))
        blocks[-1] = blocks[-1]._replace(ops=np.delete(ops, final, axis=0))
    return _state(program.num_qubits, blocks, outcomes)[0]


def common_state(program: Program, advice: str) -> State:
    """The state in which every shot ends.

    Raises:
        UnsupportedOperationError: With `advice`, if chance has a part in that state.
    """
    _, history = one_shot(program, np.random.default_rng(0))
    state, is_certain = _state(program.num_qubits, history.blocks, history.outcomes)
    if history.met_chance or not is_certain:
        cause = (
            "noise"
            if history.met_chance
            else "a mid-circuit measurement or reset with a random outcome"
        )
        raise UnsupportedOperationError(
            f"The state can differ from shot to shot, because the circuit has {cause}. {advice}"
        )
    return state
