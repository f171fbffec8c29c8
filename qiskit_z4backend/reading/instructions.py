"""Lists a circuit's instructions as arrays. Classical bit c is operand num_qubits + c."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qiskit_z4backend.reading import c_api
from z4core.f2 import Indices
from z4core.translation import Listing, number_kinds

_FEWEST_FOR_C_API = 100

_Arrays = tuple[Indices, NDArray[np.int64], Indices]


def _read_in_python(
    circuit: QuantumCircuit, instructions: Iterable[tuple[int, CircuitInstruction]]
) -> _Arrays:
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
    return np.array(twins, np.int32), np.array(starts, np.int64), np.array(operands, np.int32)


def _completed(circuit: QuantumCircuit, twins: Indices, operands: Indices) -> _Arrays:
    """The same three, with Python only for the instructions that the C API has left."""
    data = circuit.data
    starts = np.arange(len(data), dtype=np.int64) * c_api.MAX_OPERANDS
    if len(rest := np.flatnonzero(twins == c_api.UNREAD)):
        others = ((k, data[k]) for k in rest.tolist())
        twins[rest], starts[rest], more = _read_in_python(circuit, others)
        starts[rest] += len(operands)
        operands = np.concatenate([operands, more])
    return twins, starts, operands


def read(
    circuit: QuantumCircuit, wires: Indices, place: str = "", rotations: Iterable[str] = ()
) -> Listing:
    """List `circuit`, with its operand k renamed wires[k]. `place` says where the circuit is.

    Each of some `rotations` may be one kind for many angles, which then needs a template.
    """
    data, angles = circuit.data, None
    if len(data) >= _FEWEST_FOR_C_API and (api := c_api.functions()):
        twins, operands, angles = c_api.read_standard(circuit, api, rotations)
        twins, starts, operands = _completed(circuit, twins, operands)
    else:
        twins, starts, operands = _read_in_python(circuit, enumerate(data))
    operands = wires.take(operands) if len(wires) else operands
    return Listing(
        *number_kinds(twins), starts, operands, lambda k: f"{place}instruction {k}", angles
    )
