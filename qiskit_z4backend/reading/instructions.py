"""Lists a circuit's instructions as arrays. Classical bit c is operand num_qubits + c."""

from collections.abc import Hashable, Iterable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qiskit_z4backend.reading import c_api
from z4core.f2 import Indices
from z4core.translation import Listing, number_kinds

_FEWEST_FOR_C_API = 200


def _read_in_python(
    circuit: QuantumCircuit, instructions: Iterable[tuple[int, CircuitInstruction]]
) -> tuple[list[int], list[int], list[int]]:
    """For each instruction: the first that is equal to it, where its operands start, and those."""
    wires = {bit: k for k, bit in enumerate([*circuit.qubits, *circuit.clbits])}.__getitem__
    firsts: dict[Hashable, int] = {}
    twins, starts, held = [], [], []
    operands: list[int] = []
    for index, instruction in instructions:
        starts.append(len(operands))
        operands += map(wires, instruction.qubits)
        key: Hashable
        if instruction.is_standard_gate():  # Qiskit's own type says so, whatever the name
            key = instruction.name, *instruction.params
        else:
            held.append(instruction.operation)  # alive, so that its id stays its own
            key = id(held[-1]), len(instruction.qubits), len(instruction.clbits)
            operands += map(wires, instruction.clbits)
        twins.append(firsts.setdefault(key, index))
    return twins, starts, operands


def read(circuit: QuantumCircuit, wires: Indices, place: str = "") -> Listing:
    """List `circuit`, with its operand k renamed wires[k]. `place` says where the circuit is."""
    data = circuit.data
    api = c_api.functions() if len(data) >= _FEWEST_FOR_C_API else None
    if api:
        twins, operands = c_api.read_standard(circuit, api)
        rest = np.flatnonzero(twins == c_api.UNREAD)
        instructions: Iterable[tuple[int, CircuitInstruction]] = (
            (k, data[k]) for k in rest.tolist()
        )
    else:
        twins, operands = np.empty(len(data), np.int32), np.empty(0, np.int32)
        rest, instructions = np.arange(len(data)), enumerate(data)
    starts = np.arange(len(data), dtype=np.int64) * c_api.MAX_OPERANDS
    if len(rest):
        twins[rest], starts[rest], more = _read_in_python(circuit, instructions)
        starts[rest] += len(operands)
        operands = np.concatenate([operands, np.array(more, np.int32)])
    operands = wires[operands] if len(wires) else operands
    return Listing(*number_kinds(twins), starts, operands, lambda k: f"{place}instruction {k}")
