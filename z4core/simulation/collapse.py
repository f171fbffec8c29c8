"""The states that a program with measurements passes through."""

from collections.abc import Callable

import numpy as np

from z4core.circuits.circuit import Circuit, from_ops
from z4core.circuits.ops import CX, CZ, MEASURE, NOISE, RESET, SWAP, Ops, is_event, join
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


def unitary_part(
    program: Program, qubit_name: Callable[[int], str]
) -> tuple[Circuit, dict[int, int]]:
    """A program's gates, and the qubit after them that each classical bit reads.

    Raises:
        UnsupportedOperationError: If it is not unitary but for final measurements.
    """
    advice = "This needs a unitary circuit, with or without final measurements."
    blocks = [step for step in program.steps if isinstance(step, Block)]
    if len(blocks) < len(program.steps):
        raise UnsupportedOperationError(
            f"The circuit has classical control or classical processing. {advice}"
        )
    ops = join(block.ops for block in blocks)
    is_gate = ops[:, 0] < MEASURE
    tail = [] if is_gate.all() else ops[is_gate.argmin() :].tolist()
    moved = list(range(program.num_qubits))  # whose state, from the tail's start, each qubit holds
    is_measured, readings = [False] * len(moved), []
    for code, qubit, operand in tail:
        if code == SWAP:  # routers move measured qubits out of the way
            moved[qubit], moved[operand] = moved[operand], moved[qubit]
        elif code == MEASURE:
            is_measured[moved[qubit]] = True
            readings.append((moved[qubit], operand))
        else:
            for each in (qubit, operand) if code in (CZ, CX) else (qubit,):
                if code in (RESET, NOISE) or is_measured[moved[each]]:
                    cause = {RESET: "a reset", NOISE: "noise"}.get(
                        code, "a mid-circuit measurement"
                    )
                    message = f"The circuit has {cause} on {qubit_name(each)}. {advice}"
                    raise UnsupportedOperationError(message)
    ends = np.argsort(moved).tolist()
    circuit = from_ops(program.num_qubits, ops[is_gate], _total_phase(blocks))
    return circuit, {bit: ends[source] for source, bit in readings}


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
