"""Reads a circuit's standard instructions through Qiskit's C API, with no Python in the loop.

That API is experimental, so it is used only on versions that the tests have run on, and only if its
struct has the expected layout.
"""

import ctypes
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import qiskit
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from z4core.f2 import I8, I32, I64, Emitter, Indices, instruction
from z4core.runtime import inline, kernel
from z4core.translation import are_ordinary

UNREAD = -1
MAX_OPERANDS = 4  # of a standard gate

_TESTED_VERSIONS = ("2.6.",)
_VIEW_LAYOUT = {
    "name": 0,
    "qubits": 8,
    "clbits": 16,
    "params": 24,
    "name_len": 32,
    "num_qubits": 40,
    "num_clbits": 44,
    "num_params": 48,
}
_NAME, _QUBITS, _CLBITS, _PARAMS, _NAME_LENGTH, _WIDTHS, _NUM_PARAMS = range(7)  # its words
_GATE, _MEASURE, _RESET = 0, 3, 4
_KEY_WORDS = 6  # 16 bytes of name and four parameters
_MEMORY_BITS = 12


class _Functions(NamedTuple):
    kind: int
    describe: int
    as_real: int
    param_stride: int


def _address(pointer: Any) -> int:
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0


@cache
def functions() -> _Functions | None:
    """The C functions' addresses, or None if they cannot be trusted."""
    if not qiskit.__version__.startswith(_TESTED_VERSIONS):
        return None
    try:
        from qiskit import capi

        view, kinds = capi.QkCircuitInstructionView, capi.QkOperationKind
        layout = {name: getattr(view, name).offset for name, _ in view._fields_}
        numbers = tuple(kind.value.value for kind in (kinds.Gate, kinds.Measure, kinds.Reset))
        if (layout, ctypes.sizeof(view), numbers) != (_VIEW_LAYOUT, 56, (_GATE, _MEASURE, _RESET)):
            return None
        kind, describe = capi.qk_circuit_instruction_kind, capi.qk_circuit_view_instruction
        kind, describe, as_real = map(_address, (kind, describe, capi.qk_param_as_real))
        is_usable = kind and describe and as_real and _borrow(qiskit.QuantumCircuit())
        return _Functions(kind, describe, as_real, capi.qk_param_stride()) if is_usable else None
    except Exception:  # a name is missing or has changed, so the Python reader takes over
        return None


def _borrow(circuit: qiskit.QuantumCircuit) -> int:
    """The address of a circuit's data."""
    from qiskit import capi

    return _address(capi.qk_circuit_borrow_from_python(circuit._data))


def _call(emit: Emitter, function: Any, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [I64] * len(arguments))
    return emit.builder.call(emit.builder.inttoptr(function, signature.as_pointer()), arguments)


@instruction(types.uint8)
def _kind(emit: Emitter, function: Any, circuit: Any, index: Any) -> Any:
    return _call(emit, function, I8, circuit, index)


@instruction(types.void)
def _view(emit: Emitter, function: Any, circuit: Any, index: Any, view: Any) -> None:
    target = emit.builder.ptrtoint(emit.address(view, I64(0), of=I64), I64)
    _call(emit, function, ir.VoidType(), circuit, index, target)


@instruction(types.int64)
def _real_bits(emit: Emitter, function: Any, parameter: Any) -> Any:
    return emit.builder.bitcast(_call(emit, function, ir.DoubleType(), parameter), I64)


@instruction(types.uint8)
def _byte_at(emit: Emitter, address: Any) -> Any:
    return emit.builder.load(emit.builder.inttoptr(address, I8.as_pointer()), typ=I8)


@instruction(types.int32)
def _index_at(emit: Emitter, address: Any) -> Any:
    return emit.builder.load(emit.builder.inttoptr(address, I32.as_pointer()), typ=I32)


