"""Passes that strip a program's first resets and final measurements, to leave its gates."""

from collections.abc import Callable

import numpy as np

from z4core.circuits.circuit import Circuit, from_ops
from z4core.circuits.light_cones import final_measurements, leading_resets
from z4core.circuits.ops import MEASURE, NOISE, RESET, SWAP, is_gate, is_pair
from z4core.circuits.phase_gates import is_exact, settled
from z4core.circuits.program import Assign, Block, Mark, Program, Restart, blocks_of, ops_of
from z4core.errors import UnsupportedOperationError
from z4core.numbers import NO_PHASE, Phase

_CAUSES = {RESET: "a reset", NOISE: "noise"}

ONLY_GATES = (
    "evolve takes only gates, and no measurements, resets, noise or classical control. "
    "Simulate the whole circuit instead."
)


def last_block(program: Program) -> int | None:
    """The place of the block that ends a program, but for steps that only touch its bits."""
    for place in reversed(range(len(program.steps))):
        if not isinstance(step := program.steps[place], Assign | Mark):
            return place if isinstance(step, Block) else None
    return None


def without_final_measurements(program: Program) -> Program:
    if (place := last_block(program)) is None:
        return program
    last = blocks_of(program.steps)[-1]
    final = final_measurements(last.ops, program.num_qubits)
    if len(final):
        last = last._replace(ops=np.delete(last.ops, final, axis=0))
    rounded = program.rounded and without_final_measurements(program.rounded)
    return program._replace(steps=[*program.steps[:place], last], rounded=rounded)


def from_last_restart(program: Program) -> Program:
    """Without the blocks whose work a restart undoes before anything has seen it."""
    start = 0
    for place, step in enumerate(program.steps):
        if isinstance(step, Restart):
            start = place + 1
        elif not isinstance(step, Block) or MEASURE in step.ops[:, 0]:
            break
    return program._replace(steps=program.steps[start:]) if start else program


def without_leading_resets(program: Program) -> tuple[Program, list[int]]:
    """The program less the resets that come first on their qubits, and those qubits."""
    if not program.steps or not isinstance(first := program.steps[0], Block):
        return program, []
    resets = leading_resets(first.ops, program.num_qubits)
    rest = first._replace(ops=np.delete(first.ops, resets, axis=0)) if len(resets) else first
    return program._replace(steps=[rest, *program.steps[1:]]), first.ops[resets, 1].tolist()


def unitary_part(
    program: Program, qubit_name: Callable[[int], str]
) -> tuple[Circuit, dict[int, int]]:
    """A program's gates, and the qubit after them that each classical bit reads.

    Raises:
        UnsupportedOperationError: If it is not unitary but for final measurements.
    """
    advice = "This needs a unitary circuit, with or without final measurements."
    blocks = blocks_of(program.steps)
    if len(blocks) < len(program.steps):
        raise UnsupportedOperationError(
            f"The circuit has classical control or classical processing. {advice}"
        )
    ops = ops_of(blocks)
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
            for each in (qubit, operand) if is_pair(code) else (qubit,):
                if code in (RESET, NOISE) or is_measured[moved[each]]:
                    cause = _CAUSES.get(code, "a mid-circuit measurement")
                    message = f"The circuit has {cause} on {qubit_name(each)}. {advice}"
                    raise UnsupportedOperationError(message)
    ends = np.argsort(moved).tolist()
    circuit = from_ops(program.num_qubits, ops[gates], total_phase(blocks))
    return circuit, {bit: ends[source] for source, bit in readings}


def as_gates(program: Program) -> Block:
    """Raises UnsupportedOperationError unless the program is unitary."""
    if not program.is_unitary():
        raise UnsupportedOperationError(ONLY_GATES)
    blocks = blocks_of(program.steps)
    return Block(ops_of(blocks), total_phase(blocks))


def total_phase(blocks: list[Block]) -> Phase:
    total = sum((block.phase for block in blocks), NO_PHASE)
    return settled(total, is_exact=is_exact(ops_of(blocks))) if total.radians else total
