"""The states that a program with measurements passes through."""

from collections.abc import Callable

import numpy as np

from z4core.circuits.circuit import Circuit, from_ops
from z4core.circuits.cones import final_measurements
from z4core.circuits.folding import fold
from z4core.circuits.ops import (
    CX,
    CZ,
    MEASURE,
    NOISE,
    PROJECT,
    RESET,
    SWAP,
    Ops,
    X,
    is_clifford,
    is_event,
    is_gate,
    join,
    layer,
)
from z4core.errors import UnsupportedOperationError
from z4core.phase import NO_PHASE, Phase
from z4core.simulation.program import Block, Program
from z4core.simulation.run import History
from z4core.simulation.sampler import one_shot
from z4core.simulation.state import State
from z4core.simulation.wavefunction import Wavefunction
from z4core.tasks import Executor
from z4core.validation import Bits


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
    gates = is_gate(ops)
    tail = [] if gates.all() else ops[gates.argmin() :].tolist()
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
    circuit = from_ops(program.num_qubits, ops[gates], _total_phase(blocks))
    return circuit, {bit: ends[source] for source, bit in readings}


def _total_phase(blocks: list[Block]) -> Phase:
    return sum((block.phase for block in blocks), NO_PHASE).settled()


def _projected(ops: Ops, outcomes: Bits) -> Ops:
    """Each measurement and reset as the projection on its outcome."""
    events, projected = np.flatnonzero(is_event(ops)), ops.copy()
    projected[events] = layer(PROJECT, ops[events, 1], outcomes)
    ones = events[(ops[events, 0] == RESET) & (outcomes == 1)]
    return np.insert(projected, ones + 1, layer(X, ops[ones, 1]), axis=0)


def _state(
    num_qubits: int, blocks: list[Block], outcomes: list[Bits], executor: Executor
) -> tuple[State, Callable[[], bool]]:
    """The normalised state after these outcomes, and a test of whether they were certain."""
    ops, phase = join(block.ops for block in blocks), _total_phase(blocks)
    if not any(map(len, outcomes)):
        return State(from_ops(num_qubits, ops, phase), executor=executor), lambda: True
    ops, every = fold(ops, num_qubits), np.concatenate(outcomes)
    if is_clifford(ops):
        wavefunction = Wavefunction.of(ops, num_qubits, every)
        circuit = from_ops(num_qubits, wavefunction.preparation(), phase)
        return State(circuit, executor=executor), wavefunction.is_normalised
    state = State(from_ops(num_qubits, _projected(ops, every), phase), executor=executor)
    state._ket.is_projected = True
    return state, lambda: state._ket.weight() == 1


def state_after(history: History, blocks: int, num_qubits: int, executor: Executor) -> State:
    """One shot's state after its first `blocks` blocks."""
    return _state(num_qubits, history.blocks[:blocks], history.outcomes[:blocks], executor)[0]


def state_before_readout(history: History, program: Program, executor: Executor) -> State:
    """One shot's state before the program's final measurements."""
    blocks, outcomes = list(history.blocks), list(history.outcomes)
    if program.steps and isinstance(program.steps[-1], Block):
        ops = blocks[-1].ops
        final = final_measurements(program.steps[-1].ops, program.num_qubits)
        outcomes[-1] = np.delete(outcomes[-1], np.flatnonzero(is_event(ops)).searchsorted(final))
        blocks[-1] = blocks[-1]._replace(ops=np.delete(ops, final, axis=0))
    return _state(program.num_qubits, blocks, outcomes, executor)[0]


def common_state(program: Program, advice: str, executor: Executor = None) -> State:
    """The state in which every shot ends.

    Raises:
        UnsupportedOperationError: With `advice`, if chance has a part in that state.
    """
    _, history = one_shot(program, np.random.default_rng(0), executor)
    state, is_certain = _state(program.num_qubits, history.blocks, history.outcomes, executor)
    if history.met_chance or not is_certain():
        cause = (
            "noise"
            if history.met_chance
            else "a mid-circuit measurement or reset with a random outcome"
        )
        raise UnsupportedOperationError(
            f"The state can differ from shot to shot, because the circuit has {cause}. {advice}"
        )
    return state