@inline
def _read_key(api: _Functions, view: NDArray[np.int64], key: NDArray[np.int64]) -> int:
    """Fill `key` with a standard instruction's name and parameters, and return their hash."""
    for word in range(_KEY_WORDS):
        key[word] = 0
    for k in range(min(16, view[_NAME_LENGTH])):
        key[k >> 3] = key[k >> 3] << 8 | _byte_at(view[_NAME] + k)
    for k in range(min(4, view[_NUM_PARAMS])):
        key[2 + k] = _real_bits(api.as_real, view[_PARAMS] + k * api.param_stride)
    mixed = 0
    for word in range(_KEY_WORDS):
        mixed = (mixed ^ key[word] ^ key[word] >> 32) * 0x2545F4914F6CDD1D
    return mixed >> 64 - _MEMORY_BITS & (1 << _MEMORY_BITS) - 1


@inline
def _has_nan(key: NDArray[np.int64]) -> bool:
    found = False
    for word in range(2, _KEY_WORDS):
        found |= key[word] >> 52 & 0x7FF == 0x7FF
    return found


def _read(
    api: _Functions,
    circuit: int,
    num_qubits: int,
    twins: Indices,
    operands: NDArray[np.int32],
    memory: NDArray[np.int64],
    gates: NDArray[np.int64],
) -> None:
    """`memory` has the latest key with each hash and its instruction, then two scratch rows.

    Unless it is empty, `gates` gets the first word of each name, and the first parameter.
    """
    view, key = memory[-1], memory[-2]
    for index in range(len(twins)):
        kind = _kind(api.kind, circuit, index)
        if kind != _GATE and kind != _MEASURE and kind != _RESET:
            twins[index] = UNREAD
            continue
        _view(api.describe, circuit, index, view)
        if kind != _GATE and view[_WIDTHS] != (1 << 32 if kind == _MEASURE else 0) + 1:
            twins[index] = UNREAD  # it is not on one qubit
            continue
        for k in range(min(MAX_OPERANDS, view[_WIDTHS] & 0xFFFFFFFF)):
            operands[index, k] = _index_at(view[_QUBITS] + 4 * k)
        if kind == _MEASURE:
            operands[index, 1] = num_qubits + _index_at(view[_CLBITS])
        entry = memory[_read_key(api, view, key)]
        if _has_nan(key):  # that is how every unbound parameter reads
            twins[index] = UNREAD
            continue
        if len(gates):
            gates[index, 0], gates[index, 1] = key[0], key[2]
        for word in range(_KEY_WORDS):
            if entry[word] != key[word]:
                entry[word], entry[_KEY_WORDS] = key[word], index
        twins[index] = entry[_KEY_WORDS]


# The GIL keeps other threads from changing the circuit under the borrowed pointers.
_read_holding_gil = kernel(_read, nogil=False)


def read_standard(
    circuit: qiskit.QuantumCircuit, api: _Functions, rotations: Iterable[str] = ()
) -> tuple[Indices, Indices, NDArray[np.float64] | None]:
    """For each instruction: an equal one that is no later, or UNREAD; and MAX_OPERANDS operands.

    Some `rotations` count as equal for all ordinary angles, which then come third.
    """
    count, names = len(circuit.data), [int.from_bytes(name.encode()) for name in rotations]
    twins, operands = np.empty(count, np.int32), np.zeros((count, MAX_OPERANDS), np.int32)
    memory, gates = (
        np.zeros(x, np.int64) for x in ((2**_MEMORY_BITS + 2, 8), (count * bool(names), 2))
    )
    _read_holding_gil(api, _borrow(circuit), circuit.num_qubits, twins, operands, memory, gates)
    radians = gates[:, 1].view(np.float64)
    places = np.flatnonzero(are_ordinary(radians)) if names else ()
    if not len(places):
        return twins, operands.ravel(), None
    angles = np.full(count, np.nan)
    for name in names:
        if len(own := places[gates[places, 0] == name]):
            twins[own], angles[own] = own[0], radians[own]
    return twins, operands.ravel(), angles
