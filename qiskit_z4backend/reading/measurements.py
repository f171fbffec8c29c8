"""Measurements and resets, in Qiskit's spelling and in those of devices."""

import re

import numpy as np
from qiskit.circuit import Gate, Instruction, Measure, Operation, Reset

from qiskit_z4backend.reading.descriptions import definition_of
from z4core.circuits import MEASURE, RESET, join, layer
from z4core.translation import Fragment, Refusal, Site

# A device numbers its variants. Other suffixes, as in measure_x, may well mean something else.
_DEVICE_NAME = re.compile(r"(measure|reset|measure_reset)(?:_\d+)?")
_IBM_CLASSES = {
    "MidCircuitMeasure": "measure",
    "MidCircuitReset": "reset",
    "MeasureReset": "measure_reset",
}


def _kind(operation: Operation) -> str | None:
    if isinstance(operation, Measure | Reset):
        return "measure" if isinstance(operation, Measure) else "reset"
    if not isinstance(operation, Instruction) or isinstance(operation, Gate) or operation.params:
        return None
    for each in type(operation).__mro__:
        if each.__module__.startswith("qiskit_ibm_runtime.") and each.__name__ in _IBM_CLASSES:
            return _IBM_CLASSES[each.__name__]
    return match[1] if (match := _DEVICE_NAME.fullmatch(operation.name)) else None


def measurement_or_reset(operation: Operation, site: Site) -> Fragment | None:
    """The fragment of an instruction that is one of these, and has no definition to say more."""
    if (kind := _kind(operation)) is None or definition_of(operation) is not None:
        return None
    qubits, measures = np.arange(operation.num_qubits), kind != "reset"
    if operation.num_clbits != (wanted := len(qubits) * measures):
        raise Refusal(site, f"has {operation.num_clbits} classical bits, not {wanted}. Correct it.")
    measurements = layer(MEASURE, qubits, len(qubits) + qubits)
    return Fragment(join([measurements] * measures + [layer(RESET, qubits)] * (kind != "measure")))
